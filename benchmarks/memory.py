"""Peak memory and time per step of solve(memory=0), at n = 10⁶ to 10⁷. Linux only.

The target is at most 8 vectors beyond the matrix and the start, and a time linear in n.
"""

import multiprocessing
import re
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

import extrap
import harness


def resident(field: str) -> int:
    status = re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())
    assert status
    return 1024 * int(status[1])


def tridiagonal(n: int) -> Any:
    """A 1-D Laplacian with one heavier entry. Its top eigenvalue is 2 + √4.25 for every large n."""
    diagonal = np.full(n, 2.0)
    diagonal[n // 2] += 0.5
    return sp.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def measure(solver: str, n: int) -> dict[str, Any]:
    extrap.solve(tridiagonal(20_000))  # numba's own memory is not the solver's
    A, x0 = tridiagonal(n), np.random.default_rng(1).random(n) - 0.5
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's high-water mark
    before, began = resident("VmRSS"), time.perf_counter()
    if solver == "eigsh":
        value, products = eigsh(A, 1, v0=x0, tol=1e-8)[0][0], np.nan
    else:
        operator = A if solver == "solve" else A.dot
        result = extrap.solve(operator, x0=x0, rtol=1e-8, memory=0)
        value, products = result.eigenvalue, result.matvecs
    seconds = time.perf_counter() - began
    return {
        "solver": solver,
        "n": n,
        "vectors": (resident("VmHWM") - before) / x0.nbytes,
        "seconds": seconds,
        "products": products,
        "ns_per_row_and_product": 1e9 * seconds / products / n,
        "eigenvalue_error": abs(value - 2 - np.sqrt(4.25)),
    }


def main() -> None:
    chosen = harness.options(__doc__)
    runs = [("solve", n) for n in (10**6, 2 * 10**6, 5 * 10**6, 10**7)] * 5  # in turns
    runs += [("solve, A as a function", 10**7), ("eigsh", 10**7)]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        frame = pd.DataFrame(pool.starmap(measure, runs, chunksize=1))
    medians = frame.groupby(["solver", "n"], sort=False).median().reset_index()
    harness.publish(chosen, "memory", medians)


if __name__ == "__main__":
    main()
