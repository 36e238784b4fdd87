"""extrap.solve beside SciPy for six pairs, a dense matrix, a pencil and a shift, at rtol = 1e-8."""

import os
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.linalg import eigsh

import extrap
import harness
from peers import HERMITIAN, RTOL
from support import fem, problems


def ours(A: Any, x: Any, **options: Any) -> tuple[Any, Any]:
    result = extrap.solve(A, x0=x, rtol=RTOL, hermitian=True, **options)
    return result.eigenvalues, result.eigenvectors


def measure(kind: str, name: str, A: Any, **options: Any) -> dict[str, Any]:
    """The scorer takes the residuals afresh, and says whether either side missed a better value."""
    x, cores = next(problems.random_starts(A.shape[0], 1, 0)), os.cpu_count() or 1
    arpack = partial(eigsh, A, v0=x, tol=RTOL, **{"k": 1} | options)
    mine, *theirs = harness.timed(
        partial(ours, A, x, **options), arpack, arpack, threads=[cores, 1, cores]
    )
    row: dict[str, Any] = {"kind": kind, "matrix": name, "n": A.shape[0]}
    ranks = {}
    for solver, (seconds, (values, X)) in {
        "solve": mine,
        "eigsh": min(theirs, key=lambda t: t[0]),
    }.items():
        scaled = (options["M"] @ X if "M" in options else X) * values
        residuals = np.linalg.norm(A @ X - scaled, axis=0) / np.linalg.norm(scaled, axis=0)
        ranks[solver] = np.sort(
            -abs(values - options["sigma"]) if "sigma" in options else abs(values)
        )
        row |= {f"{solver}_ms": 1e3 * seconds, f"{solver}_residual": residuals.max()}
    lead = (ranks["solve"] - ranks["eigsh"]) / abs(ranks["eigsh"])
    row |= {"solve_missed": (lead < -1e-7).any(), "eigsh_missed": (lead > 1e-7).any()}
    print(kind, name, "done", file=sys.stderr)
    return row | {"speedup": row["eigsh_ms"] / row["solve_ms"]}


def main() -> int:
    chosen = harness.options(__doc__)
    cases = harness.cases(chosen, *HERMITIAN, (300, 300), (50, 50, 50))
    rows = [measure("k = 6", name, A, k=6) for name, (A, _) in cases.items()]
    G = np.random.default_rng(0).normal(size=(3000, 3000))
    square = fem.Neumann.on(fem.unit_square(70))
    rows += [
        measure("dense", "sample covariance", G @ G.T / len(G)),
        measure("pencil", "Neumann square", square.K, M=square.M),
        measure("shift", "Laplacian 300×300", problems.laplacian(300, 300), sigma=0.01),
    ]
    frame = pd.DataFrame(rows)
    harness.publish(chosen, "kinds", frame)
    for kind, speedup in frame.speedup.groupby(frame.kind):
        target = 1 if kind == "k = 6" else 0.9
        print(f"{kind}: {harness.geometric_mean(speedup):.2f}× (target: at least {target})")
    return int(frame.solve_missed.any() or (frame.solve_residual > 1.01 * RTOL).any())


if __name__ == "__main__":
    sys.exit(main())
