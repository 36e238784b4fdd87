"""A measured eigenpair, and a set of them with its status."""

import math
from dataclasses import dataclass

from .._result import Array, Scalar

REJECTED = ("stagnated", "ill_conditioned")  # the search ended, but its answer failed the check


@dataclass(frozen=True, eq=False)
class Pair:
    """In the problem's rescaled units. The residual is fresh, and is that of this very vector."""

    value: Scalar
    vector: Array
    residual: float
    tolerance: float  # the residual that rtol asks for
    accurate_below: float  # the residual at which the eigenvalue is accurate, given its condition
    condition: float
    mass_length: float  # ‖Mx‖
    unit_mass: bool  # whether the vector has unit norm in M, and not unit 2-norm
    small: bool = False  # whether the value is so small that more precision could tell more of it
    zero: bool = False  # whether the value passes as zero to rounding, and not by its digits
    defective: bool = False  # known to have fewer eigenvectors than copies

    @property
    def shortfall(self) -> float:
        """The factor by which the residual has yet to fall."""
        limit = min(self.tolerance, self.accurate_below)
        if self.residual <= limit:
            return 1.0
        return self.residual / limit if limit > 0 else math.inf

    @property
    def status(self) -> str:
        """If the pair fails, the stricter of its two tests names the failure."""
        if not math.isfinite(self.residual + abs(self.value)):
            return "nonfinite"
        if self.residual > self.tolerance and self.tolerance <= self.accurate_below:
            return "stagnated"
        return "converged" if self.residual <= self.accurate_below else "ill_conditioned"


@dataclass(frozen=True)
class Answer:
    pairs: list[Pair]
    status: str
    self_adjoint: bool  # whether the operator that gave them was taken to be

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def shortfall(self) -> float:
        return max(pair.shortfall for pair in self.pairs)

    @property
    def passed(self) -> list[int]:
        """The indices of the pairs that pass their own tests."""
        return [i for i, pair in enumerate(self.pairs) if pair.status == "converged"]

    def is_better_than(self, earlier: "Answer") -> bool:
        if self.converged or earlier.converged:
            return self.converged
        return earlier.status == "abandoned" or self.shortfall < earlier.shortfall
