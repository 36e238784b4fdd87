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
_FEW_COEFFICIENTS = 4096
_OWN_STREAM = int.from_bytes(b"extrap")  # no program spawns this many streams from one seed


def dot(x: Array, y: Array) -> Scalar:
    """xᴴy on one thread. Its rounding errors grow over at most ``_BLAS_LENGTH`` terms."""
    if x.size <= _BLAS_LENGTH:
        return np.vdot(x, y).item()
    if "c" in (x.dtype.kind, y.dtype.kind):
        return sum(np.vdot(x[part], y[part]).item() for part in _stretches(x.size, 1, x.dtype))
    return float(np.einsum("i,i->", x, y, dtype=np.float64))


def _stretches(length: int, coefficients: int, dtype: np.dtype) -> list[slice]:
    """Parts of long rows that stay in the cache. With few coefficients BLAS wakes no threads."""
    step = (2**15 if dtype.kind == "c" else 2**18) // max(coefficients, 1)
    step = min(step, _BLAS_LENGTH) if coefficients <= _FEW_COEFFICIENTS else 4096
    return [slice(first, first + step) for first in range(0, length, step)]


def mixed(weights: Array, rows: Array, out: Array | None = None) -> Array:
    """The combinations of the rows by the columns of ``weights``. ``out`` may overlap the rows."""
    if weights.dtype.kind == "c" and rows.dtype.kind != "c":
        if not weights.imag.any():
            return mixed(weights.real, rows)
        out = np.empty((weights.shape[1], rows.shape[1]), np.result_type(rows, np.complex64))
        mixed(weights.real, rows, out.real)
        mixed(weights.imag, rows, out.imag)
        return out
    weights = np.ascontiguousarray(weights.T, rows.dtype)
    parts = _stretches(rows.shape[1], weights.size, rows.dtype)
    if out is None and len(parts) == 1:
        return weights.dot(rows)
    out = np.empty((len(weights), rows.shape[1]), rows.dtype) if out is None else out
    for part in parts:
        out[:, part] = weights @ rows[:, part]
    return out


def irregular(size: int) -> Array:
    """A fixed vector with entries between −1 and 1, which serves as a random one in a test."""
    return np.cos(np.arange(size) ** 2.0)


@cache
def epsilon(dtype: np.dtype) -> float:
    return float(np.finfo(dtype).eps)


@cache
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
        return dot(x, self.weighted(y))

    def products(self, X: Array, Y: Array) -> Array:
        """The Euclidean inner product of each row of X with each row of Y, in double precision."""
        wide = double(np.result_type(X, Y))
        parts = _stretches(X.shape[1], len(X) * len(Y), wide)
        return self.total(sum(np.asarray(X[:, p], wide).conj() @ Y[:, p].T for p in parts))

    def weighted(self, x: Array) -> Array:
        """The vector w for which this space's inner product of y and x is yᴴw."""
        return x

    def length(self, x: Array, weighted: Array) -> float:
        """‖x‖, where ``weighted(x)`` is at hand."""
        return self.norm(x)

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

    def random(self, size: int, seed: int | np.random.SeedSequence) -> Array:
        """This rank's part of a unit vector that does not depend on the number of ranks."""
        bits = np.random.PCG64(seed)
        bits.advance(sum(self.gather(size)[: self.rank]))
        x = np.random.Generator(bits).random(size)
        x -= 0.5
        x *= 1 / self.norm(x)
        return x

    def fresh(self, size: int, seed: int) -> Array:
        """As `random`, but unrelated to any data that the caller drew with ``default_rng(seed)``.

        A start that is a row of such data can lack the wanted eigenvector altogether.
        """
        return self.random(size, np.random.SeedSequence(seed, spawn_key=(_OWN_STREAM,)))


def sizes_of_terms(A: Callable[[Array], Array], x: Array, space: Space) -> Array:
    """An estimate from below of |A|·|x|, of which the rounding in A·x is a fraction.

    Random signs keep the terms of a row from cancelling. In a long row they still add up to only a
    small part of the whole, so a second product takes the signs of the first, as a power step does.
    """
    sizes = np.abs(x)
    first = A(np.where(space.fresh(x.size, seed=1) < 0, -sizes, sizes))
    second = A(np.where(first.real < 0, -sizes, sizes))
    return np.fmax(np.abs(first), np.abs(second))
