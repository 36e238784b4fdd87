"""Solves with M or A − σM: an LU factorisation for matrices, MINRES or GMRES for functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres, minres, splu

from .._core.space import Space, double, epsilon, in_range, rounding_scale
from .._result import Array

Map = Callable[[Array], Array]

_GMRES_DEPTH, _GMRES_CYCLES = 200, 25
_ASSEMBLY_ORDER, _ASSEMBLY_ENTRIES = 100_000, 2**24


def factorised(matrix: Any) -> Map | None:
    """x ↦ matrix⁻¹x, or None if a pivot is exactly zero."""
    if sp.issparse(matrix):
        try:
            return splu(sp.csc_array(matrix, copy=True)).solve
        except RuntimeError:
            return None
    (getrf,) = get_lapack_funcs(("getrf",), (matrix,))
    lu, pivots, info = getrf(matrix)
    return None if info else lambda b: lu_solve((lu, pivots), b, check_finite=False)


def nearly_factorised(matrix: Any, rows: Array) -> Map | None:
    """As `factorised`, but a singular matrix is first lowered by a hair.

    Each diagonal entry moves in proportion to its own row, so that a few huge rows, such as
    penalised boundary conditions, do not carry the shift past the wanted eigenvalue.
    """
    sizes = np.where(rows > 0, rows, rows[rows > 0].min(initial=1.0))
    eps, probe = epsilon(matrix.dtype), np.cos(np.arange(len(sizes))).astype(matrix.dtype)
    for hair in (0, 4 * eps, eps ** (2 / 3)):
        lowered = matrix - sp.diags_array(hair * sizes, dtype=matrix.dtype) if hair else matrix
        solve = factorised(lowered)
        if solve and in_range(float(np.abs(solve(probe)).max()), matrix.dtype, 3):
            return solve
    return None


def row_sizes(matrix: Any) -> Array:
    return np.asarray(abs(matrix).sum(axis=1)).ravel()


class Iterative:
    """b ↦ B⁻¹b to a small backward error. Where that fails it sets ``failed`` and returns NaN.

    Without a preconditioner GMRES stalls at interior shifts. If it does, B is read off column by
    column and factorised, provided that it is sparse enough and not too long.
    """

    def __init__(self, B: Map, hermitian: bool) -> None:
        self.B, self.hermitian = B, hermitian
        self.direct: Map | None = None
        self.may_assemble = True
        self.failed = False

    def __call__(self, b: Array) -> Array:
        if self.direct:
            return self.direct(b)
        size, eps = float(np.linalg.norm(b)), epsilon(b.dtype)
        if not 0 < size < math.inf:
            return b.copy()
        unit, x = b / size, np.zeros_like(b)
        for _ in range(1 if self.hermitian else min(1 + b.size // _GMRES_DEPTH, _GMRES_CYCLES)):
            x = self._minres(unit, eps) if self.hermitian else self._gmres(unit, x, eps)
            error = np.linalg.norm(self.B(x) - unit) / (rounding_scale(self.B, x, Space()) + 1)
            if error <= 1e3 * eps:
                return x * size
        if self.may_assemble:
            self.may_assemble, self.direct = False, self._assembled(b)
        if self.direct:
            return self.direct(b)
        self.failed |= not error <= math.sqrt(eps)
        return x * (math.nan if self.failed else size)

    def _assembled(self, like: Array) -> Map | None:
        if like.size > _ASSEMBLY_ORDER:
            return None
        rows, values, pointers = [], [], [0]
        for j in range(like.size):
            column = self.B(np.eye(1, like.size, j, like.dtype)[0])
            rows.append(np.flatnonzero(column))
            values.append(column[rows[-1]])
            pointers.append(pointers[-1] + len(rows[-1]))
            if pointers[-1] > _ASSEMBLY_ENTRIES:
                return None
        parts = (np.concatenate(values), np.concatenate(rows), pointers)
        matrix = sp.csc_array(parts, shape=(like.size, like.size), dtype=double(like.dtype))
        solve = nearly_factorised(matrix, row_sizes(matrix))
        return solve and (lambda b: solve(b.astype(matrix.dtype)).astype(b.dtype))

    def _minres(self, b: Array, eps: float) -> Array:
        # SciPy's MINRES is real. On interleaved parts a Hermitian map is real and symmetric.
        parts = b.view(b.real.dtype)

        def apply(x: Array) -> Array:
            return self.B(x.astype(parts.dtype).view(b.dtype)).view(parts.dtype)

        B = LinearOperator((parts.size, parts.size), apply, dtype=parts.dtype)
        x, _ = minres(B, parts, rtol=eps / 100, maxiter=20 * parts.size)
        return x.astype(parts.dtype).view(b.dtype)

    def _gmres(self, b: Array, x: Array, eps: float) -> Array:
        B = LinearOperator((b.size, b.size), self.B, dtype=b.dtype)
        return gmres(B, b, x, rtol=10 * eps, restart=_GMRES_DEPTH, maxiter=1)[0]
