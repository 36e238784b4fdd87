"""Times the contenders of Table 4: one sparse product, the same starts, one scorer."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, eigsh, lobpcg
from threadpoolctl import threadpool_limits

from .ifpks import bleigifp, eigifp
from .problems import random_starts
from .scoring import Counted, score
from .trials import methods

Solver = Callable[[Counted, NDArray], tuple[Any, NDArray]]

NAMES = ("simple", "augmented", "EIGIFP", "EIGIFP, no ILU", "BLEIGIFP", "eigsh", "lobpcg")


def _contenders(
    A: Any, top: float, tol: float, m: int, eta: float
) -> dict[str, tuple[Any, Solver]]:
    """Each solver with the matrix that it multiplies by: those that minimise get −A."""
    negated = -A

    def extrapolation(name: str) -> Solver:
        def solve(product: Counted, x: NDArray) -> tuple[Any, NDArray]:
            result = methods(m, eta)[name](product, x, tol=tol)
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

    solvers = [
        (A, extrapolation("simple")),
        (A, extrapolation("augmented")),
        (negated, minimiser(eigifp, matrix=negated)),
        (negated, minimiser(eigifp)),
        (negated, minimiser(bleigifp)),
        (A, arpack),
        (A, locally_optimal),
    ]
    return dict(zip(NAMES, solvers, strict=True))


def race(
    A: Any,
    *,
    starts: int,
    budget: float,
    seed: int,
    tol: float,
    m: int,
    eta: float,
    ilu: bool,
    least: int = 1,
) -> pd.DataFrame:
    """One row a method, on one thread. They take turns on each start, so drift hits all alike.

    There are ``starts`` rounds, or fewer once ``least`` are done and one method has used up
    ``budget`` seconds. The methods stop by tests in different norms, so a pair counts as solved if
    its eigenvalue is the dominant one to 1e-6 and its residual 2-norm is below 10·tol.
    """
    order, runs, spent = A.shape[0], [], dict.fromkeys(NAMES, 0.0)
    with threadpool_limits(1):
        top = eigsh(A, 1, v0=next(random_starts(order, 1, seed + 1)), tol=1e-12)[0][0]
        contenders = _contenders(A, top, tol, m, eta)
        if ilu:
            from .ifpks.incomplete import incomplete_ldl

            incomplete_ldl(sp.eye_array(2))(np.ones(2))  # no cell pays for loading the kernels
        else:
            del contenders["EIGIFP"]
        for done, x in enumerate(random_starts(order, starts, seed), 1):
            for name, (matrix, solve) in contenders.items():
                product, began = Counted(matrix), time.perf_counter()
                value, vector = solve(product, x)
                seconds = time.perf_counter() - began
                spent[name] += seconds
                runs.append((name, seconds, product.products, *score(A, value, vector, top)))
            if done >= least and max(spent.values()) > budget:
                break
    frame = pd.DataFrame(runs, columns=["method", "seconds", "products", "residual", "error"])
    frame["solved"] = (frame.residual < 10 * tol) & (frame.error < 1e-6)
    return frame.groupby("method", sort=False, as_index=False).agg(
        starts=("solved", "size"),
        solved=("solved", "sum"),
        seconds=("seconds", "mean"),
        seconds_sd=("seconds", "std"),
        products=("products", "mean"),
        products_sd=("products", "std"),
        worst_residual=("residual", "max"),
    )
