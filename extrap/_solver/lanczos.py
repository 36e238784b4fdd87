"""One pair of a Hermitian problem, by the Lanczos recurrence without reorthogonalisation.

Vectors are kept while they fit in the memory allowed. Those that do not are formed a second time,
by the same arithmetic, once their weights in the eigenvector are known.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack

from .._core.monitor import Monitor
from .._core.operator import Operator
from .._core.space import Space
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Found, Goal, Schedule

_BLOCK_BYTES = 2**23  # enough for NumPy to ask for huge pages, which are cheaper to touch


def lanczos(
    A: Operator, start: Array, space: Space, goal: Goal, monitor: Monitor, steps: int, room: int
) -> Found:
    """Take at most ``steps`` steps, keeping ``room`` vectors. A is self-adjoint in ``space``."""
    passes_at = passes_by_step(A, space, start.dtype)
    basis, T = _Vectors(start, room), _Tridiagonal(goal)
    norms = [space.norm(start)]  # the vectors stay unnormalised, which saves a pass

    def advance(j: int) -> tuple[float, float]:
        weight = norms[j] / norms[j - 1] if j else 0.0
        return passes_at(j).lanczos(norms[j], basis[j], weight, basis[max(j - 1, 0)], basis[j + 1])

    schedule = Schedule(7 if A.sparse and goal.random else 0)
    ritz, status = _Ritz(math.nan, np.ones(1), math.nan, math.nan, False), "maxiter"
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
            schedule.plan(step, ritz.residual, ritz.aim)
        monitor.record(ritz.value, ritz.residual)
        if done or A.space.stopped:
            status = "converged" if done else "stopped"
            break

    length = len(ritz.weights)
    weights = (ritz.weights / norms[:length]).astype(start.real.dtype)[None]
    X, passes, j = np.zeros((1, start.size), start.dtype), passes_at(step - 1), 0
    blocks = iter(basis.blocks)
    while j < length:
        if j > room:
            advance(j - 1)
        block = basis[j][None] if j > room else next(blocks)[: length - j]
        passes.combine(X, weights[:, j : j + len(block)], block)
        j += len(block)
    return Found(np.array([ritz.value]), X, np.ones(1), ritz.residual, status, T.norm)


class _Vectors:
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


@dataclass(frozen=True, eq=False)
class _Ritz:
    value: float
    weights: Array  # of the Lanczos vectors
    residual: float
    aim: float
    converged: bool


class _Tridiagonal:
    """``alpha`` is the diagonal; ``beta`` the off-diagonal and, last, the norm left over."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.alpha: list[float] = []
        self.beta: list[float] = []
        self.norm = 0.0
        self.side = -1 if goal.which == "SA" else 1  # the end of the spectrum that leads
        self.held: dict[int, _Ritz] = {}  # each end's best pair so far

    def append(self, alpha: float, beta: float) -> None:
        if not self.alpha:
            self.goal = self.goal.started(beta)
        self.alpha.append(alpha)
        self.beta.append(beta)
        self.norm = max(self.norm, math.hypot(alpha, beta))

    def wanted(self) -> tuple[_Ritz, bool]:
        """The best Ritz pair, and whether the run may stop. "LM" must settle both ends."""
        goal, alpha, beta = self.goal, np.array(self.alpha), np.array(self.beta)
        lead = self._outermost(alpha, beta, self.side)
        if goal.which != "LM":
            return lead, lead.converged
        bar = abs(lead.value) * (1 + goal.tie) ** self.side  # the positive end wins a tie
        growth = _growth(-self.side * alpha, beta, bar)
        if growth is not None and (not lead.converged or growth > goal.enough or not goal.random):
            return lead, lead.converged
        other = self._outermost(alpha, beta, -self.side)
        done = lead.converged and other.converged
        if -self.side * other.value > bar:
            self.side, lead = -self.side, other
        return lead, done

    def _outermost(self, alpha: Array, beta: Array, side: int) -> _Ritz:
        """A converged value gains spurious copies that spoil its vector, so that one is held."""
        value, old = _outer_value(alpha, beta[:-1], side), self.held.get(side)
        self.norm = max(self.norm, abs(value))
        noise = 50 * self.goal.eps * self.norm
        if old and abs(value - old.value) > old.aim + noise:
            old = None
        if old and old.converged:
            return old
        weights = _eigenvector(alpha, beta[:-1], value)
        aim = float(self.goal.aim(value, self.norm, abs(weights[0])))
        residual = float(beta[-1] * abs(weights[-1]))
        now = _Ritz(value, weights, residual, aim, residual <= aim)
        if not old or residual < old.residual:
            self.held[side] = now
        elif (  # near rounding level, and not bettered for a long while
            old.residual <= max(noise, 1e-12 * self.norm)
            and len(weights) > 1.3 * len(old.weights) + 10
        ):
            now = self.held[side] = replace(old, converged=True)
        return now


def _growth(alpha: Array, beta: Array, z: float) -> float | None:
    """log|p(z)|, or None if a Ritz value lies above z.

    The next Lanczos vector is p(A)·start, with p(z) = det(z − T)/Πβ.
    """
    pivots = z - alpha
    info = pivots[0] <= 0
    if len(alpha) > 1:
        pivots, _, info = lapack.dpttrf(pivots, beta[:-1])
    return None if info else float(np.log(pivots / beta).sum())


# LAPACK is called directly, because for a small T SciPy's wrapper costs more than the work.


def _outer_value(diagonal: Array, off: Array, side: int) -> float:
    if len(diagonal) == 1:
        return float(diagonal[0])
    i = len(diagonal) - 1 if side > 0 else 0
    found, values, _, _, info = lapack.dstebz(diagonal, off, 2, 0, 0, i + 1, i + 1, 0, "E")
    if info or found != 1:  # bisection cannot always part a cluster of copies
        values = eigh_tridiagonal(diagonal, off, True, "i", (i, i), lapack_driver="stemr")
    return float(values[0])


def _eigenvector(diagonal: Array, off: Array, value: float) -> Array:
    size = len(diagonal)
    if size == 1:
        return np.ones(1)
    blocks, ends = np.ones(size, np.int32), np.full(size, size, np.int32)
    return lapack.dstein(diagonal, off, [value], blocks, ends)[0][:, 0]
