"""What moved between two runs of one notebook, and whether each move was to be expected.

The expectation follows from how the runs differ. With the same arithmetic and the same matrices,
nothing may move. With other arithmetic a number may move a little, unless it is declared that
rounding decides it. A verdict may move with neither.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from .ledger import TIMED_FILES, Row

_RELATIVE = Decimal("0.01")
_FLOOR = Decimal("1e-6")  # the study stops at residuals of 1e-7 or less, so this much is noise
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d{1,6})?)")
_ABSENT = "(absent)"
_HEADER = 1  # the line at which a change of a table's shape is reported


class Side(NamedTuple):
    """One run of the notebook."""

    folder: Path  # its tables are in data/ there
    claims: Sequence[Row]
    errata: Sequence[Row]
    run: Mapping[str, Any]  # its record, or its part of runs.json


class Move(NamedTuple):
    name: str  # a claim's id, or table/row/column, where a row is named by its first cell
    line: int | None  # of the table's file
    old: str
    new: str
    expected: str
    cause: str  # "rounding", "timing" or "matrices"; empty if nothing explains it


def numbers(old: Side, new: Side, cause: str, declared: Sequence[str]) -> list[Move]:
    """The measurements of claims, and the cells of tables, that are not the same.

    ``cause`` is "rounding" or "matrices" if the runs differ in that, and otherwise empty.
    ``declared`` has patterns for the names of the numbers that rounding decides.
    """
    before, after = ({row["id"]: row for row in side.claims} for side in (old, new))
    found: list[tuple[str, int | None, str, str]] = [
        (id, None, before[id]["measured"], row["measured"])
        for id, row in after.items()
        if id in before and row["kind"] != "timing"
    ]
    for table in dict.fromkeys([*old.run.get("tables", ()), *new.run.get("tables", ())]):
        if f"data/{table}.csv" not in TIMED_FILES:
            found += _cells(table, _rows(old, table), _rows(new, table))
    decided = [*declared, *(id for id, row in before.items() if row["kind"] == "rounding")]
    moves = []
    for name, line, was, now in (entry for entry in found if entry[2] != entry[3]):
        if cause == "matrices":
            expected, within = "any value, with other matrices", True
        elif cause and any(fnmatchcase(name, pattern) for pattern in decided):
            expected, within = "any value: rounding decides it", True
        elif cause and line != _HEADER:
            expected, within = "close", close(was, now)
        else:
            expected, within = "the same", False
        moves.append(Move(name, line, was, now, expected, cause if within else ""))
    return moves


def close(old: str, new: str) -> bool:
    """Whether two texts have the same words, and numbers within 1%, 1e-6 or one last digit."""
    before, after = _NUMBER.split(old), _NUMBER.split(new)
    if before[::2] != after[::2]:
        return False
    for a, b in zip(map(Decimal, before[1::2]), map(Decimal, after[1::2]), strict=True):
        last_digit = Decimal(10) ** min(int(x.as_tuple().exponent) for x in (a, b))
        if abs(a - b) > max(_RELATIVE * abs(a), _FLOOR, last_digit):
            return False
    return True


def findings(old: Side, new: Side, cause: str) -> list[Move]:
    """The verdicts, conclusions and errata that are not the same."""
    before, after = _findings(old), _findings(new)
    on_times = {row["id"] for row in [*old.claims, *new.claims] if row["kind"] == "timing"}
    for name, conclusion in new.run.get("conclusions", {}).items():
        if not on_times.isdisjoint(conclusion.get("claims", "").split()):
            on_times.add(f"conclusion {name}")
    moves = []
    for name in before | after:
        was, now = before.get(name, _ABSENT), after.get(name, _ABSENT)
        if was == now:
            continue
        if cause == "matrices" and {was, now} & {_ABSENT, "not-run", "inconclusive", "unjudged"}:
            moves.append(Move(name, None, was, now, "judged only with its matrix", cause))
        elif name in on_times and _ABSENT not in (was, now):
            moves.append(Move(name, None, was, now, "any: it rests on times", "timing"))
        else:
            moves.append(Move(name, None, was, now, "the same", ""))
    return moves


def _findings(side: Side) -> dict[str, str]:
    conclusions = side.run.get("conclusions", {})
    return {
        **{row["id"]: row["verdict"] for row in side.claims},
        **{f"conclusion {name}": entry["state"] for name, entry in conclusions.items()},
        **{f"erratum at {row['where']}": "reported" for row in side.errata},
    }


def _rows(side: Side, table: str) -> list[list[str]]:
    path = side.folder / "data" / f"{table}.csv"
    if table not in side.run.get("tables", ()) or not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def _cells(
    table: str, old: list[list[str]], new: list[list[str]]
) -> Iterator[tuple[str, int | None, str, str]]:
    """Each cell in both versions; or only the table's shape, if that is not the same."""
    shapes = [
        f"{len(rows) - 1} rows of {', '.join(rows[0])}" if rows else _ABSENT for rows in (old, new)
    ]
    if shapes[0] != shapes[1]:
        yield table, _HEADER, shapes[0], shapes[1]
        return
    for line, (before, after) in enumerate(zip(old[1:], new[1:], strict=True), start=2):
        for column, was, now in zip(old[0], before, after, strict=False):
            yield f"{table}/{before[0]}/{column}", line, was, now
