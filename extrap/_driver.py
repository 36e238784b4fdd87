"""The one loop that runs a rule on the recurrence, and decides when and why to stop."""

import cmath
import math
from collections.abc import Callable

from ._iterates import FusedIterates, Iterates
from ._monitor import Monitor
from ._operator import Operator
from ._passes import can_fuse
from ._result import Array, Estimate, Scalar
from ._rules import Power


def iterate(
    A: Operator,
    start: Array,
    rule: Power,
    monitor: Monitor,
    tolerance: Callable[[Scalar], float],
    maxiter: int,
    miniter: int,
) -> Estimate:
    """Iterate from a unit vector until the residual is below ``tolerance(eigenvalue)``."""
    iterates = FusedIterates(A, start) if can_fuse(A) else Iterates(A, start)
    d: list[float] = []
    p: list[Scalar] = []
    eigenvalue: Scalar = math.nan
    status = "maxiter"
    for k in range(maxiter):
        h = iterates.h
        p.append(iterates.multiply())
        gamma = rule.gamma(k, d, p)
        quotient, residual = iterates.extrapolate(gamma)
        if not cmath.isfinite(quotient + residual + iterates.h):
            status = "nonfinite"
            break
        eigenvalue = quotient
        d.append(residual)
        iterates.accept()
        if weight := rule.momentum(k, d, eigenvalue, h):
            iterates.push(weight)
        monitor.record(eigenvalue, residual, gamma, p[-1], iterates.vectors)

        if iterates.h == 0:
            status = "breakdown" if weight else "zero_image"
        elif k + 1 >= miniter and residual < tolerance(eigenvalue):
            status = "converged"
        elif residual == 0:  # nothing is left to gain, and the next γ would divide by it
            status = "exact"
        elif A.space.stopped:
            status = "stopped"
        else:
            continue
        break

    x = iterates.preimage()
    length = A.space.norm(x)
    return Estimate(eigenvalue, x / length, d[-1] / length if d else math.nan, status)
