"""Diagonal scalings, for matrices whose rows and unknowns are in different units."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._core.space import Space, in_range
from .._result import Array
from .tolerances import UNEVEN, WORTH_RESCALING

_SWEEPS = 8  # each halves the logarithm of the unevenness
_LEAST_GAIN = 1.4  # a sweep that shrinks the operator by less than this is the last
_SAMPLES = 3  # random products, from which the sizes of an operator's rows are estimated
_JITTER = 0.05


class Scaling(NamedTuple):
    rows: Array
    columns: Array


def equilibration(matrix: Any) -> Scaling | None:
    """Ruiz's r and c, which even out diag(r)·matrix·diag(c); None if it is even enough already.

    They are powers of two, which add no rounding; and equal if the matrix is Hermitian.
    """
    sizes = abs(matrix)
    scales = np.ones((2, matrix.shape[0]))
    for sweep in range(_SWEEPS):
        sums = scales * [sizes @ scales[1], scales[0] @ sizes]
        if sweep == 0 and not sums.max() > UNEVEN * sums[sums > 0].min(initial=np.inf):
            return None
        scales /= np.ldexp(1.0, np.frexp(sums)[1] // 2)
    return Scaling(*scales)


def line_sizes(matrix: Any) -> Array:
    """The size of each unknown's row or of its column, whichever is smaller."""
    sizes = abs(matrix)
    return np.fmin(sizes.sum(axis=0), sizes.sum(axis=1))


def sampled_row_sizes(
    B: Callable[[Array], Array], size: int, dtype: np.dtype, space: Space
) -> Array:
    """For a function. The terms of a row seldom cancel in every one of a few random products.

    The factors are near ±1, so that like rows come out alike; but not at it, or they would cancel.
    """
    draws = (space.fresh(size, seed) for seed in range(_SAMPLES))
    samples = (np.sign(x) + _JITTER * x / space.peak(x) for x in draws)
    return reduce(np.fmax, (abs(B(x.astype(dtype))) for x in samples))


def evening(sizes: Array) -> Array:
    """The diagonal of a D that evens out D·B·D, where the rows of B have these sizes.

    It is all ones unless they differ by far more than sampling could make them seem to.
    """
    sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=np.inf))
    return sizes**-0.5 if sizes.max() > UNEVEN**2 * sizes.min() else np.ones_like(sizes)


def least_ratio(stiffnesses: Array, masses: Array) -> float:
    """The least size of λ that a single unknown suggests; 0 if none has entries in both A and M."""
    ratios = (stiffnesses / masses)[(stiffnesses > 0) & (masses > 0)]
    return float(ratios.min()) if ratios.size else 0.0


def sizes_of_unknowns(A: Any, M: Any, sigma: float) -> Array | None:
    """The natural size of each unknown of a pencil, at most 1; None if they are all alike."""
    eigenvalue = max(sigma, least_ratio(line_sizes(A), line_sizes(M)))  # σ may be tiny
    scaling = equilibration(abs(A) + eigenvalue * abs(M))
    return None if scaling is None else scaling.columns / scaling.columns.max()


def balancing(apply: Callable[[Array], Array], scales: Array, dtype: np.dtype) -> Array | None:
    """Sizes d of the unknowns that make D⁻¹·Op·D far smaller than the present ``scales`` do.

    None if there are none. It takes only products, so it sees what the entries of A and M do not:
    the sizes that the unknowns have in the wanted modes. Each sweep evens out the rows' norms
    halfway, since a full correction would overshoot where two groups of unknowns drive each other.
    """
    space = Space()
    samples = np.array([np.sign(space.fresh(len(scales), seed)) for seed in range(_SAMPLES)])

    def row_norms(scales: Array) -> Array:
        return np.linalg.norm(apply(samples * scales) / scales, axis=0).astype(float)

    rows = row_norms(scales)
    first = norm = space.norm(rows)
    if not 0 < norm < np.inf:
        return None
    for _ in range(_SWEEPS):
        better = scales * np.sqrt(np.where(rows > 0, rows, rows[rows > 0].min()))
        better /= better.max()
        if not in_range(better.min(), dtype, power=3):  # vectors of this type must hold them
            break
        rows = row_norms(better)
        if not 0 < space.norm(rows) < norm / _LEAST_GAIN:
            break
        scales = better
        norm = space.norm(rows)
    return scales if WORTH_RESCALING * norm < first else None
