"""What a Krylov run is after, and how often it looks whether it has got there."""

import math
from dataclasses import dataclass

from ._result import Scalar


@dataclass(frozen=True)
class Goal:
    which: str
    rtol: float
    eps: float

    def tolerance(self, size: float, norm: float) -> float:
        """The residual to meet for an eigenvalue of magnitude ``size``.

        Next to zero no relative accuracy can be had, so rounding level in ``norm`` suffices.
        """
        return max(self.rtol * size, min(self.rtol, 100 * self.eps) * norm)

    def aim(self, value: Scalar, norm: float) -> float:
        """The same for an estimated residual: with a margin, and never out of reach."""
        return max(0.9 * self.tolerance(abs(value), norm / 4), self.eps * norm)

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
