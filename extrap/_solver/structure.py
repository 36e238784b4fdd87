"""Uses the entries of a matrix where its eigenvalues are too sensitive for products alone.

Edges between the strongly connected components of its graph do not move the eigenvalues, and
neither does a diagonal similarity. Yet the first make nilpotent parts and chains of equal values,
and the lack of the second is bad scaling and most of convection. So the values are taken from the
balanced components, and the vectors from inverse iteration with the matrix itself.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.space import Space, double, epsilon
from .._result import Array, Scalar
from .inverse import factorisation_work, factorised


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
        self.work = 10 * factorisation_work(self.links)  # balancing takes about ten

    @property
    def matters(self) -> bool:
        return not self.inner.all() or np.ptp(self._scales) > np.log(100)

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
        n, (i, j), logs = len(self.labels), self.links.tocoo().coords, np.log(self.links.data)
        component, scales = self.labels[i], np.zeros(n)

        def totals(s: Array) -> Array:
            return np.bincount(component, np.exp(logs + s[j] - s[i]), n)

        for _ in range(100 if len(i) else 0):
            # Each component is a problem of its own, with its own scale and step length.
            before = totals(scales)
            weights = np.exp(logs + scales[j] - scales[i]) / before[component]
            out, into = np.bincount(i, weights, n), np.bincount(j, weights, n)
            W = sp.csr_array((weights, (i, j)), shape=(n, n))
            solve = factorised(sp.diags_array((out + into) * (1 + 1e-13) + 1e-200) - W - W.T, True)
            if solve is None:
                break
            step, length, least = solve(out - into), np.zeros(n), before * (1 + 1e-12)
            for trial in (1 / 64, 1 / 8, 1 / 2, 1, 2, 4, 16):
                after = totals(scales + trial * step)
                better = (after < least) | ((trial <= 1) & (after <= least * (1 + 1e-12)))
                length[better], least[better] = trial, after[better]
            step = np.nan_to_num(step) * length[self.labels]
            scales = scales + step
            if np.abs(step[j] - step[i]).max() < 1e-4:
                break
        return scales - (np.bincount(self.labels, scales) / np.bincount(self.labels))[self.labels]

    def vectors(self, value: Scalar, guide: Array, random: Array, wide: bool) -> tuple[list, bool]:
        """Candidates for an eigenvector, and whether the graph makes the value defective.

        ``guide`` is the size of the balanced matrix's vectors. Of the components that have this
        eigenvalue, only those that feed none of the others can carry an eigenvector, unless the
        paths between them cancel; ``wide`` allows for that. It lives there and on what they feed.
        """
        owners = np.isin(self.labels, self.labels[guide > 1e-7 * guide.max()])
        feeders = self.edges.col[~self.inner & owners[self.edges.row]]
        last = np.flatnonzero(owners & ~_reached(self.graph, feeders))
        support = np.flatnonzero(_reached(self.graph.T, np.flatnonzero(owners) if wide else last))
        part = self.matrix[support][:, support]
        shifted = part - value * sp.eye_array(len(support))
        hair = 4 * epsilon(part.dtype) * (abs(value) or abs(part).sum(axis=1).max() or 1.0)
        solve = factorised(shifted - hair * sp.eye_array(len(support))) or factorised(shifted)
        found, space = list[Array](), Space()
        y = (1 + random[support].real * len(random) ** 0.5 / 2).astype(shifted.dtype)
        while solve and len(found) < 3:
            y = solve(y * (1e-250 * max(hair, 1e-30)))  # room to grow by 500 decades
            if not 0 < (size := space.norm(y)) < np.inf:
                break
            y = space.divide(y, size)
            found.append(np.zeros(len(guide), y.dtype))
            found[-1][support] = y
        return found, len(last) < owners.sum()


def _reached(graph: Any, sources: Array) -> Array:
    steps = sp.csgraph.dijkstra(graph, indices=np.unique(sources), unweighted=True, min_only=True)
    return np.isfinite(steps)
