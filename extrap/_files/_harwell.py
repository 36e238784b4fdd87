"""Harwell–Boeing and Rutherford–Boeing files.

SciPy's ``hb_read`` takes only real unsymmetric files without right-hand sides, and few of the
collection's are that.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.checks import square
from .._result import Array
from ._common import assemble, mirrored, with_e_exponents
from ._limits import check_size

HEADER = re.compile(
    r"[^\n]*\n(?P<cards>(?:[ \t]*\d++){4,5})[ \t]*\n"
    r"[ \t]*(?P<type>[rcpiq][suhzr][ae])(?P<sizes>(?:[ \t]+\d+){3,4})[ \t]*\n"
    r"(?P<formats>[^\n]*)\n",
    re.IGNORECASE,
)
_FORMAT = re.compile(r"\((?:[^()]|\([^()]*\))*\)")
_SCALE = re.compile(r"(-?\d+)P,?")
_GROUP = re.compile(r"(\d{0,3})\(([^()]*)\)")
_FIELD = re.compile(r"(\d{0,4})(?:X|([IEDFG])[SN]?([1-9]\d*)(?:\.(\d+))?(?:E\d+)?)")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d)")  # Fortran writes 1.0E-100 as 1.0-100
_TOUCHING = re.compile(r"([EeDd][+-]\d+)-")
_SYMMETRIES = {"s": "symmetric", "h": "hermitian", "z": "skew-symmetric"}

Lines = Iterator[tuple[int, str]]


def read_harwell(text: str) -> Any:
    header = HEADER.match(text)
    if not header:
        raise ValueError("its first four lines are not a Harwell-Boeing header")
    field, symmetry, storage = list(header["type"].lower())
    if storage == "e":
        raise ValueError("line 3: it holds unassembled element matrices; assemble them first")
    rows, columns, count = map(int, header["sizes"].split()[:3])
    check_size(rows, columns, count)
    order = square("the matrix", (rows, columns))
    formats = _FORMAT.findall(header["formats"].upper().replace(" ", ""))
    if len(formats) < (2 if field in "pq" else 3):
        raise ValueError(f"line 4: cannot read the Fortran formats {header['formats'].strip()!r}")

    lines = enumerate(io.StringIO(text[header.end() :]), 5)
    if any(map(int, header["cards"].split()[4:])):
        next(lines, None)  # describes the right-hand sides
    pointers = _section(lines, formats[0], order + 1, "column pointers").astype(np.int64)
    if pointers[0] != 1 or pointers[-1] != count + 1 or (np.diff(pointers) < 0).any():
        raise ValueError(f"its column pointers do not rise from 1 to {count + 1}")
    indices = _section(lines, formats[1], count, "row indices").astype(np.int64)
    if ((indices < 1) | (indices > order)).any():
        raise ValueError(f"a row index lies outside 1 to {order}")
    if field in "pq":
        values = np.ones(count)
    elif field == "c":
        values = _section(lines, formats[2], 2 * count, "values").view(complex)
    else:
        values = _section(lines, formats[2], count, "values")
    owners = np.repeat(np.arange(order), np.diff(pointers))
    entries = mirrored(indices - 1, owners, values, _SYMMETRIES.get(symmetry, "general"))
    return assemble((order, order), entries)


def _fields(form: str) -> list[tuple[slice, str, int]]:
    """The place, letter and decimals of each number on a line, by a format such as (1X,8I9)."""
    items = _GROUP.sub(lambda group: f"{group[2]}," * int(group[1] or 1), form[1:-1])
    found = [_FIELD.fullmatch(item) for item in items.split(",") if item]
    fields, at = [], 0
    for item in filter(None, found):
        repeat, letter, width, decimals = item.groups()
        for _ in range(int(repeat or 1)):
            start, at = at, at + int(width or 1)
            if letter:
                fields.append((slice(start, at), letter, int(decimals or 0)))
    if not (fields and all(found)):
        raise ValueError(f"line 4: cannot read the Fortran format {form}")
    return fields


def _section(lines: Lines, form: str, count: int, what: str) -> Array:
    scale = int(factor[1]) if (factor := _SCALE.search(form)) else 0
    layout, numbers = _fields(_SCALE.sub("", form)), list[float]()
    while len(numbers) < count:
        number, line = next(((n, line) for n, line in lines if line.strip()), (0, ""))
        if not line:
            raise ValueError(f"the file is cut short: it has {len(numbers)} of {count} {what}")
        fields = layout[: count - len(numbers)]
        # Fields may touch. But some writers, SciPy among them, ignore the width they declare.
        words = _TOUCHING.sub(r"\1 -", line).split()
        if len(words) != len(fields):
            words = [line[place].strip() for place, _, _ in fields]
        if not line.endswith("\n") and len(line) < fields[-1][0].stop - len(fields):
            raise ValueError(f"line {number}: the file is cut short among the {what}")
        for word, (_, letter, decimals) in zip(words, fields, strict=True):
            try:
                numbers.append(int(word) if letter == "I" else _real(word, scale, decimals))
            except ValueError:
                fault = f"{word!r} is not a number" if word else "it is cut short"
                raise ValueError(f"line {number}, among the {what}: {fault}") from None
    return np.array(numbers, float)


def _real(word: str, scale: int, decimals: int) -> float:
    """As Fortran reads it: a missing point is implied, and a scale factor needs no exponent."""
    word = _BARE_EXPONENT.sub("e", with_e_exponents(word)).lower()
    value = float(word)
    if "." not in word:
        value /= 10.0**decimals
    return value if "e" in word else value / 10.0**scale
