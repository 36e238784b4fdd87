"""The last remedy for a pencil: inverse iteration at each value whose pair has failed.

A Krylov vector has errors of one size in all its entries, and a huge row makes a large residual of
them. A solve rounds each row at its own scale instead. Solves with the adjoint also give the left
eigenvector y, and with it the error yᴴ(Ax − λMx)/yᴴMx of λ, which no change of units alters.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.operator import Operator
from .._core.space import double, epsilon
from .._result import Array, Scalar
from . import costs
from .answer import Answer, Pair
from .factorise import SingularShift, factorised_shifted
from .goal import Goal
from .verify import measure, verdict

_STEPS = 3  # each shrinks the other components by the value's error over their distance from it


def polished(goal: Goal, answer: Answer) -> Answer | None:
    """The answer with its failed pairs replaced; None unless all then pass."""
    A, M = goal.problem.A, goal.problem.M
    if M is None or A.explicit is None or M.explicit is None:
        return None
    failed = [i for i in range(len(answer.pairs)) if i not in answer.passed]
    pattern = sp.csr_array(abs(A.explicit) + abs(M.explicit))
    if not 0 < 2 * len(failed) * costs.factorisation_work(pattern) < costs.MOST_WORK:
        return None
    pairs = list(answer.pairs)
    for i in failed:
        if (pair := _polished_pair(goal, A, M, pairs[i])) is None:
            return None
        pairs[i] = pair
    answer = verdict(goal, pairs)
    return answer if answer.converged else None


def _polished_pair(goal: Goal, A: Operator, M: Operator, pair: Pair) -> Pair | None:
    """None if it fails; or if its value moves, since the search then ranked a wrong one."""
    x = pair.vector.astype(double(np.result_type(pair.vector, goal.problem.dtype)))
    try:
        x = _iterated(A, M, pair.value, x)
        y = _iterated(_adjoint(A), _adjoint(M), pair.value.conjugate(), M.explicit @ x)
    except SingularShift:
        return None
    value = (np.vdot(y, A.explicit @ x) / np.vdot(y, M.explicit @ x)).item()
    if not isinstance(pair.value, complex):
        value = value.real
    if not abs(value - pair.value) <= goal.tolerances.accuracy * abs(value):
        return None
    if pair.unit_mass:
        x = x / np.sqrt(np.vdot(x, M.explicit @ x).real)
    condition = _condition(A.explicit, M.explicit, value, x, y)
    pair = measure(goal, x, condition, value=value, unit_mass=pair.unit_mass)
    return pair if pair.status == "converged" else None


def _adjoint(B: Operator) -> Operator:
    return replace(B, matrix=B.explicit.conj().T, function=None)


def _iterated(A: Operator, M: Operator, shift: Scalar, x: Array) -> Array:
    solve = factorised_shifted(A, M, shift, x.dtype, hermitian=False, many_solves=False)
    assert solve is not None
    for _ in range(_STEPS):
        x = solve(M.explicit @ x)
        x = A.space.divide(x, A.space.norm(x))
    A.counter.products += _STEPS
    return x


def _condition(A: Any, M: Any, value: Scalar, x: Array, y: Array) -> float:
    """The error of λ over ‖Ax − λMx‖/‖Mx‖, for a residual that is spread over the rows as this."""
    Mx = M @ x
    terms = abs(A) @ abs(x) + abs(value) * (abs(M) @ abs(x))
    residual = abs(A @ x - value * Mx) + epsilon(x.dtype) * terms
    error = abs(y) @ residual / abs(np.vdot(y, Mx))
    return float(error * np.linalg.norm(Mx) / np.linalg.norm(residual))
