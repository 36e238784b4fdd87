"""What several formats need: decoding text, and mirroring a triangle."""

import codecs
import re
from typing import Any

import numpy as np

from .._result import Array

BANNER = re.compile(r"\s*%+\s*matrixmarket", re.IGNORECASE)
MARKET_NAME = re.compile(r"\.(mtx|mm)$", re.IGNORECASE)
HARWELL_NAME = re.compile(r"\.(hb|rb|[rcpi][suhz]a)$", re.IGNORECASE)

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, web pages and DOS leave behind: minus signs, spaces, marks and end of file.
_PLAIN = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0x200B: "", 0xFEFF: "", 0x1A: ""}

_FORTRAN_D = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def encoding_of(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:  # UTF-16 without its mark
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return encoding


def decode(data: bytes) -> str:
    """Text with plain line ends. Digits are the same in all code pages, so a guess is harmless."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise ValueError("it is neither text nor a known binary format") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("it is neither text nor a known binary format")
    for odd, plain in _PLAIN.items():
        text = text.replace(chr(odd), plain)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def with_e_exponents(text: str) -> str:
    return _FORTRAN_D.sub("e", text) if "D" in text or "d" in text else text


def assemble(order: int, rows: Array, columns: Array, values: Array, symmetry: str) -> Any:
    """Entries given twice add up. With a symmetry, either triangle gives the other."""
    from scipy.sparse import coo_array

    rows, columns = (x.astype(np.int32, copy=False) for x in (rows, columns))  # within the limit
    if symmetry != "general":
        off = rows != columns
        if symmetry == "skew-symmetric" and values[~off].any():
            raise ValueError("it is declared skew-symmetric, but its diagonal is not zero")
        if symmetry == "hermitian" and values[~off].imag.any():
            raise ValueError("it is declared Hermitian, but its diagonal is not real")
        i, j, mirrored = columns[off], rows[off], values[off]
        if (i < j).any() and (i > j).any():
            both = np.intersect1d(i * np.int64(order) + j, j * np.int64(order) + i)
            if both.size:
                row, column = (index + 1 for index in divmod(both[0], order))
                raise ValueError(
                    f"it is declared {symmetry}, but gives both ({row}, {column}) and "
                    f"({column}, {row}). Keep one triangle, or declare it general"
                )
        if symmetry != "symmetric":
            mirrored = mirrored.conj() if symmetry == "hermitian" else -mirrored
        rows, columns = np.append(rows, i), np.append(columns, j)
        values = np.append(values, mirrored)
        del off, i, j, mirrored
    return coo_array((values, (rows, columns)), shape=(order, order)).tocsr()
