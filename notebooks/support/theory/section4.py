"""The first extrapolated iterate u₃ of both methods, beside the formulas of Section 4."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import extrap

from ..methods import with_steps


def compare(mu: NDArray, c: NDArray, eta: float) -> dict[str, Any]:
    """On diag(mu) from the start c. Each formula gives its relative error, as printed and
    corrected; then come the ratio of the weights, and each u₃'s Rayleigh quotient."""
    s = with_steps(extrap.simple, np.diag(mu), c, m=0, tol=0, maxiter=3)[2]
    steps: list[Any] = with_steps(extrap.augmented, np.diag(mu), c, eta=eta, tol=0, maxiter=3)
    a0, a1, a = steps
    h, M = np.linalg.norm([c, a0.u, a1.u], axis=1), 1 + abs(c[1:]).argmax()
    formula = mu**2 * a.gamma * c * (h[2] - mu) / h.prod()
    simple_u, simple_v = np.asarray(s.u), np.asarray(s.v)
    correction, weights = a.u - a.v, a.gamma / s.gamma
    # A correction is a difference that can cancel, so its error counts against its terms.
    size = (1 + abs(a.gamma) + weights) * (abs(a.v) + abs(a1.v))

    def quotient(x: NDArray) -> float:
        return float(x @ (mu * x) / (x @ x))

    return {
        "dominant": formula[0] / a.u[0] - 1,
        "dominant, corrected": (formula - correction)[0] / size[0],
        "largest": formula[M] / mu[0] ** 2 / a.u[M] - 1,
        "largest, corrected": (formula - correction)[M] / size[M],
        "ratio": weights / (a.u[0] / simple_u[0]) - 1,
        "ratio, corrected": (weights * (simple_u - simple_v) - correction)[0] / size[0],
        "projection": (a.projection + h[2]) / quotient(a.x) - 1,
        "rayleigh": a.eigenvalue / quotient(a.x_gamma) - 1,
        "weights": weights,
        "condition": abs(a.projection / a1.projection) > eta * a1.residual / a0.residual,
        "augmented": quotient(a.u),
        "simple": quotient(simple_u),
    }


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
