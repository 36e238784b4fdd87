"""Solves with an M or A − σM that is given as a function, by MINRES or GMRES."""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from .._core.operator import Counter
from .._core.space import Space, double, epsilon, sizes_of_terms
from .._result import Array
from .factorise import Map
from .scaling import evening, sampled_row_sizes
from .tolerances import CLEARLY_ABOVE_ROUNDING, INNER_SOLVE

_ROUNDS = 25  # of iterative refinement, or restarts of GMRES
_LEAST_GAIN = 0.01  # a round is asked to cut the residual to this part at least
_STALLED_MINRES = 0.5  # a round that leaves this part of the error is the last
_STALLED_GMRES = 0.99
_MINRES_BUDGET = 8  # the entries are read off after n over this many products
_GMRES_BUDGET = 32  # sooner, as its steps cost more
_MINRES_SAFETY = 100  # its estimate of the residual can be this much too low
_MINRES_STEPS = 20  # times n, where there is no other way
_LEAST_GMRES_DEPTH = 20
_MOST_GMRES_DEPTH = 200


class IterativeSolver:
    """b ↦ B⁻¹b to a small backward error. Where that fails it sets ``failed`` and returns NaN.

    Without a preconditioner these solves are slow, and GMRES stalls at interior shifts. A run takes
    tens of them. So once they have cost a fraction of n products, B is read off and factorised.
    """

    def __init__(
        self, B: Map, counter: Counter, hermitian: bool, factorise: Callable[[], Map | None]
    ) -> None:
        """``counter`` rises by one with each product with B."""
        self.B = B
        self.counter = counter
        self.hermitian = hermitian
        self.factorise: Callable[[], Map | None] | None = factorise  # until it has been tried
        self.direct: Map | None = None
        self.evening: Array | None = None
        self.failed = False

    def __call__(self, b: Array) -> Array:
        if self.direct:
            return self.direct(b.astype(double(b.dtype))).astype(b.dtype)
        size = float(np.linalg.norm(b))
        if not 0 < size < math.inf:
            return b.copy()
        if self.failed:
            return b * math.nan
        eps = epsilon(b.dtype)
        x = np.zeros_like(b)
        residual = b / size
        error = math.inf
        ended = False
        first_gain = eps if self.hermitian else CLEARLY_ABOVE_ROUNDING * eps  # GMRES stalls above ε
        for _ in range(_ROUNDS):
            stalled = ended and error > CLEARLY_ABOVE_ROUNDING * eps
            if self.factorise and (stalled or self._over_budget(b.size)):
                self.direct = self.factorise()
                self.factorise = None
                return self(b)
            if ended:
                break
            x = x + self._round(residual, min(eps / error, _LEAST_GAIN) or first_gain)
            residual = (b / size - self.B(x)).astype(b.dtype, copy=False)
            enough_progress = error * (_STALLED_MINRES if self.hermitian else _STALLED_GMRES)
            terms = np.linalg.norm(sizes_of_terms(self.B, x, Space()))
            error = float(np.linalg.norm(residual) / (terms + 1))
            ended = error <= INNER_SOLVE * eps or not error < enough_progress
        self.failed = not error <= math.sqrt(eps)
        return x * (math.nan if self.failed else size)

    def _over_budget(self, n: int) -> bool:
        return (_MINRES_BUDGET if self.hermitian else _GMRES_BUDGET) * self.counter.products > n

    def _round(self, b: Array, rtol: float) -> Array:
        """On B with its rows evened out, as a factorisation would take it.

        SciPy's MINRES is real. On interleaved parts a Hermitian map is real and symmetric.
        """
        if self.evening is None:
            self.evening = evening(sampled_row_sizes(self.B, b.size, b.dtype, Space()))
        d = self.evening.astype(b.real.dtype)
        b = d * b
        size = np.linalg.norm(b)  # its stopping test depends on the scale of b
        parts = (b / size).view(b.real.dtype if self.hermitian else b.dtype)

        def apply(x: Array) -> Array:
            image = d * self.B(d * x.astype(parts.dtype).view(b.dtype))
            return image.astype(b.dtype).view(parts.dtype)

        B = sp.linalg.LinearOperator((parts.size, parts.size), apply, dtype=parts.dtype)
        if self.hermitian:
            steps = b.size // _MINRES_BUDGET + 1 if self.factorise else _MINRES_STEPS * parts.size
            x, _ = sp.linalg.minres(B, parts, rtol=rtol / _MINRES_SAFETY, maxiter=steps)
        else:
            depth = min(_LEAST_GMRES_DEPTH + b.size // _GMRES_BUDGET, _MOST_GMRES_DEPTH)
            x, _ = sp.linalg.gmres(B, parts, rtol=rtol, restart=depth, maxiter=1)
        return d * x.astype(parts.dtype).view(b.dtype) * size
