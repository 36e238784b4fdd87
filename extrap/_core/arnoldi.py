"""A few Arnoldi steps, which sketch an operator's spectrum. They work in any `Space`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._result import Array
from .space import Space

_CANCELLED = 0.5  # a vector that a pass shrinks by more than this needs another pass


def arnoldi(
    A: Callable[[Any], Any], space: Space, start: Any, steps: int, first: Any = None
) -> Array:
    """The matrix of A in an orthonormal basis of the Krylov space of ``start``.

    A unit vector ``first`` is put before that basis. Each vector takes one product, and there are
    at most ``steps`` of them. An extra last row holds the part of the last product that the basis
    lacks.
    """
    basis = [] if first is None else [first]
    columns = []
    rest, length = _orthogonalised(space, basis, start)[1:]
    while length > 0 and len(basis) < steps:
        basis.append(space.divide(rest, length))
        coefficients, rest, length = _orthogonalised(space, basis, A(basis[-1]))
        columns.append([*coefficients, length])
    if first is not None:
        image = A(first)
        columns.insert(0, [space.dot(q, image) for q in basis])
    size = len(basis) + 1
    return np.array([column + [0.0] * (size - len(column)) for column in columns]).T


def _orthogonalised(space: Space, basis: list[Any], w: Any) -> tuple[list[Any], Any, float]:
    """The coefficients of w, its rest, and that rest's length, which is 0 if it is all rounding.

    Most of a product lies along the last two vectors. Once that is gone, one pass often suffices.
    """
    coefficients: list[Any] = [0.0] * len(basis)
    everything = range(len(basis))
    before = np.inf
    for indices in (everything[-2:], everything, everything):
        for i in indices:
            coefficient = space.dot(basis[i], w)
            coefficients[i] += coefficient
            w = w - coefficient * basis[i]
        length = space.norm(w)
        if length > _CANCELLED * before:
            return coefficients, w, length
        before = length
    return coefficients, w, 0.0
