"""One pair: a single run, and the pair that its Ritz vector gives."""

import math
from dataclasses import replace

import numpy as np

from .._result import Array, Scalar
from .answer import Answer, Pair
from .goal import Goal
from .search import GiveUp, Search
from .selection import LARGEST, RIGHTMOST
from .tolerances import SPLIT_CONJUGATES
from .verify import measure, verdict


def one_pair(
    search: Search, goal: Goal, start: Array, condition: float, give_up: GiveUp | None
) -> Answer:
    """``condition`` is the eigenvalue's, as far as earlier runs have seen it."""
    goal = by_perron(goal)
    found = search.run(goal, start, give_up=give_up)
    condition = max(condition, found.conditions[0])
    pair = pair_of(replace(goal, norm=found.norm), found.vectors[0], condition)
    return with_one_sign(search, goal, verdict(goal, [pair], found.status))


def by_perron(goal: Goal) -> Goal:
    """A nonnegative matrix's rightmost value is its largest, and wins every tie."""
    if goal.criterion == LARGEST and goal.problem.nonnegative:
        return replace(goal, criterion=RIGHTMOST)
    return goal


def pair_of(goal: Goal, x: Array, condition: float) -> Pair:
    """The pair of an approximate eigenvector. Of two conjugates it is the upper one."""
    problem, space = goal.problem, goal.problem.space
    theta: Scalar = 0.0
    if goal.transform.purifies:
        image = goal.transform.apply(x)
        if 0 < space.norm(image) < math.inf:
            theta = space.dot(x, image) / space.dot(x, x).real
            x = image
    pair = measure(goal, x, condition, theta=theta)
    if problem.dtype.kind != "c" and _may_be_real(pair):
        real = measure(goal, pair.vector.real, condition, theta=theta)
        if real.status == "converged":
            return real
    if problem.real and pair.value.imag < 0:
        return replace(pair, value=pair.value.conjugate(), vector=pair.vector.conj())
    return pair


def _may_be_real(pair: Pair) -> bool:
    """Rounding can split a real problem's repeated eigenvalue into a conjugate pair."""
    error = SPLIT_CONJUGATES * pair.condition * max(pair.residual, pair.tolerance)
    return pair.vector.dtype.kind == "c" and abs(pair.value.imag) * pair.mass_length <= error


def with_one_sign(search: Search, goal: Goal, answer: Answer) -> Answer:
    """Prefer a nonnegative eigenvector, where a repeated value has that and others.

    Mostly it is |x|. Otherwise, for a nonnegative matrix, a run from |x| finds it.
    """
    [pair] = answer.pairs
    if not answer.converged or not _may_have_nonnegative_vector(goal):
        return answer
    if pair.vector.dtype.kind == "c" or not goal.problem.space.total((pair.vector < 0).sum()):
        return answer
    other = measure(goal, np.abs(pair.vector), pair.condition, value=pair.value)
    is_perron = goal.criterion == RIGHTMOST and goal.problem.nonnegative
    if other.status != "converged" and is_perron and search.steps_left:
        found = search.run(replace(goal, random_start=False), other.vector)
        again = pair_of(goal, found.vectors[0], max(pair.condition, found.conditions[0]))
        other = measure(goal, np.abs(again.vector), again.condition, value=pair.value)
    same = other.zero == pair.zero  # `measure` takes a small value from the vector
    return replace(answer, pairs=[other]) if same and other.status == "converged" else answer


def _may_have_nonnegative_vector(goal: Goal) -> bool:
    """A nonnegative matrix or a Markov generator may, and so may any real function."""
    problem, A = goal.problem, goal.problem.A.matrix
    if not problem.real or problem.M is not None:
        return False
    if A is None:
        return True
    if goal.criterion == LARGEST:  # `by_perron` has found a negative entry
        return False
    middle_row = A[[A.shape[0] // 2]]
    return problem.nonnegative or (middle_row < 0).sum() <= 1
