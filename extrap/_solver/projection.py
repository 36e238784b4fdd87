"""The projected matrix H of a Krylov–Schur run: its best Ritz pairs, and when to trust them.

All the evidence comes from one polynomial. The newest basis vector is p(A)·start, where p has as
roots the Ritz values, present and dropped, and as leading coefficient 1/Πβ. If the start is
random, an eigenvalue can only lie where |p| is small. That tells whether a better one can exist.
And the share c of a Ritz vector in the start, which is 1/(|p′(θ)|·residual), is about its condition
number over √n. Unlike the condition number in H, that one counts the part of the left eigenvector
that lies outside the basis, and it takes no product with Aᴴ.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs, schur

from .._result import Array, Scalar
from .goal import Goal, copies

_COPIES = 100  # Ritz values within this many ε·‖A‖ are copies, whose vectors only rounding sets


class Projection:
    def __init__(self, goal: Goal, real: bool) -> None:
        self.goal, self.real = goal, real
        self.known, self.suspects = np.array(goal.known), np.array(goal.suspects)
        self.logs: list[float] = []  # of each step's β
        self.dropped: list[Array] = []  # the Ritz values that each restart discarded
        self.next_search = 0  # the first step that may search for better values again
        # All Ritz pairs at the last look, and their residuals.
        self.ritz, self.vectors, self.residuals = np.empty(0), np.empty((0, 0)), np.empty(0)
        # Those of them that won a place.
        self.values, self.weights = np.full(1, math.nan), np.ones((1, 1))
        self.conditions = np.ones(1)
        self.shares = np.zeros(1), np.zeros(1)  # values, and their shares
        # The one of these that has furthest to go.
        self.value: Scalar = math.nan
        self.residual = self.aim = math.nan

    def append(self, beta: float) -> None:
        if not self.logs:
            self.goal = self.goal.started(beta)
        self.logs.append(math.log(beta) if beta else -math.inf)

    def settled(self, H: Array, norm: float) -> bool:
        """Look at the Ritz pairs, and say whether the run may stop."""
        goal, known = self.goal, len(self.known)
        if len(H) == 2 and not known and abs(H[1, 0]) > goal.aim(H[0, 0], norm):  # needs no LAPACK
            self.values = H[0].copy()
            self.value, self.residual, self.aim = self.values.item(), float(abs(H[1, 0])), 0.0
            return False
        self.ritz, self.vectors = self._eig(H[:-1])
        self.residuals = np.abs(H[-1] @ self.vectors)
        everything = np.concatenate([self.known, self.ritz])
        best = goal.best(everything, self.real)
        mine = [i - known for i in best if i >= known]
        self._watch(mine, norm)
        if not H[-1].any():
            return True
        if len(best) < goal.count or (mine and self.residual > self.aim):
            return False
        return not goal.random or self._nothing_better(goal.rank(everything[best]).min(), norm)

    def _watch(self, mine: list[int], norm: float) -> None:
        """Note the winners, their condition numbers, and the one furthest from its aim."""
        goal, root = self.goal, math.sqrt(self.goal.order)
        self.values, self.weights = self.ritz[mine], self.vectors[:, mine]
        self.conditions = np.ones(len(mine))
        watched = mine or [int(goal.rank(self.ritz).argmax())]
        aims = goal.aim(self.ritz[watched], norm)
        if mine and (goal.count > 1 or self.residuals[mine[0]] <= 1e4 * aims[0]):
            projected, shares = self._sensitivities(mine, norm)
            self.shares = self.values, shares
            larger = np.fmax(projected, shares * root)
            aims = goal.aim(self.values, norm, larger / root)
            # A good x0 or a large eigenspace can give a share near 1; only non-normality more.
            self.conditions = np.where(goal.random & (shares > 2), larger, projected)
            if goal.pole is not None:  # a value that is all rounding does not put λ near σ
                noise = _COPIES * self.conditions * goal.eps * norm
                self.conditions[noise > np.abs(self.values)] = np.inf
        worst = int((self.residuals[watched] / aims).argmax())
        value = self.ritz[watched[worst]].item()
        self.value = value.real if self.real and not value.imag else value
        self.residual, self.aim = float(self.residuals[watched[worst]]), float(aims[worst])

    def _eig(self, H: Array) -> tuple[Array, Array]:
        return np.linalg.eig(H)

    def _sensitivities(self, mine: list[int], norm: float) -> tuple[Array, Array]:
        """The winners' condition numbers in H, and their vectors' shares in the start.

        Copies count as one value, but not if H couples them, as in a Jordan block.
        """
        try:
            left = np.linalg.inv(self.vectors)
        except np.linalg.LinAlgError:
            left = np.full(self.vectors.shape, np.inf)
        conditions, shares = np.linalg.norm(left, axis=1), np.abs(left[:, 0])
        noisy = (ends := np.abs(self.vectors[-1])) < _COPIES * self.goal.eps
        for group in copies(self.ritz, _COPIES * self.goal.eps * norm):
            noisy[group] = True
            R, L = np.linalg.qr(self.vectors[:, group], "r"), left[group]
            coupling = R * (self.ritz[group] - self.ritz[group[0]]) @ L
            if abs(coupling).max() <= self.goal.eps**0.5 * norm:
                projector = R @ L  # in an orthonormal basis of its range
                conditions[group] = np.linalg.norm(projector, 2)
                shares[group] = np.linalg.norm(projector[:, 0])
        shares = shares[mine]
        if self.dropped:  # the start is no longer in the basis
            shares = np.exp(math.fsum(self.logs[:-1]) - self._slopes(mine)) / ends[mine]
            # Long after a pair has converged these are noise, and its earlier share stands.
            shares = np.where(noisy[mine], self._earlier_shares(), shares)
        return np.fmin(conditions[mine], np.inf), shares

    def _earlier_shares(self) -> Array:
        values, shares = self.shares
        return shares[np.abs(self.values[:, None] - values).argmin(axis=1)]

    def _slopes(self, indices: Array | list[int]) -> Array:
        """log|p′| at some of the Ritz values, but for the leading coefficient."""
        distances = np.abs(self.ritz[indices, None] - np.concatenate([self.ritz, *self.dropped]))
        distances[np.arange(len(indices)), indices] = 1
        return np.log(distances).sum(axis=1)

    def _nothing_better(self, bar: float, norm: float) -> bool:
        """Whether |p| is large wherever a missed value could lie, but next to converged ones.

        That is at the suspects, or else on the edge where the rank is ``bar``. Beyond that edge p
        has no other roots, so it is larger still. It is sampled where it comes closest to a root.
        """
        goal, steps = self.goal, len(self.logs)
        if steps < self.next_search:  # in a very long run this would cost more than the steps
            return False
        self.next_search = steps + steps // 100
        if goal.suspects:
            slack = goal.slack(goal.place(self.suspects))
            points = self.suspects[goal.rank(self.suspects) >= bar - slack]
        else:
            points = np.unique(goal.edge(np.concatenate([self.ritz, *self.dropped[-1:]]), bar))
        needed = goal.enough + math.fsum(self.logs)
        converged = np.flatnonzero(self.residuals <= goal.aim(self.ritz, norm))
        radii = 10 * np.exp(needed - self._slopes(converged))
        radii += 2 * goal.tie * np.abs(self.ritz[converged]) + _COPIES * goal.eps * norm
        points = points[(np.abs(points[:, None] - self.ritz[converged]) > radii).all(axis=1)]
        roots = np.concatenate([self.ritz, *self.dropped])
        return bool((np.log(np.abs(points[:, None] - roots)).sum(axis=1) >= needed).all())

    def restarted(self, H: Array) -> tuple[Array, Array]:
        """T and Q with H·Q = Q·T, for the Ritz values that a restart keeps."""
        winners = len(self.values)
        T, Q, dropped = self._kept(H, max(len(H) // 2, winners + (len(H) - winners) // 3))
        self.weights = Q.conj().T @ self.weights
        self.dropped.append(dropped)
        return T, Q

    def _kept(self, H: Array, count: int) -> tuple[Array, Array, Array]:
        """As a rule the best values stay.

        In a crowded spectrum those can all be converged runners-up, and the value that is on its
        way to the best of all is dropped each time. So once a search for better ones has failed,
        the values that could get furthest beyond the edge are kept instead.
        """

        def choose(values: Array) -> Array:
            ranks = self.goal.rank(values)
            if self.next_search and not self.goal.suspects:
                bar = np.sort(np.append(ranks, self.goal.rank(self.known)))[-self.goal.count]
                reach = self.residuals[np.abs(values[:, None] - self.ritz).argmin(axis=1)]
                ranks = reach - np.abs(values - self.goal.edge(values, bar))
            ranks[_matched(values, self.values)] = np.inf  # also in a tie
            return np.argsort(-ranks)[:count]

        return _partial_schur(H, choose)

    def spanning(self, H: Array) -> Array:
        """Coordinates that span the winners. Eigenvectors can be all but parallel; Schur's not."""
        if self.goal.count == 1 or not len(self.values):
            return self.weights
        size = len(self.weights)
        return _partial_schur(H[:size, :size], lambda values: _matched(values, self.values))[1]


class HermitianProjection(Projection):
    """The Schur form is diagonal, and every condition number is 1. H's lower half defines it."""

    def _eig(self, H: Array) -> tuple[Array, Array]:
        return np.linalg.eigh(H)

    def settled(self, H: Array, norm: float) -> bool:
        return super().settled(H.real, norm)

    def _sensitivities(self, mine: list[int], norm: float) -> tuple[Array, Array]:
        shares = self._earlier_shares() if self.dropped else np.abs(self.weights[0])
        return np.ones(len(mine)), shares

    def _kept(self, H: Array, count: int) -> tuple[Array, Array, Array]:
        ranks = self.goal.rank(self.ritz)
        ranks[_matched(self.ritz, self.values)] = np.inf
        kept, dropped = np.split(np.argsort(-ranks), [count])
        return np.diag(self.ritz[kept]), self.vectors[:, kept], self.ritz[dropped]

    def spanning(self, H: Array) -> Array:
        return self.weights


def _matched(found: Array, wanted: Array) -> list[int]:
    """For each wanted value, the index of the nearest found one that is not yet taken."""
    distances, indices = np.abs(wanted[:, None] - found), []
    for row in distances:
        indices.append(int(row.argmin()))
        distances[:, indices[-1]] = np.inf
    return indices


def _partial_schur(
    H: Array, choose: Callable[[Array], Array | list[int]]
) -> tuple[Array, Array, Array]:
    """T and Q with H·Q = Q·T for the chosen eigenvalues and their conjugates; and the others."""
    T, Q = schur(H, check_finite=False)
    select = np.zeros(len(H), np.int32)
    select[choose(_diagonal(T))] = 1
    (reorder,) = get_lapack_funcs(("trsen",), (T,))
    T, Q, *_, k, _, _, _ = reorder(select, T, Q, job="N")
    k += int(k < len(T) and T[k, k - 1] != 0)  # a swap that LAPACK refused must not cut a block
    return T[:k, :k], Q[:, :k], _diagonal(T[k:, k:])


def _diagonal(T: Array) -> Array:
    values = T.diagonal().astype(complex)
    pairs = np.flatnonzero(T.diagonal(-1))  # the 2 × 2 blocks of a real Schur form
    values[pairs] += 1j * np.sqrt(np.abs(T[pairs + 1, pairs] * T[pairs, pairs + 1]))
    values[pairs + 1] = values[pairs].conj()
    return values
