"""The inverse-free preconditioned Krylov subspace methods that the paper is compared with.

EIGIFP is Golub & Ye's (SIAM J. Sci. Comput. 24, 2002), BLEIGIFP is Quillen & Ye's block version.
Both are written from the mathematics, with the defaults of the authors' Matlab programs, and find
the smallest eigenvalue of a real symmetric pencil (A, B) with B positive definite.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.sparse.linalg import norm, spilu

Map = Callable[[NDArray], NDArray]

MAX_INNER, MAX_BLOCK = 128, 10


@dataclass(frozen=True)
class Outcome:
    eigenvalue: float
    eigenvector: NDArray
    converged: bool
    steps: int
    inner: int
    block: int
    preconditioned: bool


class InnerCount:
    """Adapts the Krylov depth m to the slope of log10(residual) per outer step.

    The slope counts as settled when the two halves of the last 20 steps agree to a factor of two,
    or after 20 more steps. That test is ours; the thresholds are the authors'.
    """

    def __init__(self, m: int) -> None:
        self.m = m
        self.logs: list[float] = []
        self.due = 29
        self.before: tuple[int, float] | None = None  # the last m, and its slope per product

    def observe(self, residual: float) -> None:
        self.logs.append(math.log10(residual))
        waited = len(self.logs) - self.due
        if self.due == 0 or waited < 0:
            return
        early, late = (self.logs[-11] - self.logs[-21]) / 10, (self.logs[-1] - self.logs[-11]) / 10
        if waited < 20 and not 2 * early <= late <= early / 2:
            return
        slope = (early + late) / 2
        gain = -slope / (self.m + 1)
        if self.before and slope <= -0.01 and gain <= 1.05 * self.before[1]:
            if gain < 0.9 * self.before[1]:
                self.m = self.before[0]
            self.due = 0
            return
        self.before, self.due = (self.m, gain), len(self.logs) + 20
        self.m = min(self.m * (8 if slope > -0.001 else 4 if slope > -0.01 else 2), MAX_INNER)


class _Subspace:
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

    def add(self, w: NDArray, drop: float = 1e-14, recent: int = 0) -> bool:
        """Append w unless it lies in the span to ``drop``. It is mostly in ``recent`` last rows."""
        k = self.size
        original = length = np.linalg.norm(w)
        for Z in (self.Z[max(k - recent, 0) : k], self.Z[:k], self.Z[:k], self.Z[:k]):
            if len(Z):
                w = w - (Z @ w) @ Z
                before, length = length, np.linalg.norm(w)
                if len(Z) == k and length > 0.5 * before:
                    break
        if length <= drop * original or k == self.order:
            return False
        self.Z[k] = w / length
        self.AZ[k] = self.A @ self.Z[k]
        if self.B is not None:
            self.BZ[k] = self.B @ self.Z[k]
        self.size += 1
        return True

    def step(
        self, block: "_Block", m: int, precondition: Map | None = None, extra: NDArray | None = None
    ) -> "_Block":
        """One outer step: m Krylov blocks, the previous directions, then Rayleigh–Ritz."""
        p = len(block.values)
        self.reset(p * (m + 2) + 1)
        if self.B is None:  # Ritz vectors are orthonormal already, and their images are known
            self.Z[:p], self.AZ[:p], self.size = block.X, block.AX, p
        else:
            for x in block.X:
                self.add(x)
        sources = list(zip(block.AX, block.BX, block.values, strict=True))
        for _ in range(m):
            level, sources = sources, []
            for Az, Bz, theta in level:
                w = Az - theta * Bz
                if self.add(precondition(w) if precondition else w, recent=2 * p):
                    sources.append((self.AZ[self.size - 1], self.BZ[self.size - 1], theta))
        for direction in block.directions:
            self.add(direction, drop=1e-8)
        if extra is not None and self.add(extra):
            return self.ritz(p + 1, p)
        return self.ritz(p, p)

    def ritz(self, p: int, old: int) -> "_Block":
        Z, AZ, BZ = self.Z[: self.size], self.AZ[: self.size], self.BZ[: self.size]
        values, vectors = eigh(Z @ AZ.T, None if self.B is None else Z @ BZ.T, check_finite=False)
        weights = vectors[:, :p].T
        directions = weights[:, old:] @ Z[old:]
        X = weights[:, :old] @ Z[:old] + directions
        BX = X if self.B is None else weights @ BZ
        return _Block(values[:p], X, weights @ AZ, BX, directions, values)

    def first(self, starts: list[NDArray]) -> "_Block":
        self.reset(len(starts))
        for x in starts:
            self.add(x)
        return self.ritz(self.size, self.size)


@dataclass(frozen=True)
class _Block:
    values: NDArray
    X: NDArray
    AX: NDArray
    BX: NDArray
    directions: NDArray
    spectrum: NDArray  # all Ritz values of the step

    def residual(self, order: int) -> float:
        """Of the lowest pair, relative to its vector."""
        r = self.AX[0] - self.values[0] * self.BX[0]
        return float(np.linalg.norm(r, order) / np.linalg.norm(self.X[0], order))


def eigifp(
    A: Any, x0: NDArray, B: Any = None, *, tol: float = 1e-7, maxiter: int = 500, matrix: Any = None
) -> Outcome:
    """Stops on ‖r‖₁/‖x‖₁. Given A's entries as ``matrix``, it preconditions from mid-run on."""
    space = _Subspace(A, B, len(x0))
    block, inner, precondition = space.first([x0]), InnerCount(2), None
    if matrix is not None:
        mass = sp.eye_array(len(x0)) if B is None else sp.csr_array(B)
        matrix = sp.csr_array(matrix)
        scale = norm(matrix, 1) / norm(mass, 1)
    step = 0
    while (residual := block.residual(1)) >= tol and step < maxiter:
        inner.observe(residual)
        if matrix is not None and precondition is None and len(block.spectrum) > 1:
            rho, second = block.spectrum[:2]
            size = block.residual(2)
            error = size * size / max(second - rho, size)
            if error < min(0.01 * abs(rho), 1e-4 * max(abs(rho), scale)):
                precondition, inner = _incomplete(matrix - (rho - error) * mass), InnerCount(1)
        block, step = space.step(block, inner.m, precondition), step + 1
    factorised = precondition is not None
    return Outcome(block.values[0], block.X[0], residual < tol, step, inner.m, 1, factorised)


def _incomplete(C: Any) -> Map:
    """SuperLU's threshold ILU with diagonal pivots, in place of the authors' incomplete LDLᵀ."""
    options = {"SymmetricMode": True}
    return spilu(sp.csc_array(C), drop_tol=1e-4, diag_pivot_thresh=0, options=options).solve


def bleigifp(
    A: Any, x0: NDArray, B: Any = None, *, tol: float = 1e-7, maxiter: int = 500, seed: int = 0
) -> Outcome:
    """The block is x0 and a random vector, and grows while it sits inside a cluster."""
    generator = np.random.default_rng([seed, 1])
    space = _Subspace(A, B, len(x0))
    block, inner = space.first([x0, generator.random(len(x0)) - 0.5]), InnerCount(2)
    step = 0
    while True:
        p, residual = len(block.values), block.residual(2)
        converged = residual < tol * math.sqrt(p)
        if converged or step == maxiter:
            return Outcome(block.values[0], block.X[0], converged, step, inner.m, p, False)
        inner.observe(residual)
        theta = block.spectrum
        clustered = p < MAX_BLOCK and theta[p - 1] - theta[0] < 1e-4 * (theta[-1] - theta[0])
        extra = generator.random(len(x0)) - 0.5 if clustered else None
        block, step = space.step(block, inner.m, extra=extra), step + 1
