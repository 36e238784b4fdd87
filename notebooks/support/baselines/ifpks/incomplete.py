"""EIGIFP's preconditioner: a threshold incomplete LDLᵀ, which SciPy lacks.

Copies of the authors' program differ in this step, and the paper's variant is unknown. Ours keeps
the matrix's own ordering, and drops what is below 1e-4 of its column's 2-norm.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numba import njit
from numpy.typing import NDArray
from scipy.sparse.linalg import norm

from .subspace import Map


def incomplete_ldl(C: Any, drop: float = 1e-4) -> Map:
    """w ↦ (L|D|Lᵀ)⁻¹w for symmetric C ≈ LDLᵀ. With |D| it is definite even where C is not."""
    lower = sp.csc_array(sp.tril(C), dtype=float)
    sizes = norm(sp.csc_array(C), axis=0)
    least = np.finfo(float).eps * (sizes.max() or 1.0)
    starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int32)
    factors = _factorise(starts, rows, lower.data, drop * sizes, least)
    return lambda w: _substitute(*factors, w.copy())


@njit(cache=True)
def _factorise(
    c_starts: NDArray, c_rows: NDArray, c_values: NDArray, limits: NDArray, least: float
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Column by column: L below its unit diagonal in compressed columns, and D."""
    n = len(limits)
    starts, pivots = np.zeros(n + 1, np.int64), np.empty(n)
    rows, values = np.empty(n, np.int32), np.empty(n)
    # Each finished column k waits at its next unused entry, in a linked list for that entry's row.
    cursor, waiting, following = np.zeros(n, np.int64), np.full(n, -1), np.full(n, -1)
    column, seen, pattern = np.zeros(n), np.full(n, -1), np.empty(n, np.int32)
    for j in range(n):
        count, seen[j] = 0, j
        for e in range(c_starts[j], c_starts[j + 1]):
            i = c_rows[e]
            column[i] += c_values[e]
            if seen[i] != j:
                seen[i], pattern[count], count = j, i, count + 1
        k = waiting[j]
        while k >= 0:
            factor = values[cursor[k]] * pivots[k]
            for e in range(cursor[k], starts[k + 1]):
                i = rows[e]
                column[i] -= factor * values[e]
                if seen[i] != j:
                    seen[i], pattern[count], count = j, i, count + 1
            cursor[k] += 1
            after = following[k]
            if cursor[k] < starts[k + 1]:
                following[k], waiting[rows[cursor[k]]] = waiting[rows[cursor[k]]], k
            k = after
        pivots[j], column[j] = column[j] if abs(column[j]) > least else least, 0.0

        end = cursor[j] = starts[j]
        if end + count > len(rows):
            rows, values = np.concatenate((rows, rows)), np.concatenate((values, values))
        for i in pattern[:count]:
            if abs(column[i]) > limits[j]:
                rows[end], end = i, end + 1
            else:
                column[i] = 0.0
        rows[starts[j] : end].sort()
        for e in range(starts[j], end):
            values[e], column[rows[e]] = column[rows[e]] / pivots[j], 0.0
        starts[j + 1] = end
        if end > starts[j]:
            following[j], waiting[rows[starts[j]]] = waiting[rows[starts[j]]], j
    return starts, rows, values, pivots


@njit(cache=True)
def _substitute(
    starts: NDArray, rows: NDArray, values: NDArray, pivots: NDArray, w: NDArray
) -> NDArray:
    for j in range(len(w)):
        for e in range(starts[j], starts[j + 1]):
            w[rows[e]] -= values[e] * w[j]
    for j in range(len(w) - 1, -1, -1):
        total = w[j] / abs(pivots[j])
        for e in range(starts[j], starts[j + 1]):
            total -= values[e] * w[rows[e]]
        w[j] = total
    return w
