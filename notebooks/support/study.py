"""Where a notebook puts its figures, tables, claims and errata."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from . import style
from .rules import Check


def verdict(literal: Check | None, corrected: Check | None) -> str:
    if literal is None:
        return "not-run"
    if literal.holds:
        return "reproduced"
    return "reinterpreted" if corrected and corrected.holds else "differs"


class Study:
    def __init__(self, notebook: str, output: str | Path) -> None:
        style.use()
        self.notebook, self.output = notebook, Path(output)
        for folder in ("figures", "data", "records"):
            (self.output / folder).mkdir(parents=True, exist_ok=True)
        self.claims: dict[str, dict[str, str]] = {}
        self.errata: dict[str, dict[str, str]] = {}
        self.figures: dict[str, str] = {}
        self.tables: dict[str, str] = {}

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """A claim ``fig1.x`` is linked to every figure and table named ``fig1`` or ``fig1_…``."""
        style.save(figure, self.output / "figures" / name)
        self.figures[name] = caption

    def table(self, frame: pd.DataFrame, name: str, caption: str) -> pd.DataFrame:
        frame.to_csv(self.output / "data" / f"{name}.csv", index=False, float_format="%.10g")
        self.tables[name] = caption
        return frame

    def claim(
        self,
        id: str,
        claim: str,
        paper: Any,
        literal: Check | None,
        *,
        corrected: Check | None = None,
        note: str = "",
    ) -> None:
        """``literal`` judges the paper's set-up, or is None if the input is missing.

        ``corrected`` judges the set-up after the correction that ``note`` states.
        """
        measured, rule = (literal.measured, literal.rule) if literal else ("", "needs the input")
        if literal and corrected and not literal.holds:
            measured = f"as printed: {measured}; corrected: {corrected.measured}"
            if corrected.rule != rule:
                rule = f"{rule}; corrected: {corrected.rule}"
        self.claims[id] = {
            "id": id,
            "notebook": self.notebook,
            "claim": claim,
            "paper": " ".join(map(str, paper)) if isinstance(paper, list) else str(paper),
            "measured": measured,
            "rule": rule,
            "verdict": verdict(literal, corrected),
            "note": note,
        }

    def erratum(self, where: str, fault: str, evidence: str) -> None:
        """``evidence`` is a claim's id or a sentence. A claim that is reproduced is no evidence."""
        if self.claims.get(evidence, {}).get("verdict") != "reproduced":
            row = {"notebook": self.notebook, "where": where, "fault": fault, "evidence": evidence}
            self.errata[where] = row

    def show(self, *prefixes: str) -> Any:
        """Paper beside measurement, for the claims whose ids start so."""
        rows = [row for id, row in self.claims.items() if id.startswith(prefixes or "")]
        frame = pd.DataFrame(rows).drop(columns="notebook")
        return frame.style.hide().set_properties(**{"text-align": "left"})

    def finish(self) -> None:
        record = {
            "claims": list(self.claims.values()),
            "errata": list(self.errata.values()),
            "figures": self.figures,
            "tables": self.tables,
        }
        path = self.output / "records" / f"{self.notebook}.json"
        path.write_text(json.dumps(record), encoding="utf-8")
        verdicts = pd.Series([row["verdict"] for row in self.claims.values()]).value_counts()
        print(", ".join(f"{count} {name}" for name, count in verdicts.items()))
