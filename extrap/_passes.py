"""Passes over whole vectors, by NumPy or by the fused kernels, and the choice between the two."""

import math
import os
import threading
from typing import Any

import numpy as np

from ._operator import Operator
from ._result import Array, Scalar
from ._space import Space, in_range

# The choice depends on the problem alone, never on what is loaded, so that runs repeat.
FUSED_NONZEROS = 25_000
WORK_PER_THREAD = 20_000  # in nonzeros, with a row counted as _ROW_COST of them
_ROW_COST = 4

# Numba's fallback thread pool aborts on concurrent use, and GNU OpenMP in a forked child.
_lock = threading.Lock()
_forked = False


def _after_fork() -> None:
    global _lock, _forked
    _lock, _forked = threading.Lock(), True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def can_fuse(operator: Operator) -> bool:
    """The kernels square entries of order ‖A‖² without rescaling, so extreme scales stay out."""
    return (
        operator.sparse
        and operator.matrix.nnz >= FUSED_NONZEROS
        and in_range(operator.frobenius, operator.dtype, 4)
    )


class PlainPasses:
    """For any operator and any inner product."""

    def __init__(self, operator: Operator, space: Space) -> None:
        self.operator, self.space = operator, space

    def product(self, a: float, x: Array, b: float, z: Array, y: Array) -> Scalar:
        """y = a·Ax − b·z; returns (y, x)."""
        self.operator(x, a, out=y)
        y -= b * z
        return self.space.dot(x, y)

    def add(self, y: Array, a: float, x: Array) -> None:
        y += a * x

    def subtract(self, y: Array, a: float, x: Array) -> float:
        """y −= a·x; returns ‖y‖."""
        y -= a * x
        return self.space.norm(y)


class FusedPasses:
    """The same for a CSR matrix, threaded and without temporaries."""

    def __init__(self, operator: Operator, dtype: np.dtype) -> None:
        from . import _kernels

        self.kernels, self.counter = _kernels, operator.counter
        A, n = operator.matrix, operator.size
        self.csr = (_unsigned(A.indptr), _unsigned(A.indices), np.ascontiguousarray(A.data))
        work = A.nnz + _ROW_COST * n
        parts = 1 if _forked else max(1, min(_kernels.threads(), work // WORK_PER_THREAD))
        rows = np.append(np.arange(0, n, 1 + n // 4096), n)
        cuts = np.searchsorted(A.indptr[rows] + _ROW_COST * rows, np.linspace(0, work, parts + 1))
        self.bounds = rows[cuts].astype(np.uint64)
        # Sixteen columns keep the threads' sums in separate cache lines.
        self.sums = np.zeros((parts, 16), np.result_type(dtype, np.float64))

    def product(self, a: float, x: Array, b: float, z: Array, y: Array, c: float = 0.0) -> Scalar:
        """y = a·Ax − b·z; returns (y − c·x, x)."""
        self.counter.products += 1
        with _lock:
            return self.kernels.product(self.bounds, self.sums, *self.csr, a, x, b, z, c, y)

    def add(self, y: Array, a: float, x: Array) -> None:
        self.subtract(y, -a, x)

    def subtract(self, y: Array, a: Scalar, x: Array) -> float:
        with _lock:
            return math.sqrt(self.kernels.subtract(self.bounds, self.sums, y, a, x))

    def extrapolate(self, *arguments: Any) -> tuple[float, float, float, Scalar]:
        with _lock:
            return self.kernels.extrapolate(self.bounds, self.sums, *arguments)


def _unsigned(indices: Array) -> Array:
    return np.ascontiguousarray(indices).view(f"u{indices.itemsize}")
