"""Several pairs: lock what a run finds, and run again until nothing better is left.

A Krylov space holds only one vector of each eigenspace. So further copies of a value need further
runs, from new random starts and orthogonal to the vectors that are locked.
"""

from dataclasses import replace

import numpy as np

from .._result import Array
from .check import SHORT, Answer, checked
from .goal import Found, Goal
from .ritz import rayleigh_ritz
from .search import Search

# The part of the tolerance that a run may use. A non-Hermitian eigenvector is a mixture of Schur
# vectors and inherits their residuals; and the norm of M can understate a residual.
_MARGIN_HERMITIAN, _MARGIN_GENERAL, _MARGIN_MASS = 0.5, 0.05, 0.25
_LOPSIDED = 100  # a value this much nearer the pole than others drowns them in its rounding errors


def several(search: Search) -> Answer:
    """Search, and check. Pairs that fail are sought anew, for as long as that gains one."""
    problem, goal, start = search.problem, search.goal, search.problem.start
    if goal.random:
        margin = _MARGIN_HERMITIAN if problem.self_adjoint else _MARGIN_GENERAL
        goal = replace(goal, margin=margin * (1 if problem.M is None else _MARGIN_MASS))
    locked = nothing = Found(np.empty(0), [], np.empty(0))
    best, passed = None, -1
    while True:
        answer, locked = _checked(search, goal, _completed(search, goal, locked, start))
        best = best.or_better(answer) if best else answer
        good = [i for i, pair in enumerate(answer.pairs) if pair.status == "converged"]
        if answer.status not in SHORT:
            return answer
        if not passed < len(good) < goal.count:
            return best
        if not search.steps_left:
            return replace(answer, status="maxiter")
        sizes, passed = abs(locked.values), len(good)
        # With the good pairs locked, a Hermitian run rounds at the scale of the others.
        locked = locked.only(good) if problem.self_adjoint and locked.vectors else nothing
        if locked is nothing and goal.pole is not None and sizes.max() > _LOPSIDED * sizes.min():
            search.move_pole(2 / _LOPSIDED / sizes.min())
        elif locked is nothing and goal.margin * goal.rtol < 10 * goal.eps:
            return best  # they were sought to rounding level already
        goal = replace(search.goal, margin=0.0, random=True, blur=goal.blur / answer.shortfall / 4)
        start = search.random()


def _completed(search: Search, goal: Goal, locked: Found, start: Array) -> Found:
    """Lock what each run finds, until the best values are all there or a run fails."""
    suspects: tuple = ()
    while True:
        found = search.run(start, replace(_given(goal, locked), suspects=suspects), locked.vectors)
        locked = _joined(goal, locked, found, search.problem.self_adjoint)
        if found.status != "converged" or len(locked.vectors) == goal.order:
            return replace(locked, status=found.status)
        if len(locked.values) >= goal.count:
            suspects = _suspects(_given(goal, locked), found.values) if goal.random else ()
            if not suspects and (goal.random or _has_all_columns(search, locked)):
                return locked
        if not search.steps_left:
            return replace(locked, status="maxiter")
        goal, start = replace(goal, random=True), search.random()


def _given(goal: Goal, locked: Found) -> Goal:
    """A deflated operator is smaller, but its products still round at the scale of the whole."""
    blur = goal.eps * locked.norm / 4 if goal.pole is None else goal.blur
    return replace(goal, known=tuple(locked.values), blur=blur)


def _joined(goal: Goal, old: Found, new: Found, hermitian: bool) -> Found:
    """A displaced eigenvector can go, but a Schur vector is needed by those after it."""
    values, norm = np.append(old.values, new.values), max(old.norm, new.norm)
    both = Found(values, old.vectors + new.vectors, np.append(old.conditions, new.conditions), norm)
    surplus = hermitian and len(both.values) > goal.count
    return both.only(_given(goal, both).best(both.values, True)) if surplus else both


def _suspects(goal: Goal, new: Array) -> tuple:
    """The values of which a further copy would displace the last of the best.

    A run finds one copy of every value that is left. So only a new value can have one more.
    """
    known = np.array(goal.known)
    last = goal.place(known[goal.best(known, real=True, ordered=False)[-1]])
    return tuple(new[abs(goal.place(new) - last) > goal.slack(last)])


def _has_all_columns(search: Search, locked: Found) -> bool:
    """A trusted start is the sum of its columns, which merges those of a repeated value."""
    dot, norm = search.problem.metric.dot, search.problem.metric.norm
    inside = (np.linalg.norm([dot(v, x) for v in locked.vectors]) / norm(x) for x in search.columns)
    return all(part >= 0.95 for part in inside)


def _checked(search: Search, goal: Goal, locked: Found) -> tuple[Answer, Found]:
    """The verdict on the best k pairs in the locked span; and those pairs, fit to be locked."""
    problem, goal = search.problem, _given(goal, locked)
    filler = [search.random() for _ in range(goal.count - len(locked.values))]  # if it ended early
    X = np.array(locked.vectors + filler)
    if problem.self_adjoint and problem.massless is not None:  # the runs left those unknowns out
        X = problem.image(X)
    pairs, X = rayleigh_ritz(problem, goal, X, locked.conditions)
    answer = checked(problem, goal, pairs, locked.status)
    if answer.status in SHORT and goal.pole is not None and len(X):
        # One more solve clears the rounding errors that A − σM amplifies, unless it merges vectors.
        pairs, Y = rayleigh_ritz(problem, goal, problem.image(X), locked.conditions)
        answer, X = (checked(problem, goal, pairs), Y) if len(Y) else (answer, X)
    values = problem.transformed(np.array([pair.value for pair in answer.pairs]))
    return answer, Found(values, list(X), np.ones(len(X)), locked.norm / answer.shortfall / 4)
