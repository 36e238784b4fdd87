"""Seeded eigenproblems modelled on applications, with their spectra from dense LAPACK.

Where LAPACK itself would lose the digits, it gets a matrix with the same spectrum that is safe: the
diagonal blocks of a reducible graph, or the symmetric twin of a convection operator.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.sparse.linalg import aslinearoperator

from support.problems import laplacian


def dense_spectrum(A: NDArray, M: NDArray | None) -> NDArray:
    return scipy.linalg.eigvals(A, M)


def blockwise(A: NDArray, _: None) -> NDArray:
    count, labels = csgraph.connected_components(sp.csr_array(A), connection="strong")
    blocks = (A[np.ix_(labels == c, labels == c)] for c in range(count))
    return np.concatenate([np.linalg.eigvals(block) for block in blocks])


def symmetrised(A: NDArray, _: None) -> NDArray:
    return np.linalg.eigvalsh(np.sign(A) * np.sqrt(A * A.T))


def extended_spectrum(A: NDArray, M: NDArray | None) -> NDArray:
    """Of a definite pencil. The small values come from projecting it, in long double, on their
    LAPACK vectors, whose own errors enter only squared.
    """
    values, X = scipy.linalg.eigh(A, M)
    small = abs(values) < 1e-4 * abs(values).max()
    X = X[:, small]
    wide = X.astype(np.result_type(X, np.longdouble))
    projected = wide.conj().T @ (sp.csr_array(A).astype(wide.dtype) @ wide)
    values[small] = np.linalg.eigvalsh(projected.astype(X.dtype))
    return values


def _dense(X: Any) -> Any:
    if X is None:
        return None
    entries = sp.csr_array(getattr(X, "A", X)).toarray()
    return entries.astype(np.result_type(entries, float))


@dataclass
class Model:
    A: Any
    wishes: tuple[str, ...]  # what its users ask for: a ``which``, or "sigma"
    M: Any = None
    spectrum: Callable[[NDArray, Any], NDArray] = dense_spectrum
    hermitian: bool = False  # and M definite, as SciPy's eigsh needs
    finite: int | None = None  # eigenvalues, if not all are


def digraph(rng: Generator, n: int, degree: float) -> sp.csr_array:
    rows, columns = rng.integers(n, size=(2, max(int(degree * n), 1)))
    return sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))


def _strong(rng: Generator, n: int, degree: float) -> NDArray:
    return digraph(rng, n, degree).toarray() + np.roll(np.eye(n), 1, 1)


def reservoir(rng: Generator, n: int) -> Model:
    W = digraph(rng, n, rng.uniform(4, 20))
    W.data = rng.uniform(-1, 1, W.nnz)
    return Model(W, ("LM", "LM", "LA"), spectrum=blockwise)


def directed_graph(rng: Generator, n: int) -> Model:
    A = digraph(rng, n, 10 ** rng.uniform(-0.2, 0.9))
    return Model(A, ("LM", "LA"), spectrum=blockwise)


def reducible_graph(rng: Generator, n: int) -> Model:
    """Cycles, small communities and paths, each with an edge into a later one."""
    blocks: list[NDArray] = []
    while sum(map(len, blocks)) < n / 2:
        size, kind = int(rng.integers(2, 12)), rng.random()
        cycle, path = np.roll(np.eye(size), 1, 1), np.eye(size, k=1)
        blocks.append(cycle if kind < 0.6 else path if kind < 0.95 else _strong(rng, size, 1))
    A = scipy.linalg.block_diag(*blocks)
    for end in np.cumsum([len(block) for block in blocks])[:-1]:
        A[end - 1, rng.integers(end, min(end + 15, len(A)))] = 1
    order = rng.permutation(len(A))
    return Model(A[np.ix_(order, order)], ("LM",), spectrum=blockwise)


def markov_chain(rng: Generator, n: int) -> Model:
    P = _strong(rng, n, rng.uniform(1, 5)) * rng.uniform(0.05, 1, (n, n))
    kind = rng.integers(3)
    if kind == 1:  # absorbing states
        absorbing = rng.choice(n, 3, replace=False)
        P[absorbing] = np.eye(n)[absorbing]
    elif kind == 2:  # two communities, weakly coupled
        half = np.arange(n) < n // 2
        P = np.where(half[:, None] == half, P, P * 10 ** rng.uniform(-5, -1)) + 0.1 * np.eye(n)
    return Model((P / P.sum(axis=1)[:, None]).T, ("LM", "LA", "sigma"), spectrum=blockwise)


def markov_generator(rng: Generator, n: int) -> Model:
    decades = rng.uniform(0.5, 3)
    Q = _strong(rng, n, rng.uniform(2, 5)) * 10 ** rng.uniform(-decades, decades, (n, n))
    np.fill_diagonal(Q, 0)
    return Model((Q - np.diag(Q.sum(axis=1))).T, ("LA", "LA", "SM", "LM"))


def population(rng: Generator, n: int) -> Model:
    """A Leslie matrix. A fish lays up to 10⁸ eggs, of which about one survives."""
    n, eggs = 8 + n // 6, 10 ** rng.uniform(0, 8)
    A = np.diag(np.append(1 / eggs, rng.uniform(0.5, 0.95, n - 2)), -1)
    mature = rng.integers(1, 6)
    A[0, mature:] = eggs * rng.uniform(0.3, 2, n - mature)
    A[-1, -1] = rng.choice([0, 0.4])
    return Model(A, ("LM",))


def convection(rng: Generator, n: int) -> Model:
    def line(m: int) -> Any:
        c = min(10 ** rng.uniform(0, 2) / (m + 1), 0.9)  # Péclet numbers from 2 to 200
        return sp.diags_array([-1 - c, 2, -1 + c], offsets=[-1, 0, 1], shape=(m, m))

    side = int(np.sqrt(n))
    A = line(n) if rng.random() < 0.5 else sp.kronsum(line(side), line(side + 1))
    return Model(A, ("SA", "LM", "SM", "sigma"), spectrum=symmetrised)


def graph_laplacian(rng: Generator, n: int) -> Model:
    """A path, a square grid with its double eigenvalues, or a random graph, often disconnected."""
    side = int(np.sqrt(n))
    kinds = (laplacian(n) < 0, laplacian(side, side) < 0, digraph(rng, n, rng.uniform(1, 4)))
    W = kinds[rng.integers(3)].astype(float)
    L = csgraph.laplacian((W + W.T).toarray(), normed=rng.random() < 0.3)
    return Model((L + L.T) / 2, ("SA", "LM", "SM", "sigma"), hermitian=True)


def _bar(rng: Generator, n: int) -> tuple[NDArray, NDArray]:
    """Linear elements with uneven lengths and stiffness, clamped at both ends."""
    h, e = 10 ** rng.uniform(-0.5, 0.5, (2, n + 1))
    D = np.eye(n + 1, n) - np.eye(n + 1, n, -1)
    return D.T * (e / h) @ D, (abs(D).T * h @ abs(D) + np.diag(h[:-1] + h[1:])) / 6


def _symmetric(rng: Generator, n: int) -> NDArray:
    G = rng.normal(size=(n, n))
    return G + G.T


def definite_pencil(rng: Generator, n: int) -> Model:
    if rng.random() < 0.6:
        A, M = _bar(rng, n)
    else:  # discriminant analysis: two covariance matrices
        X, Y = rng.normal(size=(n // 2, n)), rng.normal(size=(n // 2, n // 2 + 10))
        A, M = X @ X.T, Y @ Y.T
    wishes = ("LM", "SA", "SM", "sigma")
    return Model((A + A.T) / 2, wishes, (M + M.T) / 2, hermitian=True)


def singular_pencil(rng: Generator, n: int) -> Model:
    """Lumped masses on some nodes only. The finite eigenvalues need a shift."""
    masses = rng.uniform(0.5, 2, n) * (np.arange(n) % rng.integers(2, 4) == 0)
    K, finite = _bar(rng, n)[0], int(np.count_nonzero(masses))
    return Model((K + K.T) / 2, ("SM", "sigma"), np.diag(masses), hermitian=True, finite=finite)


def indefinite_pencil(rng: Generator, n: int) -> Model:
    n //= 2
    masses = rng.uniform(0.5, 2, n)
    masses[rng.choice(n, rng.choice([1, 2, n // 2]), replace=False)] *= -1
    return Model(_symmetric(rng, n), ("LM", "LA", "sigma"), np.diag(masses))


def general_pencil(rng: Generator, n: int) -> Model:
    """The k-effective of a two-group reactor, or a random pair."""
    n //= 2
    if rng.random() < 0.5:
        M = np.eye(n) + rng.normal(size=(n, n)) / np.sqrt(n) * rng.uniform(0.1, 2)
        return Model(rng.normal(size=(n, n)), ("LM", "LA", "sigma"), M)

    def term(size: float) -> NDArray:
        return np.diag(size * rng.uniform(0.8, 1.2, n))

    D, zero = 3 * laplacian(n).toarray(), np.zeros((n, n))
    M = np.block([[1.4 * D + term(0.027), zero], [-term(0.017), 0.4 * D + term(0.1)]])
    return Model(np.block([[term(0.005), term(0.13)], [zero, zero]]), ("LM",), M)


FAMILIES = (
    reservoir,
    directed_graph,
    reducible_graph,
    markov_chain,
    markov_generator,
    population,
    convection,
    graph_laplacian,
    definite_pencil,
    singular_pencil,
    indefinite_pencil,
    general_pencil,
)


@dataclass
class Case:
    family: str
    form: str
    hermitian: bool
    A: Any
    options: dict[str, Any]  # for extrap.solve
    spectrum: NDArray = field(repr=False)
    scale: float  # of the eigenvalues

    def right(self, values: Any) -> bool:
        """Whether these are distinct members of the spectrum, and rank as its best ones do.

        Each must have a relative error of at most 1e-6, or 1e-3 in single precision, however small
        it is. Only a value below 100ε times the scale may come as any other such value. There ε is
        that of double precision, except for a function that computes in single precision.
        """
        relative = 1e-3 if self.single else 1e-6
        rough = self.single and self.form == "matrix-free"
        zero = 100 * np.finfo(np.float32 if rough else np.float64).eps * self.scale
        left, uncertainty = self.reference
        values = np.asarray(values)[np.argsort(-self.rank(np.asarray(values)))]
        best = np.sort(self.rank(left))[::-1]
        for value, rank in zip(values, best, strict=False):
            nearest = np.abs(left - value).argmin()
            size = abs(left[nearest])
            slack = 2 * zero if size <= zero else relative * size + uncertainty
            if not max(abs(left[nearest] - value), abs(self.rank(value) - rank) / 2) <= slack:
                return False
            left = np.delete(left, nearest)
        return len(values) == self.options["k"]

    @cached_property
    def reference(self) -> tuple[NDArray, float]:
        """The spectrum and its absolute error. If small values are wanted, it is computed anew from
        the very entries that the solvers get, and in a higher precision than theirs.
        """
        usual = 100 * np.finfo(float).eps * self.scale
        wanted = self.spectrum[np.argsort(-self.rank(self.spectrum))[: self.options["k"]]]
        if abs(wanted).min() > (1e-5 if self.single else 1e-7) * self.scale:
            return self.spectrum, usual
        A, M = (_dense(X) for X in (self.A, self.options.get("M")))
        if self.hermitian and (M is None or M.diagonal().all()):
            return extended_spectrum(A, M), 10 * float(np.finfo(np.longdouble).eps) * self.scale
        return blockwise(A, None) if self.single and M is None else self.spectrum, usual

    def sound(self, values: NDArray, X: NDArray) -> bool:
        """Whether the columns of X are eigenvectors for these values, and as many as they seem.

        A Hermitian problem's must be orthonormal in M. Otherwise those of a repeated value must be
        independent, unless LAPACK finds fewer null vectors of A − λM than the value has copies.
        """
        close, X = 1e-3 if self.single else 1e-8, X.astype(complex)
        A, M = getattr(self.A, "A", self.A), self.options.get("M")
        M = getattr(M, "A", M)
        MX = X if M is None else M @ X
        residuals = np.linalg.norm(A @ X - MX * values, axis=0)
        sizes = np.linalg.norm(MX, axis=0) * self.scale + np.linalg.norm(abs(A) @ abs(X), axis=0)
        if not (residuals <= close / 10 * sizes).all():
            return False
        if self.hermitian and len(values) > 1:
            return abs(X.conj().T @ MX - np.eye(len(values))).max() <= close
        X = X / np.linalg.norm(X, axis=0)
        for value in values:
            radius = close * (abs(value) + 1e-4 * self.scale)
            if np.linalg.svd(X[:, abs(values - value) <= radius], compute_uv=False)[-1] < 1e-4:
                shifted = sp.csr_array(A) - value * sp.csr_array(np.eye(len(X)) if M is None else M)
                nullity = (scipy.linalg.svdvals(shifted.toarray()) <= radius).sum()
                if nullity >= (abs(self.spectrum - value) <= 1e-4 * self.scale).sum():
                    return False
        return True

    @property
    def single(self) -> bool:
        return np.finfo(self.A.dtype).bits == 32

    def rank(self, z: Any) -> Any:
        which = self.options.get("which", "SM")
        size = np.abs(z - self.options.get("sigma", 0)) if which[1] == "M" else np.real(z)
        return size if which[0] == "L" else -size


def case(number: int) -> Case:
    """The families take turns. One in four is matrix-free, in single precision, or has k > 1."""
    rng = np.random.default_rng(number)
    family = FAMILIES[number % len(FAMILIES)]
    model = family(rng, int(10 ** rng.uniform(1.4, 2.5)))
    dtype = np.float32 if rng.random() < 0.25 else np.float64
    A, M = (None if X is None else sp.csr_array(X).astype(dtype) for X in (model.A, model.M))
    dense = [None if X is None else X.toarray().astype(float) for X in (A, M)]
    spectrum = model.spectrum(*dense)  # type: ignore[arg-type]
    spectrum = spectrum[np.argsort(np.nan_to_num(np.abs(spectrum), nan=np.inf))][: model.finite]
    scale = float(np.abs(spectrum).max()) or 1.0

    options: dict[str, Any] = {"k": int(rng.integers(2, 7)) if rng.random() < 0.25 else 1}
    if (wish := str(rng.choice(model.wishes))) == "sigma":
        near = np.sort(spectrum.real)[rng.integers(len(spectrum))]
        options["sigma"] = float(near + scale * rng.normal() * 10 ** rng.uniform(-6, -2))
    else:
        options["which"] = wish
    forms: dict[str, Any] = {"sparse": sp.csr_array, "dense": sp.csr_array.toarray}
    forms["matrix-free"] = aslinearoperator
    form = str(rng.choice(list(forms), p=[0.5, 0.25, 0.25]))
    if M is not None:
        options["M"] = forms[form](M)
    return Case(family.__name__, form, model.hermitian, forms[form](A), options, spectrum, scale)
