"""The one loop that follows a recurrence, and decides when and why to stop."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from .._result import SUCCESS, Array, Result, Scalar, warn_unless_converged
from . import checks, foreign
from .dominance import doubt
from .growth import Weights
from .monitor import Callback, Monitor
from .operator import Operator, operator_and_start, vector_dtype
from .space import Space, epsilon

_SLOW = (
    "Likely causes are a small gap, a negative or complex eigenvalue, or an absolute tol below "
    "rounding level. Raise maxiter or tol, or use extrap.solve"
)
_PAPER_TOL = 1e-7
_ORDINARY = 1e5  # above this |λ|, the paper's tolerance would ask for more than 12 digits
_SINGLE_RTOL = 1e-5  # about 100 times the rounding of single precision


@dataclass(slots=True, eq=False)
class State:
    """What γ_k may depend on. No entry of d is zero, because a run stops on an exact pair."""

    k: int
    d: list[float]
    p: list[Scalar]
    x: Any
    v: Any
    u: Any


@dataclass(slots=True, eq=False)
class Iterate:
    """One finished step. Its vectors are read through `Space.copy`, and only if need be.

    ``x_gamma`` outlasts the next step, so that a step that overflows loses nothing.
    """

    eigenvalue: Scalar
    residual: float
    gamma: float
    projection: Scalar
    h: float
    push: Scalar
    x: Any
    v: Any
    u: Any
    x_gamma: Any


Iterates = Iterator[Iterate]
Weight = Callable[[State], float]
Recurrence = Callable[[Operator, Array, "Method"], Iterates]


@dataclass(frozen=True)
class Method:
    name: str
    recurrence: Recurrence
    gamma: Weight
    records: tuple[str, ...] = ()
    momentum: Callable[[int, list[float], Scalar, float], Scalar] = lambda *_: 0.0
    watched: bool = False  # whether gamma is the caller's, so that what it returns needs testing


@np.errstate(all="ignore")
def run(
    method: Method,
    A: Any,
    u0: Any,
    tol: float | None,
    maxiter: int,
    miniter: int,
    callback: Callback | None,
    xp: Any,
    check: bool,
) -> Result:
    """From the caller's arguments to a result."""
    tol = None if tol is None else checks.number("tol", tol, 0)
    maxiter = checks.integer("maxiter", maxiter, 1)
    miniter = checks.integer("miniter", miniter, 0)
    checks.callback(callback)
    checks.choice("check", check, (True, False))
    operator, start = _inputs(A, u0) if foreign.is_numpy(xp) else foreign.inputs(A, u0, xp)
    if method.watched:
        if not callable(method.gamma):
            raise TypeError(f"gamma must be a function of one state, not {method.gamma!r}")
        method = replace(method, gamma=partial(_checked, method.gamma, operator.space))

    space = operator.space
    start_eps = epsilon(space.dtype(start))

    def eps(step: Iterate) -> float:  # a function can return less precision than it was given
        return max(start_eps, epsilon(space.dtype(step.u)))

    def tolerance(step: Iterate) -> float:
        return _default_tol(abs(step.eigenvalue), eps(step)) if tol is None else tol

    monitor = Monitor(space, callback)
    weights: list[Weights] = []
    iterates = method.recurrence(operator, start, method)
    if check:
        iterates = recorded(iterates, weights)
    last, status = follow(iterates, monitor, tolerance, maxiter, miniter)
    x = space.copy(last.x_gamma) if last else start
    length = space.norm(x)
    result = Result(
        eigenvalue=last.eigenvalue if last else math.nan,
        eigenvector=x / length,
        residual=last.residual / length if last else math.nan,
        converged=status in SUCCESS,
        status=status,
        iterations=monitor.steps,
        matvecs=operator.counter.products,
        history=monitor.history(method.records),
        method=method.name,
    )
    advice = ""
    if check and last and result.converged:
        pair = result.eigenvector, last.eigenvalue, result.residual
        found = doubt(operator, *pair, weights, eps(last))
        result = replace(result, check_matvecs=operator.counter.products - result.matvecs)
        if found:
            result = replace(result, converged=False, status=found.status)
            advice = (
                f"it stopped at {last.eigenvalue:.7g}, but {found.finding}. "
                f"For the dominant eigenvalue, call {_call_of_solve(A, xp)}"
            )
    warn_unless_converged(result, _SLOW, stacklevel=4, advice=advice)
    return result


def _default_tol(size: float, eps: float) -> float:
    """The paper's tolerance for an eigenvalue of ordinary size, and otherwise a relative one."""
    if eps > _PAPER_TOL:
        return _SINGLE_RTOL * size
    return _PAPER_TOL if 1 <= size <= _ORDINARY else _PAPER_TOL * size


def _call_of_solve(A: Any, xp: Any) -> str:
    start = ", x0=u0" if callable(A) and not hasattr(A, "matvec") else ""
    library = "" if foreign.is_numpy(xp) else ", xp=xp"
    return f"extrap.solve(A{start}{library})"


def recorded(iterates: Iterates, weights: list[Weights]) -> Iterates:
    """The same steps. Their weights are appended to the list."""
    for step in iterates:
        weights.append(Weights(step.gamma, step.push, step.h))
        yield step


def follow(
    iterates: Iterates,
    monitor: Monitor,
    tolerance: Callable[[Iterate], float],
    maxiter: int,
    miniter: int,
) -> tuple[Iterate | None, str]:
    """Go on until the residual is below ``tolerance(step)``: the last good step, and why."""
    last = None
    for steps, now in enumerate(islice(iterates, maxiter), 1):
        if not cmath.isfinite(now.eigenvalue + now.residual + now.h):
            return last, "nonfinite"
        last = now
        monitor.record(now.eigenvalue, now.residual, now.gamma, now.projection, now)
        if now.h == 0:
            return now, "breakdown" if now.push else "zero_image"
        if steps >= miniter and now.residual < tolerance(now):
            return now, "converged"
        if now.residual == 0:  # nothing is left to gain, and the next γ would divide by it
            return now, "exact"
        if monitor.space.stopped:
            return now, "stopped"
    return last, "maxiter"


def _inputs(A: Any, u0: Any) -> tuple[Operator, Array]:
    space = Space()
    operator, start = operator_and_start(A, u0, "u0", space)
    if start is None:
        start = space.random(operator.size, seed=0)
    dtype = vector_dtype(operator.dtype, start.dtype)
    start = space.unit("u0", start.astype(np.result_type(start, dtype)))
    return operator, start.astype(dtype, copy=False)


def _checked(gamma: Weight, space: Space, s: State) -> float:
    """The caller's weight, from a state that is the caller's to keep or change."""
    if not cmath.isfinite(s.p[-1]):  # the product is at fault, and the status will say so
        return 0.0
    value: Any = gamma(State(s.k, s.d.copy(), s.p.copy(), *map(space.copy, (s.x, s.v, s.u))))
    if getattr(value, "shape", None) == ():  # any library's scalar
        value = foreign.to_numpy(value).item()
    weight = checks.number(f"the weight that gamma returned at k = {s.k}", value)
    return weight if s.k else 0.0
