"""`solve` with ``method=``: a published method, oriented beforehand and checked afterwards."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.arnoldi import arnoldi
from .._core.driver import Iterate, Method, follow, recorded
from .._core.growth import Weights, start_component
from .._core.monitor import Monitor
from .._result import SUCCESS, Array, Scalar
from .answer import REJECTED, Answer, Pair
from .goal import Found, Goal
from .one_pair import by_perron, pair_of, with_one_sign
from .search import Search
from .selection import LARGEST, name_of
from .tolerances import CONDITION_SAFETY, NON_NORMAL_COMPONENT, PROGRESS, TIGHTEN
from .transform import IndefiniteMass, ShiftInvert
from .verify import verdict

_SKETCH_STEPS = 30
_CLOSE_CALL = 0.8  # those steps find each end of a spectrum to well within a fifth of its norm
_LEAST_STEPS = 3  # as in the paper
_CLEAR_OF_ZERO = 1.1  # a shift by this many times the lowest Ritz value makes a spectrum positive
_LEAST_RESIDUAL = 4  # in units of ε·|θ|


class _Orientation(NamedTuple):
    """The method runs on sign·operator + offset, whose dominant value is the wanted one."""

    sign: float
    offset: float

    def forth(self, theta: Scalar) -> Scalar:
        return self.sign * theta + self.offset

    def back(self, value: Scalar) -> Scalar:
        return self.sign * (value - self.offset)


def published(search: Search, goal: Goal, method: Method) -> Answer:
    # On a repeated eigenvalue, rounding would split θ into a cluster that never converges.
    goal = replace(goal, transform=goal.transform.clear_of_eigenvalues(search.random))
    try:
        return _surveyed(search, goal, method)
    except IndefiniteMass:
        transform = goal.transform.not_self_adjoint()
    return _surveyed(search, replace(goal, transform=transform), method)


def _surveyed(search: Search, goal: Goal, method: Method) -> Answer:
    """A Krylov survey tells how to make the wanted value dominant, and can refute the answer."""
    transform = goal.transform
    either_end = goal.criterion == LARGEST or isinstance(transform, ShiftInvert)
    if not either_end and not (goal.problem.hermitian and goal.criterion.ends):
        which = name_of(goal.criterion)
        raise ValueError(f"method={method.name!r} cannot aim at which={which!r} here")
    unrecorded = replace(search, monitor=Monitor(goal.problem.space))
    sketch = _sketch(goal)
    if transform.self_adjoint and (end := _clear_end(by_perron(goal), sketch)):
        seen = sketch[[(end * sketch).argmax()]]
        survey = Found(seen, [], np.ones(1), float(abs(sketch).max()))
    else:
        survey = unrecorded.run(by_perron(goal), goal.problem.start)
        end = -1 if survey.values[0].real < 0 else 1
        end = end if either_end else goal.criterion.ends[0]

    if transform.self_adjoint:
        offset = _CLEAR_OF_ZERO * max(0.0, -float((end * sketch).min()))
    else:
        offset = 0.0 if either_end else _CLEAR_OF_ZERO * survey.norm
    orientation = _Orientation(float(end), offset)
    answer = _iterated(search, goal, method, orientation, survey.norm)
    if answer.converged and _survey_saw_better(goal, survey, orientation, answer.pairs[0]):
        return replace(answer, status="not_dominant")
    if answer.converged and transform.self_adjoint and survey.status != "converged":
        return replace(answer, status=survey.status)  # the other end may still be the better one
    return with_one_sign(unrecorded, by_perron(goal), answer)


def _sketch(goal: Goal) -> Array:
    """A self-adjoint operator's Ritz values after a few steps; otherwise none."""
    transform, problem = goal.transform, goal.problem
    if not transform.self_adjoint:
        return np.empty(0)

    def seen(x: Array) -> Array:
        return x if transform.unseen is None else np.where(transform.unseen, 0, x)

    start = seen(transform.evened(problem.start))
    steps = min(_SKETCH_STEPS, goal.tolerances.order)
    H = arnoldi(lambda x: seen(transform.apply(x)), transform.inner_product, start, steps)[:-1]
    return np.linalg.eigvalsh(H) if np.isfinite(H).all() else np.zeros(1)


def _clear_end(goal: Goal, sketch: Array) -> int:
    """The wanted end of a real spectrum: 1 the upper, −1 the lower, and 0 if it is a close call."""
    if len(goal.criterion.ends) == 1 and not isinstance(goal.transform, ShiftInvert):
        return goal.criterion.ends[0]
    lower, upper = abs(sketch[0]), abs(sketch[-1])
    if sketch[0] * sketch[-1] <= 0 and min(lower, upper) >= _CLOSE_CALL * max(lower, upper):
        return 0
    return 1 if sketch[0] + sketch[-1] > 0 else -1


def _survey_saw_better(goal: Goal, survey: Found, orientation: _Orientation, pair: Pair) -> bool:
    transform, tolerances = goal.transform, goal.tolerances
    distance = abs(pair.value - transform.shift) if isinstance(transform, ShiftInvert) else math.inf
    if distance * pair.mass_length <= pair.tolerance:
        return False  # at the shift θ is all rounding, and no value is nearer
    seen = survey.values[0].item()
    theta = transform.thetas(np.array([pair.value]))[0]
    lead = abs(orientation.forth(seen)) - abs(orientation.forth(theta))
    if not transform.self_adjoint:  # a self-adjoint operator has a value beyond each Ritz value
        residual = max(survey.residual, tolerances.eps * survey.norm)
        lead -= CONDITION_SAFETY * survey.conditions[0] * residual
    loses_a_tie = not orientation.offset and theta.real < 0 < seen.real
    return lead > (-tolerances.tie if loses_a_tie else math.sqrt(tolerances.tie)) * survey.norm


def _iterated(
    search: Search, goal: Goal, method: Method, orientation: _Orientation, norm: float
) -> Answer:
    """Run the method; and run on for as long as the true residual is too large but falls."""
    problem, transform, monitor = goal.problem, goal.transform, search.monitor
    monitor.units = lambda value, residual: transform.eigenvalue(orientation.back(value), residual)
    start = transform.evened(problem.start) if goal.random_start else problem.start
    start = problem.space.unit("x0", start)
    weights: list[Weights] = []
    highest_target = math.inf

    def target(step: Iterate) -> float:
        value = step.eigenvalue
        usual = float(goal.target_residuals(orientation.back(value), norm))
        return max(min(usual, highest_target), _LEAST_RESIDUAL * goal.tolerances.eps * abs(value))

    operator = transform.operator(start.dtype).affine(*orientation)
    iterates = recorded(method.recurrence(operator, start, method), weights)
    last_shortfall = math.inf
    while True:
        last, status = follow(iterates, monitor, target, search.steps_left, _LEAST_STEPS)
        x = last.x_gamma.copy() if last else start
        pair = pair_of(goal, x, _condition(goal, weights, last.eigenvalue if last else math.nan))
        # A zero image of a start that holds every eigenvector leaves only the value 0.
        ending = "converged" if status in (*SUCCESS, "zero_image") else status
        answer = verdict(goal, [pair], ending)
        fell_short = status == "converged" and answer.status in REJECTED
        improving = pair.shortfall < last_shortfall / PROGRESS
        if not (fell_short and improving and last and search.steps_left):
            return answer
        highest_target = last.residual / max(PROGRESS * pair.shortfall, TIGHTEN)
        last_shortfall = pair.shortfall


def _condition(goal: Goal, weights: list[Weights], value: Scalar) -> float:
    """From the random start's component along the last iterate, as in projection.py."""
    if goal.problem.hermitian or not goal.random_start:
        return 1.0
    component = start_component(weights, value)
    return component * math.sqrt(goal.tolerances.order) if component > NON_NORMAL_COMPONENT else 1.0
