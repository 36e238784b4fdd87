"""One call that compares weights or methods on many problems. See docs/testbed.md."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

import extrap

from . import suites
from .methods import quietly
from .plots import comparisons
from .suites import Problem

Solver = Callable[[Problem], Any]
# An eigenvalue is right if its error is within the problem's tolerance. Relative to the
# eigenvalue, that allowance is kept between these two bounds.
_STRICTEST, _LOOSEST = 1e-6, 1e-3


def _krylov(case: Problem) -> extrap.Result:
    rtol = case.tol / abs(case.eigenvalue)  # solve's tolerance is relative
    return extrap.solve(case.A, x0=case.start, rtol=rtol, maxiter=case.maxiter)


def _published(method: Callable[..., Any], case: Problem, **options: Any) -> extrap.Result:
    """Without the method's own final check, since the test bed knows the true eigenvalue."""
    return method(case.A, case.start, tol=case.tol, maxiter=case.maxiter, check=False, **options)


def _weight(weight: Callable[[Any], float], case: Problem) -> extrap.Result:
    def gamma(state: Any) -> float:
        try:
            return weight(state)
        except Exception as fault:
            fault.add_note(f"(in the weight at step k = {state.k})")
            raise

    return _published(extrap.extrapolate, case, gamma=gamma)


def _method(method: Callable[..., Any], case: Problem) -> Any:
    """The user's method gets a matrix and a start of its own, which it may overwrite."""
    return method(suites.detached(case.A), case.start.copy(), tol=case.tol, maxiter=case.maxiter)


REFERENCES: dict[str, Solver] = {
    "power": lambda case: _published(extrap.power, case),
    "simple": lambda case: _published(extrap.simple, case, m=case.m),
    "augmented": lambda case: _published(extrap.augmented, case, eta=case.eta),
    "dynamic momentum": lambda case: _published(extrap.momentum, case),
    "Krylov": _krylov,
}


def compare(
    contenders: Mapping[str, Callable[..., Any]] | None = None,
    problems: Iterable[Problem] | Problem | None = None,
    *,
    matrices: Mapping[str, Any] | None = None,
    beside: Iterable[str] | str = tuple(REFERENCES),
    starts: int | None = None,
    seed: int = 0,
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
    starts, seed
        Run each problem from this many random starts in place of its own. All methods get the
        same ones, and the column ``start`` numbers them.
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
    solvers = _solvers({} if contenders is None else contenders, beside)
    cases = _cases(problems, {} if matrices is None else matrices)
    if not cases or not solvers:
        raise ValueError("a comparison needs at least one problem and one method")
    names = _distinct_names(cases)
    if starts is not None:
        suites.at_least("starts", starts, 1)
        suites.at_least("seed", seed, 0)
        cases = suites.from_random_starts(cases, starts, seed)
        names = [name for name in names for _ in range(starts)]
    rows = [
        {"group": case.group, "problem": problem, "method": method}
        | _score(solver, case, keep)
        | dict(case.labels)
        for problem, case in zip(names, cases, strict=True)
        for method, solver in solvers.items()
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
    """The products as numbers, with a row for each problem and a column for each method.

    Only runs that are right count, so a number is missing where none is. With several starts a
    problem has four rows: the median, the least and the most products, and how many runs failed.
    """
    counted = runs.assign(products=runs.products.where(runs.right), failed=~runs.right)
    groups = counted.groupby(["problem", "method"], sort=False)
    table = groups.products.agg(["median", "min", "max"]).assign(failed=groups.failed.sum())
    by_method = table.rename_axis(columns="statistic").stack().unstack("method")
    rows = pd.MultiIndex.from_product([runs.problem.unique(), table.columns])
    by_method = by_method.reindex(index=rows, columns=runs.method.unique())
    if groups.size().max() == 1:
        by_method = by_method.xs("median", level=1)
    return by_method.rename_axis(columns=None).convert_dtypes()


def _cases(problems: Any, matrices: Any) -> list[Problem]:
    if not isinstance(matrices, Mapping):
        raise TypeError('matrices must have names, as in matrices={"mine": A}')
    if problems is None:
        problems = suites.standard()
    is_list = isinstance(problems, Iterable) and not sp.issparse(problems)
    cases = list(problems) if is_list else [problems]
    if not all(isinstance(case, Problem) for case in cases):
        raise TypeError(
            "problems, the second argument, must be a list of suites.Problem, such as "
            'suites.paper(). For a matrix of your own, pass problems=[], matrices={"mine": A}'
        )
    return [*cases, *(suites.own(str(name), A) for name, A in matrices.items())]


def _distinct_names(cases: list[Problem]) -> list[str]:
    """Problems of one name are taken for starts of one problem, unless they differ in their
    matrix or group. Then the later ones are numbered, as in "Matrix 1 (2)"."""
    named: dict[str, Problem] = {}

    def name_of(case: Problem) -> str:
        name, number = case.name, 1
        while not _alike(named.setdefault(name, case), case):
            number += 1
            name = f"{case.name} ({number})"
        return name

    return [name_of(case) for case in cases]


def _alike(first: Problem, second: Problem) -> bool:
    if (first.group, first.A.shape) != (second.group, second.A.shape):
        return False
    if first.A is second.A:
        return True
    x = np.random.default_rng(0).random(len(first.start))
    return np.array_equal(first.A @ x, second.A @ x)


def _solvers(contenders: Any, beside: Any) -> dict[str, Solver]:
    if not isinstance(contenders, Mapping):
        raise TypeError('contenders must have names, as in {"mine": weight}')
    solvers = {}
    several = isinstance(beside, Iterable) and not isinstance(beside, str)
    for name in beside if several else [beside]:
        if name not in list(REFERENCES):
            raise ValueError(f"beside may name {', '.join(REFERENCES)}, but not {name!r}")
        solvers[name] = REFERENCES[name]
    for name, function in contenders.items():
        if name in solvers:
            raise ValueError(f"{name!r} names a reference method; rename it, or change beside")
        if not callable(function):
            raise TypeError(f"the contender {name} must be a function, not {function!r}")
        solvers[name] = partial(_method if _takes_tol(function) else _weight, function)
    return solvers


def _takes_tol(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind("A", "u0", tol=0, maxiter=1)
    except (TypeError, ValueError):
        return False
    return True


def _score(solver: Solver, case: Problem, keep: bool) -> dict[str, Any]:
    allowed = min(max(case.tol / abs(case.eigenvalue), _STRICTEST), _LOOSEST)
    try:
        run = quietly(solver, case)
        products, status, converged = int(run.matvecs), str(run.status), bool(run.converged)
        value = complex(run.eigenvalue)
        error = _error(value, case, allowed)
    except Exception as fault:  # the contender is the user's code, and may raise anything
        words = [f"error: {type(fault).__name__}: {fault}", *getattr(fault, "__notes__", ())]
        run, status = None, " ".join(words)
        products, converged, value, error = 0, False, complex(math.nan), math.nan
    row = {"products": products, "status": status, "right": bool(converged and error <= allowed)}
    row |= {"eigenvalue": value if value.imag else value.real, "error": error}
    row |= {"converged": converged}
    return row | {"result": run} if keep else row


def _error(value: complex, case: Problem, allowed: float) -> float:
    """The relative distance from the dominant eigenvalue, or from another that is as large."""
    size = abs(case.eigenvalue)
    distance = abs(value - case.eigenvalue)
    if abs(abs(value) - size) <= allowed * size < distance:  # such as −λ, or the conjugate of λ
        distance = min(distance, abs(value - case.leading).min())
    return float(distance / size)
