"""Dense text tables: CSV, TSV and columns parted by spaces, with or without title and labels.

A cell is dropped only as part of a title, a comment, or a whole row or column of labels, and what
remains must be square. So a damaged cell ends in an error, not in another matrix.
"""

import csv
import io
import math
import re

import numpy as np

from .._result import Array
from ._choice import Request
from ._labels import Row, without_labels, without_title
from ._limits import check_size
from ._lists import Source, refuse_list
from ._numbers import decimal_mark, parse

_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)  # Excel's way to name the separator
_COMMENT = re.compile(r"^[ \t]*[#%](?![A-Z/0]+[!?]|N/A|[,;\t]).*", re.MULTILINE)  # not #DIV/0!
_SAMPLE = 2**16  # characters


def read_table(text: str, encoding: str, request: Request) -> Array:
    decimal, declared = request.decimal, _DECLARED.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    comments, text = _COMMENT.findall(text[:_SAMPLE]), _COMMENT.sub("", text)
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    if not lines:
        raise ValueError("it is empty")
    separator = declared[1] if declared else _separator(lines, decimal)
    source = Source(request.path, encoding, separator, comments, len(lines))
    sample = _split(text[: text.find("\n", _SAMPLE) % (len(text) + 1)], separator)
    refuse_list(sample, source)  # before the long work on a long list
    rows = _split(text, separator)
    decimal = decimal or decimal_mark(
        ((row.line, cell) for row in without_title(rows, ".,")[1] for cell in row.cells), separator
    )
    rows = without_labels(*without_title(rows, decimal), decimal)

    order = len(rows[0].cells)
    check_size(len(rows), order, len(rows) * order)
    values = [_values(row, order, rows[0].line, decimal) for row in rows]
    if len(rows) != order:
        refuse_list(sample, source, oblong=True)
        raise ValueError(
            f"the matrix must be square, but lines {rows[0].line} to {rows[-1].line} hold "
            f"{len(rows)} rows of {order} numbers"
        )
    return np.array(values)


def read_columns(text: str, count: int) -> Array:
    """One number a line, or ``count`` on each."""
    rows = _split(_COMMENT.sub("", text), None)
    mark = decimal_mark(((row.line, cell) for row in rows for cell in row.cells), None)
    width = count if rows and len(rows[0].cells) == count else 1
    if width == 1 and (wide := next((row for row in rows if len(row.cells) > 1), None)):
        raise ValueError(f"line {wide.line}: a vector needs one number a line")
    return np.array([_values(row, width, rows[0].line, mark) for row in rows])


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
