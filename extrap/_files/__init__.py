"""Reads a matrix from a file. The format is told from the content, then from the name."""

import gzip
import io
import os
import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from .. import _checks
from .._result import Array
from ._binary import read_mat, read_npy, read_npz
from ._common import decode, pick
from ._harwell import HEADER, read_harwell
from ._limits import check_size, read_all
from ._market import BANNER, read_market
from ._table import read_column, read_table

_NPY = b"\x93NUMPY"
_MARKET_NAME = re.compile(r"\.(mtx|mm)$", re.IGNORECASE)
_HARWELL_NAME = re.compile(r"\.(hb|rb|[rcpi][suhz]a)$", re.IGNORECASE)


def load(
    path: str | os.PathLike[str], *, name: str | None = None, decimal: str | None = None
) -> Any:
    """Read a square matrix: a SciPy CSR array from a sparse format, else a NumPy array.

    It reads Matrix Market, Harwell–Boeing, SuiteSparse's ``.tar.gz``, ``.npy``, ``.npz``, MATLAB's
    ``.mat`` and dense CSV, TSV or whitespace text, each also gzipped. A broken or ambiguous file
    raises `ValueError` with the cause.

    Parameters
    ----------
    name
        Picks one matrix from a file that holds several.
    decimal
        "." or ",": the decimal mark of a text table, for where the table leaves it in doubt.
    """
    _checks.choice("decimal", decimal, (None, ".", ","))
    with _opened(path) as stream:
        return _checked(_read(stream, os.fspath(path), name, decimal))


def load_vector(path: Path) -> Array:
    """A vector from ``.npy``, or from text that holds nothing but its entries."""
    with _opened(path) as stream:
        if _head(stream).startswith(_NPY):
            return read_npy(stream, _length(stream))
        return read_column(decode(read_all(stream)))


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


def _read(stream: IO[bytes], filename: str, name: str | None, decimal: str | None) -> Any:
    if _head(stream).startswith(b"\x1f\x8b"):
        with gzip.open(stream) as unpacked:
            stream = io.BytesIO(read_all(unpacked))  # type: ignore[arg-type]
        filename = re.sub(r"(?i)\.gz$", "", filename)
    head = _head(stream)
    if head[257:262] == b"ustar":
        return _read_archive(stream, name)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(stream, name)
    is_mat = head[126:128] in (b"IM", b"MI") and head.startswith(b"MATLAB")
    if is_mat or (filename.lower().endswith(".mat") and 0 in head[:4]):  # version 4 has no mark
        return read_mat(stream, name)
    if head.startswith(b"\x89HDF"):
        raise ValueError("it is an HDF5 file. In MATLAB or Octave, save it again with '-v7'")
    if name is not None:
        raise ValueError(f"it holds one matrix, and none named {name!r}")
    if head.startswith(_NPY):
        return read_npy(stream, _length(stream))

    text = decode(read_all(stream))
    if not text.strip():
        raise ValueError("it is empty")
    if BANNER.match(text) or _MARKET_NAME.search(filename):
        return read_market(text)
    if HEADER.match(text) or _HARWELL_NAME.search(filename):
        return read_harwell(text)
    if late := re.search(r"(?im)^[ \t]*%%matrixmarket", text[:65536]):
        line = text.count("\n", 0, late.start()) + 1
        raise ValueError(f"line {line}: the Matrix Market banner must come first")
    return read_table(text, decimal)


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(512)
    stream.seek(0)
    return head


def _length(stream: IO[bytes]) -> int:
    length = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return length


def _read_archive(stream: IO[bytes], name: str | None) -> Any:
    """In SuiteSparse's archives the matrix is <Name>/<Name>.mtx, beside right-hand sides."""
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        members = {
            member.name: member
            for member in archive
            if member.isreg()
            and not member.issparse()
            and (_MARKET_NAME.search(member.name) or _HARWELL_NAME.search(member.name))
            and not PurePosixPath(member.name).name.startswith("._")  # macOS's metadata
        }
        main = [key for key in members if (path := PurePosixPath(key)).stem == path.parent.name]
        chosen = pick(main or list(members), list(members), name)
        content = archive.extractfile(members[chosen])
        assert content is not None
        try:
            return _read(content, chosen, None, None)
        except ValueError as error:
            raise ValueError(f"{chosen}: {error}") from None


def _checked(matrix: Any) -> Any:
    order = _checks.square("the matrix", matrix.shape)
    if matrix.dtype.kind not in "biufc":
        raise ValueError(f"the matrix must hold numbers, not {matrix.dtype}")
    if sp.issparse(matrix):
        check_size(order, order, 0)
        if hasattr(matrix, "check_format"):  # indices out of range would crash the conversion
            matrix.check_format(full_check=True)
        matrix = sp.csr_array(matrix)
    matrix = matrix.astype(_checks.working_dtype("the matrix", matrix.dtype), copy=False)
    if not np.isfinite(matrix.data if sp.issparse(matrix) else matrix).all():
        raise ValueError("the matrix has NaN or infinite entries")
    return matrix
