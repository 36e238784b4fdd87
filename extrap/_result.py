"""What the solvers hand back: results, histories, steps and warnings."""

import html
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Scalar = float | complex

SUCCESS = ("converged", "exact")
_FIRST_PAIR: Any = None  # as the plural fields' default: take them from the singular ones

ADVICE = {
    "maxiter": "the step limit was reached",
    "zero_image": "A maps the iterate to zero, so it is an eigenvector for 0, which need not be "
    "dominant. Try another start, or extrap.solve",
    "breakdown": "the new iterate cancelled to zero. Try another start, or extrap.solve",
    "nonfinite": "a product overflowed or held NaN. Check what A returns, or rescale it",
    "stagnated": "the residual no longer falls: the tolerance is below what this precision or "
    "operator allows, or A is not Hermitian although declared so. Raise rtol, use float64, or "
    "leave hermitian=None. If the eigenvalue is tiny beside the largest entries, as with a "
    "penalty, pass a sigma near it, such as sigma=0",
    "ill_conditioned": "the residual is small, but the eigenvalue is so sensitive to rounding "
    "that its digits cannot be trusted. Use float64, pass the matrix itself and not a function, "
    "pass a sigma near the eigenvalue, or reformulate the problem",
    "not_dominant": "the method found an eigenpair, but not the one asked for. Use method='auto'",
    "inner_solve": "an iterative solve with M or A - sigma*M failed. Pass them as matrices, so "
    "that they can be factorised",
}


class ConvergenceWarning(UserWarning):
    """A solver returned a pair that it cannot vouch for."""


class History(dict[str, Array]):
    """Arrays with one entry a step, read as ``history.residual`` or ``history["residual"]``."""

    def __getattr__(self, name: str) -> Array:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"this history has {', '.join(self)}, but no {name}") from None


@dataclass(frozen=True, eq=False)
class Step:
    """What a callback sees. The vectors are its own copies, and None in the Krylov methods.

    In the paper's notation, step ``iteration = k + 1`` holds λ_k, ‖d_{k+1}‖, γ_k and p_k, the
    unit iterate ``x`` = x_k, its image ``v`` = v_{k+1}, and the extrapolated ``u`` = u_{k+1}
    with its preimage ``x_gamma``.
    """

    iteration: int
    eigenvalue: Scalar
    residual: float
    gamma: float = 0.0
    projection: Scalar | None = None
    x: Array | None = None
    v: Array | None = None
    u: Array | None = None
    x_gamma: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Eigenpairs, and how they were reached.

    ``eigenvector`` has unit norm, and ``residual`` is ‖Ax − λx‖ (‖Ax − λMx‖ with M) of exactly
    this pair. ``status`` says why the run stopped; ``matvecs`` counts every product, except for
    the ``check_matvecs`` of the check that follows a run of the paper's functions.

    ``eigenvalues``, the columns of ``eigenvectors`` and ``residuals`` hold all k pairs, best
    first. With k > 1, the vectors of a Hermitian problem are orthonormal in M.
    """

    eigenvalue: Scalar
    eigenvector: Array
    residual: float
    converged: bool
    status: str
    iterations: int
    matvecs: int
    history: History
    method: str
    eigenvalues: Array = _FIRST_PAIR
    eigenvectors: Array = _FIRST_PAIR
    residuals: Array = _FIRST_PAIR
    check_matvecs: int = 0

    def __post_init__(self) -> None:
        if self.eigenvalues is _FIRST_PAIR:
            vars(self).update(
                eigenvalues=np.array([self.eigenvalue]),
                eigenvectors=self.eigenvector[:, None],
                residuals=np.array([self.residual]),
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of format version 1 has the singular fields only; up to 4 it had no check."""
        vars(self).update({"check_matvecs": 0} | state)
        self.__post_init__()

    def _summary(self) -> dict[str, str]:
        pairs = {"eigenvalue": f"{self.eigenvalue:.15g}", "residual": f"{self.residual:.2e}"}
        if len(self.eigenvalues) > 1:
            values = (value if value.imag else value.real for value in self.eigenvalues.tolist())
            pairs = {
                "eigenvalues": "\n".join(f"{value:.15g}" for value in values),
                "residuals": f"at most {self.residuals.max():.2e}",
            }
        check = f", and {self.check_matvecs} to check" if self.check_matvecs else ""
        return pairs | {
            "status": self.status if self.converged else f"{self.status} (not converged)",
            "method": self.method,
            "products": f"{self.matvecs} in {self.iterations} steps{check}",
            "eigenvector": f"{self.eigenvector.shape[0]} entries, {self.eigenvector.dtype}",
        }

    def __repr__(self) -> str:
        lines = (f"{name:<12} {text}" for name, text in self._summary().items())
        return "\n".join(line.replace("\n", "\n" + " " * 13) for line in lines)

    def _repr_html_(self) -> str:
        left = 'style="text-align:left;white-space:pre-line"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{html.escape(text)}</td></tr>"
            for name, text in self._summary().items()
        )
        return f"<table>{rows}</table>"


def warn_unless_converged(result: Result, slow: str, stacklevel: int, advice: str = "") -> None:
    """Warn with the cause and remedy; ``slow`` is the caller's advice for running out of steps.

    ``advice`` replaces the usual words for the status.
    A stop that the callback asked for is no surprise, and passes silently.
    """
    if result.converged or result.status == "stopped":
        return
    advice = advice or ADVICE[result.status] + (f". {slow}" if result.status == "maxiter" else "")
    warnings.warn(
        f"{result.method} did not converge ({result.status}; residual {result.residuals.max():.2e} "
        f"after {result.iterations} steps): {advice}.",
        ConvergenceWarning,
        stacklevel=stacklevel + 1,
    )
