"""Iterations that the paper mentions but does not put forward. Each returns its history."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

import extrap

from .trials import quietly


def idealized(r: float, c: float, m: int, gammas: Iterable[float | Fraction]) -> NDArray:
    """§2 on diag(1, r), where nothing is normalised: the second entries of u_{m+2}, u_{m+3}, …

    The first entries stay 1. Each step cancels digits, so the arithmetic is exact.
    """
    ratio = Fraction(r)
    previous = Fraction(c) * ratio ** (m + 1)
    v, seconds = ratio * previous, []
    for gamma in gammas:
        u = v + Fraction(gamma) * (previous - v)
        previous, v = v, ratio * u
        seconds.append(float(u))
    return np.array(seconds)


def growth(gamma: float, s: float) -> float:
    """Under a fixed γ, the factor by which a component with eigenvalue s·λ₁ grows in a step."""
    return float(abs(np.roots([1, -(1 - gamma) * s, -gamma * s])).max())


def simple_by_updates(A: Any, u0: NDArray, m: int, tol: float, maxiter: int) -> NDArray:
    """Algorithm 2 with the remark's γ̂_k = −‖w_k‖/‖w_{k−1}‖, w_k = v_{k+1} − u_k: the residuals."""
    w: list[float] = []

    def gamma(state: Any) -> float:
        w.append(float(np.linalg.norm(state.v - state.u)))
        return 0.0 if state.k < m + 2 else -w[-1] / w[-2]

    run = quietly(extrap.extrapolate, A, u0, gamma=gamma, tol=tol, maxiter=maxiter)
    return run.history.residual


def static_momentum(A: Any, u0: NDArray, beta: float, tol: float, maxiter: int) -> NDArray:
    """u_{k+1} = A u_k − β u_{k−1}: the residuals."""
    return _residuals(A, u0, lambda v, x, old, _: v - beta * old, tol, maxiter)


def parameterised_power(A: Any, u0: NDArray, omega: float, tol: float, maxiter: int) -> NDArray:
    """Bai, Wu & Muratova's y_{k+1} = (1 − ωμ_k)x_k + ωA x_k: the residuals."""
    return _residuals(A, u0, lambda v, x, _, mu: (1 - omega * mu) * x + omega * v, tol, maxiter)


def _residuals(
    A: Any, u0: NDArray, update: Callable[..., NDArray], tol: float, maxiter: int
) -> NDArray:
    x, old = u0 / np.linalg.norm(u0), np.zeros_like(u0)
    residuals = list[float]()
    while len(residuals) < maxiter and not (residuals and residuals[-1] < tol):
        v = A @ x
        mu = x @ v
        residuals.append(float(np.linalg.norm(v - mu * x)))
        u = update(v, x, old, mu)
        h = np.linalg.norm(u)
        x, old = u / h, x / h
    return np.array(residuals)
