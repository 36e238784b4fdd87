"""`solve` with ``method=``: a published method, oriented beforehand and checked afterwards."""

import math
from dataclasses import replace

from .._core.driver import Iterates, Method, follow
from .._core.monitor import Monitor
from .._result import SUCCESS, Scalar
from .check import SHORT, Answer, checked, single
from .search import Search

_SURVEY_STEPS = 30


def published(search: Search, method: Method) -> Answer:
    """A short Krylov survey tells how to make the wanted value dominant, and can refute it."""
    if search.problem.sigma is not None:
        search.move_pole(0.0)
    problem, goal = search.problem, search.goal
    largest = goal.which == "LM" or goal.pole is not None
    if not largest and (goal.which == "SM" or not problem.hermitian):
        raise ValueError(f"method={method.name!r} cannot aim at which={goal.which!r} here")
    brief = replace(search, monitor=Monitor(problem.space), maxiter=_SURVEY_STEPS)
    survey = brief.run(problem.start, goal)
    lead = survey.values[0].item()
    if largest:  # the methods want the dominant eigenvalue positive
        sign, shift = (-1.0 if lead.real < 0 else 1.0), 0.0
    else:
        sign, shift = (1.0 if goal.which == "LA" else -1.0), 1.5 * survey.norm
    answer = _iterated(search, method, sign, shift, survey.norm)
    [pair] = answer.pairs
    at_pole = goal.pole is not None and abs(pair.value - goal.pole) * pair.length <= pair.tolerance
    if answer.status == "converged" and not at_pole:  # there θ is all rounding, and none is better
        value = problem.transformed(pair.value)
        gap = abs(sign * lead + shift) - abs(sign * value + shift)
        if not problem.self_adjoint:  # a Hermitian operator has a value beyond each Ritz value
            gap -= 10 * survey.conditions[0] * max(survey.residual, goal.eps * survey.norm)
        loses_ties = largest and value.real < 0 < lead.real
        if gap > (-goal.tie if loses_ties else math.sqrt(goal.tie)) * survey.norm:
            return replace(answer, status="not_dominant")
    return answer


def _iterated(search: Search, method: Method, sign: float, shift: float, norm: float) -> Answer:
    """Run on sign·operator + shift, and on for as long as the true residual is short but halves."""
    problem, goal, monitor = search.problem, search.goal, search.monitor
    monitor.units = lambda value, residual: problem.units(sign * (value - shift), residual)
    start = problem.space.unit("x0", problem.start)
    weights: list[tuple[float, Scalar, float]] = []

    def recorded() -> Iterates:
        operator = problem.operator(start.dtype).affine(sign, shift)
        for step in method.recurrence(operator, start, method):
            weights.append((step.gamma, step.push, step.h))
            yield step

    def tolerance(value: Scalar) -> float:
        aim = float(goal.aim(sign * (value - shift), norm))
        return max(min(aim, cap), 4 * goal.eps * abs(value))

    iterates, cap, before = recorded(), math.inf, math.inf
    while True:
        last, status = follow(iterates, monitor, tolerance, search.steps_left, 3)
        x, value = (last.x_gamma.copy(), last.eigenvalue) if last else (start, math.nan)
        share = 0.0 if problem.hermitian or not goal.random else _share(weights, value)
        condition = share * math.sqrt(goal.order) if share > 2 else 1.0
        # A zero image of a start with a share of every eigenvector leaves only the value 0.
        ending = "converged" if status in (*SUCCESS, "zero_image") else status
        pair = single(problem, x, condition, goal)
        answer = checked(problem, goal, [pair], ending)
        go_on = answer.status in SHORT and status == "converged" and pair.shortfall < before / 2
        if not (go_on and last and search.steps_left):
            return answer
        cap, before = last.residual * min(0.5 / pair.shortfall, 0.25), pair.shortfall


def _share(weights: list[tuple[float, Scalar, float]], value: Scalar) -> float:
    """The last iterate's share in the start: the same recurrence, run on the number ``value``."""
    x: Scalar = 1.0
    x_old, logs = x, 0.0
    for gamma, push, h in weights:
        x, x_old = (value * ((1 - gamma) * x + gamma * x_old) - push * x_old) / (h or 1.0), x
        if not 0 < (size := abs(x)) < math.inf:
            return 0.0
        x, x_old, logs = x / size, x_old / size, logs + math.log(size)
    return math.exp(min(-logs, 700))
