"""The Krylov–Schur method. For a Hermitian problem that is the thick-restart Lanczos method.

The rows of V are an orthonormal basis that grows by one vector a step, and shrinks at a restart.
Throughout A·V[:j]ᵀ = V[:j+1]ᵀ·H[:j+1, :j], but for parts along the locked vectors, to which V is
kept orthogonal. H is the projected matrix.
"""

import math

import numpy as np

from .._core.space import double, mixed
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Found, Goal
from .problem import Problem
from .projection import Projection

# The basis has two vectors for each pair that the run supplies, and at least _SPARE more than one.
# Most runs end within _SHALLOW_STEPS. A longer one deepens it at each restart, if memory allows: by
# up to _DEEP vectors for one pair; for several by up to _DEEPEST, as the steps come near n.
_SPARE, _SPARE_SEVERAL, _SHALLOW_STEPS, _DEEP, _DEEPEST = 29, 24, 200, 50, 400
_CANCELLED = 10  # a vector that Gram–Schmidt shrinks by more than this factor gets a second round
_LEAK = 1e-3  # the part of a locked vector that may grow in the basis out of its residual


class KrylovSchur:
    def __init__(self, problem: Problem, start: Array, goal: Goal, room: int, locked: list) -> None:
        """The ``locked`` vectors are orthonormal, and ``room`` more vectors may be kept."""
        A, self.goal, self.fixed = problem.operator(start.dtype), goal, len(locked)
        self.wanted, self.cheap = max(goal.count - self.fixed, 0), A.sparse and goal.random
        self.extra, self.capacity = 0, goal.order - self.fixed
        least = self._depth(goal.count)
        more = min(max(room - least, 0), _DEEP if goal.count == 1 else _DEEPEST)
        self.capacity = capacity = min(least + more, self.capacity)
        self.depth = self._depth(self.wanted)

        self.rows = np.empty((self.fixed + capacity + 1, A.size), start.dtype)
        self.V = self.rows[self.fixed :]
        self.H = np.zeros((capacity + 1, capacity), double(start.dtype))
        self.skew = np.zeros((len(self.rows),) * 2, self.H.dtype)  # the rows' Gram matrix less I
        self.projection = Projection(goal, problem.self_adjoint, start.dtype.kind != "c")
        trial = goal.which == "SM"
        self.passes_at = passes_by_step(A, problem.metric, start.dtype, goal.count, trial)
        self.lanczos = problem.self_adjoint and problem.M is None and goal.pole is None
        self.leeway = self.growth = self.top = 0.0  # see _step; the largest value in sight
        self.size, self.steps, self.norm = 0, 0, 0.0  # j; steps in all; a lower bound on ‖A‖
        np.stack([*locked, start], out=self.rows[: self.fixed + 1])
        self.V[0] /= (self._orthogonalise(0)[1] if locked else problem.metric.norm(start)) or np.inf

    def _depth(self, pairs: int) -> int:
        spare = _SPARE if self.goal.count == 1 else _SPARE_SEVERAL
        return min(pairs + max(pairs + 8, spare) + self.extra, self.capacity)

    def extend(self) -> float:
        """Take one step. Returns β, the norm of what the product adds to the basis."""
        if self.size == self.depth:
            self._restart()
        column, beta, length = self._step(j := self.size)
        if math.isfinite(beta):
            self.size, self.steps, self.norm = j + 1, self.steps + 1, max(self.norm, length)
            self.H[: j + 1, j] = column[self.fixed :]
            # Otherwise the basis spans an invariant subspace, and H's last row stays zero.
            if grows := self.fixed + j + 1 < self.goal.order and beta > self.goal.eps * self.norm:
                self.H[j + 1, j] = beta
            self.V[j + 1] *= 1 / beta if grows else 0
            self.projection.logs.append(math.log(beta) if beta else -math.inf)
            self.needs_look = self.size == self.depth or beta <= self.goal.tie * length or not grows
        return beta

    def _step(self, j: int) -> tuple[Array, float, float]:
        """Where Lanczos's three terms suffice, Gram–Schmidt waits until rounding errors may have
        grown by the factor ``leeway``. Then it must clean two vectors in a row.
        """
        passes, V, column = self.passes_at(self.steps), self.V, np.zeros(self.fixed + j + 1)
        if self.leeway < _CANCELLED or self.H[j, : j - 1].any():  # as after a restart
            passes.apply(V[j], V[j + 1])
            self.growth = math.inf
            return self._orthogonalise(j + 1, twice=self.leeway >= _CANCELLED)
        column[-2] = before = self.H[j, j - 1].real
        column[-1], beta = passes.lanczos(1.0, V[j], before, V[j - 1], V[j + 1])
        self.growth *= 2 * self.top / beta if beta else math.inf  # a bound for one step
        if self.growth > self.leeway:
            self.growth = 1.0 if self.growth == math.inf else math.inf  # the second, or the first
            rest, beta, _ = self._orthogonalise(j + 1)
            column = column + rest
        return column, beta, math.hypot(column[-1].real, before, beta)

    def _orthogonalise(self, j: int, twice: bool = False) -> tuple[Array, float, float]:
        """Gram–Schmidt on V[j]. Returns the coefficients, and the norm after and before."""
        rows, passes = self.rows[: self.fixed + j + 1], self.passes_at(self.steps)
        column, beta = passes.orthogonalise(rows, self.skew)
        length = math.sqrt(np.vdot(column, column).real + beta * beta)
        if twice or _CANCELLED * beta < length:
            again, rest = passes.orthogonalise(rows, self.skew)  # if this cancels too, all is noise
            column, beta = column + again, 0.0 if _CANCELLED * rest < beta else rest
        return column, beta, length

    def patience(self, step: int) -> int:
        """The steps until the next look. Each pair takes two at least, and makes a look dearer."""
        if step < 2 * self.wanted - 2 and self.goal.random:
            return 2 * self.wanted - step
        wait = 11 + step // 5 if self.cheap else 1 + step // 128
        return wait + 2 * math.isqrt(self.goal.count - 1) + max(self.extra - _DEEP, 0)

    def settled(self) -> bool:
        done = self.projection.settled(self.H[: self.size + 1, : self.size], self.norm)
        self.laggard = self.projection.laggard
        self.depth = max(self.depth, self._depth(len(self.projection.values)))
        if self.lanczos and self.size > 1:
            goal, sizes = self.goal, abs(np.r_[self.projection.values, self.goal.known])
            self.top, aim = max(self.norm, sizes.max()), goal.margin * goal.rtol * sizes.min()
            self.leeway = min(aim / (2 * goal.eps * self.top), _LEAK / goal.rtol)
        return done

    def _restart(self) -> None:
        """Shrink to the Schur vectors of the better Ritz values, and the newest vector."""
        T, Q = self.projection.restarted()
        (j, k), V, H, steps = Q.shape, self.V, self.H, self.steps
        K = np.zeros((j + 1, k + 1), Q.dtype)
        K[:j, :k], K[j, k] = Q, 1
        mixed(K, V[: j + 1], out=V[: k + 1])
        tail, H[: j + 1, :j] = H[j, :j] @ Q, 0
        H[:k, :k], H[k, :k], self.size = T, tail, k
        old, new = (slice(self.fixed, self.fixed + size) for size in K.shape)
        self.skew[: old.stop, new] = self.skew[: old.stop, old] @ K
        self.skew[new, : new.stop] = K.conj().T @ self.skew[old, : new.stop]
        allowed = _DEEP if self.goal.count == 1 else steps**3 / self.goal.order**2
        if steps > _SHALLOW_STEPS and self.extra + 8 <= allowed:
            self.extra += max(8, self.extra // 3)

    def found(self, status: str) -> Found:
        projection, weights = self.projection, self.projection.spanning()
        if self.goal.pole is not None and self.goal.count > 1 and status == "converged":
            # One more product, which H has already, clears what A − σM would amplify.
            weights = np.linalg.qr(self.H[: len(weights) + 1, : len(weights)] @ weights)[0]
        vectors, residual = list(mixed(weights, self.V[: len(weights)])), projection.laggard[1]
        return Found(projection.values, vectors, projection.conditions, self.norm, status, residual)
