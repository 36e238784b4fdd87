"""Estimates of cost, and the choices that rest on them. These decide the time, not the verdict.

Work is counted in nonzeros multiplied.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.operator import Operator
from .scaling import equilibration

PATIENCE = 300  # steps, before which no other method can pay
SECOND_OPINION = 10  # confirming a converged answer may cost this many times the search for it
FULL_BASIS_ORDER = 1000  # up to this n, a basis of the whole space takes seconds at most
MOST_WORK = 1e11  # for any use of the matrix's graph; this is some tens of seconds

_ROW_WORK = 100  # of a step for each row, besides the product
_STEP_WORK = 20_000  # the interpreter's part of a step
_TEST_WORK = 300_000  # its part of a convergence test
_ENTRY_WORK = 400  # of a convergence test, for each entry of the projected matrix
_DENSE_BLOCKS = 100  # a mesh's LU costs about this many times the cube of its envelope's width

_CHEAP_ORDER = 1000  # below this even a dense factorisation takes no time to speak of
_TRIAL_PART = 1 / 4  # of a factorisation's time, which "SM" may spend on trying without one
_TRIAL_STEPS = 20_000  # and no more than this, since that time can be overestimated
_STEPS_PER_PAIR = 10  # the fewest with which such a trial has a chance


def default_maxiter(order: int, count: int) -> int:
    return min(max(20 * order, 10_000), 200_000) * count


def step_work(matrix: Any) -> float:
    """Of one Krylov step with a sparse matrix."""
    return matrix.nnz + _ROW_WORK * matrix.shape[0]


def test_cost(A: Operator, basis: int, depth: int) -> float:
    """The steps that cost as much as a convergence test on a projected matrix of order ``depth``.

    A is sparse, and a step orthogonalises against about a quarter of ``basis`` vectors.
    """
    step = _STEP_WORK + A.matrix.nnz + A.size * basis / 4
    return (_TEST_WORK + _ENTRY_WORK * depth**2) / step


def factorisation_work(pattern: Any) -> float:
    """Roughly the work of a sparse LU: that within the envelope after reordering.

    A good ordering does better on a plane mesh, where it fills a block about as large as the
    envelope is wide; and on a graph with few cycles, since only those cause fill.
    """
    place = np.argsort(sp.csgraph.reverse_cuthill_mckee(pattern))
    i, j = pattern.tocoo().coords
    widths = np.zeros_like(place)
    np.maximum.at(widths, np.maximum(place[i], place[j]), np.abs(place[i] - place[j]))
    cycles = max(int(np.sum(i != j)) / 2 - len(place), 0)
    block = min(float(widths.max()), cycles)
    return min((widths**2.0).sum(), _DENSE_BLOCKS * block**3 + len(i))


def can_factorise(operators: list[Operator], steps: float) -> bool:
    """Whether factors cost less than so many Krylov steps, and are affordable at all."""
    pattern = sp.csr_array(sum(abs(B.matrix) for B in operators))
    return factorisation_work(pattern) < min(MOST_WORK, steps * step_work(pattern))


def steps_before_factorising(A: Operator, count: int, maxiter: int) -> int:
    """The steps that "SM" may try with products alone; 0 if it had better factorise at once."""
    if A.size < _CHEAP_ORDER:
        return 0
    if A.matrix is None:
        steps = A.size / 2  # a function's entries are read off by up to n products
    elif A.sparse and not _zero_is_hard_to_reach(A.matrix):
        steps = _TRIAL_PART * factorisation_work(A.matrix) / step_work(A.matrix)
    else:
        return 0
    allowed = math.floor(min(steps, _TRIAL_STEPS, maxiter / 2))
    return allowed if allowed >= PATIENCE + _STEPS_PER_PAIR * count else 0


def _zero_is_hard_to_reach(matrix: Any) -> bool:
    """An interior value takes some ‖A‖/gap steps, which is too many if A is badly scaled."""
    diagonal = matrix.diagonal().real
    return diagonal.min() < 0 < diagonal.max() and equilibration(matrix) is not None
