"""Matrix Market files.

The strict reader is NumPy's, which rejects a number that it cannot read whole. SciPy's is much
faster, but keeps what precedes the first odd character, and so reads 1,5 as 1. It gets only lines
proved plain. At any doubt or fault the strict reader starts over, and has the last word.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np

from .._core.checks import square
from .._result import Array
from ._choice import Absent, holds_vectors
from ._common import BANNER, assemble, decode, mirrored, number_table, with_e_exponents
from ._limits import check_size, joined, read_all
from ._scan import plain_stream

_FIELDS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
_LONGEST_LINE = 2**26


class Header(NamedTuple):
    shape: tuple[int, int]
    entries: int
    indices: int  # the numbers on a line: 2 or 0 of these,
    reals: int  # then 0, 1 or 2 of these
    symmetry: str


def read_market(stream: IO[bytes], vectors: int) -> Any:
    head = decode(joined(_up_to_the_size_line(stream)))
    header = _header(head, vectors)
    found = None
    if not any(islice(_lines(head), 1, None)):  # as with lines that end in a bare return
        with suppress(ValueError, OverflowError, MemoryError):
            found = _fast(stream, header)
    if not found:
        stream.seek(0)
        found = _strict(decode(read_all(stream)), header)

    if not header.indices:
        if header.symmetry == "general":
            return np.ascontiguousarray(found[0].reshape(header.shape, order="F"))
        upper = np.triu_indices(header.shape[0], int(header.symmetry == "skew-symmetric"))
        return assemble(
            header.shape, mirrored(upper[1], upper[0], found[0], header.symmetry)
        ).toarray()
    found = mirrored(found[0], found[1], found[2], header.symmetry)  # frees the triangle
    matrix = assemble(header.shape, found)
    if not header.reals:  # an edge listed twice is still one edge
        np.sign(matrix.data, out=matrix.data)
    return matrix


def _fast(stream: IO[bytes], header: Header) -> tuple[Array, ...] | None:
    from scipy.io import mmread

    field = ("pattern", "real", "complex")[header.reals]
    rows, columns = header.shape
    if header.indices:
        top = f"coordinate {field} general\n{rows} {columns} {header.entries}\n"
    elif header.entries:
        top = f"array {field} general\n{header.entries} 1\n"
    else:
        return None  # SciPy divides by the number of rows
    preface = f"%%MatrixMarket matrix {top}".encode()
    got = mmread(plain_stream(preface, stream, header.indices, header.reals), spmatrix=False)
    found = (*got.coords, got.data) if header.indices else (got.ravel(),)
    return found if np.isfinite(found[-1]).all() else None


def _strict(text: str, header: Header) -> tuple[Array, ...]:
    table = _entries(text, header.indices + header.reals, header.entries)
    places, values = table[:, : header.indices], table[:, header.indices :].copy()
    if header.indices:
        bad = ((places < 1) | (places > header.shape) | (places != np.floor(places))).any(axis=1)
        _refuse(text, bad, f"indices must be whole numbers from 1 to {max(header.shape)}")
    if not header.reals:
        values = np.ones(len(table))
    return *(places.T - 1), (values.view(complex) if header.reals == 2 else values).ravel()


def _up_to_the_size_line(stream: IO[bytes]) -> Iterator[bytes]:
    while line := stream.readline(_LONGEST_LINE):
        yield line
        if any(_lines(decode(line))):
            return


def _header(text: str, vectors: int) -> Header:
    layout, field, symmetry = _banner(text)
    sparse = layout == "coordinate"
    shape, count = _size_line(text, sparse, vectors if symmetry == "general" else 0)
    if not sparse and symmetry != "general":
        count = shape[0] * (shape[0] + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    return Header(shape, count, 2 * sparse, _FIELDS[field], symmetry)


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


def _size_line(text: str, sparse: bool, vectors: int) -> tuple[tuple[int, int], int]:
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
    if not (vectors and holds_vectors((rows, columns), vectors)):
        if rows != columns:
            kind = "it holds no vector" if vectors else "the matrix is not square"
            fault = Absent if vectors or 1 in (rows, columns) else ValueError
            raise fault(f"{found}: either it is missing, or {kind}")
        square("the matrix", (rows, columns))
    return (rows, columns), count


def _entries(text: str, width: int, count: int) -> Array:
    size_line, _ = next(_lines(text))
    try:
        table = number_table(with_e_exponents(text), "%", skip=size_line)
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
