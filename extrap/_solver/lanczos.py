"""One pair of a Hermitian problem, by the Lanczos recurrence without reorthogonalisation.

Vectors are kept while they fit in the memory allowed. Those that do not are formed a second time,
by the same arithmetic, once their weights in the eigenvector are known.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._core.dense import outer_pair
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Found, Goal
from .problem import Problem

_BLOCK_BYTES = 2**23  # enough for NumPy to ask for huge pages, which are cheaper to touch


class _Ritz(NamedTuple):
    value: float
    weights: Array  # of the Lanczos vectors
    residual: float
    aim: float
    converged: bool


class Lanczos:
    """The tridiagonal T has the diagonal ``alpha``. The vectors stay unnormalised, which saves a
    pass; ``beta`` holds their norms, which after the start's are the off-diagonal of T.
    """

    def __init__(self, problem: Problem, start: Array, goal: Goal, room: int) -> None:
        A, self.goal, self.room = problem.operator(start.dtype), goal, room
        self.passes_at = passes_by_step(A, problem.metric, start.dtype)
        self.cheap = A.sparse and goal.random
        self.kept, self.blocks = [start], [start[None]]
        self.spare: dict[int, Array] = defaultdict(lambda: np.empty_like(start))
        self.alpha: list[float] = []
        self.beta, self.norm = [problem.metric.norm(start)], 0.0
        self.side = -1 if goal.which == "SA" else 1  # the end of the spectrum that leads
        self.lead = _Ritz(math.nan, np.ones(1), math.nan, math.nan, False)
        self.held: dict[int, _Ritz] = {}  # each end's best pair so far

    def _vector(self, j: int) -> Array:
        """Vector 0 is the start, the next ``room`` are kept, and the rest share three places."""
        start = self.kept[0]
        if j > self.room:
            return self.spare[j % 3]
        if j == len(self.kept):
            rows = min(1 + _BLOCK_BYTES // start.nbytes, 256, self.room + 1 - j)
            self.blocks.append(np.empty((rows, start.size), start.dtype))
            self.kept.extend(self.blocks[-1])
        return self.kept[j]

    def _advance(self, j: int) -> tuple[float, float]:
        v, size, weight = self._vector, self.beta[j], self.beta[j] / self.beta[j - 1] if j else 0.0
        return self.passes_at(j).lanczos(size, v(j), weight, v(max(j - 1, 0)), v(j + 1))

    def extend(self) -> float:
        alpha, beta = self._advance(len(self.alpha))
        self.alpha.append(alpha)
        self.beta.append(beta)
        self.norm = max(self.norm, length := math.hypot(alpha, beta))
        self.needs_look = beta <= self.goal.tie * self.norm
        return length

    def patience(self, step: int, promised: float) -> float:
        wait = 7 + step // 5 if self.cheap else 1 + step // 128
        return max(min(wait, promised), wait // 8)

    def settled(self) -> bool:
        """Find the best Ritz pair, and say whether the run may stop. "LM" must settle both ends."""
        goal, alpha, beta = self.goal, np.array(self.alpha), np.array(self.beta[1:])
        self.lead = self._outermost(alpha, beta, self.side)
        done = self.lead.converged
        if goal.which == "LM":
            bar = abs(self.lead.value) * (1 + goal.tie) ** self.side  # the positive end wins a tie
            growth = _growth(-self.side * alpha, beta, bar)
            if growth is None or (done and goal.random and not growth > goal.enough):
                other = self._outermost(alpha, beta, -self.side)
                done = done and other.converged
                if -self.side * other.value > bar:
                    self.side, self.lead = -self.side, other
        self.laggard = self.lead.value, self.lead.residual, self.lead.aim
        return done

    def _outermost(self, alpha: Array, beta: Array, side: int) -> _Ritz:
        """A converged value gains spurious copies that spoil its vector, so that one is held."""
        (value, weights), old = outer_pair(alpha, beta[:-1], side), self.held.get(side)
        self.norm = max(self.norm, abs(value))
        noise = 50 * self.goal.eps * self.norm
        if old and abs(value - old.value) > old.aim + noise:
            old = None
        if old and old.converged:
            return old
        aim = float(self.goal.aim(value, self.norm, abs(weights[0])))
        residual = float(beta[-1] * abs(weights[-1]))
        now = _Ritz(value, weights, residual, aim, residual <= aim)
        if not old or residual < old.residual:
            self.held[side] = now
        elif (  # near rounding level, and not bettered for a long while
            old.residual <= max(noise, 1e-12 * self.norm)
            and len(weights) > 1.3 * len(old.weights) + 10
        ):
            now = self.held[side] = old._replace(converged=True)
        return now

    def found(self, status: str) -> Found:
        lead, start, length = self.lead, self.kept[0], len(self.lead.weights)
        weights = (lead.weights / self.beta[:length]).astype(start.real.dtype)[None]
        X, passes = np.zeros((1, start.size), start.dtype), self.passes_at(len(self.alpha) - 1)
        blocks, j = iter(self.blocks), 0
        while j < length:
            if j > self.room:
                self._advance(j - 1)
            block = self._vector(j)[None] if j > self.room else next(blocks)[: length - j]
            passes.combine(X, weights[:, j : j + len(block)], block)
            j += len(block)
        return Found(np.array([lead.value]), [*X], np.ones(1), self.norm, status, lead.residual)


def _growth(alpha: Array, beta: Array, z: float) -> float | None:
    """log|p(z)|, or None if a Ritz value lies above z.

    The next Lanczos vector is p(A)·start, with p(z) = det(z − T)/Πβ.
    """
    pivots, info = z - alpha, z <= alpha[0]
    if len(alpha) > 1:
        pivots, _, info = lapack.dpttrf(pivots, beta[:-1])
    return None if info else float(np.log(pivots / beta).sum())
