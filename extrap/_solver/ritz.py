"""Rayleigh–Ritz: from a basis of a nearly invariant subspace to the best eigenpairs in it."""

import math

import numpy as np
import scipy.linalg

from .._core.space import Space, double, epsilon, matmul
from .._result import Array
from .check import Pair, conjugate, measured
from .goal import Goal, copies
from .problem import Problem
from .scaling import Map


def rayleigh_ritz(
    problem: Problem, goal: Goal, Q: Array, conditions: Array
) -> tuple[list[Pair], Array]:
    """The best pairs in the span of the rows of Q; and as rows, their vectors before rounding.

    ``conditions`` are the runs' estimates for the values ``goal.known``.
    """
    X, space = problem.unbalanced(Q), problem.space
    AX = _each(problem.stiffness, X)
    MX = X if problem.M is None else _each(problem.mass, X)
    definite = _definite(space, X, AX, MX) if problem.hermitian else None
    if definite:
        values, weights = definite
        conditions = np.ones(len(values))
    else:
        standard = problem.M is None and problem.pole is None
        images = problem.balanced(AX if standard else _each(problem.image, X))
        thetas, weights = _general(goal, _products(space, Q, images))
        values = thetas if problem.pole is None else problem.pole + 1 / thetas
        # A value's condition is the larger of that within this span and that in its own run.
        own = conditions[np.abs(thetas[:, None] - np.array(goal.known)).argmin(axis=1)]
        conditions = np.fmax(own, np.linalg.norm(np.linalg.pinv(weights, 0), axis=1))
    order = np.argsort(-goal.rank(problem.transformed(values)), kind="stable")
    best = order[goal.best(problem.transformed(values[order]), problem.real)]
    del MX
    AX = _mixed(weights[:, best], AX)
    X = _mixed(weights[:, best], X)
    pairs: list[Pair] = []
    for i, x, image in zip(best, X, AX, strict=True):
        if problem.dtype.kind != "c" and not weights[:, i].imag.any():
            x, image = x.real, image.real
        elif problem.dtype.kind != "c" and pairs and values[i].imag < 0 and values[i] == values[best[len(pairs) - 1]].conj():
            pairs.append(conjugate(pairs[-1]))
            continue
        value = values[i].item() if definite else None
        pairs.append(measured(problem, x, conditions[i], goal, value, image, bool(definite)))
    return pairs, X


def _definite(space: Space, X: Array, AX: Array, MX: Array) -> tuple[Array, Array] | None:
    """Real values and M-orthonormal weights, unless M is not definite on the span of X."""
    A, M = _products(space, X, AX), _products(space, X, MX)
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
    radii = goal.tie * np.abs(values) + 100 * goal.eps * np.abs(T).max()
    for group in copies(values, radii):
        W, value = weights[:, group], values[group].mean()
        if T.dtype.kind != "c" and abs(value.imag) <= radii[group[0]] / 2:
            W, value = np.hstack([W.real, W.imag]), value.real
        W = np.linalg.svd(W, full_matrices=False)[0][:, : len(group)]
        if np.linalg.norm(T @ W - value * W, axis=0).max() <= radii[group[0]] / 2:
            values[group], weights[:, group] = value, W
    return values, weights


def orthonormal(basis: Array, vectors: Array, metric: Space) -> Array:
    """The orthonormal rows of ``basis``, and after them what each vector adds to their span."""
    Q, size = np.concatenate([basis, vectors], dtype=basis.dtype), len(basis)
    for x in Q[size:]:
        rest = whole = metric.norm(x)
        for _ in range(3):
            x -= matmul(metric.total(matmul(Q[:size], metric.weighted(x).conj()).conj()), Q[:size])
            before, rest = rest, metric.norm(x)
            if rest > 0.9 * before:  # little has cancelled, so that was enough
                break
        if rest > 100 * epsilon(Q.dtype) * whole:
            Q[size], size = metric.divide(x, rest), size + 1
    return Q[:size]


def _each(function: Map, X: Array) -> Array:
    images = np.empty(X.shape, X.dtype)
    for x, image in zip(X, images, strict=True):
        image[:] = function(x)
    return images


def _products(space: Space, X: Array, Y: Array) -> Array:
    """All inner products of rows, in double precision. Not-a-number is left for the check."""
    X, Y = (Z.astype(double(Z.dtype), copy=False) for Z in (X, Y))
    products = space.total(X.conj() @ Y.T)
    return products if math.isfinite(abs(products).max()) else np.eye(len(X))


def _mixed(weights: Array, rows: Array) -> Array:
    if weights.dtype.kind == "c" and rows.dtype.kind != "c":
        return _mixed(weights.real, rows) + 1j * _mixed(weights.imag, rows)
    return np.ascontiguousarray(weights.T) @ rows
