"""Dense text tables: CSV, TSV and columns parted by spaces, with or without title and labels.

A cell is dropped only as part of a title, a comment, or a whole row or column of labels, and what
remains must be square. So a damaged cell ends in an error, not in another matrix.
"""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from .._result import Array
from ._choice import Absent
from ._labels import Row, refuse_totals, without_labels, without_title
from ._limits import check_size
from ._lists import refuse_list
from ._numbers import decimal_mark, is_number, parse

_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)  # Excel's way to name the separator
_COMMENT = re.compile(r"^[ \t]*[#%](?![A-Z/0]+[!?]|N/A|[,;\t]).*", re.MULTILINE)  # not #DIV/0!
_LINE = re.compile(r".*\n|.+")
_IMAGINARY_PART = re.compile(r" (?<=[\d.] )([+-]) (?=[^ ]*?(?:im|[ijI])\b)")  # of 1 + 2im
_SAMPLE = 2**16  # characters


def read_table(text: str, decimal: str | None) -> Array:
    """Lines that begin with # or % are comments, unless the table is whole with them as rows."""
    declared = None
    if line := _DECLARED.match(text):
        declared, text = line[1], "\n" + text[line.end() :]
    rows, certain = _marked_rows(text, declared, decimal)
    if rows and not certain:
        with suppress(ValueError):
            return _read(text, rows, declared, decimal)
    return _read(text, rows if certain else set(), declared, decimal)


def _marked_rows(text: str, declared: str | None, decimal: str | None) -> tuple[set[str], bool]:
    """The lines that look like comments but have the shape of a labelled row, as ``% urban,3,4``
    has; and whether the columns bear such a label too, which leaves no doubt.
    """
    marked = _COMMENT.findall(text)
    if not marked:
        return set(), False
    plain = _filled(_COMMENT.sub("", text))
    ending = plain[-3:] if len(plain) > 1 else plain + marked[-3:]
    separator = declared or _separator(ending, decimal)

    def cells(line: str) -> list[str]:
        with suppress(ValueError, IndexError):  # a comment may hold anything
            return _split(line, separator)[0].cells
        return []

    width = max(len(cells(line)) for line in ending)
    full = {line: row for line in marked if len(row := cells(line)) == width > 1}
    titles = {title for line in [*plain[:1], *islice(full, 1)] for title in cells(line)[1:]}
    return set(full), any(row[0] in titles for row in full.values())


def _filled(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip(" \t,;")]


def _read(text: str, kept: set[str], declared: str | None, decimal: str | None) -> Array:
    comments = [line for line in _COMMENT.findall(text[:_SAMPLE]) if line not in kept]
    text = _COMMENT.sub(lambda line: line[0] if line[0] in kept else "", text)
    lines = _filled(text)
    if not lines:
        raise ValueError("it is empty")
    separator = declared or _separator(lines, decimal)
    count = len(lines)
    del lines  # a copy of the whole text
    sample = _split(text[: text.find("\n", _SAMPLE) % (len(text) + 1)], separator)
    refuse_list(sample, comments, count)  # before the long work on a long list
    header, rows = without_title(_split(text, separator))
    decimal = decimal or decimal_mark(_labels_last(rows), separator)
    top, side, rows = without_labels(header, rows, decimal)

    order = len(rows[0].cells)
    check_size(len(rows), order, len(rows) * order)
    values = [_values(row, order, rows[0].line, decimal) for row in rows]
    if len(rows) != order:
        refuse_list(sample, comments, count, oblong=True)
        raise (Absent if 1 in (order, len(rows)) else ValueError)(
            f"the matrix must be square, but lines {rows[0].line} to {rows[-1].line} hold "
            f"{len(rows)} rows of {order} numbers"
        )
    matrix = np.array(values)
    refuse_totals(matrix, top, side, rows)
    return matrix


def _labels_last(rows: list[Row]) -> Iterator[tuple[int, str]]:
    """Each cell with its line. A label such as 0.5 need not have the entries' decimal mark."""
    yield from ((row.line, cell) for row in rows[1:] for cell in row.cells[1:])
    yield from ((rows[0].line, cell) for cell in rows[0].cells)
    yield from ((row.line, row.cells[0]) for row in rows[1:] if row.cells)


def read_columns(text: str, count: int) -> Array:
    """One number a line, or ``count`` on each."""
    rows = _split(_COMMENT.sub("", text), None)
    mark = decimal_mark(((row.line, cell) for row in rows for cell in row.cells), None)
    width = count if rows and len(rows[0].cells) == count else 1

    def is_wide(cells: list[str]) -> bool:
        return len(cells) > 1 or (bool(re.search("[,;]", cells[0])) and not is_number(cells[0]))

    if width == 1 and (wide := next((row for row in rows if is_wide(row.cells)), None)):
        raise Absent(f"line {wide.line}: a vector needs one number a line")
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
    lines = (line[0] for line in _LINE.finditer(text))
    if separator is None:
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
        lines = (_IMAGINARY_PART.sub(r"\1", line) for line in lines)
    reader = csv.reader(lines, delimiter=separator or " ", skipinitialspace=True)
    rows = []
    try:
        for given in reader:
            cells = [cell.strip() for cell in given]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    return rows


def _values(row: Row, order: int, first_line: int, decimal: str) -> Array:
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
    return np.array(values)
