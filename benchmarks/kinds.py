"""extrap.solve beside eigsh for a dense matrix, a pencil, a shift and a function of float32."""

import os
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.linalg import aslinearoperator, eigs, eigsh

import extrap
import harness
from peers import RTOL
from support import problems
from support.problems import neumann


def ours(A: Any, **options: Any) -> tuple[Any, Any]:
    result = extrap.solve(A, **options)
    return result.eigenvalues, result.eigenvectors


def measure(
    kind: str, name: str, A: Any, hermitian: bool = True, k: int = 1, **options: Any
) -> dict[str, Any]:
    """The scorer takes the residuals afresh, and says whether either side missed a better value."""
    x, cores = next(problems.random_starts(A.shape[0], 1, 0)), os.cpu_count() or 1
    x, rtol = x.astype(A.dtype), 1e-5 if A.dtype == np.float32 else RTOL
    solve = partial(ours, A, k=k, x0=x, rtol=rtol, hermitian=hermitian, **options)
    arpack = partial(eigsh if hermitian else eigs, A, k, v0=x, tol=rtol, **options)
    mine, *theirs = harness.timed(solve, arpack, arpack, threads=[cores, 1, cores], rounds=7)
    row: dict[str, Any] = {"kind": kind, "matrix": name, "n": A.shape[0], "k": k, "rtol": rtol}
    ranks = {}
    for solver, (seconds, (values, X)) in {
        "solve": mine,
        "arpack": min(theirs, key=lambda t: t[0]),
    }.items():
        MX, sigma = options["M"] @ X if "M" in options else X, options.get("sigma")
        sizes = np.fmax(abs(values), 1e-4 * abs(values).max())  # a free body has the value 0
        residuals = np.linalg.norm(A @ X - MX * values, axis=0) / np.linalg.norm(MX, axis=0)
        ranks[solver] = np.sort(abs(values) if sigma is None else -abs(values - sigma))
        row |= {f"{solver}_ms": 1e3 * seconds, f"{solver}_residual": (residuals / sizes).max()}
    lead = (ranks["solve"] - ranks["arpack"]) / abs(ranks["arpack"]) / (100 * rtol)
    row |= {"solve_missed": (lead < -1).any(), "arpack_missed": (lead > 1).any()}
    print(kind, name, k, "done", file=sys.stderr)
    return row | {"speedup": row["arpack_ms"] / row["solve_ms"]}


def unsound(frame: pd.DataFrame) -> bool:
    return bool(frame.solve_missed.any() or (frame.solve_residual > 1.01 * frame.rtol).any())


def main() -> int:
    chosen = harness.options(__doc__)
    G = np.random.default_rng(0).normal(size=(3000, 3000))
    covariance, square = G @ G.T / len(G), neumann.Neumann.on(neumann.unit_square(70))
    single = aslinearoperator(covariance.astype(np.float32))
    rows = [
        measure("dense", "sample covariance", covariance),
        measure("pencil", "Neumann square", square.K, M=square.M),
        measure("shift", "Laplacian 300×300", problems.laplacian(300, 300), sigma=0.01),
        measure("float32 function", "sample covariance", single, k=6),
    ]
    harness.publish(chosen, "kinds", frame := pd.DataFrame(rows))
    return int(unsound(frame))


if __name__ == "__main__":
    sys.exit(main())
