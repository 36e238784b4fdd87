"""The paper's small test matrices, Laplacians, and the starts used on them."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

WILKINSON_TOP = 10.746194182903393  # the dominant eigenvalue of Matrix 1, by dense LAPACK


def wilkinson() -> NDArray:
    """Matrix 1: W21+."""
    return np.diag(np.abs(np.arange(-10.0, 11))) + np.eye(21, k=1) + np.eye(21, k=-1)


def matrix2(order: int = 1001) -> sp.csr_array:
    """The paper's Matlab line gives order 1001; its text says 1000."""
    return sp.diags_array(np.append(1, np.linspace(0.75, 0.999, order - 1)), format="csr")


def nonnormal(t: float) -> NDArray:
    """A_t: diag(1, …, 100), with t in the first 50 places of the superdiagonal."""
    return np.diag(np.arange(1.0, 101)) + np.diag(t * (np.arange(99) < 50), 1)


def spread(order: int, gap: float) -> NDArray:
    """Diagonal: 1, then values spread evenly from 1 − gap down to 0."""
    return np.diag(np.append(1, np.linspace(1 - gap, 0, order - 1)))


def laplacian(*sides: int) -> sp.csr_array:
    """The Dirichlet finite-difference Laplacian on a grid with these numbers of points."""
    lines = (sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(m, m)) for m in sides)
    A = sp.csr_array(reduce(lambda a, b: sp.kronsum(a, b, format="csr"), lines))
    A.eliminate_zeros()
    return A


def laplacian_top(*sides: int) -> float:
    return float(sum(2 + 2 * np.cos(np.pi / (m + 1)) for m in sides))


def random_starts(order: int, count: int, seed: int) -> Iterator[NDArray]:
    """Uniform on (−1/2, 1/2), as in the paper. A smaller count gives a prefix of the same ones."""
    generator = np.random.default_rng(seed)
    for _ in range(count):
        yield generator.random(order) - 0.5


def nudged_ones(order: int, count: int, seed: int) -> Iterator[NDArray]:
    """Vectors of ones in which each entry moves by at most one unit in the last place."""
    generator = np.random.default_rng(seed)
    for _ in range(count):
        yield np.nextafter(1.0, generator.integers(0, 3, order).astype(float))
