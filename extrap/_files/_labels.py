"""Tells a table's title and labels from its data, and says so where it cannot."""

import re
from itertools import pairwise
from typing import NamedTuple

from .._result import Scalar
from ._choice import Absent
from ._numbers import parse

_INDEX_NAME = re.compile(
    r"(.*[_ ])?(id|idx|index|key|label|name|node|row)|unnamed: 0", re.IGNORECASE
)
_WORD = re.compile(r"[^\W\d_]|[#%]( +[^\W\d_]|[a-z])")  # so not a mistyped number, nor #N/A


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_series(names: list[str]) -> bool:
    """Such as x, y, z or V1, V2, V3: names of columns that are all of one kind."""
    numbered = len({re.sub(r"\d+", "0", name) for name in names}) == 1
    return numbered or all(
        a[:-1] == b[:-1] and a and b and ord(b[-1]) - ord(a[-1]) == 1 for a, b in pairwise(names)
    )


def is_label(cell: str, marks: str) -> bool:
    return bool(cell) and all(parse(cell, mark) is None for mark in marks)


def without_title(rows: list[Row], marks: str) -> tuple[Row | None, list[Row]]:
    """The last leading line of words, and the rows after it, less the empty columns."""
    width = len(rows[-1].cells) if rows else 0

    def is_words(row: Row) -> bool:
        labels = [is_label(cell, marks) for cell in row.cells if cell]
        # A title parted at its spaces may contain numbers, but a labelled row is all numbers.
        ragged = len(row.cells) != width or sum(labels) * 2 > width + 1
        return all(labels) or (labels[0] and ragged)

    start = next((i for i, row in enumerate(rows) if not is_words(row)), None)
    if start is None:
        raise Absent("it holds no rows of numbers, and is in none of the other known formats")
    used = sorted({i for row in rows[start:] for i, cell in enumerate(row.cells) if cell})
    rows = [Row(line, [cells[i] for i in used if i < len(cells)]) for line, cells in rows]
    return rows[start - 1] if start else None, rows[start:]


def without_labels(header: Row | None, rows: list[Row], decimal: str) -> list[Row]:
    """Drop a first row and column of labels. Numbers are labels only where the layout shows it."""

    def words(cells: list[str]) -> bool:
        return all(is_label(cell, decimal) for cell in cells)

    def any_word(cells: list[str]) -> bool:
        return any(is_label(cell, decimal) for cell in cells)

    head, body = rows[0].cells, rows[1:]
    left, n = [row.cells[0] for row in body], len(body)
    titles = header.cells if header and len(header.cells) == len(head) else []
    worded = words(head[:1]) and bool(_WORD.match(head[0]))
    if n and not head[0] and len(head) == len(body[0].cells):
        # An empty corner marks labels, unless the table could be a square one with a gap.
        oblong = len(head) != n + 1 and all(left) and not (titles or any_word(head))
        if oblong or (any_word(head + left) and len(head) != n):
            return _without_first_column(rows[0], body, decimal)
    if n and len(body[0].cells) == n + 1:
        # Numbers above and labels beside, with a corner that is empty, a word, or left out.
        top = head[1:] if len(head) == n + 1 and (worded or not head[0]) else head
        if len(top) == n:
            both = all(_counts(cells) or any_word(cells) for cells in (top, left))
            if both or _shared(top, body, decimal):
                return _without_first_column(rows[0], body, decimal)
            if worded and _INDEX_NAME.fullmatch(head[0]):
                return _without_first_column(rows[0], body, decimal)
            if len(head) > n and not titles and not any_word(left):
                fault = (
                    f"the first cell is {head[0][:40]!r}" if worded else "the first cell is empty"
                )
                raise ValueError(
                    f"line {rows[0].line}: {fault}, so the first row and column may be labels, or "
                    "data with a gap. If they are labels, write id in that cell"
                )
    if n and len(head) == len(body[0].cells) == n and (any_word(head) or _counts(head, (0,))):
        if any_word(head):
            _check_index(rows[0], body)
        return body  # a title with numbers in it, or pandas with index=False
    named = bool(titles and _INDEX_NAME.fullmatch(titles[0]))
    column, spare = [head[0], *left], len(head) == n + 2
    index_names = [cell for cell in column if _INDEX_NAME.fullmatch(cell)]
    heading = n and spare and not header and index_names == head[:1] and _counts(head[1:])
    labelled = words(column) and not heading
    if titles[:1] == [""] or labelled or (spare and (named or (n and _counts(column)))):
        return _without_first_column(header, rows, decimal)
    if spare and n and header and _same_labels(header.cells[-n - 1 :], column, decimal):
        return _without_first_column(header, rows, decimal)
    if spare and head[0] and any_word(column):
        if not header and (not any_word(left) or _counts(head[1:]) or left == head[1:-1]):
            raise ValueError(
                f"line {rows[0].line} may be a labelled row, or the titles of a table that lacks a "
                "row. If it is a row, put a line of titles above it"
            )
        return _without_first_column(header, rows, decimal)
    if header:
        _check_index(header, rows)
        _check_series(header, len(head))
    return rows


def _check_index(header: Row, rows: list[Row]) -> None:
    order = len(rows)
    if len(header.cells) == len(rows[0].cells) == order > 1 and _may_be_index(header.cells, rows):
        raise ValueError(
            f"line {header.line}: the first column, {header.cells[0]!r}, may be labels or data. "
            f"Without it the table is {order} x {order - 1}, which is not square. If it is data, "
            "remove this line"
        )


def _check_series(header: Row, width: int) -> None:
    """Columns c, b, a over rows that do not bear these labels leave the diagonal in doubt."""
    titles = header.cells[-width:]
    if not len(titles) == width > 2:
        return
    ordered = sorted(titles, key=lambda title: (len(title), title))
    stem = ordered[0][:-1]
    counted = _counts([title.removeprefix(stem) for title in ordered])
    lettered = not stem and all(map(str.isalpha, titles)) and is_series(ordered)
    if titles != ordered and (counted or lettered):
        raise ValueError(
            f"line {header.line}: the columns {', '.join(titles)[:60]} are out of order, and the "
            "rows do not say if they are too. Sort the columns, or remove this line"
        )


def _counts(cells: list[str], bases: tuple[int, ...] = (0, 1)) -> bool:
    return any(cells == [str(i + base) for i in range(len(cells))] for base in bases)


def _labels(cells: list[str], decimal: str) -> list[str | Scalar]:
    """Numbers are compared by value, so that 7 is 7.0."""
    return [cell if (value := parse(cell, decimal)) is None else value for cell in cells]


def _same_labels(top: list[str], side: list[str], decimal: str) -> bool:
    above, beside = (set(_labels(cells, decimal)) for cells in (top, side))
    return above == beside and len(above) == len(top) and "" not in above


def _shared(top: list[str], body: list[Row], decimal: str) -> bool:
    """Whether the same cells on both sides are labels, not a symmetric matrix's first line."""
    left, inner = [row.cells[0] for row in body], [row.cells[1:] for row in body]
    if not _same_labels(top, left, decimal):
        return False
    if not _symmetric(inner) or any(is_label(cell, decimal) for cell in left):
        return True
    values = [complex(parse(cell, decimal) or 0).real for cell in left]
    rising, whole = values == sorted(values), all(cell.isdecimal() for cell in left)
    alike = set(left).intersection(cell for cells in inner for cell in cells)
    return (rising and values[0] >= 0) or ((rising or whole) and 2 * len(alike) < len(left))


def _symmetric(cells: list[list[str]]) -> bool:
    return cells == [list(column) for column in zip(*cells, strict=False)]


def _may_be_index(titles: list[str], rows: list[Row]) -> bool:
    """Whether a square table's first column could be an index with a name, as pandas writes it."""
    column = [row.cells[0] for row in rows]
    if len(set(column)) < len(column) or is_series(titles):
        return False
    if _INDEX_NAME.fullmatch(titles[0]):
        return True
    if _symmetric([row.cells for row in rows]):
        return False
    if len(titles) > 2 and is_series(titles[1:]):
        return True
    unlike = not any(cell.lstrip("-").isdecimal() for row in rows for cell in row.cells[1:])
    if not all(map(str.isdecimal, column)):
        return False
    return unlike or (len(rows) > 2 and _counts(column, (int(column[0]),)))


def _without_first_column(header: Row | None, rows: list[Row], decimal: str) -> list[Row]:
    side = _labels([row.cells[0] for row in rows], decimal)
    if header and (top := _labels(header.cells[-len(side) :], decimal)) != side:
        if set(top) == set(side):
            raise ValueError(
                f"line {header.line}: the columns have the rows' labels in another order; "
                "sort both alike, or remove the labels"
            )
        _check_series(header, len(side))
    return [Row(line, cells[1:]) for line, cells in rows]
