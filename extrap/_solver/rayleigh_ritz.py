"""Rayleigh–Ritz: from a basis of a nearly invariant subspace to the best eigenpairs in it."""

from typing import NamedTuple

import numpy as np

from .._core.dense import eigh, inverse, schur
from .._core.space import mixed
from .._result import Array
from .answer import Pair
from .goal import Goal
from .selection import clusters
from .tolerances import COPIES, UNEVEN
from .verify import measure


class Extracted(NamedTuple):
    pairs: list[Pair]
    orthonormal: Array  # their vectors as rows, before rounding; empty unless orthonormal in M


def rayleigh_ritz(goal: Goal, X: Array, conditions: Array) -> Extracted:
    """The best pairs in the span of the rows of X.

    ``conditions`` are the runs' estimates for ``goal.locked_values``.
    """
    if goal.problem.hermitian and (extracted := _definite(goal, X)):
        return extracted
    return Extracted(_general(goal, X, conditions), np.empty(0))


def _best_first(goal: Goal, thetas: Array) -> Array:
    order = np.argsort(-goal.selection.rank(thetas), kind="stable")
    return order[goal.selection.best(thetas[order], goal.problem.real)]


def _definite(goal: Goal, X: Array) -> Extracted | None:
    """Projects A and M: real values and M-orthonormal vectors, if M is definite on the span."""
    problem = goal.problem
    M = problem.space.products(X, problem.mass(X))
    AX = problem.stiffness(X)
    A = problem.space.products(X, AX)
    try:
        left = np.linalg.inv(np.linalg.cholesky(M))
        decomposed = _graded_eigh if problem.accurate else eigh
        values, weights = decomposed(left @ ((A + A.conj().T) / 2) @ left.conj().T)
    except np.linalg.LinAlgError:
        return None
    best = _best_first(goal, goal.transform.thetas(values))
    weights = left.conj().T @ weights[:, best]
    X = mixed(weights, X)
    AX = mixed(weights, AX, out=AX[: len(best)])
    pairs = [
        measure(goal, x, value=value, Ax=Ax, unit_mass=True)
        for value, x, Ax in zip(values[best].tolist(), X, AX, strict=True)
    ]
    return Extracted(pairs, X)


def _graded_eigh(H: Array) -> tuple[Array, Array]:
    """LAPACK rounds at the scale of the largest value, so the small ones are projected anew."""
    values, vectors = eigh(H)
    small = UNEVEN * abs(values) < abs(values).max()
    if small.sum() > 1:
        W = vectors[:, small]
        values[small], rotation = _graded_eigh(W.conj().T @ H @ W)
        vectors[:, small] = W @ rotation
    return values, vectors


def _general(goal: Goal, X: Array, conditions: Array) -> list[Pair]:
    """Projects the transform's operator."""
    transform, space = goal.transform, goal.problem.space
    images = transform.apply(X)
    gram = space.products(transform.inner_product.weighted(X), X)
    projected = space.products(transform.inner_product.weighted(X), images)
    T = inverse(gram) @ projected
    T[~np.isfinite(T)] = 0  # X has dependent rows, so the pairs will fail their check
    thetas, weights = _eigenpairs(goal, T)

    # A value's condition is the larger of that within this span and that in its own run.
    nearest = np.abs(thetas[:, None] - np.array(goal.locked_values)).argmin(axis=1)
    conditions = np.fmax(conditions[nearest], np.linalg.norm(inverse(weights), axis=1))

    best = _best_first(goal, thetas)
    vectors = _combinations(weights[:, best], images if transform.purifies else X)
    images_are_products = transform.solve is None
    products = (
        _combinations(weights[:, best], images) if images_are_products else [None] * len(best)
    )
    found = zip(vectors, conditions[best], thetas[best].tolist(), products, strict=True)
    return [measure(goal, x, condition, theta=theta, Ax=Ax) for x, condition, theta, Ax in found]


def _combinations(weights: Array, X: Array) -> list[Array]:
    """As `mixed`, but each combination is real if it can be."""
    is_real = np.count_nonzero(weights.imag, axis=0) == 0
    complex_ones = iter(mixed(weights[:, ~is_real], X))
    real_ones = iter(mixed(weights[:, is_real], X))
    return [next(real_ones if real else complex_ones) for real in is_real.tolist()]


def _eigenpairs(goal: Goal, T: Array) -> tuple[Array, Array]:
    """Eigenvalues and unit eigenvectors. Those of a repeated value are orthonormal if they can be.

    Rounding splits such a value, a real one perhaps into a conjugate pair, and leaves its vectors
    at any angle. But unless the value is defective, any basis of their span will do.
    """
    eps = goal.tolerances.eps
    *_, values, weights = schur(T)
    radii = min(goal.tolerances.tie, eps**0.5) * abs(values) + COPIES * eps * np.abs(T).max()
    for group in clusters(values, radii):
        allowed = radii[group[0]] / 2
        value = values[group].mean()
        span = weights[:, group]
        if T.dtype.kind != "c" and abs(value.imag) <= allowed:
            value = value.real
            span = np.hstack([span.real, span.imag])
        basis = np.linalg.svd(span, full_matrices=False)[0][:, : len(group)]
        if np.linalg.norm(T @ basis - value * basis, axis=0).max() <= allowed:
            values[group] = value
            weights[:, group] = basis
    return values, weights
