"""The last check, made with A and M themselves. Nothing is called converged without it."""

import math
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from .._core.operator import vector_dtype
from .._core.space import Space, epsilon
from .._result import Array, Scalar
from .goal import ROUNDING, Goal, copies
from .problem import Problem

SHORT = ("stagnated", "ill_conditioned")  # the search ended, but its answer failed the check
_ORTHONORMAL = 1e4  # the error allowed in an inner product of two vectors, in units of ε
_INDEPENDENT = 1e-3  # the least singular value allowed to the unit vectors of a repeated value


@dataclass(frozen=True, eq=False)
class Pair:
    """In the problem's rescaled units. The residual is fresh, and is that of this very vector."""

    value: Scalar
    vector: Array
    residual: float
    tolerance: float  # the residual that rtol asks for
    needed: float  # the residual at which the eigenvalue is accurate, given its condition
    condition: float
    length: float  # ‖Mx‖
    unit_mass: bool  # whether the vector has unit norm in M, and not unit 2-norm
    defective: bool = False  # known to have fewer eigenvectors than copies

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


@dataclass(frozen=True)
class Answer:
    pairs: list[Pair]
    status: str

    @property
    def shortfall(self) -> float:
        return max(pair.shortfall for pair in self.pairs)

    def or_better(self, other: "Answer") -> "Answer":
        if "converged" in (self.status, other.status):
            return self if self.status == "converged" else other
        return other if other.shortfall < self.shortfall or other.status == "stopped" else self


def checked(problem: Problem, goal: Goal, pairs: list[Pair], ending: str = "converged") -> Answer:
    """The verdict on a set of pairs. ``ending`` says how the search for them ended."""
    ending = "inner_solve" if getattr(problem.solve, "failed", False) else ending
    for status in (ending, *(pair.status for pair in pairs)):
        if status != "converged":
            return Answer(pairs, status)
    if len(pairs) == 1:
        return Answer(pairs, "converged")
    if problem.self_adjoint or pairs[0].unit_mass:
        return Answer(pairs, "converged" if _orthonormal(problem, pairs) else "stagnated")
    return Answer(pairs, "converged" if _independent(problem, goal, pairs) else "ill_conditioned")


def _orthonormal(problem: Problem, pairs: list[Pair]) -> bool:
    """Where M is a stiffness, the terms of M·x cancel, and leave their rounding in the products."""
    X, eps = np.array([pair.vector for pair in pairs]), problem.eps
    error = abs(problem.space.products(X, problem.mass(X)) - np.eye(len(X))).max()
    terms = (ROUNDING * problem.mass_rounding(x)[0] * problem.space.norm(x) for x in X)
    return error <= eps**0.5 and (error <= _ORTHONORMAL * eps or error <= max(terms) * eps)


def _independent(problem: Problem, goal: Goal, pairs: list[Pair]) -> bool:
    """Values that differ by no more than their residuals could be one pair, found twice."""
    pairs = [pair for pair in pairs if not pair.defective]
    values, errors = np.array([p.value for p in pairs]), [p.residual / p.length for p in pairs]
    radii = goal.tie * abs(values) + ROUNDING * goal.blur + np.add.outer(errors, errors)
    for group in copies(values, radii):
        X = np.array([problem.space.unit("x", pairs[i].vector / problem.scales) for i in group])
        if np.linalg.eigvalsh(problem.space.products(X, X))[0] < _INDEPENDENT**2:
            return False
    return True


def single(problem: Problem, x: Array, condition: float, goal: Goal) -> Pair:
    """The pair of a run with one place to fill. A last solve clears what A − σM would amplify."""
    space, theta = problem.space, cast(Scalar, 0.0)
    if problem.pole is not None and 0 < space.norm(image := problem.image(x)) < math.inf:
        x, theta = image, space.dot(x, image) / space.dot(x, x).real
    pair = measured(problem, x, condition, goal, theta=theta)
    if pair.vector.dtype.kind == "c" and problem.dtype.kind != "c":
        # Rounding can split a real problem's repeated eigenvalue into a conjugate pair.
        error = 100 * pair.condition * max(pair.residual, pair.tolerance)
        if abs(pair.value.imag) * pair.length <= error:
            real = measured(problem, pair.vector.real, condition, goal, theta=theta)
            pair = real if real.status == "converged" else pair
    if problem.real and pair.value.imag < 0:
        return replace(pair, value=pair.value.conjugate(), vector=pair.vector.conj())
    return pair


def measured(
    problem: Problem, x: Array, condition: float, goal: Goal,
    value: Any = None, image: Any = None, theta: Scalar = 0.0,
) -> Pair:  # fmt: skip
    """The pair that x makes with ``value``, by default with the value that fits it best.

    ``image`` is a fresh A·x, if there is one. It serves unless x is yet to be rounded. An x that
    comes with both is from a definite Rayleigh–Ritz step, and keeps its unit length in M.
    ``theta`` is the iterated operator's value. With a shift it gives λ, if the residual allows it.
    """
    space, unit_mass = problem.space, value is not None and image is not None
    factor = _phase(x, space) / (1.0 if unit_mass else space.norm(x) or math.nan)
    vector = (x * factor).astype(vector_dtype(problem.precision, x.dtype), copy=False)
    x = vector.astype(vector_dtype(np.finfo(problem.dtype).dtype, vector.dtype), copy=False)
    Ax = problem.stiffness(x) if image is None or problem.eps > 1e-10 else image * factor
    Mx = problem.mass(x)
    length = 1.0 if problem.M is None else space.norm(Mx)
    if value is None:
        value, definite = _fitted(problem, x, Ax, Mx, length, theta)
        condition = 1.0 if definite else condition
    residual = space.norm(Ax - value * Mx)
    spoilt = _violates(problem, x, Ax, goal) or (not value.imag and _cancels(problem, x, Mx, goal))
    del Ax, Mx

    # To first order the eigenvalue's error is at most its condition number times the residual.
    # An estimate of that number can be low by chance, hence the factor.
    doubt = 1.0 if condition == 1 else 10 * condition
    tolerance, error = (part * abs(value) * length for part in (goal.rtol, goal.accuracy))
    if residual > min(tolerance, error / doubt):
        # Next to zero the scale is that of the entries which x meets. A Krylov method rounds at
        # the scale of the largest ones, which is allowed for up to a point.
        met, largest = problem.stiffness_rounding(x, problem.massless)
        if goal.known and goal.pole is None:
            largest = max(largest, float(np.abs(goal.known).max()) * length)
        size = min(largest, 100 * met)
        error = max(error, min(1e4 * problem.eps * size, 1e-4 * met))
        if problem.M is not None:
            size += abs(value) * problem.mass_rounding(x, problem.massless)[0]
        tolerance = max(tolerance, min(goal.rtol, ROUNDING * problem.eps) * size)
    hopeless = error / doubt < problem.eps * abs(value) * length / 4  # even 0 would be luck
    needed = -1.0 if hopeless or spoilt else error / doubt
    return Pair(value, vector, residual, tolerance, needed, condition, length, unit_mass)


def _fitted(
    problem: Problem, x: Array, Ax: Array, Mx: Array, length: float, theta: Scalar
) -> tuple[Scalar, bool]:
    """The eigenvalue for x, and whether it is a Hermitian Rayleigh quotient. ``length`` is ‖Mx‖."""
    space, weight = problem.space, problem.space.dot(x, Mx)
    # A Hermitian pencil's eigenvalue is real, unless its vector has no length in M.
    least = 0.0 if problem.self_adjoint else problem.eps ** (1 / 3) * length
    if problem.hermitian and abs(weight) > least:
        return (space.dot(x, Ax) / weight).real, True
    fit = weight if problem.M is None else space.dot(Mx, Mx)
    value = space.dot(Mx, Ax) / fit.real if length else math.nan
    if theta and problem.pole is not None:  # large rows can swamp a fit, but not a solve
        solved = problem.pole + (1 / theta if x.dtype.kind == "c" else (1 / theta).real)
        noise = ROUNDING * epsilon(problem.dtype) * abs(problem.pole) * length  # of that very sum
        if noise < abs(solved - value) * length <= space.norm(Ax - value * Mx):
            value = solved
    return value, False


def _violates(problem: Problem, x: Array, Ax: Array, goal: Goal) -> bool:
    """Rows without mass are constraints, which can be too small to show in the residual."""
    if (massless := problem.massless) is None:
        return False
    norm, noise = problem.space.norm, problem.space.random(x.size, 1)
    scale = norm(problem.stiffness(noise)[massless]) * norm(x[~massless])
    return norm(Ax[massless]) > goal.accuracy * scale


def _cancels(problem: Problem, x: Array, Mx: Array, goal: Goal) -> bool:
    """Whether rounding spoils a Rayleigh quotient's xᴴMx. A multiple of x is rounded otherwise."""
    if problem.M is None or not problem.hermitian:
        return False
    noise = problem.space.norm(x * (problem.mass(0.7 * x) / 0.7 - Mx))
    return noise > goal.accuracy * abs(problem.space.dot(x, Mx))


def _phase(x: Array, space: Space) -> Scalar:
    """The factor that makes the first of the largest entries real and positive."""
    large = np.abs(x) >= 0.999 * space.peak(x)  # symmetry makes ties that rounding must not break
    first = int(large.argmax())
    entry = next(filter(None, space.gather(x[first].item() if large[first] else 0.0)), 1.0)
    return abs(entry) / entry
