"""What a product or two with the random start reveal: an operator's scale, type and symmetry."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.operator import Operator, vector_dtype
from .._core.space import epsilon, in_range, irregular
from .._result import Array
from .tolerances import ASYMMETRY, IMAGINARY_PART, ROUNDING

_SAFE_POWER = 8  # an operator is left as it is if its norm to this power is within range


def rescaled(operator: Operator, x: Array) -> tuple[Operator, float]:
    """The operator at a safe scale and with its true dtype, and the factor applied."""
    space, size = operator.space, operator.frobenius
    if not in_range(size, operator.dtype, _SAFE_POWER):  # functions too: their norm is NaN
        size = space.peak(y := operator(x.astype(operator.dtype)))
        if not math.isfinite(size):
            raise ValueError(f"{operator.name}(x) has NaN or infinite entries for a unit vector x")
        dtype = np.result_type(*space.gather(vector_dtype(y.dtype, operator.dtype)))
        operator = replace(operator, dtype=dtype)
    if size == 0 or in_range(size, operator.dtype, _SAFE_POWER):
        return operator, 1.0
    factor = 4.0 ** (min(-math.frexp(size)[1], np.finfo(operator.dtype).maxexp - 1) // 2)
    return operator.affine(factor), factor


def equals_its_adjoint(A: Any, eps: float) -> bool:
    """Slower than `is_hermitian`, but takes no product, and a few huge rows hide nothing."""
    n = A.shape[0]
    conjugate = A.conj()  # a copy if sparse, since abs would sort A in place
    sizes = abs(conjugate) @ np.ones(n)
    errors = abs((A - conjugate.T) @ irregular(n))
    return bool((errors <= ROUNDING * eps * sizes).all())


def is_hermitian(operator: Operator, x: Array) -> bool:
    """Compare (Ax, y) with (x, Ay). A miss is safe: Lanczos's answer then fails the check."""
    space = operator.space
    root = math.sqrt(sum(space.gather(x.size)))
    y = x * (1000 * root)  # its lower digits are as good as a second random vector
    y -= np.rint(y)
    y *= 3.5 / root  # about √(12/n), which makes it a unit vector
    x = x.astype(operator.dtype, copy=False)
    y = y.astype(operator.dtype, copy=False)
    image = operator(x)
    forth = space.dot(y, image)
    size = space.norm(image)
    if (
        x.dtype.kind == "c"
        and abs(space.dot(x, image).imag) > IMAGINARY_PART * epsilon(x.dtype) * size
    ):
        return False
    image = operator(y)
    back = space.dot(image, x)
    size += space.norm(image)
    return abs(forth - back) <= ASYMMETRY * epsilon(operator.dtype) * size
