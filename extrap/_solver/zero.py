"""When a small eigenvalue counts as zero, which excuses it from having any correct digit."""

import math

import numpy as np

from .._result import Array
from .problem import Problem
from .tolerances import ZERO_EXACT, ZERO_GENERAL, ZERO_HERMITIAN


def zero_level(problem: Problem, x: Array, terms: Array) -> float:
    """The |λ| that is lost in the rounding of the entries that x meets. ``terms`` is |A|·|x|.

    Row i of Ax = λMx cannot tell λ from 0 if |λ| < ε·termsᵢ/|Mx|ᵢ. These limits are averaged over
    the rows where x lives. The mean is geometric, so that a few huge rows excuse nothing.
    """
    masses = abs(problem.mass(x))
    weights = abs(x) * masses
    lives = weights > 0
    ratios = np.fmax(terms[lives] / masses[lives], problem.least_ratio)  # a zero column has none
    total = problem.space.total
    scale = np.exp(np.divide(total(weights[lives] @ np.log(ratios)), total(weights.sum())))
    if not problem.hermitian or problem.A.matrix is None:
        allowed: float = ZERO_GENERAL
    else:
        allowed = ZERO_EXACT if problem.has_exact_entries else ZERO_HERMITIAN
    return allowed * problem.entry_eps * float(scale) if scale < math.inf else 0.0
