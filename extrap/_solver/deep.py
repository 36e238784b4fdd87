"""The default method of `solve`: a Krylov search, and for a sensitive matrix its structure."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._core.operator import as_operator
from .inverse import assembled
from .pairs import measured
from .problem import Problem
from .search import SHORT, Answer, Search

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
    if not problem.hermitian:
        return _General(search).run()
    answer = search.run()
    rough = any(pair.residual > 1e3 * problem.eps * abs(pair.value) for pair in answer.pairs)
    if answer.status == "stagnated" and rough and may_doubt and search.steps_left:
        problem.hermitian = False
        return answer.or_better(_General(search).run())
    return answer


@dataclass
class _General:
    search: Search

    def run(self) -> Answer:
        """Turn to the structure if the answer is in doubt, or once the run has cost more."""
        search, problem = self.search, self.search.problem
        if problem.M is not None or not problem.space.whole:
            return search.run()
        search.give_up = self._structure_pays
        answer = search.run()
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
        return search.run() if search.steps_left else replace(answer, status="maxiter")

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
        search, problem, goal = self.search, self.search.problem, self.search.goal
        B = as_operator("A", structure.balanced(), problem.space, None, "x0")
        B.counter = problem.A.counter
        easier = Problem(B, None, problem.asked, None, False, None, search.seed)
        strict = replace(goal, rtol=min(goal.rtol, 1e-12), eps=easier.eps, shift=easier.sigma)
        inner = replace(
            search, problem=easier, goal=replace(strict, random=True, offset=0.0, margin=0.9)
        )
        unit, easier.unit = easier.unit, easier.unit * problem.unit  # for the history
        answer = inner.run()
        # Only the values count here, and they need not meet the strict tolerance.
        accurate = all(pair.residual <= pair.needed for pair in answer.pairs)
        if answer.status == "stopped":
            pairs = [measured(problem, pair.vector, 1.0, goal) for pair in answer.pairs]
            return Answer(pairs, "stopped")
        if not accurate or answer.status not in ("converged", "stagnated"):
            return None

        pairs, values = [], np.array([pair.value for pair in answer.pairs]) * unit
        for seed, value in enumerate(values.tolist(), search.seed):
            value = value if value.imag else value.real
            copies = np.flatnonzero(np.abs(values - value) <= 100 * strict.tie * abs(value))
            guide = np.sum([np.abs(answer.pairs[i].vector) for i in copies], axis=0)
            tries = [
                measured(problem, x, 1.0, goal, value)
                for x in structure.vectors(value, guide, seed)
            ]
            pairs += [pair for pair in tries if pair.status == "converged"][-1:]
        return Answer(pairs, "converged") if len(pairs) == goal.count else None
