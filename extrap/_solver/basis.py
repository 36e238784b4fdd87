"""An orthonormal Krylov basis that grows by one vector a step, and shrinks at a restart.

The rows of V are the basis, and throughout A·V[:j]ᵀ = V[:j+1]ᵀ·H[:j+1, :j], but for parts along
the locked vectors, to which V is kept orthogonal. H is the projected matrix.
"""

import math
from typing import Any

import numpy as np

from .._core.operator import Operator
from .._core.space import Space, double
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Goal

_STRETCH = 4096  # columns that a restart rewrites at a time, so that it needs no second basis


class Arnoldi:
    """Each new vector is orthogonalised against all others, in the inner product ``metric``."""

    def __init__(
        self, A: Operator, metric: Space, start: Array, locked: Array, capacity: int, goal: Goal
    ) -> None:
        self.space, self.goal, self.fixed = A.space, goal, len(locked)
        self.rows = np.empty((self.fixed + capacity + 1, A.size), start.dtype)
        self.V = self.rows[self.fixed :]
        self.H = np.zeros((capacity + 1, capacity), double(start.dtype))
        self.passes_at = passes_by_step(A, metric, start.dtype)
        self.passes: Any = self.passes_at(0)
        self.size = self.steps = 0  # j, and the steps over all restarts
        self.norm = 0.0  # a lower bound on ‖A‖
        self.drift = 1.0  # the loss of orthogonality, in units of ε
        self.rows[: self.fixed], self.V[0] = locked, start
        self.V[0] *= 1 / (self._orthogonalise(0)[1] if self.fixed else metric.norm(start))

    def extend(self) -> float:
        """Take one step. Returns β, the norm of what the product adds to the basis."""
        self.passes, j = self.passes_at(self.steps), self.size
        length, beta = self._step(j)
        if math.isfinite(beta):
            self.size, self.steps = j + 1, self.steps + 1
            self.norm = max(self.norm, math.hypot(length, beta))
            # Otherwise the basis spans an invariant subspace, and H's last row stays zero.
            if self.fixed + j + 1 < self.goal.order and beta > self.goal.eps * self.norm:
                self.H[j + 1, j] = beta
                self.V[j + 1] *= 1 / beta
        return beta

    def _step(self, j: int) -> tuple[float, float]:
        """Fill V[j + 1] and column j of H. Returns the norms of that column and of that vector."""
        self.passes.apply(self.V[j], self.V[j + 1])
        column, beta = self._orthogonalise(j + 1)
        self.H[: j + 1, j] = column[self.fixed :]
        return _length(column), beta

    def _orthogonalise(self, j: int) -> tuple[Array, float]:
        """Classical Gram–Schmidt on V[j]. Returns the coefficients, and the norm that is left."""
        w, basis = self.V[j], self.rows[: self.fixed + j]
        column = np.zeros(len(basis), self.H.dtype)
        if basis.size > 50_000 and j > 2:  # in a long basis this often spares the second round
            column[-2:] = self.passes.project(w, basis[-2:])[0]
        # Gram–Schmidt hands the basis's loss of orthogonality on to w, magnified by removed/beta.
        # A second round keeps that from compounding.
        for _ in range(2):
            h, beta = self.passes.project(w, basis)
            column += h
            if (handed := self.drift * _length(h)) < 8 * beta:
                self.drift = math.hypot(self.drift, handed / beta)
                break
        return column, beta

    def combined(self, weights: Array) -> Array:
        """The vectors whose coordinates are the columns of ``weights``, as rows."""
        weights, rows = self._in_rows(weights)
        if weights.dtype.kind == "c" and rows.dtype.kind != "c":
            real = self.passes.mixed(weights.real, rows)
            return real + 1j * self.passes.mixed(weights.imag, rows) if weights.imag.any() else real
        return self.passes.mixed(weights, rows)

    def restart(self, T: Array, Q: Array) -> None:
        """Shrink to the columns of Q, for which H·Q = Q·T, and the newest vector."""
        j, k = Q.shape
        kept = np.zeros((j + 1, k + 1), Q.dtype)
        kept[:j, :k], kept[j, k] = Q, 1
        weights, rows = self._in_rows(kept)
        weights = weights.astype(rows.dtype)
        for first in range(0, rows.shape[1], _STRETCH):
            self.V[: k + 1, first : first + _STRETCH] = weights @ rows[:, first : first + _STRETCH]
        tail = self.H[j, :j] @ Q
        self.H[: j + 1, :j] = 0
        self.H[:k, :k], self.H[k, :k], self.size = T, tail, k

    def _in_rows(self, weights: Array) -> tuple[Array, Array]:
        """A matrix and stored rows, whose product is the vectors with these coordinates."""
        return weights.T, self.V[: len(weights)]


class Lanczos(Arnoldi):
    """For a Hermitian A: the three-term recurrence, with Simon's partial reorthogonalisation.

    A recurrence on numbers estimates the inner products ω of the newest vector with all earlier
    ones, and Gram–Schmidt is run only when they near √ε. Up to there H is, to rounding, the
    projection of A on the basis that exact orthogonalisation of V would give. So the vectors that
    leave, at a restart and at the end, are formed from that one.
    """

    def __init__(
        self, A: Operator, metric: Space, start: Array, locked: Array, capacity: int, goal: Goal
    ) -> None:
        super().__init__(A, metric, start, locked, capacity, goal)
        self.known = np.real(goal.known)
        self.leaks = goal.aim(self.known, 0.0)  # a locked vector's residual feeds its ω each step
        self.omega, self.omega_before = np.zeros((2, len(self.rows)))
        self.noise = goal.eps  # the relative error of a product; raised if ω proves too low
        self.due = 2  # coming steps that need Gram–Schmidt, whatever ω says
        self.arrow = 0  # the column of H that couples to all vectors before it

    def _step(self, j: int) -> tuple[float, float]:
        H, V = self.H, self.V
        if j == self.arrow:
            length, beta = super()._step(j)
            H[:j, j], H[j, j] = H[j, :j], H[j, j].real
            self.omega[:] = self.omega_before[:] = 0
            return length, beta
        before = H[j - 1, j] = H[j, j - 1].real
        alpha, beta = self.passes.lanczos(1.0, V[j], before, V[j - 1], V[j + 1])
        H[j, j] = alpha
        omega = self._next_omega(j, alpha, before)
        loss = float(abs(omega).max())
        if self.due or not loss < self._limit() * beta:
            column, beta = self._orthogonalise(j + 1)
            self.noise *= max(float(abs(column).max()) / loss, 1) if loss else 1
            self.due = self.due - 1 if self.due else 1  # V[j] would pass its loss to V[j + 2]
            omega[:] = 0
        elif beta:
            omega /= beta
        return math.hypot(alpha, before), beta

    def _next_omega(self, j: int, alpha: float, before: float) -> Array:
        """β·ω for V[j + 1], from the symmetry of (A·V[j], V[i]) for each earlier i."""
        fixed, end = self.fixed, self.fixed + j + 1
        now, new = self.omega[:end], self.omega_before[:end]
        new *= -before
        new -= alpha * now
        new[fixed:] += self.H[: j + 1, : j + 1].real @ now[fixed:]
        if fixed:
            new[:fixed] += self.known * now[:fixed] + np.copysign(self.leaks, new[:fixed])
        new[-1] = 0
        new += np.copysign(self.noise * self.norm + self.goal.blur, new)
        self.omega, self.omega_before = self.omega_before, self.omega
        return new

    def _limit(self) -> float:
        """A loss ω disturbs H by about ω²·‖A‖, which must stay far below the residuals sought."""
        finest = self.leaks.min() / self.norm if self.fixed and self.norm else 0.0
        return 0.03 * math.sqrt(min(max(finest, self.goal.eps), self.goal.rtol + self.goal.eps))

    def restart(self, T: Array, Q: Array) -> None:
        super().restart(T, Q)
        self.arrow, self.due = self.size, 0

    def _in_rows(self, weights: Array) -> tuple[Array, Array]:
        """Folds one round of Gram–Schmidt over the whole basis into the weights."""
        rows = self.rows[: self.fixed + len(weights)]
        gram = self.space.total(rows[self.fixed :] @ rows.conj().T)
        cleared = np.eye(*gram.shape, self.fixed) - np.tril(gram, self.fixed - 1)
        return weights.T @ cleared, rows


def _length(short: Array) -> float:
    return math.sqrt(np.vdot(short, short).real)
