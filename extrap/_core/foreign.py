"""Vectors of another array library, given as ``xp``.

Only what the array API standard and PyTorch's own namespace have in common is used.
"""

import re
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
        if np.lib.NumpyVersion(np.__version__) >= "2.1.0":
            return np.from_dlpack(x, device="cpu")
    try:
        return np.from_dlpack(x)
    except (BufferError, RuntimeError) as error:
        raise TypeError(f"copying from this device needs NumPy 2.1 or newer ({error})") from None


def _is_half(x: Any) -> bool:
    """Whether x has less than single precision."""
    return bool(re.search(r"float(16|8)|complex32", str(getattr(x, "dtype", ""))))


def _is_sparse_tensor(x: Any) -> bool:
    return str(getattr(x, "layout", "")).startswith("torch.sparse")


def _is_operator(A: Any) -> bool:
    return hasattr(A, "matvec") and hasattr(A, "shape")


def _is_scipy(A: Any) -> bool:
    return sp.issparse(A) or any(kind.__module__.startswith("scipy.") for kind in type(A).__mro__)


class Library(Space):
    """Inner products computed by the library, on the device of the start, or else of A."""

    def __init__(self, xp: Any, start: Any, A: Any) -> None:
        super().__init__()
        self.xp, self.start = xp, start
        own = type(xp.asarray(0.0))
        self.device = next((x.device for x in (start, A) if isinstance(x, own)), None)

    def array(self, name: str, value: Any, dtype: np.dtype | None = None) -> Any:
        """``value`` in a working type. Whole numbers get the library's default precision."""
        xp = self.xp
        if hasattr(value, "detach"):  # or else PyTorch would keep the graph of the whole run
            value = value.detach()
        if _is_sparse_tensor(value):
            value = value.to_dense()
        if isinstance(value, np.ndarray):  # PyTorch takes no read-only or reversed view
            value = value.copy()
        try:
            x = xp.asarray(value)
        except (TypeError, ValueError, RuntimeError) as error:
            raise TypeError(f"{name} must be an array of numbers: {error}") from None
        if dtype is None:
            dtype = self.working(x)
        # JAX has double precision only on request, and warns if it is asked for.
        kind = xp.asarray(np.zeros(1, dtype)).dtype
        return xp.asarray(x, dtype=kind, device=self.device)

    def dtype(self, x: Any) -> Any:
        """NumPy's name for x's type, if that is a working one."""
        names = (name for name in _WORKING if x.dtype == getattr(self.xp, name, None))
        return next(map(np.dtype, names), None)

    def working(self, x: Any) -> np.dtype:
        """The type to compute with x in. Half precision widens to single."""
        if _is_half(x):
            return np.dtype(np.complex64 if "complex" in str(x.dtype) else np.float32)
        own = self.dtype(x)
        return self.dtype(self.xp.asarray(0.0)) if own is None else own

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
        if _is_sparse_tensor(A):
            return self._scipy_matrix(name, A)
        if _is_operator(A):
            from scipy.sparse.linalg import LinearOperator

            return LinearOperator(tuple(A.shape), self._wrapped(name, A), dtype=self.declared(A))
        if callable(A):
            return self._wrapped(name, A)
        _refuse_other_sparse(name, A)
        return to_numpy(self.array(name, A) if _is_half(A) else A)

    def _scipy_matrix(self, name: str, A: Any) -> Any:
        """PyTorch's sparse layouts, most of which lack some of the operations needed."""
        checks.square(name, tuple(A.shape))
        if A.dense_dim():  # it stores whole rows
            A = A.to_dense()
        A = A.detach().to_sparse_coo().coalesce()
        entries = self.on_host(name, A.values()), tuple(to_numpy(A.indices()))
        return sp.csr_array(entries, shape=tuple(A.shape))

    def _wrapped(self, name: str, A: Any) -> Callable[[Array], Array]:
        function, result = self.function(name, A), f"the result of {name}(x)"
        return lambda x: to_numpy(self.array(result, function(self.array("x", x))))

    def function(self, name: str, A: Any) -> Callable[[Any], Any]:
        """A's product. If it is in half precision and rejects single, the error has the remedy."""
        product = A.matvec if _is_operator(A) else A
        if not _is_half(A if hasattr(A, "dtype") else self.start):
            return product

        def explained(x: Any) -> Any:
            try:
                return product(x)
            except (TypeError, RuntimeError) as error:
                raise TypeError(
                    "half precision is too coarse to find eigenvalues in, so "
                    f"{name} was given a {x.dtype} vector, and failed ({error}). Convert the "
                    "model or matrix behind it, and the start, to float32"
                ) from error

        return explained

    def declared(self, A: Any) -> np.dtype:
        """The type that an operator object declares; or else the start's, or the default one."""
        if hasattr(A, "dtype") and (_is_half(A) or self.dtype(A) is not None):
            return self.working(A)
        return self.dtype(self.array("the start", 0.0 if self.start is None else self.start))


def _refuse_other_sparse(name: str, A: Any) -> None:
    if hasattr(A, "todense"):  # such as JAX's
        raise TypeError(
            f"{name} is a sparse {type(A).__name__}, which cannot be read here. Pass a SciPy "
            f"sparse array, or the function lambda x: {name} @ x together with a start"
        )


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
    if _is_scipy(A) or _is_sparse_tensor(A):  # these products are computed on the host
        host = as_operator("A", space.on_host("A", A), Space(), None, "u0")
        size, dtype, function = host.size, host.dtype, lambda x: host(to_numpy(x))
    elif _is_operator(A):
        size = checks.square("A", tuple(A.shape))
        dtype, function = space.declared(A), space.function("A", A)
    elif callable(A):
        size = checks.start_of_function("A", "u0", start).shape[0]
        dtype, function = space.dtype(start), space.function("A", A)
    else:
        _refuse_other_sparse("A", A)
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
