"""The problems of the test bed: each is a matrix with its start, tolerance and true eigenvalue."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import ArpackError, LinearOperator, aslinearoperator, eigs

import extrap

from . import methods, problems
from .problems import neumann, steklov

MAP = "map of failures"
_DENSE = 500  # the largest order at which LAPACK supplies the true eigenvalue


@dataclass(frozen=True, eq=False)
class Problem:
    """``tol`` bounds the residual's norm. ``m`` and ``eta`` are for the paper's two methods.

    ``labels`` become further columns of the test bed's table.
    """

    name: str
    A: Any
    start: NDArray
    eigenvalue: complex  # the dominant one, known apart from the methods under test
    tol: float = 1e-7
    maxiter: int = 6000
    m: int = 40
    eta: float = 40
    group: str = "yours"
    labels: Mapping[str, Any] = field(default_factory=dict)


def own(name: str, A: Any, start: ArrayLike | None = None, rtol: float = 1e-8) -> Problem:
    """A matrix, a ``LinearOperator`` or a file, to a residual of ``rtol`` times its eigenvalue.

    Without a start it gets a random one, since a vector of ones often lacks the dominant component.
    """
    A = extrap.load(A) if isinstance(A, str | Path) else A
    if not isinstance(A, LinearOperator):
        A = sp.csr_array(A) if sp.issparse(A) else np.asarray(A)
        A = A.astype(np.result_type(A.dtype, float))
        if not np.isfinite(A.data if sp.issparse(A) else A).all():
            raise ValueError(f"{name} has an entry that is not a finite number")
    if len(A.shape) != 2 or A.shape[0] != A.shape[1] or not A.shape[0]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {A.shape}")
    order = A.shape[0]
    u0 = next(problems.random_starts(order, 1, 0)) if start is None else np.asarray(start)
    if u0.shape != (order,):
        raise ValueError(f"the start for {name} must have {order} entries, not shape {u0.shape}")
    if not (eigenvalue := dominant(A)):
        raise ValueError(f"all eigenvalues of {name} are zero, so none is dominant")
    return Problem(name, A, u0, eigenvalue, rtol * abs(eigenvalue))


def dominant(A: Any) -> complex:
    """The eigenvalue of largest magnitude, by LAPACK or, for a large matrix, by ARPACK."""
    order = A.shape[0]
    if order <= _DENSE:
        values = np.linalg.eigvals(aslinearoperator(A) @ np.eye(order))
    else:
        start = np.random.default_rng(1).normal(size=order)
        try:
            values, _ = eigs(A, 1, v0=start, ncv=40, tol=1e-9, maxiter=1000)
        except ArpackError as error:
            raise ValueError(
                f"the dominant eigenvalue is needed to judge the runs, but {error}"
            ) from None
    value = complex(values[abs(values).argmax()])
    return value if value.imag else value.real


def diagonal(name: str, eigenvalues: ArrayLike, **settings: Any) -> Problem:
    """A diagonal matrix with a start of ones, so that all components begin equally large."""
    values = np.asarray(eigenvalues, float)
    A = np.diag(values) if len(values) <= 100 else sp.diags_array(values, format="csr")
    return Problem(name, A, np.ones(len(values)), values[abs(values).argmax()], **settings)


def from_random_starts(cases: Iterable[Problem], count: int, seed: int) -> list[Problem]:
    """Each problem from ``count`` random starts, numbered in the label ``start``."""
    return [
        replace(case, start=u0, labels={**case.labels, "start": number})
        for case in cases
        for number, u0 in enumerate(problems.random_starts(len(case.start), count, seed))
    ]


def enough_steps(gap: float, tol: float) -> int:
    """Twice what the power method needs to shrink an error of 1 to ``tol``, or at least 6000."""
    return max(6000, math.ceil(-2 * math.log(tol) / gap))


def benchmarks(tol: float = 1e-7) -> list[Problem]:
    """The paper's Matrices 1 and 2, as in its Figure 1."""
    W = problems.wilkinson()
    return [
        Problem("Matrix 1", W, np.ones(21), dominant(W), tol, group="paper"),
        diagonal("Matrix 2", problems.matrix2().diagonal(), tol=tol, group="paper"),
    ]


def small_examples() -> list[Problem]:
    """The paper's Table 1, Table 3, and the bad starts of its Figures 2 and 3."""
    bad = {"tol": 1e-11, "m": 0}  # the paper gives no tolerance; this is below the first residuals
    figure2 = diagonal("Figure 2, bad start", [1, 2, 0.01], eta=1, **bad)
    figure3 = diagonal("Figure 3, bad start", [1.01, 1, 0.1, 0.01], eta=10, **bad)
    cases = [
        diagonal("Table 1", [1, 0.9] + [0.5] * 48, m=10),
        *(
            Problem(f"Table 3, t = {4**j}", problems.nonnormal(4**j), np.ones(100), 100)
            for j in range(7)
        ),
        replace(figure2, start=np.array([0.01, 0.01, 1e8])),
        replace(figure3, start=np.array([0.01, 0.01, 1, 1e9])),
    ]
    return [replace(case, group="paper") for case in cases]


@cache
def discretisations() -> tuple[Problem, ...]:
    """The paper's Figures 4, 6 and 7, set up as in notebooks 6 and 7."""

    def from_ones(name: str, A: Any, eigenvalue: float, tol: float, maxiter: int) -> Problem:
        start, _ = methods.ones_off_the_null_space(A, seed=0)
        return Problem(name, A, start, eigenvalue, tol, maxiter, m=0, eta=10, group="paper")

    square, sigma = neumann.Neumann.on(neumann.unit_square(20)), 20.01 * neumann.PI2
    inverted = 1 / (sigma - square.nearest(sigma, 1)[0][0])
    channel = neumann.Neumann.on(neumann.read_mesh(neumann.MESHES / "channel_inferred.msh"))
    disk = steklov.operator(*steklov.pencil(steklov.ellipse(), 32))
    return (
        from_ones("Figure 4, largest", square.forward(), square.largest(2)[0], 1e-10, 400),
        from_ones("Figure 4, shifted", square.shifted(sigma, -1), inverted, 1e-10, 400),
        from_ones("Figure 6, channel", channel.forward(), channel.largest(1)[0], 1e-7, 1300),
        from_ones("Figure 7, Steklov", disk, 16, 1e-10, 6000),
    )


def paper() -> list[Problem]:
    """The paper's problems that need no download."""
    return [*benchmarks(), *small_examples(), *discretisations()]


def failure_map(grid: int = 13, tol: float = 1e-7) -> list[Problem]:
    """diag(1, 1 − gap, s, 0.1), for ``grid`` gaps and as many values s ≤ 0."""
    return [
        diagonal(
            f"gap {gap:.3g}, s = {s:.3g}",
            [1, 1 - gap, s, 0.1],
            tol=tol,
            group=MAP,
            labels={"gap": gap, "s": s},
        )
        for s in np.linspace(-0.96, 0, grid)
        for gap in np.logspace(-2.5, -0.3, grid)
    ]


def crowded(
    gaps: Iterable[float] = (0.1, 0.01, 0.001), order: int = 200, tol: float = 1e-7
) -> list[Problem]:
    """The eigenvalue 1, and others whose distances from it grow geometrically from the gap to 1.

    However small the gap is, the third eigenvalue thus lies close behind the second.
    """
    return [
        diagonal(
            f"crowded, gap {gap:g}",
            np.append(1, 1 - np.geomspace(gap, 1, order - 1)),
            tol=tol,
            maxiter=enough_steps(gap, tol),
            group="crowded",
            labels={"gap": gap},
        )
        for gap in gaps
    ]


def others(seed: int = 0) -> list[Problem]:
    """Six kinds of spectrum that the paper does not try, each from a random start."""
    generator = np.random.default_rng(seed)
    samples = generator.normal(size=(400, 200))
    edges = np.triu(generator.random((200, 200)) < 0.02, 1)
    points = np.linspace(0, 1, 100)
    forward = np.roll(np.eye(40), 1, axis=0)
    matrices = {
        "Laplacian, 20 × 20 grid": problems.laplacian(20, 20),
        "sample covariance": samples.T @ samples / 400,
        "Gaussian blur": np.exp(-(((points[:, None] - points) / 0.2) ** 2)),
        "random graph": edges + edges.T,  # its spectrum reaches far below zero
        "ring walk, slight drift": 0.5 * np.eye(40) + 0.26 * forward + 0.24 * forward.T,
        "ring walk, strong drift": 0.5 * np.eye(40) + 0.5 * forward,  # far from a real spectrum
    }
    return [replace(own(name, A), group="others") for name, A in matrices.items()]


def standard() -> list[Problem]:
    """The test bed. Failures are slow, so its map has only every other row and column."""
    return [*paper(), *crowded(), *failure_map(7)]
