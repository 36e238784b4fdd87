"""The methods of Table 4, each as a function from a counted product and a start to an eigenpair."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, eigsh, lobpcg

from ..methods import methods
from .ifpks import bleigifp, eigifp
from .scoring import Counted

Solver = Callable[[Counted, NDArray], tuple[Any, NDArray]]

NAMES = ("simple", "augmented", "EIGIFP", "EIGIFP, no ILU", "BLEIGIFP", "eigsh", "lobpcg")


def solvers(
    A: Any, top: float, tol: float, m: int, eta: float, ilu: bool, steps: int
) -> dict[str, tuple[Any, Solver]]:
    """Each solver with the matrix that it multiplies by: those that minimise get −A.

    ``top`` is the dominant eigenvalue, and ``steps`` cuts off the two extrapolations. Without
    ``ilu``, EIGIFP runs only without its factorisation.
    """
    negated = -A

    def extrapolation(name: str) -> Solver:
        def solve(product: Counted, x: NDArray) -> tuple[Any, NDArray]:
            result = methods(m, eta)[name](product, x, tol=tol, maxiter=steps)
            return result.eigenvalue, result.eigenvector

        return solve

    def minimiser(method: Callable[..., Any], **options: Any) -> Solver:
        def solve(product: Counted, x: NDArray) -> tuple[Any, NDArray]:
            outcome = method(product, x, tol=tol, **options)
            return -outcome.eigenvalue, outcome.eigenvector

        return solve

    def arpack(product: Counted, x: NDArray) -> tuple[Any, NDArray]:
        try:
            values, vectors = eigsh(product, 1, v0=x, tol=tol / abs(top))  # its tol is relative
        except ArpackNoConvergence:
            return np.nan, x
        return values[0], vectors[:, 0]

    def locally_optimal(product: Counted, x: NDArray) -> tuple[Any, NDArray]:
        with warnings.catch_warnings(action="ignore"):  # the scorer will notice a failure
            values, vectors = lobpcg(product, x[:, None].copy(), tol=tol, maxiter=6000)
        return values[0], vectors[:, 0]

    listed = [
        (A, extrapolation("simple")),
        (A, extrapolation("augmented")),
        (negated, minimiser(eigifp, matrix=negated)),
        (negated, minimiser(eigifp)),
        (negated, minimiser(bleigifp)),
        (A, arpack),
        (A, locally_optimal),
    ]
    found = dict(zip(NAMES, listed, strict=True))
    if ilu:
        from .ifpks.incomplete import incomplete_ldl

        incomplete_ldl(sp.eye_array(2))(np.ones(2))  # no timed run pays for loading the kernels
    else:
        del found["EIGIFP"]
    return found
