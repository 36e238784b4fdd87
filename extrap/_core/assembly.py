"""The entries of a linear map that is given as a function, read off from its products.

One product shows several columns, if no two of them have an entry in the same row. To find such
columns, they are cut into √n blocks of neighbours, and each block is probed for the rows that it
reaches. A banded matrix or a mesh then takes a few times √n products, and any other matrix
up to n + 2√n.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from .._result import Array
from .space import Space, double

_MOST_ROWS, _MOST_ENTRIES = 100_000, 2**24


def assembled(B: Callable[[Array], Array], like: Array) -> sp.csc_array | None:
    """The matrix of B, which maps vectors such as ``like``; or None if that is too large."""
    if (n := like.size) > _MOST_ROWS:
        return None
    width = math.isqrt(n)

    def product(firsts: Array, weights: Array) -> Array:
        """B's product with the vector that has these weights in each of these blocks."""
        x = np.zeros(n + width, like.real.dtype)  # a complex x would cost a real B two products
        x[firsts[:, None] + np.arange(width)] = weights
        return B(x[:n])

    # In single precision a row's terms can cancel by chance, and hide it. So there are two probes.
    u, v = (Space().fresh(width, seed) for seed in range(2))
    blocks = np.arange(0, n, width)[:, None]
    reach = {int(b[0]): (product(b, u) != 0) | (product(b, v) != 0) for b in blocks}
    parts, count = [], 0
    for firsts, owners in _disjoint(reach, n):
        for offset, unit in enumerate(np.eye(width)):
            y = product(firsts, unit)
            rows = np.flatnonzero((y != 0) & (owners < n - offset)).astype(np.int32)
            parts.append((y[rows], rows, owners[rows] + offset))
            count += len(rows)
            if count > _MOST_ENTRIES:
                return None
    values, *places = map(np.concatenate, zip(*parts, strict=True))
    del parts
    return sp.csc_array((values, places), shape=(n, n), dtype=double(like.dtype))


def _disjoint(reach: dict[int, Array], n: int) -> Iterator[tuple[Array, Array]]:
    """Groups of blocks that share no row. ``reach`` maps a block's first column to a mask of rows.

    A group comes as its blocks, and for each row the block that reaches it, or n if none does.
    """
    left = dict(reach)
    while left:
        firsts, owners, taken = [], np.full(n, n, np.int32), np.zeros(n, bool)
        for first, rows in list(left.items()):
            if not (rows & taken).any():
                firsts.append(first)
                owners[rows], taken[rows] = first, True
                del left[first]
        yield np.array(firsts), owners
