"""The compiled twin of the recurrence in algorithms.py: two passes a step, and no allocation."""

import math
from collections import deque
from dataclasses import dataclass
from functools import wraps
from itertools import count

import numpy as np

from .._core.driver import Iterate, Iterates, Method, Recurrence, State
from .._core.operator import Operator
from .._result import Array, Scalar
from .passes import FusedPasses, can_fuse


def where_it_pays(printed: Recurrence) -> Recurrence:
    @wraps(printed)
    def chosen(A: Operator, start: Array, method: Method) -> Iterates:
        return (fused if can_fuse(A) else printed)(A, start, method)

    return chosen


@dataclass(slots=True, eq=False)
class _Unformed:
    """a·u + b·w. No x is stored, since it is a u over its h; it is formed if someone asks."""

    a: float
    u: Array
    b: float
    w: Array

    def copy(self) -> Array:
        return self.a * self.u + self.b * self.w if self.b else self.a * self.u


def fused(A: Operator, start: Array, method: Method) -> Iterates:
    passes = FusedPasses(A, start.dtype)
    us = deque([start.copy(), *(np.zeros_like(start) for _ in range(3))])  # newest first
    v, v_old = np.zeros_like(start), np.zeros_like(start)
    d: list[float] = []
    p: list[Scalar] = []
    h = scale = 1.0
    for k in count():
        us.rotate()
        new, u, u_old, _ = us
        v, v_old, scale, scale_old = v_old, v, 1 / h, scale
        p.append(scale * passes.product(scale, u, 1.0, v))
        x = _Unformed(scale, u, 0.0, u)
        gamma = method.gamma(State(k, d, p, x, v, u))

        # λ_k is not known until the pass ends, and expanding ‖u − λx‖² into inner products
        # cancels catastrophically. So d is formed against the Rayleigh quotient of x_k and
        # corrected; in the rare step where that correction cancels too, the pass is repeated.
        x_gamma = ((1 - gamma) * scale, u, gamma * scale_old, u_old)
        value = h + p[-1]
        for _ in range(2):
            uu, xx, dd, xd = passes.extrapolate(gamma, v, v_old, *x_gamma, value, new)
            correction = xd / xx if xx else math.nan
            value += correction
            square = dd - abs(correction) * abs(xd)
            if square > 1e-4 * dd:
                break
        d.append(math.sqrt(max(square, 0.0)))
        push = method.momentum(k, d, value, h)
        h = passes.subtract(new, push * scale_old, u_old) if push else math.sqrt(uu)
        yield Iterate(value, d[-1], gamma, p[-1], h, push, x, v, new, _Unformed(*x_gamma))
