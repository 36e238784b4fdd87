"""Turns Ax = λMx, with or without a shift, into one operator to iterate on."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._core.operator import Operator, entries, vector_dtype
from .._core.space import RoundingScale, Space, dot, double, epsilon
from .._result import Array, Scalar
from . import inverse
from .inverse import Iterative, Map
from .probe import equals_its_adjoint, is_hermitian, rescaled


class IndefiniteMass(Exception):
    """M is indefinite, or so nearly singular that xᴴMx is lost in rounding: Lanczos cannot run."""


class Weighted(Space):
    """The inner product xᴴWy. With W = M, both M⁻¹A and (A − σM)⁻¹M are self-adjoint."""

    def __init__(self, W: Map, may_be_singular: bool = False) -> None:
        super().__init__()
        self.weighted, self.singular = W, may_be_singular  # type: ignore[method-assign, assignment]

    def length(self, x: Array, weighted: Array) -> float:
        square, terms = dot(x, weighted).real, self.singular and dot(abs(x), abs(weighted)).real
        if square <= epsilon(x.dtype) ** 0.25 * terms and x.any():  # its error is then about √ε
            raise IndefiniteMass
        return math.sqrt(square)

    def norm(self, x: Array) -> float:
        return self.length(x, self.weighted(x))


class Problem:
    """Holds A and M rescaled by powers of four, so that no square overflows or underflows.

    The iterated ``operator`` is A, M⁻¹A or, once that is factorised, (A − pole·M)⁻¹M. The runs use
    the inner product ``metric``, in which the operator may be ``self_adjoint``.
    """

    def __init__(
        self,
        A: Operator,
        M: Operator | None = None,
        sigma: Scalar | None = None,
        hint: Array | None = None,
        trusted: bool = False,
        hermitian: bool | None = None,
        seed: int = 0,
        single: bool = False,
    ) -> None:
        """``single`` says that the caller cannot take vectors of double precision."""
        self.space = space = A.space
        start = space.random(A.size, seed)
        self.A, self.scale = rescaled(A if M is None and sigma is None else A.canonical(), start)
        M, self.mass_scale = (None, 1.0) if M is None else rescaled(M.canonical(), start)
        self.unit = self.mass_scale / self.scale  # of the caller's eigenvalues
        self.given = given = [self.A] if M is None else [self.A, M]
        # A·x and M·x. What holds these does not hold the problem, so its factors are freed at once.
        self.stiffness: Map = partial(_by_parts, self.A, self.A.dtype)
        self.mass: Map = (lambda x: x) if M is None else partial(_by_parts, M, M.dtype)
        self.stiffness_rounding = RoundingScale(self.stiffness, space)
        self.mass_rounding = RoundingScale(self.mass, space)
        if hermitian is None and trusted and M is None:  # where every product counts
            hermitian = not A.function and equals_its_adjoint(self.A.matrix, epsilon(A.dtype))
        elif hermitian is None:
            hermitian = all(is_hermitian(operator, start) for operator in given)
        self.M, self.hermitian, self.trusted = M, hermitian, trusted
        if sigma is not None and hermitian and M is None:
            sigma = sigma.real  # the eigenvalues are real, so the same ones are nearest
        self.sigma: Any = None if sigma is None else sigma / self.unit

        # A matrix is exact data, but a function's products are only as good as its precision.
        dtype = np.result_type(*(operator.dtype for operator in given), self.sigma or 0.0)
        if any(operator.function and epsilon(operator.dtype) > 1e-10 for operator in given):
            dtype = vector_dtype(np.dtype(np.float32), dtype)
        self.real = dtype.kind != "c"
        self.precision = np.dtype(np.float32) if single else np.finfo(dtype).dtype  # of the answer
        self.eps = epsilon(self.precision)
        if hint is not None:
            dtype = vector_dtype(dtype, hint.dtype)
            hint = space.unit("x0", hint.astype(np.result_type(hint, dtype), copy=False))
            if not trusted:  # it may be another eigenvector, so it gets half the weight only
                hint += start if space.dot(start, hint).real >= 0 else -start
            start = hint
        self.matrices = all(operator.matrix is not None for operator in given)
        if self.matrices and (M is not None or sigma is not None):
            dtype = double(dtype)  # a single-precision LU cannot part a stiff problem's values
        self.dtype, self.start = dtype, start.astype(dtype, copy=False)  # of the iteration

        self.self_adjoint = hermitian and not isinstance(sigma, complex)
        self.metric = Weighted(self.mass, sigma is not None) if self.self_adjoint and M else space
        self.scales: Any = 1.0  # the natural size of each unknown
        ignored: Any = M is not None and self.mass(space.random(A.size, 1)) == 0
        self.massless = ignored if 0 < np.sum(ignored) < A.size else None  # as multipliers are
        self.pole: Scalar | None = None
        self.solve: Map = lambda b: b
        if M is not None and sigma is None:
            lu = partial(inverse.of_mass, M, double(dtype), hermitian)
            self.solve = (M.function is None and lu()) or Iterative(self.mass, M, hermitian, lu)

    def image(self, x: Array) -> Array:
        """The iterated operator's product. Like A·x and M·x it takes a vector, or rows."""
        if self.pole is not None and self.matrices:
            self.A.counter.products += x.size // self.A.size
        b = self.stiffness(x) if self.pole is None else self.mass(x)
        if self.M is None and self.pole is None:
            return b
        return _by_parts(lambda b: self.solve(b.astype(self.dtype, copy=False)), self.dtype, b)

    def operator(self, dtype: np.dtype) -> Operator:
        """The iterated operator, for vectors of this type."""
        if self.M is None and self.pole is None and dtype.kind == self.A.dtype.kind:
            return self.A
        return Operator("A", self.A.size, dtype, self.space, function=self.image)

    def equilibrate(self) -> None:
        """Measure a pencil's unknowns each in its own unit. Its values are then less sensitive."""
        A, M = (operator.matrix for operator in self.given)
        size = max(abs(self.sigma or 0), inverse.diagonal_scales(A, M)[2])  # of λ; σ may be tiny
        if scales := inverse.equilibration(abs(A) + size * abs(M)):
            self.scales = c = scales[1] / scales[1].max()
            self.metric = Weighted(lambda x: x / c / c)
            self.start = self.start if self.trusted else self.start * c

    def factorise(self, distance: float, often: bool) -> tuple[Scalar, float]:
        """Put the pole about this far above sigma. Returns it, and exactly how far."""
        distance += 0 if self.matrices else epsilon(self.dtype) ** (2 / 3) * abs(self.sigma)
        self.pole = pole = self.sigma + distance
        stiffness, mass, hermitian = self.stiffness, self.mass, self.self_adjoint
        lu = partial(inverse.of_shifted, self.given, pole, self.dtype, hermitian, often)
        shifted = lambda x: stiffness(x) - pole * mass(x)  # noqa: E731
        self.solve = (self.matrices and lu()) or Iterative(shifted, self.A, hermitian, lu)
        return pole, (pole - self.sigma).real

    @cached_property
    def nonnegative(self) -> bool:
        """Whether A is known to have no negative entry."""
        known = self.real and self.A.matrix is not None
        return known and all(entries(self.A.matrix)[:n].min(initial=0) >= 0 for n in (256, None))

    def units(self, value: Scalar, residual: float) -> tuple[Scalar, float]:
        """An eigenvalue and residual of the iterated operator, in the caller's terms."""
        if self.pole is not None:
            distance = 1 / value if value else math.inf
            value, residual = self.pole + distance, residual * abs(distance) * abs(distance)
        return value * self.unit, residual * self.unit

    def transformed(self, values: Any) -> Any:
        """The iterated operator's eigenvalues for (rescaled) ones of the problem."""
        if self.pole is None:
            return values
        return 1 / np.where(values == self.pole, 1e-300, values - self.pole)


def _by_parts(function: Map, dtype: np.dtype, x: Array) -> Array:
    """A real function need not accept a complex vector, so it gets the parts one by one."""
    if x.ndim == 2:
        return np.apply_along_axis(partial(_by_parts, function, dtype), 1, x)
    if x.dtype.kind == "c" and dtype.kind != "c":
        return function(x.real.copy()) + 1j * function(x.imag.copy())
    return function(x)
