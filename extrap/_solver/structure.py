"""Uses the entries of a matrix where its eigenvalues are too sensitive for products alone.

Edges between the strongly connected components of its graph do not move the eigenvalues, and
neither does a diagonal similarity. Yet the first make nilpotent parts and chains of equal values,
and the lack of the second is bad scaling and most of convection. So the values are taken from the
balanced components, and the vectors from inverse iteration with the matrix itself.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.space import Space, double, epsilon
from .._result import Array, Scalar
from .costs import factorisation_work
from .factorise import factorised
from .tolerances import SIMPLE_PIVOT, SUPPORT, UNBALANCED

# Newton's method for the balancing.
_USUAL_NEWTON_STEPS = 10
_MOST_NEWTON_STEPS = 100
_STEP_LENGTHS = (1 / 64, 1 / 8, 1 / 2, 1, 2, 4, 16)
_SETTLED = 1e-4  # the relative change of an entry at which it ends
_SUM_ROUNDING = 1e-12  # the relative error of the sum that it minimises
_DAMPING = 1e-13  # its matrix is a graph Laplacian, which needs this to be nonsingular,
_LEAST_PIVOT = 1e-200  # and this for a node without edges

# Inverse iteration.
_INVERSE_STEPS = 3
_HEADROOM = 1e-250  # a right side this small has room to grow by 500 decades
_LEAST_OFFSET = 1e-30  # keeps that right side from underflowing


class Structure:
    def __init__(self, matrix: Any) -> None:
        self.matrix = sp.csr_array(matrix, dtype=double(matrix.dtype), copy=True)
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        self.graph = abs(self.matrix)  # an edge from i to j says that x_i depends on x_j
        _, self.labels = sp.csgraph.connected_components(self.graph, connection="strong")
        self.edges = self.matrix.tocoo()
        self.inner = self.labels[self.edges.row] == self.labels[self.edges.col]
        self.links = self.graph.copy()  # the edges within a component, without loops
        self.links.data *= self.inner & (self.edges.row != self.edges.col)
        self.links.eliminate_zeros()
        self.work = _USUAL_NEWTON_STEPS * factorisation_work(self.links)

    @property
    def has_coupled_components(self) -> bool:
        return not self.inner.all()

    @property
    def matters(self) -> bool:
        """Whether the balanced matrix differs much from the matrix itself."""
        return self.has_coupled_components or np.ptp(self._scales) > np.log(UNBALANCED)

    def balanced(self) -> sp.csr_array:
        i, j = self.edges.row[self.inner], self.edges.col[self.inner]
        half = np.exp((self._scales[j] - self._scales[i]) / 2)  # in two halves, against overflow
        values = self.edges.data[self.inner] * half * half
        return sp.csr_array((values, (i, j)), shape=self.matrix.shape)

    def unbalanced(self, x: Array) -> Array:
        """An eigenvector from the balanced matrix's, provided that it feeds no other component."""
        return x * np.exp(self._scales - self._scales.max())

    @cached_property
    def _scales(self) -> Array:
        """The s that minimises Σ|a_ij|·exp(s_j − s_i), by Newton's method.

        Sweeps over rows and columns, as in LAPACK, leave a long chain such as a convection
        operator as it is, because each inner row matches its column already.
        """
        n = len(self.labels)
        i, j = self.links.tocoo().coords
        logs = np.log(self.links.data)
        component = self.labels[i]
        scales = np.zeros(n)

        def totals(s: Array) -> Array:
            return np.bincount(component, np.exp(logs + s[j] - s[i]), n)

        for _ in range(_MOST_NEWTON_STEPS if len(i) else 0):
            # Each component is a problem of its own, with its own scale and step length.
            before = totals(scales)
            weights = np.exp(logs + scales[j] - scales[i]) / before[component]
            out = np.bincount(i, weights, n)
            into = np.bincount(j, weights, n)
            W = sp.csr_array((weights, (i, j)), shape=(n, n))
            degrees = (out + into) * (1 + _DAMPING) + _LEAST_PIVOT
            solve = factorised(sp.diags_array(degrees) - W - W.T, hermitian=True)
            if solve is None:
                break
            step = solve(out - into)
            length = np.zeros(n)
            least = before * (1 + _SUM_ROUNDING)
            for trial in _STEP_LENGTHS:
                after = totals(scales + trial * step)
                no_worse = after <= least * (1 + _SUM_ROUNDING)
                better = (after < least) | ((trial <= 1) & no_worse)
                length[better] = trial
                least[better] = after[better]
            step = np.nan_to_num(step) * length[self.labels]
            scales = scales + step
            if np.abs(step[j] - step[i]).max() < _SETTLED:
                break
        return scales - (np.bincount(self.labels, scales) / np.bincount(self.labels))[self.labels]

    def eigenvectors(
        self, value: Scalar, sizes: Array, random: Array, paths_cancel: bool
    ) -> tuple[list[Array], bool]:
        """Candidates for an eigenvector, and whether the graph makes the value defective.

        ``sizes`` are those of the entries of the balanced matrix's vectors. Of the components that
        have this eigenvalue, only those that feed none of the others can carry an eigenvector,
        unless the paths between them cancel. It lives there and on what they feed.
        """
        owners = np.isin(self.labels, self.labels[sizes > SUPPORT * sizes.max()])
        feeders = self.edges.col[~self.inner & owners[self.edges.row]]
        last = owners & ~_reached(self.graph, feeders)
        carriers = np.flatnonzero(owners if paths_cancel else last)
        support = np.flatnonzero(_reached(self.graph.T, carriers))
        start = 1 + random[support].real * len(random) ** 0.5 / 2  # positive, as Perron's vector is
        vectors = []
        for y in _inverse_iterates(self.matrix[support][:, support], value, start):
            x = np.zeros(len(sizes), y.dtype)
            x[support] = y
            vectors.append(x)
        return vectors, last.sum() < owners.sum()


def _inverse_iterates(matrix: sp.csr_array, value: Scalar, start: Array) -> Iterator[Array]:
    identity = sp.eye_array(len(start))
    shifted = matrix - value * identity
    norm = abs(matrix).sum(axis=1).max() or 1.0
    for size in (abs(value) or norm, norm):  # the first offset can be lost in a pivot's rounding
        offset = SIMPLE_PIVOT * epsilon(matrix.dtype) * size
        if solve := factorised(shifted - offset * identity):
            break
    else:
        return
    space = Space()
    y = start.astype(shifted.dtype)
    for _ in range(_INVERSE_STEPS):
        y = solve(y * (_HEADROOM * max(offset, _LEAST_OFFSET)))
        if not 0 < (length := space.norm(y)) < np.inf:
            return
        y = space.divide(y, length)
        yield y


def _reached(graph: Any, sources: Array) -> Array:
    steps = sp.csgraph.dijkstra(graph, indices=np.unique(sources), unweighted=True, min_only=True)
    return np.isfinite(steps)
