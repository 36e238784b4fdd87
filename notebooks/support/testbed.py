"""One call that compares weights or methods on many problems. See docs/testbed.md."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

import extrap

from . import suites
from .methods import quietly
from .plots import comparisons
from .suites import Problem

Solver = Callable[[Problem], Any]
ACCURACY = 1e-6  # the relative error up to which an eigenvalue is right


def _krylov(case: Problem) -> extrap.Result:
    rtol = case.tol / abs(case.eigenvalue)  # solve's tolerance is relative
    return extrap.solve(case.A, x0=case.start, rtol=rtol, maxiter=case.maxiter)


def _call(method: Callable[..., Any], case: Problem, **options: Any) -> Any:
    return method(case.A, case.start.copy(), tol=case.tol, maxiter=case.maxiter, **options)


REFERENCES: dict[str, Solver] = {
    "power": lambda case: _call(extrap.power, case),
    "simple": lambda case: _call(extrap.simple, case, m=case.m),
    "augmented": lambda case: _call(extrap.augmented, case, eta=case.eta),
    "dynamic momentum": lambda case: _call(extrap.momentum, case),
    "Krylov": _krylov,
}


def compare(
    contenders: Mapping[str, Callable[..., Any]] | None = None,
    problems: Iterable[Problem] | None = None,
    *,
    matrices: Mapping[str, Any] | None = None,
    beside: Iterable[str] = tuple(REFERENCES),
    draw: bool = True,
    keep: bool = False,
) -> pd.DataFrame:
    """Run each contender on each problem, and return a table with a row for each run.

    Parameters
    ----------
    contenders
        Names and functions. A function that takes ``tol`` is a method: it is called as
        ``method(A, u0, tol=…, maxiter=…)``, and returns an object with ``eigenvalue``,
        ``matvecs``, ``status`` and ``converged``. Any other is a weight for `extrap.extrapolate`.
    problems
        From `support.suites`. The default is the paper's problems, crowded spectra, and the map
        of failures.
    matrices
        Names and further matrices, ``LinearOperator``s or files, as `suites.own` takes them.
    beside
        Which of `REFERENCES` to run too.
    draw
        Whether to draw the comparison, as Matplotlib's current figure.
    keep
        Whether to add the column ``result``, with what each run returned.

    Returns
    -------
    The columns ``group``, ``problem``, ``method``, ``products``, ``status``, ``right``,
    ``eigenvalue``, ``error`` and ``converged``, and the problems' labels. A run is ``right`` if it
    converged, and to a dominant eigenvalue. If a contender raises an exception, that is its status,
    with a warning, and the other runs go on.
    """
    solvers = _solvers(contenders or {}, list(beside))
    added = [suites.own(name, A) for name, A in (matrices or {}).items()]
    cases = [*(suites.standard() if problems is None else problems), *added]
    if not cases or not solvers:
        raise ValueError("a comparison needs at least one problem and one method")
    rows = [
        {"group": case.group, "problem": case.name, "method": name}
        | _score(solver, case, keep)
        | dict(case.labels)
        for case in cases
        for name, solver in solvers.items()
    ]
    frame = pd.DataFrame(rows)
    for name, faults in frame[frame.status.str.startswith("error")].groupby("method"):
        first = faults.iloc[0]
        message = f"{name} failed in {len(faults)} runs, first on {first.problem}. {first.status}"
        warnings.warn(message, stacklevel=2)
    if draw:
        comparisons.overview(frame)
    return frame


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem and a column for each method: the products, or what went wrong.

    With several starts it is the median, or the number of starts that were not right.
    """

    def cell(rows: pd.DataFrame) -> str:
        failed = rows[~rows.right]
        if failed.empty:
            return f"{rows.products.median():.0f}"
        faults = " or ".join(sorted(set(comparisons.outcomes(failed))))
        return faults if len(rows) == 1 else f"{faults} in {len(failed)} of {len(rows)}"

    table: dict[str, dict[str, str]] = {}
    for (problem, method), rows in runs.groupby(["problem", "method"], sort=False):
        table.setdefault(problem, {"problem": problem})[method] = cell(rows)
    return pd.DataFrame(table.values())


def _solvers(contenders: Mapping[str, Callable[..., Any]], beside: list[str]) -> dict[str, Solver]:
    if not isinstance(contenders, Mapping):
        raise TypeError('contenders must have names, as in {"mine": weight}')
    if unknown := [name for name in beside if name not in REFERENCES]:
        raise ValueError(f"beside may name {', '.join(REFERENCES)}, but not {unknown[0]!r}")
    solvers = {name: REFERENCES[name] for name in beside}
    for name, function in contenders.items():
        if name in solvers:
            raise ValueError(f"{name!r} names a reference method; rename it, or change beside")
        if not callable(function):
            raise TypeError(f"{name} must be a function, not {function!r}")
        method = function if _takes_tol(function) else partial(extrap.extrapolate, gamma=function)
        solvers[name] = partial(_call, method)
    return solvers


def _takes_tol(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind("A", "u0", tol=0, maxiter=1)
    except (TypeError, ValueError):
        return False
    return True


def _score(solver: Solver, case: Problem, keep: bool) -> dict[str, Any]:
    try:
        run = quietly(solver, case)
        products, status, converged, value = run.matvecs, run.status, run.converged, run.eigenvalue
    except Exception as fault:  # the contender is the user's code, and may raise anything
        run, status = None, f"error: {type(fault).__name__}: {fault}"
        products, converged, value = 0, False, math.nan
    # Magnitudes are compared, since λ and −λ, or a conjugate pair, are equally dominant.
    size = abs(case.eigenvalue)
    error = abs(abs(value) - size) / size
    right = bool(converged and error <= max(ACCURACY, case.tol / size))
    row = {"products": products, "status": status, "right": right}
    row |= {"eigenvalue": value, "error": error, "converged": bool(converged)}
    return row | {"result": run} if keep else row
