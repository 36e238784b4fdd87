"""One Krylov run, and what all the runs of a call share: the steps, the memory and the seeds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.monitor import Monitor
from .._result import Array
from .goal import Found, Goal, Progress
from .krylov_schur import KrylovSchur
from .lanczos import Lanczos
from .transform import Transform

_EARLY = 0.9  # a test is due at this part of the steps that the residual's rate predicts
_SLOWEST_RATE = 1e-9  # keeps that prediction finite

GiveUp = Callable[[int], bool]  # asked now and then, with the steps that a run has taken


@dataclass
class Search:
    monitor: Monitor
    maxiter: int
    room: int  # vectors that may be kept
    seed: int  # of the last random vector
    columns: Sequence[Array] = ()  # of an x0 that has k of them
    worst_condition: float = 1.0  # the largest that any run has seen after a restart

    @property
    def steps_left(self) -> int:
        return 0 if self.monitor.space.stopped else self.maxiter - self.monitor.steps

    def random(self, transform: Transform) -> Array:
        """A new random start for this transform."""
        self.seed += 1
        problem = transform.problem
        x = transform.scaled(problem.space.fresh(problem.A.size, self.seed))
        return x.astype(problem.dtype, copy=False)

    def run(
        self, goal: Goal, start: Array, locked: Sequence[Array] = (), give_up: GiveUp | None = None
    ) -> Found:
        """One Krylov run, orthogonal to the orthonormal vectors ``locked``."""
        self.monitor.units = goal.transform.eigenvalue
        start = start.astype(np.result_type(start, goal.problem.dtype), copy=False)
        if goal.random_start:
            start = goal.transform.evened(start)
        if goal.suits_lanczos:
            lanczos = Lanczos(goal, start, self.room)
            return lanczos.found(self._iterate(lanczos, give_up))
        method = KrylovSchur(goal, start, self.room, list(locked), self.monitor.steps)
        found = method.found(self._iterate(method, give_up))
        if method.polynomial.restarts:
            self.worst_condition = max([self.worst_condition, *found.conditions])
        return found

    def _iterate(self, method: Lanczos | KrylovSchur, give_up: GiveUp | None) -> str:
        """Step, test for convergence now and then, and record; and say why the run ended.

        A test can cost more than many sparse products, so the method says when the next is due.
        """
        steps = self.steps_left
        next_test = 1.0
        last_test = 0
        last_residual = 0.0
        for step in range(1, steps + 1):
            if not math.isfinite(method.extend()):
                return "nonfinite"
            testing = method.needs_test or step >= min(next_test, steps)
            converged = testing and method.test_convergence()
            progress = method.progress
            self.monitor.record(progress.value, progress.residual)
            if converged:
                return "converged"
            if self.monitor.space.stopped:
                return "stopped"
            if testing and step < steps:
                if give_up and give_up(step):
                    return "abandoned"
                predicted = _steps_to_go(progress, last_residual, step - last_test)
                next_test = step + method.steps_to_next_test(step, predicted)
                last_test = step
                last_residual = progress.residual
        return "maxiter"


def _steps_to_go(now: Progress, earlier_residual: float, steps_since: int) -> float:
    """If the residual goes on falling at the same rate."""
    if not 0 < now.target < now.residual < earlier_residual:
        return math.inf
    rate = math.log(earlier_residual / now.residual) / steps_since
    return _EARLY * math.log(now.residual / now.target) / max(rate, _SLOWEST_RATE)
