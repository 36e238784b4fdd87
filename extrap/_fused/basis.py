"""The basis of a Krylov space, and two ways to add a vector to it: Arnoldi's and Lanczos's."""

import math
from typing import Any

import numpy as np

from .._core.space import double, epsilon, irregular, mixed
from .._result import Array

_CANCELLED = 10  # a vector that Gram–Schmidt shrinks by more than this factor gets a second round
_UNDERSTATED = 30  # a random sum seldom understates the loss of orthogonality by more than this

Step = tuple[Array, float, float]  # a product's parts along V, the norm of the rest, and its own


class Basis:
    """Orthonormal rows V, which are also orthogonal to the ``locked`` vectors. Lanczos steps
    keep that only to the accuracy that their caller asks for, and at worst to √ε.

    V[0] comes from ``start``, and is zero if that lies in the span of the locked vectors.
    """

    def __init__(self, passes: Any, locked: list, start: Array, most: int) -> None:
        self.passes, self.fixed = passes, len(locked)
        self.rows = np.empty((self.fixed + most, start.size), start.dtype)
        self.V = self.rows[self.fixed :]
        self.skew = np.zeros((0, 0), double(start.dtype))  # the rows' Gram matrix less I
        self.eps = epsilon(start.dtype)
        self.sketch: Array | None = None  # a sum of the rows with the pseudo-random ``weights``
        self.clean_next = False
        np.stack([*locked, start], out=self.rows[: self.fixed + 1])
        if not locked:
            self.V[0] /= passes.space.norm(start) or np.inf
        elif not self._gram_schmidt(0, multiply=False)[1]:
            self.V[0] = 0

    def arnoldi(self, j: int, twice: bool = False) -> Step:
        """V[j+1] is A·V[j], made orthonormal to all the rows before it."""
        self.sketch, self.clean_next = None, twice
        return self._gram_schmidt(j + 1, multiply=True, twice=twice)

    def lanczos(self, j: int, parts: Array, loss: float) -> Step:
        """The same for a Hermitian A, whose symmetry gives the ``parts`` of A·V[j] along V[:j].

        Except after a restart only the last of them is not zero, so three terms make the new
        vector. Rounding errors then grow along the converged Ritz vectors. Once the sketch shows
        that this ``loss`` of orthogonality is near, Gram–Schmidt cleans two vectors in a row.
        """
        allowed = min(loss / _UNDERSTATED, math.sqrt(self.eps))  # more would spoil the Ritz values
        if not (lazy := allowed > _CANCELLED * self.eps) or parts[:-1].any():
            return self.arnoldi(j, twice=lazy)
        passes, V, row = self.passes, self.V, self.fixed + j
        if self.sketch is None:
            self.weights = irregular(len(self.rows))
            # A part along a locked vector changes the Ritz values only by its square.
            self.weights[: self.fixed] *= math.sqrt(allowed)
            [self.sketch] = mixed(self.weights[:row, None], self.rows[:row])
        column = np.zeros(j + 1)
        column[-2] = before = parts[-1].real
        column[-1], beta = passes.lanczos(1.0, V[j], before, V[j - 1], V[j + 1])
        seen = passes.overlap(self.sketch, self.weights[row], V[j], 1 / (beta or np.inf), V[j + 1])
        if self.clean_next or abs(seen) > allowed:
            rest, factor, _ = self._gram_schmidt(j + 1, multiply=False)
            column, beta, self.clean_next = column + beta * rest, beta * factor, not self.clean_next
        return column, beta, math.hypot(column[-1].real, before, beta)

    def _gram_schmidt(self, j: int, multiply: bool, twice: bool = False) -> Step:
        rows, passes = self.rows[: self.fixed + j + 1], self.passes
        skew = self.skew = at_least(self.skew, len(rows))
        column, beta, length = passes.arnoldi(rows, skew, multiply)
        if twice or _CANCELLED * beta < length:
            again, rest, _ = passes.arnoldi(rows, skew, False)  # if it cancels too, all is noise
            column, beta = column + beta * again, 0.0 if _CANCELLED * rest < 1 else beta * rest
        return column[self.fixed :], beta, length

    def rotate(self, K: Array) -> None:
        """V becomes its combinations by the orthonormal columns of K."""
        self.passes.rotate(K, self.V[: len(K)])
        old, new = (slice(self.fixed, self.fixed + size) for size in K.shape)
        skew = self.skew = at_least(self.skew, old.stop)
        skew[: old.stop, new] = skew[: old.stop, old] @ K
        skew[new, : new.stop] = K.conj().T @ skew[old, : new.stop]


def at_least(square: Array, order: int) -> Array:
    """The matrix, padded with zeros if it is smaller. Few runs need all the room that they may."""
    if len(square) >= order:
        return square
    larger = np.zeros((order + 40, order + 40), square.dtype)
    larger[: len(square), : len(square)] = square
    return larger
