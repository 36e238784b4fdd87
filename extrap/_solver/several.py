"""Several pairs: lock what a run finds, and run again until nothing better is left.

A Krylov space holds only one vector of each eigenspace. So further copies of a value need further
runs, from new random starts and orthogonal to the vectors that are locked.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.space import matmul
from .._result import Array
from .check import SHORT, Answer, Pair, checked, purified
from .goal import Found, Goal
from .ritz import orthonormal, rayleigh_ritz
from .search import Search

# Next to the pole, an eigenvalue's rounding errors drown those that are this much further away.
_DROWNED = 1e6


@dataclass(frozen=True)
class _Locked:
    """Orthonormal rows that span a nearly invariant subspace, and the operator's values there."""

    rows: Array
    values: Array
    conditions: Array

    def only(self, indices: list[int]) -> "_Locked":
        return _Locked(self.rows[indices], self.values[indices], self.conditions[indices])


def several(search: Search) -> Answer:
    """Search, and check. Pairs that fail are sought anew, for as long as that gains one."""
    problem, goal = search.problem, search.goal
    if goal.random:  # the pairs inherit one another's residuals, so each has to beat the tolerance
        margin = 0.5 / math.sqrt(goal.count) if problem.metric else 0.01
        goal = replace(goal, margin=margin if problem.M is None else margin / 10)
    start = problem.start if goal.random else problem.balanced(problem.start)
    locked = nothing = _Locked(np.empty((0, start.size), start.dtype), np.empty(0), np.empty(0))
    best, passed = None, -1
    while True:
        locked, goal, ending = _completed(search, goal, locked, start)
        pairs, vectors = _pairs(search, goal, locked)
        answer = checked(problem, goal, pairs, ending)
        best = best.or_better(answer) if best else answer
        good = [i for i, pair in enumerate(pairs) if pair.status == "converged"]
        if answer.status not in SHORT:
            return answer
        if len(good) <= passed or len(good) == len(pairs):
            return best
        if not search.steps_left:
            return replace(answer, status="maxiter")
        values = problem.transformed(np.array([pair.value for pair in pairs]))
        locked, passed, blur = nothing, len(good), goal.blur / (4 * answer.shortfall)
        if problem.metric:  # with these locked, the runs round at the scale of the others
            locked = _Locked(vectors[good].astype(start.dtype), values[good], np.ones(passed))
        elif goal.pole is not None and abs(values).max() > 100 * abs(values).min():
            search.move_pole(0.02 / abs(values).min())
        elif goal.margin * goal.rtol < goal.eps:  # they were sought to rounding level already
            return best
        goal, start = replace(search.goal, margin=0.0, blur=blur, random=True), search.random()


def _completed(
    search: Search, goal: Goal, locked: _Locked, start: Array
) -> tuple[_Locked, Goal, str]:
    """Run until the best values are all locked. Returns also how the last run ended."""
    while True:
        found = search.run(start, replace(goal, known=tuple(locked.values)), locked.rows)
        if goal.pole is None and not goal.blur:
            goal = replace(goal, blur=goal.eps * found.norm / 4)
        locked, new = _locking(search, goal, locked, found)
        if found.status != "converged" or len(locked.rows) == goal.order:
            return locked, goal, found.status
        if len(locked.values) < goal.count:
            goal = replace(goal, suspects=())
        elif goal.random:
            goal = replace(goal, suspects=_suspects(goal, locked.values, new))
            if not goal.suspects:
                return locked, goal, "converged"
        elif all(_spans(search, locked.rows, x) for x in search.columns):
            return locked, goal, "converged"  # summing a trusted start's columns lost no copy
        if not search.steps_left:
            return locked, goal, "maxiter"
        goal, start = replace(goal, random=True), search.random()


def _locking(search: Search, goal: Goal, locked: _Locked, found: Found) -> tuple[_Locked, Array]:
    """``locked`` with the run's vectors; and those of its values that were taken."""
    problem, values, vectors = search.problem, found.values, found.vectors
    conditions = found.conditions
    if goal.pole is not None and found.status == "converged" and len(values):
        if problem.metric:  # the next run, which has the nearest ones locked, sees the rest clearly
            clear = _DROWNED * abs(values) >= abs(values).max()
            values, vectors, conditions = values[clear], vectors[clear], conditions[clear]
        vectors = np.array([purified(problem, x) for x in vectors])
        rows = orthonormal(locked.rows, vectors, problem.metric or problem.space)
    else:
        rows = np.concatenate([locked.rows, vectors]) if len(vectors) else locked.rows
    locked = _Locked(rows, np.append(locked.values, values), np.append(locked.conditions, conditions))
    if problem.metric and len(rows) > goal.count:  # a displaced eigenvector is of no further use
        locked = locked.only(goal.best(locked.values[: len(rows)], True))
    return locked, values


def _suspects(goal: Goal, known: Array, new: Array) -> tuple:
    """The values of which a further copy would displace the last of the best.

    A run finds one copy of every value that is left. So only a new value can have one more.
    """
    last = known[goal.best(known, real=True)[-1]]
    return tuple(new[abs(goal.place(new) - goal.place(last)) > goal.slack(goal.place(last))])


def _spans(search: Search, rows: Array, x: Array) -> bool:
    metric, x = search.problem.metric or search.problem.space, search.problem.balanced(x)
    inside = metric.total(matmul(rows, metric.weighted(x).conj()))
    return bool(np.linalg.norm(inside) >= 0.95 * metric.norm(x))


def _pairs(search: Search, goal: Goal, locked: _Locked) -> tuple[list[Pair], Array]:
    """A search that ended early still gives k pairs: random vectors make up the number."""
    problem, rows = search.problem, locked.rows
    if (missing := goal.count - len(rows)) > 0:
        filler = np.array([search.random() for _ in range(missing)])
        rows = orthonormal(rows, filler, problem.metric or problem.space)
    return rayleigh_ritz(problem, replace(goal, known=tuple(locked.values)), rows, locked.conditions)
