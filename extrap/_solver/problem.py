"""Turns Ax = λMx, with or without a shift, into one operator to iterate on."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.operator import Operator, entries, vector_dtype
from .._core.space import Space, dot, double, epsilon
from .._result import Array, Scalar
from .inverse import Iterative, Map, factorised, is_singular, nearly_factorised, row_sizes
from .probe import equals_its_adjoint, is_hermitian, rescaled


class IndefiniteMass(Exception):
    """M defines no inner product, so Lanczos does not apply."""


class MassSpace(Space):
    """The inner product of M, in which M⁻¹A is self-adjoint."""

    def __init__(self, M: Operator) -> None:
        super().__init__()
        self.M = M

    def dot(self, x: Array, y: Array) -> Scalar:
        product = dot(x, self.M(y))
        if x is y and product.real <= 0 and x.any():
            raise IndefiniteMass
        return product


class Problem:
    """Holds A and M rescaled by powers of two, so that no square overflows or underflows."""

    def __init__(
        self,
        A: Operator,
        M: Operator | None,
        sigma: Scalar | None,
        hint: Array | None,
        trusted: bool,
        hermitian: bool | None,
        seed: int,
    ) -> None:
        self.space = space = A.space
        start = space.random(A.size, seed)
        self.A, self.scale = rescaled(A, start)
        self.M: Operator | None
        self.M, self.mass_scale = (None, 1.0) if M is None else rescaled(M, start)
        self.unit = self.mass_scale / self.scale  # of the caller's eigenvalues

        given = [self.A] if self.M is None else [self.A, self.M]
        self.dtype = np.result_type(*(operator.dtype for operator in given))
        self.eps = epsilon(self.dtype)
        if hermitian is None and trusted and M is None:  # where every product counts
            hermitian = equals_its_adjoint(self.A)
        elif hermitian is None:
            hermitian = all(is_hermitian(operator, start) for operator in given)
        self.hermitian = hermitian
        self.sigma = self.asked = None if sigma is None else sigma / self.unit
        if isinstance(sigma, complex):
            self.dtype = vector_dtype(self.dtype, np.dtype(complex))
            self.hermitian = False
        self.real = self.dtype.kind != "c"
        if hint is not None:
            self.dtype = vector_dtype(self.dtype, hint.dtype)
            hint = space.unit("x0", hint.astype(np.result_type(hint, self.dtype), copy=False))
            if not trusted:  # it may be another eigenvector, so it gets half the weight only
                hint += start if space.dot(start, hint).real >= 0 else -start
            start = hint
        self.start = start.astype(self.dtype, copy=False)

        self.precision = self.start.real.dtype  # of the answer
        self.inner: Iterative | None = None
        self.operator, self.metric = self.A, space
        if M is not None or sigma is not None:
            self._iterate(self._mass_inverse() if self.sigma is None else self._shift_inverse())
            self.metric = space if self.M is None else MassSpace(self.M)

    def _iterate(self, function: Map) -> None:
        self.operator = Operator("A", self.A.size, self.dtype, self.space, function=function)

    def operator_for(self, dtype: np.dtype) -> Operator:
        """The iterated operator, fit for a real problem's complex eigenvector if need be."""
        if dtype == self.dtype:
            return self.operator
        real = self.operator
        return Operator("A", real.size, dtype, self.space, function=lambda x: apply(real, x))

    def move_shift(self, distance: float) -> float:
        """Put the shift this far above sigma, but within the spectrum's scale; say how far."""
        assert self.asked is not None
        x, norm = self.space.random(self.A.size, 0).astype(self.dtype), self.space.norm
        distance = min(distance, 0.05 * norm(self.stiffness(x)) / norm(self.mass(x)))
        self.sigma = self.asked + distance
        self._iterate(self._shift_inverse())
        return (self.sigma - self.asked).real

    def stiffness(self, x: Array) -> Array:
        return apply(self.A, x)

    def mass(self, x: Array) -> Array:
        return x if self.M is None else apply(self.M, x)

    def duals(self, rows: Array) -> Array:
        """Rows D for which x − (D̄x)·rows is orthogonal to ``rows`` in M."""
        if self.M is None or not len(rows):
            return rows
        images = np.array([self.mass(row) for row in rows])
        return np.linalg.solve(images @ rows.conj().T, images).astype(rows.dtype)

    @cached_property
    def nonnegative(self) -> bool:
        """Whether the iterated operator is known to have no negative entry."""
        if not self.real or self.operator.matrix is None:
            return False
        values = entries(self.operator.matrix)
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

    def _mass_inverse(self) -> Map:
        assert self.M is not None
        eps = epsilon(self.M.dtype)

        def factorise(matrix: Any) -> Map:
            solve = factorised(matrix)
            if solve is None or is_singular(matrix, solve, eps):
                raise ValueError(
                    "M is singular, at least to rounding, so the largest eigenvalue is infinite; "
                    "pass sigma"
                )
            return solve

        solve: Map
        if self.M.matrix is None:
            solve = self.inner = Iterative(self.M, self.hermitian, factorise)
        else:
            self.dtype = double(self.dtype)
            self.start = self.start.astype(self.dtype, copy=False)
            solve = factorise(self.M.matrix.astype(self.dtype, copy=False))
        return lambda x: solve(self.A(x).astype(self.dtype, copy=False))

    def _shift_inverse(self) -> Map:
        """(A − σM)⁻¹M, also where σ is an eigenvalue."""
        A, M, sigma = self.A, self.M, self.sigma
        assert sigma is not None
        if A.matrix is None or (M is not None and M.matrix is None):
            self.sigma = shift = sigma + self.eps ** (2 / 3) * abs(sigma)

            def shifted(x: Array) -> Array:
                return (apply(A, x) - shift * self.mass(x)).astype(self.dtype, copy=False)

            inner = self.inner = Iterative(shifted, self.hermitian, nearly_factorised)
            return lambda x: inner(self.mass(x).astype(self.dtype, copy=False))

        # Single precision could not tell close eigenvalues of a stiff problem apart.
        wide = double(self.dtype)
        mass = sp.eye_array(A.size, format="csr") if M is None else M.matrix
        rows = row_sizes(A.matrix) + abs(sigma) * row_sizes(mass)
        solve = nearly_factorised(A.matrix.astype(wide) - sigma * mass.astype(wide), rows)
        if solve is None:
            raise ValueError(
                "A - sigma*M is singular at and around sigma: the eigenvalue there is highly "
                "defective, or A and M share a null vector"
            )
        self.dtype, self.start = wide, self.start.astype(wide)

        def inverse(x: Array) -> Array:
            A.counter.products += 1
            return solve(self.mass(x).astype(wide, copy=False))

        return inverse

    def units(self, value: Scalar, residual: float) -> tuple[Scalar, float]:
        """An eigenvalue and residual of the iterated operator, in the caller's terms."""
        if self.sigma is not None:
            inverse = 1 / value if value else math.inf
            value, residual = self.sigma + inverse, residual * abs(inverse) * abs(inverse)
        return value * self.unit, residual * self.unit

    def transformed(self, value: Scalar) -> Scalar:
        """The iterated operator's eigenvalue for a (rescaled) one of the problem's."""
        if self.sigma is None:
            return value
        return 1 / (value - self.sigma) if value != self.sigma else math.inf


def apply(operator: Operator, x: Array) -> Array:
    """A real function need not accept a complex vector, so it gets the parts one by one."""
    if x.dtype.kind == "c" and operator.dtype.kind != "c":
        return operator(x.real.copy()) + 1j * operator(x.imag.copy())
    return operator(x)
