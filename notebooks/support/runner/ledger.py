"""The record in data/: claims.csv, errata.csv and runs.json, which notebooks update one by one."""

import csv
import io
import json
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, str]

VERDICTS = ("reproduced", "reinterpreted", "differs", "not-run")
_COLUMNS = {
    "claims": (
        *("id", "notebook", "claim", "paper", "measured", "rule", "verdict", "note"),
        *("kind", "searched", "section"),  # older files lack these
    ),
    "errata": ("notebook", "where", "fault", "evidence", "rank"),
}
_PARTS = ("figures", "tables", "layouts", "conclusions")
_KEPT = "The measurement is kept from an earlier run, where the verdict was"


@dataclass
class Ledger:
    claims: list[Row]
    errata: list[Row]
    runs: dict[str, Any]

    @classmethod
    def read(cls, root: Path) -> "Ledger":
        def text(name: str) -> str:
            path = root / "data" / name
            return path.read_text(encoding="utf-8") if path.exists() else ""

        runs = json.loads(text("runs.json") or "{}")
        claims, errata = (
            [dict.fromkeys(columns, "") | row for row in _rows(text(f"{name}.csv"))]
            for name, columns in _COLUMNS.items()
        )
        return cls(claims, errata, runs)

    def update(self, notebook: str, record: dict[str, Any], run: dict[str, Any]) -> None:
        """Replace one notebook's part. A claim whose input is missing keeps its old measurement."""
        old = {row["id"]: row for row in self.claims}
        claims = [_keeping(row, old.get(row["id"])) for row in record["claims"]]
        self.claims = _replaced(self.claims, notebook, claims)
        self.errata = _replaced(self.errata, notebook, record["errata"])
        self.runs[notebook] = run | {key: record[key] for key in _PARTS if key in record}
        self.runs = dict(sorted(self.runs.items()))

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


def committed_verdicts(root: Path) -> dict[str, str]:
    """Those of git's HEAD; outside a git checkout, those on disk."""
    try:
        command = ["git", "show", "HEAD:./data/claims.csv"]
        shown = subprocess.run(command, cwd=root, capture_output=True, check=True, encoding="utf-8")
        rows = _rows(shown.stdout)
    except (OSError, subprocess.CalledProcessError):
        rows = Ledger.read(root).claims
    return {row["id"]: row["verdict"] for row in rows}


def _rows(text: str) -> list[Row]:
    return list(csv.DictReader(io.StringIO(text)))


def _replaced(rows: list[Row], notebook: str, new: list[Row]) -> list[Row]:
    others = [row for row in rows if row["notebook"] != notebook]
    return sorted(others + new, key=lambda row: row["notebook"])


def _keeping(row: Row, old: Row | None) -> Row:
    if row["verdict"] != "not-run" or row["measured"] or not old or not old["measured"]:
        return row
    note = old["note"] if _KEPT in old["note"] else f"{row['note']} {_KEPT} {old['verdict']}."
    return row | {"note": note.strip()} | {k: old[k] for k in ("measured", "rule") if k in old}
