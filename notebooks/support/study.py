"""Where a notebook puts its figures, tables, claims, errata and conclusions.

Whatever states a result is tied to a check here, so that no rerun leaves a false sentence standing.
The notebook adds figures and tables; its module in `judges` adds the rest.
"""

import io
import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from . import style, tables
from .rules import KINDS, Check

RANKS = ("needed", "remark", "misprint")  # of errata, by their consequence for a reader
_NO_CONCLUSION = "*With the parameters of this run, we draw no conclusion here.*"


@dataclass(frozen=True)
class Between:
    """The values of a parameter for which a claim makes sense, both ends included."""

    low: float
    high: float = math.inf

    def __contains__(self, value: Any) -> bool:
        """For a list, whether all its entries do."""
        return all(self.low <= x <= self.high for x in np.ravel(value))

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"at least {self.low:g}"
        return f"from {self.low:g} to {self.high:g}" if self.low else f"at most {self.high:g}"


def verdict(literal: Check | None, corrected: Check | None) -> str:
    if literal is None:
        return "not-run"
    if literal.holds:
        return "reproduced"
    return "reinterpreted" if corrected and corrected.holds else "differs"


def say(text: str, **metadata: Any) -> None:
    """Show Markdown in a notebook."""
    display({"text/markdown": text}, metadata=metadata, raw=True)


class Study:
    """``parameters`` are the notebook's settings on which claims rest; see `assuming`."""

    def __init__(self, notebook: str, output: str | Path, **parameters: Any) -> None:
        style.use()
        self.notebook, self.output, self.parameters = notebook, Path(output), parameters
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
        self._unmet: list[str] = []  # what the enclosing `assuming` blocks miss
        self.regardless: dict[str, str] = {}  # for claims that do not apply, what the rule gave

    @contextmanager
    def assuming(self, **wanted: Any) -> Iterator[None]:
        """Claims and conclusions within are about a run with these parameters, or `Between` them.

        In any other run they say that they do not apply, whatever their rules give.
        """
        outer = self._unmet
        self._unmet = outer.copy()
        for name, value in wanted.items():
            ours = self.parameters[name]
            if not (ours in value if isinstance(value, Between) else ours == value):
                self._unmet.append(f"{name} is {ours}, and would have to be {value}")
        try:
            yield
        finally:
            self._unmet = outer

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
        say(f"*{caption}*")

    def table(self, frame: pd.DataFrame, name: str, caption: str) -> pd.DataFrame:
        frame.to_csv(self.output / "data" / f"{name}.csv", index=False, float_format="%.10g")
        self.tables[name] = caption
        return frame

    def show_table(
        self, frame: pd.DataFrame, name: str, caption: str, view: Any = None, form: str = ".4g"
    ) -> None:
        """Save it as CSV, and show it, or a ``view`` of it, with its caption."""
        self.table(frame, name, caption)
        say(f"{tables.of_frame(frame if view is None else view, form)}\n\n*{caption}*")

    def paper_table(self, name: str, rows: Sequence[Sequence[Any]]) -> None:
        """One of the paper's tables in its own layout: shown, put in the report, and as LaTeX."""
        self.layouts[name] = text = [[str(cell) for cell in row] for row in rows]
        (self.output / "data" / f"{name}.tex").write_text(tables.latex(text), encoding="utf-8")
        say(tables.typeset(text) + "\n\n*Each cell gives our number, and the paper's in brackets.*")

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
        searched: str = "",
        stand_in: str = "",
    ) -> None:
        """``literal`` judges the paper's set-up, and ``corrected`` the one that ``why`` states.

        ``note`` is always shown, so it holds only the set-up and computed values. ``why`` explains
        a failure, and is dropped unless ``literal`` fails and any correction works. ``missing``
        says which input is absent; with it, or with None for ``literal``, nothing is judged.
        ``depends`` names the parameters, left open by the paper, that can change the verdict.
        ``searched`` says which open settings were tried for one at which the text holds as printed.
        ``stand_in`` says what took an input's place: the measurement is shown, but not judged.
        """
        kind = kind or (check.kind if (check := corrected or literal) else "qualitative")
        if kind not in KINDS:
            raise ValueError(f"{id}: kind must be one of {', '.join(KINDS)}, not {kind!r}")
        literal = None if missing else literal
        outcome = verdict(literal, corrected)
        measured, rule = (literal.measured, literal.rule) if literal else ("", "needs the input")
        if literal and corrected and not literal.holds:
            measured = f"without our correction: {measured}; with it: {corrected.measured}"
            if corrected.rule != rule:
                rule = f"{rule}; with our correction: {corrected.rule}"
        self._explained.discard(id)
        self.regardless.pop(id, None)
        if literal and self._unmet:
            self.regardless[id], outcome, searched = outcome, "not-run", ""
            note = f"It does not apply to this run: {'; '.join(self._unmet)}."
        elif literal and stand_in:
            outcome, note = "not-run", f"{stand_in} {note}"
        if outcome == ("reinterpreted" if corrected else "differs"):
            self._explained.add(id)
            note = f"{why} {note}".strip()
        if depends:
            self.depends[id] = list(depends)
        if depends and outcome != "not-run":
            names = " and ".join(f"`{name}`" for name in depends)
            note += f" The verdict depends on {names}, which the paper leaves open."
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
            "searched": searched if literal else "",
        }

    def erratum(self, where: str, fault: str, evidence: str, rank: str = "remark") -> None:
        """``evidence`` is a sentence, or a claim that must have failed in the way it explains."""
        if rank not in RANKS:
            raise ValueError(f"{where}: rank must be one of {', '.join(RANKS)}, not {rank!r}")
        self.errata.pop(where, None)
        if not self._unmet and (evidence in self._explained or evidence not in self.claims):
            row = {"notebook": self.notebook, "where": where, "fault": fault, "evidence": evidence}
            self.errata[where] = row | {"rank": rank}

    def conclude(self, name: str, text: str, holds: Any = True, **verdicts: str) -> None:
        """Show a sentence that rests on ``holds``, and on claims: ``reproduced="table1.* a.b"``.

        If a run contradicts it, it is marked so here, in the report and in the closing summary.
        """
        found = [
            (id, self.claims[id]["verdict"], expected)
            for expected, patterns in verdicts.items()
            for pattern in patterns.split()
            for id in self._matching(pattern)
        ]
        state = "holds"
        if self._unmet or any(id in self.regardless for id, *_ in found):
            state, text = "unjudged", _NO_CONCLUSION
        elif not holds or any(got not in (expected, "not-run") for _, got, expected in found):
            state, text = "lapsed", f"**This run contradicts the following.** ~~{text}~~"
        elif any(got == "not-run" for _, got, _ in found):
            state, text = "unjudged", f"*Not judged in this run:* {text}"
        self.conclusions[name] = {"text": text, "state": state}
        say(text)

    def _matching(self, pattern: str) -> list[str]:
        if ids := [id for id in self.claims if fnmatchcase(id, pattern)]:
            return ids
        raise ValueError(f"no claim matches {pattern!r}")

    def show(self, *prefixes: str) -> None:
        """The verdicts of the claims whose ids start so, and the notes on them.

        The output names these claims, from which the runner learns the section of each.
        """
        rows = [row for id, row in self.claims.items() if id.startswith(prefixes or "")]
        table = [["the paper's claim", "paper", "measured", "verdict"]]
        notes: dict[str, int] = {}
        for row in rows:
            word = f"**{row['verdict']}**"
            own = [row[part] for part in ("note", "searched") if row[part]]
            if numbers := sorted(notes.setdefault(note, len(notes) + 1) for note in own):
                word += f" (note{'s' * (len(numbers) > 1)}&nbsp;{','.join(map(str, numbers))})"
            table.append([row["claim"], row["paper"], row["measured"], word])
        listed = "\n".join(f"{number}. {note}" for note, number in notes.items())
        say(f"{tables.markdown(table)}\n\n{listed}".strip(), claims=[row["id"] for row in rows])

    def finish(self) -> None:
        parts = ("figures", "tables", "layouts", "conclusions", "depends", "regardless")
        record = {
            "claims": list(self.claims.values()),
            "errata": list(self.errata.values()),
            **{part: getattr(self, part) for part in parts},
        }
        path = self.output / "records" / f"{self.notebook}.json"
        path.write_text(json.dumps(record), encoding="utf-8")
        verdicts = Counter(row["verdict"] for row in self.claims.values())
        if verdicts:
            counts = ", ".join(f"{count} {name}" for name, count in verdicts.most_common())
            say(f"**The verdicts of this notebook:** {counts}.")
