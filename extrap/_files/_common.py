"""What several formats need: decoding text, reading its numbers, and mirroring a triangle."""

import io
import re
from json import detect_encoding
from typing import Any

import numpy as np

from .._result import Array

BANNER = re.compile(r"\s*%+\s*matrixmarket", re.IGNORECASE)
MARKET_NAME = re.compile(r"\.(mtx|mm)$", re.IGNORECASE)
HARWELL_NAME = re.compile(r"\.(hb|rb|[rcpi][suhz]a)$", re.IGNORECASE)

# A byte that is not UTF-8 stands for its character in Windows-1252. Digits are the same in all code
# pages, so another page changes only how a label is shown.
_WINDOWS = {chr(0xDC00 + b): bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# What word processors, web pages and DOS leave behind: minus signs, spaces, marks and end of file.
_PLAIN = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0x2009: " "}
_PLAIN |= dict.fromkeys([0x200B, 0xFEFF, 0x1A], "")

_FORTRAN_D = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def decode(data: bytes) -> str:
    """Text with plain line ends. Statistical detectors take a short table's minus for a letter."""
    text = data.decode(detect_encoding(data), "surrogateescape")
    if "\0" in text:
        raise ValueError("it is neither text nor a known binary format")
    if not text.isascii():
        text = re.sub("[\udc80-\udcff]", lambda byte: _WINDOWS[byte[0]], text)
    for odd, plain in _PLAIN.items():
        text = text.replace(chr(odd), plain)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def with_e_exponents(text: str) -> str:
    return _FORTRAN_D.sub("e", text) if "D" in text or "d" in text else text


def number_table(text: str, comment: str, skip: int = 0) -> Array:
    """The numbers after ``skip`` lines, read strictly by NumPy, which would warn if it found none.

    Silencing that is no option, because all threads share one list of warning filters.
    """
    data = re.compile(rf"^[^\S\n]*[^\s{comment}]", re.MULTILINE)
    skipped = re.match(rf"(?:.*\n){{{skip}}}", text)
    if not (skipped and data.search(text, skipped.end())):
        return np.empty((0, 1))
    stream = io.BytesIO(text.encode())
    return np.loadtxt(stream, comments=comment, skiprows=skip, ndmin=2, encoding="utf-8")


def mirrored(rows: Array, columns: Array, values: Array, symmetry: str) -> tuple[Array, ...]:
    """All entries: with a symmetry, either triangle gives the other."""
    rows, columns = (x.astype(np.int32, copy=False) for x in (rows, columns))  # within the limit
    if symmetry == "general":
        return rows, columns, values
    above, below = rows < columns, rows > columns
    off = above | below
    if symmetry == "skew-symmetric" and values[~off].any():
        raise ValueError("it is declared skew-symmetric, but its diagonal is not zero")
    if symmetry == "hermitian" and values[~off].imag.any():
        raise ValueError("it is declared Hermitian, but its diagonal is not real")
    if above.any() and below.any():
        i, j = rows.astype(np.int64), columns.astype(np.int64)
        both = np.intersect1d(i[above] << 32 | j[above], j[below] << 32 | i[below])
        if both.size:
            row, column = (index + 1 for index in divmod(int(both[0]), 2**32))
            raise ValueError(
                f"it is declared {symmetry}, but gives both ({row}, {column}) and "
                f"({column}, {row}). Keep one triangle, or declare it general"
            )
    given, values = len(values), np.append(values, values[off])
    if symmetry != "symmetric":
        (np.conj if symmetry == "hermitian" else np.negative)(values[given:], out=values[given:])
    return np.append(rows, columns[off]), np.append(columns, rows[off]), values


def assemble(shape: tuple[int, int], entries: tuple[Array, ...]) -> Any:
    """A CSR array from rows, columns and values. Entries given twice add up."""
    from scipy.sparse import coo_array

    return coo_array((entries[2], entries[:2]), shape=shape).tocsr()
