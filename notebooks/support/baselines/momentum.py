"""The two rivals that the paper's introduction describes, each with a parameter to tune."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Run(NamedTuple):
    """The fields that such a run shares with an `extrap.Result`."""

    eigenvalue: float
    matvecs: int
    converged: bool
    status: str
    residual: float


def static(A: Any, u0: NDArray, beta: float, tol: float, maxiter: int) -> Run:
    """u_{k+1} = A u_k − β u_{k−1}"""
    return _iterate(A, u0, lambda v, x, old, mu: v - beta * old, tol, maxiter)


def parameterised_power(A: Any, u0: NDArray, omega: float, tol: float, maxiter: int) -> Run:
    """Bai, Wu & Muratova's y_{k+1} = (1 − ωμ_k)x_k + ωA x_k, where μ_k is the Rayleigh quotient"""
    return _iterate(A, u0, lambda v, x, old, mu: (1 - omega * mu) * x + omega * v, tol, maxiter)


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
    return Run(float(mu), len(residuals), converged, status, residuals[-1])
