"""The tridiagonal matrix T of a Lanczos run: its best Ritz pairs, and when to trust them.

Without reorthogonalisation a converged value gains copies, each of which first drifts through
the spectrum with next to no share in the start. So a pair is held from the time that it converges,
and values without a share are passed over.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack

from .._result import Array
from .goal import RISK, Goal


@dataclass(frozen=True, eq=False)
class Ritz:
    value: float
    weights: Array  # of the Lanczos vectors
    residual: float
    aim: float
    converged: bool


class Tridiagonal:
    """``alpha`` is the diagonal; ``beta`` the off-diagonal and, last, the norm left over."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.alpha: list[float] = []
        self.beta: list[float] = []
        self.norm = 0.0
        self.side = -1 if goal.which == "SA" else 1
        self.held: dict[int, list[Ritz]] = {1: [], -1: []}
        self.reach = {1: goal.count, -1: goal.count}  # how many values to compute at each end
        self.crowded = False  # with copies, so that a deflated run would be cheaper

    def append(self, alpha: float, beta: float) -> None:
        if not self.alpha:
            self.goal = self.goal.started(beta)
        self.alpha.append(alpha)
        self.beta.append(beta)
        self.norm = self.goal.norm(max(self.norm, math.hypot(alpha, beta)))

    def wanted(self) -> tuple[list[Ritz], Ritz, bool]:
        """The Ritz pairs that win a place; the one to watch; and whether the run may stop."""
        goal, alpha, beta = self.goal, np.array(self.alpha), np.array(self.beta)
        both = goal.which == "LM"
        # Each place as (rank, pair); a known value has no pair. It keeps its place against a copy,
        # but a negative one yields to its positive twin.
        places: list[tuple[float, Ritz | None]] = [
            (self._rank(value.real) + goal.tie * abs(value) / 2, None) for value in goal.known
        ]
        places.sort(key=lambda place: -place[0])
        extremes: list[Ritz] = []  # of the ends that could hide a better value
        for side in (self.side, -self.side) if both else (self.side,):
            count = goal.count
            if len(places) >= count:
                bar = places[count - 1][0] / (1 + goal.tie if both and side > 0 else 1)
                growth = _growth(side * alpha, beta, bar)
                if growth is not None:
                    waiting = any(ritz and not ritz.converged for _, ritz in places[:count])
                    if extremes and (waiting or growth > goal.enough or not goal.random):
                        continue
                    if growth > goal.enough:
                        extremes.append(replace(self._end(alpha, beta, side, 1)[0], converged=True))
                        continue
                    count = 1
            end = self._end(alpha, beta, side, count)
            extremes.append(end[0])
            places += [
                (self._rank(r.value), r) for r in end if not both or (r.value >= 0) == (side > 0)
            ]
            places.sort(key=lambda place: -place[0])

        mine = [ritz for _, ritz in places[: goal.count] if ritz]
        if both and mine:
            self.side = 1 if mine[0].value >= 0 else -1
        waiting_for = [ritz for ritz in mine if not ritz.converged]
        watched = (waiting_for or mine or extremes)[-1]
        if self.crowded and len(waiting_for) < len(mine):
            return [ritz for ritz in mine if ritz.converged], watched, True
        return mine, watched, not waiting_for and all(ritz.converged for ritz in extremes)

    def _rank(self, value: float) -> float:
        if self.goal.which != "LM":
            return self.side * value
        return value * (1 + self.goal.tie) if value >= 0 else -value

    def _end(self, alpha: Array, beta: Array, side: int, count: int) -> list[Ritz]:
        """Up to ``count`` distinct pairs from one end of the spectrum, the outermost first."""
        while True:
            reach = 1 if count == 1 else min(self.reach[side], len(alpha))
            values = _outer_values(alpha, beta[:-1], side, reach)
            self.norm = max(self.norm, abs(values[0]))
            pairs = self._pairs(alpha, beta, side, values, count)
            if len(pairs) == count or reach == len(alpha):
                break
            if reach > 4 * count + 8:
                self.crowded = True
                break
            self.reach[side] = reach + 2 * (count - len(pairs))
        return pairs

    def _pairs(
        self, alpha: Array, beta: Array, side: int, values: list[float], count: int
    ) -> list[Ritz]:
        goal, held, noise = self.goal, self.held[side], 50 * self.goal.eps * self.norm
        faint = 10 * RISK / math.sqrt(goal.order) if any(old.converged for old in held) else 0.0
        pairs: list[Ritz] = []
        kept: list[Ritz] = []
        while values and len(pairs) < count:
            value = values[0]
            copies = [other for other in values if abs(other - value) <= noise]
            values = values[len(copies) :]
            near = (old for old in held if abs(value - old.value) <= old.aim + noise)
            old = min(near, key=lambda old: abs(value - old.value), default=None)
            if old in kept:
                continue
            if old and old.converged:
                now = old
            else:
                weights = _weights(alpha, beta[:-1], copies)
                share = abs(float(weights[0]))
                if pairs and share < faint:
                    continue
                aim, residual = (
                    goal.aim(value, self.norm, share),
                    float(beta[-1] * abs(weights[-1])),
                )
                now = Ritz(value, weights, residual, aim, residual <= aim)
                if not old or residual < old.residual:
                    old = now
                elif (  # near rounding level, and not bettered for a long while
                    old.residual <= max(noise, 1e-12 * self.norm)
                    and len(weights) > 1.3 * len(old.weights) + 10
                ):
                    now = old = replace(old, converged=True)
            pairs.append(now)
            kept.append(old)
        self.held[side] = kept
        return pairs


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


def _outer_values(diagonal: Array, off: Array, side: int, count: int) -> list[float]:
    size = len(diagonal)
    if size == 1:
        return diagonal.tolist()
    first = size - count if side > 0 else 0
    found, values, _, _, info = lapack.dstebz(
        diagonal, off, 2, 0, 0, first + 1, first + count, 0, "E"
    )
    if info or found != count:  # bisection cannot always part a cluster of copies
        span = (first, first + count - 1)
        values = eigh_tridiagonal(diagonal, off, True, "i", span, lapack_driver="stemr")
    return values[:count].tolist()[::-side]


def _weights(diagonal: Array, off: Array, copies: list[float]) -> Array:
    """An eigenvector of T. Of copies, the combination that has all their share in the start."""
    size = len(diagonal)
    if size == 1:
        return np.ones(1)
    blocks, ends = np.ones(size, np.int32), np.full(size, size, np.int32)
    vectors, _ = lapack.dstein(diagonal, off, sorted(copies), blocks, ends)
    if len(copies) == 1 or not vectors[0].any():
        return vectors[:, 0]
    return vectors @ (vectors[0] / np.linalg.norm(vectors[0]))
