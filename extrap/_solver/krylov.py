"""The Krylov–Schur method. For a Hermitian problem that is the thick-restart Lanczos method.

The rows of V are an orthonormal basis that grows by one vector a step, and shrinks at a restart.
Throughout A·V[:j]ᵀ = V[:j+1]ᵀ·H[:j+1, :j], but for parts along the locked vectors, to which V is
kept orthogonal. H is the projected matrix, and a "look" solves its eigenproblem.
"""

import math

import numpy as np

from .._core.space import double, mixed
from .._fused.basis import Basis, at_least
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Found, Goal
from .polynomial import Polynomial
from .problem import Problem
from .projection import Projection

# The basis has a vector for each pair that the run supplies, and k + 8 more or at least _SPARE.
# Most runs end within _SHALLOW_STEPS. A longer one deepens it at each restart, if memory allows: by
# up to _DEEP vectors for one pair; for several by up to steps³/n², since a basis of n ends any run.
_SPARE, _SPARE_SEVERAL, _SHALLOW_STEPS, _DEEP, _DEEPEST = 29, 24, 200, 50, 400
# The fixed costs of a step and of a look, and a look's for each entry of H, in nonzeros multiplied.
_STEP_WORK, _LOOK_WORK, _ENTRY_WORK = 20_000, 300_000, 400


class KrylovSchur:
    def __init__(
        self, problem: Problem, start: Array, goal: Goal, room: int, locked: list, steps: int
    ) -> None:
        """``room`` vectors may be kept besides the locked ones. Earlier runs took ``steps``."""
        self.goal, self.steps = goal, steps
        A, several = problem.operator(dtype := start.dtype), goal.count > 1
        self.wanted, self.free = max(goal.count - len(locked), 0), goal.order - len(locked)
        self.spare = max(goal.count + 8, _SPARE_SEVERAL if several else _SPARE)
        least = goal.count + self.spare
        self.most = min(max(least, min(room, least + (_DEEPEST if several else _DEEP))), self.free)
        self.depth, self.extra = min(self.wanted + self.spare, self.most), 0
        # The work of a step, in nonzeros multiplied; or 0 where every product counts.
        self.work = A.matrix.nnz + A.size * least / 4 if A.sparse and goal.random else 0

        self.passes = passes_by_step(A, problem.metric, dtype, least * several, goal.which == "SM")
        self.basis = Basis(self.passes(steps), locked, start, self.most + 1)
        self.H, self.size = np.zeros((0, 0), double(dtype)), 0  # the size is j
        self.norm = 0.0  # a lower bound on ‖A‖
        self.polynomial = Polynomial(goal, self.most + 1)
        self.projection = Projection(self.polynomial, problem.self_adjoint, dtype.kind != "c")
        self.three_terms = problem.self_adjoint and problem.M is None and goal.pole is None
        self.unseen = problem.massless if problem.self_adjoint else None
        self.closest = goal.tie  # β/‖Av‖ at which the basis is so nearly invariant as to get a look
        self.loss = 0.0  # of orthogonality that is allowed: ‖A‖ times it is added to a residual

    def extend(self) -> float:
        """Take one step. Returns β, the norm of what the product adds to the basis."""
        goal, basis, j = self.goal, self.basis, self.size
        H = self.H = at_least(self.H, j + 2)
        basis.passes = self.passes(self.steps)
        step = basis.lanczos(j, H[j, :j], self.loss) if self.loss else basis.arnoldi(j)
        H[: j + 1, j], beta, length = step
        if self.unseen is not None:  # M hides these entries from the norm, so they would blow up
            basis.V[j + 1, self.unseen] = 0
        if math.isfinite(beta):
            self.size, self.steps, self.norm = j + 1, self.steps + 1, max(self.norm, length)
            news = self.polynomial.extend(step[0], beta)
            if ends := beta <= self.closest * length and self.size >= self.wanted:
                self.closest = beta / (length or 1.0) / 2  # or a huge θ would cost a look a step
            self.needs_look = news or ends or self.size == self.depth
            if self.size < self.free and beta > goal.eps * self.norm:
                H[j + 1, j] = beta
            else:  # the basis spans an invariant subspace
                basis.V[j + 1], self.needs_look = 0, True
        return beta

    def patience(self, step: int, promised: float) -> float:
        """The steps until the next look. At the residual's rate, ``promised`` steps end the run.

        If a look costs c steps, a wait of √(2c·steps) loses as much by looks as by steps past the
        end. Products of unknown cost may be dear, so they wait only as long as H's size demands.
        """
        k, least = self.goal.count, 2 * self.wanted - step if self.goal.random else 0  # to begin
        if not self.work:
            wait = 1 + step // 128 + 2 * math.isqrt(k - 1) + max(self.extra - _DEEP, 0)
            safe = min(promised / 4, step / 8) if promised < math.inf else 0  # if the end is far
            return max(min(wait, promised), least, safe, (wait + k - 1) // 8)
        cost = (_LOOK_WORK + _ENTRY_WORK * self.depth**2) / (_STEP_WORK + self.work)
        steps = max(math.sqrt(2 * cost * (step + 2 * k)), least)
        idle = self.polynomial.watching and not self.projection.winners  # it calls for the look
        restarts = self.size + 1.5 * steps > self.depth  # and a restart looks anyway
        return min(math.inf if idle or restarts else steps, promised + cost**0.5)

    def settled(self) -> bool:
        """Look, and say whether the run may stop. If not, restart a basis that is full."""
        goal, view = self.goal, self.projection
        done = view.settled(self.H[: self.size + 1, : self.size], self.norm)
        self.laggard = view.laggard
        if self.three_terms and self.size > 1:
            sizes = np.append(abs(view.values) - view.residuals[view.winners], np.abs(goal.known))
            self.loss = goal.margin * goal.rtol * sizes.min() / max(self.norm, sizes.max())
        if not done and self.size == self.depth:
            self._restart()
        self.depth = max(self.depth, min(len(view.winners) + self.spare + self.extra, self.most))
        return done

    def _restart(self) -> None:
        """Shrink to the Schur vectors of the better Ritz values, and the newest vector."""
        T, Q, dropped = self.projection.restarted()
        (j, k), H = Q.shape, self.H
        K = np.zeros((j + 1, k + 1), Q.dtype)
        K[:j, :k], K[j, k] = Q, 1
        self.basis.rotate(K)
        self.polynomial.restart(K, dropped)
        tail, H[: j + 1, :j] = H[j, :j] @ Q, 0
        H[:k, :k], H[k, :k], self.size = T, tail, k
        allowed = _DEEP if self.goal.count == 1 else self.steps**3 / self.goal.order**2
        if self.steps > _SHALLOW_STEPS and self.extra + 8 <= allowed:
            self.extra += max(8, self.extra // 3)

    def found(self, status: str) -> Found:
        view, weights = self.projection, self.projection.spanning()
        if self.goal.pole is not None and self.goal.count > 1 and status == "converged":
            # One more product, which H has already, clears what A − σM would amplify.
            weights = np.linalg.qr(self.H[: len(weights) + 1, : len(weights)] @ weights)[0]
        vectors = list(mixed(weights, self.basis.V[: len(weights)]))
        return Found(view.values, vectors, view.conditions, self.norm, status, view.laggard[1])
