"""Deep extrapolation for general problems, which is Arnoldi with Krylov–Schur restarts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs, schur

from .._core.monitor import Monitor
from .._core.operator import Operator
from .._core.space import double
from .._result import Array, Estimate, Scalar
from .goal import Goal, Schedule

# Most problems end within a shallow basis. Each restart deepens it, while memory allows.
_DEPTH, _DEEPEN, _MAX_DEPTH = 30, 8, 80
_RIVALS = 6


@dataclass(frozen=True, eq=False)
class _Ritz:
    value: Scalar
    weights: Array
    residual: float
    status: str | None = None  # set once the run may stop


def arnoldi(
    A: Operator, start: Array, goal: Goal, monitor: Monitor, steps: int, room: int
) -> Estimate:
    """Take at most ``steps`` steps. Throughout, A·V[:j]ᵀ = V[:j+1]ᵀ·H[:j+1, :j]."""
    space = A.space
    order = sum(space.gather(A.size))
    limit = min(max(room, _DEPTH), _MAX_DEPTH, order)
    depth = min(_DEPTH, limit)
    V = np.empty((limit + 1, A.size), start.dtype)
    H = np.zeros((limit + 1, limit), double(start.dtype))
    V[0] = space.unit("x0", start)

    schedule = Schedule(A.sparse, patience=7)
    ritz = _Ritz(math.nan, np.ones(1), math.nan)
    status, norm, j = "maxiter", 0.0, 0
    for step in range(1, steps + 1):
        w = A(V[j], out=V[j + 1])
        j += 1
        removed = 0.0
        # Gram–Schmidt needs a second round if the first removed most of w. After a restart it
        # always gets one, since small losses of orthogonality would add up without end.
        for _ in range(2):
            h = space.total((V[:j] @ w.conj()).conj())
            w -= h @ V[:j]
            H[:j, j - 1] += h
            beta, removed = space.norm(w), removed or math.hypot(*np.abs(h).tolist())
            if beta > removed and step == j:
                break
        if not math.isfinite(beta):
            status = "nonfinite"
            break
        norm = max(norm, math.hypot(beta, removed))
        if j < order and beta > goal.eps * norm:  # otherwise the basis spans an invariant space
            H[j, j - 1] = beta
            w *= 1 / beta
        if step >= min(schedule.due, steps) or j == depth or beta <= goal.tie * norm:
            ritz = _wanted(H[: j + 1, :j], goal, norm, restarted=step > j)
            share = 0.0 if step > j else abs(ritz.weights[0])
            schedule.plan(step, ritz.residual, goal.aim(ritz.value, norm, share))
        monitor.record(ritz.value, ritz.residual)
        if ritz.status or space.stopped:
            status = ritz.status or "stopped"
            break
        if j == depth and step < steps:
            j, kept = _restart(V, H, j, goal.which)
            ritz = _Ritz(ritz.value, kept.conj().T @ ritz.weights, ritz.residual)
            depth = min(depth + _DEEPEN, limit)

    weights, basis = ritz.weights, V[: len(ritz.weights)]
    if weights.dtype.kind == "c" and start.dtype.kind != "c":
        x = weights.real.astype(V.dtype) @ basis + 1j * (weights.imag.astype(V.dtype) @ basis)
    else:
        x = weights.astype(V.dtype) @ basis
    return Estimate(ritz.value, x, ritz.residual, status, norm)


def rank(values: Array, which: str) -> Array:
    return np.abs(values) if which == "LM" else values.real if which == "LA" else -values.real


def _wanted(H: Array, goal: Goal, norm: float, restarted: bool) -> _Ritz:
    """The Ritz pair asked for. Ties go to the larger real part, then to the larger imaginary."""
    if len(H) == 2 and abs(H[1, 0]) > goal.aim(H[0, 0], norm):  # the first step needs no LAPACK
        return _Ritz(H[0, 0].item(), np.ones(1), float(abs(H[1, 0])))
    values, vectors = np.linalg.eig(H[:-1])
    residuals = np.abs(H[-1] @ vectors)
    ranks = rank(values, goal.which)
    tie = goal.tie * abs(values[ranks.argmax()])
    tied = np.flatnonzero(ranks >= ranks.max() - tie)
    many = len(tied) > 2
    tied = tied[values.real[tied] >= values.real[tied].max() - tie]
    best = tied[values.imag[tied].argmax()]
    value, weights = values[best].item(), vectors[:, best]
    aim = goal.aim(value, norm, 0.0 if restarted else abs(weights[0]))
    if H.dtype.kind != "c" and value.imag == 0:
        value, weights = value.real, weights.real
    residual = float(residuals[best])
    if residual > aim:
        return _Ritz(value, weights, residual)

    # A runner-up that could still overtake has to converge, too. Where many tie, all are rivals.
    rivals = np.argsort(-ranks)[: None if many else _RIVALS]
    undecided = (ranks[rivals] + residuals[rivals] > ranks[best] - tie) & (residuals[rivals] > aim)
    if undecided.any():
        return _Ritz(value, weights, residual)

    # To first order the value's error is its condition number times the residual. Where that is
    # large, as at a defective eigenvalue, go on until the residual is at rounding level.
    rounding = goal.eps * norm
    error = _condition(vectors, best) * max(residual, rounding)
    tolerable = 100 * goal.aim(value, norm)
    if error > tolerable and residual > rounding:
        return _Ritz(value, weights, residual)
    if error > max(goal.eps**0.25 * np.abs(values).max(), tolerable):
        return _Ritz(value, weights, residual, "ill_conditioned")
    if H.dtype.kind != "c" and 0 < abs(value.imag) <= 10 * error:
        # Rounding may have split a real defective eigenvalue into a complex pair.
        real = weights.real / np.linalg.norm(weights.real)
        misfit = float(np.linalg.norm(H @ real - value.real * np.append(real, 0)))
        if misfit <= aim:
            return _Ritz(value.real, real, misfit, "converged")
    return _Ritz(value, weights, residual, "converged")


def _condition(vectors: Array, index: int) -> float:
    """The norm of the left eigenvector that is dual to this unit right one."""
    try:
        return float(np.linalg.norm(np.linalg.solve(vectors.T, np.eye(len(vectors))[index])))
    except np.linalg.LinAlgError:
        return math.inf


def _restart(V: Array, H: Array, j: int, which: str) -> tuple[int, Array]:
    """Shrink the basis to the Schur vectors of the better half; return their number and weights."""
    T, Q = schur(H[:j, :j], check_finite=False)
    values = T.diagonal().astype(complex)
    pairs = np.flatnonzero(T.diagonal(-1))  # the 2 × 2 blocks of a real Schur form
    values[pairs] += 1j * np.sqrt(np.abs(T[pairs + 1, pairs] * T[pairs, pairs + 1]))
    values[pairs + 1] = values[pairs].conj()
    select = np.zeros(j, np.int32)
    select[np.argsort(-rank(values, which))[: j // 2]] = 1
    (reorder,) = get_lapack_funcs(("trsen",), (T,))
    T, Q, *_ = reorder(select, T, Q, job="N")
    k = j // 2 + int(T[j // 2, j // 2 - 1] != 0)  # never cut a block
    kept, tail = Q[:, :k], H[j, :j] @ Q[:, :k]
    V[:k] = kept.T.astype(V.dtype) @ V[:j]
    V[k] = V[j]
    H[:] = 0
    H[:k, :k], H[k, :k] = T[:k, :k], tail
    return k, kept
