"""What a run of the paper's recurrence has done to an eigenvector's part of the start."""

import math
from typing import NamedTuple

from .._result import Scalar

_LARGEST_EXPONENT = 700  # of e, in double precision


class Weights(NamedTuple):
    """Of one step: u_{k+1} = A((1 − γ)·x_k + γ·x_{k−1}) − push·x_{k−1}, whose length is h."""

    gamma: float
    push: Scalar
    h: float


def start_component(weights: list[Weights], value: Scalar) -> float:
    """The coefficient, in the unit start, of the eigenvector at which the run ended.

    The same recurrence, run on the number ``value``, shows how much it has been magnified. The
    eigenvalue's condition number is at least this coefficient.
    """
    x: Scalar = 1.0
    x_old = x
    log_growth = 0.0
    for gamma, push, h in weights:
        new = (value * ((1 - gamma) * x + gamma * x_old) - push * x_old) / (h or 1.0)
        size = abs(new)
        if not 0 < size < math.inf:
            return 0.0
        x_old = x / size
        x = new / size
        log_growth += math.log(size)
    return math.exp(min(-log_growth, _LARGEST_EXPONENT))
