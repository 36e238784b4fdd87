"""The projected matrix H of a Krylov–Schur run: its best Ritz pairs, and when to trust them.

A Ritz vector's share in a random start is about its condition number over √n. Unlike the condition
number in H, that one counts the part of the left eigenvector that lies outside the basis.
"""

import math

import numpy as np

from .._core.dense import eigh, inverse, partial_schur, schur
from .._core.space import mixed
from .._result import Array, Scalar
from .goal import COPIES, copies
from .polynomial import Polynomial

_NEAR = 1e4  # while a residual is this far from its aim, the condition numbers can wait


class Projection:
    """A "winner" is a Ritz value with one of the k places, for which the locked ones compete."""

    def __init__(self, polynomial: Polynomial, hermitian: bool, real: bool) -> None:
        self.polynomial, self.goal = polynomial, polynomial.goal
        self.hermitian, self.real = hermitian, real
        self.winners: list[int] = []
        self.next_search = 0  # the first step that may search for better values again
        self.T = self.Q = self.ritz = self.vectors = np.ones((1, 1))  # H = Q·T·Qᴴ at the last look
        self.values, self.weights = np.full(1, math.nan), np.ones((1, 1))  # of the winners
        self.conditions, self.shares = np.ones(1), (np.zeros(1), np.zeros(1))  # by value
        # The value, residual and aim of the winner that has furthest to go.
        self.laggard: tuple[Scalar, float, float] = math.nan, math.nan, math.nan

    def settled(self, H: Array, norm: float) -> bool:
        """Look at the Ritz pairs, and say whether the run may stop."""
        goal, known, steps = self.goal, len(self.goal.known), len(self.polynomial.logs)
        if len(H) == 2 and abs(H[1, 0]) > goal.aim(H[0, 0], norm):  # needs no LAPACK
            self.values = H[0].real.copy() if self.hermitian else H[0].copy()
            self.laggard = self.values.item(), float(abs(H[1, 0])), 0.0
            return False
        if self.hermitian:  # H is real, and its lower half is free of Gram–Schmidt's rounding
            self.ritz, self.vectors = eigh(H[:-1].real)
        else:
            self.T, self.Q, self.ritz, self.vectors = schur(H[:-1])
        self.residuals = np.abs(H[-1, -1] * self.vectors[-1])
        everything = np.concatenate([goal.known, self.ritz])
        best = goal.best(everything, self.real, ordered=False)
        self.winners = [i - known for i in best if i >= known]
        self.values, self.weights = self.ritz[self.winners], self.vectors[:, self.winners]
        converged = self._converged(norm) and len(best) == goal.count
        if not H[-1, -1] or (converged and not goal.random):
            return True
        if not converged or steps < self.next_search:
            return False
        self.next_search = steps + steps // 100  # or in a long run it costs more than the steps
        bar = goal.rank(everything[best]).min()
        return self.polynomial.rules_out_better(bar, self.ritz, self.residuals, norm)

    def _converged(self, norm: float) -> bool:
        """Whether each winner's residual is small enough for its condition. Notes the laggard."""
        goal, root, restarts = self.goal, math.sqrt(self.goal.order), len(self.polynomial.dropped)
        watched = self.winners or [int(goal.rank(self.ritz).argmax())]
        residuals = self.residuals[watched]
        aims = goal.aim(self.ritz[watched], norm, restarts=restarts)
        self.conditions = np.ones(len(self.winners))
        if self.winners and (goal.count > 1 or residuals[0] <= _NEAR * aims[0]):
            projected, shares = self._sensitivities(norm, (residuals <= _NEAR * aims).all())
            self.shares, larger = (self.values, shares), np.fmax(projected, shares * root)
            aims = goal.aim(self.values, norm, larger / root, restarts)
            # A good x0 or a large eigenspace can give a share near 1; only non-normality more.
            self.conditions = np.where(goal.random & (shares > 2), larger, projected)
            if goal.pole is not None:  # a value that is all rounding does not put λ near σ
                noise = COPIES * self.conditions * goal.eps * norm
                self.conditions[noise > np.abs(self.values)] = np.inf
        worst = int((residuals / aims).argmax())
        value, residual = self.ritz[watched[worst]].item(), float(residuals[worst])
        self.laggard = value.real if self.real and not value.imag else value, residual, aims[worst]
        return not self.winners or residual <= aims[worst]

    def _sensitivities(self, norm: float, near: bool) -> tuple[Array, Array]:
        """The winners' condition numbers in H, and their vectors' shares in the start."""
        winners, restarted, tiny = self.winners, self.polynomial.dropped, COPIES * self.goal.eps
        values, shares = self.shares
        earlier = shares[np.abs(self.values[:, None] - values).argmin(axis=1)]
        if self.hermitian:
            return np.ones(len(winners)), earlier if restarted else np.abs(self.weights[0])
        groups, conditions = copies(self.ritz, tiny * norm), np.ones(len(self.ritz))
        if near or not restarted:
            conditions, shares = self._projectors(groups, norm)
        if not restarted:  # the start is still the first vector of the basis
            return conditions[winners], shares[winners]
        noisy = np.abs(self.vectors[-1]) < tiny  # as a residual is long after convergence
        noisy[[i for group in groups for i in group]] = True
        shares = self.polynomial.shares(self.ritz, self.residuals, winners)
        return conditions[winners], np.where(noisy[winners], earlier, shares)

    def _projectors(self, groups: list[Array], norm: float) -> tuple[Array, Array]:
        """The norms of H's spectral projectors, and of their first columns.

        A group of copies counts as one value, but not if H couples them, as in a Jordan block.
        """
        left = inverse(self.vectors)
        norms, firsts = np.linalg.norm(left, axis=1), np.abs(left[:, 0])
        for group in groups:
            R, L = np.linalg.qr(self.vectors[:, group], "r"), left[group]
            coupling = R * (self.ritz[group] - self.ritz[group[0]]) @ L
            if abs(coupling).max() <= self.goal.eps**0.5 * norm:
                projector = R @ L  # in an orthonormal basis of its range
                norms[group] = np.linalg.norm(projector, 2)
                firsts[group] = np.linalg.norm(projector[:, 0])
        return np.fmin(norms, np.inf), firsts

    def restarted(self) -> tuple[Array, Array, Array]:
        """T and Q with H·Q = Q·T for the Ritz values that a restart keeps; and the other values.

        As a rule it keeps the best. In a crowded spectrum those can all be converged runners-up,
        and the value that is on its way to the best of all is dropped each time. So once a search
        for better ones has failed, it keeps the values that could get furthest beyond the edge.
        """
        goal, size, winners = self.goal, len(self.ritz), len(self.winners)
        ranks = goal.rank(self.ritz)
        if self.next_search and not goal.suspects and not self.hermitian:
            bar = np.sort(np.append(ranks, goal.rank(np.array(goal.known))))[-goal.count]
            ranks = self.residuals - np.abs(self.ritz - goal.edge(self.ritz, bar))
        ranks[self.winners] = np.inf  # also in a tie
        order, count = np.argsort(-ranks), max(size // 2, winners + (size - winners) // 4)
        kept, dropped = self.ritz[order[:count]], self.ritz[order[count:]]
        if self.hermitian:
            T, Q = np.diag(kept), self.vectors[:, order[:count]]
        else:
            T, Q, dropped = partial_schur(self.T, self.Q, kept)
        self.T, self.Q = T, np.eye(len(T), dtype=T.dtype)
        self.weights = mixed(self.weights, Q.conj()).T
        return T, Q, dropped

    def spanning(self) -> Array:
        """Coordinates that span the winners. Eigenvectors can be all but parallel; Schur's not."""
        if self.hermitian or self.goal.count == 1 or len(self.T) < 2 or not len(self.values):
            return self.weights
        return partial_schur(self.T, self.Q, self.values)[1]
