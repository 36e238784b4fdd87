"""Vectors of another array library, given as ``xp``.

Only what the array API standard and PyTorch's own namespace have in common is used.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._result import Array, Scalar
from . import checks
from .operator import Operator, as_operator, vector_dtype
from .space import Space

_WORKING = ("float32", "float64", "complex64", "complex128")


def is_numpy(xp: Any) -> bool:
    if xp is not None and not all(hasattr(xp, name) for name in ("asarray", "isfinite", "float32")):
        raise TypeError(f"xp must be an array library such as torch or jax.numpy, not {xp!r}")
    return xp is None or xp is np


def to_numpy(x: Any) -> Array:
    if hasattr(x, "resolve_conj"):  # PyTorch
        return x.numpy(force=True)
    try:
        return np.asarray(x)
    except (TypeError, RuntimeError):  # it lives on a device
        return np.from_dlpack(x, device="cpu")


def _is_scipy(A: Any) -> bool:
    return sp.issparse(A) or any(kind.__module__.startswith("scipy.") for kind in type(A).__mro__)


class Library(Space):
    """Inner products computed by the library, on the device of the first array given."""

    def __init__(self, xp: Any, *given: Any) -> None:
        super().__init__()
        self.xp = xp
        own = type(xp.asarray(0.0))
        self.device = next((x.device for x in given if isinstance(x, own)), None)

    def array(self, name: str, value: Any, dtype: np.dtype | None = None) -> Any:
        """``value`` in a working type. Whole numbers get the library's default precision."""
        xp = self.xp
        if hasattr(value, "detach"):  # or else PyTorch would keep the graph of the whole run
            value = value.detach()
        if isinstance(value, np.ndarray):  # PyTorch takes no read-only or reversed view
            value = value.copy()
        try:
            x = xp.asarray(value)
        except (TypeError, ValueError, RuntimeError) as error:
            raise TypeError(f"{name} must be an array of numbers: {error}") from None
        if dtype is None and (dtype := self.dtype(x)) is None:
            dtype = np.dtype(np.float32) if "float" in str(x.dtype) else self.dtype(xp.asarray(0.0))
        # JAX has double precision only on request, and warns if it is asked for.
        kind = xp.asarray(np.zeros(1, dtype)).dtype
        return xp.asarray(x, dtype=kind, device=self.device)

    def dtype(self, x: Any) -> Any:
        """NumPy's name for x's type, if that is a working one."""
        names = (name for name in _WORKING if x.dtype == getattr(self.xp, name, None))
        return next(map(np.dtype, names), None)

    def dot(self, x: Any, y: Any) -> Scalar:
        product = (self.xp.conj(x) if self.dtype(x).kind == "c" else x) * y
        return (complex if self.dtype(product).kind == "c" else float)(self.xp.sum(product))

    def peak(self, x: Any) -> float:
        return float(self.xp.max(self.xp.abs(x)))

    def divide(self, x: Any, size: float) -> Any:
        return x / size

    def copy(self, x: Any) -> Any:
        return self.xp.asarray(x, copy=True)

    def vector(self, name: str, value: Any) -> Any:
        x = self.flat(self.array(name, value))
        checks.vector_shape(name, tuple(x.shape))
        self.require_finite(name, x)
        return x

    def flat(self, x: Any) -> Any:
        return self.xp.reshape(x, (-1,)) if x.ndim == 2 and 1 in x.shape else x

    def require_finite(self, name: str, x: Any) -> None:
        if not bool(self.xp.all(self.xp.isfinite(x))):
            raise ValueError(f"{name} has NaN or infinite entries")

    def on_host(self, name: str, A: Any) -> Any:
        """A matrix or operator that takes and gives NumPy's vectors."""
        if A is None or _is_scipy(A):
            return A
        if hasattr(A, "matvec") and hasattr(A, "shape"):
            from scipy.sparse.linalg import LinearOperator

            matvec = self._wrapped(name, A.matvec)
            return LinearOperator(tuple(A.shape), matvec, dtype=self.declared(A))
        return self._wrapped(name, A) if callable(A) else to_numpy(A)

    def _wrapped(self, name: str, function: Callable[[Any], Any]) -> Callable[[Array], Array]:
        result = f"the result of {name}(x)"
        return lambda x: to_numpy(self.array(result, function(self.array("x", x))))

    def declared(self, A: Any) -> np.dtype:
        """The type that an operator object declares, or else the library's default."""
        declared = self.dtype(A) if hasattr(A, "dtype") else None
        return self.dtype(self.xp.asarray(0.0)) if declared is None else declared


class _LibraryOperator(Operator):
    space: Library

    def __call__(self, x: Any, factor: float = 1.0, out: None = None) -> Any:  # type: ignore[override]
        assert self.function is not None
        self.counter.products += 1
        space = self.space  # a function may overwrite its argument or reuse its result
        y = space.flat(space.array("the result of A(x)", self.function(space.copy(x))))
        checks.image_shape("A", tuple(y.shape), self.size)
        return space.copy(y)


def inputs(A: Any, u0: Any, xp: Any) -> tuple[Operator, Any]:
    """The operator and the unit start, both computing in ``xp``."""
    space = Library(xp, u0, A)
    start = None if u0 is None else space.vector("u0", u0)
    function: Callable[[Any], Any]
    if _is_scipy(A):  # it can only compute on the host
        host = as_operator("A", A, Space(), None, "u0")
        size, dtype, function = host.size, host.dtype, lambda x: host(to_numpy(x))
    elif hasattr(A, "matvec") and hasattr(A, "shape"):
        size, function = checks.square("A", tuple(A.shape)), A.matvec
        dtype = space.declared(A) if start is None else space.dtype(start)
    elif callable(A):
        size = checks.start_of_function("A", "u0", start).shape[0]
        dtype, function = space.dtype(start), A
    else:
        matrix = space.array("A", A)
        size = checks.square("A", tuple(matrix.shape))
        space.require_finite("A", matrix)
        dtype = space.dtype(matrix)
        if start is not None:
            matrix = space.array("A", matrix, vector_dtype(dtype, space.dtype(start)))
        function = matrix.__matmul__
    if start is None:
        start = space.array("u0", Space().random(size, seed=0), dtype)
    checks.length("u0", start.shape[0], size)
    start = space.array("u0", space.unit("u0", start), vector_dtype(dtype, space.dtype(start)))
    return _LibraryOperator("A", size, dtype, space, function=function), start
