"""What a Krylov run is after, and what it hands back."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from .._result import Array, Scalar

# A random start has a component near 1/√n along each eigenvector: its "share". A share below RISK
# times that has a chance of about RISK, and only such an eigenvector can be missed.
RISK = 1e-4
ROUNDING = 20  # a residual of this many ε, times the size of A, is as small as can be expected
COPIES = 100  # Ritz values within this many ε·‖A‖ are copies, whose vectors only rounding sets


@dataclass(frozen=True)
class Goal:
    """Values and residuals are those of the iterated operator, unless they are called λ."""

    which: str  # "LM", "LA", "SA" or "SM"
    rtol: float
    eps: float  # of the operator's products
    order: int  # n
    count: int = 1
    known: tuple[Scalar, ...] = ()  # found before and locked; they compete for the places
    suspects: tuple[Scalar, ...] = ()  # if any, only further copies of these can be missing
    pole: Scalar | None = None  # the operator's values are 1/(λ − pole)
    offset: float = 0.0  # of the pole from the caller's sigma
    blur: float = 0.0  # the error that rounding is known to leave in λ
    random: bool = True  # whether the start is; if not, its shares tell nothing
    margin: float = 0.9  # the part of the tolerance that an estimate may use
    target: float | None = None  # a residual to reach instead of the tolerance

    @cached_property
    def accuracy(self) -> float:
        """The relative error that a converged eigenvalue may have: 1e-6 at rtol = 1e-10."""
        return max(self.rtol**0.6, 1e-6)

    @cached_property
    def tie(self) -> float:
        """Eigenvalues whose ranks differ by less than this, relatively, tie."""
        return max(self.rtol, 100 * self.eps)

    @cached_property
    def enough(self) -> float:
        """log|p(z)| that rules out an eigenvalue at z, whose share can be at most 1/|p(z)|."""
        return math.log(math.sqrt(self.order) / RISK)

    def aim(self, values: Any, norm: float, shares: Any = None, restarts: int = 0) -> Any:
        """The estimated residuals to reach: with a margin, and never below rounding level.

        Each restart adds to that level. A Ritz vector with a large share in a random start must go
        further: it is ill-conditioned, or hides a neighbour of ordinary share, as a good hint can.
        """
        sizes, blur = abs(values), self.blur
        if self.target is not None:
            return self.target + 0 * sizes
        if self.pole is not None:
            sizes, blur = sizes * np.fmin(abs(1 + self.pole * values), 1), blur * sizes * sizes
        rounding = min(self.rtol, ROUNDING * self.eps) * norm / 4
        aims = self.margin * np.fmax(self.rtol * sizes, rounding)
        if shares is not None and self.random:
            excess = np.fmax(np.fmin(shares, 1) / 10, shares * 20 * self.rtol / self.accuracy)
            aims = aims / np.fmax(excess * math.sqrt(self.order), 1)
        return np.fmax(aims, self.eps * norm * math.sqrt(1 + restarts) + blur)

    def place(self, values: Any) -> Any:
        """Where ``which`` is judged: at λ, or with a shift at λ − σ."""
        return values if self.pole is None else 1 / values + self.offset

    def slack(self, places: Any) -> Any:
        """How far from each place another one may lie, and still tie with it."""
        return self.tie * abs(places) + ROUNDING * self.blur

    def rank(self, values: Array) -> Array:
        z = self.place(values)
        return (np.abs(z) if self.which[1] == "M" else z.real) * (1 if self.which[0] == "L" else -1)

    def edge(self, values: Array, bar: float) -> Array:
        """For each value, the nearest point whose rank is ``bar``."""
        z = self.place(values + 0j)
        if self.which[1] == "M":
            z = abs(bar) * np.exp(1j * np.angle(z))
        else:
            z = z - z.real + (bar if self.which == "LA" else -bar)
        return z if self.pole is None else 1 / (z - self.offset)

    def best(self, values: Array, real: bool, ordered: bool = True) -> list[int]:
        """The indices of the best values. Ties go to the larger real part, then imaginary part.

        A ``real`` problem's conjugates stay together, and among equals the earlier one wins.
        Unless they must be ``ordered``, only the ties for the last places are broken.
        """
        z, ranks = self.place(values), np.fmax(self.rank(values), -np.inf)
        left, ranks = (-ranks).argsort(kind="stable").tolist(), ranks.tolist()
        places, ties, chosen = z.tolist(), self.slack(z).tolist(), list[int]()
        for i in () if ordered else range(min(self.count, len(left)) - 1, 0, -1):
            if ranks[left[i]] < ranks[left[i - 1]] - ties[left[i - 1]]:
                chosen, left = left[:i], left[i:]
                break
        while left and len(chosen) < self.count:
            tie = ties[left[0]]
            least = ranks[left[0]] - tie
            tied = list(takewhile(lambda i: ranks[i] >= least, left)) or left[:1]  # noqa: B023
            if len(tied) > 1:
                twin = places[chosen[-1]].conjugate() if real and chosen else math.nan
                if twin.imag < -tie:
                    tied = [i for i in tied if abs(places[i] - twin) <= tie] or tied
                for part in ("real", "imag"):
                    top = max(getattr(places[i], part) for i in tied)
                    slack = 0.0 if real and part == "imag" and self.count == 1 else tie
                    tied = [i for i in tied if not getattr(places[i], part) < top - slack]
            for i in sorted(tied)[: 1 if abs(places[tied[0]].imag) > tie else None]:
                chosen.append(i)
                left.remove(i)
        return chosen[: self.count]


def copies(values: Array, radii: Any) -> list[Array]:
    """The indices of each group of two or more values that lie within a radius of its first."""
    free, groups = np.ones(len(values), bool), []
    near = (np.abs(values[:, None] - values) <= radii).T
    for i in np.flatnonzero(near.sum(axis=1) > 1):
        if free[i] and len(group := np.flatnonzero(near[i] & free)) > 1:
            free[group] = False
            groups.append(group)
    return groups


@dataclass(frozen=True, eq=False)
class Found:
    """Ritz values that won a place, before any check; and how the last run ended.

    ``vectors`` are their Ritz vectors; for several values of a non-Hermitian problem, Schur's.
    """

    values: Array
    vectors: list[Array]
    conditions: Array  # estimates of the values' condition numbers
    norm: float = 0.0  # a lower bound on the operator's
    status: str = "converged"
    residual: float = 0.0  # the estimate for the value that had furthest to go

    def only(self, kept: list[int]) -> "Found":
        vectors = [self.vectors[i] for i in kept]
        return Found(self.values[kept], vectors, self.conditions[kept], self.norm)
