"""What a Krylov run is after, and what it hands back."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._result import Array, Scalar
from .problem import Problem
from .selection import Criterion, Selection
from .tolerances import (
    CONDITION_SAFETY,
    LARGE_COMPONENT,
    MARGIN_ONE_PAIR,
    TYPICAL_ROUNDING,
    Tolerances,
)
from .transform import Transform


@dataclass(frozen=True, eq=False)
class Goal:
    """Values and residuals here are those of the transform's operator."""

    transform: Transform
    criterion: Criterion
    count: int  # k
    tolerances: Tolerances
    random_start: bool = True  # if not, the start's components along the Ritz vectors tell nothing
    margin: float = MARGIN_ONE_PAIR  # the part of the tolerance that an estimate may use
    full_basis: bool = False  # whether the run is to keep all its vectors, and keep them orthogonal
    fixed_target: float | None = None  # a residual to reach instead of the tolerance
    tightening: float = 1.0  # a retry takes the rounding level to be this much lower
    locked_values: tuple[Scalar, ...] = ()  # found by earlier runs; they compete for the k places
    norm: float = 0.0  # the operator's, as those runs saw it
    maybe_repeated: tuple[Scalar, ...] = ()  # if any, only further copies of these can be missing

    @property
    def problem(self) -> Problem:
        return self.transform.problem

    @property
    def suits_lanczos(self) -> bool:
        """Whether it is one pair at an end of a real spectrum, which needs no orthogonal basis."""
        at_an_end = self.transform.self_adjoint and bool(self.criterion.ends)
        return at_an_end and self.count == 1 and not self.full_basis

    @cached_property
    def rounding_level(self) -> float:
        """The error that rounding is known to leave in λ."""
        return self.transform.rounding_level(self.norm) / self.tightening

    @cached_property
    def selection(self) -> Selection:
        tie = self.tolerances.tie
        return Selection(self.criterion, self.count, self.transform, tie, self.rounding_level)

    def target_residuals(
        self, thetas: Any, norm: float, components: Any = None, restarts: int = 0
    ) -> Any:
        """The estimated residuals to reach: with a margin, and never below rounding level.

        ``norm`` is the operator's, and ``components`` are the start's along the Ritz vectors.
        """
        if self.fixed_target is not None:
            return self.fixed_target + 0 * abs(thetas)
        tolerances, transform = self.tolerances, self.transform
        relative = tolerances.rtol * transform.residual_scales(thetas)
        at_zero = TYPICAL_ROUNDING * tolerances.residual_at_zero(tolerances.eps) * norm
        targets = self.margin * np.fmax(relative, at_zero)
        if components is not None and self.random_start:
            targets = targets / self._further_factors(components)
        rounding_of_the_run = tolerances.eps * norm * math.sqrt(1 + restarts)
        rounding_of_the_operator = transform.errors_in_theta(self.rounding_level, thetas)
        return np.fmax(targets, rounding_of_the_run + rounding_of_the_operator)

    def _further_factors(self, components: Any) -> Any:
        """How much further a pair must converge if a random start has a large component along it.

        Its value may be ill-conditioned; the factor for that leaves the verdict room for twice the
        condition number. Or its vector may hide a neighbour, as after a good hint.
        """
        tolerances = self.tolerances
        usual = 1 / math.sqrt(tolerances.order)
        conditions = components / usual
        for_condition = 2 * CONDITION_SAFETY * conditions * tolerances.rtol / tolerances.accuracy
        for_neighbour = np.fmin(components, 1) / (LARGE_COMPONENT * usual)
        return np.fmax(np.fmax(for_condition, for_neighbour), 1)


class Progress(NamedTuple):
    """Of the wanted Ritz pair that is furthest from converging."""

    value: Scalar
    residual: float
    target: float


@dataclass(frozen=True, eq=False)
class Found:
    """The wanted Ritz values, as the runs found them or as a retry locks them; and how the last
    run ended.

    ``vectors`` are their Ritz vectors; for several values of a non-Hermitian problem, Schur's.
    """

    values: Array
    vectors: list[Array]
    conditions: Array  # estimates of the values' condition numbers
    norm: float = 0.0  # a lower bound on the operator's
    status: str = "converged"
    residual: float = 0.0  # the estimate for the least converged pair

    def only(self, kept: list[int]) -> "Found":
        vectors = [self.vectors[i] for i in kept]
        return Found(self.values[kept], vectors, self.conditions[kept], self.norm)


NOTHING = Found(np.empty(0), [], np.empty(0))
