"""Checks of the caller's arguments. Each error names the argument and its fault."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .._result import Array


def integer(name: str, value: Any, least: int) -> int:
    """Whole floats such as 1e6 pass."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if number(name, value, least) % 1:
        raise ValueError(f"{name} must be an integer, not {value!r}")
    return int(value)  # type: ignore[call-overload]


def number(name: str, value: Any, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value) or float(value) < least:
        bound = f" and at least {least:g}" if math.isfinite(least) else ""
        raise ValueError(f"{name} must be finite{bound}, not {value!r}")
    return float(value)


def choice(name: str, value: Any, allowed: Collection[Any]) -> None:
    if not np.isscalar(value if value is not None else "") or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def callback(value: Any) -> None:
    if value is not None and not callable(value):
        raise TypeError(f"callback must be a function of one Step, not {value!r}")


def square(name: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {shape}")
    if shape[0] == 0:
        raise ValueError(f"{name} is empty")
    return int(shape[0])


def working_dtype(name: str, dtype: Any) -> np.dtype:
    """The BLAS type to compute in: half precision widens to single, all but single to double."""
    dtype = np.dtype(dtype)
    if dtype.name.startswith(("bfloat", "float8")):  # JAX adds these to NumPy
        return np.dtype(np.float32)
    if dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, but its dtype is {dtype}")
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def array(name: str, value: Any) -> Array:
    """``value`` as an array of a working type, without a copy where none is needed."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        result = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    except (TypeError, RuntimeError) as error:  # a tensor that is sparse, say, or on a device
        raise TypeError(
            f"NumPy cannot read {name}, a {type(value).__name__} ({error}). Name its library with "
            "xp=, as in xp=torch"
        ) from None
    if result.dtype.kind in "OSU" and result.ndim == 0:
        raise TypeError(f"{name} must hold numbers, but it is a {type(value).__name__}")
    if result.dtype.kind == "O":  # such as a pandas frame of nullable numbers
        result = _unboxed(name, result)
    return result.astype(working_dtype(name, result.dtype), copy=False)


def _unboxed(name: str, boxed: Array) -> Array:
    for entry in boxed.flat:
        if not isinstance(entry, numbers.Number | np.bool_):
            raise TypeError(f"{name} must hold numbers, but one entry is {entry!r}")
    return boxed.astype(complex if any(map(np.iscomplexobj, boxed.flat)) else float)


def flat(value: Array) -> Array:
    """A single row or column as a 1-D view; anything else unchanged."""
    return value.reshape(-1) if value.ndim == 2 and 1 in value.shape else value


def vector_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 1:
        raise ValueError(f"{name} must be a vector, but its shape is {shape}")
    if shape[0] == 0:
        raise ValueError(f"{name} is empty")


def image_shape(name: str, shape: tuple[int, ...], order: int) -> None:
    if shape != (order,):
        raise ValueError(f"{name}(x) must return shape ({order},), not {shape}")


def length(name: str, size: int, order: int) -> None:
    if size != order:
        raise ValueError(f"{name} has length {size}, but A has order {order}")


def start_of_function(name: str, start_name: str, start: Any) -> Any:
    if start is None:
        raise ValueError(f"{name} is a function, so {start_name} is needed to give the size")
    return start


def vector(name: str, value: Any) -> Array:
    result = flat(array(name, value))
    vector_shape(name, result.shape)
    if not np.isfinite(result).all():
        raise ValueError(f"{name} has NaN or infinite entries")
    return result
