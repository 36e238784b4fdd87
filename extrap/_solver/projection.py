"""The projected matrix H of a Krylov–Schur run: its best Ritz pairs, and when to trust them.

All the evidence comes from one polynomial. The newest basis vector is p(A)·start, where p has as
roots the Ritz values, present and dropped, and as leading coefficient 1/Πβ. If the start is
random, an eigenvalue can only lie where |p| is small. That tells whether a better one can exist.
And the share c of a Ritz vector in the start, which is 1/(|p′(θ)|·residual), is about its condition
number over √n. Unlike the condition number in H, that one counts the part of the left eigenvector
that lies outside the basis, and it takes no product with Aᴴ.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg import lapack, schur

from .._result import Array, Scalar
from .goal import COPIES, Goal, copies

_THREADED = 80  # NumPy's eigh wakes BLAS's threads, which a smaller H is not worth


class Projection:
    """A "winner" is a Ritz value with one of the k places, for which the locked ones compete."""

    def __init__(self, goal: Goal, hermitian: bool, real: bool) -> None:
        self.goal, self.hermitian, self.real = goal, hermitian, real
        self.known, self.suspects = np.array(goal.known), np.array(goal.suspects)
        self.logs: list[float] = []  # of each step's β
        self.dropped: list[Array] = []  # the Ritz values that each restart discarded
        self.next_search = 0  # the first step that may search for better values again
        self.T = self.Q = self.ritz = self.vectors = np.ones((1, 1))  # H = Q·T·Qᴴ at the last look
        self.values, self.weights = np.full(1, math.nan), np.ones((1, 1))  # of the winners
        self.conditions, self.shares = np.ones(1), (np.zeros(1), np.zeros(1))
        # The value, residual and aim of the winner that has furthest to go.
        self.laggard: tuple[Scalar, float, float] = math.nan, math.nan, math.nan

    def settled(self, H: Array, norm: float) -> bool:
        """Look at the Ritz pairs, and say whether the run may stop."""
        goal, known = self.goal, len(self.known)
        if len(H) == 2 and abs(H[1, 0]) > goal.aim(H[0, 0], norm):  # needs no LAPACK
            self.values = H[0].real.copy() if self.hermitian else H[0].copy()
            self.laggard = self.values.item(), float(abs(H[1, 0])), 0.0
            return False
        if self.hermitian:  # H is real, and its lower half is free of Gram–Schmidt's rounding
            eigh = np.linalg.eigh if len(H) > _THREADED else partial(lapack.dsyev, lower=True)
            self.ritz, self.vectors = eigh(H[:-1].real)[:2]
        else:
            self.T, self.Q = schur(H[:-1], check_finite=False)
            self.ritz, vectors = np.linalg.eig(self.T)
            self.vectors = self.Q @ vectors
        self.residuals = np.abs(H[-1] @ self.vectors)
        everything = np.concatenate([self.known, self.ritz])
        best = goal.best(everything, self.real)
        self.winners = [i - known for i in best if i >= known]
        converged = self._watch(self.winners, norm)
        if not H[-1].any():
            return True
        if len(best) < goal.count or not converged:
            return False
        return not goal.random or self._nothing_better(goal.rank(everything[best]).min(), norm)

    def _watch(self, winners: list[int], norm: float) -> bool:
        """Note the winners and their condition numbers, and say whether all have converged."""
        goal, root = self.goal, math.sqrt(self.goal.order)
        self.values, self.weights = self.ritz[winners], self.vectors[:, winners]
        self.conditions = np.ones(len(winners))
        watched = winners or [int(goal.rank(self.ritz).argmax())]
        aims = goal.aim(self.ritz[watched], norm)
        if winners and (goal.count > 1 or self.residuals[winners[0]] <= 1e4 * aims[0]):
            projected, shares = self._sensitivities(winners, norm)
            self.shares = self.values, shares
            larger = np.fmax(projected, shares * root)
            aims = goal.aim(self.values, norm, larger / root)
            # A good x0 or a large eigenspace can give a share near 1; only non-normality more.
            self.conditions = np.where(goal.random & (shares > 2), larger, projected)
            if goal.pole is not None:  # a value that is all rounding does not put λ near σ
                noise = COPIES * self.conditions * goal.eps * norm
                self.conditions[noise > np.abs(self.values)] = np.inf
        worst = int((self.residuals[watched] / aims).argmax())
        value, residual = self.ritz[watched[worst]].item(), float(self.residuals[watched[worst]])
        self.laggard = value.real if self.real and not value.imag else value, residual, aims[worst]
        return not winners or residual <= aims[worst]

    def _sensitivities(self, winners: list[int], norm: float) -> tuple[Array, Array]:
        """The winners' condition numbers in H, and their vectors' shares in the start.

        Copies count as one value, but not if H couples them, as in a Jordan block.
        """
        values, shares = self.shares
        earlier = shares[np.abs(self.values[:, None] - values).argmin(axis=1)]
        if self.hermitian:
            return np.ones(len(winners)), earlier if self.dropped else np.abs(self.weights[0])
        try:
            left = np.linalg.inv(self.vectors)
        except np.linalg.LinAlgError:
            left = np.full(self.vectors.shape, np.inf)
        conditions, shares = np.linalg.norm(left, axis=1), np.abs(left[:, 0])
        noisy = (ends := np.abs(self.vectors[-1])) < COPIES * self.goal.eps
        for group in copies(self.ritz, COPIES * self.goal.eps * norm):
            noisy[group] = True
            R, L = np.linalg.qr(self.vectors[:, group], "r"), left[group]
            coupling = R * (self.ritz[group] - self.ritz[group[0]]) @ L
            if abs(coupling).max() <= self.goal.eps**0.5 * norm:
                projector = R @ L  # in an orthonormal basis of its range
                conditions[group] = np.linalg.norm(projector, 2)
                shares[group] = np.linalg.norm(projector[:, 0])
        shares = shares[winners]
        if self.dropped:  # the start is no longer in the basis
            shares = np.exp(math.fsum(self.logs[:-1]) - self._slopes(winners)) / ends[winners]
            shares = np.where(noisy[winners], earlier, shares)  # long after convergence
        return np.fmin(conditions[winners], np.inf), shares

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
        radii += 2 * goal.tie * np.abs(self.ritz[converged]) + COPIES * goal.eps * norm
        points = points[(np.abs(points[:, None] - self.ritz[converged]) > radii).all(axis=1)]
        roots = np.concatenate([self.ritz, *self.dropped])
        return bool((np.log(np.abs(points[:, None] - roots)).sum(axis=1) >= needed).all())

    def restarted(self) -> tuple[Array, Array]:
        """T and Q with H·Q = Q·T, for the Ritz values that a restart keeps: as a rule, the best.

        In a crowded spectrum those can all be converged runners-up, and the value that is on its
        way to the best of all is dropped each time. So once a search for better ones has failed,
        the values that could get furthest beyond the edge are kept instead.
        """
        goal, size, winners = self.goal, len(self.ritz), len(self.winners)
        ranks = goal.rank(self.ritz)
        if self.next_search and not goal.suspects and not self.hermitian:
            bar = np.sort(np.append(ranks, goal.rank(self.known)))[-goal.count]
            ranks = self.residuals - np.abs(self.ritz - goal.edge(self.ritz, bar))
        ranks[self.winners] = np.inf  # also in a tie
        order, count = np.argsort(-ranks), max(size // 2, winners + (size - winners) // 3)
        if self.hermitian:
            kept, dropped = order[:count], self.ritz[order[count:]]
            T, Q = np.diag(self.ritz[kept]), self.vectors[:, kept]
        else:
            T, Q, dropped = _partial_schur(self.T, self.Q, self.ritz[order[:count]])
        self.T, self.Q, self.weights = T, np.eye(len(T), dtype=T.dtype), Q.conj().T @ self.weights
        self.dropped.append(dropped)
        return T, Q

    def spanning(self) -> Array:
        """Coordinates that span the winners. Eigenvectors can be all but parallel; Schur's not."""
        if (
            self.hermitian
            or self.goal.count == 1
            or min(self.weights.shape) < 1 + (len(self.T) < 2)
        ):
            return self.weights
        return _partial_schur(self.T, self.Q, self.values)[1]


def _partial_schur(T: Array, Q: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """The part of a Schur form that has these values and their conjugates; and its other values."""
    select = np.zeros(len(T), np.int32)
    for distances in np.abs(wanted[:, None] - _diagonal(T)):
        select[np.where(select, np.inf, distances).argmin()] = 1
    reorder = lapack.ztrsen if T.dtype.kind == "c" else lapack.dtrsen
    T, Q, *_, k, _, _, _ = reorder(select, T, Q, job="N")
    k += int(k < len(T) and T[k, k - 1] != 0)  # a swap that LAPACK refused must not cut a block
    return T[:k, :k], Q[:, :k], _diagonal(T[k:, k:])


def _diagonal(T: Array) -> Array:
    values = T.diagonal().astype(complex)
    pairs = np.flatnonzero(T.diagonal(-1))  # the 2 × 2 blocks of a real Schur form
    values[pairs] += 1j * np.sqrt(np.abs(T[pairs + 1, pairs] * T[pairs, pairs + 1]))
    values[pairs + 1] = values[pairs].conj()
    return values
