"""The problems of the test bed: each is a matrix with its start, tolerance and true eigenvalue."""

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from numbers import Complex, Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import ArpackError, LinearOperator, aslinearoperator, eigs

import extrap

from . import ROOT, methods, problems
from .problems import neumann, steklov
from .problems.reactor import next_generation

MAP = "map of failures"
_DENSE = 500  # the largest order at which LAPACK supplies the true eigenvalue


@dataclass(frozen=True, eq=False)
class Problem:
    """``A`` is a matrix, a ``LinearOperator``, the path of a file, or a function of a vector.

    What is left as None is filled in: a random ``start``, since a vector of ones often lacks the
    dominant component; the dominant ``eigenvalue``, by LAPACK or ARPACK; and ``tol``, the bound on
    the residual's norm, as 1e-7·min(1, |eigenvalue|). ``m`` and ``eta`` are for the paper's two
    methods. ``labels`` become further columns of the test bed's table.
    """

    name: str
    A: Any
    start: Any = None
    eigenvalue: Any = None
    tol: Any = None
    maxiter: int = 6000
    m: int = 40
    eta: float = 40
    group: str = "yours"
    labels: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name = self.name
        if not isinstance(name, str):
            raise TypeError(f"a problem's name comes first and is a text, not a {type(name)}")
        start = None if self.start is None else _finite(f"the start for {name}", self.start)
        A = _operator(name, self.A, start)
        order = A.shape[0]
        if start is None:
            start = next(problems.random_starts(order, 1, 0))
        if start.shape != (order,) or not start.any():
            raise ValueError(f"the start for {name} must be a nonzero vector of {order} entries")
        eigenvalue = dominant(A) if self.eigenvalue is None else self.eigenvalue
        if not isinstance(eigenvalue, Complex) or not cmath.isfinite(eigenvalue):
            raise ValueError(f"the eigenvalue of {name} must be a number, not {eigenvalue!r}")
        if not eigenvalue:
            raise ValueError(f"all eigenvalues of {name} are zero, so none is dominant")
        tol = 1e-7 * min(1, abs(complex(eigenvalue))) if self.tol is None else self.tol
        at_least(f"tol for {name}", tol, 0, Real)
        at_least(f"maxiter for {name}", self.maxiter, 1)
        at_least(f"m for {name}", self.m, 0)
        at_least(f"eta for {name}", self.eta, 1, Real)
        vars(self).update(A=A, start=start, eigenvalue=eigenvalue, tol=tol)

    @cached_property
    def leading(self) -> NDArray:
        """Some eigenvalues of the largest magnitudes. Several can share the very largest."""
        return _leading(self.A, 6)


def at_least(name: str, value: Any, least: int, kind: type = Integral) -> None:
    """Refuse, by its name, an argument that is not a number of this kind and size."""
    of_the_kind = isinstance(value, kind)
    if not (of_the_kind and least <= value < math.inf):
        number = "an integer" if kind is Integral else "a number"
        raise ValueError(f"{name} must be {number} of at least {least}, not {value!r}")


def _operator(name: str, A: Any, start: NDArray | None) -> Any:
    """An array, a sparse array or a ``LinearOperator``: something with a shape and ``@``."""
    if isinstance(A, str | Path):
        path = Path(A).expanduser()
        in_repository = not path.exists() and (ROOT / path).exists()
        A = extrap.load(ROOT / path if in_repository else path)
    if not callable(A):
        A = _finite(name, A)
    elif not isinstance(A, LinearOperator):
        A = _from_function(name, A, start)
    if len(A.shape) != 2 or A.shape[0] != A.shape[1] or not A.shape[0]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {A.shape}")
    return A


def _from_function(name: str, function: Any, start: NDArray | None) -> LinearOperator:
    if start is None or start.ndim != 1:
        raise ValueError(
            f"{name} is a function, so only a starting vector can tell its order. "
            f"Put suites.own({name!r}, function, start) in the list of problems"
        )
    image = _finite(f"the product of {name} with its start", function(start.copy()))
    if image.shape != start.shape:
        raise ValueError(f"{name} maps a start of shape {start.shape} to shape {image.shape}")
    # Both vectors are copied, since a function may overwrite its argument or its last result.
    shape = (len(start), len(start))
    return LinearOperator(shape, lambda x: np.array(function(x.flatten())), dtype=image.dtype)


def _finite(name: str, entries: Any) -> Any:
    """An array or a sparse array, in double precision."""
    try:
        array = sp.csr_array(entries) if sp.issparse(entries) else np.asarray(entries)
        array = array.astype(complex if np.iscomplexobj(array) else float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if not np.isfinite(array.data if sp.issparse(array) else array).all():
        raise ValueError(f"{name} has an entry that is not a finite number")
    return array


def own(name: str, A: Any, start: ArrayLike | None = None, rtol: float = 1e-8) -> Problem:
    """A `Problem` that is solved to a residual of ``rtol`` times its dominant eigenvalue."""
    at_least("rtol", rtol, 0, Real)
    case = Problem(name, A, start)
    return replace(case, A=detached(case.A), tol=rtol * abs(case.eigenvalue))


def detached(A: Any) -> Any:
    """A copy of a matrix. An operator may hold what cannot be copied, so it is wrapped instead."""
    if isinstance(A, LinearOperator):
        return LinearOperator(A.shape, A.matvec, A.rmatvec, A.matmat, A.dtype)
    return A.copy()


def dominant(A: Any) -> complex:
    """The eigenvalue of largest magnitude."""
    values = _leading(A, 1)
    value = complex(values[abs(values).argmax()])
    return value if value.imag else value.real


def _leading(A: Any, count: int) -> NDArray:
    """All eigenvalues by LAPACK or, for a large matrix, the ``count`` largest by ARPACK."""
    order = A.shape[0]
    if order <= _DENSE:
        return np.linalg.eigvals(aslinearoperator(A) @ np.eye(order))
    start = np.random.default_rng(1).normal(size=order)
    try:
        return eigs(A, count, v0=start, ncv=40, tol=1e-9, maxiter=1000)[0]
    except ArpackError as error:
        raise ValueError(
            f"the dominant eigenvalue is needed to judge the runs, but {error}"
        ) from None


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
        start = methods.ones_off_the_null_space(A, seed=0)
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


def reactor() -> list[Problem]:
    """The IAEA reactor benchmark of notebook 10, from a flat flux. A product is two solves."""
    A = next_generation()
    return [Problem("IAEA reactor", A, np.ones(A.shape[0]), group="applications")]


def standard() -> list[Problem]:
    """The test bed. Failures are slow, so its map has only every other row and column."""
    return [*paper(), *crowded(), *failure_map(7)]
