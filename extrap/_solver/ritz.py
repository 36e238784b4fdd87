"""Rayleigh–Ritz: from a basis of a nearly invariant subspace to the best eigenpairs in it."""

import numpy as np

from .._core.dense import eigh, inverse, schur
from .._core.space import mixed
from .._result import Array
from .check import Pair, measured
from .goal import COPIES, Goal, copies
from .problem import Problem


def rayleigh_ritz(
    problem: Problem, goal: Goal, X: Array, conditions: Array
) -> tuple[list[Pair], Array]:
    """The best pairs in the span of the rows of X; and if they are orthonormal, their vectors
    as rows, before rounding. ``conditions`` are the runs' estimates for the values ``goal.known``.
    """
    if problem.hermitian and (definite := _definite(problem, goal, X)):
        return definite
    images, standard = problem.image(X), problem.M is None and problem.pole is None
    G, T = (problem.space.products(problem.metric.weighted(X), Y) for Y in (X, images))
    values, weights = _general(goal, np.nan_to_num(inverse(G) @ T))
    # A value's condition is the larger of that within this span and that in its own run.
    own = conditions[np.abs(values[:, None] - np.array(goal.known)).argmin(axis=1)]
    conditions = np.fmax(own, np.linalg.norm(inverse(weights), axis=1))
    order = np.argsort(-goal.rank(values), kind="stable")
    best = order[goal.best(values[order], problem.real)]
    # With a shift the images are the better vectors: they lack what A − σM would amplify.
    xs = _vectors(weights[:, best], X if problem.pole is None else images)
    Axs = _vectors(weights[:, best], images) if standard else [None] * len(xs)
    found = zip(xs, conditions[best], Axs, values[best].tolist(), strict=True)
    return [measured(problem, x, c, goal, None, Ax, z) for x, c, Ax, z in found], np.empty(0)


def _vectors(weights: Array, X: Array) -> list[Array]:
    """As `mixed`, but each combination is real if it can be."""
    real = np.isreal(weights).sum(axis=0) == len(weights)
    parts = [iter(mixed(weights[:, real == kind], X)) for kind in (False, True)]
    return [next(parts[kind]) for kind in real.tolist()]


def _definite(problem: Problem, goal: Goal, X: Array) -> tuple[list[Pair], Array] | None:
    """Real values and M-orthonormal vectors, unless M is not definite on the span of X."""
    M = problem.space.products(X, problem.mass(X))
    A = problem.space.products(X, AX := problem.stiffness(X))
    try:
        left = np.linalg.inv(np.linalg.cholesky(M))
        values, weights = eigh(left @ ((A + A.conj().T) / 2) @ left.conj().T)
    except np.linalg.LinAlgError:
        return None
    order = np.argsort(-goal.rank(thetas := problem.transformed(values)), kind="stable")
    best = order[goal.best(thetas[order], problem.real)]
    weights = left.conj().T @ weights[:, best]
    X, AX = mixed(weights, X), mixed(weights, AX, out=AX[: len(best)])
    triples = zip(values[best].tolist(), X, AX, strict=True)
    return [measured(problem, x, 1.0, goal, value, Ax) for value, x, Ax in triples], X


def _general(goal: Goal, T: Array) -> tuple[Array, Array]:
    """Eigenvalues and unit eigenvectors. Those of a repeated value are orthonormal if they can be.

    Rounding splits such a value, a real one perhaps into a conjugate pair, and leaves its vectors
    at any angle. But unless the value is defective, any basis of their span will do.
    """
    *_, values, weights = schur(T)
    radii = min(goal.tie, goal.eps**0.5) * abs(values) + COPIES * goal.eps * np.abs(T).max()
    for group in copies(values, radii):
        W, value = weights[:, group], values[group].mean()
        if T.dtype.kind != "c" and abs(value.imag) <= radii[group[0]] / 2:
            W, value = np.hstack([W.real, W.imag]), value.real
        W = np.linalg.svd(W, full_matrices=False)[0][:, : len(group)]
        if np.linalg.norm(T @ W - value * W, axis=0).max() <= radii[group[0]] / 2:
            values[group], weights[:, group] = value, W
    return values, weights
