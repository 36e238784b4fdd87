"""Reads a matrix or a vector from a file. ``_formats`` leads to the reader of each format."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._core import checks
from .._result import Array
from ._choice import Request, holds_vectors
from ._formats import read
from ._limits import check_size, read_all


def load(
    path: str | os.PathLike[str], *, name: str | None = None, decimal: str | None = None
) -> Any:
    """Read a square matrix: a SciPy CSR array from a sparse format, else a NumPy array.

    It reads Matrix Market, Harwell–Boeing, ``.npy``, ``.npz``, MATLAB's ``.mat``, Octave's text
    and dense CSV, TSV or whitespace text, each also in gzip, bzip2, xz, zip or tar. A broken or
    ambiguous file raises `ValueError` with the cause.

    Parameters
    ----------
    name
        Picks one matrix from a file that holds several.
    decimal
        "." or ",": the decimal mark of a text table, for where the table leaves it in doubt.
    """
    checks.choice("decimal", decimal, (None, ".", ","))
    with _opened(path) as stream:
        return _checked(read(stream, Request(os.path.expanduser(path), name, decimal)))


def load_vector(path: Path, count: int = 1) -> Array:
    """The one vector in a file of any format, or ``count`` of them as columns."""
    with _opened(path) as stream:
        vector = read(stream, Request(os.fspath(path), vectors=count))
        if not holds_vectors(vector.shape, count):
            wanted = "a vector" + f" or {count} columns" * (count > 1)
            raise ValueError(f"it must hold {wanted}, but its shape is {vector.shape}")
        return checks.flat(vector if isinstance(vector, np.ndarray) else _csr(vector).toarray())


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Whatever is wrong with the content becomes a ValueError that names the file."""
    with Path(path).expanduser().open("rb") as file:
        try:
            yield file if file.seekable() else io.BytesIO(read_all(file))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except MemoryError:
            raise ValueError(f"{path}: the matrix does not fit in memory") from None
        except Exception as error:  # each library has its own errors for a damaged file
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(f"{path}: the file is damaged or cut short ({cause})") from error


def _checked(matrix: Any) -> Any:
    checks.square("the matrix", matrix.shape)
    if matrix.dtype.kind not in "biufc":
        raise ValueError(f"the matrix must hold numbers, not {matrix.dtype}")
    if sparse := not isinstance(matrix, np.ndarray):
        matrix = _csr(matrix)
    matrix = matrix.astype(checks.working_dtype("the matrix", matrix.dtype), copy=False)
    if not np.isfinite(matrix.data if sparse else matrix).all():
        raise ValueError("the matrix has NaN or infinite entries")
    return matrix


def _csr(matrix: Any) -> Any:
    from scipy.sparse import csr_array

    check_size(matrix.shape[0], matrix.shape[-1], 0)
    if hasattr(matrix, "check_format"):  # indices out of range would crash the conversion
        matrix.check_format(full_check=True)
    return csr_array(matrix)
