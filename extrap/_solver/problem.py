"""The problem Ax = λMx as the caller gave it, at a safe scale, with what is known about it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.operator import Counter, Operator, as_operator, entries, vector_dtype
from .._core.space import Space, double, epsilon
from .._result import Array, Scalar
from .accurate import accurate_product
from .factorise import Map
from .probe import equals_its_adjoint, is_hermitian, rescaled
from .scaling import evening, least_ratio, line_sizes, sampled_row_sizes
from .tolerances import ROUNDING, UNEVEN, is_single

_FIRST_ENTRIES = 256  # a look at these spares most matrices with a negative entry a whole pass


@dataclass(frozen=True, eq=False)
class Problem:
    """A and M are rescaled by powers of four, so that no square overflows or underflows."""

    A: Operator
    M: Operator | None
    sigma: Any  # rescaled too; or None
    scale: float  # the factor on A
    mass_scale: float  # the factor on M
    unit: float  # the factor that turns an eigenvalue into the caller's
    hermitian: bool  # whether A and M are
    real: bool  # whether A, M and sigma are
    precision: np.dtype  # of the answer
    dtype: np.dtype  # of the iteration
    start: Array
    trusted: bool  # whether the start is the caller's x0 as it is, with no random part
    massless: Array | None  # marks the zero rows of M, if it has some, as multipliers do
    accurate: bool = False  # whether all products and shifted solves are those of accurate.py

    @property
    def space(self) -> Space:
        return self.A.space

    @property
    def eps(self) -> float:
        """The machine precision of the answer."""
        return epsilon(self.precision)

    @property
    def operators(self) -> list[Operator]:
        return [self.A] if self.M is None else [self.A, self.M]

    @property
    def has_matrices(self) -> bool:
        return all(operator.matrix is not None for operator in self.operators)

    @cached_property
    def stiffness(self) -> Map:
        """x ↦ A·x. Like ``mass``, it takes a vector, or vectors as rows."""
        return self.accurate_stiffness if self.accurate else partial(by_parts, self.A, self.A.dtype)

    @cached_property
    def accurate_stiffness(self) -> Map:
        """The same with far less rounding, unless A is a function."""
        return self.stiffness if self.A.matrix is None else _accurately(self.A)

    @cached_property
    def mass(self) -> Map:
        """x ↦ M·x."""
        if self.M is None:
            return lambda x: x
        return _accurately(self.M) if self.accurate else partial(by_parts, self.M, self.M.dtype)

    @property
    def entry_eps(self) -> float:
        """The precision of A. A matrix is exact data, and can always be taken in double."""
        return epsilon(self.A.dtype if self.A.matrix is None else double(self.A.dtype))

    @cached_property
    def has_exact_entries(self) -> bool:
        """Whether the entries of A fit into single precision, so that double rounded none."""
        values = entries(self.A.matrix)
        shortened = values.astype(vector_dtype(np.dtype(np.float32), values.dtype))
        return np.array_equal(shortened, values)

    @cached_property
    def _line_sizes(self) -> tuple[Array, Array]:
        """The size of each unknown's entries in A, and in M."""
        return _sizes(self.A), np.ones(self.A.size) if self.M is None else _sizes(self.M)

    @cached_property
    def least_ratio(self) -> float:
        """The least size of λ that the entries of a single unknown suggest."""
        return min(filter(None, self.space.gather(least_ratio(*self._line_sizes))), default=0.0)

    @cached_property
    def row_range(self) -> tuple[float, float]:
        """The sizes of the least nonzero row of A, and of the largest."""
        sizes = self._line_sizes[0]
        least = min(self.space.gather(float(sizes[sizes > 0].min(initial=np.inf))))
        largest = self.space.peak(sizes)
        return min(least, largest), largest

    @cached_property
    def uneven_masses(self) -> Array | None:
        """The sizes of the rows of M over the largest; None if they are all alike.

        A row that is zero to rounding gets 1, since no finite eigenvalue belongs to it. But it is
        a true mass, however small, if its row of A is small to match.
        """
        if self.M is None:
            return None
        stiffnesses, masses = (sizes / (sizes.max() or 1.0) for sizes in self._line_sizes)
        masses = np.where(masses > ROUNDING * epsilon(self.dtype) * stiffnesses, masses, 1)
        return masses if masses.min() < 1 / UNEVEN else None

    def made_accurate(self) -> "Problem | None":
        """The same problem from its entries, in double precision; None if those cannot be had."""
        if not self.space.whole or any(B.explicit is None for B in self.operators):
            return None
        hermitian = self.hermitian and all(
            equals_its_adjoint(B.explicit, epsilon(B.dtype)) for B in self.operators
        )
        dtype = double(self.dtype)
        return replace(
            self,
            A=_widened(self.A, hermitian),
            M=self.M and _widened(self.M, hermitian),
            hermitian=hermitian,
            dtype=dtype,
            start=self.start.astype(dtype),
            accurate=True,
        )

    @cached_property
    def nonnegative(self) -> bool:
        """Whether this is a standard problem whose A is known to have no negative entry."""
        if not self.real or self.M is not None or self.A.matrix is None:
            return False
        values = entries(self.A.matrix)
        return values[:_FIRST_ENTRIES].min(initial=0) >= 0 and values.min(initial=0) >= 0


def pose(
    A: Operator,
    M: Operator | None = None,
    sigma: Scalar | None = None,
    *,
    hint: Array | None = None,
    trusted: bool = False,
    hermitian: bool | None = None,
    seed: int = 0,
    single: bool = False,
) -> Problem:
    """``single`` says that the caller cannot take vectors of double precision."""
    space = A.space
    random = space.fresh(A.size, seed)
    needs_solves = M is not None or sigma is not None
    A, scale = rescaled(A.canonical() if needs_solves else A, random)
    mass_scale = 1.0
    if M is not None:
        M, mass_scale = rescaled(M.canonical(), random)
    operators = [A] if M is None else [A, M]
    unit = mass_scale / scale

    if hermitian is None and trusted and M is None:  # where every product counts
        hermitian = A.matrix is not None and equals_its_adjoint(A.matrix, epsilon(A.dtype))
    elif hermitian is None:
        hermitian = all(is_hermitian(operator, random) for operator in operators)
        if hermitian and M is None and isinstance(sigma, complex):
            # Huge rows can fool that test, and no later check would miss the Im σ that is dropped.
            hermitian = is_hermitian(_with_even_rows(A), random)
    if sigma is not None:
        if hermitian and M is None:
            sigma = sigma.real  # the eigenvalues are real, so the same ones are nearest
        sigma = sigma / unit

    data_type = _data_type(operators, sigma)
    dtype = data_type if hint is None else vector_dtype(data_type, hint.dtype)
    start = random if hint is None else _start(space, hint, dtype, None if trusted else random)
    if needs_solves and all(operator.matrix is not None for operator in operators):
        dtype = double(dtype)  # a single-precision LU cannot part a stiff problem's values
    return Problem(
        A=A,
        M=M,
        sigma=sigma,
        scale=scale,
        mass_scale=mass_scale,
        unit=unit,
        hermitian=hermitian,
        real=data_type.kind != "c",
        precision=np.dtype(np.float32) if single else np.finfo(data_type).dtype,
        dtype=dtype,
        start=start.astype(dtype, copy=False),
        trusted=trusted,
        massless=None if M is None else _zero_rows(M),
    )


def _data_type(operators: list[Operator], sigma: Scalar | None) -> np.dtype:
    """A matrix is exact data, but a function's products are only as good as its precision."""
    dtype = np.result_type(*(operator.dtype for operator in operators), sigma or 0.0)
    if any(operator.function and is_single(epsilon(operator.dtype)) for operator in operators):
        return vector_dtype(np.dtype(np.float32), dtype)
    return dtype


def _start(space: Space, hint: Array, dtype: np.dtype, random: Array | None) -> Array:
    """The hint may be another eigenvector, so it shares the weight with a random vector."""
    start = space.unit("x0", hint.astype(np.result_type(hint, dtype), copy=False))
    if random is not None:
        start += random if space.dot(random, start).real >= 0 else -random
    return start


def _zero_rows(M: Operator) -> Array | None:
    zero = M(M.space.fresh(M.size, seed=1)) == 0
    return zero if 0 < zero.sum() < M.size else None


def _sizes(B: Operator) -> Array:
    if B.matrix is not None:
        return line_sizes(B.canonical().matrix)
    return sampled_row_sizes(B, B.size, B.dtype, B.space)


def _with_even_rows(B: Operator) -> Operator:
    """D·B·D for a diagonal D that leaves no row huge. It is Hermitian if and only if B is."""
    d = evening(_sizes(B))
    return replace(B, matrix=None, function=lambda x: d * B(d * x), counter=Counter())


def _widened(B: Operator, hermitian: bool) -> Operator:
    """In double precision; and rid of an asymmetry that was only the rounding of its entries."""
    matrix = B.canonical().matrix if B.function is None else sp.csr_array(B.explicit)
    matrix = matrix.astype(double(B.dtype))
    if hermitian:
        matrix = (matrix + matrix.conj().T) / 2
    return replace(as_operator(B.name, matrix, B.space, None, "x0"), counter=B.counter)


def _accurately(B: Operator) -> Map:
    product = accurate_product(B.canonical().matrix)
    counted = replace(B, dtype=double(B.dtype), matrix=None, function=product)
    return partial(by_parts, counted, counted.dtype)


def by_parts(function: Map, dtype: np.dtype, x: Array) -> Array:
    """Apply a function of vectors of this type to x, or to each of its rows.

    A real function need not accept a complex vector, so it gets the parts one by one.
    """
    if x.ndim == 2:
        return np.apply_along_axis(partial(by_parts, function, dtype), 1, x)
    if x.dtype.kind == "c" and dtype.kind != "c":
        return function(x.real.copy()) + 1j * function(x.imag.copy())
    return function(x)
