"""Turns Ax = λMx, with or without a shift, into one operator to iterate on, and checks answers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._goal import Goal
from ._inverse import Iterative, Map, factorised
from ._operator import Operator, vector_dtype
from ._result import Array, Estimate, Scalar
from ._space import Space, dot, epsilon, in_range


class IndefiniteMass(Exception):
    """M defines no inner product, so Lanczos does not apply."""


class MassSpace(Space):
    """The inner product of M, in which M⁻¹A and (A − σM)⁻¹M are self-adjoint."""

    def __init__(self, M: Operator) -> None:
        self.M = M

    @property
    def stopped(self) -> bool:  # type: ignore[override]
        return self.M.space.stopped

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
        self.A, self.scale = _rescaled(A, start)
        self.M: Operator | None
        self.M, mass_scale = (None, 1.0) if M is None else _rescaled(M, start)
        self.unit = mass_scale / self.scale  # of the caller's eigenvalues

        given = [self.A] if self.M is None else [self.A, self.M]
        self.dtype = np.result_type(*(operator.dtype for operator in given))
        self.eps = epsilon(self.dtype)
        if hermitian is None:
            other = np.abs(start)  # once centred, as good as a second random vector
            other -= space.total(other.sum()) / sum(space.gather(A.size))
            other *= 2
            hermitian = all(_is_hermitian(operator, start, other) for operator in given)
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

        self.inner: Iterative | None = None
        self.operator, self.metric = self.A, space
        if M is not None or sigma is not None:
            self.norm_A = _norm(self.A, self.start)
            self.norm_M = 1.0 if self.M is None else _norm(self.M, self.start)
            if self.norm_M == 0:
                raise ValueError("M is zero")
            apply = self._mass_inverse() if self.sigma is None else self._shift_inverse(self.sigma)
            self.operator = Operator("A", A.size, self.dtype, space, function=apply)
            self.metric = space if self.M is None else MassSpace(self.M)

    def _mass(self, x: Array) -> Array:
        return x if self.M is None else _apply(self.M, x)

    def _mass_inverse(self) -> Map:
        assert self.M is not None
        solve: Map | None
        if self.M.matrix is None:
            solve = self.inner = Iterative(self.M, self.norm_M, self.hermitian)
        elif (solve := factorised(self.M.matrix.astype(self.dtype))) is None:
            raise ValueError("M is singular, so the largest eigenvalue is infinite; pass sigma")
        return lambda x: solve(self.A(x).astype(self.dtype, copy=False))

    def _shift_inverse(self, sigma: Scalar) -> Map:
        """(A − σM)⁻¹M. A shift that is an eigenvalue moves up by a hair."""
        A, M = self.A, self.M
        span = max(abs(sigma), self.norm_A / self.norm_M) or 1.0
        if A.matrix is None or (M is not None and M.matrix is None):
            self.sigma = shift = sigma + self.eps ** (2 / 3) * span

            def shifted(x: Array) -> Array:
                return (A(x) - shift * self._mass(x)).astype(self.dtype, copy=False)

            inner = self.inner = Iterative(shifted, span * self.norm_M, self.hermitian)
            return lambda x: inner(self._mass(x).astype(self.dtype, copy=False))

        mass = sp.eye_array(A.size, dtype=A.dtype, format="csr") if M is None else M.matrix
        for hair in (0, 8 * self.eps, self.eps ** (2 / 3)):
            self.sigma = sigma + hair * span
            solve = factorised((A.matrix - self.sigma * mass).astype(self.dtype))
            if solve is None:
                continue

            def apply(x: Array, solve: Map = solve) -> Array:
                A.counter.products += 1
                return solve(self._mass(x).astype(self.dtype, copy=False))

            if self.space.norm(apply(self.start)) * span < self.eps**-2:
                return apply
        raise ValueError(
            "A - sigma*M is singular at and around sigma: the eigenvalue there is highly "
            "defective, or A and M share a null vector"
        )

    def units(self, value: Scalar, residual: float) -> tuple[Scalar, float]:
        """An eigenvalue and residual of the iterated operator, in the caller's terms."""
        if self.sigma is not None:
            inverse = 1 / value if value else math.inf
            value, residual = self.sigma + inverse, residual * abs(inverse) * abs(inverse)
        return value * self.unit, residual * self.unit

    def check(self, found: Estimate, goal: Goal) -> Pair:
        """Normalise the vector, and measure its residual with A and M themselves."""
        x, space = found.vector, self.space
        if self.sigma is not None and math.isfinite(found.residual):
            # One step of inverse iteration clears what A − σM would otherwise amplify.
            cleared = _apply(self.operator, x)
            x = cleared if 0 < space.norm(cleared) < math.inf else x
        x = _normalised(x, space)
        Ax, Mx = _apply(self.A, x), self._mass(x)
        test = x if self.hermitian else Mx
        weight = space.dot(test, Mx)
        value = space.dot(test, Ax) / weight if weight else math.nan
        if self.hermitian:
            value = value.real
        residual = space.norm(Ax - value * Mx)
        if self.real and value.imag < 0:
            value, x = value.conjugate(), x.conj()
        if self.operator is self.A:
            tolerance = goal.tolerance(abs(value), found.norm)
        else:
            norm = self.norm_A + abs(value) * self.norm_M
            tolerance = goal.tolerance(abs(value) * space.norm(Mx), norm)
        return Pair(value * self.unit, x, residual / self.scale, tolerance / self.scale)


def _apply(operator: Operator, x: Array) -> Array:
    """A real function need not accept a complex vector, so it gets the parts one by one."""
    if x.dtype.kind == "c" and operator.dtype.kind != "c":
        return operator(x.real.copy()) + 1j * operator(x.imag.copy())
    return operator(x)


def _rescaled(operator: Operator, x: Array) -> tuple[Operator, float]:
    """The operator at a safe scale and with its true dtype, and the factor applied."""
    space, size = operator.space, operator.frobenius
    if not in_range(size, operator.dtype, 8):  # functions too: their norm is NaN
        y = operator(x.astype(operator.dtype))
        size = space.peak(y)
        if not math.isfinite(size):
            raise ValueError(f"{operator.name}(x) has NaN or infinite entries for a unit vector x")
        dtype = np.result_type(*space.gather(vector_dtype(y.dtype, operator.dtype)))
        operator = replace(operator, dtype=dtype)
    if size == 0 or in_range(size, operator.dtype, 8):
        return operator, 1.0
    factor = 2.0 ** min(-math.frexp(size)[1], np.finfo(operator.dtype).maxexp - 1)
    return operator.affine(factor), factor


def _is_hermitian(operator: Operator, x: Array, y: Array) -> bool:
    """Compare (Ax, y) with (x, Ay). A miss is safe: Lanczos's answer then fails the check."""
    space = operator.space
    x, y = x.astype(operator.dtype, copy=False), y.astype(operator.dtype, copy=False)
    image = operator(x)
    forth, size = space.dot(y, image), space.norm(image)
    if x.dtype.kind == "c" and abs(space.dot(x, image).imag) > 8 * epsilon(x.dtype) * size:
        return False
    image = operator(y)
    back, size = space.dot(image, x), size + space.norm(image)
    return abs(forth - back) <= 4 * epsilon(operator.dtype) * size


def _norm(operator: Operator, x: Array) -> float:
    """A lower bound on the 2-norm, from three power steps."""
    norm, size = 0.0, operator.space.norm(x)
    for _ in range(3):
        x = operator(x, 1 / size)
        size = operator.space.norm(x)
        norm = max(norm, size)
        if size == 0:
            break
    return norm


def _normalised(x: Array, space: Space) -> Array:
    """Unit norm, with the first of the largest entries real and positive."""
    sizes = np.abs(x)
    large = sizes >= 0.999 * space.peak(sizes)  # symmetry makes ties that rounding must not break
    first = int(large.argmax())
    entries: list[Any] = space.gather(x[first].item() if large[first] else None)
    entry = next((entry for entry in entries if entry), 1.0)
    return x * (abs(entry) / entry / space.norm(x))
