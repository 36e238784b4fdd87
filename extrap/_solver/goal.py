"""What a Krylov run is after, what it hands back, and how often it looks whether it is there."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._result import Array, Scalar

# A random start gives each eigenvector a share near 1/√n. It gives one less than RISK times that
# with a chance of about RISK, and only such an eigenvector can be missed.
RISK = 1e-4


@dataclass(frozen=True)
class Goal:
    """All values here are the iterated operator's."""

    which: str  # "LM", "LA", "SA" or "SM"
    rtol: float
    eps: float
    order: int  # n
    count: int = 1
    known: tuple[Scalar, ...] = ()  # found before and deflated; they compete for the places
    shift: Scalar | None = None  # the operator's values are 1/(λ − shift)
    offset: float = 0.0  # of the shift from the point that "SM" measures from
    random: bool = True  # whether the start is; if not, its shares tell nothing
    margin: float = 0.9  # the part of the tolerance that an estimate may use
    shrink: float | None = None  # instead of a tolerance: cut the start's residual by this factor
    target: float | None = None  # the residual that this comes to

    @property
    def rounding(self) -> float:
        """Next to λ = 0 no relative residual can be had, and this much of A's size suffices."""
        return min(self.rtol, 20 * self.eps)

    @property
    def accuracy(self) -> float:
        """The relative error that a converged eigenvalue may have: 1e-6 at rtol = 1e-10."""
        return max(self.rtol**0.6, 1e-6)

    @property
    def tie(self) -> float:
        """Eigenvalues whose ranks differ by less than this, relatively, tie."""
        return max(self.rtol, 100 * self.eps)

    @property
    def enough(self) -> float:
        """log|p(z)| that rules out an eigenvalue at z, if p(A)·start is a unit vector.

        Its left eigenvector could have at most the share 1/|p(z)| in the start.
        """
        return math.log(math.sqrt(self.order) / RISK)

    def norm(self, seen: float) -> float:
        """The norm to judge rounding by. What deflation leaves of low rank is all rounding."""
        whole = max(map(abs, self.known)) if self.known and self.shift is None else 0.0
        return whole if seen < 10 * self.eps * whole else seen

    def started(self, residual: float) -> "Goal":
        return self if self.shrink is None else replace(self, target=self.shrink * residual)

    def aim(self, value: Scalar, norm: float, share: float = 0.0) -> float:
        """The estimated residual to reach: with a margin, and never below rounding level.

        A Ritz vector with a large ``share`` in a random start has to go further. It is either
        ill-conditioned, or it hides a neighbour of ordinary share, as a good hint can.
        """
        if self.target is not None:
            return self.target
        size = abs(value) * (1 if self.shift is None else min(abs(1 + self.shift * value), 1))
        target = self.margin * max(self.rtol * size, self.rounding * norm / 4)
        if share and self.random:
            excess = max(min(share, 1) / 10, share * 20 * self.rtol / self.accuracy)
            target /= max(excess * math.sqrt(self.order), 1)
        return max(target, self.eps * norm)

    def place(self, values: Any) -> Any:
        """Where ``which`` is judged: at λ, or with a shift at λ − σ."""
        return values if self.shift is None else 1 / values + self.offset

    def rank(self, values: Array) -> Array:
        z = self.place(values)
        size = np.abs(z) if self.which[1] == "M" else z.real
        return size if self.which[0] == "L" else -size

    def edge(self, values: Array, bar: float) -> Array:
        """For each value, the nearest point whose rank is ``bar``."""
        z = self.place(values + 0j)
        if self.which[1] == "M":
            z = abs(bar) * np.exp(1j * np.angle(z))
        else:
            z = z - z.real + (bar if self.which == "LA" else -bar)
        return z if self.shift is None else 1 / (z - self.offset)

    def best(self, values: Array, real: bool) -> list[int]:
        """The places of the best values. Ties go to the larger real part, then imaginary part.

        A ``real`` problem's conjugates stay together, and among equals the earlier one wins.
        """
        places, ranks = self.place(values).tolist(), np.fmax(self.rank(values), -np.inf)
        left, ranks = (-ranks).argsort(kind="stable").tolist(), ranks.tolist()
        chosen: list[int] = []
        while left and len(chosen) < self.count:
            tie = self.tie * abs(places[left[0]])
            tied = [i for i in left if ranks[i] >= ranks[left[0]] - tie] or left[:1]
            if len(tied) > 1:
                twin = places[chosen[-1]].conjugate() if real and chosen else math.nan
                if twin.imag < -tie:
                    tied = [i for i in tied if abs(places[i] - twin) <= tie] or tied
                for part in ("real", "imag"):
                    top = max(getattr(places[i], part) for i in tied)
                    slack = 0.0 if real and part == "imag" and not self.known else tie
                    tied = [i for i in tied if not getattr(places[i], part) < top - slack]
            chosen.append(min(tied))
            left.remove(chosen[-1])
        return chosen


@dataclass(frozen=True, eq=False)
class Found:
    """A run's last word, before any check: those of its Ritz values that won a place.

    With one place to fill, ``vectors`` holds the Ritz vector. With more, its rows span the Ritz
    vectors. ``norm`` bounds the operator's from below.
    """

    values: Array
    vectors: Array
    conditions: Array  # estimates of the values' condition numbers
    residual: float
    status: str
    norm: float


class Schedule:
    """Spaces out the small eigenproblems, which can cost more than a sparse product does."""

    def __init__(self, patience: int) -> None:
        """``patience`` is the first wait in steps; 0 suits products that may be dear."""
        self.patience = patience
        self.due = 1
        self.last = (0, 0.0)

    def plan(self, step: int, residual: float, aim: float) -> None:
        wait = self.patience + step // 5 if self.patience else 1 + step // 128
        before, previous = self.last
        if 0 < aim < residual < previous:  # do not overshoot where the present rate leads
            rate = math.log(previous / residual) / (step - before)
            wait = min(wait, math.ceil(0.9 * math.log(residual / aim) / max(rate, 1e-9)))
        self.due, self.last = step + max(wait, 1), (step, residual)
