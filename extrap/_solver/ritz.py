"""Rayleigh–Ritz: from a basis of a nearly invariant subspace to the best eigenpairs in it."""

import numpy as np
import scipy.linalg

from .._core.space import Space, double
from .._result import Array
from .check import Pair, measured
from .goal import COPIES, Goal, copies
from .problem import Problem, each


def rayleigh_ritz(
    problem: Problem, goal: Goal, X: Array, conditions: Array
) -> tuple[list[Pair], Array]:
    """The best pairs in the span of the rows of X; and as rows, their vectors before rounding.

    ``conditions`` are the runs' estimates for the values ``goal.known``.
    """
    AX, space = each(problem.stiffness, X), problem.space
    definite = _definite(problem, X, AX) if problem.hermitian else None
    if definite:
        values, weights = definite
        conditions = np.ones(len(values))
    else:
        images = AX if problem.M is None and problem.pole is None else each(problem.image, X)
        W = X if problem.metric is space else each(problem.metric.weighted, X)
        T = np.linalg.solve(_products(space, W, X), _products(space, W, images))
        thetas, weights = _general(goal, T)
        values = thetas if problem.pole is None else problem.pole + 1 / thetas
        # A value's condition is the larger of that within this span and that in its own run.
        own = conditions[np.abs(thetas[:, None] - np.array(goal.known)).argmin(axis=1)]
        conditions = np.fmax(own, np.linalg.norm(np.linalg.pinv(weights, 0), axis=1))
    order = np.argsort(-goal.rank(problem.transformed(values)), kind="stable")
    best = order[goal.best(problem.transformed(values[order]), problem.real)]
    AX = _mixed(weights[:, best], AX)
    X, pairs = _mixed(weights[:, best], X), []
    for i, x, image in zip(best, X, AX, strict=True):
        if problem.dtype.kind != "c" and not weights[:, i].imag.any():
            x, image = x.real, image.real
        value = values[i].item() if definite else None
        pairs.append(measured(problem, x, conditions[i], goal, value, image, bool(definite)))
    return pairs, X.astype(problem.dtype, copy=False) if definite else X.real


def _definite(problem: Problem, X: Array, AX: Array) -> tuple[Array, Array] | None:
    """Real values and M-orthonormal weights, unless M is not definite on the span of X."""
    MX = X if problem.M is None else each(problem.mass, X)
    A, M = _products(problem.space, X, AX), _products(problem.space, X, MX)
    try:
        left = np.linalg.inv(np.linalg.cholesky(M))
    except np.linalg.LinAlgError:
        return None
    values, weights = np.linalg.eigh(left @ ((A + A.conj().T) / 2) @ left.conj().T)
    return values, left.conj().T @ weights


def _general(goal: Goal, T: Array) -> tuple[Array, Array]:
    """Eigenvalues and unit eigenvectors. Those of a repeated value are orthonormal if they can be.

    Rounding splits such a value, a real one perhaps into a conjugate pair, and leaves its vectors
    at any angle. But unless the value is defective, any basis of their span will do.
    """
    S, U = scipy.linalg.schur(T)  # eig would balance this nearly triangular T, and spoil vectors
    values, weights = np.linalg.eig(S)
    weights = U @ weights
    radii = goal.tie * np.abs(values) + COPIES * goal.eps * np.abs(T).max()
    for group in copies(values, radii):
        W, value = weights[:, group], values[group].mean()
        if T.dtype.kind != "c" and abs(value.imag) <= radii[group[0]] / 2:
            W, value = np.hstack([W.real, W.imag]), value.real
        W = np.linalg.svd(W, full_matrices=False)[0][:, : len(group)]
        if np.linalg.norm(T @ W - value * W, axis=0).max() <= radii[group[0]] / 2:
            values[group], weights[:, group] = value, W
    return values, weights


def _products(space: Space, X: Array, Y: Array) -> Array:
    """All inner products of rows, in double precision. Not-a-number is left for the check."""
    X, Y = (Z.astype(double(Z.dtype), copy=False) for Z in (X, Y))
    products = space.total(X.conj() @ Y.T)
    return products if np.isfinite(products).all() else np.eye(len(X))


def _mixed(weights: Array, rows: Array) -> Array:
    if weights.dtype.kind == "c" and rows.dtype.kind != "c":
        return _mixed(weights.real, rows) + 1j * _mixed(weights.imag, rows)
    return np.ascontiguousarray(weights.T) @ rows
