"""Fused numba passes over CSR rows and vectors. Importing this module imports numba.

Each pass splits the rows at ``bounds``, one part a thread. A part leaves its sums in its own row
of ``sums``, and these are added in order, so a run repeats exactly at a given thread count. A pass
is compiled twice: in its other form one thread takes the parts in turn, with the very same result
and without numba's thread pool. Indices are unsigned, which spares numba its checks for negative
ones.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import prange

from .._result import Array


def _compiled(**options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """numba.njit with its disk cache, for as far as that can be written."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            kernel: Any = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no writable folder: compile in each process
            return numba.njit(**options)(function)
        with suppress(AttributeError):  # numba has no public way to survive a full disk
            kernel._cache.save_overload = partial(_saved_if_possible, kernel._cache.save_overload)
        return kernel

    return decorate


def _saved_if_possible(save: Callable[..., None], *arguments: Any) -> None:
    with suppress(OSError):
        save(*arguments)


# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_vectorised = _compiled(fastmath={"reassoc", "contract"})
_scalar = _compiled(fastmath={"contract"})


class Pass(NamedTuple):
    """Each form is compiled when it is first called. A pass cannot call another, only parts."""

    alone: Any
    threaded: Any


def _pass(function: Callable[..., Any]) -> Pass:
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ += "_alone"  # the disk cache goes by name, and ignores the options
    return Pass(_compiled()(twin), _compiled(parallel=True)(function))


@_scalar
def _square(z: complex) -> float:
    return np.float64(z.real) ** 2 + np.float64(z.imag) ** 2


@_scalar
def _total(sums: Array, column: int) -> Any:
    total = sums[0, column]
    for part in range(1, len(sums)):
        total += sums[part, column]
    return total


@_scalar
def _even(p: int, sums: Array, length: int) -> tuple[Any, Any]:
    """Part p of a vector, for work that is the same in each row. ``bounds`` go by the nonzeros."""
    first = np.int64(p) * length
    return np.uint64(first // len(sums)), np.uint64((first + length) // len(sums))


@_scalar
def _product_part(
    lo: int, hi: int, indptr: Array, indices: Array, data: Array,
    a: float, x: Array, b: float, z: Array, c: float, y: Array,
) -> Any:  # fmt: skip
    total = y.dtype.type(0) * np.float64(0)
    one, j = np.uint64(1), np.uint64(indptr[lo])
    for i in range(lo, hi):
        # Two sums at a time hide the latency of each; more, or gather instructions, did not pay.
        even = odd = y.dtype.type(0)
        end = np.uint64(indptr[i + one])
        while j + one < end:
            even += data[j] * x[indices[j]]
            odd += data[j + one] * x[indices[j + one]]
            j += one + one
        if j < end:
            even += data[j] * x[indices[j]]
            j += one
        entry = a * (even + odd) - b * z[i]
        y[i] = entry
        total += x[i].conjugate() * (entry - c * x[i])
    return total


@_pass
def product(
    bounds: Array, sums: Array, indptr: Array, indices: Array, data: Array,
    a: float, x: Array, b: float, z: Array, c: float, y: Array,
) -> Any:  # fmt: skip
    """y = a·Ax − b·z; returns xᴴ(y − c·x)."""
    for p in prange(len(sums)):
        lo, hi = bounds[p], bounds[p + 1]
        sums[p, 0] = _product_part(lo, hi, indptr, indices, data, a, x, b, z, c, y)
    return _total(sums, 0)


@_vectorised
def _subtract_part(lo: int, hi: int, y: Array, a: Any, x: Array) -> float:
    total = 0.0
    for i in range(lo, hi):
        y[i] -= a * x[i]
        total += _square(y[i])
    return total


@_pass
def subtract(bounds: Array, sums: Array, y: Array, a: Any, x: Array) -> float:
    """y −= a·x; returns ‖y‖²."""
    for p in prange(len(sums)):
        sums[p, 0] = _subtract_part(bounds[p], bounds[p + 1], y, a, x)
    return _total(sums, 0).real


@_pass
def lanczos(
    bounds: Array, sums: Array, indptr: Array, indices: Array, data: Array,
    size: float, x: Array, b: float, z: Array, y: Array,
) -> tuple[float, float]:  # fmt: skip
    """Both passes of a step in one call, which for small n costs as much as a pass."""
    for p in prange(len(sums)):
        lo, hi = bounds[p], bounds[p + 1]
        sums[p, 0] = _product_part(lo, hi, indptr, indices, data, 1 / size, x, b, z, 0.0, y)
    alpha = _total(sums, 0).real / size
    for p in prange(len(sums)):
        sums[p, 0] = _subtract_part(bounds[p], bounds[p + 1], y, alpha / size, x)
    return alpha, np.sqrt(_total(sums, 0).real)


@_vectorised
def _shares_part(lo: int, hi: int, out: Array, rows: Array, x: Array, y: Array) -> None:
    """out = the inner products of the rows with x and with y. Four rows share each load.

    It goes backwards and `_combine_part` forwards, so each starts on rows that are in the cache.
    """
    last = len(rows) - 1
    for j in range(last // 4 * 4, -1, -4):
        r0, r1 = rows[j], rows[min(j + 1, last)]
        r2, r3 = rows[min(j + 2, last)], rows[min(j + 3, last)]
        x0 = x1 = x2 = x3 = y0 = y1 = y2 = y3 = y.dtype.type(0) * np.float64(0)
        for i in range(lo, hi):
            a, b, c, d = r0[i].conjugate(), r1[i].conjugate(), r2[i].conjugate(), r3[i].conjugate()
            x0, x1, x2, x3 = x0 + a * x[i], x1 + b * x[i], x2 + c * x[i], x3 + d * x[i]
            y0, y1, y2, y3 = y0 + a * y[i], y1 + b * y[i], y2 + c * y[i], y3 + d * y[i]
        out[0, j], out[0, j + 1], out[0, j + 2], out[0, j + 3] = x0, x1, x2, x3
        out[1, j], out[1, j + 1], out[1, j + 2], out[1, j + 3] = y0, y1, y2, y3


@_scalar
def _combine_part(lo: int, hi: int, X: Array, weights: Array, rows: Array) -> None:
    for start in range(lo, hi, np.uint64(2048)):  # a stretch of X stays in the cache
        first: Any = np.uint64(start)
        last = min(first + np.uint64(2048), hi)
        for j in range(0, len(rows) - 3, 4):  # four rows to a store, summed in the same order
            r0, r1, r2, r3 = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
            for m in range(len(X)):
                x, w = X[m], weights[m]
                w0, w1, w2, w3 = w[j], w[j + 1], w[j + 2], w[j + 3]
                for i in range(first, last):
                    x[i] = x[i] + w0 * r0[i] + w1 * r1[i] + w2 * r2[i] + w3 * r3[i]
        for j in range(len(rows) // 4 * 4, len(rows)):
            for m in range(len(X)):
                x, row, weight = X[m], rows[j], weights[m, j]
                for i in range(first, last):
                    x[i] += weight * row[i]


@_vectorised
def _square_part(lo: int, hi: int, x: Array) -> float:
    total = 0.0
    for i in range(lo, hi):
        total += _square(x[i])
    return total


@_pass
def combine(bounds: Array, sums: Array, X: Array, weights: Array, rows: Array) -> float:
    """X += weights·rows, one row after another; returns ‖X[0]‖²."""
    for p in prange(len(sums)):
        _combine_part(bounds[p], bounds[p + 1], X, weights, rows)
        sums[p, 0] = _square_part(bounds[p], bounds[p + 1], X[0])
    return _total(sums, 0).real


@_scalar
def _corrected(shares: Array, skew: Array, h: Array, weights: Array) -> float:
    m, square = len(h), 0.0
    for j in range(m):
        skew[j, m - 1] = _total(shares[:, 0], j) - (j == m - 1)
        skew[m - 1, j] = skew[j, m - 1].conjugate()
        shares[0, 1, j] = _total(shares[:, 1], j)
    for j in range(m):
        total = shares[0, 1, j]
        for i in range(m):
            total -= skew[j, i] * shares[0, 1, i]
        h[j], weights[0, j] = total, -total
        square += _square(total)
    return square


@_scalar
def _divide_part(lo: int, hi: int, y: Array, size: float) -> None:
    factor = 1 / size if size else 0.0
    for i in range(lo, hi):
        y[i] *= factor


@_pass
def arnoldi(
    bounds: Array, sums: Array, indptr: Array, indices: Array, data: Array,
    rows: Array, skew: Array, multiply: bool, h: Array,
) -> tuple[float, float]:  # fmt: skip
    """As `PlainPasses.arnoldi`, in two passes over the basis; returns the two norms.

    The pass that finds h also fills in ``skew`` for the row before y.
    """
    m = len(h)
    shares, weights = np.empty((len(sums), 2, m + 3), sums.dtype), np.empty((1, m), rows.dtype)
    basis, x, y, Y = rows[:m], rows[m - 1], rows[m], rows[m:]
    if multiply:
        for p in prange(len(sums)):
            _product_part(bounds[p], bounds[p + 1], indptr, indices, data, 1.0, x, 0.0, x, 0.0, y)
    for p in prange(len(sums)):
        lo, hi = _even(p, sums, len(y))
        _shares_part(lo, hi, shares[p], basis, x, y)
    removed = _corrected(shares, skew, h, weights)
    for p in prange(len(sums)):
        lo, hi = _even(p, sums, len(y))
        _combine_part(lo, hi, Y, weights, basis)
        sums[p, 0] = _square_part(lo, hi, y)
    size = np.sqrt(_total(sums, 0).real)
    for p in prange(len(sums)):
        lo, hi = _even(p, sums, len(y))
        _divide_part(lo, hi, y, size)
    return size, np.sqrt(size * size + removed)


@_vectorised
def _overlap_part(lo: int, hi: int, s: Array, a: float, x: Array, b: float, y: Array) -> Any:
    total = y.dtype.type(0) * np.float64(0)
    for i in range(lo, hi):
        s[i] += a * x[i]
        y[i] *= b
        total += s[i].conjugate() * y[i]
    return total


@_pass
def overlap(bounds: Array, sums: Array, s: Array, a: float, x: Array, b: float, y: Array) -> Any:
    """s += a·x and y *= b; returns sᴴy."""
    for p in prange(len(sums)):
        sums[p, 0] = _overlap_part(bounds[p], bounds[p + 1], s, a, x, b, y)
    return _total(sums, 0)


@_scalar
def _rotate_part(lo: int, hi: int, W: Array, rows: Array, count: int) -> None:
    """Four old rows feed four new ones at a time. W is padded with zeros to allow that."""
    width, last = np.uint64(512), len(rows) - 1
    tile = np.empty((len(W), 512), rows.dtype)  # a stretch of the new rows; it stays in the cache
    for start in range(lo, hi, width):
        first: Any = np.uint64(start)
        size = min(width, hi - first)
        for m in range(0, len(W), 4):
            t0, t1, t2, t3 = tile[m], tile[m + 1], tile[m + 2], tile[m + 3]
            a, b, c, d = W[m], W[m + 1], W[m + 2], W[m + 3]
            for i in range(size):
                t0[i] = t1[i] = t2[i] = t3[i] = 0
            for j in range(0, len(rows), 4):
                r0, r1 = rows[j], rows[min(j + 1, last)]
                r2, r3 = rows[min(j + 2, last)], rows[min(j + 3, last)]
                a0, a1, a2, a3 = a[j], a[j + 1], a[j + 2], a[j + 3]
                b0, b1, b2, b3 = b[j], b[j + 1], b[j + 2], b[j + 3]
                c0, c1, c2, c3 = c[j], c[j + 1], c[j + 2], c[j + 3]
                d0, d1, d2, d3 = d[j], d[j + 1], d[j + 2], d[j + 3]
                for i in range(size):
                    x0, x1, x2, x3 = r0[first + i], r1[first + i], r2[first + i], r3[first + i]
                    t0[i] = t0[i] + a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3
                    t1[i] = t1[i] + b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3
                    t2[i] = t2[i] + c0 * x0 + c1 * x1 + c2 * x2 + c3 * x3
                    t3[i] = t3[i] + d0 * x0 + d1 * x1 + d2 * x2 + d3 * x3
        for m in range(count):
            row, new = rows[m], tile[m]
            for i in range(size):
                row[first + i] = new[i]


@_pass
def rotate(bounds: Array, sums: Array, W: Array, rows: Array, count: int) -> None:
    """rows[:count] = (W·rows)[:count], in place."""
    for p in prange(len(sums)):
        lo, hi = _even(p, sums, rows.shape[1])
        _rotate_part(lo, hi, W, rows, count)


@_vectorised
def _extrapolate_part(
    lo: int, hi: int, out: Array, gamma: float, v: Array, v_old: Array,
    a: float, w: Array, b: float, w_old: Array, rho: Any, u: Array,
) -> None:  # fmt: skip
    uu = xx = dd = 0.0
    xd = 0.0 * rho
    for i in range(lo, hi):
        new = (1 - gamma) * v[i] + gamma * v_old[i]
        x = a * w[i] + b * w_old[i]
        d = new - rho * x
        u[i] = new
        uu += _square(new)
        xx += _square(x)
        dd += _square(d)
        xd += x.conjugate() * d
    out[0], out[1], out[2], out[3] = uu, xx, dd, xd


@_pass
def extrapolate(
    bounds: Array, sums: Array, gamma: float, v: Array, v_old: Array,
    a: float, w: Array, b: float, w_old: Array, rho: Any, u: Array,
) -> tuple[float, float, float, Any]:  # fmt: skip
    """u = (1 − γ)v + γ·v_old. With x = a·w + b·w_old and d = u − ρx: ‖u‖², ‖x‖², ‖d‖², xᴴd."""
    for p in prange(len(sums)):
        lo, hi = bounds[p], bounds[p + 1]
        _extrapolate_part(lo, hi, sums[p], gamma, v, v_old, a, w, b, w_old, rho, u)
    return _total(sums, 0).real, _total(sums, 1).real, _total(sums, 2).real, _total(sums, 3)


@_scalar
def substitute(
    indptr: Array, indices: Array, data: Array, pivots: Array, places: Array, b: Array
) -> Array:
    """(L·D·Lᴴ)⁻¹b, where entry i of b has row places[i]. L is CSC and stores its unit diagonal."""
    x, one = np.empty_like(b), np.uint64(1)
    for i in range(len(b)):
        x[places[i]] = b[i]
    for j in range(len(b)):
        entry = x[j]
        for p in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
            x[indices[p]] -= data[p] * entry
        x[j] = entry / pivots[j]
    for j in range(len(b) - 1, -1, -1):
        even, odd, x[j] = x[j], x.dtype.type(0), 0
        q, end = np.uint64(indptr[j]), np.uint64(indptr[j + 1])
        while q + one < end:
            even -= data[q].conjugate() * x[indices[q]]
            odd -= data[q + one].conjugate() * x[indices[q + one]]
            q += one + one
        if q < end:
            even -= data[q].conjugate() * x[indices[q]]
        x[j] = even + odd
    return x[places]
