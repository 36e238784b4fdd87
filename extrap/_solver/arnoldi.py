"""Deep extrapolation for general problems, which is Arnoldi with Krylov–Schur restarts."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs, schur

from .._core.monitor import Monitor
from .._core.operator import Operator
from .._core.space import double
from .._fused.passes import passes_by_step
from .._result import Array
from .goal import Found, Goal, Schedule
from .hessenberg import Projection

# Most problems end within a shallow basis. Later restarts deepen it, while memory allows.
_DEPTH, _SHALLOW_STEPS, _DEEPEN, _MAX_DEPTH = 30, 200, 8, 80


def arnoldi(
    A: Operator,
    start: Array,
    locked: Array,
    goal: Goal,
    monitor: Monitor,
    steps: int,
    room: int,
    give_up: Callable[[int], bool],
) -> Found:
    """Take at most ``steps`` steps, orthogonal to the orthonormal rows of ``locked``.

    Throughout, A·V[:j]ᵀ = V[:j+1]ᵀ·H[:j+1, :j], but for parts along ``locked``. At each restart
    ``give_up`` hears the number of steps.
    """
    space, fixed = A.space, len(locked)
    order, extra = goal.order - fixed, 2 * (goal.count - 1)
    limit = min(max(room, _DEPTH + extra), _MAX_DEPTH + extra, order)
    depth = min(_DEPTH + extra, limit)
    rows = np.empty((fixed + limit + 1, A.size), start.dtype)
    V, H = rows[fixed:], np.zeros((limit + 1, limit), double(start.dtype))
    rows[:fixed], V[0] = locked, space.unit("x0", start)

    passes_at = passes_by_step(A, space, start.dtype)
    projection = Projection(goal, real=H.dtype.kind != "c")
    schedule = Schedule(11 if A.sparse and goal.random else 0)
    status, norm, drift, j = "maxiter", 0.0, 1.0, 0
    for step in range(1, steps + 1):
        passes, w = passes_at(step - 1), V[j + 1]
        passes.apply(V[j], w)
        j += 1
        basis, column = rows[: fixed + j], np.zeros(fixed + j, H.dtype)
        if A.size * j > 50_000 and j > 2:  # in a long basis this often spares the second round
            column[-2:] = passes.project(w, basis[-2:], basis[-2:])[0]
        # Gram–Schmidt hands the basis's loss of orthogonality on to w, magnified by removed/beta.
        # ``drift`` follows that loss in units of ε, and a second round keeps it from compounding.
        for _ in range(2):
            h, beta = passes.project(w, basis, basis)
            column += h
            if (handed := drift * _length(h)) < 8 * beta:
                drift = math.hypot(drift, handed / beta)
                break
        if not math.isfinite(beta):
            status = "nonfinite"
            break
        H[:j, j - 1] = column = column[fixed:]
        norm = goal.norm(max(norm, math.hypot(beta, _length(column))))
        if j < order and beta > goal.eps * norm:  # otherwise the basis spans an invariant space
            H[j, j - 1] = beta
            w *= 1 / beta
        projection.append(beta)
        done = False
        if step >= min(schedule.due, steps) or j == depth or beta <= goal.tie * norm:
            done = projection.settled(H[: j + 1, :j], norm)
            schedule.plan(step, projection.residual, projection.aim)
        monitor.record(projection.value, projection.residual)
        if done or space.stopped:
            status = "converged" if done else "stopped"
            break
        if j == depth and step < steps:
            if give_up(step):
                status = "abandoned"
                break
            j = _restart(V, H, j, projection, passes.mixed)
            depth = min(depth + _DEEPEN * (step > _SHALLOW_STEPS), limit)

    values, weights = projection.values, projection.weights
    if goal.count > 1 and len(values):  # eigenvectors can be all but parallel; Schur vectors not
        size = len(weights)
        _, Q, *_ = _leading(H[:size, :size], lambda found: _matched(found, values))
        weights = Q
    basis = V[: len(weights)]
    vectors = passes.mixed(weights.real.T, basis)
    if weights.dtype.kind == "c" and weights.imag.any():
        vectors = vectors + 1j * passes.mixed(weights.imag.T, basis)
    return Found(values, vectors, projection.conditions, projection.residual, status, norm)


def _length(short: Array) -> float:
    return math.hypot(*map(abs, short.tolist()))


def _matched(found: Array, wanted: Array) -> list[int]:
    """For each wanted value, the place of the nearest found one that is not yet taken."""
    distances, places = np.abs(wanted[:, None] - found), []
    for row in distances:
        places.append(int(row.argmin()))
        distances[:, places[-1]] = np.inf
    return places


def _leading(H: Array, choose: Callable[[Array], Array | list[int]]) -> tuple[Array, Array, Array]:
    """T and Q with H·Q = Q·T for the chosen eigenvalues and their conjugates; and the others."""
    T, Q = schur(H, check_finite=False)
    select = np.zeros(len(H), np.int32)
    select[choose(_diagonal(T))] = 1
    (reorder,) = get_lapack_funcs(("trsen",), (T,))
    T, Q, *_, k, _, _, _ = reorder(select, T, Q, job="N")
    k += int(k < len(T) and T[k, k - 1] != 0)  # a swap that LAPACK refused must not cut a block
    return T[:k, :k], Q[:, :k], _diagonal(T[k:, k:])


def _diagonal(T: Array) -> Array:
    values = T.diagonal().astype(complex)
    pairs = np.flatnonzero(T.diagonal(-1))  # the 2 × 2 blocks of a real Schur form
    values[pairs] += 1j * np.sqrt(np.abs(T[pairs + 1, pairs] * T[pairs, pairs + 1]))
    values[pairs + 1] = values[pairs].conj()
    return values


def _restart(
    V: Array, H: Array, j: int, projection: Projection, mixed: Callable[[Array, Array], Array]
) -> int:
    """Shrink the basis to the Schur vectors of the better half, and return their number."""
    T, Q, dropped = _leading(H[:j, :j], lambda values: projection.to_keep(values, j // 2))
    k, tail = len(T), H[j, :j] @ Q
    V[:k] = mixed(Q.T, V[:j])
    V[k] = V[j]
    H[:] = 0
    H[:k, :k], H[k, :k] = T, tail
    projection.restarted(Q, dropped)
    return k
