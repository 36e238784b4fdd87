"""From a run's vectors to eigenpairs, each measured with A and M themselves."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

from .._core.operator import vector_dtype
from .._core.space import Space, double, matmul, rounding_scale
from .._result import Array, Scalar
from .goal import Found, Goal
from .problem import Problem, apply


@dataclass(frozen=True, eq=False)
class Pair:
    """In the problem's rescaled units. The vector has unit norm, and the residual is fresh."""

    value: Scalar
    vector: Array
    residual: float
    tolerance: float  # the residual that rtol asks for
    needed: float  # the residual at which the eigenvalue is accurate, given its condition
    condition: float

    @property
    def shortfall(self) -> float:
        """The factor by which the residual has yet to fall."""
        limit = min(self.tolerance, self.needed)
        return 1.0 if self.residual <= limit else self.residual / limit if limit > 0 else math.inf

    @property
    def status(self) -> str:
        if not math.isfinite(self.residual + abs(self.value)):
            return "nonfinite"
        if self.needed >= self.tolerance < self.residual:
            return "stagnated"
        return "converged" if self.residual <= self.needed else "ill_conditioned"


def single(problem: Problem, found: Found, goal: Goal, condition: float = 1.0) -> Pair:
    """The pair of a run with one place to fill."""
    x = _cleared(problem, found.vectors[0]) if math.isfinite(found.residual) else found.vectors[0]
    pair = _preferably_real(problem, x, max(condition, found.conditions[0]), goal)
    if problem.real and pair.value.imag < 0:
        return replace(pair, value=pair.value.conjugate(), vector=pair.vector.conj())
    return pair


def several(
    problem: Problem, locked: Array, found: Found, goal: Goal, earlier: list[Pair]
) -> tuple[list[Pair], Array]:
    """The best pairs in the span of ``locked`` and the new vectors, and a basis of that span."""
    space = problem.space
    seen = np.array([*(problem.transformed(pair.value) for pair in earlier), *found.values])
    estimates = [*(pair.condition for pair in earlier), *found.conditions]

    Q = orthonormal([_cleared(problem, x) for x in found.vectors], space, locked)
    AQ = np.array([problem.stiffness(q) for q in Q])
    values, weights = _projected(problem, Q, AQ)
    thetas = np.array([problem.transformed(value) for value in values.tolist()])
    # A value's condition is the larger of that within this span and that in its own run.
    within = np.linalg.norm(np.linalg.pinv(weights, 0), axis=1)
    pairs = []
    for i in goal.best(thetas, problem.real):
        condition = max(
            within[i], estimates[abs(goal.place(seen) - goal.place(thetas[i])).argmin()]
        )
        s = weights[:, i] if weights[:, i].imag.any() else weights[:, i].real
        # The same mix of the fresh products is the vector's, unless that is yet to be rounded.
        unrounded = problem.precision == np.float64 and problem.sigma is None
        image = matmul(s, AQ) if unrounded else None
        pairs.append(_preferably_real(problem, matmul(s, Q), condition, goal, image))
    return pairs, Q


def span(vectors: list[Array], space: Space, dtype: np.dtype) -> Array:
    """Orthonormal rows. If they are to be real, they span the vectors' conjugates too."""
    split = dtype.kind != "c"
    parts = [part for x in vectors for part in ((x.real, x.imag) if split else (x,))]
    return orthonormal(parts, space, np.empty((0, vectors[0].size), dtype))


def _projected(problem: Problem, Q: Array, AQ: Array) -> tuple[Array, Array]:
    """Rayleigh–Ritz: the values, and in columns their unit weights for the rows of Q."""
    space, wide = problem.space, double(Q.dtype)
    MQ = np.asarray(Q if problem.M is None else [problem.mass(q) for q in Q], wide)
    test = Q.astype(wide, copy=False).conj()
    A, M = space.total(matmul(test, AQ.T)), space.total(matmul(test, MQ.T))
    if not np.isfinite(A + M).all():
        return np.full(len(Q), math.nan), np.eye(len(Q))
    if problem.hermitian and np.linalg.eigvalsh(M).min() > 0:
        values, weights = scipy.linalg.eigh(A, M)
        return values, weights / np.linalg.norm(weights, axis=0)
    if problem.M is not None:  # xᴴMx may vanish, so the residual is made orthogonal to MQ
        A = np.linalg.lstsq(MQ.T, AQ.T, rcond=0)[0]
    # On its own, eig would balance this nearly triangular matrix, and spoil the vectors.
    T, U = scipy.linalg.schur(A)
    values, weights = np.linalg.eig(T)
    return values, U @ weights


def orthonormal(vectors: Any, space: Space, basis: Array) -> Array:
    """The orthonormal rows of ``basis``, and after them what each vector adds to their span."""
    Q = np.empty((len(basis) + len(vectors), basis.shape[1]), basis.dtype)
    size = len(basis)
    Q[:size] = basis
    for x in vectors:
        whole = space.norm(x)
        for _ in range(2):
            x = x - matmul(space.total(matmul(Q[:size], x.conj()).conj()), Q[:size])
            if (rest := space.norm(x)) > 0.9 * whole:  # little has cancelled, so once is enough
                break
        if rest > 100 * np.finfo(Q.dtype).eps * whole:
            Q[size], size = space.divide(x, rest), size + 1
    return Q[:size]


def _cleared(problem: Problem, x: Array) -> Array:
    """With a shift, one step of inverse iteration clears what A − σM would otherwise amplify."""
    if problem.sigma is None:
        return x
    cleared = apply(problem.operator, x)
    return cleared if 0 < problem.space.norm(cleared) < math.inf else x


def _preferably_real(
    problem: Problem, x: Array, condition: float, goal: Goal, image: Array | None = None
) -> Pair:
    """Rounding can split a real problem's repeated eigenvalue into a conjugate pair.

    Its two members then take the real and the imaginary part, if those are eigenvectors too.
    """
    pair = measured(problem, x, condition, goal, image=image)
    if not (problem.real and pair.vector.dtype.kind == "c" and problem.dtype.kind != "c"):
        return pair
    x, error = pair.vector, 100 * pair.condition * max(pair.residual, pair.tolerance)
    if abs(pair.value.imag) * problem.space.norm(problem.mass(x)) <= error:
        for part in (x.imag, x.real) if pair.value.imag < 0 and goal.count > 1 else (x.real,):
            if (real := measured(problem, part, condition, goal)).status == "converged":
                return real
    return pair


def measured(
    problem: Problem,
    x: Array,
    condition: float,
    goal: Goal,
    value: Scalar | None = None,
    image: Array | None = None,
) -> Pair:
    """The pair that x makes with ``value``, by default with the value that fits it best."""
    space = problem.space
    factor = _normalising(x, space)
    x = (x * factor).astype(vector_dtype(problem.precision, x.dtype), copy=False)
    Ax, Mx = problem.stiffness(x) if image is None else image * factor, problem.mass(x)
    length = 1.0 if problem.M is None else space.norm(Mx)
    if value is None:
        weight = space.dot(x, Mx)
        # A Hermitian pencil's eigenvalue is real, unless its vector has no length in M.
        if problem.hermitian and abs(weight) > goal.eps ** (1 / 3) * length:
            value, condition = (space.dot(x, Ax) / weight).real, 1.0
        else:
            fit = weight if problem.M is None else space.dot(Mx, Mx)
            value = space.dot(Mx, Ax) / fit.real if length else math.nan
    residual = space.norm(Ax - value * Mx)
    del Ax, Mx

    # To first order the eigenvalue's error is at most its condition number times the residual.
    # An estimate of that number can be low by chance, hence the factor.
    doubt = 1.0 if condition == 1 else 10 * condition
    tolerance, error = (part * abs(value) * length for part in (goal.rtol, goal.accuracy))
    if residual > min(tolerance, error / doubt):
        # Next to zero the scale is that of the entries which x meets. A Krylov method rounds at
        # the scale of the largest ones, which is allowed for up to a point.
        met, largest = rounding_scale(problem.stiffness, x, space)
        size = min(largest, 100 * met)
        error = max(error, min(1e4 * goal.eps * size, 1e-4 * met))
        if problem.M is not None:
            size += abs(value) * rounding_scale(problem.mass, x, space)[0]
        tolerance = max(tolerance, goal.rounding * size)
    hopeless = error / doubt < goal.eps * abs(value) * length / 4  # a residual of 0 would be luck
    return Pair(value, x, residual, tolerance, -1.0 if hopeless else error / doubt, condition)


def _normalising(x: Array, space: Space) -> Scalar:
    """The factor for unit norm, with the first of the largest entries real and positive."""
    sizes = np.abs(x)
    peak = max(space.gather(float(sizes.max())))
    large = sizes >= 0.999 * peak  # symmetry makes ties that rounding must not break
    first = int(large.argmax())
    entries: list[Any] = space.gather(x[first].item() if large[first] else None)
    entry = next((entry for entry in entries if entry), 1.0)
    return abs(entry) / entry / (space.norm(x) or math.nan)
