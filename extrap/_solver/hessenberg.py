"""The projected matrix H of an Arnoldi run: its best Ritz pairs, and when to trust them.

All the evidence comes from one polynomial. The newest basis vector is p(A)·start, where p has as
roots the Ritz values, present and dropped, and as leading coefficient 1/Πβ. If the start is
random, an eigenvalue can only lie where |p| is small. That tells whether a better one can exist.
And the share c of a Ritz vector in the start, which is 1/(|p′(θ)|·residual), is about its condition
number over √n. Unlike the condition number in H, that one counts the part of the left eigenvector
that lies outside the basis, and it takes no product with Aᴴ.
"""

import math

import numpy as np

from .._core.space import dot
from .._result import Array, Scalar
from .goal import Goal


class Projection:
    def __init__(self, goal: Goal, real: bool) -> None:
        self.goal, self.real = goal, real
        self.known = np.array(goal.known, complex)
        self.logs: list[float] = []  # of each step's β
        self.dropped: list[Array] = []
        self.next_search = 0  # the first step that may search for better values again
        self.last_look = np.empty(0), np.empty(0)  # all Ritz values, and their residuals
        # The Ritz pairs that held a place at the last look.
        self.values, self.weights = np.full(1, math.nan), np.ones((1, 1))
        self.conditions = np.ones(1)
        self.shares = np.zeros(1), np.zeros(1)  # values, and their shares
        # The one of them that has furthest to go.
        self.value: Scalar = math.nan
        self.residual = self.aim = math.nan

    def append(self, beta: float) -> None:
        if not self.logs:
            self.goal = self.goal.started(beta)
        self.logs.append(math.log(beta) if beta else -math.inf)

    def restarted(self, Q: Array, dropped: Array) -> None:
        self.weights = Q.conj().T @ self.weights
        self.dropped.append(dropped)

    def to_keep(self, values: Array, count: int) -> Array:
        """The places of the Ritz values that a restart should keep: as a rule, the best.

        In a crowded spectrum those can all be converged runners-up, and the value that is on its
        way to the best of all is dropped each time. So once a search for better ones has failed,
        the values that could get furthest beyond the edge are kept instead.
        """
        ranks = self.goal.rank(values)
        if self.next_search:
            seen, residuals = self.last_look
            bar = np.sort(np.append(ranks, self.goal.rank(self.known)))[-self.goal.count]
            reach = residuals[np.abs(values[:, None] - seen).argmin(axis=1)]
            ranks = reach - np.abs(values - self.goal.edge(values, bar))
        ranks[np.abs(self.values[:, None] - values).argmin(axis=1)] = np.inf  # also in a tie
        return np.argsort(-ranks)[:count]

    def settled(self, H: Array, norm: float) -> bool:
        """Look at the Ritz pairs, and say whether the run may stop."""
        goal, known = self.goal, len(self.known)
        if len(H) == 2 and not known and abs(H[1, 0]) > goal.aim(H[0, 0], norm):  # needs no LAPACK
            self.values, self.value = H[0].copy(), H[0, 0].item()
            self.residual, self.aim = float(abs(H[1, 0])), 0.0
            return False
        values, vectors = np.linalg.eig(H[:-1])
        residuals = np.abs(H[-1] @ vectors)
        self.last_look = values, residuals
        everything = np.concatenate([self.known, values]) if known else values
        best = goal.best(everything, self.real)
        mine = [i - known for i in best if i >= known]
        self.values, self.weights = values[mine], vectors[:, mine]
        self.conditions = np.ones(len(mine))
        watched = mine or [int(goal.rank(values).argmax())]

        aims = [goal.aim(value, norm) for value in values[watched].tolist()]
        if mine and (goal.count > 1 or residuals[mine[0]] <= 1e4 * aims[0]):
            projected, shares = self._sensitivities(H[:-1], values, vectors, mine, norm)
            root = math.sqrt(goal.order)
            larger = np.fmax(projected, shares * root)
            aims = [goal.aim(values[i], norm, c / root) for i, c in zip(mine, larger, strict=True)]
            # A hint or a vast eigenspace can give a share near 1. Only non-normality gives more.
            self.conditions = np.where(goal.random & (shares > 2), larger, projected)
            if goal.shift is not None:  # a value that is all rounding does not put λ near σ
                noise = 100 * self.conditions * goal.eps * norm
                self.conditions[noise > np.abs(self.values)] = np.inf
        worst = int((residuals[watched] / aims).argmax())
        value = values[watched[worst]].item()
        self.value = value.real if self.real and not value.imag else value
        self.residual, self.aim = float(residuals[watched[worst]]), aims[worst]
        if not H[-1].any():
            return True
        if len(best) < goal.count or (mine and self.residual > self.aim):
            return False
        bar = float(goal.rank(everything[best]).min())
        return not goal.random or self._nothing_better(values, residuals, bar, norm)

    def _sensitivities(
        self, H: Array, values: Array, vectors: Array, mine: list[int], norm: float
    ) -> tuple[Array, Array]:
        """Some Ritz values' condition numbers in H, and their vectors' shares in the start.

        Copies that agree to rounding count as one, since rounding alone sets their vectors;
        but not if H couples them, as in a Jordan block.
        """
        try:
            left = np.linalg.inv(vectors)
        except np.linalg.LinAlgError:
            left = np.full(vectors.shape, np.inf)
        copies = np.abs(values[mine, None] - values) <= 100 * self.goal.eps * norm
        projectors = []
        for i, group in zip(mine, copies, strict=True):
            P = vectors[:, group] @ left[group]
            if group.sum() > 1 and abs(H @ P - values[i] * P).max() > self.goal.eps**0.5 * norm:
                P = np.outer(vectors[:, i], left[i])
            projectors.append(P)
        shares = np.array([dot(P[:, 0], P[:, 0]).real for P in projectors]) ** 0.5
        if self.dropped:
            ends = np.abs(vectors[-1, mine])
            shares = np.exp(math.fsum(self.logs[:-1]) - self._slopes(values, mine)) / ends
            # Long after a pair has converged these are noise, and its earlier share stands.
            noisy = (ends < 100 * self.goal.eps) | (copies.sum(axis=1) > 1)
            before, old = self.shares
            shares = np.where(
                noisy, old[np.abs(values[mine, None] - before).argmin(axis=1)], shares
            )
        self.shares = values[mine], shares
        return np.fmin([dot(P.ravel(), P.ravel()).real for P in projectors], np.inf) ** 0.5, shares

    def _slopes(self, values: Array, places: Array | list[int]) -> Array:
        """log|p′| at some of the Ritz values, but for the leading coefficient."""
        distances = np.abs(values[places, None] - np.concatenate([values, *self.dropped]))
        distances[np.arange(len(places)), places] = 1
        return np.log(distances).sum(axis=1)

    def _nothing_better(self, values: Array, residuals: Array, bar: float, norm: float) -> bool:
        """Whether |p| is large wherever the rank is ``bar``, but next to converged Ritz values.

        Beyond that edge p has no other roots, so it is larger still. It is sampled where it
        comes closest to a root.
        """
        goal, steps = self.goal, len(self.logs)
        if steps < self.next_search:  # in a very long run this would cost more than the steps
            return False
        self.next_search = steps + steps // 100
        needed = goal.enough + math.fsum(self.logs)
        points = goal.edge(np.concatenate([values, *self.dropped[-1:]]), bar)
        converged = np.flatnonzero(residuals <= [goal.aim(v, norm) for v in values.tolist()])
        radii = 10 * np.exp(needed - self._slopes(values, converged))
        radii += 2 * goal.tie * np.abs(values[converged]) + 100 * goal.eps * norm
        points = points[(np.abs(points[:, None] - values[converged]) > radii).all(axis=1)]
        roots = np.concatenate([values, *self.dropped])
        return bool((np.log(np.abs(points[:, None] - roots)).sum(axis=1) >= needed).all())
