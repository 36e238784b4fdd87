"""Solves with the factors of a Hermitian matrix, several times faster than SuperLU's own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._result import Array
from .passes import FUSED_NONZEROS, patience, unsigned

_SOLVES = 100  # that a search for several pairs takes, roughly


def substitution(lu: Any) -> Callable[[Array], Array]:
    """b ↦ B⁻¹b from SuperLU's factors. With diagonal pivots U = D·Lᴴ, so L and D are enough."""
    small = lu.nnz < FUSED_NONZEROS or _SOLVES * lu.nnz < patience.get()
    if small or not np.array_equal(lu.perm_r, lu.perm_c):
        return lu.solve
    from .kernels import substitute

    pivots, L = lu.U.diagonal(), lu.L
    factors = unsigned(L.indptr), unsigned(L.indices), L.data, pivots, unsigned(lu.perm_c).copy()
    return lambda b: substitute(*factors, np.ascontiguousarray(b, pivots.dtype))
