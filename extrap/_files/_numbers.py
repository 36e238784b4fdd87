"""Numbers as spreadsheets and numerical programs spell them, and what cannot be a number."""

import re
from collections.abc import Iterable

from .._result import Scalar

_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:([,' ’])\d{3})(?:\1\d{3})*(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:([.' ’])\d{3})(?:\1\d{3})*(?:,\d*)?"),
}
_RESPELLINGS = (
    (re.compile(r"^\(([^()]*[ijI])\)$"), r"\1"),  # Python's (1+2j)
    (re.compile(r"(?<=[\d.])(?:[EdDf]|\*\^)(?=[+-]?\d)"), "e"),  # Fortran, Julia, Mathematica
    (re.compile(r"(?:(?<!\s)\s++)?([+-])\s*"), r"\1"),  # tries each run of spaces once
    (re.compile(r"\+-"), "-"),  # older NumPy's 1+-2j
    (re.compile(r"\((-?\d++)\*I\)(/\d+)$"), r"\1\2*I"),  # Mathematica's (2*I)/3
    (re.compile(r"(?<![^+-])I(/\d+)$"), r"1\1*I"),  # and I/3
)
_SIZE = r"(?:\d++//?0*+[1-9]\d*+|(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_SIZE}(?=[+-]|$))?(?:(?P<sign>[+-]?)(?:(?P<imag>{_SIZE})[ *]?)?(im|[ijI]))?"
)

_LETTER_FIRST = re.compile(r"[\W_]*+[^\W\d_¼-¾⅐-⅞]")
_STANDS_FOR_A_NUMBER = re.compile(
    r"(?i)#?n/?a|null|none|missing|#[A-Z/0]+[!?]|[+-]?(pi|π)([*/].*)?|[+-]?(sqrt|exp)[(\[].*"
)
_NAME_IN_DIGITS = re.compile(
    r"\d+(?: ?(?:-|to|_) ?\d+)+|\d+\+|[<>≤≥].*|\(.*\]|\[.*\)"  # classes: 0-4, 10+, >2, (0, 5]
    r"|\d+([-/.])\d+\1\d+( .*)?|\d+(Q\d|st|nd|rd|th|[ _-]?[^\W\d_]{3}.*)"  # dates, 2nd, 5 years
    r"|#\d+|\[,\d+\]|\[\d+,\]"  # R prints [,1] and [1,]
)


def parse(cell: str, decimal: str) -> Scalar | None:
    """The cell's value with this decimal mark, or None."""
    if "_" in cell:  # Python would read the label 1_2 as twelve
        return None
    if grouped := _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except ValueError:
        for spelling, plain in _RESPELLINGS:
            cell = spelling.sub(plain, cell)
    if cell in ("", "i", "j", "im") or not (parts := _NUMBER.fullmatch(cell)):
        return None
    real = _quotient(parts["real"] or "0")
    if parts["sign"] is None:
        return real
    return complex(real, _quotient(parts["sign"] + (parts["imag"] or "1")))


def _quotient(text: str) -> float:
    above, _, below = text.replace("//", "/").partition("/")
    return float(above) / float(below or 1)


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_word(cell: str) -> bool:
    """Whether it cannot be meant as an entry. 5%, 3O and #N/A do not parse, but are no words."""
    named = _LETTER_FIRST.match(cell) or _NAME_IN_DIGITS.fullmatch(cell)
    return bool(named) and not _STANDS_FOR_A_NUMBER.fullmatch(cell) and not is_number(cell)


def decimal_mark(cells: Iterable[tuple[int, str]], separator: str | None) -> str:
    """The mark that the cells prove. ``cells`` pairs each with its line, for the message."""
    doubtful = None
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            continue
        point, comma = parse(cell, "."), parse(cell, ",")
        if (point is None) != (comma is None):
            return "," if point is None else "."
        # 1.234 counts as plain except between semicolons, where it may well be a thousand.
        if point is not None and ("," in cell or separator == ";"):
            doubtful = doubtful or (line, cell, point, comma)
    if doubtful:
        line, cell, point, comma = doubtful
        raise ValueError(
            f"line {line}: {cell!r} is ambiguous: it could be {point:g} or {comma:g}. "
            "Give the decimal mark with decimal= (--decimal)"
        )
    return "."
