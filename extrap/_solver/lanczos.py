"""Deep extrapolation for Hermitian problems, which is the Lanczos recurrence.

Vectors are kept while they fit in the memory allowed. Those that do not are formed a second time,
by the same arithmetic, once their weights in the eigenvector are known.
"""

import math

import numpy as np

from .._core.monitor import Monitor
from .._core.operator import Operator
from .._core.space import Space
from .._fused.passes import FusedPasses, PlainPasses, can_fuse
from .._result import Array, Estimate
from .goal import Goal, Schedule
from .ritz import Ritz, Tridiagonal

_BLOCK_BYTES = 2**23  # enough for NumPy to ask for huge pages, which are cheaper to touch


class _Basis:
    """Vector 0 is the start, the next ``capacity`` are kept, and the rest share three places."""

    def __init__(self, start: Array, capacity: int) -> None:
        self.kept, self.capacity = [start], capacity
        self.spare: dict[int, Array] = {}

    def __getitem__(self, j: int) -> Array:
        start = self.kept[0]
        if j > self.capacity:
            if j % 3 not in self.spare:
                self.spare[j % 3] = np.empty_like(start)
            return self.spare[j % 3]
        if j == len(self.kept):
            rows = min(1 + _BLOCK_BYTES // start.nbytes, 256, self.capacity + 1 - j)
            self.kept.extend(np.empty((rows, start.size), start.dtype))
        return self.kept[j]


def lanczos(
    A: Operator, start: Array, space: Space, goal: Goal, monitor: Monitor, steps: int, room: int
) -> Estimate:
    """Take at most ``steps`` steps, keeping ``room`` vectors. A is self-adjoint in ``space``."""
    passes = FusedPasses(A, start.dtype) if can_fuse(A) else PlainPasses(A, space)
    basis = _Basis(start, room)
    T = Tridiagonal(goal)
    # The vectors stay unnormalised, which saves a pass; these are their norms.
    norms = [space.norm(start)]

    def advance(j: int) -> tuple[float, float]:
        w, old, new = basis[j], basis[max(j - 1, 0)], basis[j + 1]
        weight = norms[j] / norms[j - 1] if j else 0.0
        alpha = passes.product(1 / norms[j], w, weight, old, new).real / norms[j]
        return alpha, passes.subtract(new, alpha / norms[j], w)

    schedule = Schedule(A.sparse, patience=3)
    ritz = Ritz(math.nan, np.ones(1), math.nan, False)
    status = "maxiter"
    for step in range(1, steps + 1):
        alpha, beta = advance(step - 1)
        if not math.isfinite(alpha + beta):
            status = "nonfinite"
            break
        T.append(alpha, beta)
        norms.append(beta)
        done = False
        if step >= min(schedule.due, steps) or beta <= goal.tie * T.norm:
            ritz, done = T.wanted()
            schedule.plan(step, ritz.residual, goal.aim(ritz.value, T.norm, abs(ritz.weights[0])))
        monitor.record(ritz.value, ritz.residual)
        if done or A.space.stopped:
            status = "converged" if done else "stopped"
            break

    x = np.zeros_like(start)
    for j, weight in enumerate(ritz.weights.tolist()):
        if j > room:
            advance(j - 1)
        passes.add(x, weight / norms[j], basis[j])
    return Estimate(ritz.value, x, ritz.residual, status, T.norm)
