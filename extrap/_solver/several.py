"""Several pairs: lock what a run finds, and run again until nothing better is left.

A Krylov space holds only one vector of each eigenspace. So further copies of a value need further
runs, from new random starts and orthogonal to the vectors that are locked.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._result import Array
from .check import SHORT, Answer, checked
from .goal import Found, Goal
from .problem import each
from .ritz import rayleigh_ritz
from .search import Search

# Next to the pole, an eigenvalue's rounding errors drown those that are this much further away.
_DROWNED = 1e3


@dataclass(frozen=True)
class _Locked:
    """Orthonormal rows that span a nearly invariant subspace, and the operator's values there."""

    rows: Array
    values: Array
    conditions: Array
    blur: float

    def given(self, goal: Goal) -> Goal:
        return replace(goal, known=tuple(self.values), blur=self.blur)

    def only(self, kept: list[int]) -> "_Locked":
        return _Locked(self.rows[kept], self.values[kept], self.conditions[kept], self.blur)


def several(search: Search) -> Answer:
    """Search, and check. Pairs that fail are sought anew, for as long as that gains one."""
    problem, goal, start = search.problem, search.goal, search.problem.start
    if goal.random:  # the pairs inherit one another's residuals, so each has to beat the tolerance
        margin = 0.5 if problem.self_adjoint else 0.05
        goal = replace(goal, margin=margin if problem.M is None else margin / 4)
    locked = _Locked(np.empty((0, start.size), start.dtype), np.empty(0), np.empty(0), goal.blur)
    best, passed = None, -1
    while True:
        locked, ending = _completed(search, goal, locked, start)
        # A search that ended early still gives k pairs: random vectors make up the number.
        filler = [search.random()[None] for _ in range(goal.count - len(locked.rows))]
        rows = np.concatenate([locked.rows, *filler]) if filler else locked.rows
        pairs, rows = rayleigh_ritz(problem, locked.given(goal), rows, locked.conditions)
        shifted = goal.pole is not None and problem.self_adjoint and ending == "converged"
        if shifted and any(pair.status != "converged" for pair in pairs):
            rows = each(problem.image, rows)  # clears rounding errors that A − σM would amplify
            pairs, rows = rayleigh_ritz(problem, locked.given(goal), rows, locked.conditions)
        answer = checked(problem, locked.given(goal), pairs, ending)
        best = best.or_better(answer) if best else answer
        good = [i for i, pair in enumerate(pairs) if pair.status == "converged"]
        if answer.status not in SHORT:
            return answer
        if not passed < len(good) < len(pairs):
            return best
        if not search.steps_left:
            return replace(answer, status="maxiter")
        values = problem.transformed(np.array([pair.value for pair in pairs]))
        locked = _Locked(rows, values, np.ones(len(rows)), locked.blur / (4 * answer.shortfall))
        # With the good ones locked, a Hermitian run rounds at the scale of the others.
        locked, passed = locked.only(good if problem.self_adjoint else []), len(good)
        lopsided = abs(values).max() > 100 * abs(values).min()
        if goal.pole is not None and lopsided and not problem.self_adjoint:
            search.move_pole(0.02 / abs(values).min())
        elif goal.margin * goal.rtol < goal.eps and not problem.self_adjoint:
            return best  # they were sought to rounding level already
        goal, start = replace(search.goal, margin=0.0, random=True), search.random()


def _completed(search: Search, goal: Goal, locked: _Locked, start: Array) -> tuple[_Locked, str]:
    """Run until the best values are all locked. Returns also how the last run ended."""
    found = search.run(start, locked.given(goal), locked.rows)
    trusted, goal = not goal.random, replace(goal, random=True)
    while True:
        locked, suspects = _locking(search, goal, locked, found), ()
        if found.status != "converged" or len(locked.rows) == goal.order:
            return locked, found.status
        if len(locked.values) >= goal.count and trusted:
            if all(_spans(search, locked.rows, x) for x in search.columns):
                return locked, "converged"  # summing the start's columns has lost no copy
        elif len(locked.values) >= goal.count:
            suspects = _suspects(locked.given(goal), found.values)
            if not suspects:
                return locked, "converged"
        if not search.steps_left:
            return locked, "maxiter"
        wanted, trusted = replace(locked.given(goal), suspects=suspects), False
        found = search.run(search.random(), wanted, locked.rows)


def _locking(search: Search, goal: Goal, locked: _Locked, found: Found) -> _Locked:
    """``locked`` with the run's vectors."""
    hermitian, sizes = search.problem.self_adjoint, abs(found.values)
    locked = _Locked(
        np.concatenate([locked.rows, found.vectors]) if len(sizes) else locked.rows,
        np.append(locked.values, found.values),
        np.append(locked.conditions, found.conditions),
        max(locked.blur, goal.eps * found.norm / 4 if goal.pole is None else 0.0),
    )
    if not hermitian:  # a Schur vector is needed even after its value has been displaced
        return locked
    kept = locked.given(goal).best(locked.values, True)
    if goal.pole is not None and found.status == "converged":  # the next run sees these clearly
        drowned = np.flatnonzero(_DROWNED * sizes < sizes.max(initial=0))
        kept = list(set(kept) - set(drowned + len(locked.values) - len(sizes)))
    return locked.only(sorted(kept)) if len(kept) < len(locked.values) else locked


def _suspects(goal: Goal, new: Array) -> tuple:
    """The values of which a further copy would displace the last of the best.

    A run finds one copy of every value that is left. So only a new value can have one more.
    """
    known = np.array(goal.known)
    last = goal.place(known[goal.best(known, real=True)[-1]])
    return tuple(new[abs(goal.place(new) - last) > goal.slack(last)])


def _spans(search: Search, rows: Array, x: Array) -> bool:
    metric = search.problem.metric
    inside = metric.products(rows, metric.weighted(x)[None])
    return bool(np.linalg.norm(inside) >= 0.95 * metric.norm(x))
