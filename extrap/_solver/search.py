"""How `solve` gets from a problem to a checked pair: which iteration, and what if it fails."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.driver import Method, follow
from .._core.monitor import Monitor
from .._core.operator import entries
from .._result import SUCCESS, Array, Estimate, Scalar
from ..algorithms import _method
from .arnoldi import arnoldi, rank
from .goal import Goal
from .lanczos import lanczos
from .problem import IndefiniteMass, Pair, Problem

_SURVEY_STEPS = 30
_LONG_RUN = 120  # Arnoldi steps, past which a complex eigenvalue needs a second opinion

Answer = tuple[Pair, str]  # with its status


@dataclass
class Search:
    problem: Problem
    goal: Goal
    monitor: Monitor
    maxiter: int
    room: int  # vectors that may be kept
    may_doubt: bool  # whether being Hermitian was only inferred
    seed: int

    @property
    def steps_left(self) -> int:
        return self.maxiter - self.monitor.steps

    def deep(self) -> Answer:
        """Lanczos, unless its answer shows that the problem was not quite Hermitian."""
        problem = self.problem
        if not problem.hermitian:
            return self._general()
        answer = pair, status = self._refined(problem.start, self.goal)
        above_rounding = pair.residual > 1e3 * problem.eps * abs(pair.value)
        if status == "stagnated" and above_rounding and self.may_doubt and self.steps_left:
            problem.hermitian = False
            return self._better(answer, self._refined(problem.start, self.goal))
        return answer

    def _general(self) -> Answer:
        """Arnoldi, with a guard for each way in which it is known to mislead."""
        problem, goal, start = self.problem, self.goal, self.problem.start
        if problem.sigma is None:
            drained, nilpotent = self._drained()
            if nilpotent:
                self.monitor.record(0.0, 0.0)
                found = Estimate(0.0, drained, 0.0, "converged")
                return (pair := problem.check(found, goal)), self._verdict(found, pair)
            if goal.which == "LM":  # the other ends may be the eigenvalue 0 just removed
                start = drained
                matrix = problem.operator.matrix
                if problem.real and matrix is not None and entries(matrix).min() >= 0:
                    goal = replace(goal, which="LA")  # Perron: the rightmost wins every tie
        pair, status = self._refined(start, goal)
        if status == "converged" and self.monitor.steps > _LONG_RUN and pair.value.imag:
            pair, status = self._confirmed(pair, goal)
        if status == "ill_conditioned" and self.goal.which == "LM" and self.steps_left:
            # Orthogonalisation mixes large entries with small ones, and so perturbs A in norm.
            # Plain products do not, and on triangular or graded matrices they keep the digits.
            retry, outcome = self._iterated(_method("power"), 1.0, 0.0, 0.0)
            if outcome == "converged":
                return retry, outcome
        return pair, status

    def _confirmed(self, best: Pair, goal: Goal) -> Answer:
        """Rerun from new starts until the best value comes twice.

        In a crowded complex spectrum restarts can lose the wanted eigenvalue, and far from
        normality each run finds another pseudo-eigenvalue.
        """
        problem = self.problem

        def merit(pair: Pair) -> float:
            return float(rank(np.array(problem.transformed(pair.value)), goal.which))

        for attempt in range(1, 4):
            if not self.steps_left:
                return best, "maxiter"
            start = problem.space.random(problem.start.size, self.seed + attempt)
            pair, status = self._refined(start.astype(problem.dtype), goal)
            if status != "converged":
                return best, status
            if abs(pair.value - best.value) <= math.sqrt(goal.tie) / 10 * abs(best.value):
                return best, status
            best = max(best, pair, key=merit)
        return best, "ill_conditioned"

    def published(self, rule: Method) -> Answer:
        """A published method, after a short Krylov survey that orients it and can refute it."""
        problem, which = self.problem, self.goal.which
        survey = self._krylov(problem.start, self.goal, Monitor(problem.space), _SURVEY_STEPS)
        if which == "LM":  # the methods want the dominant eigenvalue positive
            sign, shift = (-1.0 if survey.value.real < 0 else 1.0), 0.0
        elif problem.hermitian:
            sign, shift = (1.0 if which == "LA" else -1.0), 1.5 * survey.norm
        else:
            raise ValueError(f"method={rule.name!r} serves which={which!r} only if A is Hermitian")
        pair, status = self._iterated(rule, sign, shift, survey.norm)
        if status == "converged" and survey.status != "ill_conditioned":
            value = problem.transformed(pair.value)
            lead = abs(sign * survey.value + shift) - abs(sign * value + shift)
            # A Hermitian operator has an eigenvalue beyond every Ritz value.
            lead -= 0.0 if problem.lanczos else 10 * survey.residual
            loses_ties = which == "LM" and value.real < 0 < survey.value.real
            if lead > (-self.goal.tie if loses_ties else math.sqrt(self.goal.tie)) * survey.norm:
                status = "not_dominant"
        return pair, status

    def _krylov(self, start: Array, goal: Goal, monitor: Monitor, steps: int) -> Estimate:
        problem = self.problem
        if problem.lanczos:
            taken = monitor.steps
            try:
                return lanczos(
                    problem.operator, start, problem.metric, goal, monitor, steps, self.room
                )
            except IndefiniteMass:
                problem.hermitian = False
                steps -= monitor.steps - taken
        found = arnoldi(problem.operator, start, goal, monitor, steps, self.room)
        if problem.hermitian and found.status == "ill_conditioned":  # only the solves are
            return replace(found, status="converged")
        return found

    def _refined(self, start: Array, goal: Goal) -> Answer:
        """Run; and while the true residual belies the estimate, run again from the answer."""
        problem = self.problem
        best: Pair | None = None
        while True:
            found = self._krylov(start, goal, self.monitor, self.steps_left)
            pair = problem.check(found, self.goal)
            status = self._verdict(found, pair)
            if status != "stagnated" or (best and not pair.residual < best.residual / 2):
                return self._better((pair, status), (best or pair, status))
            if not self.steps_left:
                return pair, "maxiter"
            best, start = pair, found.vector
            if start.dtype != problem.dtype:
                start = start.real + start.imag
            if problem.lanczos and goal.which == "LM":
                goal = replace(goal, which="LA" if found.value.real >= 0 else "SA")
            goal = _tightened(goal, pair)

    def _iterated(self, rule: Method, sign: float, shift: float, norm: float) -> Answer:
        """Run a rule on sign·operator + shift; tighten it while the true residual falls short."""
        problem, monitor = self.problem, self.monitor
        operator = problem.operator.affine(sign, shift)
        start, goal = problem.space.unit("x0", problem.start), self.goal
        monitor.units = lambda value, residual: problem.units(sign * (value - shift), residual)

        def tolerance(value: Scalar) -> float:
            return max(goal.aim(value - shift, norm), 4 * goal.eps * abs(value))

        previous = math.inf
        while True:
            iterates = rule.recurrence(operator, start, rule)
            last, status = follow(iterates, monitor, tolerance, self.steps_left, 3)
            found = Estimate(math.nan, start, math.nan, status)
            if last:
                x = problem.space.unit("x", last.x_gamma.copy())
                found = Estimate(last.eigenvalue, x, last.residual, status)
            if found.status == "zero_image":  # of a start with a share of every eigenvector
                found = replace(found, status="exact")
            pair = problem.check(found, self.goal)
            status = self._verdict(found, pair)
            if status != "stagnated" or not pair.residual < previous / 2 or not self.steps_left:
                return pair, status
            start, previous = found.vector, pair.residual
            goal = _tightened(goal, pair)

    def _verdict(self, found: Estimate, pair: Pair) -> str:
        if self.problem.inner and self.problem.inner.failed:
            return "inner_solve"
        if found.status not in SUCCESS:
            return found.status
        if not math.isfinite(pair.residual + abs(pair.value)):
            return "nonfinite"
        return "converged" if pair.residual <= pair.tolerance else "stagnated"

    @staticmethod
    def _better(first: Answer, second: Answer) -> Answer:
        if first[1] == "converged" or first[0].residual <= second[0].residual:
            return first
        return second

    def _drained(self) -> tuple[Array, bool]:
        """Multiply the start while that shrinks its support; say whether the next product is zero.

        This removes the part that lives on acyclic paths of A's graph, to which a projection would
        give eigenvalues that only rounding creates. For most matrices it ends after one product.
        """
        A, x, space = self.problem.operator, self.problem.start, self.problem.space
        support = space.total(np.count_nonzero(x))
        faint = np.finfo(x.dtype).tiny / self.goal.eps**2
        for step in range(self.maxiter):
            y = A(x)
            before, support = support, space.total(np.count_nonzero(y))
            if support == 0:
                return x, True
            size = space.norm(y)
            if not 0 < size < math.inf:
                break
            x = y / size
            if support >= before:
                return x, False
            if step > 8 and space.total(np.count_nonzero(np.abs(x) > faint)) < support:
                break  # underflow, not structure, is about to empty the support
        return self.problem.start, False


def _tightened(goal: Goal, pair: Pair) -> Goal:
    """For a restart from a pair that fell short."""
    return replace(goal, margin=goal.margin * min(0.5, pair.tolerance / pair.residual), order=1)
