"""The projected matrix H of a Krylov–Schur run: its wanted Ritz pairs, and when to trust them.

`Projection.test` lets a run stop when three things hold. ARPACK asks for the first alone.

1. Each wanted pair's estimated residual meets the tolerance (`Goal.target_residuals`).
2. A sensitive value's residual is smaller still, so that the value is accurate too.
3. No better value can be hiding outside the basis (`Polynomial.rules_out_better`). This is
   waived for a start that is not random, which could not show it.

A run also stops if its basis is invariant, since then nothing more can be learnt from its start.

The second test needs condition numbers. Those of H miss the part of a left eigenvector that lies
outside the basis. A random start's component along a Ritz vector does not: it is about the
condition number over √n. So a value counts as being as sensitive as the larger of the two says.
"""

import math

import numpy as np

from .._core.dense import eigh, inverse, partial_schur, schur
from .._core.space import mixed
from .._result import Array
from .goal import Goal, Progress
from .polynomial import Polynomial
from .selection import clusters
from .tolerances import COPIES, NON_NORMAL_COMPONENT

_NEAR = 1e4  # while a residual is this far from its target, the condition numbers can wait
_RECHECK = 100  # the steps grow by one part in this many between two searches for missed values


class Projection:
    """A Ritz value is wanted if it has one of the k places, for which the locked ones compete."""

    def __init__(self, goal: Goal, polynomial: Polynomial, real: bool) -> None:
        self.goal = goal
        self.polynomial = polynomial
        self.hermitian = goal.transform.self_adjoint
        self.real = real

        # All Ritz pairs at the last test, and for a non-Hermitian H its Schur form Q·T·Qᴴ.
        self.T = self.Q = self.ritz = self.vectors = self.residuals = np.ones((1, 1))
        # The wanted ones: their indices, values, coordinates in the basis and condition numbers.
        self.wanted: list[int] = []
        self.values = np.full(1, math.nan)
        self.weights = np.ones((1, 1))
        self.conditions = np.ones(1)
        self.progress = Progress(math.nan, math.nan, math.nan)
        # The start's components as they were last estimated, and the values that they belong to.
        self.components = self.component_values = np.zeros(1)
        self.next_search = 0  # the first step that may search for missed values again

    def test(self, H: Array, norm: float) -> bool:
        """Whether the wanted pairs have converged, and no better value can have been missed."""
        goal = self.goal
        if len(H) == 2 and abs(H[1, 0]) > goal.target_residuals(H[0, 0], norm):  # needs no LAPACK
            self.values = H[0].real.copy() if self.hermitian else H[0].copy()
            self.progress = Progress(self.values.item(), float(abs(H[1, 0])), 0.0)
            return False
        self._find_ritz_pairs(H)
        locked = len(goal.locked_values)
        candidates = np.concatenate([goal.locked_values, self.ritz])
        best = goal.selection.best(candidates, self.real, ordered=False)
        self.wanted = [i - locked for i in best if i >= locked]
        self.values = self.ritz[self.wanted]
        self.weights = self.vectors[:, self.wanted]

        converged = self._residuals_are_small(norm) and len(best) == goal.count
        basis_is_invariant = not H[-1, -1]
        if basis_is_invariant:
            return True
        if converged and goal.random_start:
            return self._none_is_missed(candidates[best], norm)
        return converged

    def _none_is_missed(self, best: Array, norm: float) -> bool:
        """This search is dear, so a long run makes it seldom."""
        steps = self.polynomial.degree
        if steps < self.next_search:
            return False
        self.next_search = steps + steps // _RECHECK
        last_rank = self.goal.selection.rank(best).min()
        return self.polynomial.rules_out_better(last_rank, self.ritz, self.residuals, norm)

    def _find_ritz_pairs(self, H: Array) -> None:
        if self.hermitian:  # H is real, and its lower half is free of Gram–Schmidt's rounding
            self.ritz, self.vectors = eigh(H[:-1].real)
        else:
            self.T, self.Q, self.ritz, self.vectors = schur(H[:-1])
        self.residuals = np.abs(H[-1, -1] * self.vectors[-1])

    def _residuals_are_small(self, norm: float) -> bool:
        """Whether each wanted residual is small enough for its condition. Notes the progress."""
        goal = self.goal
        watched = self.wanted or [int(goal.selection.rank(self.ritz).argmax())]
        residuals = self.residuals[watched]
        targets = goal.target_residuals(self.ritz[watched], norm, restarts=self.polynomial.restarts)
        self.conditions = np.ones(len(self.wanted))
        if self.wanted and (goal.count > 1 or residuals[0] <= _NEAR * targets[0]):
            targets = self._allow_for_conditions(norm, near=(residuals <= _NEAR * targets).all())
        worst = int((residuals / targets).argmax())
        value = self.ritz[watched[worst]].item()
        if self.real and not value.imag:
            value = value.real
        self.progress = Progress(value, float(residuals[worst]), targets[worst])
        return not self.wanted or residuals[worst] <= targets[worst]

    def _allow_for_conditions(self, norm: float, near: bool) -> Array:
        """Estimate the wanted values' condition numbers. Returns the targets that they call for."""
        goal = self.goal
        root_n = math.sqrt(goal.tolerances.order)
        in_h, self.components = self._sensitivities(norm, near)
        self.component_values = self.values
        larger = np.fmax(in_h, self.components * root_n)
        non_normal = goal.random_start & (self.components > NON_NORMAL_COMPONENT)
        conditions = np.where(non_normal, larger, in_h)
        noise = goal.tolerances.eps * norm
        self.conditions = goal.transform.conditions(self.values, conditions, noise)
        return goal.target_residuals(self.values, norm, larger / root_n, self.polynomial.restarts)

    def _sensitivities(self, norm: float, near: bool) -> tuple[Array, Array]:
        """The wanted values' condition numbers in H, and the start's components along them.

        Until the first restart the start is the first vector of the basis. After it the components
        come from the polynomial, or where that is unreliable from the last estimate.
        """
        wanted = self.wanted
        restarted = self.polynomial.restarts > 0
        nearest = np.abs(self.values[:, None] - self.component_values).argmin(axis=1)
        earlier = self.components[nearest]
        if self.hermitian:
            return np.ones(len(wanted)), earlier if restarted else np.abs(self.weights[0])
        tiny = COPIES * self.goal.tolerances.eps
        groups = clusters(self.ritz, tiny * norm)
        if not restarted:
            conditions, components = self._projectors(groups, norm)
            return conditions[wanted], components[wanted]
        conditions = self._projectors(groups, norm)[0] if near else np.ones(len(self.ritz))
        unreliable = np.abs(self.vectors[-1]) < tiny  # as a residual is long after convergence
        unreliable[[i for group in groups for i in group]] = True
        components = self.polynomial.start_components(self.ritz, self.residuals, wanted)
        return conditions[wanted], np.where(unreliable[wanted], earlier, components)

    def _projectors(self, groups: list[Array], norm: float) -> tuple[Array, Array]:
        """The norms of H's spectral projectors, and of their first columns.

        A group of copies counts as one value, but not if H couples them, as in a Jordan block.
        """
        left = inverse(self.vectors)
        norms = np.linalg.norm(left, axis=1)
        first_columns = np.abs(left[:, 0])
        for group in groups:
            R = np.linalg.qr(self.vectors[:, group], "r")
            coupling = R * (self.ritz[group] - self.ritz[group[0]]) @ left[group]
            if abs(coupling).max() <= self.goal.tolerances.eps**0.5 * norm:
                projector = R @ left[group]  # in an orthonormal basis of its range
                norms[group] = np.linalg.norm(projector, 2)
                first_columns[group] = np.linalg.norm(projector[:, 0])
        return np.fmin(norms, np.inf), first_columns  # NaN becomes infinite

    def truncate(self) -> tuple[Array, Array, Array]:
        """T and Q with H·Q = Q·T for the Ritz values that a restart keeps; and the other values."""
        worth = self._worth_keeping()
        size, wanted = len(worth), np.count_nonzero(worth == np.inf)
        order = np.argsort(-worth)
        count = max(size // 2, wanted + (size - wanted) // 4)  # half, and some beside the wanted
        kept = self.ritz[order[:count]]
        if self.hermitian:
            T = np.diag(kept)
            Q = self.vectors[:, order[:count]]
            dropped = self.ritz[order[count:]]
        else:
            T, Q, dropped = partial_schur(self.T, self.Q, kept)
        self.T = T
        self.Q = np.eye(len(T), dtype=T.dtype)
        self.weights = mixed(self.weights, Q.conj()).T
        return T, Q, dropped

    def _worth_keeping(self) -> Array:
        """As a rule the rank.

        In a crowded spectrum the best can all be converged runners-up, while the value that is on
        its way to the best of all is dropped each time. So once a search for missed values has
        failed, it is how far each value could get beyond the last wanted one.
        """
        goal, selection = self.goal, self.goal.selection
        worth = selection.rank(self.ritz)
        if self.next_search and not goal.maybe_repeated and not self.hermitian:
            ranks = np.append(worth, selection.rank(np.array(goal.locked_values)))
            boundary = selection.nearest_with_rank(self.ritz, np.sort(ranks)[-goal.count])
            worth = self.residuals - np.abs(self.ritz - boundary)
        worth[self.wanted] = np.inf  # also in a tie
        if self.real:  # a real basis keeps both of two conjugates, so both count
            upper = np.flatnonzero(self.ritz.imag > 0)  # `schur` lists the lower one next
            worth[upper] = worth[upper + 1] = np.fmax(worth[upper], worth[upper + 1])
        return worth

    def wanted_basis(self) -> Array:
        """Coordinates that span the wanted vectors: Schur's, as those can be all but parallel."""
        if self.hermitian or self.goal.count == 1 or len(self.T) < 2 or not len(self.values):
            return self.weights
        return partial_schur(self.T, self.Q, self.values)[1]
