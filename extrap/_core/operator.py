"""One face for arrays, sparse matrices, LinearOperators and functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._result import Array
from . import checks
from .assembly import assembled
from .space import Space, dot


@dataclass
class Counter:
    products: int = 0


@dataclass(eq=False)
class Operator:
    """A linear map that counts its products. It holds a ``matrix`` (dense or CSR) or a function."""

    name: str
    size: int
    dtype: np.dtype
    space: Space
    matrix: Any = None
    function: Callable[[Array], Any] | None = None
    frobenius: float = math.nan
    counter: Counter = field(default_factory=Counter)

    @property
    def sparse(self) -> bool:
        return sp.issparse(self.matrix)

    @cached_property
    def explicit(self) -> Any:
        """The matrix. A function's is read off once, and is None if too large or not finite."""
        if self.matrix is not None:
            return self.matrix
        matrix = assembled(self, np.empty(self.size, self.dtype))
        return matrix if matrix is not None and np.isfinite(matrix.data).all() else None

    def __call__(self, x: Array, factor: float = 1.0, out: Array | None = None) -> Array:
        """A(factor·x), in ``out`` or in a new array."""
        self.counter.products += 1
        if self.matrix is not None:
            y = self.matrix @ (x if factor == 1 else factor * x)
            if out is None:
                return y
        else:
            # A function may overwrite its argument or reuse its result, so it shares neither.
            y = self.space.guard(lambda: self._evaluate(factor * x, out), otherwise=x)
            if out is None:
                return y.copy()
        out[:] = y
        return out

    def _evaluate(self, x: Array, out: Array | None) -> Array:
        assert self.function is not None
        x = x.astype(vector_dtype(self.dtype, x.dtype), copy=False)  # it may accept no other
        y = checks.flat(checks.array(f"the result of {self.name}(x)", self.function(x)))
        checks.image_shape(self.name, y.shape, self.size)
        if out is not None and y.dtype.kind == "c" and out.dtype.kind != "c":
            raise TypeError(f"{self.name}(x) was real and is now complex; pass a complex x0")
        return y

    def canonical(self) -> "Operator":
        """With a sorted csr_array. SciPy's abs and astype would sort the caller's in place."""
        if not self.sparse:
            return self
        matrix = sp.csr_array(self.matrix, copy=not self.matrix.has_canonical_format)
        matrix.sum_duplicates()
        return replace(self, matrix=matrix)

    def affine(self, factor: float, shift: float = 0.0) -> "Operator":
        """factor·A + shift·I, whose products count as this operator's."""
        if factor == 1 and shift == 0:
            return self
        if self.matrix is None:
            inner = replace(self, counter=Counter())
            return replace(self, function=lambda x: factor * inner(x) + shift * x)
        matrix = self.matrix * factor
        if shift:
            identity = sp.eye_array(self.size, dtype=self.dtype, format="csr")
            matrix = matrix + shift * identity
        return replace(self, matrix=matrix, frobenius=_frobenius(self.name, matrix))


def entries(matrix: Any) -> Array:
    return matrix.data[: matrix.nnz] if sp.issparse(matrix) else matrix.ravel(order="K")


def _frobenius(name: str, matrix: Any) -> float:
    """The Frobenius norm (inf if it overflows); the same pass finds entries that are not finite."""
    values = entries(matrix)
    size = math.sqrt(dot(values, values).real)
    if not math.isfinite(size) and not np.isfinite(values).all():
        raise ValueError(f"{name} has NaN or infinite entries")
    return size


def as_operator(name: str, A: Any, space: Space, like: Array | None, like_name: str) -> Operator:
    """Wrap ``A``. A bare function takes its size and type from the vector ``like``."""
    if sp.issparse(A):
        size = checks.square(name, A.shape)
        dtype = checks.working_dtype(name, A.dtype)
        matrix = (A if A.dtype == dtype else A.copy().astype(dtype)).tocsr()
    elif hasattr(A, "matvec") and hasattr(A, "shape"):
        dtype = checks.working_dtype(name, getattr(A, "dtype", None))
        return Operator(name, checks.square(name, A.shape), dtype, space, function=A.matvec)
    elif callable(A):
        start = checks.start_of_function(name, like_name, like)
        return Operator(name, start.size, start.dtype, space, function=A)
    else:
        matrix = checks.array(name, A)
        size = checks.square(name, matrix.shape)
    return Operator(name, size, matrix.dtype, space, matrix, frobenius=_frobenius(name, matrix))


def operator_and_start(
    A: Any, start: Any, start_name: str, space: Space
) -> tuple[Operator, Array | None]:
    if start is not None:
        start = checks.vector(start_name, start)
    operator = as_operator("A", A, space, start, start_name)
    if start is not None:
        checks.length(start_name, start.size, operator.size)
    return operator, start


def vector_dtype(precision: np.dtype, other: np.dtype) -> np.dtype:
    """The operator sets the precision; ``other`` can only make the vectors complex."""
    return np.result_type(precision, np.complex64) if other.kind == "c" else precision
