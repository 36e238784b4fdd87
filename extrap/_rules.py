"""What sets the methods apart: how each chooses γ_k, or the momentum.

At step k (from 0) the lists hold d = [‖d_1‖, …, ‖d_k‖] and p = [p_0, …, p_k]. No entry of d is
zero, because the driver stops on an exact eigenpair.
"""

from math import hypot

from ._result import Scalar


class Power:
    """Algorithm 1."""

    name = "power"
    records: tuple[str, ...] = ()

    def gamma(self, k: int, d: list[float], p: list[Scalar]) -> float:
        return 0.0

    def momentum(self, k: int, d: list[float], eigenvalue: Scalar, h: float) -> Scalar:
        """The weight β_k/h_k of x_{k−1}. Here d ends with the residual of x_k."""
        return 0.0


class Simple(Power):
    """Algorithm 2, after m power steps and its own two."""

    name = "simple"
    records = ("gamma",)

    def __init__(self, m: int = 40) -> None:
        self.m = m

    def gamma(self, k: int, d: list[float], p: list[Scalar]) -> float:
        return 0.0 if k < self.m + 2 else -d[-1] / d[-2]


class Augmented(Power):
    """Algorithm 3."""

    name = "augmented"
    records = ("gamma", "projection")

    def __init__(self, eta: float = 40) -> None:
        self.eta = eta

    def gamma(self, k: int, d: list[float], p: list[Scalar]) -> float:
        if k < 2:
            return 0.0
        return -hypot(d[-1], abs(p[-1])) / hypot(d[-2], self.eta * abs(p[-2]))


class Momentum(Power):
    """Dynamic momentum (Austin, Pollock & Zhu 2024): β = λ₂²/4, with r = λ₂/λ₁ estimated."""

    name = "momentum"

    def momentum(self, k: int, d: list[float], eigenvalue: Scalar, h: float) -> Scalar:
        if k < 2:
            return 0.0
        rho = min(d[-1] / d[-2], 1.0)
        r = rho if k == 2 else 2 * rho / (1 + rho * rho)
        return (eigenvalue / h) * eigenvalue * r * r / 4
