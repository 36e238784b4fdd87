"""Turns Ax = λMx, with or without a shift, into one operator to iterate on, and checks answers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.operator import Operator, vector_dtype
from .._core.space import Space, dot, double, epsilon, rounding_scale
from .._result import Array, Estimate, Scalar
from .goal import Goal
from .inverse import Iterative, Map, factorised, nearly_factorised, row_sizes
from .probe import is_hermitian, rescaled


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


@dataclass(frozen=True, eq=False)
class Pair:
    """An eigenpair with a freshly computed residual, and the residual that it had to meet."""

    value: Scalar
    vector: Array
    residual: float
    tolerance: float


class Problem:
    """Holds A and M rescaled by powers of two, so that no square overflows or underflows."""

    def __init__(
        self,
        A: Operator,
        M: Operator | None,
        sigma: Scalar | None,
        hint: Array | None,
        hermitian: bool | None,
        seed: int,
    ) -> None:
        self.space = space = A.space
        start = space.random(A.size, seed)
        self.A, self.scale = rescaled(A, start)
        self.M: Operator | None
        self.M, mass_scale = (None, 1.0) if M is None else rescaled(M, start)
        self.unit = mass_scale / self.scale  # of the caller's eigenvalues

        given = [self.A] if self.M is None else [self.A, self.M]
        self.dtype = np.result_type(*(operator.dtype for operator in given))
        self.eps = epsilon(self.dtype)
        if hermitian is None:
            hermitian = all(is_hermitian(operator, start) for operator in given)
        self.hermitian = hermitian
        self.sigma = None if sigma is None else sigma / self.unit
        if isinstance(sigma, complex):
            self.dtype = vector_dtype(self.dtype, np.dtype(complex))
            self.hermitian = False
        self.real = self.dtype.kind != "c"
        if hint is not None:
            self.dtype = vector_dtype(self.dtype, hint.dtype)
            # The hint may be another eigenvector, so it gets half the weight only.
            hint = space.unit("x0", hint.astype(np.result_type(hint, self.dtype), copy=False))
            hint += start if space.dot(start, hint).real >= 0 else -start
            start = hint
        self.start = start.astype(self.dtype, copy=False)

        self.precision = self.start.real.dtype  # of the answer
        self.inner: Iterative | None = None
        self.operator, self.metric = self.A, space
        if M is not None or sigma is not None:
            apply = self._mass_inverse() if self.sigma is None else self._shift_inverse(self.sigma)
            self.operator = Operator("A", A.size, self.dtype, space, function=apply)
            self.metric = space if self.M is None else MassSpace(self.M)

    @property
    def lanczos(self) -> bool:
        """Solves near an eigenvalue are too far from symmetric for a three-term recurrence."""
        return self.hermitian and self.sigma is None

    def _mass(self, x: Array) -> Array:
        return x if self.M is None else _apply(self.M, x)

    def _mass_inverse(self) -> Map:
        assert self.M is not None
        solve: Map | None
        if self.M.matrix is None:
            solve = self.inner = Iterative(self.M, self.hermitian)
        elif (solve := factorised(self.M.matrix.astype(self.dtype))) is None:
            raise ValueError("M is singular, so the largest eigenvalue is infinite; pass sigma")
        return lambda x: solve(self.A(x).astype(self.dtype, copy=False))

    def _shift_inverse(self, sigma: Scalar) -> Map:
        """(A − σM)⁻¹M, also where σ is an eigenvalue."""
        A, M = self.A, self.M
        if A.matrix is None or (M is not None and M.matrix is None):
            self.sigma = shift = sigma + self.eps ** (2 / 3) * abs(sigma)

            def shifted(x: Array) -> Array:
                return (_apply(A, x) - shift * self._mass(x)).astype(self.dtype, copy=False)

            inner = self.inner = Iterative(shifted, self.hermitian)
            return lambda x: inner(self._mass(x).astype(self.dtype, copy=False))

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

        def apply(x: Array) -> Array:
            A.counter.products += 1
            return solve(self._mass(x).astype(wide, copy=False))

        return apply

    def units(self, value: Scalar, residual: float) -> tuple[Scalar, float]:
        """An eigenvalue and residual of the iterated operator, in the caller's terms."""
        if self.sigma is not None:
            inverse = 1 / value if value else math.inf
            value, residual = self.sigma + inverse, residual * abs(inverse) * abs(inverse)
        return value * self.unit, residual * self.unit

    def transformed(self, value: Scalar) -> Scalar:
        """The iterated operator's eigenvalue for one of the caller's."""
        value /= self.unit
        if self.sigma is None:
            return value
        return 1 / (value - self.sigma) if value != self.sigma else math.inf

    def check(self, found: Estimate, goal: Goal) -> Pair:
        """Normalise the vector, and measure its residual with A and M themselves."""
        x, space = found.vector, self.space
        if self.sigma is not None and math.isfinite(found.residual):
            # One step of inverse iteration clears what A − σM would otherwise amplify.
            cleared = _apply(self.operator, x)
            x = cleared if 0 < space.norm(cleared) < math.inf else x
        x = _normalised(x, space).astype(vector_dtype(self.precision, x.dtype), copy=False)
        if self.hermitian and self.real and found.value.imag:
            # Rounding has split a repeated eigenvalue, unless M is indefinite.
            pair = self._measured(_normalised(x.real, space), goal)
            if pair.residual <= pair.tolerance or self.M is None:
                return pair
        return self._measured(x, goal)

    def _measured(self, x: Array, goal: Goal) -> Pair:
        space = self.space
        Ax, Mx = _apply(self.A, x), self._mass(x)
        weight = space.dot(x, Mx)
        length = 1.0 if self.M is None else space.norm(Mx)
        # A Hermitian pencil's eigenvalue is real, unless its vector has no length in M.
        if self.hermitian and abs(weight) > 1e-3 * length:
            value: Scalar = (space.dot(x, Ax) / weight).real
        else:
            value = space.dot(Mx, Ax) / space.dot(Mx, Mx).real if length else math.nan
        residual = space.norm(Ax - value * Mx)
        if self.real and value.imag < 0:
            value, x = value.conjugate(), x.conj()
        tolerance = goal.rtol * abs(value) * length
        if residual > tolerance:
            size = rounding_scale(lambda z: _apply(self.A, z), x, space)
            if self.M is not None:
                size += abs(value) * rounding_scale(self._mass, x, space)
            tolerance = max(tolerance, goal.rounding * size)
        return Pair(value * self.unit, x, residual / self.scale, tolerance / self.scale)


def _apply(operator: Operator, x: Array) -> Array:
    """A real function need not accept a complex vector, so it gets the parts one by one."""
    if x.dtype.kind == "c" and operator.dtype.kind != "c":
        return operator(x.real.copy()) + 1j * operator(x.imag.copy())
    return operator(x)


def _normalised(x: Array, space: Space) -> Array:
    """Unit norm, with the first of the largest entries real and positive."""
    sizes = np.abs(x)
    large = sizes >= 0.999 * space.peak(sizes)  # symmetry makes ties that rounding must not break
    first = int(large.argmax())
    entries: list[Any] = space.gather(x[first].item() if large[first] else None)
    entry = next((entry for entry in entries if entry), 1.0)
    return x * (abs(entry) / entry / space.norm(x))
