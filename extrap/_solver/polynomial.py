"""What a Krylov run knows of the eigenvalues that it has not seen.

The newest basis vector is p(A)·start, where p has as roots the Ritz values, present and dropped,
and as leading coefficient 1/Πβ. That vector has length 1, so an eigenvector whose value is z has a
share of at most 1/|p(z)| in the start. A random start thus leaves it no place where |p| is large.
"""

import math

import numpy as np

from .._core.space import mixed
from .._result import Array
from .goal import COPIES, Goal


class Polynomial:
    def __init__(self, goal: Goal, most: int) -> None:
        self.goal, self.suspects = goal, np.array(goal.suspects, complex)
        self.logs: list[float] = []  # of each step's β
        self.dropped: list[Array] = []  # the Ritz values that each restart discarded
        # Each basis vector's own polynomial at the suspects, until that rules them all out.
        self.values = np.ones((most, len(goal.suspects)), complex)
        self.watching = bool(goal.suspects)

    def extend(self, column: Array, beta: float) -> bool:
        """Follow a step with this column of H. Says whether that has just cleared the suspects."""
        self.logs.append(math.log(beta) if beta else -math.inf)
        if not self.watching:
            return False
        p, j = self.values, len(column)
        p[j] = (self.suspects * p[j - 1] - column.dot(p[:j])) / beta
        self.watching = np.fmin.reduce(abs(p[j])) < math.exp(self.goal.enough)
        return not self.watching

    def restart(self, K: Array, dropped: Array) -> None:
        self.dropped.append(dropped)
        if self.watching:
            self.values[: K.shape[1]] = mixed(K, self.values[: len(K)])

    def _logs(self, points: Array, ritz: Array, own: Array | list[int] | None = None) -> Array:
        """log|p| at the points; or log|p′|, if they are the Ritz values with these indices."""
        distances = np.abs(points[:, None] - np.concatenate([ritz, *self.dropped]))
        if own is not None:
            distances[np.arange(len(points)), own] = 1
        return np.log(distances).sum(axis=1) - math.fsum(self.logs)

    def shares(self, ritz: Array, residuals: Array, own: list[int]) -> Array:
        """The shares of some Ritz vectors in the start, which are 1/(|p′(θ)|·residual)."""
        return np.exp(-self._logs(ritz[own], ritz, own)) / residuals[own]

    def rules_out_better(self, bar: float, ritz: Array, residuals: Array, norm: float) -> bool:
        """Whether |p| is large wherever a missed value could lie.

        That is at the goal's suspects, or else on the edge where the rank is ``bar``. Beyond that
        edge p has no other roots, so it is larger still. It is sampled where it comes closest to a
        root. Around a converged root |p| is small for a good reason, so such points are excused.
        At a loose tolerance that disc is wide, and it excuses a suspect only if the root is a copy.
        """
        goal, points = self.goal, self.suspects
        if goal.suspects:
            points = points[goal.rank(points) >= bar - goal.slack(goal.place(points))]
        else:
            points = np.unique(goal.edge(np.concatenate([ritz, *self.dropped[-1:]]), bar))
        converged = np.flatnonzero(residuals <= goal.aim(ritz, norm, restarts=len(self.dropped)))
        roots, rounding = ritz[converged], COPIES * goal.eps * norm
        radii = 10 * np.exp(goal.enough - self._logs(roots, ritz, converged))
        if goal.suspects:
            blur = goal.blur * (1 if goal.pole is None else abs(roots) ** 2)
            radii = np.fmin(radii, goal.accuracy * abs(roots) + COPIES * blur)
        excused = np.abs(points[:, None] - roots) <= radii + 2 * goal.tie * abs(roots) + rounding
        return bool((self._logs(points[~excused.any(axis=1)], ritz) >= goal.enough).all())
