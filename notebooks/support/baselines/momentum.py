"""Iterations that the paper mentions but does not put forward."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import extrap

from ..methods import quietly
from ..theory.components import rate


class Run(NamedTuple):
    """What the test bed needs to know of a run, and its residuals."""

    eigenvalue: float
    matvecs: int
    converged: bool
    status: str
    residuals: NDArray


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
    return float(rate(-gamma, s))


def by_updates(A: Any, u0: NDArray, m: int, **options: Any) -> extrap.Result:
    """Algorithm 2 with the remark's γ̂_k = −‖w_k‖/‖w_{k−1}‖, w_k = v_{k+1} − u_k."""
    w: list[float] = []

    def gamma(state: Any) -> float:
        w.append(float(np.linalg.norm(state.v - state.u)))
        return 0.0 if state.k < m + 2 else -w[-1] / w[-2]

    return quietly(extrap.extrapolate, A, u0, gamma=gamma, **options)


def simple_by_updates(A: Any, u0: NDArray, m: int, tol: float, maxiter: int) -> NDArray:
    """The residuals of `by_updates`."""
    return by_updates(A, u0, m, tol=tol, maxiter=maxiter).history.residual


def static_momentum(A: Any, u0: NDArray, beta: float, tol: float, maxiter: int) -> NDArray:
    """u_{k+1} = A u_k − β u_{k−1}: the residuals."""
    return _iterate(A, u0, _momentum(beta), tol, maxiter).residuals


def parameterised_power(A: Any, u0: NDArray, omega: float, tol: float, maxiter: int) -> NDArray:
    """Bai, Wu & Muratova's y_{k+1} = (1 − ωμ_k)x_k + ωA x_k: the residuals."""
    return _iterate(A, u0, _parameterised(omega), tol, maxiter).residuals


def best_static_momentum(A: Any, u0: NDArray, tol: float, maxiter: int) -> Run:
    """With β = λ₂²/4, read off the entries of a diagonal A."""
    second = np.sort(A.diagonal())[-2]
    return _iterate(A, u0, _momentum(second**2 / 4), tol, maxiter)


def best_parameterised_power(A: Any, u0: NDArray, tol: float, maxiter: int) -> Run:
    """With ω = 2/(2λ₁ − λ₂ − λₙ), read off the entries of a diagonal A."""
    last, second, first = np.sort(A.diagonal())[[0, -2, -1]]
    return _iterate(A, u0, _parameterised(2 / (2 * first - second - last)), tol, maxiter)


def _momentum(beta: float) -> Callable[..., NDArray]:
    return lambda v, x, old, mu: v - beta * old


def _parameterised(omega: float) -> Callable[..., NDArray]:
    return lambda v, x, old, mu: (1 - omega * mu) * x + omega * v


def _iterate(A: Any, u0: NDArray, update: Callable[..., NDArray], tol: float, maxiter: int) -> Run:
    x, old, mu = u0 / np.linalg.norm(u0), np.zeros_like(u0), np.nan
    residuals, converged = list[float](), False
    while len(residuals) < maxiter and not converged:
        v = A @ x
        mu = x @ v
        residuals.append(float(np.linalg.norm(v - mu * x)))
        converged = residuals[-1] < tol
        u = update(v, x, old, mu)
        h = np.linalg.norm(u)
        x, old = u / h, x / h
    status = "converged" if converged else "maxiter"
    return Run(float(mu), len(residuals), converged, status, np.array(residuals))
