"""How `solve` gets from a problem to checked pairs: run, check, and run again for what is short."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from .._core.monitor import Monitor
from .._core.space import matmul
from .._result import Array
from .arnoldi import arnoldi
from .goal import Found, Goal
from .lanczos import lanczos
from .pairs import Pair, measured, orthonormal, several, single, span
from .problem import IndefiniteMass, Problem

_LANCZOS_PAIRS = 16  # for more, a fully orthogonal basis is the cheaper way
SHORT = ("stagnated", "ill_conditioned")  # the run ended, but its answer failed the check


@dataclass(frozen=True)
class Answer:
    pairs: list[Pair]
    status: str

    @property
    def shortfall(self) -> float:
        return max(pair.shortfall for pair in self.pairs)

    def or_better(self, other: "Answer") -> "Answer":
        if "converged" in (self.status, other.status):
            return self if self.status == "converged" else other
        return other if other.shortfall < self.shortfall or other.status == "stopped" else self


@dataclass
class Search:
    problem: Problem
    goal: Goal
    monitor: Monitor
    maxiter: int
    room: int  # vectors that may be kept
    seed: int
    columns: Sequence[Array] = ()  # of an x0 that has k of them
    give_up: Callable[[int], bool] = lambda steps: False  # asked now and then in a long run
    method: str = ""  # of the last run
    condition: float = 1.0  # the largest that any run has seen

    @property
    def steps_left(self) -> int:
        return self.maxiter - self.monitor.steps

    def run(self) -> Answer:
        self.monitor.units = self.problem.units
        if self.goal.count > 1:
            return self._several()
        problem, goal = self.problem, self.goal
        if goal.which == "LM" and goal.shift is None and problem.nonnegative:
            goal = replace(goal, which="LA")  # Perron: the rightmost value wins every tie
        answer = self._one(problem.start, goal)
        return self._of_one_sign(answer, goal) if answer.status == "converged" else answer

    def _one(self, start: Array, goal: Goal, condition: float = 1.0) -> Answer:
        """Run; and while the true residual is short but halves, run on from the answer."""
        best: Answer | None = None
        while True:
            found = self.krylov(start, goal, self.monitor, self.steps_left)
            pair = single(self.problem, found, self.goal, condition)
            answer = Answer([pair], self.status(found, [pair]))
            stalled = best is not None and not pair.shortfall < best.shortfall / 2
            best = best.or_better(answer) if best else answer
            if answer.status not in SHORT:
                return answer
            at_rounding = pair.residual * goal.rtol < 10 * goal.eps * pair.tolerance
            if stalled or (at_rounding if answer.status == "stagnated" else pair.shortfall > 1e4):
                return best
            if not self.steps_left:
                return replace(answer, status="maxiter")
            start, condition = pair.vector, pair.condition
            goal = self._onwards(goal, found.values[0].real, max(0.25 / pair.shortfall, 1e-3))

    def _onwards(self, goal: Goal, value: float, shrink: float | None) -> Goal:
        """For a run that starts next to the pair that it is to find."""
        if self.method == "lanczos" and goal.which == "LM":
            goal = replace(goal, which="LA" if value >= 0 else "SA")
        return replace(goal, random=False, shrink=shrink)

    def _of_one_sign(self, answer: Answer, goal: Goal) -> Answer:
        """A nonnegative matrix has a nonnegative dominant vector, but a repeated value has others.

        So has a Markov generator, and a function may be either. Mostly |x| is that vector.
        """
        problem, [pair] = self.problem, answer.pairs
        if problem.M is not None or pair.vector.dtype.kind == "c" or not problem.may_be_metzler:
            return answer
        for last in (not problem.nonnegative or goal.which != "LA", True):
            if not problem.space.total(np.count_nonzero(pair.vector < 0)):
                break
            other = measured(problem, np.abs(pair.vector), pair.condition, self.goal, pair.value)
            if other.status == "converged":
                return Answer([other], "converged")
            if last or not self.steps_left:
                break
            again = self._one(other.vector, self._onwards(goal, 1, None), pair.condition)
            if again.status != "converged":
                break
            answer, [pair] = again, again.pairs
        return answer

    def _several(self) -> Answer:
        """A run finds each distinct value once. Deflated runs from new starts find the rest."""
        problem, space = self.problem, self.problem.space
        # The pairs inherit one another's residuals, so each has to be better than asked.
        margin = 0.9 / math.sqrt(self.goal.count) if problem.hermitian else 0.01
        margin = margin if problem.M is None else margin / 10
        goal = replace(self.goal, margin=margin) if self.goal.random else self.goal
        start, locked = problem.start, np.empty((0, problem.start.size), problem.dtype)
        pairs: list[Pair] = []
        sound, moves, status = -1, 0, "maxiter"
        for attempt in count(self.seed + 1):
            found = self.krylov(start, goal, self.monitor, self.steps_left, locked)
            start = space.random(start.size, attempt)
            if len(found.values):
                pairs, locked = several(problem, locked, found, goal, pairs)
            status = self.status(found, pairs)
            if moves < 3 and self.steps_left and _lopsided(goal, found, status):
                offset = problem.move_shift(0.05 / np.abs([*goal.known, *found.values]).min())
                self.goal = replace(self.goal, shift=problem.sigma, offset=offset)
                goal = replace(self.goal, margin=goal.margin)
                pairs, locked, moves = [], locked[:0], moves + 1
                continue
            good = [pair for pair in pairs if pair.status == "converged"]
            if status == "converged" and self._complete(pairs, found, goal, locked):
                break
            again = status == "converged" or (status in SHORT and len(good) > sound)
            if not again or not self.steps_left:
                status = "maxiter" if again else status
                break
            if status in SHORT:  # find them anew, to rounding level, for as long as that gains one
                pairs = good if problem.hermitian or not goal.margin else []
                goal, sound = replace(goal, margin=0.0), len(pairs)
            if status in SHORT or problem.hermitian:
                vectors = [pair.vector for pair in pairs]
                locked = span(vectors, space, problem.dtype) if pairs else locked[:0]
            known = tuple(problem.transformed(pair.value) for pair in pairs)
            goal = replace(goal, known=known, random=True)

        if missing := goal.count - len(pairs):  # a run that ends early still returns k pairs
            filler = np.array([space.random(start.size, attempt + 1 + i) for i in range(missing)])
            found = replace(found, vectors=filler.astype(problem.dtype))
            pairs, _ = several(problem, locked, found, goal, pairs)
        return Answer(pairs, status)

    def _complete(self, pairs: list[Pair], found: Found, goal: Goal, locked: Array) -> bool:
        """Only a new value that beats the last place can have a copy that would, too."""
        if len(pairs) < goal.count:
            return False
        if len(locked) == goal.order:
            return True
        if not goal.random:  # a trusted start's columns were summed, which merges their copies
            space = self.problem.space
            return all(
                np.linalg.norm(space.total(matmul(locked, x.conj()))) >= 0.95 * space.norm(x)
                for x in self.columns
            )
        values = np.array([self.problem.transformed(pairs[-1].value), *found.values])
        if self.problem.real:
            values = np.where(goal.place(values).imag < 0, values.conj(), values)
        return replace(goal, count=1).best(values, real=False) == [0]

    def krylov(
        self, start: Array, goal: Goal, monitor: Monitor, steps: int, locked: Array | None = None
    ) -> Found:
        """One run, orthogonal to the orthonormal rows of ``locked``."""
        problem = self.problem
        start = start.astype(np.result_type(start, problem.dtype), copy=False)
        locked = np.empty((0, start.size), start.dtype) if locked is None else locked
        operator = problem.operator_for(start.dtype)
        few = goal.count == 1 or (
            goal.random and goal.count <= min(_LANCZOS_PAIRS, goal.order / 10)
        )
        # Solves near an eigenvalue are too far from symmetric for a three-term recurrence.
        if problem.hermitian and goal.which != "SM" and few:
            self.method, taken = "lanczos", monitor.steps
            try:
                duals = problem.duals(locked)
                return lanczos(
                    operator, start, problem.metric, locked, duals, goal, monitor, steps, self.room
                )
            except IndefiniteMass:
                problem.hermitian = False
                steps -= monitor.steps - taken
        self.method = "krylov-schur"
        if len(locked):
            start = orthonormal([start], problem.space, locked)[-1]
        found = arnoldi(operator, start, locked, goal, monitor, steps, self.room, self.give_up)
        self.condition = max([self.condition, *found.conditions])
        return found

    def status(self, found: Found, pairs: list[Pair]) -> str:
        if self.problem.inner and self.problem.inner.failed:
            return "inner_solve"
        if found.status != "converged":
            return found.status
        failed = (pair for pair in pairs if pair.status != "converged")
        return next((pair.status for pair in failed), "converged")


def _lopsided(goal: Goal, found: Found, status: str) -> bool:
    """Whether the shift is so near one eigenvalue that its rounding errors drown the others."""
    if goal.shift is None or status not in ("converged", *SHORT):
        return False
    sizes = np.abs([*goal.known, *found.values])
    return bool(sizes.max() > (1e6 if status == "converged" else 100) * sizes.min())
