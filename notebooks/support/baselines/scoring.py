"""The one scorer for every solver, so that none grades itself, and a counted product."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator


class Score(NamedTuple):
    residual: float  # ‖Ax − λx‖ for unit x
    error: float  # of λ, relative to the reference; either of a conjugate pair will do


def score(A: Any, value: complex, vector: NDArray, reference: complex) -> Score:
    x = np.ravel(vector) / np.linalg.norm(vector)
    error = min(abs(value - reference), abs(np.conj(value) - reference)) / abs(reference)
    return Score(float(np.linalg.norm(A @ x - value * x)), float(error))


class Counted(LinearOperator):
    """SciPy's own sparse product, counted one vector at a time."""

    def __init__(self, A: Any) -> None:
        super().__init__(A.dtype, A.shape)
        self.A, self.products = A, 0

    def _matvec(self, x: NDArray) -> NDArray:
        self.products += 1
        return self.A @ x.ravel()
