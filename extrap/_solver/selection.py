"""Which values are wanted, in what order, and who wins a tie.

A new ``which`` is a `Criterion`, entered in `WHICH`. The command lists its choices too, in
__main__.py, and _command/compare.py translates them for SciPy.
"""

import math
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Protocol

import numpy as np

from .._result import Array, Scalar
from .tolerances import ROUNDING
from .transform import Transform


class Criterion(Protocol):
    """An order on the complex plane. The solver relies on these properties.

    - The rank changes no faster than z does, so that a small error in z is a small one in rank.
    - It has no local maximum but its best value. So a better eigenvalue than those found lies
      beyond the curve that `nearest_with_rank` traces, which is where the runs look for one.
    - Of two conjugates, the one with positive imaginary part ranks no lower, since that is the one
      which a real problem returns. Their ranks need not be equal.
    """

    @property
    def ends(self) -> tuple[int, ...]:
        """The ends of a real spectrum at which the best value can lie: 1 is the upper one and −1
        the lower. Empty if it can lie inside.
        """

    def rank(self, z: Array) -> Array:
        """The higher the better."""

    def nearest_with_rank(self, z: Array, rank: float) -> Array:
        """For each z, the nearest point that has this rank."""


@dataclass(frozen=True)
class Magnitude:
    sign: int

    @property
    def ends(self) -> tuple[int, ...]:
        return (1, -1) if self.sign > 0 else ()

    def rank(self, z: Array) -> Array:
        return np.abs(z) * self.sign

    def nearest_with_rank(self, z: Array, rank: float) -> Array:
        return abs(rank) * np.exp(1j * np.angle(z))


@dataclass(frozen=True)
class RealPart:
    sign: int

    @property
    def ends(self) -> tuple[int, ...]:
        return (self.sign,)

    def rank(self, z: Array) -> Array:
        return z.real * self.sign

    def nearest_with_rank(self, z: Array, rank: float) -> Array:
        return z - z.real + rank * self.sign


LARGEST: Criterion = Magnitude(1)
NEAREST: Criterion = Magnitude(-1)  # to σ, or without one to 0
RIGHTMOST: Criterion = RealPart(1)
LEFTMOST: Criterion = RealPart(-1)
WHICH = {
    "LM": LARGEST,
    "LA": RIGHTMOST,
    "SA": LEFTMOST,
    "SM": NEAREST,
    "LR": RIGHTMOST,
    "SR": LEFTMOST,
}


def name_of(criterion: Criterion) -> str:
    """Its first name in `WHICH`."""
    return next(name for name, other in WHICH.items() if other == criterion)


@dataclass(frozen=True, eq=False)
class Selection:
    """Applies a criterion to values θ of a transform's operator."""

    criterion: Criterion
    count: int
    transform: Transform
    tie: float  # relative
    rounding_level: float  # of λ

    def rank(self, thetas: Array) -> Array:
        return self.criterion.rank(self.transform.positions(thetas))

    def tie_widths(self, positions: Any) -> Any:
        """How far from each position another one may lie, and still tie with it."""
        return self.tie * abs(positions) + ROUNDING * self.rounding_level

    def nearest_with_rank(self, thetas: Array, rank: float) -> Array:
        """For each θ, the nearest one on the boundary of the region where ranks exceed this one."""
        positions = self.transform.positions(thetas + 0j)
        return self.transform.thetas_at(self.criterion.nearest_with_rank(positions, rank))

    def best(self, thetas: Array, real: bool, ordered: bool = True) -> list[int]:
        """The indices of the best values. Ties go to the larger real part, then imaginary part.

        A ``real`` problem's conjugates stay together, and among equals the earlier one wins.
        Unless they must be ``ordered``, only the ties for the last places are broken.
        """
        z = self.transform.positions(thetas)
        rank_array = np.fmax(self.criterion.rank(z), -np.inf)  # NaN comes last
        left = (-rank_array).argsort(kind="stable").tolist()
        ranks = rank_array.tolist()
        positions = z.tolist()
        widths = self.tie_widths(z).tolist()

        clear = 0 if ordered else self._clear_of_the_last_place(left, ranks, widths)
        chosen = left[:clear]
        left = left[clear:]
        while left and len(chosen) < self.count:
            width = widths[left[0]]
            tied = _leading(left, ranks, ranks[left[0]] - width)
            if len(tied) > 1:
                partner = positions[chosen[-1]].conjugate() if real and chosen else math.nan
                tied = self._break_tie(tied, positions, width, partner, real)
            if abs(positions[tied[0]].imag) > width:  # its conjugate may be due before its copies
                tied = [min(tied)]
            for i in sorted(tied):
                chosen.append(i)
                left.remove(i)
        return chosen[: self.count]

    def _clear_of_the_last_place(self, order: list[int], ranks: list, widths: list) -> int:
        """How many of the leading values are chosen however the ties are broken."""
        for i in range(min(self.count, len(order)) - 1, 0, -1):
            if ranks[order[i]] < ranks[order[i - 1]] - widths[order[i - 1]]:
                return i
        return 0

    def _break_tie(
        self, tied: list[int], positions: list, width: float, partner: Scalar, real: bool
    ) -> list[int]:
        """The copies of the value that comes next. ``partner`` is the last one's conjugate."""
        if partner.imag < -width:
            tied = [i for i in tied if abs(positions[i] - partner) <= width] or tied
        rightmost = max(positions[i].real for i in tied)
        tied = [i for i in tied if not positions[i].real < rightmost - width]
        highest = max(positions[i].imag for i in tied)
        if real and self.count == 1:
            width = 0.0  # the upper one of a conjugate pair, however close they are
        return [i for i in tied if not positions[i].imag < highest - width]


def _leading(order: list[int], ranks: list[float], least: float) -> list[int]:
    return list(takewhile(lambda i: ranks[i] >= least, order)) or order[:1]


def clusters(values: Array, radii: Any) -> list[Array]:
    """The indices of each group of two or more values that lie within a radius of its first."""
    near = (np.abs(values[:, None] - values) <= radii).T
    free = np.ones(len(values), bool)
    groups = []
    for i in np.flatnonzero(near.sum(axis=1) > 1):
        if free[i] and len(group := np.flatnonzero(near[i] & free)) > 1:
            free[group] = False
            groups.append(group)
    return groups
