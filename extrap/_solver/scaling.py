"""Diagonal scalings, for problems whose rows or unknowns come in very different units."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._result import Array

Map = Callable[[Array], Array]

_UNEVEN = 1e3  # sizes within this factor cost too few digits to be worth a scaling
_SWEEPS = 8  # each halves the logarithm of the unevenness
_PROBES = 4  # random vectors; with fewer, a size is often underestimated tenfold


def row_sizes(matrix: Any) -> Array:
    return np.asarray(abs(matrix).sum(axis=1)).ravel()


def is_uneven(matrix: Any) -> bool:
    magnitudes, ones = abs(matrix), np.ones(matrix.shape[0], matrix.real.dtype)
    sizes = np.append(magnitudes @ ones, ones @ magnitudes)
    return bool(sizes.max() > _UNEVEN * sizes[sizes > 0].min(initial=np.inf))


def equilibrated(matrix: Any) -> tuple[Any, Array, Array]:
    """diag(r)·matrix·diag(c) with rows and columns of about unit size, and r and c.

    This is Ruiz's iteration, which keeps a Hermitian matrix Hermitian.
    """
    magnitudes, r = abs(matrix), np.ones(matrix.shape[0])
    c = r
    for _ in range(_SWEEPS):
        r, c = r / _root(r * (magnitudes @ c)), c / _root(c * (r @ magnitudes))
    return sp.diags_array(r) @ matrix @ sp.diags_array(c), r, c


def balancing(forth: Map, back: Map, size: int) -> Array | None:
    """The d for which diag(d)⁻¹·B·diag(d) has no row much larger than its column; None for d = 1.

    That similarity makes the eigenvalues less sensitive. B is known by its products ``forth`` and
    those of its adjoint, which on random vectors show the sizes (Chen and Demmel's method).
    """
    d, Z = np.ones((size, 1)), np.random.default_rng(0).normal(size=(size, _PROBES))
    for _ in range(_SWEEPS):
        rows = np.linalg.norm(forth(Z * d) / d, axis=1)
        columns = np.linalg.norm(back(Z / d) * d, axis=1)
        typical = np.sqrt(rows * columns).mean()  # smaller entries do no harm, however uneven
        excess = (rows + typical) / (columns + typical)
        if not np.sqrt(_UNEVEN) < excess.max() < np.inf:
            break
        d *= _root(np.where(excess > 4, excess, 1))[:, None]
    return d[:, 0] if d.max() > 1 else None


def _root(sizes: Array) -> Array:
    """About the square root, as a power of two so that scaling adds no rounding; 1 for 0."""
    return np.ldexp(1.0, np.frexp(sizes)[1] // 2)
