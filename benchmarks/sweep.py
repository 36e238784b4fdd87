"""How often solve and SciPy are right, wrong and undecided on problems from applications.

There are 3600 small problems, 600 large ones and 700 delicate ones, and 2250 more with seeds that
were held back while the solver was designed. The targets: no wrong answer marked converged; at
most 0.5% of the small problems unconverged, and 1% of the others; and none slow, which is to take
over ten times the processor time of a right answer by SciPy, plus a second. Compiling the kernels
is not counted.
"""

import multiprocessing
import os
import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.linalg import eigs, eigsh
from threadpoolctl import threadpool_limits

import applications
import delicate
import extrap
import harness
import large

BATCHES = {
    "small": (applications.case, range(3600)),
    "large": (large.case, range(600)),
    "delicate": (delicate.case, range(700)),
    "small, new seeds": (applications.case, range(43_000_000, 43_001_800)),
    "large, new seeds": (large.case, range(42_000_000, 42_000_100)),
    "delicate, new seeds": (delicate.case, range(41_000_000, 41_000_350)),
}
OUTCOMES = ["right", "wrong", "unconverged"]
RESTARTS = 300  # that SciPy gets on a large problem; its default of 10n can take many minutes


def arpack(case: applications.Case) -> Any:
    """SciPy as its manual advises: its default tolerance, and a shift of 0 for "SM".

    It takes no indefinite or non-symmetric M, and inverts a function too slowly to wait for. So it
    gets M⁻¹A in the first case, and the entries in the second. A complex shift needs a complex A,
    or for a Hermitian problem gives way to its real part.
    """
    if case.family in delicate.SINGULAR_PATTERNS:
        raise ValueError("SciPy's factorisation would raise, or end the process")
    A, options = case.A, dict(case.options)
    which = options.pop("which", "LM")
    if which == "SM":
        which, options["sigma"] = "LM", 0.0
    if case.form == "matrix-free" and {"M", "sigma"} & options.keys():
        A, options = A.A, {name: getattr(value, "A", value) for name, value in options.items()}
    if A.shape[0] >= 500:
        options["maxiter"] = RESTARTS
    elif "M" in options and not case.hermitian:
        identity = np.eye(A.shape[0], dtype=A.dtype)
        A = np.linalg.solve(options.pop("M") @ identity, A @ identity)
    if isinstance(options.get("sigma"), complex):
        if case.hermitian:
            options["sigma"] = options["sigma"].real
        else:
            A = A.astype(np.result_type(A.dtype, np.complex64))
    start = np.random.default_rng(0).uniform(-1, 1, A.shape[0]).astype(A.dtype)
    if not case.hermitian:
        which = which.replace("A", "R")
    return (eigsh if case.hermitian else eigs)(A, which=which, v0=start, **options)


def judged(case: applications.Case, values: Any, vectors: Any) -> str:
    return "right" if case.right(values) and case.sound(values, vectors) else "wrong"


def outcomes(batch: str, number: int) -> dict[str, Any]:
    case = BATCHES[batch][0](number)
    with warnings.catch_warnings(action="ignore"):
        spent, result = harness.warm(
            lambda: extrap.solve(case.A, **case.options), time.process_time
        )
        began = time.process_time()
        try:
            found = arpack(case)
        except (RuntimeError, ValueError):  # no convergence, or a singular shift
            found = None
        seconds = spent, time.process_time() - began
    ours = (
        judged(case, result.eigenvalues, result.eigenvectors) if result.converged else "unconverged"
    )
    theirs = judged(case, *found) if found else "unconverged"
    slow = theirs == "right" and seconds[0] > 10 * seconds[1] + 1
    if ours != "right" or slow:
        print(
            f"{batch} {number} ({case.family}): {ours}, {result.status},", *seconds, file=sys.stderr
        )
    counts = {f"solve_{name}": ours == name for name in OUTCOMES}
    counts |= {f"scipy_{name}": theirs == name for name in OUTCOMES}
    return {"family": case.family} | counts | {"solve_slow": slow}


def main() -> int:
    chosen = harness.options(__doc__, parts=BATCHES)
    failed = False
    for batch in chosen.parts:
        tasks = [(batch, number) for number in BATCHES[batch][1]]
        with multiprocessing.get_context("spawn").Pool(harness.cores(), one_thread) as pool:
            frame = pd.DataFrame(pool.starmap(outcomes, tasks, chunksize=4))
        counts = frame.groupby("family", sort=False).sum()
        counts.loc["all"] = total = counts.sum()
        harness.publish(chosen, "sweep", counts.reset_index().assign(batch=batch), part="batch")
        allowed = (0.005 if batch.startswith("small") else 0.01) * len(tasks)
        failed |= total.solve_wrong + total.solve_slow > 0 or total.solve_unconverged > allowed
    return int(failed)


def one_thread() -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"
    threadpool_limits(1)


if __name__ == "__main__":
    sys.exit(main())
