"""Passes over whole vectors, by NumPy or by the fused kernels, and the choice between the two."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from .._core.operator import Operator
from .._core.space import Space, double, in_range, mixed
from .._result import Array, Scalar

# The choice depends on the problem alone, never on what is loaded, so that runs repeat.
FUSED_NONZEROS = 25_000
WORK_PER_THREAD = 20_000  # in nonzeros, with a row counted as _ROW_COST of them
_ROW_COST = 4
_BASIS_COST = 1 / 3  # of one entry of a basis vector in Gram–Schmidt
_DEEP_BASIS = 72  # vectors; for a projected matrix much larger than this, LAPACK wakes threads

# The work that a Krylov run does on NumPy before it turns to the kernels. A process that solves
# once does best to wait for about as much work as loading numba costs.
patience = ContextVar("patience", default=0)
ONE_SOLVE = 500_000_000

_FIRST_PID = os.getpid()
_lock = threading.Lock()  # numba's fallback thread pool aborts on concurrent use


def _new_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_lock)


@cache
def _forked(pid: int) -> bool:
    """GNU OpenMP kills a forked child that uses threads, whichever code started the parent's.

    The fork may have come before this module was loaded, so Linux is asked: it flags a process
    that has not called exec. The other systems' thread pools survive a fork.
    """
    try:
        with open("/proc/self/stat", "rb") as status:
            return pid != _FIRST_PID or bool(
                int(status.read().rpartition(b")")[2].split()[6]) & 0x40
            )
    except OSError:
        return pid != _FIRST_PID


def can_fuse(operator: Operator, basis: int = 0) -> bool:
    """The kernels square entries of order ‖A‖² without rescaling, so extreme scales stay out.

    The work on a ``basis`` of so many vectors counts towards what makes them worth loading.
    """
    return (
        operator.sparse
        and operator.matrix.nnz + _BASIS_COST * basis * operator.size >= FUSED_NONZEROS
        and in_range(operator.frobenius, operator.dtype, 4)
    )


class PlainPasses:
    """For any operator and any inner product."""

    def __init__(self, operator: Operator, space: Space) -> None:
        self.operator, self.space = operator, space

    def lanczos(self, size: float, x: Array, b: float, z: Array, y: Array) -> tuple[float, float]:
        """y = Aq − b·z − α·q, with q = x/size and y orthogonal to q; returns α and ‖y‖."""
        self.operator(x, 1 / size, out=y)
        y -= b * z
        alpha = self.space.dot(x, y).real / size
        y -= alpha / size * x
        return alpha, self.space.norm(y)

    def combine(self, X: Array, weights: Array, rows: Array) -> None:
        """X += weights·rows, row by row, so that no grouping of the rows changes the sum."""
        for x, factors in zip(X, weights, strict=True):
            for factor, row in zip(factors, rows, strict=True):
                x += factor * row

    def overlap(self, s: Array, a: float, x: Array, b: float, y: Array) -> Scalar:
        """s += a·x and y *= b; returns the inner product of s and y."""
        s += a * x
        y *= b
        return self.space.dot(s, y)

    def rotate(self, weights: Array, rows: Array) -> None:
        """The first rows become the combinations of all by the columns of ``weights``."""
        mixed(weights, rows, out=rows[: weights.shape[1]])

    def arnoldi(self, rows: Array, skew: Array, multiply: bool) -> tuple[Array, float, float]:
        """Make the last row y orthonormal to the others. With ``multiply``, y is first set to A
        times the row before it. Returns the parts removed, and ‖y‖ without and with them.

        Classical Gram–Schmidt hands the rows' lack of orthogonality on to y, magnified, and so
        needs two rounds. One does if it corrects for ``skew``, the rows' Gram matrix less the
        identity, which is extended here by the direction of y.
        """
        y, basis, m = rows[-1], rows[:-1], len(rows) - 1
        if multiply:
            self.operator(basis[-1], out=y)
        h = self.space.total(basis.dot(self.space.weighted(y).conj())).conj().astype(skew.dtype)
        h -= skew[:m, :m] @ h
        y -= h.astype(y.dtype, copy=False).dot(basis)
        weighted = self.space.weighted(y)
        beta = self.space.length(y, weighted)
        skew[m, :m] = self.space.total(basis.dot(weighted.conj())) / (beta or 1.0)
        skew[:m, m] = skew[m, :m].conj()
        y *= 1 / beta if beta else 0
        return h, beta, math.sqrt(np.vdot(h, h).real + beta * beta)


class _Pace:
    """Decides whether threads pay. Where other work holds the cores, each pass waits a time slice
    for its second thread, and one thread is many times faster. The results do not depend on this.
    """

    WINDOW = 0.02  # seconds between decisions
    RETRY = 20  # windows on one thread before threads get another try

    def __init__(self, work: int, possible: bool) -> None:
        self.threaded = self.possible = possible
        self.cost = {True: 0.0, False: 2e-5 + 2e-9 * work}  # of a pass; a guess until measured
        self.seconds, self.passes, self.waited = 0.0, 0, 0

    def add(self, seconds: float) -> None:
        self.seconds += seconds
        self.passes += 1
        if self.possible and self.seconds > self.WINDOW and self.passes % 4 == 0:
            self.cost[self.threaded] = self.seconds / self.passes
            self.waited = 0 if self.threaded else self.waited + 1
            self.threaded = self.cost[True] <= self.cost[False] or self.waited >= self.RETRY
            self.seconds, self.passes = 0.0, 0


class FusedPasses:
    """The same for a CSR matrix, threaded and without temporaries."""

    def __init__(self, operator: Operator, dtype: np.dtype, basis: int = 0) -> None:
        """``basis`` is the number of orthonormal vectors. A deep one leaves the cores to BLAS."""
        from . import kernels, pool

        self.kernels, self.counter = kernels, operator.counter
        self.space, self.plain = operator.space, PlainPasses(operator, operator.space)
        A, n = operator.matrix, operator.size
        self.csr = (unsigned(A.indptr), unsigned(A.indices), np.ascontiguousarray(A.data))
        work = A.nnz + _ROW_COST * n
        self.deep = basis > _DEEP_BASIS
        parts = 1 if self.deep else max(1, work // WORK_PER_THREAD)
        if parts > 1:
            with _lock:
                parts = min(parts, pool.threads())
        rows = np.append(np.arange(0, n, 1 + n // 4096), n)
        cuts = np.searchsorted(A.indptr[rows] + _ROW_COST * rows, np.linspace(0, work, parts + 1))
        self.bounds = rows[cuts].astype(np.uint64)
        # Spare columns keep the threads' sums in separate cache lines.
        self.sums = np.zeros((parts, 32), double(dtype))
        work += int(_BASIS_COST * basis * n)
        self.pace = _Pace(work, parts > 1 and not _forked(os.getpid()))

    def _run(self, forms: Any, *arguments: Any) -> Any:
        kernel = forms.threaded if self.pace.threaded else forms.alone
        with _lock:
            compiled, began = len(kernel.overloads), time.perf_counter()
            sums = kernel(self.bounds, self.sums, *arguments)
            if len(kernel.overloads) == compiled:  # compiling says nothing about the pace
                self.pace.add(time.perf_counter() - began)
        return sums

    def product(self, a: float, x: Array, c: float, y: Array) -> Scalar:
        """y = a·Ax; returns (y − c·x, x)."""
        self.counter.products += 1
        return self._run(self.kernels.product, *self.csr, a, x, 0.0, x, c, y)

    def lanczos(self, size: float, x: Array, b: float, z: Array, y: Array) -> tuple[float, float]:
        self.counter.products += 1
        return self._run(self.kernels.lanczos, *self.csr, size, x, b, z, y)

    def combine(self, X: Array, weights: Array, rows: Array) -> None:
        self._run(self.kernels.combine, X, np.ascontiguousarray(weights, X.dtype), rows)

    def overlap(self, s: Array, a: float, x: Array, b: float, y: Array) -> Scalar:
        return self._run(self.kernels.overlap, s, a, x, b, y)

    def rotate(self, weights: Array, rows: Array) -> None:
        if len(rows) > _DEEP_BASIS:  # LAPACK has woken BLAS's threads, so they get cores and work
            self.deep, self.pace.threaded, self.pace.possible = True, False, False
            return self.plain.rotate(weights, rows)
        old, new = weights.shape
        padded = np.zeros((new + -new % 4, old + -old % 4), rows.dtype)
        padded[:new, :old] = weights.T
        return self._run(self.kernels.rotate, padded, rows, new)

    def arnoldi(self, rows: Array, skew: Array, multiply: bool) -> tuple[Array, float, float]:
        if self.deep and len(rows) > _DEEP_BASIS:
            if multiply:
                self.product(1.0, rows[-2], 0.0, rows[-1])
            return self.plain.arnoldi(rows, skew, False)
        self.counter.products += multiply
        h = np.empty(len(rows) - 1, skew.dtype)
        beta, length = self._run(self.kernels.arnoldi, *self.csr, rows, skew, multiply, h)
        return h, beta, length

    def subtract(self, y: Array, a: Scalar, x: Array) -> float:
        return math.sqrt(self._run(self.kernels.subtract, y, a, x))

    def extrapolate(self, *arguments: Any) -> tuple[float, float, float, Scalar]:
        return self._run(self.kernels.extrapolate, *arguments)


def passes_by_step(
    operator: Operator, space: Space, dtype: np.dtype, basis: int = 0, trial: bool = False
) -> Callable[[int], Any]:
    """The passes for each step of a run. Numba is not loaded before a step needs it, and for a
    ``trial`` that a factorisation may follow, only once it has cost as much as the loading.

    ``basis`` is the number of vectors that a search for several pairs keeps orthonormal.
    """
    plain, deep = PlainPasses(operator, space), basis > _DEEP_BASIS
    if space is not operator.space or not can_fuse(operator, 0 if deep else basis):
        return lambda step: plain
    first = (ONE_SOLVE if trial else patience.get()) // (
        operator.matrix.nnz + _ROW_COST * operator.size
    )
    fused = cache(lambda: FusedPasses(operator, dtype, basis))
    return lambda step: plain if step < first else fused()


def unsigned(indices: Array) -> Array:
    return np.ascontiguousarray(indices).view(f"u{indices.itemsize}")
