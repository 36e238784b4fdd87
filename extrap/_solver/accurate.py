"""Products and solves whose rounding errors are some 10⁷ times smaller than usual.

A small eigenvalue is what is left when the terms of A·x cancel, so ordinary rounding takes its
digits. Here A and x are each cut into a leading part and a rest. The leading parts have so few bits
that their product is exact, and only the small products with the rests are rounded.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.space import Space, epsilon
from .._result import Array
from .factorise import Map
from .scaling import equilibration

_BITS = 25  # of a leading part. A sum of their products then fits into the 53 bits of a double
GAIN = 2.0**-_BITS  # the factor on the rounding errors
_MOST_REFINEMENTS = 12


def accurate_product(matrix: Any) -> Map:
    """x ↦ matrix·x, in double precision, for a dense or CSR matrix."""
    scaling = equilibration(matrix)  # so that no unknown's small unit leaves it all in the rest
    columns = np.ones(matrix.shape[0]) if scaling is None else scaling.columns
    if sp.issparse(matrix):
        scaled = sp.csr_array(matrix @ sp.diags_array(columns))
        bounds = np.repeat(abs(scaled).sum(axis=1), np.diff(scaled.indptr))
        leading = scaled.copy()
        leading.data = _leading_part(scaled.data, bounds)
    else:
        scaled = matrix * columns
        leading = _leading_part(scaled, abs(scaled).sum(axis=1, keepdims=True))
    rest = scaled - leading

    def product(x: Array) -> Array:
        x = x / columns
        head = _leading_part(x, abs(x).max())
        return leading @ head + (leading @ (x - head) + rest @ x)

    return product


def _leading_part(values: Array, bounds: Any) -> Array:
    """The nearest multiples of a power of two that is about GAIN times the bound."""
    unit = np.ldexp(GAIN, np.frexp(bounds)[1].clip(min=-900))  # the clip keeps it from underflowing
    return np.round(values / unit) * unit


def refined(solve: Map, B: Map) -> Map:
    """b ↦ B⁻¹b by iterative refinement, which makes the solves as accurate as B's products."""
    norm = Space().norm

    def refined_solve(b: Array) -> Array:
        x = solve(b)
        last = length = norm(x)
        for _ in range(_MOST_REFINEMENTS if 0 < length < math.inf else 0):
            correction = solve(b - B(x))
            size = norm(correction)
            if not size < last / 2:
                break
            x = x + correction
            if size / last * size <= epsilon(x.dtype) * length:  # the next would change nothing
                break
            last = size
        return x

    return refined_solve
