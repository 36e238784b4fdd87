"""Running the paper's three methods side by side."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed
from numpy.typing import NDArray

import extrap

from .problems import nudged_ones, random_starts

_LARGE = 100_000  # nonzeros from which the runs are worth a process of their own


def methods(m: int = 40, eta: float = 40) -> dict[str, Callable[..., extrap.Result]]:
    """The three as published, without extrap's check or warnings: here a failure is a finding."""
    bare = {"tol": 1e-7, "check": False}
    return {
        "power": partial(quietly, extrap.power, **bare),
        "simple": partial(quietly, extrap.simple, m=m, **bare),
        "augmented": partial(quietly, extrap.augmented, eta=eta, **bare),
    }


def quietly(method: Callable[..., extrap.Result], /, *args: Any, **options: Any) -> extrap.Result:
    with warnings.catch_warnings(action="ignore", category=extrap.ConvergenceWarning):
        return method(*args, **options)


def all_three(
    A: Any, u0: NDArray, m: int = 40, eta: float = 40, **options: Any
) -> dict[str, extrap.Result]:
    return {name: method(A, u0, **options) for name, method in methods(m, eta).items()}


def with_steps(
    method: Callable[..., extrap.Result], *args: Any, **options: Any
) -> list[extrap.Step]:
    steps: list[extrap.Step] = []
    quietly(method, *args, callback=steps.append, **options)
    return steps


def paper_count(result: extrap.Result) -> int:
    """Iterations as Table 3 counts them: products, less one for the power and simple methods."""
    return result.matvecs - (result.converged and result.method != "augmented")


def moves(A: Any, start: NDArray) -> bool:
    """Whether iterating gets anywhere: neither of the first two residuals is exactly zero."""
    return quietly(extrap.power, A, start, maxiter=2).status == "maxiter"


def near_ones(A: Any, nudges: int, seed: int) -> list[NDArray]:
    """Ones, and ``nudges`` one-ulp changes of them, less any that A maps exactly to zero."""
    first = ones_off_the_null_space(A, seed)
    return [first, *(u for u in nudged_ones(len(first), nudges, seed) if moves(A, u))]


def starts_of_kind(kind: str, A: Any, further: int, seed: int) -> list[NDArray]:
    """A start, "ones" or "random", and ``further`` ones like it."""
    if kind == "random":
        return list(random_starts(A.shape[0], 1 + further, seed))
    return near_ones(A, further, seed)


def each(
    method: Callable[..., extrap.Result], A: Any, starts: Iterable[NDArray], **options: Any
) -> list[extrap.Result]:
    """A run from each start. On a large matrix the runs share the cores that we may use."""
    large = getattr(A, "nnz", 0) > _LARGE
    parallel = Parallel(cpu_count() if large else 1, max_nbytes=None)
    return list(parallel(delayed(quietly)(method, A, u0, **options) for u0 in starts))


def counts(
    method: Callable[..., extrap.Result],
    A: Any,
    starts: Iterable[NDArray],
    dominant: float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """`counted`, for a run from each start."""
    return counted(each(method, A, starts, **options), dominant)


def counted(runs: Iterable[extrap.Result], dominant: float | None = None) -> pd.DataFrame:
    """The iterations as the paper counts them, whether a run converged, and to what."""
    rows = [
        (paper_count(run), run.converged, run.eigenvalue, is_wrong(run, dominant)) for run in runs
    ]
    return pd.DataFrame(rows, columns=["steps", "converged", "eigenvalue", "wrong"])


def right(run: Any, dominant: float) -> bool:
    """Whether it converged, and to six digits of the dominant eigenvalue."""
    return bool(run.converged and abs(run.eigenvalue / dominant - 1) < 1e-6)


def outcome(run: Any, dominant: float) -> str:
    if run.status == "not_dominant" or is_wrong(run, dominant):
        return "wrong eigenvalue"
    return "right" if run.converged else "no convergence"


def is_wrong(run: extrap.Result, dominant: float | None) -> bool:
    """Whether it converged, but further from the dominant eigenvalue than its residual excuses."""
    if dominant is None or not run.converged:
        return False
    return bool(abs(run.eigenvalue - dominant) > max(1e-6 * abs(dominant), 10 * run.residual))


def sway(run: extrap.Result, eta: float) -> NDArray:
    """η|p|/‖d‖ at each step of the augmented method. While it exceeds 1, η damps the weight."""
    return eta * abs(run.history.projection) / run.history.residual


def damped_steps(sway: NDArray) -> int:
    return 1 + int(np.flatnonzero(sway > 1).max(initial=0))


def ones_off_the_null_space(A: Any, seed: int) -> NDArray:
    """The paper's start of ones for an operator that maps it to zero but for rounding.

    Where the image is exactly zero, as it can be on some BLAS, the start is changed in its last
    bits instead.
    """
    ones = np.ones(A.shape[0])
    for start in (ones, *nudged_ones(len(ones), 20, seed)):
        if moves(A, start):
            return start
    raise ValueError("A maps every start next to the vector of ones to zero")


def listed(results: Mapping[str, extrap.Result], field: str, form: str = "") -> str:
    return ", ".join(f"{name} {getattr(run, field):{form}}" for name, run in results.items())
