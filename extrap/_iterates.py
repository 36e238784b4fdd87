"""The one recurrence behind Algorithms 1–3 and momentum: as printed, and fused.

A step is ``multiply``, ``extrapolate``, for momentum ``push``, and then ``accept``. Until then
the last accepted preimage stays intact, so that a step that overflows loses nothing.
"""

import math
from collections import deque

import numpy as np

from ._operator import Operator
from ._passes import FusedPasses
from ._result import Array, Scalar
from ._space import divide


class Iterates:
    """Reads line by line against the paper's Algorithm 3. Works for any operator."""

    def __init__(self, A: Operator, start: Array) -> None:
        self.A, self.space = A, A.space
        self.u = self.x = self.v = self.x_gamma = self.accepted = start
        self.h = 1.0

    def multiply(self) -> Scalar:
        """Form x_k and v_{k+1}; return p_k."""
        self.x_old, self.v_old = self.x, self.v
        self.x = divide(self.u, self.h)
        self.v = self.A(self.x)
        return self.space.dot(self.x, self.v - self.u)

    def extrapolate(self, gamma: float) -> tuple[Scalar, float]:
        """Form u_{k+1} and h_{k+1}; return λ_k and ‖d_{k+1}‖."""
        dot, norm = self.space.dot, self.space.norm
        if gamma == 0:
            self.u, self.x_gamma = self.v, self.x
            eigenvalue = dot(self.x, self.u)
        else:
            self.u = (1 - gamma) * self.v + gamma * self.v_old
            self.x_gamma = (1 - gamma) * self.x + gamma * self.x_old
            length = dot(self.x_gamma, self.x_gamma).real
            eigenvalue = dot(self.x_gamma, self.u) / length if length else math.nan
        self.h = norm(self.u)
        return eigenvalue, norm(self.u - eigenvalue * self.x_gamma)

    def push(self, weight: Scalar) -> None:
        """Take weight·x_{k−1} from u_{k+1}."""
        self.u = self.u - weight * self.x_old
        self.h = self.space.norm(self.u)

    def accept(self) -> None:
        self.accepted = self.x_gamma

    def preimage(self) -> Array:
        return self.accepted

    def vectors(self) -> dict[str, Array]:
        return {name: getattr(self, name).copy() for name in ("x", "v", "u", "x_gamma")}


class FusedIterates:
    """Two passes a step over six fixed vectors. No x is stored: it is a u, times 1/h."""

    def __init__(self, A: Operator, start: Array) -> None:
        self.passes = FusedPasses(A, start.dtype)
        # Newest first. After multiply(): room for u_{k+1}, then u_k, u_{k−1}, u_{k−2}.
        self.us = deque([start.copy(), *(np.zeros_like(start) for _ in range(3))])
        self.v, self.v_old = np.zeros_like(start), np.zeros_like(start)
        self.h = self.scale = 1.0
        self.accepted = (1.0, self.us[0], 0.0, self.us[1])

    def multiply(self) -> Scalar:
        self.us.rotate()
        self.v, self.v_old = self.v_old, self.v
        self.scale, self.scale_old = 1 / self.h, self.scale
        u = self.us[1]
        projection = self.scale * self.passes.product(self.scale, u, 0.0, u, self.v, 1.0)
        self.rayleigh = self.h + projection
        return projection

    def extrapolate(self, gamma: float) -> tuple[Scalar, float]:
        # λ_k is not known until the pass ends, and expanding ‖u − λx‖² into inner products
        # cancels catastrophically. So d is formed against the Rayleigh quotient of x_k and
        # corrected; in the rare step where that correction cancels too, the pass is repeated.
        self.x_gamma = ((1 - gamma) * self.scale, self.us[1], gamma * self.scale_old, self.us[2])
        eigenvalue = self.rayleigh
        for _ in range(2):
            uu, xx, dd, xd = self.passes.extrapolate(
                gamma, self.v, self.v_old, *self.x_gamma, eigenvalue, self.us[0]
            )
            correction = xd / xx if xx else math.nan
            eigenvalue += correction
            square = dd - abs(correction) * abs(xd)
            if square > 1e-4 * dd:
                break
        self.h = math.sqrt(uu)
        return eigenvalue, math.sqrt(max(square, 0.0))

    def push(self, weight: Scalar) -> None:
        self.h = self.passes.subtract(self.us[0], weight * self.scale_old, self.us[2])

    def accept(self) -> None:
        self.accepted = self.x_gamma

    def preimage(self) -> Array:
        a, u, b, u_old = self.accepted
        return a * u + b * u_old

    def vectors(self) -> dict[str, Array]:
        x = self.scale * self.us[1]
        return {"x": x, "v": self.v.copy(), "u": self.us[0].copy(), "x_gamma": self.preimage()}
