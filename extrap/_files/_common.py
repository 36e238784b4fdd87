"""What several formats need: decoding text, picking one matrix, and mirroring a triangle."""

import codecs
import re
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from .._result import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, web pages and DOS leave behind: minus signs, spaces, marks and end of file.
_PLAIN = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0x200B: "", 0xFEFF: "", 0x1A: ""}

_FORTRAN_D = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def decode(data: bytes) -> str:
    """Text with plain line ends. Digits are the same in all code pages, so a guess is harmless."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:  # UTF-16 without its mark
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError("it is neither text nor a known binary format") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("it is neither text nor a known binary format")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_PLAIN)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def with_e_exponents(text: str) -> str:
    return _FORTRAN_D.sub("e", text) if "D" in text or "d" in text else text


def pick(matrices: Sequence[str], everything: Sequence[str], name: str | None) -> str:
    """The entry asked for, or else the only one that could be the matrix."""
    if name is not None and name in everything:
        return name
    listed = ", ".join(everything) or "nothing"
    if name is not None:
        raise ValueError(f"it has no matrix named {name!r}; it holds: {listed}")
    if not matrices:
        raise ValueError(f"it has no square numeric matrix; it holds: {listed}")
    if len(matrices) > 1:
        raise ValueError(
            f"it holds several matrices: {', '.join(matrices)}. Pick one with name= (--name)"
        )
    return matrices[0]


def assemble(order: int, rows: Array, columns: Array, values: Array, symmetry: str) -> sp.csr_array:
    """Entries given twice add up. With a symmetry, either triangle gives the other."""
    if symmetry != "general":
        off = rows != columns
        if symmetry == "skew-symmetric" and values[~off].any():
            raise ValueError("it is declared skew-symmetric, but its diagonal is not zero")
        if symmetry == "hermitian" and values[~off].imag.any():
            raise ValueError("it is declared Hermitian, but its diagonal is not real")
        i, j, mirrored = columns[off], rows[off], values[off]
        if (i < j).any() and (i > j).any():
            both = np.intersect1d(i * order + j, j * order + i)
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
    indices = (rows.astype(np.int32), columns.astype(np.int32))  # the order is within the limit
    return sp.coo_array((values, indices), shape=(order, order)).tocsr()
