"""One outer step of EIGIFP and BLEIGIFP: a Krylov basis, the last directions, Rayleigh–Ritz."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

Map = Callable[[NDArray], NDArray]


@dataclass(frozen=True)
class Block:
    """Ritz vectors X as rows, the directions D in which they last moved, and their images."""

    values: NDArray
    X: NDArray
    AX: NDArray
    BX: NDArray
    D: NDArray
    AD: NDArray
    spectrum: NDArray  # all Ritz values of the step

    def residual(self, order: int) -> float:
        """Of the lowest pair, relative to its vector."""
        r = self.AX[0] - self.values[0] * self.BX[0]
        return float(np.linalg.norm(r, order) / np.linalg.norm(self.X[0], order))


class Subspace:
    """Orthonormal rows Z, with their images under A and B."""

    def __init__(self, A: Any, B: Any, order: int) -> None:
        self.A, self.B, self.order = A, B, order
        self.Z = self.AZ = self.BZ = np.empty((0, order))
        self.size = 0

    def reset(self, rows: int) -> None:
        if rows > len(self.Z):
            self.Z, self.AZ = np.empty((2, rows, self.order))
            self.BZ = self.Z if self.B is None else np.empty_like(self.Z)
        self.size = 0

    def add(
        self, w: NDArray, Aw: NDArray | None = None, drop: float = 1e-14, recent: int = 0
    ) -> bool:
        """Append w unless it lies in the span to ``drop``. It is mostly in ``recent`` last rows.

        Given its image ``Aw``, the new row's image follows by recurrence and costs no product.
        """
        k = self.size
        original = length = np.linalg.norm(w)
        taken = np.zeros(k)
        for first in (max(k - recent, 0), 0, 0, 0):
            if first < k:
                parts = self.Z[first:k] @ w
                w = w - parts @ self.Z[first:k]
                taken[first:] += parts
                before, length = length, np.linalg.norm(w)
                if first == 0 and length > 0.5 * before:
                    break
        if length <= drop * original or k == self.order:
            return False
        self.Z[k] = w / length
        self.AZ[k] = self.A @ self.Z[k] if Aw is None else (Aw - taken @ self.AZ[:k]) / length
        if self.B is not None:
            self.BZ[k] = self.B @ self.Z[k]
        self.size += 1
        return True

    def step(
        self, block: Block, m: int, precondition: Map | None = None, extra: NDArray | None = None
    ) -> Block:
        """With ``extra``, the block grows by one."""
        p = len(block.values)
        self.reset(p * (m + 2) + 1)
        if self.B is None:  # Ritz vectors are orthonormal already
            self.Z[:p], self.AZ[:p], self.size = block.X, block.AX, p
        else:
            for x, Ax in zip(block.X, block.AX, strict=True):
                self.add(x, Ax)
        sources = list(zip(block.AX, block.BX, block.values, strict=True))
        for _ in range(m):
            level, sources = sources, []
            for Az, Bz, theta in level:
                w = Az - theta * Bz
                if self.add(precondition(w) if precondition else w, recent=2 * p):
                    sources.append((self.AZ[self.size - 1], self.BZ[self.size - 1], theta))
        for direction, image in zip(block.D, block.AD, strict=True):
            self.add(direction, image, drop=1e-8)
        if extra is not None and self.add(extra):
            return self.ritz(p + 1, p)
        return self.ritz(p, p)

    def ritz(self, p: int, old: int) -> Block:
        Z, AZ, BZ = self.Z[: self.size], self.AZ[: self.size], self.BZ[: self.size]
        values, vectors = eigh(Z @ AZ.T, None if self.B is None else Z @ BZ.T, check_finite=False)
        weights = vectors[:, :p].T
        D, AD = weights[:, old:] @ Z[old:], weights[:, old:] @ AZ[old:]
        X, AX = weights[:, :old] @ Z[:old] + D, weights[:, :old] @ AZ[:old] + AD
        return Block(values[:p], X, AX, X if self.B is None else weights @ BZ, D, AD, values)

    def first(self, starts: list[NDArray]) -> Block:
        self.reset(len(starts))
        for x in starts:
            self.add(x)
        return self.ritz(self.size, self.size)
