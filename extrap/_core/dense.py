"""LAPACK for small projected matrices, as far as possible without waking BLAS's threads.

Once woken they spin for a tenth of a second, on the cores that the compiled kernels need. Most
routines are called directly, because at these sizes the usual wrappers cost more than the work.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack

from .._result import Array
from .space import mixed

_THREADED = 80  # the order from which NumPy's eigh is worth its threads


def eigh(H: Array) -> tuple[Array, Array]:
    """The eigenvalues and vectors of a Hermitian matrix, of which only the lower half is read."""
    if len(H) >= _THREADED or H.dtype.kind == "c":
        return np.linalg.eigh(H)
    return lapack.dsyev(H, lower=True)[:2]


def outer_pair(diagonal: Array, off: Array, side: int) -> tuple[float, Array]:
    """The highest or, if ``side`` is negative, the lowest pair of a symmetric tridiagonal."""
    if (size := len(diagonal)) == 1:
        return float(diagonal[0]), np.ones(1)
    i = size - 1 if side > 0 else 0
    found, values, _, _, info = lapack.dstebz(diagonal, off, 2, 0, 0, i + 1, i + 1, 0, "E")
    if info or found != 1:  # bisection cannot always part a cluster of copies
        values = eigh_tridiagonal(diagonal, off, True, "i", (i, i), lapack_driver="stemr")
    blocks, ends = np.ones(size, np.int32), np.full(size, size, np.int32)
    return float(values[0]), lapack.dstein(diagonal, off, values[:1], blocks, ends)[0][:, 0]


def schur(H: Array) -> tuple[Array, Array, Array, Array]:
    """T and Q of the Schur form H = Q·T·Qᴴ, and the eigenvalues and unit eigenvectors from it.

    `eig` would first balance H, which spoils the vectors of a nearly triangular one.
    """
    gees, geev = lapack.get_lapack_funcs(("gees", "geev"), dtype=H.dtype)
    T, *_, Q, _, failed = gees(bool, H, lwork=64 * len(H))
    if failed:
        raise np.linalg.LinAlgError("the QR algorithm did not converge on the projected matrix")
    values, *rest, _, vectors, _ = geev(T, compute_vl=False)
    vectors = mixed(vectors, Q.T)
    if rest and (pairs := (rest[0] > 0).nonzero()[0]).size:  # stored as real and imaginary parts
        values, first = values + 1j * rest[0], vectors[pairs] + 1j * vectors[pairs + 1]
        vectors = vectors.astype(complex)
        vectors[pairs], vectors[pairs + 1] = first, first.conj()
    return T, Q, values, vectors.T


def inverse(X: Array) -> Array:
    """The inverse of X; if X is singular, a matrix of infinities."""
    try:
        return np.linalg.inv(X)
    except np.linalg.LinAlgError:
        return np.full(X.shape, np.inf)


def partial_schur(T: Array, Q: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """The part of a Schur form that has these values and their conjugates; and its other values."""
    select, distances = np.zeros(len(T), np.int32), np.abs(wanted[:, None] - _diagonal(T))
    for row, nearest in zip(distances, distances.argmin(axis=1).tolist(), strict=True):
        select[np.where(select, np.inf, row).argmin() if select[nearest] else nearest] = 1
    reorder = lapack.ztrsen if T.dtype.kind == "c" else lapack.dtrsen
    T, Q, *_, k, _, _, _ = reorder(select, T, Q, job="N")
    k += int(k < len(T) and T[k, k - 1] != 0)  # a swap that LAPACK refused must not cut a block
    return T[:k, :k], Q[:, :k], _diagonal(T)[k:]


def _diagonal(T: Array) -> Array:
    values = T.diagonal().astype(complex)
    pairs = np.flatnonzero(T.diagonal(-1))  # the 2 × 2 blocks of a real Schur form
    values[pairs] += 1j * np.sqrt(np.abs(T[pairs + 1, pairs] * T[pairs, pairs + 1]))
    values[pairs + 1] = values[pairs].conj()
    return values
