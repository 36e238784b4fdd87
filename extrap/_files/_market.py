"""Matrix Market files.

The entries go through NumPy's text reader, which rejects a number that it cannot read whole.
SciPy's ``mmread`` keeps what precedes the first odd character, and so reads 1.5D+02 as 1.5.
"""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from .._checks import square
from .._result import Array
from ._common import assemble, with_e_exponents
from ._limits import check_size

BANNER = re.compile(r"\s*%+\s*matrixmarket", re.IGNORECASE)

_FIELDS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_market(text: str) -> Any:
    layout, field, symmetry = _banner(text)
    sparse = layout == "coordinate"
    order, count = _size_line(text, sparse)
    if not sparse and symmetry != "general":
        count = order * (order + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    table = _entries(text, 2 * sparse + _FIELDS[field], count)

    if field == "pattern":
        values: Array = np.ones(count)
    else:
        values = table[:, -2] + 1j * table[:, -1] if field == "complex" else table[:, -1]
    if sparse:
        indices = table[:, :2]
        bad = ((indices < 1) | (indices > order) | (indices != np.floor(indices))).any(axis=1)
        _refuse(text, bad, f"indices must be whole numbers from 1 to {order}")
        rows, columns = indices.T.astype(np.int64) - 1
        matrix = assemble(order, rows, columns, values, symmetry)
        if field == "pattern":  # an edge listed twice is still one edge
            matrix.data = np.sign(matrix.data)
        return matrix
    if symmetry == "general":
        return values.reshape(order, order).T.copy()
    columns, rows = np.triu_indices(order, int(symmetry == "skew-symmetric"))
    return assemble(order, rows, columns, values, symmetry).toarray()


def _banner(text: str) -> tuple[str, str, str]:
    banner = BANNER.match(text)
    if not banner:
        raise ValueError(
            "line 1: the Matrix Market banner is missing; it should read like "
            "'%%MatrixMarket matrix coordinate real general'"
        )
    words = text[banner.end() : banner.end() + 1024].partition("\n")[0].lower().split()
    expected = (("matrix",), ("coordinate", "array"), tuple(_FIELDS), _SYMMETRIES)
    for word, allowed in zip([*words, "", "", "", ""], expected, strict=False):
        if word not in allowed:
            raise ValueError(f"the banner has {word!r} where it needs {' or '.join(allowed)}")
    if words[1:3] == ["array", "pattern"]:
        raise ValueError("the banner declares a dense pattern, which holds no values")
    return words[1], words[2], words[3]


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The numbers and words of the lines that are neither blank nor comments."""
    number, start = 1, 0
    while start < len(text):
        end = text.find("\n", start) % (len(text) + 1)
        if words := text[start:end].partition("%")[0].split():
            yield number, words
        number, start = number + 1, end + 1


def _size_line(text: str, sparse: bool) -> tuple[int, int]:
    form = "'rows columns entries'" if sparse else "'rows columns'"
    number, words = next(_lines(text), (0, []))
    if not words:
        raise ValueError(f"the size line {form} is missing")
    found = f"line {number}: expected the size line {form}, but found {' '.join(words)[:60]!r}"
    if len(words) != 2 + sparse or not all(word.isdecimal() for word in words):
        raise ValueError(found)
    rows, columns, *given = map(int, words)
    count = given[0] if sparse else rows * columns
    check_size(rows, columns, count)
    if rows != columns:
        raise ValueError(f"{found}: either it is missing, or the matrix is not square")
    return square("the matrix", (rows, columns)), count


def _entries(text: str, width: int, count: int) -> Array:
    size_line, _ = next(_lines(text))
    try:
        with warnings.catch_warnings(action="ignore"):  # about a file without entries
            stream = io.BytesIO(with_e_exponents(text).encode())
            table = np.loadtxt(stream, comments="%", skiprows=size_line, ndmin=2)
        if table.size and table.shape[1] != width:
            raise ValueError
    except ValueError:
        raise ValueError(_fault(text, width)) from None
    if len(table) < count:
        raise ValueError(
            f"the file is cut short: its size line (line {size_line}) calls for {count} entries, "
            f"but only {len(table)} follow"
        )
    extra = np.arange(len(table)) >= count
    _refuse(text, extra, f"more entries than the {count} that the size line calls for")
    _refuse(text, ~np.isfinite(table).all(axis=1), "the value is NaN or infinite")
    return table.reshape(count, width)


def _fault(text: str, width: int) -> str:
    lines = islice(_lines(text), 1, None)
    for number, words in lines:
        if len(words) != width:
            cut = "; the file is cut short" if len(words) < width and not any(lines) else ""
            return f"line {number}: expected {width} numbers, but found {len(words)}{cut}"
        for word in words:
            try:
                float(with_e_exponents(word).replace("_", "?"))
            except ValueError:
                return f"line {number}: {word[:40]!r} is not a number"
    return "its entries are not plain numbers"


def _refuse(text: str, bad: Any, reason: str) -> None:
    if bad.any():
        number, words = next(islice(_lines(text), 1 + int(bad.argmax()), None))
        raise ValueError(f"line {number} ({' '.join(words)}): {reason}")
