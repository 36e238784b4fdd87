"""What a Krylov run is after, and how often it looks whether it has got there."""

import math
from dataclasses import dataclass

from .._result import Scalar


@dataclass(frozen=True)
class Goal:
    which: str
    rtol: float
    eps: float
    order: int = 1  # n, if the start is random, so that each eigenvector has a share near 1/√n
    margin: float = 0.9  # the share of the tolerance that an estimate may use

    @property
    def rounding(self) -> float:
        """Next to λ = 0 no relative accuracy can be had, and this much of A's size suffices."""
        return min(self.rtol, 20 * self.eps)

    def aim(self, value: Scalar, norm: float, share: float = 0.0) -> float:
        """The estimated residual to reach: with a margin, and never below rounding level.

        A Ritz vector that makes up a large ``share`` of the start (a hint, or a vast eigenspace)
        hides a neighbour of ordinary share behind a small residual. It has to go further.
        """
        target = self.margin * max(self.rtol * abs(value), self.rounding * norm / 4)
        return max(target / max(share * math.sqrt(self.order) / 10, 1), self.eps * norm)

    @property
    def tie(self) -> float:
        """Eigenvalues whose ranks differ by less than this, relatively, tie."""
        return max(self.rtol, 100 * self.eps)


class Schedule:
    """Spaces out the small eigenproblems, which can cost more than a sparse product does."""

    def __init__(self, cheap_products: bool, patience: int) -> None:
        self.cheap, self.patience = cheap_products, patience
        self.due = 1
        self.last = (0, 0.0)

    def plan(self, step: int, residual: float, aim: float) -> None:
        wait = self.patience + step // 5 if self.cheap else 1 + step // 128
        before, previous = self.last
        if 0 < aim < residual < previous:  # do not overshoot where the present rate leads
            rate = math.log(previous / residual) / (step - before)
            wait = min(wait, math.ceil(0.9 * math.log(residual / aim) / max(rate, 1e-9)))
        self.due, self.last = step + max(wait, 1), (step, residual)
