"""Peak memory and time per step of solve(memory=0), at n = 10⁶ to 10⁷. Linux only.

The target is at most 8 vectors beyond the matrix and the start, and a time linear in n. For
several pairs, at n = 2·10⁵, it is at most twice as many vectors as eigsh holds.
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


def tridiagonal(n: int, k: int = 1) -> tuple[Any, Any]:
    """A 1-D Laplacian with k heavier entries far apart, and the k eigenvalues that they cause."""
    diagonal, bumps = np.full(n, 2.0), 0.5 + np.arange(k) / 10
    diagonal[np.arange(1, k + 1) * (n // (k + 1))] += bumps
    A = sp.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return A, 2 + np.sqrt(4 + bumps**2)


def measure(solver: str, n: int, k: int = 1) -> dict[str, Any]:
    extrap.solve(tridiagonal(20_000, k)[0], k=k)  # numba's own memory is not the solver's
    (A, exact), x0 = tridiagonal(n, k), np.random.default_rng(1).random(n) - 0.5
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's high-water mark
    before, began = resident("VmRSS"), time.perf_counter()
    if solver == "eigsh":
        values, products = eigsh(A, k, v0=x0, tol=1e-8)[0], np.nan
    else:
        operator = A if solver == "solve" else A.dot
        result = extrap.solve(operator, k=k, x0=x0, rtol=1e-8, memory=0)
        values, products = result.eigenvalues, result.matvecs
    seconds = time.perf_counter() - began
    return {
        "solver": solver,
        "n": n,
        "k": k,
        "vectors": (resident("VmHWM") - before) / x0.nbytes,
        "seconds": seconds,
        "products": products,
        "ns_per_row_and_product": 1e9 * seconds / products / n,
        "eigenvalue_error": abs(np.sort(values) - exact).max(),
    }


RUNS: dict[str, list[Any]] = {
    "one": [("solve", n) for n in (10**6, 2 * 10**6, 5 * 10**6, 10**7)] * 3  # in turns
    + [("solve, A as a function", 10**7), ("eigsh", 10**7)],
    "several": [(solver, 200_000, k) for k in (6, 30, 100) for solver in ("solve", "eigsh")],
}


def main() -> None:
    chosen = harness.options(__doc__, parts=RUNS)
    for pairs in chosen.parts:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            frame = pd.DataFrame(pool.starmap(measure, RUNS[pairs], chunksize=1))
        medians = frame.groupby(["solver", "n", "k"], sort=False).median().reset_index()
        harness.publish(chosen, "memory", medians.assign(pairs=pairs), part="pairs")


if __name__ == "__main__":
    main()
