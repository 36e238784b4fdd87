"""What all runs on one problem share, and the search for one pair."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.monitor import Monitor
from .._result import Array
from .check import SHORT, Answer, checked, measured, single
from .goal import Found, Goal
from .krylov import KrylovSchur
from .lanczos import Lanczos
from .problem import Problem


@dataclass
class Search:
    problem: Problem
    goal: Goal
    monitor: Monitor
    maxiter: int
    room: int  # vectors that may be kept
    seed: int  # of the last random start
    columns: Sequence[Array] = ()  # of an x0 that has k of them
    give_up: Callable[[int], bool] = lambda steps: False  # asked now and then in a run
    condition: float = 1.0  # the largest that any run has seen after a restart

    @property
    def steps_left(self) -> int:
        return 0 if self.monitor.space.stopped else self.maxiter - self.monitor.steps

    def random(self) -> Array:
        problem, self.seed = self.problem, self.seed + 1
        x = problem.space.random(problem.A.size, self.seed) * problem.scales
        return x.astype(problem.dtype, copy=False)

    def run(self, start: Array, goal: Goal, locked: Sequence[Array] = ()) -> Found:
        """One Krylov run, orthogonal to the orthonormal vectors ``locked``."""
        problem, self.monitor.units = self.problem, self.problem.units
        start = start.astype(np.result_type(start, problem.dtype), copy=False)
        if problem.self_adjoint and goal.count == 1 and goal.which != "SM":
            run: Lanczos | KrylovSchur = Lanczos(problem, start, goal, self.room)
            return run.found(self._drive(run))
        run = KrylovSchur(problem, start, goal, self.room, list(locked), self.monitor.steps)
        found = run.found(self._drive(run))
        if run.polynomial.dropped:
            self.condition = max([self.condition, *found.conditions])
        return found

    def _drive(self, run: Lanczos | KrylovSchur) -> str:
        """Step, look at the Ritz pairs now and then, and record; and say why the run ended.

        A look can cost more than many sparse products, so the run says how long to wait for the
        next, unless the residual's rate promises the end sooner.
        """
        steps, due, before, previous = self.steps_left, 1.0, 0, 0.0  # of the next and the last look
        for step in range(1, steps + 1):
            if not math.isfinite(run.extend()):
                return "nonfinite"
            look = run.needs_look or step >= min(due, steps)
            done = look and run.settled()
            value, residual, aim = run.laggard
            self.monitor.record(value, residual)
            if done or self.monitor.space.stopped:
                return "converged" if done else "stopped"
            if look and step < steps:
                if self.give_up(step):
                    return "abandoned"
                promised = math.inf
                if 0 < aim < residual < previous:
                    rate = math.log(previous / residual) / (step - before)
                    promised = 0.9 * math.log(residual / aim) / max(rate, 1e-9)
                due, before, previous = step + run.patience(step, promised), step, residual
        return "maxiter"

    def move_pole(self, distance: float) -> None:
        pole, offset = self.problem.factorise(distance, often=self.goal.count > 1)
        self.goal = replace(self.goal, pole=pole, offset=offset)


def one(search: Search) -> Answer:
    problem, goal = search.problem, search.goal
    if goal.which == "LM" and problem.M is None and problem.nonnegative:
        goal = replace(goal, which="LA")  # Perron: the rightmost value wins every tie
    answer = _refined(search, problem.start, goal)
    return _of_one_sign(search, answer, goal) if answer.status == "converged" else answer


def _refined(search: Search, start: Array, goal: Goal, condition: float = 1.0) -> Answer:
    """Run; and while the true residual is short but halves, run on from the answer."""
    problem, best = search.problem, None
    while True:
        found = search.run(start, goal)
        pair = single(problem, found.vectors[0], max(condition, found.conditions[0]), goal)
        answer = checked(problem, goal, [pair], found.status)
        stalled = best is not None and not pair.shortfall < best.shortfall / 2
        best = best.or_better(answer) if best else answer
        if answer.status not in SHORT:
            return answer
        at_rounding = pair.residual * goal.rtol < 10 * problem.eps * pair.tolerance
        if stalled or (at_rounding if answer.status == "stagnated" else pair.shortfall > 1e4):
            return best
        if not search.steps_left:
            return replace(answer, status="maxiter")
        if problem.self_adjoint and goal.which == "LM":  # the end of the spectrum is now known
            goal = replace(goal, which="LA" if found.values[0] >= 0 else "SA")
        start, condition = problem.metric.unit("x", pair.vector), pair.condition
        image = problem.image(start)
        rest = problem.metric.norm(image - problem.metric.dot(start, image) * start)
        goal = replace(goal, random=False, target=rest * max(0.25 / pair.shortfall, 1e-3))


def _of_one_sign(search: Search, answer: Answer, goal: Goal) -> Answer:
    """A nonnegative matrix has a nonnegative dominant vector, but a repeated value has others.

    So has a Markov generator (one negative entry a row), and maybe a function. Mostly it is |x|.
    """
    problem, [pair], A = search.problem, answer.pairs, search.problem.A.matrix
    could = problem.real and problem.M is None and (A is None or goal.which != "LM")
    could = could and pair.vector.dtype.kind != "c" and problem.space.total((pair.vector < 0).sum())
    if not could or not (A is None or problem.nonnegative or (A[[A.shape[0] // 2]] < 0).sum() < 2):
        return answer
    other = measured(problem, np.abs(pair.vector), pair.condition, goal, pair.value)
    if other.status != "converged" and goal.which == "LA" and problem.nonnegative:
        [again] = _refined(search, other.vector, replace(goal, random=False), pair.condition).pairs
        other = measured(problem, np.abs(again.vector), again.condition, goal, pair.value)
    return Answer([other], "converged") if other.status == "converged" else answer
