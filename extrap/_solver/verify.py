"""The last check, made with A and M themselves. Nothing is called converged without it.

`measure` takes a pair's residual and the two limits on it; `verdict` judges the whole set.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.operator import vector_dtype
from .._core.space import Space, sizes_of_terms
from .._result import Array, Scalar
from .answer import Answer, Pair
from .goal import Goal
from .problem import Problem
from .selection import clusters
from .tolerances import (
    CHANCE,
    CLEARLY_ABOVE_ROUNDING,
    CONDITION_SAFETY,
    ERROR_AT_ZERO,
    INDEPENDENT,
    LARGE_ENTRIES,
    LARGEST_ENTRY,
    LEAST_WEIGHT,
    ORTHONORMAL,
    TYPICAL_ROUNDING,
    is_single,
)
from .zero import zero_level

_NEVER = -1.0  # a limit that no residual meets
_INEXACT_FACTOR = 0.7  # no power of two, so that a multiple of x is rounded otherwise than x


def verdict(goal: Goal, pairs: list[Pair], ending: str = "converged") -> Answer:
    """``ending`` says how the search for the pairs ended."""
    return Answer(pairs, _status(goal, pairs, ending), goal.transform.self_adjoint)


def _status(goal: Goal, pairs: list[Pair], ending: str) -> str:
    if goal.transform.failed:
        return "inner_solve"
    for status in (ending, *(pair.status for pair in pairs)):
        if status != "converged":
            return status
    if len(pairs) == 1:
        return "converged"
    if goal.transform.self_adjoint or pairs[0].unit_mass:
        return "converged" if _orthonormal(goal.problem, pairs) else "stagnated"
    return "converged" if _independent(goal, pairs) else "ill_conditioned"


def _orthonormal(problem: Problem, pairs: list[Pair]) -> bool:
    eps = problem.eps
    X = np.array([pair.vector for pair in pairs])
    error = abs(problem.space.products(X, problem.mass(X)) - np.eye(len(X))).max()
    if not error <= eps**0.5:
        return False
    if error <= ORTHONORMAL * eps:
        return True
    return error <= CHANCE * max(_mass_noise(problem, x, problem.mass(x)) for x in X)


def _independent(goal: Goal, pairs: list[Pair]) -> bool:
    """Values that differ by no more than their residuals could be one pair, found twice.

    Their vectors are compared with each unknown in its own unit. But a pencil's zeros can pass by
    an allowance in the caller's units, so they must be independent in those too.
    """
    problem = goal.problem
    pairs = [pair for pair in pairs if not pair.defective]
    values = np.array([pair.value for pair in pairs])
    errors = [pair.residual / pair.mass_length for pair in pairs]
    radii = goal.selection.tie_widths(values) + np.add.outer(errors, errors)
    groups = [
        [goal.transform.unscaled(pairs[i].vector) for i in group]
        for group in clusters(values, radii)
    ]
    if goal.transform.scales is not None:
        groups.append([pair.vector for pair in pairs if pair.zero])
    return all(_are_independent(problem.space, group) for group in groups if group)


def _are_independent(space: Space, vectors: list[Array]) -> bool:
    X = np.array([space.unit("x", x) for x in vectors])
    return np.linalg.eigvalsh(space.products(X, X))[0] >= INDEPENDENT**2


def measure(
    goal: Goal,
    x: Array,
    condition: float = 1.0,
    *,
    value: Any = None,
    theta: Scalar = 0.0,
    Ax: Any = None,
    unit_mass: bool = False,
) -> Pair:
    """The pair that x makes with ``value``, by default with the value that fits it best.

    ``theta`` is the operator's Ritz value, and ``Ax`` a fresh product, if these are at hand.
    With ``unit_mass``, x has unit length in M and keeps it. Otherwise it gets unit 2-norm.
    """
    problem, space = goal.problem, goal.problem.space
    factor = _phase(x, space) / (1.0 if unit_mass else space.norm(x) or math.nan)
    x = (x * factor).astype(vector_dtype(np.finfo(problem.dtype).dtype, x.dtype), copy=False)
    Ax = problem.stiffness(x) if Ax is None or is_single(goal.tolerances.eps) else Ax * factor
    Mx = problem.mass(x)
    mass_length = 1.0 if problem.M is None else space.norm(Mx)
    if value is None:
        value = _rayleigh_quotient(goal, x, Ax, Mx, mass_length)
        if value is not None:
            condition = 1.0
        else:
            value = _fitted_value(goal, x, Ax, Mx, mass_length, theta)
    residual = space.norm(Ax - value * Mx)
    spoilt = _violates_constraints(goal, x, Ax) or (not value.imag and _mass_cancels(goal, x, Mx))
    del Ax, Mx  # the limits may take further products, and memory is counted in vectors

    size = abs(value) * mass_length
    tolerance = goal.tolerances.rtol * size
    accurate_below = goal.tolerances.accuracy * size / _magnification(condition)
    pair = Pair(value, x, residual, tolerance, accurate_below, condition, mass_length, unit_mass)
    returned = _as_returned(problem, pair)
    if returned.status != "converged" or _may_be_luck(goal, pair):
        returned = _as_returned(problem, _allowing_for_rounding(goal, pair))
    return replace(returned, accurate_below=_NEVER, zero=False) if spoilt else returned


def _magnification(condition: float) -> float:
    """To first order the error of λ is at most this times the residual."""
    return 1.0 if condition == 1 else CONDITION_SAFETY * condition


def _as_returned(problem: Problem, pair: Pair) -> Pair:
    """With the vector rounded as the caller gets it. The value stays as accurate as it was."""
    x = pair.vector
    vector = x.astype(vector_dtype(problem.precision, x.dtype), copy=False)
    if vector is x:
        return pair
    x = vector.astype(x.dtype)
    residual = problem.space.norm(problem.stiffness(x) - pair.value * problem.mass(x))
    accurate_below = pair.accurate_below
    if pair.residual <= accurate_below:
        accurate_below = math.inf
    elif accurate_below > 0:  # it keeps falling short by the same factor
        accurate_below *= residual / pair.residual
    return replace(pair, vector=vector, residual=residual, accurate_below=accurate_below)


def _may_be_luck(goal: Goal, pair: Pair) -> bool:
    """Whether the residual had to be smaller than its own rounding error can be."""
    A = goal.problem.A
    if A.matrix is not None:
        most = A.frobenius * (goal.problem.space.norm(pair.vector) if pair.unit_mass else 1.0)
    elif goal.transform.purifies:
        most = math.inf
    else:
        most = max(goal.norm, abs(pair.value)) * pair.mass_length
    return not pair.accurate_below > TYPICAL_ROUNDING * goal.tolerances.eps * most


def _allowing_for_rounding(goal: Goal, pair: Pair) -> Pair:
    """No residual falls below the rounding of A·x, so the tolerance rises to that level.

    The accuracy does not give way. If the residual cannot show it, the value is `_judged_closely`.
    """
    problem, tolerances, space = goal.problem, goal.tolerances, goal.problem.space
    x, size, mass_length = pair.vector, abs(pair.value), pair.mass_length
    if not (math.isfinite(pair.residual + size) and mass_length):
        return pair
    terms = sizes_of_terms(problem.stiffness, x, space)
    own = space.norm(terms)
    least, largest = (row * space.norm(x) for row in problem.row_range)
    met = max(own, least)  # for an x that meets only zero columns
    spread = goal.transform.largest_eigenvalue(goal.norm) * mass_length
    scale = min(max(met, spread, largest), LARGE_ENTRIES * met)
    if problem.M is not None:
        scale += size * space.norm(sizes_of_terms(problem.mass, x, space))
    tolerance = max(pair.tolerance, tolerances.residual_at_zero(problem.eps) * scale)
    rounding = CLEARLY_ABOVE_ROUNDING * tolerances.eps * max(scale, spread)
    pair = replace(pair, tolerance=tolerance, small=pair.tolerance < rounding)

    noise = TYPICAL_ROUNDING * tolerances.eps * own
    if pair.residual < noise and pair.accurate_below < noise:  # it is that small only by luck
        pair = replace(pair, accurate_below=pair.accurate_below * pair.residual / noise or _NEVER)
    if pair.residual <= pair.accurate_below:
        return pair
    return _judged_closely(goal, pair, terms, noise, scale)


def _judged_closely(goal: Goal, pair: Pair, terms: Array, noise: float, scale: float) -> Pair:
    """The rule for small values: λ is zero to rounding, or a solve shows that it has its digits.

    ``terms`` is |A|·|x|, ``noise`` the rounding of A·x, and ``scale`` what ε multiplies in the
    residual that a Krylov method can reach.
    """
    problem, tolerances = goal.problem, goal.tolerances
    x, mass_length = pair.vector, pair.mass_length
    settled = pair.residual <= pair.tolerance
    if settled and pair.condition == 1 and problem.hermitian and problem.A.matrix is not None:
        Ax, Mx = problem.accurate_stiffness(x), problem.mass(x)
        if (value := _rayleigh_quotient(goal, x, Ax, Mx, mass_length)) is not None:
            pair = replace(pair, value=value, residual=problem.space.norm(Ax - value * Mx))
    size, magnification = abs(pair.value), _magnification(pair.condition)

    # The evidence for a zero is rough if the entries would tell more than a function's products.
    # So it is for a non-Hermitian value without a shift, which inherits the error of its vector.
    level, shifted = zero_level(problem, x, terms), goal.transform.purifies
    rough = problem.A.matrix is None and (shifted or is_single(problem.entry_eps))
    if size > level and not (problem.hermitian or shifted):
        level = min(pair.residual / mass_length, LARGE_ENTRIES * level)
        rough = True
    if size <= level:
        accurate_below = ERROR_AT_ZERO * problem.entry_eps * scale / magnification
        return replace(pair, accurate_below=accurate_below, zero=True, small=rough)

    error = goal.transform.error(pair.value, x, noise / mass_length)
    error = max(error, TYPICAL_ROUNDING * tolerances.eps * size)
    safety = magnification if problem.accurate else CONDITION_SAFETY * pair.condition
    if safety * error <= tolerances.accuracy * size:
        return replace(pair, accurate_below=math.inf)

    if not settled and pair.condition == 1:  # it fails, and the residual is the first thing to mend
        return replace(pair, accurate_below=max(pair.accurate_below, pair.tolerance))
    return pair


def _rayleigh_quotient(
    goal: Goal, x: Array, Ax: Array, Mx: Array, mass_length: float
) -> float | None:
    """A Hermitian pencil's eigenvalue is this real number, unless its vector has no length in M."""
    problem = goal.problem
    if not problem.hermitian:
        return None
    weight = problem.space.dot(x, Mx)
    least = 0.0 if goal.transform.self_adjoint else problem.eps**LEAST_WEIGHT * mass_length
    return (problem.space.dot(x, Ax) / weight).real if abs(weight) > least else None


def _fitted_value(
    goal: Goal, x: Array, Ax: Array, Mx: Array, mass_length: float, theta: Scalar
) -> Scalar:
    """The least-squares value; or the transform's estimate, if the residual allows that too."""
    space = goal.problem.space
    value = space.dot(Mx, Ax) / space.dot(Mx, Mx).real if mass_length else math.nan
    estimate = goal.transform.estimate(theta)
    if estimate is None:
        return value
    other = estimate.value if x.dtype.kind == "c" else estimate.value.real
    gap = abs(other - value)
    if gap > estimate.rounding and gap * mass_length <= space.norm(Ax - value * Mx):
        return other
    return value


def _violates_constraints(goal: Goal, x: Array, Ax: Array) -> bool:
    """Rows without mass are constraints, which can be too small to show in the residual."""
    problem = goal.problem
    if (massless := problem.massless) is None:
        return False
    norm = problem.space.norm
    size_of_rows = norm(problem.stiffness(problem.space.fresh(x.size, seed=1))[massless])
    return norm(Ax[massless]) > goal.tolerances.accuracy * size_of_rows * norm(x[~massless])


def _mass_cancels(goal: Goal, x: Array, Mx: Array) -> bool:
    """Whether rounding spoils xᴴMx, the denominator of a Rayleigh quotient."""
    problem = goal.problem
    if problem.M is None or not problem.hermitian:
        return False
    return _mass_noise(problem, x, Mx) > goal.tolerances.accuracy * abs(problem.space.dot(x, Mx))


def _mass_noise(problem: Problem, x: Array, Mx: Array) -> float:
    """The rounding error of xᴴMx. It is large where the terms of M·x cancel, as in a stiffness."""
    rounding = problem.mass(_INEXACT_FACTOR * x) / _INEXACT_FACTOR - Mx
    return problem.space.norm(x * rounding)


def _phase(x: Array, space: Space) -> Scalar:
    """The factor that makes the first of the largest entries real and positive."""
    sizes = np.abs(x)
    large = sizes >= LARGEST_ENTRY * max(space.gather(sizes.max()))
    first = int(large.argmax())
    on_each_rank = space.gather(x[first].item() if large[first] else 0.0)
    entry = next(filter(None, on_each_rank), 1.0)
    return abs(entry) / entry
