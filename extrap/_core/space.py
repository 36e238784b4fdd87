"""Inner products, and the random start. All that needs other MPI ranks goes through a Space."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._result import Array, Scalar

T = TypeVar("T")

# Above this length BLAS wakes threads, which then spin on the cores that the kernels need.
_BLAS_LENGTH = 10_000
_FEW_COEFFICIENTS = 4096
_OWN_STREAM = int.from_bytes(b"extrap")  # no program spawns this many streams from one seed
# The rows of a matrix of low rank point alike, so one random vector can all but miss every one.
_ROW_SAMPLES = 3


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


class EntrySizes(NamedTuple):
    met: float  # by x; but at least those of a typical row, for an x that A meets in a zero column
    largest: float  # of any row, which would be far too lenient if a few rows are huge
    only_met: float  # without that lower limit


class RoundingScale:
    """Estimates of ‖|A|·|x|‖, of which rounding in A·x is a fraction.

    The rows are sized once, by products with random vectors; after that each x takes one product.
    """

    def __init__(self, A: Callable[[Array], Array], space: Space) -> None:
        self.A, self.space = A, space
        self.rows: list[tuple[float, float]] = []

    def __call__(self, x: Array, apart: Array | None = None) -> EntrySizes:
        """Entries marked ``apart`` have other units, and do not count towards the length of x."""
        self.rows = self.rows or [self._rows(x, seed + 1) for seed in range(_ROW_SAMPLES)]
        typical, largest = np.mean(self.rows, axis=0).tolist()
        length = self.space.norm(x if apart is None else x[~apart])
        flipped = self.space.fresh(x.size, seed=1) < 0
        only_met = self.space.norm(self.A(np.where(flipped, -x, x)))
        met = max(only_met, typical * length)
        return EntrySizes(met, max(met, largest * length), only_met)

    def _rows(self, like: Array, seed: int) -> tuple[float, float]:
        """One sample of the median size of the nonzero rows, and of the largest."""
        space = self.space
        rows = np.abs(self.A(space.fresh(like.size, seed).astype(like.dtype, copy=False)))
        rows *= math.sqrt(sum(space.gather(like.size)))
        largest, rows = space.peak(rows), rows[rows > 0]
        medians = space.gather(float(np.median(rows, overwrite_input=True)) if rows.size else None)
        return min((median for median in medians if median), default=0.0), largest
