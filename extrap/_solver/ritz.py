"""The tridiagonal matrix T of a Lanczos run: its extreme Ritz pairs, and when to trust one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack

from .._result import Array
from .goal import Goal

# Roughly the chance that a random start hides a larger eigenvalue at the spectrum's other end.
_RISK = 1e-4


@dataclass(frozen=True, eq=False)
class Ritz:
    value: float
    weights: Array  # of the Lanczos vectors
    residual: float
    converged: bool


class Tridiagonal:
    """``alpha`` is the diagonal; ``beta`` the off-diagonal and, last, the norm left over."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.alpha: list[float] = []
        self.beta: list[float] = []
        self.norm = 0.0
        self.side = -1 if goal.which == "SA" else 1
        self.best: dict[int, Ritz] = {}

    def append(self, alpha: float, beta: float) -> None:
        self.alpha.append(alpha)
        self.beta.append(beta)
        self.norm = max(self.norm, math.hypot(alpha, beta))

    def wanted(self) -> tuple[Ritz, bool]:
        """The Ritz pair asked for, and whether the run may stop with it."""
        alpha, beta = np.array(self.alpha), np.array(self.beta)
        lead = self._end(alpha, beta, self.side)
        if self.goal.which != "LM":
            return lead, lead.converged
        growth = self._growth(alpha, beta, lead)
        enough = math.log(math.sqrt(self.goal.order) / _RISK)
        if growth is not None and (growth > enough or not lead.converged):
            return lead, lead.converged
        rival = self._end(alpha, beta, -self.side)
        top, bottom = (lead, rival) if self.side > 0 else (rival, lead)
        self.side = 1 if top.value * (1 + self.goal.tie) >= -bottom.value else -1
        return top if self.side > 0 else bottom, top.converged and bottom.converged

    def _end(self, alpha: Array, beta: Array, side: int) -> Ritz:
        value, weights = _extreme_pair(alpha, beta[:-1], side)
        self.norm = max(self.norm, abs(value))
        aim = self.goal.aim(value, self.norm, abs(weights[0]))
        residual = float(beta[-1] * abs(weights[-1]))
        now = Ritz(value, weights, residual, residual <= aim)
        # Without reorthogonalisation a converged value later gains copies, which spoil its
        # weights. So the best pair stands, unless the value itself moves on, once it has
        # converged, or has got near rounding level and not been bettered for a long while.
        best, noise = self.best.get(side), 50 * self.goal.eps * self.norm
        if best and abs(value - best.value) <= aim + noise:
            if best.converged:
                return best
            if residual >= best.residual:
                near_rounding = best.residual <= max(noise, 1e-12 * self.norm)
                stalled = near_rounding and len(weights) > 1.3 * len(best.weights) + 10
                return replace(best, converged=True) if stalled else now
        self.best[side] = now
        return now

    def _growth(self, alpha: Array, beta: Array, lead: Ritz) -> float | None:
        """log|p(z)| at the mirror image z of the lead; None if a Ritz value lies beyond z.

        The next Lanczos vector is p(A)·start with p(z) = det(z − T)/Πβ, and it has unit norm.
        So an eigenvector beyond z has at most the share 1/|p(z)| in the start, whereas a random
        start gives each about 1/√n.
        """
        diagonal = self.side * alpha + abs(lead.value) * (1 + self.goal.tie) ** self.side
        pivots, info = diagonal, diagonal[0] <= 0
        if len(alpha) > 1:
            pivots, _, info = lapack.dpttrf(diagonal, beta[:-1])
        return None if info else float(np.log(pivots / beta).sum())


def _extreme_pair(diagonal: Array, off: Array, side: int) -> tuple[float, Array]:
    """LAPACK is called directly, because for small T SciPy's wrapper costs more than the work."""
    if len(diagonal) == 1:
        return float(diagonal[0]), np.ones(1)
    index = len(diagonal) if side > 0 else 1
    found, values, blocks, splits, info = lapack.dstebz(
        diagonal, off, 2, 0, 0, index, index, 0, "B"
    )
    if info == 0 and found == 1:
        vectors, info = lapack.dstein(diagonal, off, values[:1], blocks, splits)
    if info or found != 1:  # bisection cannot always part a cluster of copies
        values, vectors = eigh_tridiagonal(
            diagonal, off, select="i", select_range=(index - 1, index - 1), lapack_driver="stemr"
        )
    return float(values[0]), vectors[:, 0]
