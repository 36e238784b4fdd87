"""The record in data/: claims.csv, errata.csv and runs.json, which notebooks update one by one."""

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..problems.collection import RECORDS
from ..rules import VERDICTS

Row = dict[str, str]

_COLUMNS = {
    "claims": (
        *("id", "notebook", "claim", "paper", "measured", "rule", "verdict", "note"),
        *("kind", "searched", "section", "place"),  # older files lack these
        "basis",  # only release 0.1.0 filled it
    ),
    "errata": ("notebook", "where", "fault", "evidence", "rank", "printed", "should_read"),
}
_PARTS = ("figures", "tables", "layouts", "conclusions", "alts", "captions", "matrices", "times")
REPORT_FILES = ("docs/replication.md", "docs/claims.md")
# The results that belong to no single notebook.
SHARED_FILES = (
    "data/claims.csv",
    "data/errata.csv",
    "data/runs.json",
    "docs/times.md",
    *REPORT_FILES,
)
# Only these hold measured times or the record of the run, and so change with every run.
TIMED_FILES = (
    *("data/runs.json", "docs/times.md", "data/table4.csv", "data/table4.tex"),
    *("figures/table4_times.png", "figures/table4_times.pdf", "docs/notebooks/05_krylov.ipynb"),
)


class LedgerError(Exception):
    pass


@dataclass
class Ledger:
    claims: list[Row]
    errata: list[Row]
    runs: dict[str, Any]

    @classmethod
    def read(cls, root: Path) -> "Ledger":
        def text(name: str) -> str:
            path = root / "data" / name
            return path.read_text(encoding="utf-8-sig") if path.exists() else ""

        try:
            runs = json.loads(text("runs.json") or "{}")
            claims, errata = (_rows(text(f"{name}.csv"), _COLUMNS[name]) for name in _COLUMNS)
        except (ValueError, csv.Error) as error:
            raise LedgerError(
                f"The record in {root / 'data'} is damaged: {error}. Restore or remove its "
                "runs.json, claims.csv and errata.csv."
            ) from None
        return cls(claims, errata, runs)

    def update(self, notebook: str, record: dict[str, Any], run: dict[str, Any]) -> None:
        """Replace one notebook's part."""
        self.claims = _replaced(self.claims, notebook, record["claims"])
        self.errata = _replaced(self.errata, notebook, record["errata"])
        self.runs[notebook] = run | {key: record[key] for key in _PARTS if key in record}
        self.runs = dict(sorted(self.runs.items()))

    def lacking(self, notebook: str, record: dict[str, Any]) -> list[str]:
        """The matrices of the collection that the recorded run had, and this record has not."""
        run = self.runs.get(notebook, {})
        # A record from before "matrices" was kept has a table that is named after each.
        named = {name.partition("_")[2]: "" for name in run.get("tables", ())}
        had = run.get("matrices", {name: "" for name in named if name in RECORDS})
        return [name for name in had if not had[name] and record["matrices"].get(name) != ""]

    def files(self, notebook: str | None = None) -> set[str]:
        """The figures, tables and executed notebooks of the recorded runs, or of one of them."""
        kinds = [("figures", "figures/{}.png"), ("figures", "figures/{}.pdf")]
        kinds += [("tables", "data/{}.csv"), ("layouts", "data/{}.tex")]
        found = set[str]()
        for name, run in self.runs.items():
            if notebook in (None, name):
                found.add(f"docs/notebooks/{name}.ipynb")
                found.update(path.format(key) for part, path in kinds for key in run.get(part, ()))
        return found

    def write(self, root: Path) -> None:
        for name, columns in _COLUMNS.items():
            with (root / "data" / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, columns, lineterminator="\n")
                writer.writeheader()
                writer.writerows(getattr(self, name))
        text = json.dumps(self.runs, indent=1, ensure_ascii=False)
        (root / "data" / "runs.json").write_text(text + "\n", encoding="utf-8")

    def gathered(self, part: str) -> dict[str, Any]:
        """The figures, tables, layouts or conclusions of all notebooks, by name."""
        return {k: v for run in self.runs.values() for k, v in run.get(part, {}).items()}

    def scoreboard(self) -> list[list[str]]:
        """A header, a row a notebook, their totals, and how many of those are about times."""
        timing = [row for row in self.claims if row.get("kind") == "timing"]
        groups: dict[str, list[Row]] = {}
        for row in self.claims:
            groups.setdefault(row["notebook"], []).append(row)
        groups |= {"all": self.claims} | ({"of which timing": timing} if timing else {})
        rows = [["notebook", *VERDICTS]]
        for name, group in groups.items():
            counts = Counter(row["verdict"] for row in group)
            rows.append([name, *(str(counts[verdict]) for verdict in VERDICTS)])
        return rows


def blank_record() -> dict[str, Any]:
    """That of a notebook which has no `Study`."""
    return {"claims": [], "errata": [], "parameters": {}} | {part: {} for part in _PARTS}


def variations(path: Path) -> list[Row]:
    """The rows of a robustness.csv."""
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) if path.exists() else []


def _rows(text: str, columns: Sequence[str]) -> list[Row]:
    """With the columns that an older file lacks left empty."""
    rows = list(csv.DictReader(io.StringIO(text)))
    if any(row.keys() - set(columns) or None in row.values() for row in rows):
        raise ValueError("a row has other columns than the project writes")
    return [dict.fromkeys(columns, "") | row for row in rows]


def _replaced(rows: list[Row], notebook: str, new: list[Row]) -> list[Row]:
    others = [row for row in rows if row["notebook"] != notebook]
    return sorted(others + new, key=lambda row: row["notebook"])
