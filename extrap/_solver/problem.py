"""Turns Ax = λMx, with or without a shift, into one operator to iterate on."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.operator import Operator, entries, vector_dtype
from .._core.space import Space, dot, double, epsilon
from .._result import Array, Scalar
from .inverse import Iterative, Solve, factorised, is_singular, nearly_factorised
from .probe import equals_its_adjoint, is_hermitian, rescaled
from .scaling import Map, balancing, is_uneven, row_sizes


class IndefiniteMass(Exception):
    """M defines no inner product, so Lanczos does not apply."""


class MassSpace(Space):
    """The inner product of M, in which M⁻¹A and (A − σM)⁻¹M are self-adjoint."""

    def __init__(self, M: Operator) -> None:
        super().__init__()
        self.M = M

    def weighted(self, x: Array) -> Array:
        return apply(self.M, x)

    def dot(self, x: Array, y: Array) -> Scalar:
        product = dot(x, self.weighted(y))
        if x is y and product.real <= 0 and x.any():
            raise IndefiniteMass
        return product


class Problem:
    """Holds A and M rescaled by powers of four, so that no square overflows or underflows.

    The iterated ``operator`` is A, M⁻¹A or (A − pole·M)⁻¹M. The pole starts at the caller's
    ``sigma``. ``metric`` is an inner product in which the operator is self-adjoint, or None.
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
        self.A, self.scale = rescaled(A, start)
        self.M: Operator | None
        self.M, self.mass_scale = (None, 1.0) if M is None else rescaled(M, start)
        self.unit = self.mass_scale / self.scale  # of the caller's eigenvalues
        self.given = given = [self.A] if self.M is None else [self.A, self.M]
        if hermitian is None and trusted and M is None:  # where every product counts
            hermitian = equals_its_adjoint(self.A)
        elif hermitian is None:
            hermitian = all(is_hermitian(operator, start) for operator in given)
        self.hermitian = hermitian
        if sigma is not None and hermitian and M is None:
            sigma = sigma.real  # the eigenvalues are real, so the same ones are nearest
        self.sigma = self.pole = None if sigma is None else sigma / self.unit

        # A matrix is exact data, but a function's products are only as good as its precision.
        dtype = np.result_type(*(operator.dtype for operator in given), 0.0 if sigma is None else sigma)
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

        self.metric: Space | None = None
        if hermitian and not isinstance(sigma, complex):
            self.metric = space if self.M is None else MassSpace(self.M)
        self.inner: Iterative | None = None
        self.scales: Array | None = None  # the operator's vectors are the caller's over these
        self.solve: Solve = lambda b, trans="N": b
        if sigma is not None:
            self.move_pole(0.0)
        elif M is not None:
            self.solve = self._mass_inverse()

    def image(self, x: Array) -> Array:
        """The iterated operator's product, in the caller's coordinates."""
        if self.pole is not None and self.matrices:
            self.A.counter.products += 1
        b = self.stiffness(x) if self.pole is None else self.mass(x)
        return by_parts(lambda part: self.solve(part.astype(self.dtype, copy=False)), self.dtype, b)

    def operator(self, dtype: np.dtype) -> Operator:
        """The iterated operator, for vectors of this type."""
        if self.M is None and self.pole is None and self.scales is None and dtype == self.dtype:
            return self.A
        function = lambda x: self.balanced(self.image(self.unbalanced(x)))  # noqa: E731
        return Operator("A", self.A.size, dtype, self.space, function=function)

    def balanced(self, x: Array) -> Array:
        return x if self.scales is None else x / self.scales

    def unbalanced(self, x: Array) -> Array:
        return x if self.scales is None else x * self.scales

    def balance(self) -> None:
        """Choose ``scales``, if the entries suggest that the unknowns have very different units."""
        if self.matrices and self.scales is None and any(is_uneven(B.matrix) for B in self.given):
            right = self.A if self.pole is None else self.M

            def back(Z: Array) -> Array:
                Z = self.solve(Z.astype(np.result_type(Z, self.dtype)), "H")
                return Z if right is None else right.matrix.conj().T @ Z

            scales = balancing(self.image, back, self.A.size)
            self.scales = None if scales is None else scales.astype(self.start.real.dtype)

    def move_pole(self, distance: float) -> None:
        """Factorise A − pole·M, with the pole this far above sigma. It may be an eigenvalue."""
        assert self.sigma is not None
        A, M, self.pole = self.A, self.M, self.sigma + distance
        if not self.matrices:
            self.pole = pole = self.pole + epsilon(self.dtype) ** (2 / 3) * abs(self.sigma)

            def shifted(x: Array) -> Array:
                return (self.stiffness(x) - pole * self.mass(x)).astype(self.dtype, copy=False)

            self.solve = self.inner = Iterative(shifted, bool(self.metric), nearly_factorised)
            return
        mass = sp.eye_array(A.size, format="csr") if M is None else M.matrix
        rows = row_sizes(A.matrix) + abs(self.pole) * row_sizes(mass)
        matrix = A.matrix.astype(self.dtype) - self.pole * mass.astype(self.dtype)
        if (solve := nearly_factorised(matrix, rows, bool(self.metric))) is None:
            raise ValueError(
                "A - sigma*M is singular at and around sigma: the eigenvalue there is highly "
                "defective, or A and M share a null vector"
            )
        self.solve = solve

    def stiffness(self, x: Array) -> Array:
        return apply(self.A, x)

    def mass(self, x: Array) -> Array:
        return x if self.M is None else apply(self.M, x)

    @cached_property
    def nonnegative(self) -> bool:
        """Whether A is known to have no negative entry."""
        if not self.real or self.A.matrix is None:
            return False
        values = entries(self.A.matrix)
        return values[:256].min(initial=0) >= 0 and values.min(initial=0) >= 0

    @property
    def may_be_metzler(self) -> bool:
        """False if the first rows show a negative entry off the diagonal."""
        matrix = self.A.matrix
        if matrix is None or not self.real:
            return self.real
        if self.A.sparse:
            rows = min(self.A.size, 64)
            negative = np.flatnonzero(matrix.data[: matrix.indptr[rows]] < 0)
            owners = np.searchsorted(matrix.indptr[: rows + 1], negative, "right") - 1
            return bool((matrix.indices[negative] == owners).all())
        return bool(np.equal(*np.nonzero(matrix[:64] < 0)).all())

    def _mass_inverse(self) -> Solve:
        assert self.M is not None
        eps = epsilon(self.M.dtype)

        def factorise(matrix: Any) -> Solve:
            solve = factorised(matrix, self.hermitian)
            if solve is None or is_singular(matrix, solve, eps):
                raise ValueError(
                    "M is singular, at least to rounding, so the largest eigenvalue is infinite; "
                    "pass sigma"
                )
            return solve

        if self.M.matrix is not None:
            return factorise(self.M.matrix.astype(double(self.dtype), copy=False))
        self.inner = Iterative(lambda x: self.mass(x).astype(x.dtype), self.hermitian, factorise)
        return self.inner

    def units(self, value: Scalar, residual: float) -> tuple[Scalar, float]:
        """An eigenvalue and residual of the iterated operator, in the caller's terms."""
        if self.pole is not None:
            inverse = 1 / value if value else math.inf
            value, residual = self.pole + inverse, residual * abs(inverse) * abs(inverse)
        return value * self.unit, residual * self.unit

    def transformed(self, values: Any) -> Any:
        """The iterated operator's eigenvalues for (rescaled) ones of the problem."""
        if self.pole is None:
            return values
        return 1 / np.where(values == self.pole, 1e-300, values - self.pole)


def apply(operator: Operator, x: Array) -> Array:
    return by_parts(operator, operator.dtype, x)


def by_parts(function: Map, dtype: np.dtype, x: Array) -> Array:
    """A real function need not accept a complex vector, so it gets the parts one by one."""
    if x.dtype.kind == "c" and dtype.kind != "c":
        return function(x.real.copy()) + 1j * function(x.imag.copy())
    return function(x)
