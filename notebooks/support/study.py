"""Where a notebook puts its figures, tables, claims, errata and conclusions.

Whatever states a result is tied to a check here, so that no rerun leaves a false sentence standing.
"""

import io
import json
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from . import style, tables
from .rules import KINDS, Check


def verdict(literal: Check | None, corrected: Check | None) -> str:
    if literal is None:
        return "not-run"
    if literal.holds:
        return "reproduced"
    return "reinterpreted" if corrected and corrected.holds else "differs"


def _say(text: str) -> None:
    display({"text/markdown": text, "text/plain": text}, raw=True)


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
        self.layouts: dict[str, list[list[str]]] = {}
        self.conclusions: dict[str, dict[str, str]] = {}
        self.depends: dict[str, list[str]] = {}
        self._explained: set[str] = set()  # claims that failed in just the way their text says

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Save it as PNG and PDF, and show it with its caption."""
        stem = self.output / "figures" / name
        style.save(figure, stem)
        plt.close(figure)
        self.figures[name] = caption
        small = io.BytesIO()  # a palette keeps the executed notebooks light
        with Image.open(f"{stem}.png") as picture:
            picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(small, "png")
        shown = {"image/png": small.getvalue(), "text/plain": name}
        display(shown, metadata={"image/png": {"width": 770}}, raw=True)
        _say(f"*{caption}*")

    def table(self, frame: pd.DataFrame, name: str, caption: str) -> pd.DataFrame:
        frame.to_csv(self.output / "data" / f"{name}.csv", index=False, float_format="%.10g")
        self.tables[name] = caption
        return frame

    def paper_table(self, name: str, rows: Sequence[Sequence[Any]]) -> None:
        """One of the paper's tables in its own layout: shown, put in the report, and as LaTeX."""
        self.layouts[name] = text = [[str(cell) for cell in row] for row in rows]
        (self.output / "data" / f"{name}.tex").write_text(tables.latex(text), encoding="utf-8")
        _say("Each cell reads ours (paper).\n\n" + tables.markdown(text))

    def claim(
        self,
        id: str,
        claim: str,
        paper: Any,
        literal: Check | None,
        *,
        corrected: Check | None = None,
        note: str = "",
        why: str = "",
        missing: str = "",
        kind: str = "",
        depends: Sequence[str] = (),
    ) -> None:
        """``literal`` judges the paper's set-up, and ``corrected`` the one that ``why`` states.

        ``note`` is always shown, so it holds only the set-up and computed values. ``why`` explains
        a failure, and is dropped unless ``literal`` fails and any correction works. ``missing``
        says which input is absent; with it, or with None for ``literal``, nothing is judged.
        ``depends`` names the parameters, left open by the paper, that can change the verdict.
        """
        kind = kind or (check.kind if (check := corrected or literal) else "qualitative")
        if kind not in KINDS:
            raise ValueError(f"{id}: kind must be one of {', '.join(KINDS)}, not {kind!r}")
        literal = None if missing else literal
        outcome = verdict(literal, corrected)
        measured, rule = (literal.measured, literal.rule) if literal else ("", "needs the input")
        if literal and corrected and not literal.holds:
            measured = f"as printed: {measured}; corrected: {corrected.measured}"
            if corrected.rule != rule:
                rule = f"{rule}; corrected: {corrected.rule}"
        self._explained.discard(id)
        if outcome == ("reinterpreted" if corrected else "differs"):
            self._explained.add(id)
            note = f"{why} {note}".strip()
        if depends:
            self.depends[id] = list(depends)
            note += f" The verdict depends on {' and '.join(depends)}, which the paper leaves open."
        self.claims[id] = {
            "id": id,
            "notebook": self.notebook,
            "claim": claim,
            "paper": " ".join(map(str, paper)) if isinstance(paper, list) else str(paper),
            "measured": measured,
            "rule": rule,
            "verdict": outcome,
            "note": missing or note.strip(),
            "kind": kind,
        }

    def erratum(self, where: str, fault: str, evidence: str) -> None:
        """``evidence`` is a sentence, or a claim that must have failed in the way it explains."""
        self.errata.pop(where, None)
        if evidence in self._explained or evidence not in self.claims:
            row = {"notebook": self.notebook, "where": where, "fault": fault, "evidence": evidence}
            self.errata[where] = row

    def conclude(self, name: str, text: str, holds: Any = True, **verdicts: str) -> None:
        """Show a sentence that rests on ``holds``, and on claims: ``reproduced="table1.* a.b"``.

        If a run contradicts it, it is marked so here, in the report and in the closing summary.
        """
        found = [
            (self.claims[id]["verdict"], expected)
            for expected, patterns in verdicts.items()
            for pattern in patterns.split()
            for id in self._matching(pattern)
        ]
        state = "holds"
        if not holds or any(got not in (expected, "not-run") for got, expected in found):
            state, text = "lapsed", f"**This run contradicts the following.** ~~{text}~~"
        elif any(got == "not-run" for got, _ in found):
            state, text = "unjudged", f"*Not judged in this run:* {text}"
        self.conclusions[name] = {"text": text, "state": state}
        _say(text)

    def _matching(self, pattern: str) -> list[str]:
        if ids := [id for id in self.claims if fnmatchcase(id, pattern)]:
            return ids
        raise ValueError(f"no claim matches {pattern!r}")

    def show(self, *prefixes: str) -> Any:
        """Paper beside measurement, for the claims whose ids start so."""
        rows = [row for id, row in self.claims.items() if id.startswith(prefixes or "")]
        frame = pd.DataFrame(rows).drop(columns=["notebook", "kind"])
        frame.insert(1, "verdict", frame.pop("verdict"))
        return frame.style.set_uuid("claims").hide().set_properties(**{"text-align": "left"})

    def finish(self) -> None:
        parts = ("figures", "tables", "layouts", "conclusions", "depends")
        record = {
            "claims": list(self.claims.values()),
            "errata": list(self.errata.values()),
            **{part: getattr(self, part) for part in parts},
        }
        path = self.output / "records" / f"{self.notebook}.json"
        path.write_text(json.dumps(record), encoding="utf-8")
        verdicts = Counter(row["verdict"] for row in self.claims.values())
        print(", ".join(f"{count} {name}" for name, count in verdicts.most_common()))
