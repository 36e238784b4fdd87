"""Diagonal scalings, for problems whose rows or unknowns come in very different units."""

from typing import Any

import numpy as np

from .._result import Array

_UNEVEN = 1e3  # sizes within this factor cost too few digits to be worth a scaling
_SWEEPS = 8  # each halves the logarithm of the unevenness


def row_sizes(matrix: Any) -> Array:
    return np.asarray(abs(matrix).sum(axis=1)).ravel()


def is_uneven(matrix: Any) -> bool:
    magnitudes, ones = abs(matrix), np.ones(matrix.shape[0], matrix.real.dtype)
    sizes = np.append(magnitudes @ ones, ones @ magnitudes)
    return bool(sizes.max() > _UNEVEN * sizes[sizes > 0].min(initial=np.inf))


def equilibration(matrix: Any) -> tuple[Array, Array]:
    """The r and c for which diag(r)·matrix·diag(c) has rows and columns of about unit size.

    This is Ruiz's iteration, which keeps a Hermitian matrix Hermitian.
    """
    magnitudes, r = abs(matrix), np.ones(matrix.shape[0])
    c = r
    for _ in range(_SWEEPS):
        r, c = r / _root(r * (magnitudes @ c)), c / _root(c * (r @ magnitudes))
    return r, c


def _root(sizes: Array) -> Array:
    """About the square root, as a power of two so that scaling adds no rounding; 1 for 0."""
    return np.ldexp(1.0, np.frexp(sizes)[1] // 2)
