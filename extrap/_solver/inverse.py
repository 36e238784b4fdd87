"""Solves with M or A − σM: an LU factorisation for matrices, MINRES or GMRES for functions."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs, lu_solve

from .._core.operator import Operator
from .._core.space import RoundingScale, Space, double, epsilon, in_range, irregular
from .._fused.triangular import substitution
from .._result import Array, Scalar

_UNEVEN = 1e3  # sizes within this factor cost too few digits to be worth a scaling
_SWEEPS = 8  # each halves the logarithm of the unevenness
_GMRES_DEPTH, _ROUNDS = 200, 25

Map = Callable[[Array], Array]


def diagonal_scales(A: Any, M: Any) -> tuple[Array, Array, float]:
    """The size of each unknown's row or column, whichever is smaller, in A and in M; and the least
    size of λ that a single unknown suggests, which is 0 if none has entries in both.
    """
    own, masses = (np.fmin(B.sum(axis=0), B.sum(axis=1)) for B in map(abs, (A, M)))
    ratios = (own / masses)[(own > 0) & (masses > 0)]
    return own, masses, float(ratios.min()) if ratios.size else 0.0


def equilibration(matrix: Any) -> tuple[Array, Array] | None:
    """Ruiz's r and c, which even out diag(r)·matrix·diag(c); None if it is even enough already.

    They are powers of two, which add no rounding; and equal if the matrix is Hermitian.
    """
    sizes, scales = abs(matrix), np.ones((2, matrix.shape[0]))
    for sweep in range(_SWEEPS):
        sums = scales * [sizes @ scales[1], scales[0] @ sizes]
        if sweep == 0 and not sums.max() > _UNEVEN * sums[sums > 0].min(initial=np.inf):
            return None
        scales /= np.ldexp(1.0, np.frexp(sums)[1] // 2)
    return scales[0], scales[1]


def factorised(matrix: Any, hermitian: bool = False, often: bool = False) -> Map | None:
    """The LU factorisation of the equilibrated matrix, or None if a pivot is exactly zero.

    ``often`` says that there will be enough solves to pay for quicker ones.
    """
    if scales := equilibration(matrix):
        matrix = sp.diags_array(scales[0]) @ matrix @ sp.diags_array(scales[1])
    if sp.issparse(matrix) and matrix.nnz <= matrix.shape[0] ** 2 / 8:
        matrix = sp.csc_array(matrix, copy=True)
        solve = _symmetric_lu(matrix, often) if hermitian else None
        with suppress(RuntimeError):
            solve = solve or sp.linalg.splu(matrix).solve
    else:
        matrix = matrix.toarray() if sp.issparse(matrix) else matrix
        *factors, info = get_lapack_funcs("getrf", (matrix,))(matrix)
        solve = None if info else partial(lu_solve, factors, check_finite=False)
    return (lambda b: scales[1] * solve(scales[0] * b)) if solve and scales else solve


def _symmetric_lu(matrix: sp.csc_array, often: bool) -> Map | None:
    """A symmetric ordering with diagonal pivots has half the fill. None where it is unstable.

    That takes an indefinite matrix. The ordering itself is slow if some row is all but dense.
    """
    n, diagonal, sizes = matrix.shape[0], matrix.diagonal().real, abs(matrix)
    like_definite = (diagonal * diagonal[0] > 0).all() and abs(diagonal).max() == sizes.max()
    if like_definite and np.diff(matrix.indptr).max() <= 10 * n**0.5:
        with suppress(RuntimeError):
            lu = sp.linalg.splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            solve = substitution(lu) if often else lu.solve
            # A random b would try only the rows that a nearly null vector meets; a random x, all.
            x = solve(b := matrix @ irregular(n))
            error, terms = np.abs(matrix @ x - b).sum(), (sizes @ np.abs(x)).sum()
            return solve if error <= 4 * epsilon(matrix.dtype) * terms else None
    return None


def factorisation_work(pattern: Any) -> float:
    """Roughly the operations of a sparse LU: those within the envelope after reordering.

    A good ordering does better on a plane mesh, where it fills a block about as large as the
    envelope is wide; and on a graph with few cycles, since only those cause fill.
    """
    place = np.argsort(sp.csgraph.reverse_cuthill_mckee(pattern))
    (i, j), widths = pattern.tocoo().coords, np.zeros_like(place)
    np.maximum.at(widths, np.maximum(place[i], place[j]), np.abs(place[i] - place[j]))
    cycles = max(int(np.sum(i != j)) / 2 - len(place), 0)
    return min((widths**2.0).sum(), 100 * min(float(widths.max()), cycles) ** 3 + len(i))


def of_mass(M: Operator, dtype: np.dtype, hermitian: bool) -> Map | None:
    """b ↦ M⁻¹b by an LU factorisation; None if the entries of M cannot be had.

    M counts as singular if the terms of M·x cancel to rounding, for the x that a solve blows up.
    Unlike a condition number this does not depend on how rows and columns are scaled.
    """
    if M.explicit is None:
        return None
    solve, sizes = factorised(M.explicit.astype(dtype, copy=False), hermitian), abs(M.explicit)
    b = (sizes.sum(axis=1) * irregular(M.size)).astype(dtype)
    if not solve or (abs(b) >= 10 * epsilon(M.dtype) * (sizes @ abs(solve(b)))).mean() <= 0.5:
        raise ValueError("M is singular to rounding, so some values are infinite; pass sigma")
    return solve


def of_shifted(given: list[Operator], pole: Scalar, dtype: np.dtype, *options: bool) -> Map | None:
    """The same for A − pole·M, which is lowered by a hair if its solves would overflow ``dtype``.

    Each diagonal entry moves in proportion to its row or its column, whichever is smaller. So huge
    entries, as of penalties or fast rates, do not carry the shift past the wanted eigenvalue.
    """
    n, A, eps = given[0].size, given[0].explicit, epsilon(wide := double(dtype))
    if A is None or (M := given[1].explicit if given[1:] and pole else sp.eye_array(n)) is None:
        return None
    A, M = A.astype(wide, copy=False), M.astype(wide, copy=False)
    own, masses, least = diagonal_scales(A, M)
    pole = 0.0 if abs(pole) < eps * least else pole  # or its tiny pivots would drown the rest
    matrix, sizes = A - pole * M, own + abs(pole) * masses
    sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
    for hair, room in ((0, dtype), (4 * eps, wide), (eps ** (2 / 3), wide)):
        lowered = matrix - sp.diags_array(hair * sizes, dtype=wide) if hair else matrix
        solve = factorised(lowered, *options)
        if solve and in_range(abs(solve(irregular(n).astype(wide))).max(), room, 3):
            return solve
    raise ValueError(
        "A - sigma*M is singular at and around sigma: the eigenvalue there is highly defective, "
        "or A and M share a null vector"
    )


class Iterative:
    """b ↦ B⁻¹b to a small backward error. Where that fails it sets ``failed`` and returns NaN.

    Without a preconditioner these solves are slow, and GMRES stalls at interior shifts. A run takes
    tens of them. So once they have cost a fraction of n products, B is read off and factorised.
    """

    def __init__(self, B: Map, counted: Operator, hermitian: bool, factorise: Callable) -> None:
        """``counted`` takes one product for each of B."""
        self.B, self.counter, self.hermitian = B, counted.counter, hermitian
        self.factorise: Callable[[], Map | None] | None = factorise  # until it has been tried
        self.rounding, self.failed = RoundingScale(B, Space()), False
        self.direct: Map | None = None

    def __call__(self, b: Array) -> Array:
        if self.direct:
            return self.direct(b.astype(double(b.dtype))).astype(b.dtype)
        size, eps = float(np.linalg.norm(b)), epsilon(b.dtype)
        if not 0 < size < math.inf:
            return b.copy()
        x, rest, error, ended = np.zeros_like(b), b / size, math.inf, False
        for _ in range(0 if self.failed else _ROUNDS):
            dear = (8 if self.hermitian else 32) * self.counter.products > b.size
            if self.factorise and (dear or (ended and error > 1e3 * eps)):
                self.direct, self.factorise = self.factorise(), None
                return self(b)
            if ended:
                break
            x = x + self._round(rest, min(eps / error, 0.01) if error < math.inf else eps)
            rest = (b / size - self.B(x)).astype(b.dtype, copy=False)
            before, error = error, float(np.linalg.norm(rest)) / (self.rounding(x)[0] + 1)
            ended = error <= 8 * eps or not error < before * (0.5 if self.hermitian else 0.99)
        self.failed |= not error <= math.sqrt(eps)
        return x * (math.nan if self.failed else size)

    def _round(self, b: Array, rtol: float) -> Array:
        """SciPy's MINRES is real. On interleaved parts a Hermitian map is real and symmetric."""
        size = np.linalg.norm(b)  # its stopping test depends on the scale of b
        parts = (b / size).view(b.real.dtype if self.hermitian else b.dtype)

        def apply(x: Array) -> Array:
            return self.B(x.astype(parts.dtype).view(b.dtype)).astype(b.dtype).view(parts.dtype)

        B = sp.linalg.LinearOperator((parts.size, parts.size), apply, dtype=parts.dtype)
        if self.hermitian:
            steps = b.size // 8 + 1 if self.factorise else 20 * parts.size  # then it is dear
            x, _ = sp.linalg.minres(B, parts, rtol=rtol / 100, maxiter=steps)
        else:
            depth = min(_GMRES_DEPTH, 20 + b.size // 32)
            x, _ = sp.linalg.gmres(B, parts, rtol=rtol, restart=depth, maxiter=1)
        return x.astype(parts.dtype).view(b.dtype) * size
