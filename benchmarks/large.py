"""Seeded problems of order 500 to 3000 that ask for 2 to 100 pairs.

Each spectrum comes from a closed form or from dense LAPACK. Where the model has a structure that
gives the spectrum from a smaller or better scaled matrix, LAPACK gets that one.
"""

from functools import reduce
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.sparse.linalg import aslinearoperator

from applications import Case, Model, blockwise, digraph
from support.problems import laplacian

_ENDS_AND_SHIFTS = ("LM", "LA", "SA", "SM", "sigma", "sigma")


def _hermitian(A: NDArray, M: NDArray | None) -> NDArray:
    return scipy.linalg.eigvalsh(A, M)


def _sums(*lines: NDArray) -> NDArray:
    return sum(np.ix_(*lines)).ravel()  # type: ignore[union-attr]


def _side(n: int, dimensions: int) -> int:
    """The side of a grid with about n points, and at least 500 and at most 3000."""
    return max(int(n ** (1 / dimensions)), int(np.ceil(500 ** (1 / dimensions))))


def lattice(rng: Generator, n: int) -> Model:
    """A square or cubic grid, open or periodic. Eigenvalues come up to hundreds of times."""
    dimensions = int(rng.integers(2, 4))
    side = _side(n, dimensions)
    line = laplacian(side).toarray()
    line[0, -1] = line[-1, 0] = -rng.integers(2)
    A = reduce(sp.kronsum, [sp.csr_array(line)] * dimensions)
    exact = _sums(*[np.linalg.eigvalsh(line)] * dimensions)
    return Model(A, _ENDS_AND_SHIFTS, spectrum=lambda *_: exact, hermitian=True)


def network(rng: Generator, n: int) -> Model:
    """The Laplacian of a tree, whose leaves repeat values, or of a random graph."""
    parents = (rng.random(n - 1) ** 2 * np.arange(1, n)).astype(int)
    tree = sp.csr_array((np.ones(n - 1), (np.arange(1, n), parents)), shape=(n, n))
    W = tree if rng.random() < 0.5 else digraph(rng, n, rng.uniform(1, 5))
    L = csgraph.laplacian(W + W.T, normed=rng.random() < 0.3)
    return Model((L + L.T) / 2, _ENDS_AND_SHIFTS, spectrum=_hermitian, hermitian=True)


def tight_binding(rng: Generator, n: int) -> Model:
    """A honeycomb strip, with zero modes and a symmetric spectrum; or a magnetic square lattice."""
    rows = _side(n, 2)
    site = np.arange(rows * (columns := rows + rows % 2))
    x, y = np.divmod(site, columns)
    honeycomb = rng.random() < 0.5
    down = site[(x < rows - 1) & (((x + y) % 2 == 0) | (not honeycomb))]
    along = np.ones(len(site)) if honeycomb else np.exp(2j * np.pi * x / rng.integers(3, 12))
    ends = np.append(site, down), np.append(x * columns + (y + 1) % columns, down + columns)
    H = sp.csr_array((np.append(along, np.ones(len(down))), ends), shape=(len(site),) * 2)
    wishes = ("LM", "SA", "SM", "sigma", "complex sigma")
    return Model(H + H.conj().T, wishes, spectrum=_hermitian, hermitian=True)


def low_rank(rng: Generator, n: int) -> Model:
    """A product of two thin matrices, whose rank is often below k. Most are Gram matrices."""
    X, Y = rng.normal(size=(2, n, int(rng.integers(1, 30))))
    symmetric = rng.random() < 0.7
    X *= 10 ** rng.uniform(-1, 1, X.shape[1])
    Y = X if symmetric else X + Y * X.std(axis=0)
    exact = np.append(np.linalg.eigvals(Y.T @ X), np.zeros(n - X.shape[1]))
    return Model(X @ Y.T, ("LM", "LA"), spectrum=lambda *_: exact, hermitian=symmetric)


def _membrane(rng: Generator, n: int) -> tuple[Any, Any, NDArray]:
    """Bilinear elements on a square or an oblong, clamped or free: K, M and the eigenvalues."""
    side, ratio = _side(n, 2), rng.choice([1.0, rng.uniform(1, 3)])
    K = laplacian(side).toarray()
    M = np.eye(side) - K / 6
    if rng.random() < 0.3:
        K[[0, -1], [0, -1]], M[[0, -1], [0, -1]] = 1, 1 / 3
    line = scipy.linalg.eigvalsh(K, M)
    stiffness = sp.kron(K, M, "csr") + ratio * sp.kron(M, K, "csr")
    return stiffness, sp.kron(M, M, "csr"), _sums(line, ratio * line)


def modal_analysis(rng: Generator, n: int) -> Model:
    K, M, exact = _membrane(rng, n)
    stiff, heavy = 2.0 ** rng.integers(0, 36), 2.0 ** rng.integers(-10, 10)
    wishes = ("SM", "SM", "sigma", "complex sigma", "LM")
    return Model(stiff * K, wishes, heavy * M, lambda *_: exact * stiff / heavy, hermitian=True)


def constraints(rng: Generator, n: int) -> Model:
    """A stiff membrane with pairs of nodes tied by Lagrange multipliers, whose rows have size 1."""
    side, ties = _side(n - 60, 2), int(rng.integers(1, 60))
    K, size = 2.0 ** rng.integers(0, 40) * laplacian(side, side), side * side
    tied = rng.choice(size, 2 * ties, replace=False)
    C = sp.csr_array(
        (np.repeat([1.0, -1], ties), (np.tile(np.arange(ties), 2), tied)), (ties, size)
    )
    masses = rng.choice([1.0, 2.0], size) if rng.random() < 0.5 else np.ones(size)

    def reduced(*_: Any) -> NDArray:
        merged = np.arange(size)
        merged[tied[ties:]] = tied[:ties]
        Z = sp.csr_array((np.ones(size), (np.arange(size), np.unique_inverse(merged)[1])))
        Z = Z @ sp.diags_array((masses @ Z) ** -0.5)
        return np.linalg.eigvalsh((Z.T @ K @ Z).toarray())

    A, M = sp.block_array([[K, C.T], [C, None]]), sp.diags_array(np.append(masses, np.zeros(ties)))
    return Model(A, ("SM", "SM", "sigma"), M, reduced, hermitian=True)


def state_space(rng: Generator, n: int) -> Model:
    """m·u″ + (a·m + b·K)·u′ + K·u = 0 as a first-order system, with or without a mass matrix."""
    side, omega = max(int((n / 2) ** 0.5), 16), 2.0 ** rng.choice([0, int(rng.integers(1, 18))])
    a, b, m = omega * rng.uniform(0, 0.1), rng.uniform(0, 0.3) / omega, rng.choice([1.0, 4.0])
    K, eye = m * omega**2 * laplacian(side, side), sp.eye_array(side * side)
    line = np.linalg.eigvalsh(laplacian(side).toarray())
    squares = omega**2 * _sums(line, line)
    half = (a + b * squares) / 2
    exact = (-half + np.array([[1], [-1]]) * np.sqrt(half**2 - squares + 0j)).ravel()
    A = sp.block_array([[None, eye], [-K, -a * m * eye - b * K]])
    M = None if m == 1 else sp.block_diag([eye, m * eye])
    return Model(A, ("SM", "sigma", "complex sigma", "LM", "LA"), M, lambda *_: exact)


def equal_blocks(rng: Generator, n: int) -> Model:
    """Uncoupled copies of one random network."""
    copies = int(rng.integers(2, 9))
    block = digraph(rng, min(-(-n // copies), 3000 // copies), rng.uniform(6, 12))
    block.data = rng.normal(size=block.nnz)
    return Model(sp.block_diag([block] * copies), ("LM", "LA", "SA", "sigma"), spectrum=blockwise)


def periodic_chain(rng: Generator, n: int) -> Model:
    """A Markov chain that visits classes in turn, so that each magnitude comes ``period`` times."""
    period = int(rng.integers(2, 13))
    size = min(-(-n // period), 3000 // period)
    steps = [digraph(rng, size, 5) + sp.eye_array(size) for _ in range(period)]
    steps = [sp.csr_array(P / P.sum(axis=0)) for P in steps]
    A = sp.kron(np.roll(np.eye(period), 1, 0), sp.eye_array(size)) @ sp.block_diag(steps)

    def roots(*_: Any) -> NDArray:
        cycle = np.linalg.eigvals(reduce(lambda product, P: P @ product, steps, np.eye(size)))
        turns = np.exp(2j * np.pi * np.arange(period) / period)
        return np.outer((cycle + 0j) ** (1 / period), turns).ravel()

    return Model(A, ("LM", "LM", "LA"), spectrum=roots)


def transport(rng: Generator, n: int) -> Model:
    """Convection and diffusion on a square, along its diagonal or not."""
    side = _side(n, 2)
    flows = np.repeat(rng.uniform(0, 5, 2)[: rng.integers(1, 3)], 2)[[0, -1]] / side
    lines = [
        sp.diags_array([-1 - c, 2, -1 + c], offsets=[-1, 0, 1], shape=(side, side)) for c in flows
    ]
    cosines = np.cos(np.arange(1, side + 1) * np.pi / (side + 1))
    exact = _sums(*(2 - 2 * np.sqrt(1 - c * c) * cosines for c in flows))
    return Model(sp.kronsum(*lines), ("LM", "SA", "SM", "sigma"), spectrum=lambda *_: exact)


FAMILIES = (
    lattice,
    network,
    tight_binding,
    low_rank,
    modal_analysis,
    constraints,
    state_space,
    equal_blocks,
    periodic_chain,
    transport,
)


def case(number: int, largest: int = 3000) -> Case:
    """The families take turns. One in four is in single precision, and one in six matrix-free.

    A shift lies on an eigenvalue, to all digits or to 4 to 12 of them, or anywhere near one.
    """
    rng = np.random.default_rng([number, 1])
    family = FAMILIES[number % len(FAMILIES)]
    model = family(rng, int(500 * (largest / 500) ** rng.random()))
    single, free = rng.random() < 0.25, rng.random() < 1 / 6
    given: list[Any] = [
        X if X is None or isinstance(X, np.ndarray) else sp.csr_array(X) for X in (model.A, model.M)
    ]
    needs_entries = model.spectrum in (_hermitian, blockwise)
    spectrum = model.spectrum(given[0].toarray() if needs_entries else given[0], None)
    scale = float(np.abs(spectrum).max())

    options: dict[str, Any] = {"k": round(2 * 50 ** rng.random())}
    if (wish := str(rng.choice(model.wishes))).endswith("sigma"):
        near = spectrum[np.argsort(abs(spectrum))[int(len(spectrum) * rng.random() ** 2)]]
        apart = rng.choice([0, 10 ** rng.uniform(-12, -4), 10 ** rng.uniform(-4, -2)])
        sigma = complex(near + apart * scale * rng.choice([-1, 1]))
        if wish == "sigma":
            options["sigma"] = sigma.real
        else:
            options["sigma"] = sigma + 1e-3j * scale * model.hermitian
    else:
        options["which"] = wish
    for name, X in zip(("A", "M"), given, strict=True):
        if X is not None:
            X = X.astype(np.complex64 if X.dtype.kind == "c" else np.float32) if single else X
            options[name] = aslinearoperator(X) if free else X
    form = "matrix-free" if free else "sparse" if sp.issparse(model.A) else "dense"
    return Case(family.__name__, form, model.hermitian, options.pop("A"), options, spectrum, scale)
