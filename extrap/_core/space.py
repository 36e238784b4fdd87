"""Inner products, and the random start. All that needs other MPI ranks goes through a Space."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from .._result import Array, Scalar

T = TypeVar("T")

# Above this length BLAS wakes threads, which then spin on the cores that the kernels need.
_BLAS_LENGTH = 10_000


def dot(x: Array, y: Array) -> Scalar:
    """xᴴy on one thread, summed in double precision if the vectors are long."""
    if x.size <= _BLAS_LENGTH:
        return np.vdot(x, y).item()
    if x.dtype.kind == "c":
        return dot(x.real, y) - 1j * dot(x.imag, y)
    if y.dtype.kind == "c":
        return complex(dot(x, y.real), dot(x, y.imag))
    return float(np.einsum("i,i->", x, y, dtype=np.float64))


def matmul(a: Array, b: Array) -> Array:
    """a @ b, on one thread if that is the work of a few passes over long vectors."""
    (*few, inner), (_, *other) = a.shape, b.shape
    lengths = sorted([1, inner, *few, *other])
    if lengths[-1] <= _BLAS_LENGTH or lengths[-2] > 32:
        return a @ b
    left, right = "ij"[-a.ndim :], "jk"[: b.ndim]
    return np.einsum(f"{left},{right}", a, b)


def epsilon(dtype: np.dtype) -> float:
    return float(np.finfo(dtype).eps)


def double(dtype: np.dtype) -> np.dtype:
    return np.result_type(dtype, np.float64)


def in_range(size: float, dtype: np.dtype, power: int) -> bool:
    """Whether size**power neither overflows nor underflows."""
    limit = _root_of_largest(dtype, power)
    return 1 / limit < size < limit


@cache
def _root_of_largest(dtype: np.dtype, power: int) -> float:
    return float(np.finfo(dtype).max) ** (1 / power)


class Space:
    """Vectors of one process, with the Euclidean inner product."""

    rank = 0
    whole = True  # whether this process holds whole vectors

    def __init__(self) -> None:
        self.stopped = False

    def total(self, local: Any) -> Any:
        """The sum over ranks of a scalar or a short array."""
        return local

    def gather(self, local: T) -> list[T]:
        return [local]

    def guard(self, action: Callable[[], T], otherwise: T) -> T:
        """Run the caller's code, which may fail on some ranks only."""
        return action()

    def stop(self) -> None:
        self.stopped = True

    def dot(self, x: Array, y: Array) -> Scalar:
        return dot(x, y)

    def weighted(self, x: Array) -> Array:
        """The vector w for which this space's inner product of y and x is yᴴw."""
        return x

    def peak(self, x: Array) -> float:
        return float(np.array(self.gather(np.abs(x).max())).max())

    def dtype(self, x: Array) -> Any:
        return x.dtype

    def copy(self, x: Array) -> Array:
        return x.copy()

    def divide(self, x: Array, size: float) -> Array:
        """x / size. NumPy's complex division takes a reciprocal, which overflows for tiny sizes."""
        if x.dtype.kind == "c":
            return (np.ascontiguousarray(x).view(x.real.dtype) / size).view(x.dtype)
        return x / size

    def norm(self, x: Array) -> float:
        """‖x‖, also where the squares would overflow or underflow."""
        size = math.sqrt(self.dot(x, x).real)
        if 1e-12 < size < 1e12 or in_range(size, self.dtype(x), 3):
            return size
        peak = self.peak(x)
        if not 0 < peak < math.inf:
            return peak
        scaled = self.divide(x, peak)
        return peak * math.sqrt(self.dot(scaled, scaled).real)

    def unit(self, name: str, x: Array) -> Array:
        size = self.norm(x)
        if size == 0:
            raise ValueError(f"{name} is the zero vector")
        if size == math.inf:
            return self.unit(name, self.divide(x, self.peak(x)))
        return self.divide(x, size)

    def random(self, size: int, seed: int) -> Array:
        """This rank's part of a unit vector that does not depend on the number of ranks."""
        bits = np.random.PCG64(seed)
        bits.advance(sum(self.gather(size)[: self.rank]))
        x = np.random.Generator(bits).random(size)
        x -= 0.5
        x *= 1 / self.norm(x)
        return x


def rounding_scale(A: Callable[[Array], Array], x: Array, space: Space) -> tuple[float, float]:
    """About ‖|A|·|x|‖, of which rounding in A·x is a fraction; and the size of A's largest row.

    The second would be far too lenient if a few rows are huge. A typical row is a lower limit of
    the first, for an x that A meets in a zero column. It takes two products.
    """
    noise = space.random(x.size, seed=1).astype(x.real.dtype, copy=False)
    rows, flipped = np.abs(A(noise.astype(x.dtype, copy=False))), noise < 0
    del noise  # a long problem's memory peaks here
    rows *= math.sqrt(sum(space.gather(x.size)))
    largest, rows = space.peak(rows), rows[rows > 0]
    medians = space.gather(float(np.median(rows, overwrite_input=True)) if rows.size else None)
    del rows
    typical = min((median for median in medians if median), default=0.0)
    size = max(space.norm(A(np.where(flipped, -x, x))), typical * space.norm(x))
    return size, max(size, largest * space.norm(x))
