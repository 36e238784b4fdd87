"""Direct solves with M or A − σM, by LU factorisation."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs, lu_solve

from .._core.operator import Operator
from .._core.space import double, epsilon, in_range, irregular
from .._fused.triangular import substitution
from .._result import Array, Scalar
from .scaling import equilibration, least_ratio, line_sizes
from .tolerances import DEFECTIVE_PIVOT, SIMPLE_PIVOT, SINGULAR_MASS, STABLE_SOLVE

_DENSE_FRACTION = 1 / 8  # of nonzero entries, above which LAPACK is faster than SuperLU
_DENSE_ROW = 10  # a row with this many times √n entries makes the symmetric ordering slow

Map = Callable[[Array], Array]


class SingularShift(ValueError):
    """No small change of A − σM can be factorised."""


def factorised(matrix: Any, hermitian: bool = False, many_solves: bool = False) -> Map | None:
    """b ↦ matrix⁻¹b, from the equilibrated matrix; None if a pivot is exactly zero."""
    scaling = equilibration(matrix)
    if scaling is None:
        return _lu(matrix, hermitian, many_solves)
    rows, columns = scaling
    solve = _lu(sp.diags_array(rows) @ matrix @ sp.diags_array(columns), hermitian, many_solves)
    return None if solve is None else lambda b: columns * solve(rows * b)


def _lu(matrix: Any, hermitian: bool, many_solves: bool) -> Map | None:
    if not sp.issparse(matrix):
        return _dense_lu(matrix)
    if matrix.nnz > _DENSE_FRACTION * matrix.shape[0] ** 2:
        return _dense_lu(matrix.toarray())
    matrix = sp.csc_array(matrix, copy=True)
    if hermitian and (solve := _symmetric_lu(matrix, many_solves)):
        return solve
    return _pivoted_lu(matrix)


def _pivoted_lu(matrix: sp.csc_array) -> Map | None:
    """SuperLU's incomplete factorisation with nothing dropped, which makes it the complete one.

    `splu` is up to twice as fast. But after a zero pivot it goes on with rows missing from its
    factors, and can end the process. No test of the pattern prevents that, since entries also
    become zero by cancellation. The incomplete routine fills in such a pivot, and then reports it.
    It still needs a place for each pivot, so the zeros of the diagonal are stored; and it takes the
    size of the filling from the column, so no column may be zero.
    """
    if not abs(matrix).sum(axis=0).all():
        return None
    if (zeros := np.flatnonzero(matrix.diagonal() == 0)).size:
        entries = matrix.tocoo()
        places = tuple(np.append(index, zeros.astype(index.dtype)) for index in entries.coords)
        values = np.append(entries.data, np.zeros(zeros.size, matrix.dtype))
        matrix = sp.csc_array((values, places), shape=matrix.shape)
    lu = _superlu(sp.linalg.spilu, matrix, drop_tol=0, drop_rule="basic", diag_pivot_thresh=1)
    return None if lu is None else lu.solve


def _superlu(routine: Callable[..., Any], matrix: sp.csc_array, **options: Any) -> Any:
    """The factors; None after a zero pivot. SciPy raises the same error when memory runs out."""
    try:
        return routine(matrix, **options)
    except RuntimeError as error:
        if re.search("alloc|memory", str(error), re.IGNORECASE):
            order = matrix.shape[0]
            raise MemoryError(f"no memory for the LU factors of order {order}: {error}") from None
        return None


def _dense_lu(matrix: Array) -> Map | None:
    *factors, zero_pivot = get_lapack_funcs("getrf", (matrix,))(matrix)
    return None if zero_pivot else partial(lu_solve, factors, check_finite=False)


def _symmetric_lu(matrix: sp.csc_array, many_solves: bool) -> Map | None:
    """A symmetric ordering with diagonal pivots, which has half the fill.

    It is stable for a definite matrix. None if the matrix does not look like one, or if a test
    solve is inaccurate.
    """
    n = matrix.shape[0]
    diagonal = matrix.diagonal().real
    sizes = abs(matrix)
    looks_definite = (diagonal * diagonal[0] > 0).all() and abs(diagonal).max() == sizes.max()
    if not looks_definite or np.diff(matrix.indptr).max() > _DENSE_ROW * n**0.5:
        return None
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    if (lu := _superlu(sp.linalg.splu, matrix, diag_pivot_thresh=0.0, **symmetric)) is None:
        return None
    solve = substitution(lu) if many_solves else lu.solve
    b = matrix @ irregular(n)  # a random b would try only the rows that a nearly null vector meets
    x = solve(b)
    error = np.abs(matrix @ x - b).sum()
    terms = (sizes @ np.abs(x)).sum()
    return solve if error <= STABLE_SOLVE * epsilon(matrix.dtype) * terms else None


def factorised_mass(M: Operator, dtype: np.dtype, hermitian: bool) -> Map | None:
    """b ↦ M⁻¹b; None if the entries of M cannot be had.

    M counts as singular if the terms of M·x cancel to rounding in most rows, for the x that a solve
    blows up. Unlike a condition number this does not depend on how rows and columns are scaled.
    """
    if M.explicit is None:
        return None
    if solve := factorised(M.explicit.astype(dtype, copy=False), hermitian):
        sizes = abs(M.explicit)
        b = (sizes.sum(axis=1) * irregular(M.size)).astype(dtype)
        rounding = SINGULAR_MASS * epsilon(M.dtype) * (sizes @ abs(solve(b)))
        if 2 * np.count_nonzero(abs(b) >= rounding) > M.size:
            return solve
    raise ValueError("M is singular to rounding, so some values are infinite; pass sigma")


def factorised_shifted(
    A: Operator,
    M: Operator | None,
    shift: Scalar,
    dtype: np.dtype,
    hermitian: bool,
    many_solves: bool,
) -> Map | None:
    """b ↦ (A − shift·M)⁻¹b; None if the entries cannot be had.

    If that matrix is singular, or its solves would overflow ``dtype``, its diagonal is perturbed.
    Each entry moves in proportion to its row or its column, whichever is smaller. So huge entries,
    as of penalties or fast rates, do not carry the shift past the wanted eigenvalue.
    """
    if A.explicit is None:
        return None
    mass = M.explicit if M is not None and shift else sp.eye_array(A.size)
    if mass is None:
        return None
    wide = double(dtype)
    eps = epsilon(wide)
    stiffness = A.explicit.astype(wide, copy=False)
    mass = mass.astype(wide, copy=False)
    stiffnesses = line_sizes(stiffness)
    masses = line_sizes(mass)
    if abs(shift) < eps * least_ratio(stiffnesses, masses):
        shift = 0.0  # it would show only in empty rows, as tiny pivots that drown the rest
    matrix = stiffness - shift * mass
    sizes = stiffnesses + abs(shift) * masses
    sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))

    for change in (0, SIMPLE_PIVOT * eps, eps**DEFECTIVE_PIVOT):
        perturbed = matrix - sp.diags_array(change * sizes, dtype=wide) if change else matrix
        if solve := factorised(perturbed, hermitian, many_solves):
            growth = abs(solve(irregular(A.size).astype(wide))).max()
            if in_range(growth, wide if change else dtype, power=3):
                return solve
    raise SingularShift(
        "A - sigma*M is singular at and around sigma: the eigenvalue there is highly defective, "
        "or A and M share a null vector"
    )
