"""Dense text tables: CSV, TSV and columns parted by spaces, with or without title and labels.

A cell is dropped only as part of a title, a comment, or a whole row or column of labels, and what
remains must be square. So a damaged cell ends in an error, never in another matrix.
"""

import csv
import io
import math
import re
from typing import NamedTuple

import numpy as np

from .._result import Array
from ._limits import check_size
from ._numbers import decimal_mark, parse

_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)  # Excel's way to name the separator
_COMMENT = re.compile(r"^[ \t]*[#%](?![A-Z/0]+[!?]|N/A|[,;\t]).*", re.MULTILINE)  # not #DIV/0!


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, decimal: str | None) -> Array:
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    text = _COMMENT.sub("", text)
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    if not lines:
        raise ValueError("it is empty")
    separator = declared[1] if declared else _separator(lines, decimal)
    rows = _split(text, separator)
    decimal = decimal or decimal_mark(
        ((row.line, cell) for row in _without_title(rows, ".,")[1] for cell in row.cells), separator
    )
    header, rows = _without_title(rows, decimal)
    rows = _without_labels(header, rows, decimal)

    order = len(rows[0].cells)
    check_size(len(rows), order, len(rows) * order)
    values = [_values(row, order, rows[0].line, decimal) for row in rows]
    if len(rows) != order:
        raise ValueError(
            f"the matrix must be square, but lines {rows[0].line} to {rows[-1].line} hold "
            f"{len(rows)} rows of {order} numbers"
        )
    return np.array(values)


def read_column(text: str) -> Array:
    """One number a line."""
    rows = _split(_COMMENT.sub("", text), None)
    mark = decimal_mark(((row.line, cell) for row in rows for cell in row.cells), None)
    if wide := next((row for row in rows if len(row.cells) > 1), None):
        raise ValueError(f"line {wide.line}: a vector needs one number a line")
    return np.array([_values(row, 1, row.line, mark)[0] for row in rows])


def _separator(lines: list[str], decimal: str | None) -> str | None:
    """Judged by the line with most digits among the last, where no title misleads. None: spaces."""
    line = max(lines[-3:], key=lambda line: sum(map(str.isdigit, line)))
    line = re.sub(r'"[^"]*"', "0", line).strip(" ")
    for separator in ";\t|":
        if separator in line.strip("\t"):
            return separator
    decimal_commas = re.search(r"[\d] +[+-]?\d", line) and not re.search(r", | ,|,[^ ]*,", line)
    return "," if "," in line and not decimal_commas and decimal != "," else None


def _split(text: str, separator: str | None) -> list[Row]:
    if separator is None:
        text = re.sub(r"^ +| +$", "", text.replace("\t", " "), flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator or " ", skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells]


def _is_label(cell: str, marks: str) -> bool:
    return bool(cell) and all(parse(cell, mark) is None for mark in marks)


def _without_title(rows: list[Row], marks: str) -> tuple[Row | None, list[Row]]:
    """The last leading line of words, and the rows after it, less the empty columns."""
    width = len(rows[-1].cells) if rows else 0

    def is_words(row: Row) -> bool:
        labels = [_is_label(cell, marks) for cell in row.cells if cell]
        # A title parted at its spaces may contain numbers, but a labelled row is all numbers.
        ragged = len(row.cells) != width or sum(labels) * 2 > width + 1
        return all(labels) or (labels[0] and ragged)

    start = next((i for i, row in enumerate(rows) if not is_words(row)), None)
    if start is None:
        raise ValueError("it holds no rows of numbers, and is in none of the other known formats")
    used = sorted({i for row in rows[start:] for i, cell in enumerate(row.cells) if cell})
    rows = [Row(line, [cells[i] for i in used if i < len(cells)]) for line, cells in rows]
    return rows[start - 1] if start else None, rows[start:]


def _without_labels(header: Row | None, rows: list[Row], decimal: str) -> list[Row]:
    """Drop a first row and column of labels. Numbers are labels only where the layout shows it."""

    def words(cells: list[str]) -> bool:
        return all(_is_label(cell, decimal) for cell in cells)

    def counts(cells: list[str], bases: tuple[int, ...] = (0, 1)) -> bool:
        return any(cells == [str(i + base) for i in range(len(cells))] for base in bases)

    head, body = rows[0].cells, rows[1:]
    left, n = [row.cells[0] for row in body], len(body)
    worded = words(head[:1]) and head[0][0].isalpha()  # so not a mistyped number, nor #N/A
    if n and len(body[0].cells) == n + 1:
        # Numbers above and labels beside, with a corner that is empty, a word, or left out.
        top = head[1:] if len(head) == n + 1 and (worded or not head[0]) else head
        # Rising whole numbers tell shared labels from a symmetric matrix with a damaged corner.
        ids = [int(cell) for cell in left if cell.isdecimal()]
        shared = sorted(left) == sorted(top) and len(ids) == n and ids == sorted(set(ids))
        numbered = counts(top) and (counts(left) or words(left))
        if len(top) == n and (shared or numbered or (not head[0] and words(left))):
            return _without_first_column(rows[0], body)
    if n and len(head) == len(body[0].cells) == n and (worded or counts(head, (0,))):
        return body  # a title that ends in a number, or pandas with index=False
    cornered = header and len(header.cells) == len(head) and not header.cells[0]
    column = [head[0], *left]
    if cornered or words(column) or (n and len(head) == n + 2 and counts(column)):
        return _without_first_column(header, rows)
    return rows


def _without_first_column(header: Row | None, rows: list[Row]) -> list[Row]:
    side = [row.cells[0] for row in rows]
    if header and (top := header.cells[-len(side) :]) != side and sorted(top) == sorted(side):
        raise ValueError(
            f"line {header.line}: the columns have the rows' labels in another order; "
            "sort both alike, or remove the labels"
        )
    return [Row(line, cells[1:]) for line, cells in rows]


def _values(row: Row, order: int, first_line: int, decimal: str) -> list[float | complex]:
    values = []
    for column, cell in enumerate(row.cells, 1):
        value = parse(cell, decimal)
        if value is None or not math.isfinite(abs(value)):
            fault = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
            raise ValueError(f"line {row.line}, matrix column {column}: {fault}")
        values.append(value)
    if len(values) != order:
        raise ValueError(
            f"line {row.line} has {len(values)} numbers, but line {first_line} has {order}"
        )
    return values
