"""The inverse-free preconditioned Krylov subspace methods that the paper is compared with.

EIGIFP is Golub & Ye's (SIAM J. Sci. Comput. 24, 2002), BLEIGIFP is Quillen & Ye's block version.
Both find the smallest eigenvalue of a real symmetric pencil (A, B) with B positive definite. The
code is written from the mathematics. The defaults come from the authors' Matlab programs (eigifp
2.1.1, bleigifp of 2012), as do the counts of products that tests/test_ifpks.py holds it to.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import norm

from .subspace import Subspace

MAX_INNER, MAX_BLOCK = 128, 10


@dataclass(frozen=True)
class Outcome:
    eigenvalue: float
    eigenvector: NDArray
    converged: bool
    steps: int
    inner: int
    block: int
    preconditioned: bool


class InnerCount:
    """Adapts the Krylov depth m to the slope of log10(residual) per outer step.

    The slope counts as settled when the two halves of the last 20 steps agree to a factor of two,
    or after 20 more steps. That test is ours; the thresholds are the authors'.
    """

    def __init__(self, m: int) -> None:
        self.m = m
        self.logs: list[float] = []
        self.due = 29
        self.before: tuple[int, float] | None = None  # the last m, and its slope per product

    def observe(self, residual: float) -> None:
        self.logs.append(math.log10(residual))
        waited = len(self.logs) - self.due
        if self.due == 0 or waited < 0:
            return
        early, late = (self.logs[-11] - self.logs[-21]) / 10, (self.logs[-1] - self.logs[-11]) / 10
        if waited < 20 and not 2 * early <= late <= early / 2:
            return
        slope = (early + late) / 2
        gain = -slope / (self.m + 1)
        if self.before and slope <= -0.01 and gain <= 1.05 * self.before[1]:
            if gain < 0.9 * self.before[1]:
                self.m = self.before[0]
            self.due = 0
            return
        self.before, self.due = (self.m, gain), len(self.logs) + 20
        self.m = min(self.m * (8 if slope > -0.001 else 4 if slope > -0.01 else 2), MAX_INNER)


def eigifp(
    A: Any, x0: NDArray, B: Any = None, *, tol: float = 1e-7, maxiter: int = 500, matrix: Any = None
) -> Outcome:
    """Stops on ‖r‖₁/‖x‖₁. Given A's entries as ``matrix``, it preconditions from mid-run on."""
    space = Subspace(A, B, len(x0))
    block, inner, precondition = space.first([x0]), InnerCount(2), None
    if matrix is not None:
        from .incomplete import incomplete_ldl

        mass = sp.eye_array(len(x0)) if B is None else sp.csr_array(B)
        matrix = sp.csr_array(matrix)
        scale = norm(matrix, 1) / norm(mass, 1)
    step = 0
    while (residual := block.residual(1)) >= tol and step < maxiter:
        inner.observe(residual)
        if matrix is not None and precondition is None and len(block.spectrum) > 1:
            rho, second = block.spectrum[:2]
            size = block.residual(2)
            error = size * size / max(second - rho, size)
            if error < min(0.01 * abs(rho), 1e-4 * max(abs(rho), scale)):
                precondition, inner = incomplete_ldl(matrix - (rho - error) * mass), InnerCount(1)
        block, step = space.step(block, inner.m, precondition), step + 1
    factorised = precondition is not None
    return Outcome(block.values[0], block.X[0], residual < tol, step, inner.m, 1, factorised)


def bleigifp(
    A: Any, x0: NDArray, B: Any = None, *, tol: float = 1e-7, maxiter: int = 500, seed: int = 0
) -> Outcome:
    """The block is x0 and a random vector, and grows while it sits inside a cluster."""
    generator = np.random.default_rng([seed, 1])
    space = Subspace(A, B, len(x0))
    block, inner = space.first([x0, generator.random(len(x0)) - 0.5]), InnerCount(2)
    step = 0
    while True:
        p, residual = len(block.values), block.residual(2)
        converged = residual < tol * math.sqrt(p)
        if converged or step == maxiter:
            return Outcome(block.values[0], block.X[0], converged, step, inner.m, p, False)
        inner.observe(residual)
        theta = block.spectrum
        clustered = p < MAX_BLOCK and theta[p - 1] - theta[0] < 1e-4 * (theta[-1] - theta[0])
        extra = generator.random(len(x0)) - 0.5 if clustered else None
        block, step = space.step(block, inner.m, extra=extra), step + 1
