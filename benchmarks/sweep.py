"""How often solve and SciPy are right, wrong and undecided on 3600 problems from applications.

The target is no wrong value marked converged, and at most 0.5% unconverged.
"""

import multiprocessing
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.linalg import eigs, eigsh
from threadpoolctl import threadpool_limits

import applications
import extrap
import harness

PROBLEMS = 3600
OUTCOMES = ["right", "wrong", "unconverged"]


def arpack(case: applications.Case) -> Any:
    """SciPy as its manual advises: its default tolerance, and a shift of 0 for "SM".

    It takes no indefinite or non-symmetric M, and inverts a function too slowly to wait for. So it
    gets M⁻¹A in the first case, and the entries in the second.
    """
    A, options = case.A, dict(case.options)
    which = options.pop("which", "LM")
    if which == "SM":
        which, options["sigma"] = "LM", 0.0
    if case.form == "matrix-free" and {"M", "sigma"} & options.keys():
        A, options = A.A, {name: getattr(value, "A", value) for name, value in options.items()}
    if "M" in options and not case.hermitian:
        identity = np.eye(A.shape[0], dtype=A.dtype)
        A = np.linalg.solve(options.pop("M") @ identity, A @ identity)
    start = np.random.default_rng(0).uniform(-1, 1, A.shape[0]).astype(A.dtype)
    if not case.hermitian:
        which = which.replace("A", "R")
    return (eigsh if case.hermitian else eigs)(A, which=which, v0=start, **options)[0]


def outcomes(number: int) -> dict[str, Any]:
    case = applications.case(number)
    with warnings.catch_warnings(action="ignore"):
        result = extrap.solve(case.A, **case.options)
        try:
            theirs = OUTCOMES[not case.right(arpack(case))]
        except (RuntimeError, ValueError):  # no convergence, or a singular shift
            theirs = "unconverged"
    ours = OUTCOMES[not case.right(result.eigenvalues)] if result.converged else "unconverged"
    if ours != "right":
        print(f"problem {number} ({case.family}): {ours}, {result.status}", file=sys.stderr)
    return {"family": case.family, "solve": ours, "scipy": theirs}


def main() -> int:
    chosen = harness.options(__doc__)
    with multiprocessing.get_context("spawn").Pool(None, one_thread) as pool:
        frame = pd.DataFrame(pool.map(outcomes, range(PROBLEMS), chunksize=12))
    counts = pd.DataFrame(
        {
            f"{solver}_{outcome}": (frame[solver] == outcome)
            .groupby(frame.family, sort=False)
            .sum()
            for solver in ("solve", "scipy")
            for outcome in OUTCOMES
        }
    )
    counts.loc["all"] = total = counts.sum()
    harness.publish(chosen, "sweep", counts.reset_index())
    return int(total.solve_wrong > 0 or total.solve_unconverged > 0.005 * PROBLEMS)


def one_thread() -> None:
    threadpool_limits(1)


if __name__ == "__main__":
    sys.exit(main())
