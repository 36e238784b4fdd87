"""Times the contenders of Table 4: one sparse product, the same starts, one scorer.

A time is the product of two things that need different care. The seconds for each product vary
little from start to start, but must be measured on a quiet machine. The number of products needs
no quiet, but for the two extrapolations it varies by a factor of two or more. So every method is
timed on a few starts, and the extrapolations' products are then counted on more, on all cores.
"""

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

from ..methods import each, methods
from ..problems import random_starts
from .ifpks import bleigifp, eigifp
from .scoring import Counted, Score, score

Solver = Callable[[Counted, NDArray], tuple[Any, NDArray]]

NAMES = ("simple", "augmented", "EIGIFP", "EIGIFP, no ILU", "BLEIGIFP", "eigsh", "lobpcg")
# All steps of an extrapolation cost the same, so this many are enough to time them.
TIMED_STEPS = 300


def _contenders(
    A: Any, top: float, tol: float, m: int, eta: float
) -> dict[str, tuple[Any, Solver]]:
    """Each solver with the matrix that it multiplies by: those that minimise get −A."""
    negated = -A

    def extrapolation(name: str) -> Solver:
        def solve(product: Counted, x: NDArray) -> tuple[Any, NDArray]:
            result = methods(m, eta)[name](product, x, tol=tol, maxiter=TIMED_STEPS)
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
    timed: int | None = None,
) -> pd.DataFrame:
    """One row a method, with the means and standard deviations over its starts.

    The methods are timed in turns on one thread, so that drift hits all alike. There are ``starts``
    rounds, or fewer once ``timed`` are done and one method has used up ``budget`` seconds. The
    extrapolations are counted on those starts, and on at least ``least``. The methods stop by tests
    in different norms, so a pair counts as solved if its eigenvalue is the dominant one to 1e-6 and
    its residual 2-norm is below 10·tol.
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
            if done >= (timed or least) and max(spent.values()) > budget:
                break
        columns = ["method", "seconds", "products", *Score._fields]
        clocked = pd.DataFrame(runs, columns=columns)

        counted, count = [], min(starts, max(done, least))
        for name in NAMES[:2]:
            own = clocked[clocked.method == name]
            pace = (own.seconds / own.products).median()
            for run in each(methods(m, eta)[name], A, random_starts(order, count, seed), tol=tol):
                outcome = score(A, run.eigenvalue, run.eigenvector, top)
                counted.append((name, pace * run.matvecs, run.matvecs, *outcome))
    opponents = clocked[~clocked.method.isin(NAMES[:2])]
    frame = pd.concat([pd.DataFrame(counted, columns=columns), opponents])
    frame["solved"] = (frame.residual < 10 * tol) & (frame.error < 1e-6)
    summary = frame.groupby("method", sort=False, as_index=False).agg(
        starts=("solved", "size"),
        solved=("solved", "sum"),
        seconds=("seconds", "mean"),
        seconds_sd=("seconds", "std"),
        products=("products", "mean"),
        products_sd=("products", "std"),
        worst_residual=("residual", "max"),
    )
    return summary.assign(timed_starts=done)
