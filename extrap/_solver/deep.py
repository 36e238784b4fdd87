"""The default method of `solve`: which search suits the problem, and what to try if it fails."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._core.operator import as_operator
from .check import SHORT, Answer, checked, measured
from .goal import Goal
from .inverse import assembled
from .probe import equals_its_adjoint
from .problem import IndefiniteMass, Problem
from .search import Search, one
from .several import several

if TYPE_CHECKING:
    from .structure import Structure

_PATIENCE = 300  # steps, before which a look at the structure cannot pay
# Where rounding has split a defective value, a restart can drop the parts that show its condition.
# So after a condition number above _SUSPECT, or more steps than A has rows, even a converged answer
# is redone, if that costs at most _SECOND_OPINION times as much as the run, or as _PATIENCE steps.
_SUSPECT, _SECOND_OPINION = 1e3, 10
_MOST_WORK = 1e11  # operations that it may take, which is some tens of seconds


def deep(search: Search, may_doubt: bool) -> Answer:
    """``may_doubt`` says that being Hermitian was only inferred."""
    problem = search.problem
    if not problem.metric:
        return _General(search).run()
    try:
        answer = _searched(search)
    except IndefiniteMass:
        problem.metric = None
        return _searched(search)
    if answer.status == "stagnated" and may_doubt and search.steps_left and _unsymmetric(problem, answer):
        problem.hermitian, problem.metric = False, None
        return answer.or_better(_General(search).run())
    return answer


def _unsymmetric(problem: Problem, answer: Answer) -> bool:
    """Whether a slight lack of symmetry can be why Lanczos stalled above rounding level."""
    if all(pair.residual <= 1e3 * problem.eps * abs(pair.value) for pair in answer.pairs):
        return False
    if problem.matrices:
        return not all(map(equals_its_adjoint, problem.given))
    return len(answer.pairs) == 1  # which has no orthogonality to lose


def _searched(search: Search) -> Answer:
    problem, many = search.problem, search.goal.count > 1
    if not problem.metric and (many or problem.M is not None):
        problem.balance()
    if problem.pole is not None and (many or problem.metric):
        _clear_the_pole(search)
    return several(search) if many else one(search)


def _clear_the_pole(search: Search) -> None:
    """Rounding moves the eigenvalues nearest the pole by some ε·size, differently in each solve.

    So the runs may not ask for more than that, and the pole has to keep well outside that range.
    """
    problem, norm, eps = search.problem, search.problem.space.norm, search.goal.eps
    assert problem.pole is not None
    x, operator = search.random(), problem.operator(problem.dtype)
    for _ in range(2):  # inverse iteration
        x = operator(x)
        x /= (theta := norm(x))
    x, signs = problem.unbalanced(x), np.sign(search.random())
    terms, mass = (norm(problem.balanced(y)) for y in (problem.stiffness(signs * x), problem.mass(x)))
    if np.isfinite(size := np.divide(terms, mass) + abs(problem.pole)):
        search.goal = replace(search.goal, blur=eps * size / 4)
        if theta * eps**0.75 * size > 1:
            search.move_pole(2 * eps**0.75 * size)


@dataclass
class _General:
    search: Search

    def run(self) -> Answer:
        """Turn to the structure if the answer is in doubt, or once the run has cost more."""
        search, problem = self.search, self.search.problem
        if problem.M is not None or not problem.space.whole:
            return _searched(search)
        search.give_up = self._structure_pays
        answer = _searched(search)
        search.give_up = lambda steps: False
        worth_it = answer.status in (*SHORT, "abandoned")
        steps = search.monitor.steps
        suspect = search.condition > _SUSPECT or steps > problem.A.size
        if answer.status == "converged" and search.goal.random and suspect:
            worth_it = self._structure_pays(_SECOND_OPINION * max(steps, _PATIENCE))
        if worth_it and search.steps_left and self.structure and self.structure.work < _MOST_WORK:
            other = self._structured(self.structure)
            if other:
                return other
        if answer.status != "abandoned":
            return answer
        return _searched(search) if search.steps_left else replace(answer, status="maxiter")

    @cached_property
    def structure(self) -> "Structure | None":
        from .structure import Structure

        A = self.search.problem.A
        if A.matrix is None and A.size > self.search.maxiter:
            return None
        matrix = assembled(A, np.empty(A.size, A.dtype)) if A.matrix is None else A.matrix
        return None if matrix is None or not np.isfinite(abs(matrix).max()) else Structure(matrix)

    def _structure_pays(self, steps: int) -> bool:
        A = self.search.problem.A
        if steps < max(_PATIENCE, A.size if A.matrix is None else 0) or not self.structure:
            return False
        spent = steps * (self.structure.matrix.nnz + 100 * A.size)
        return self.structure.work < min(spent, _MOST_WORK) and self.structure.matters

    def _structured(self, structure: "Structure") -> Answer | None:
        """The eigenvalues of the balanced components, and A's vectors for them."""
        search, problem, goal = self.search, self.search.problem, self.search.goal
        B = as_operator("A", structure.balanced(), problem.space, None, "x0")
        B.counter = problem.A.counter
        easier = Problem(B, sigma=problem.sigma, seed=search.seed)
        strict = Goal(goal.which, min(goal.rtol, 1e-12), easier.eps, goal.order, goal.count, pole=easier.pole)
        unit, easier.unit = easier.unit, easier.unit * problem.unit  # for the history
        answer = _searched(replace(search, problem=easier, goal=strict))
        if answer.status == "stopped":
            pairs = [measured(problem, pair.vector, 1.0, goal) for pair in answer.pairs]
            return Answer(pairs, "stopped")
        # Only the values count here, and they need not meet the strict tolerance.
        accurate = all(pair.residual <= pair.needed for pair in answer.pairs)
        if not accurate or answer.status not in ("converged", "stagnated"):
            return None

        values = np.array([pair.value for pair in answer.pairs]) * unit
        pairs = []
        for value, found in zip(values.tolist(), answer.pairs, strict=True):
            value = value if value.imag else value.real
            pair = measured(problem, structure.unbalanced(found.vector), 1.0, goal, value)
            if pair.status != "converged" or not structure.inner.all():
                same = np.flatnonzero(np.abs(values - value) <= 100 * strict.tie * abs(value))
                guide = np.sum([np.abs(answer.pairs[i].vector) for i in same], axis=0)
                vectors, defective = structure.vectors(value, guide, search.random())
                for x in vectors:
                    if (other := measured(problem, x, 1.0, goal, value)).status == "converged":
                        pair = replace(other, defective=defective)
            pairs.append(pair)
        answer = checked(problem, goal, pairs)
        return answer if answer.status == "converged" else None
