"""Tells a table's title, labels and totals from its entries, and says so where it cannot.

A word is a label. Any other cell is one only where the layout shows it, so a cell that fails to
parse stays among the entries, where it is refused.
"""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from .._result import Array, Scalar
from ._choice import Absent
from ._numbers import is_number, is_word, parse

_INDEX_NAME = re.compile(r"(?i)(.*[_ ])?(id|idx|index|key|label|name|node|row)|unnamed: 0")
_TOTAL_NAME = re.compile(r"(?i:((grand|row|col|column)[ _.]?)?(total|sum)s?)|All|\(all\)")


class Row:
    """A line of a table. Its cells are stored as one string, in a third of the memory of a list."""

    __slots__ = ("_joined", "line")

    def __init__(self, line: int, cells: list[str]) -> None:
        self.line = line
        self._joined = "\0".join([*cells, ""])  # decoded text holds no NUL

    @property
    def cells(self) -> list[str]:
        return self._joined.split("\0")[:-1]

    def only(self, columns: list[int]) -> "Row":
        cells = self.cells
        kept = [cells[i] for i in columns if i < len(cells)]
        return self if len(kept) == len(cells) else Row(self.line, kept)


def without_title(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The line of words that may name the columns, and the rows below, less the empty columns.

    Of several such lines, it is the one with most of the rows' labels, or else the last.
    """
    width = len(rows[-1].cells) if rows else 0

    def is_prose(row: Row) -> bool:
        cells = [cell for cell in row.cells if cell]
        if len(cells) == 1 and any(map(is_word, cells[0].split())):  # such as "2024 census"
            return not is_number(cells[0])
        if all(is_word(cell) or not any(map(str.isalnum, cell)) for cell in cells):
            return True
        words = sum(map(is_word, cells))
        # A title parted at its spaces may contain numbers, but a labelled row is all numbers.
        unlike_a_row = len(row.cells) != width and (words > 1 or len(cells) == 2)
        return is_word(cells[0]) and (unlike_a_row or 2 * words > width + 1)

    start = next((i for i, row in enumerate(rows) if not is_prose(row)), None)
    if start is None:
        raise Absent("it holds no rows of numbers, and is in none of the other known formats")
    used = sorted({i for row in rows[start:] for i, cell in enumerate(row.cells) if cell})
    rows = [row.only(used) for row in rows]
    full = [row for row in rows[:start] if len(row.cells) >= max(len(used) - 1, 1)]
    left = {cell for row in rows[start:] for cell in row.cells[:1]} if full[1:] else set()
    header = max(reversed(full), key=lambda row: len(left & set(row.cells)), default=None)
    return header, rows[start:]


def without_labels(
    header: Row | None, rows: list[Row], decimal: str
) -> tuple[list[str], list[str], list[Row]]:
    """The columns' labels, the rows' labels, and the rows of entries."""
    if len(rows) > 1 and _first_row_is_labels(header, rows, decimal):
        header, rows = rows[0], rows[1:]
    side = []
    if _first_column_is_labels(header, rows, decimal):
        side = [row.cells[0] for row in rows]
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    if not header or len(rows) != len(rows[-1].cells):
        return [], side, rows
    corner, top = "".join(header.cells[: -len(rows)]), header.cells[-len(rows) :]
    if side and corner and (re.match(r"\W*\d", corner) or corner == top[0] == side[0]):
        raise ValueError(
            f"line {header.line}: the first cell is {corner[:40]!r}, which looks like an entry. "
            "If the first row and column are labels, write id in that cell"
        )
    if not side and _may_be_index(top, rows):
        title = repr(top[0]) if len(top) == len(rows) else "which has no title"
        raise ValueError(
            f"line {header.line}: the first column, {title}, "
            f"may be labels or data. Without it the table is {len(rows)} x {len(rows) - 1}, which "
            "is not square. If it is data, remove this line"
        )
    _check_order(header.line, top, side, decimal)
    return top, side, rows


def refuse_totals(matrix: Array, top: list[str], side: list[str], rows: list[Row]) -> None:
    """Totals are known by their label, or by being the sums of the rest to within 1%."""
    for place, end, table in (("last", -1, matrix), ("first", 0, matrix[::-1, ::-1])):
        labels = [labels[end] for labels in (side, top) if labels]
        name = next(filter(_TOTAL_NAME.fullmatch, labels), None)
        smallest = 3 if any(map(is_word, labels)) else 4  # 1 2 3 / 2 4 6 / 3 6 9 is a matrix
        if name or (len(table) >= smallest and _ends_in_sums(table) and _ends_in_sums(table.T)):
            cause = f"row or column is labelled {name!r}" if name else "row and column are sums"
            raise ValueError(
                f"line {rows[end].line}: the {place} {cause}, and totals are no part of a matrix. "
                "Remove them, or save the matrix as .npy or .mtx if they are entries"
            )


def _ends_in_sums(table: Array) -> bool:
    sums, totals = table[:-1].sum(axis=0), table[-1]
    rounding = 1e-12 * abs(totals).max()
    return int(np.count_nonzero(totals)) > 2 and np.allclose(sums, totals, rtol=0.01, atol=rounding)


def _first_row_is_labels(header: Row | None, rows: list[Row], decimal: str) -> bool:
    head, body = rows[0].cells, rows[1:]
    n, width = len(body), len(body[-1].cells)
    if width != n + 1:  # there is no square below it and beside a column of labels
        if len(head) != width or not head[0]:
            return len(head) == width and not header
        return width == n and (_are_names(head) or _counts(head, (0,)))

    top, left = head[-n:], [row.cells[0] for row in body]
    corner = head[0] if len(head) > n else ""
    if len(head) not in (n, n + 1) or (corner and not is_word(corner)):
        return False
    if _are_shared(top, body, decimal) or (_are_names(top) and all(left)):
        return True
    if corner and header:  # it is the first of the labelled rows
        return False
    if _INDEX_NAME.fullmatch(corner) or (not head[0] and _are_names(left)):
        return True
    top_counts = _counts(top, (0,) if corner else (0, 1))
    if _counts(left) and (top_counts or not all(map(is_number, top))):
        return True
    if top_counts and not all(map(is_number, left)):
        return True
    if len(head) > n and not header and not _are_names(left):
        raise ValueError(
            f"line {rows[0].line}: the first cell is {repr(corner[:40]) if corner else 'empty'}, "
            "so the first row and column may be labels, or data with a gap. If they are labels, "
            "write id in that cell"
        )
    return False


def _first_column_is_labels(header: Row | None, rows: list[Row], decimal: str) -> bool:
    head, column = rows[0].cells, [row.cells[0] for row in rows]
    titles = header.cells if header else []
    corner = titles[0] if len(titles) == len(head) else None
    if len(head) != len(rows) + 1:  # there is no square beside it
        return corner == "" or all(map(is_word, column))
    if header:
        same = _keys(titles[-len(rows) :], decimal) == _keys(column, decimal)
        if same or corner == "" or _INDEX_NAME.fullmatch(corner or ""):
            return True
    elif len(rows) > 1 and is_word(head[0]):
        index_names = list(filter(_INDEX_NAME.fullmatch, column))
        counted = len(rows) > 2 and _counts(head[1:], (0,)) and not is_series(column)
        named = index_names == head[:1]
        if named or counted or column[1:] == head[1:-1] or all(map(is_number, column[1:])):
            raise ValueError(
                f"line {rows[0].line} may be a labelled row, or the titles of a table that lacks a "
                "row. If it is a row, put a line of titles above it"
            )
    return _are_names(column) or (len(rows) > 1 and _counts(column))


def _are_names(cells: list[str]) -> bool:
    """Words, perhaps with distinct codes among them, as in AAPL, 7203, NA or 1, 2, 3+."""
    codes = [cell for cell in cells if not is_word(cell)]
    return len(set(codes)) == len(codes) < len(cells) and all(
        code.isdecimal() or code.isalpha() for code in codes
    )


def _counts(cells: list[str], bases: tuple[int, ...] = (0, 1)) -> bool:
    return any(cells == [str(i + base) for i in range(len(cells))] for base in bases)


def _keys(labels: list[str], decimal: str) -> list[str | Scalar]:
    """What labels are compared by, so that 7 is 7.0 and New York is R's New.York."""
    values = [None if label.isalpha() else parse(label, decimal) for label in labels]
    return [
        re.sub("[._]", " ", label.casefold()) if value is None else value
        for label, value in zip(labels, values, strict=True)
    ]


def _are_shared(top: list[str], body: list[Row], decimal: str) -> bool:
    """Whether both sides have the same labels, which are not a symmetric matrix's first line."""
    left = [row.cells[0] for row in body]
    above, beside = set(_keys(top, decimal)), set(_keys(left, decimal))
    if above != beside or len(above) < len(top) or "" in above:
        return False
    if not all(map(is_number, left)) or not _symmetric(row.cells[1:] for row in body):
        return True
    values = [complex(parse(cell, decimal) or 0).real for cell in left]
    rising, whole = values == sorted(values), all(cell.isdecimal() for cell in left)
    alike = set(left).intersection(cell for row in body for cell in row.cells[1:])
    return (rising and values[0] >= 0) or ((rising or whole) and 2 * len(alike) < len(left))


def _symmetric(table: Iterable[list[str]]) -> bool:
    """Compares the cells by their hashes, which take far less memory than they do."""
    rows = [np.array([hash(cell) for cell in cells]) for cells in table]
    square = all(len(row) == len(rows) for row in rows)
    return square and np.array_equal(hashes := np.array(rows), hashes.T)


def is_series(names: list[str]) -> bool:
    """Such as x, y, z or V1, V2, V3: names of columns that are all of one kind."""
    numbered = len({re.sub(r"\d+", "0", name) for name in names}) == 1
    return numbered or all(
        a[:-1] == b[:-1] and a and b and ord(b[-1]) - ord(a[-1]) == 1 for a, b in pairwise(names)
    )


def _may_be_index(titles: list[str], rows: list[Row]) -> bool:
    """Whether a square table's first column could be an index with a name, as pandas writes it."""
    column = [row.cells[0] for row in rows]
    if len(titles) < len(rows):  # R gives its row names no title
        return len(titles) > 1 and is_series(titles) and _counts(column)
    if len(set(column)) < len(column) or is_series(titles):
        return False
    if _INDEX_NAME.fullmatch(titles[0]):
        return True
    if _symmetric(row.cells for row in rows):
        return False
    if len(titles) > 2 and is_series(titles[1:]):
        return True
    unlike = not any(cell.lstrip("-").isdecimal() for row in rows for cell in row.cells[1:])
    if not all(map(str.isdecimal, column)):
        return False
    return unlike or (len(rows) > 2 and _counts(column, (int(column[0]),)))


def _check_order(line: int, top: list[str], side: list[str], decimal: str) -> None:
    """Row i and column i must stand for the same thing, or the diagonal is wrong."""
    above, beside = _keys(top, decimal), _keys(side, decimal)
    if above == beside:
        return
    if set(above) & set(beside) and len(top) == len(side):
        i = next(i for i in range(len(top)) if above[i] != beside[i])
        fault = "come in another order" if set(above) == set(beside) else "are only partly the same"
        raise ValueError(
            f"line {line}: the labels of the rows and of the columns {fault}: row {i + 1} is "
            f"{side[i]!r}, but column {i + 1} is {top[i]!r}. Give both the same labels in one order"
        )
    ordered = sorted(top, key=lambda title: (len(title), title))
    stem = ordered[0][:-1]
    counted = _counts([title.removeprefix(stem) for title in ordered])
    lettered = not stem and all(map(str.isalpha, top)) and is_series(ordered)
    if len(top) > 2 and top != ordered and (counted or lettered):
        raise ValueError(
            f"line {line}: the columns {', '.join(top)[:60]} are out of order, and the rows do "
            "not say if they are too. Sort the columns, or remove this line"
        )
