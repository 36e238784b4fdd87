"""Experiments on three things that the paper says in passing."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

import extrap

from .baselines.scoring import Counted
from .methods import with_steps


def inverse_iteration(A: NDArray, shift: float, tol: float, maxiter: int = 200) -> dict[str, Any]:
    """From ones, on an upper triangular A, with the stopping test of the paper's methods.

    The error is the distance of the last Rayleigh quotient from the nearest eigenvalue.
    """
    x, shifted = np.ones(len(A)), A - shift * np.eye(len(A))
    for _ in range(maxiter):
        x = solve_triangular(shifted, x)
        x /= np.linalg.norm(x)
        quotient = x @ A @ x
        if converged := bool(np.linalg.norm(A @ x - quotient * x) < tol):
            break
    return {"shift": shift, "converged": converged, "error": abs(A.diagonal() - quotient).min()}


def cost(method: Callable[..., extrap.Result], A: Any, u0: NDArray) -> dict[str, float]:
    """The products for each step, and how far a step is from one that is redone from little.

    The power method's step needs only u_k. Here it gets two more vectors, x_{k−1} and v_k, and the
    number γ_k, and must give both the next iterate and its residual.
    """
    product = Counted(A)
    steps: Sequence[Any] = with_steps(method, product, u0, tol=0, maxiter=60)
    errors = []
    for old, new in pairwise(steps):
        x = old.u / np.linalg.norm(old.u)
        u = (1 - new.gamma) * (A @ x) + new.gamma * old.v
        mixed = (1 - new.gamma) * x + new.gamma * old.x
        residual = np.linalg.norm(u - (u @ mixed) / (mixed @ mixed) * mixed)
        errors.append(max(np.linalg.norm(u - new.u), abs(residual - new.residual)))
    return {"products a step": product.products / len(steps), "error": float(max(errors))}


def magnification(mu: NDArray, c: NDArray, eta: float) -> dict[str, float]:
    """On diag(mu) from the start c, with mu[0] dominant: the augmented u₃'s dominant component
    over the one that was largest at the start, in units of that ratio for two other vectors."""
    augmented: Any = with_steps(extrap.augmented, np.diag(mu), c, eta=eta, tol=0, maxiter=3)[2]
    simple = with_steps(extrap.simple, np.diag(mu), c, m=0, tol=0, maxiter=3)[2]

    def lead(u: Any) -> float:
        return float(abs(u[0] / u[abs(c).argmax()]))

    return {
        "over a power step": lead(augmented.u) / lead(augmented.v),
        "over the simple method": lead(augmented.u) / lead(simple.u),
    }
