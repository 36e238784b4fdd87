"""The spectral transformation: the operator that the Krylov methods iterate on, in place of A, M.

=============  ===============  ==============  ===============
class          operator         its values θ    ARPACK's mode
=============  ===============  ==============  ===============
`Standard`     A                λ               1
`Generalized`  M⁻¹A             λ               2
`ShiftInvert`  (A − σM)⁻¹M      1/(λ − σ)       3
=============  ===============  ==============  ===============

A transform never changes. To move the shift or change the inner product is to make a new one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._core.operator import Operator
from .._core.space import Space, dot, double, epsilon
from .._result import Array, Scalar
from .accurate import GAIN, refined
from .factorise import Map, factorised_mass, factorised_shifted
from .iterative import IterativeSolver
from .problem import Problem, by_parts
from .scaling import balancing, sizes_of_unknowns
from .tolerances import (
    CHANCE,
    COPIES,
    MASS_CANCELS,
    ROUNDING,
    SHIFT_CLEARANCE,
    TYPICAL_ROUNDING,
)

_TINY = 1e-300  # stands for the distance 0, which has no reciprocal

RandomVector = Callable[["Transform"], Array]


class IndefiniteMass(Exception):
    """M is indefinite, or so nearly singular that xᴴMx is lost in rounding: Lanczos cannot run."""


class WeightedSpace(Space):
    """The inner product xᴴWy. With W = M, both M⁻¹A and (A − σM)⁻¹M are self-adjoint."""

    def __init__(self, W: Map, may_be_singular: bool = False) -> None:
        super().__init__()
        self.W = W
        self.may_be_singular = may_be_singular

    def weighted(self, x: Array) -> Array:
        return self.W(x)

    def length(self, x: Array, weighted: Array) -> float:
        square = dot(x, weighted).real
        terms = dot(abs(x), abs(weighted)).real if self.may_be_singular else 0.0
        if square <= epsilon(x.dtype) ** MASS_CANCELS * terms and x.any():
            raise IndefiniteMass
        return math.sqrt(square)

    def norm(self, x: Array) -> float:
        return self.length(x, self.weighted(x))


class Estimate(NamedTuple):
    value: Scalar
    rounding: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Transform:
    """What the rest of the solver may ask of a transform. The defaults are those for θ = λ.

    By itself this class has no operator. That is enough to judge pairs that were found without one.
    """

    problem: Problem
    self_adjoint: bool  # whether the operator is, in ``inner_product``
    scales: Array | None = None  # the natural size of each unknown, if they differ widely
    solve: Map | None = None  # with the matrix that the operator inverts, if there is one

    # Whether the operator's image of a vector is a better eigenvector than the vector itself.
    purifies: ClassVar[bool] = False

    def apply(self, x: Array) -> Array:
        """The operator's product with a vector, or with each row of a matrix."""
        raise NotImplementedError

    def operator(self, dtype: np.dtype) -> Operator:
        """The operator, for vectors of this type."""
        A = self.problem.A
        return Operator("A", A.size, dtype, A.space, function=self.apply)

    def _solved(self, b: Array) -> Array:
        dtype, solve = self.problem.dtype, self.solve
        assert solve is not None
        return by_parts(lambda b: solve(b.astype(dtype, copy=False)), dtype, b)

    @property
    def failed(self) -> bool:
        """Whether an iterative solve has failed."""
        return isinstance(self.solve, IterativeSolver) and self.solve.failed

    # The inner product.

    @cached_property
    def inner_product(self) -> Space:
        problem = self.problem
        if self.self_adjoint and problem.M is not None:
            return WeightedSpace(problem.mass, may_be_singular=problem.sigma is not None)
        if (scales := self.scales) is not None:
            return WeightedSpace(lambda x: x / scales / scales)
        return problem.space

    @property
    def unseen(self) -> Array | None:
        """Marks the unknowns that the inner product ignores, where errors would grow unnoticed."""
        return self.problem.massless if self.self_adjoint else None

    def scaled(self, x: Array) -> Array:
        """A vector whose entries are alike, with each brought to its unknown's natural size."""
        return x if self.scales is None else x * self.scales

    def unscaled(self, x: Array) -> Array:
        return x if self.scales is None else x / self.scales

    @property
    def start(self) -> Array:
        start = self.problem.start
        return start if self.problem.trusted else self.scaled(start).astype(start.dtype, copy=False)

    def evened(self, start: Array) -> Array:
        """A random start that has no tiny components in the inner product of M either."""
        masses = self.problem.uneven_masses if self.self_adjoint else None
        return start if masses is None else (start / np.sqrt(masses)).astype(start.dtype)

    def not_self_adjoint(self) -> Self:
        """The same operator, in the ordinary inner product."""
        return replace(self, self_adjoint=False)

    def not_hermitian(self) -> Self:
        """The same again, where A or M has proved not to be Hermitian."""
        return replace(self.not_self_adjoint(), problem=replace(self.problem, hermitian=False))

    def equilibrated(self) -> Self:
        """A non-Hermitian pencil's values are less sensitive with each unknown in its own unit."""
        problem = self.problem
        if self.self_adjoint or problem.M is None or not problem.has_matrices:
            return self
        if self.scales is not None:
            return self
        scales = sizes_of_unknowns(problem.A.matrix, problem.M.matrix, abs(problem.sigma or 0))
        return replace(self, scales=scales)

    def rebalanced(self) -> Self | None:
        """With the units that the operator's own products call for; None if those gain little."""
        present = self.scaled(np.ones(self.problem.A.size))
        scales = balancing(self.apply, present, self.problem.dtype)
        return None if scales is None else replace(self, scales=scales)

    def clear_of_eigenvalues(self, random: RandomVector) -> Self:
        """With a shift that is not on an eigenvalue."""
        return self

    # From θ to λ and back.

    def eigenvalue(self, theta: Scalar, residual: float) -> tuple[Scalar, float]:
        """A Ritz value and its residual as the caller would see them, for the history."""
        return theta * self.problem.unit, residual * self.problem.unit

    def thetas(self, eigenvalues: Array) -> Array:
        return eigenvalues

    def positions(self, thetas: Any) -> Any:
        """The points at which ``which`` is judged: λ, or λ − σ if there is a σ."""
        return thetas - self.problem.sigma if self.problem.sigma else thetas

    def thetas_at(self, positions: Array) -> Array:
        return positions + self.problem.sigma if self.problem.sigma else positions

    def estimate(self, theta: Scalar) -> Estimate | None:
        """λ from θ, if that can be more accurate than a fit to A·x and M·x."""
        return None

    # How errors pass between them.

    def residual_scales(self, thetas: Any) -> Any:
        """The operator's residuals that amount to a relative residual of 1 in A and M."""
        return abs(thetas)

    def errors_in_theta(self, error: float, thetas: Any) -> Any:
        """What this error in λ amounts to at each θ."""
        return error

    def conditions(self, thetas: Array, conditions: Array, noise: float) -> Array:
        """The condition numbers of λ from those of θ. Products err by ``noise``."""
        return conditions

    def error(self, value: Scalar, x: Array, rounding: float) -> float:
        """The error of a well-conditioned λ, if the operator can tell it better than a residual.

        ``rounding`` is the error that an ordinary product with A leaves in λ.
        """
        return math.inf

    def rounding_level(self, norm: float) -> float:
        """The error that rounding leaves in λ, beyond what a run can tell from its own products.

        A deflated operator is smaller, but its products still round at the scale of the whole.
        """
        return TYPICAL_ROUNDING * epsilon(self.problem.dtype) * norm

    def largest_eigenvalue(self, norm: float) -> float:
        """The largest |λ| that spreads its rounding errors to the rest, from the norm."""
        return norm


@dataclass(frozen=True, eq=False, kw_only=True)
class Standard(Transform):
    def apply(self, x: Array) -> Array:
        return self.problem.stiffness(x)

    def operator(self, dtype: np.dtype) -> Operator:
        A = self.problem.A  # a sparse matrix itself can go to the compiled kernels
        return A if dtype.kind == A.dtype.kind else super().operator(dtype)


@dataclass(frozen=True, eq=False, kw_only=True)
class Generalized(Transform):
    def apply(self, x: Array) -> Array:
        return self._solved(self.problem.stiffness(x))

    def error(self, value: Scalar, x: Array, rounding: float) -> float:
        """A definite pencil's bound is the residual in the norm of M⁻¹, whatever the units are."""
        problem = self.problem
        if not (self.self_adjoint and problem.has_matrices):
            return math.inf
        Mx = problem.mass(x)
        residual = problem.accurate_stiffness(x) - value * Mx
        return math.sqrt(abs(np.divide(dot(residual, self._solved(residual)), dot(x, Mx))))


@dataclass(frozen=True, eq=False, kw_only=True)
class ShiftInvert(Transform):
    """The values nearest the shift become the largest (Ericsson & Ruhe, Math. Comp. 35, 1980).

    The shift that is factorised may lie a little beside the caller's σ. The values are still ranked
    by their distance from σ.
    """

    shift: Scalar
    many_solves: bool  # whether it pays to prepare quicker ones
    solve_rounding: float = 0.0  # the error that a solve leaves in the λ nearest the shift

    purifies: ClassVar[bool] = True  # a solve clears the errors that A − σM would amplify

    def apply(self, x: Array) -> Array:
        problem = self.problem
        image = self._solved(problem.mass(x))
        if not isinstance(self.solve, IterativeSolver) or self.solve.direct:
            problem.A.counter.products += x.size // problem.A.size  # others count their products
        return image

    def moved(self, distance: float) -> Self:
        """With the shift this far from σ, and factorised anew.

        It moves away from the bulk of the spectrum. So if σ lies at one end, the shift lies
        outside, and the values nearest σ are still those nearest the shift.
        """
        problem = self.problem
        x = problem.space.fresh(problem.A.size, seed=1).astype(problem.dtype)
        Mx = problem.mass(x)
        bulk_is_above = problem.space.dot(Mx, problem.stiffness(x) - problem.sigma * Mx).real > 0
        offset = -distance if bulk_is_above else distance
        shift, solve = _shifted_solver(problem, offset, self.self_adjoint, self.many_solves)
        return replace(self, shift=shift, solve=solve)

    def clear_of_eigenvalues(self, random: RandomVector) -> Self:
        """Rounding moves the eigenvalues nearest the shift a little, differently in each solve.

        So the runs may not ask for more than that, and the shift must keep well outside that range.
        Two steps of inverse iteration show how near the nearest eigenvalue is.

        This is the second of three guards for a shift on an eigenvalue. `factorised_shifted` gets
        the factors past a zero pivot, and `driver._move_the_shift_away` acts if pairs still fail.
        """
        x = self.apply(random(self))
        x = self.apply(x / self._norm(x))
        theta = self._norm(x)
        size = self._size_of_terms(x, theta, random) + abs(self.shift)
        if not np.isfinite(size):
            return self
        if CHANCE * size * theta < 1:  # x meets only zero columns, so θ comes of a perturbed pivot
            size = self.problem.least_ratio
        eps = epsilon(self.problem.dtype)
        # Accurate products still round where the shift is subtracted, and a solve's refinement
        # converges only if the factors' own rounding is small beside the clearance.
        rounded = GAIN * size + abs(self.shift) if self.problem.accurate else size
        clearance = max(eps**SHIFT_CLEARANCE * rounded, ROUNDING * eps * size)
        measured = replace(self, solve_rounding=TYPICAL_ROUNDING * eps * rounded)
        return measured.moved(2 * clearance) if theta * clearance > 1 else measured

    def _size_of_terms(self, x: Array, theta: float, random: RandomVector) -> float:
        """Rounding moves the eigenvalue of x by about ε times this."""
        problem = self.problem
        terms = problem.stiffness(np.sign(random(self)) * x)  # with these signs they do not cancel
        size = np.divide(self._norm(terms), self._norm(problem.mass(x)))
        if self.self_adjoint and problem.massless is None:
            return size
        # Large rows may not matter to λ. A solve shows what their rounding errors would do.
        errors = self.unscaled(terms * random(self)).astype(x.dtype)
        effect = np.divide(self._norm(self._solved(errors)), theta * self._norm(x))
        return np.fmin(size, CHANCE * len(x) * effect)

    def _norm(self, x: Array) -> float:
        return self.problem.space.norm(self.unscaled(x))

    @cached_property
    def _offset(self) -> float:
        return (self.shift - self.problem.sigma).real

    def eigenvalue(self, theta: Scalar, residual: float) -> tuple[Scalar, float]:
        distance = 1 / theta if theta else math.inf
        return super().eigenvalue(self.shift + distance, residual * abs(distance) * abs(distance))

    def thetas(self, eigenvalues: Array) -> Array:
        return 1 / np.where(eigenvalues == self.shift, _TINY, eigenvalues - self.shift)

    def positions(self, thetas: Any) -> Any:
        return 1 / thetas + self._offset

    def thetas_at(self, positions: Array) -> Array:
        return 1 / (positions - self._offset)

    def estimate(self, theta: Scalar) -> Estimate | None:
        """Large rows can swamp a fit, but a solve rounds each row at its own scale."""
        if not theta:
            return None
        rounding = ROUNDING * epsilon(self.problem.dtype) * abs(self.shift)  # of this very sum
        return Estimate(self.shift + 1 / theta, rounding)

    def residual_scales(self, thetas: Any) -> Any:
        return abs(thetas) * np.fmin(abs(1 + self.shift * thetas), 1)  # 1 + σθ is λ/(λ − σ)

    def errors_in_theta(self, error: float, thetas: Any) -> Any:
        return error * abs(thetas) * abs(thetas)

    def conditions(self, thetas: Array, conditions: Array, noise: float) -> Array:
        """A θ that is all rounding does not put its λ near σ, however large it is."""
        return np.where(COPIES * conditions * noise > np.abs(thetas), np.inf, conditions)

    def error(self, value: Scalar, x: Array, rounding: float) -> float:
        """The mere rounding of x leaves a residual r of ε times the terms of A·x. But most of r
        belongs to eigenvalues far from the shift, which a solve damps: ‖(A − σM)⁻¹r‖/‖x‖ bounds the
        error of λ as a part of its distance from the shift.

        A Rayleigh quotient errs by only rᴴ(A − σM)⁻¹r, unless x is mixed with a close neighbour.
        Accurate solves have parted those.
        """
        problem, space = self.problem, self.problem.space
        if not problem.has_matrices:
            return math.inf
        Mx = problem.mass(x)
        residual = problem.accurate_stiffness(x) - value * Mx
        correction = self._solved(residual)
        problem.A.counter.products += 1
        error = self._norm(correction) / self._norm(x) * (abs(value - self.shift) + rounding)
        if not (problem.accurate and self.self_adjoint):
            return error
        return min(error, space.dot(abs(residual), abs(correction)).real / abs(space.dot(x, Mx)))

    def rounding_level(self, norm: float) -> float:
        return self.solve_rounding

    def largest_eigenvalue(self, norm: float) -> float:
        return 0.0


def transform_for(problem: Problem, many_solves: bool) -> Transform:
    if problem.sigma is None:
        return unshifted(problem)
    self_adjoint = problem.hermitian and not isinstance(problem.sigma, complex)
    shift, solve = _shifted_solver(problem, 0.0, self_adjoint, many_solves)
    return ShiftInvert(
        problem=problem,
        self_adjoint=self_adjoint,
        solve=solve,
        shift=shift,
        many_solves=many_solves,
    )


def unshifted(problem: Problem) -> Transform:
    M = problem.M
    if M is None:
        return Standard(problem=problem, self_adjoint=problem.hermitian)
    factorise = partial(factorised_mass, M, double(problem.dtype), problem.hermitian)
    if M.matrix is not None:
        solve = factorise()
    else:
        solve = IterativeSolver(problem.mass, M.counter, problem.hermitian, factorise)
    return Generalized(problem=problem, self_adjoint=problem.hermitian, solve=solve)


def _shifted_solver(
    problem: Problem, offset: float, hermitian: bool, many_solves: bool
) -> tuple[Scalar, Map | None]:
    """The shift σ + offset, and the solve with A − shift·M."""
    shift = problem.sigma + offset
    factorise = partial(
        factorised_shifted, problem.A, problem.M, shift, problem.dtype, hermitian, many_solves
    )

    def shifted(x: Array) -> Array:
        return problem.stiffness(x) - shift * problem.mass(x)

    if not problem.has_matrices:
        return shift, IterativeSolver(shifted, problem.A.counter, hermitian, factorise)
    solve = factorise()
    return shift, refined(solve, shifted) if solve and problem.accurate else solve


def has_singular_mass(problem: Problem) -> bool:
    """Also if that cannot be told, because M is a function that is too large to read off."""
    if problem.M is None:
        return False
    try:
        return factorised_mass(problem.M, double(problem.dtype), problem.hermitian) is None
    except ValueError:
        return True
