"""One Krylov–Schur run. For a Hermitian problem that is the thick-restart Lanczos method."""

import math
from collections.abc import Callable

from .._core.monitor import Monitor
from .._core.operator import Operator
from .._core.space import Space
from .._result import Array
from .basis import Arnoldi, Lanczos
from .goal import Found, Goal, Schedule
from .projection import HermitianProjection, Projection

# The basis has two vectors a pair, and _DEPTH more. A run of over _SHALLOW_STEPS deepens it as far
# as memory allows, up to _MAX_DEPTH more for one pair and _MAX_DEPTH_SEVERAL for several.
_DEPTH, _DEPTH_HERMITIAN, _SHALLOW_STEPS, _MAX_DEPTH, _MAX_DEPTH_SEVERAL = 28, 20, 200, 78, 400


def krylov_schur(
    A: Operator,
    metric: Space | None,
    start: Array,
    locked: Array,
    goal: Goal,
    monitor: Monitor,
    steps: int,
    room: int,
    give_up: Callable[[int], bool],
) -> Found:
    """Take at most ``steps`` steps, orthogonal to the orthonormal rows of ``locked``.

    ``metric`` is an inner product in which A is self-adjoint, if there is one. At each restart
    ``give_up`` hears the number of steps.
    """
    pairs, order = 2 * goal.count, goal.order - len(locked)
    depth = min(pairs + (_DEPTH_HERMITIAN if metric else _DEPTH), order)
    deepest = pairs + (_MAX_DEPTH if metric or goal.count == 1 else _MAX_DEPTH_SEVERAL)
    capacity = min(max(room, depth), deepest, order)
    # Solves are dear, and too far from symmetric for the three-term recurrence.
    kind = Lanczos if metric is A.space and goal.pole is None else Arnoldi
    basis = kind(A, metric or A.space, start, locked, capacity, goal)
    projection = (HermitianProjection if metric else Projection)(goal, start.dtype.kind != "c")
    patience = _patience(A, goal, depth, hermitian=bool(metric))
    schedule, status = Schedule(patience), "maxiter"
    for step in range(1, steps + 1):
        beta = basis.extend()
        if not math.isfinite(beta):
            status = "nonfinite"
            break
        projection.append(beta)
        j, done = basis.size, False
        if step >= min(schedule.due, steps) or j == depth or beta <= goal.tie * basis.norm:
            done = projection.settled(basis.H[: j + 1, :j], basis.norm)
            unfilled = goal.count - len(goal.known) - j
            at_least = max(unfilled, patience // 3 if goal.count > 1 else 0, 1)
            schedule.plan(step, projection.residual, projection.aim, at_least)
        monitor.record(projection.value, projection.residual)
        if done or A.space.stopped:
            status = "converged" if done else "stopped"
            break
        if j == depth and step < steps:
            if give_up(step):
                status = "abandoned"
                break
            basis.restart(*projection.restarted(basis.H[:j, :j]))
            if step > _SHALLOW_STEPS and depth < max(pairs + _MAX_DEPTH, step // 10):
                depth = min(depth + 8, capacity)
    vectors = basis.combined(projection.spanning(basis.H))
    return Found(
        projection.values, vectors, projection.conditions, projection.residual, status, basis.norm
    )


def _patience(A: Operator, goal: Goal, depth: int, hermitian: bool) -> int:
    """The steps between two looks at the Ritz pairs, which should take the lesser part of the time.

    Both costs are rough counts of nanoseconds, from the sizes alone so that runs repeat.
    """
    if goal.count == 1 or not goal.random:
        return 11 if A.sparse and goal.random else goal.count // 4
    look = 200_000 + depth**2 * (100 if hermitian else 600)
    product = 100 * goal.order if A.matrix is None else A.matrix.size / 2
    return int(3 * look / (20_000 + product + goal.order * depth / 4))
