"""Deep extrapolation for Hermitian problems, which is the Lanczos recurrence.

Vectors are kept while they fit in the memory allowed. Those that do not are formed a second time,
by the same arithmetic, once their weights in the eigenvectors are known.
"""

import math

import numpy as np

from .._core.monitor import Monitor
from .._core.operator import Operator
from .._core.space import Space
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Found, Goal, Schedule
from .tridiagonal import Ritz, Tridiagonal

_BLOCK_BYTES = 2**23  # enough for NumPy to ask for huge pages, which are cheaper to touch


class _Basis:
    """Vector 0 is the start, the next ``capacity`` are kept, and the rest share three places."""

    def __init__(self, start: Array, capacity: int) -> None:
        self.kept, self.blocks, self.capacity = [start], [start[None]], capacity
        self.spare: dict[int, Array] = {}

    def __getitem__(self, j: int) -> Array:
        start = self.kept[0]
        if j > self.capacity:
            if j % 3 not in self.spare:
                self.spare[j % 3] = np.empty_like(start)
            return self.spare[j % 3]
        if j == len(self.kept):
            rows = min(1 + _BLOCK_BYTES // start.nbytes, 256, self.capacity + 1 - j)
            self.blocks.append(np.empty((rows, start.size), start.dtype))
            self.kept.extend(self.blocks[-1])
        return self.kept[j]


def lanczos(
    A: Operator,
    start: Array,
    space: Space,
    locked: Array,
    duals: Array,
    goal: Goal,
    monitor: Monitor,
    steps: int,
    room: int,
) -> Found:
    """Take at most ``steps`` steps, keeping ``room`` vectors. A is self-adjoint in ``space``.

    Each vector is cleared of the rows of ``locked``, whose shares in it the ``duals`` measure.
    """
    passes_at = passes_by_step(A, space, start.dtype)
    basis = _Basis(start, room)
    T = Tridiagonal(goal)
    # The vectors stay unnormalised, which saves a pass; these are their norms.
    norms = [passes_at(0).project(start, locked, duals)[1] if len(locked) else space.norm(start)]

    def advance(j: int) -> tuple[float, float]:
        passes, w, old, new = passes_at(j), basis[j], basis[max(j - 1, 0)], basis[j + 1]
        weight = norms[j] / norms[j - 1] if j else 0.0
        alpha, beta = passes.lanczos(norms[j], w, weight, old, new)
        return alpha, passes.project(new, locked, duals)[1] if len(locked) else beta

    schedule = Schedule(4 + 3 * goal.count if A.sparse and goal.random else 0)
    watched = Ritz(math.nan, np.ones(1), math.nan, math.nan, False)
    pairs, status = [watched], "maxiter"
    for step in range(1, steps + 1):
        alpha, beta = advance(step - 1)
        if not math.isfinite(alpha + beta):
            status = "nonfinite"
            break
        T.append(alpha, beta)
        norms.append(beta)
        done = False
        if step >= min(schedule.due, steps) or beta <= goal.tie * T.norm:
            pairs, watched, done = T.wanted()
            schedule.plan(step, watched.residual, watched.aim)
        monitor.record(watched.value, watched.residual)
        if done or A.space.stopped:
            status = "converged" if done else "stopped"
            break

    length = max((len(ritz.weights) for ritz in pairs), default=0)
    weights = np.zeros((len(pairs), length), start.real.dtype)
    for row, ritz in zip(weights, pairs, strict=True):
        row[: len(ritz.weights)] = ritz.weights / norms[: len(ritz.weights)]
    X, passes, j = np.zeros((len(pairs), start.size), start.dtype), passes_at(step - 1), 0
    blocks = iter(basis.blocks)
    while j < length:
        if j > room:
            advance(j - 1)
        block = basis[j][None] if j > room else next(blocks)[: length - j]
        passes.combine(X, weights[:, j : j + len(block)], block)
        j += len(block)
    values = np.array([ritz.value for ritz in pairs])
    return Found(values, X, np.ones(len(pairs)), watched.residual, status, T.norm)
