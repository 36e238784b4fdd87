"""What a weight does to one component of the iterate, with the dominant eigenvalue scaled to 1.

Under a fixed weight γ = −β, a component with eigenvalue s is a combination of the powers of the
two roots of z² − (1 + β)s·z + βs.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

import extrap


def roots(beta: ArrayLike, s: ArrayLike) -> NDArray:
    """Both roots, along a new first axis."""
    beta, s = np.asarray(beta), np.asarray(s)
    middle = (1 + beta) * s / 2
    half_distance = np.sqrt(middle**2 - beta * s + 0j)
    return np.array([middle + half_distance, middle - half_distance])


def rate(beta: ArrayLike, s: ArrayLike) -> NDArray:
    """The factor by which the component's size changes in a step, in the long run."""
    return abs(roots(beta, s)).max(axis=0)


def rings_below(beta: float) -> float:
    """The roots are complex for s between 0 and this."""
    return 4 * beta / (1 + beta) ** 2


def grows_below(beta: float) -> float:
    """A root is below −1 for s below this."""
    return -1 / (1 + 2 * beta)


def ripple_period(beta: float, s: float) -> float:
    """The steps between two sign changes of a component that rings."""
    return math.pi / float(np.angle(roots(beta, s)[0]))


def best_beta(gap: float) -> float:
    """The fixed β with the best rate, 1 − √gap, if all other eigenvalues are in [0, 1 − gap]."""
    return (1 - math.sqrt(gap)) / (1 + math.sqrt(gap))


def residual_parts(eigenvalues: NDArray, steps: Sequence[extrap.Step]) -> NDArray:
    """The entries of each step's residual vector, for a diagonal matrix."""
    return np.array([(eigenvalues - step.eigenvalue) * step.x_gamma for step in steps])


def climb(gamma: NDArray, gap: float) -> tuple[int, int]:
    """The first and last step of the longest rise of the weight's size below the best fixed β."""
    rising = (np.diff(-gamma) > 0) & (-gamma[1:] <= best_beta(gap))
    breaks = np.flatnonzero(~np.concatenate([[False], rising, [False]]))
    longest = np.diff(breaks).argmax()
    return int(breaks[longest]), int(breaks[longest + 1]) - 1


def mean_factor(sizes: NDArray) -> float:
    """The factor of a step, by a least-squares line through the logarithms; NaN if too few."""
    steps = np.flatnonzero(sizes > 0)
    if len(steps) < 3:
        return math.nan
    return math.exp(np.polyfit(steps, np.log(sizes[steps]), 1)[0])


def late_rate(residuals: NDArray, below: float = 1e-8) -> float:
    """The mean factor of a step, from the first residual under ``below`` to the end."""
    return mean_factor(residuals[np.minimum.accumulate(residuals) < below])
