"""Where a notebook puts its figures, tables, claims, errata and conclusions.

Whatever states a result is tied to a check here, so that no rerun leaves a false sentence standing.
The notebook adds figures and tables; its module in `claims` adds the rest.

Only ./reproduce.sh passes verdicts. Anywhere else a reader may have changed the experiment, or have
run its cells out of order, so a claim shows just the paper's value beside the measured one.
"""

import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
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

from . import ROOT, settings
from .plots import style
from .rules import KINDS, VERDICTS, Check
from .text import anchor, folded, joined, latex, markdown, of_frame, tally, typeset

RANKS = ("needed", "remark", "misprint")  # of errata, by their consequence for a reader
_NO_CONCLUSION = "*From a run like this one, we draw no conclusion here.*"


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


class Open(Between):
    """The plausible values of a setting that the paper leaves open, so that the choice is ours."""


def verdict(literal: Check | None, corrected: Check | None, selected: bool = False) -> str:
    """A pass counts only if it could have been a failure, and at no setting that we picked."""
    if literal is None:
        return "not-run"
    for check, word in [(literal, "reproduced"), (corrected, "reinterpreted")]:
        if check and check.holds:
            return "inconclusive" if selected or check.weak else word
    return "differs"


class Study:
    """``namespace`` is the notebook's ``globals()``. Its parameters are checked against the
    notebook's settings. Keywords add values on which claims rest too."""

    def __init__(
        self,
        notebook: str,
        output: str | Path | None,
        namespace: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> None:
        self.notebook, self._namespace, self._further = notebook, namespace or {}, parameters
        self._settings = None if namespace is None else settings.load(notebook)
        self._declared()  # so that a bad value is named before the experiment meets it
        self.judging = bool(os.environ.get("EXTRAP_RUN"))  # the runner sets it
        self.output = ROOT / "build" / "jupyter" if output is None else Path(output)
        if self.output.resolve() == ROOT:
            raise settings.ParameterError(
                "output is the repository itself, whose results only ./reproduce.sh replaces."
            )
        for folder in ("figures", "data"):
            (self.output / folder).mkdir(parents=True, exist_ok=True)
        style.use()
        self.claims: dict[str, dict[str, str]] = {}
        self.errata: dict[str, dict[str, str]] = {}
        self.figures: dict[str, str] = {}  # their captions
        self.alts: dict[str, str] = {}
        self.tables: dict[str, str] = {}
        self.layouts: dict[str, list[list[str]]] = {}
        self.captions: dict[str, str] = {}  # of the layouts
        self.conclusions: dict[str, dict[str, str]] = {}
        self.depends: dict[str, list[str]] = {}
        self.matrices: dict[str, str] = {}  # of the collection: those used, with any doubt on each
        self.regardless: dict[str, str] = {}  # for claims that do not apply, what the rule gave
        self._explained: set[str] = set()  # claims that failed in just the way their text says
        self._assumed: list[tuple[str, Any]] = []  # by the enclosing `assuming` blocks

    def _declared(self) -> dict[str, Any]:
        return self._settings.read(self._namespace) if self._settings else {}

    @property
    def parameters(self) -> dict[str, Any]:
        """As they are now, so that a caption follows a cell that is rerun with another value."""
        return self._declared() | self._further

    @contextmanager
    def assuming(self, **wanted: Any) -> Iterator[None]:
        """Claims and conclusions within are about a run with these parameters, or `Between` them.

        In any other run they say that they do not apply, whatever their rules give.
        """
        self._check_names(wanted)
        outer = self._assumed
        self._assumed = [*outer, *wanted.items()]
        try:
            yield
        finally:
            self._assumed = outer

    def _check_names(self, names: Iterable[str]) -> None:
        if unknown := set(names) - self.parameters.keys():
            raise ValueError(f"{self.notebook} has no setting {min(unknown)!r}")

    def _unmet(self) -> list[str]:
        """Why a claim made now would not be about the paper."""
        ours = self.parameters
        return [
            f"{name} is {ours[name]}, and would have to be {value}"
            for name, value in self._assumed
            if not (ours[name] in value if isinstance(value, Between) else ours[name] == value)
        ]

    def figure(self, figure: Figure, name: str, caption: str, alt: str = "") -> None:
        """Save it as PNG and PDF, and show it. ``alt`` describes it to those who cannot see it."""
        style.save(figure, self.output / "figures" / name)
        plt.close(figure)
        self.figures[name], self.alts[name] = caption, alt or caption
        _picture(self.output / "figures" / f"{name}.png", self.alts[name])
        say(f"*{caption}*", files=[f"figures/{name}.pdf"])

    def table(self, frame: pd.DataFrame, name: str, caption: str) -> pd.DataFrame:
        frame.to_csv(self.output / "data" / f"{name}.csv", index=False, float_format="%.10g")
        self.tables[name] = caption
        return frame

    def show_table(
        self, frame: pd.DataFrame, name: str, caption: str, view: Any = None, form: str = ".4g"
    ) -> None:
        """Save it as CSV, and show it, or a ``view`` of it, with its caption."""
        self.table(frame, name, caption)
        text = of_frame(frame if view is None else view, form)
        say(f"{text}\n\n*{caption}*", files=[f"data/{name}.csv"])

    def paper_table(self, name: str, rows: Sequence[Sequence[Any]], caption: str = "") -> None:
        """One of the paper's tables in its own layout: shown, put in the report, and as LaTeX."""
        self.layouts[name] = text = [[str(cell) for cell in row] for row in rows]
        self.captions[name] = f"{caption} The paper's numbers are in brackets."
        (self.output / "data" / f"{name}.tex").write_text(latex(text), encoding="utf-8")
        files = [f"data/{name}.tex", *[f"data/{name}.csv"] * (name in self.tables)]
        say(f"{typeset(text)}\n\n*{self.captions[name].strip()}*", files=files)

    def claim(
        self,
        id: str,
        claim: str,
        paper: Any,
        literal: Check | None,
        *,
        place: str = "",
        corrected: Check | None = None,
        note: str = "",
        why: str = "",
        missing: str = "",
        kind: str = "",
        depends: Sequence[str] = (),
        searched: str = "",
        stand_in: str = "",
        selected: bool = False,
    ) -> None:
        """``literal`` judges the paper's set-up, and ``corrected`` the one that ``why`` states.

        ``place`` is where the paper makes the claim, as in "§5.1, Table 2".
        ``note`` is always shown, so it holds only the set-up and computed values. ``why`` explains
        a failure, and is dropped unless ``literal`` fails and any correction works. ``missing``
        says which input is absent; with it, or with None for ``literal``, nothing is judged.
        ``searched`` says which open settings were tried for one at which the text holds as printed.

        Three arguments make a verdict inconclusive. ``stand_in`` says what took an input's place.
        ``selected`` says that the claim holds at a setting or a reading that we picked, and not at
        others. ``depends`` says the same of parameters, and names them.
        """
        kind = kind or (check.kind if (check := corrected or literal) else "qualitative")
        if kind not in KINDS:
            raise ValueError(f"{id}: kind must be one of {', '.join(KINDS)}, not {kind!r}")
        self._check_names(depends)
        literal = None if missing else literal
        outcome = verdict(literal, corrected, selected or bool(depends))
        measured, rule = (literal.measured, literal.rule) if literal else ("", "needs the input")
        if literal and corrected and not literal.holds:
            measured = f"without our correction: {measured}; with it: {corrected.measured}"
            if corrected.rule != rule:
                rule = f"{rule}; with our correction: {corrected.rule}"
        self._explained.discard(id)
        self.regardless.pop(id, None)
        if literal and (unmet := self._unmet()):
            if not stand_in:
                self.regardless[id] = outcome
            outcome, searched = "not-run", ""
            note = f"It does not apply to this run: {'; '.join(unmet)}."
        elif literal and stand_in:
            outcome, note = "inconclusive", f"{stand_in} {note}"
        elif literal and not literal.holds and (not corrected or corrected.holds):
            self._explained.add(id)
            note = f"{why} {note}".strip()
        if selected and outcome == "inconclusive":
            note += " It is inconclusive, since it holds at a setting or a reading that we picked."
        if depends:
            self.depends[id] = list(depends)
        if depends and outcome != "not-run":
            names = " and ".join(f"`{name}`" for name in depends)
            note += f" Whether it holds depends on {names}, which the paper leaves open."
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
            "searched": "" if outcome == "not-run" else searched or self._our_choices(),
            "place": place,
        }

    def _our_choices(self) -> str:
        chosen = [name for name, value in self._assumed if isinstance(value, Open)]
        values = joined(f"`{name} = {self.parameters[name]}`" for name in chosen)
        return f"We chose {values}, which the paper leaves open." * bool(chosen)

    def erratum(
        self,
        where: str,
        fault: str,
        evidence: str,
        rank: str = "remark",
        *,
        printed: str = "",
        should_read: str = "",
    ) -> None:
        """``evidence`` is a sentence, or a claim that must have failed in the way it explains.

        ``printed`` and ``should_read`` put the fault in a few words, for the report's table.
        """
        if rank not in RANKS:
            raise ValueError(f"{where}: rank must be one of {', '.join(RANKS)}, not {rank!r}")
        is_sentence = " " in evidence.strip()
        if not is_sentence and evidence not in self.claims:
            raise ValueError(f"{where}: no claim has the id {evidence!r}")
        self.errata.pop(where, None)
        if not self._unmet() and (is_sentence or evidence in self._explained):
            row = {"notebook": self.notebook, "where": where, "fault": fault, "evidence": evidence}
            self.errata[where] = row | {
                "rank": rank,
                "printed": printed,
                "should_read": should_read,
            }

    def conclude(
        self,
        name: str,
        text: str,
        holds: Any = True,
        *,
        show: bool = True,
        **verdicts: str,
    ) -> None:
        """Show a sentence that rests on ``holds``, and on claims: ``reproduced="table1.* a.b"``.

        If a run contradicts it, it is marked so here, in the report and in the closing summary.
        One whose name starts with "result_" is a row of the report's table of results, with the
        verdict of the first claim that it names.
        """
        if unknown := verdicts.keys() - set(VERDICTS):
            raise ValueError(f"{name}: {min(unknown)!r} is none of {', '.join(VERDICTS)}")
        found = [
            (id, self.claims[id]["verdict"], expected)
            for expected, patterns in verdicts.items()
            for pattern in patterns.split()
            for id in self._matching(pattern)
        ]
        state = "holds"
        if self._unmet() or any(id in self.regardless for id, *_ in found):
            state, text = "unjudged", _NO_CONCLUSION
        elif not holds or any(got not in (expected, "not-run") for _, got, expected in found):
            state, text = "lapsed", _contradicted(text)
        elif any(got == "not-run" != expected for _, got, expected in found):
            state, text = "unjudged", f"*Not judged in this run:* {text}"
        ids = [id for id, *_ in found]
        self.conclusions[name] = {"text": text, "state": state, "claims": " ".join(ids)}
        if show and self.judging:
            say(text)
        elif show and not found:  # one that rests on claims would be a verdict
            say(text if state == "holds" else _NO_CONCLUSION)

    def exercise(self, name: str, question: str, answer: str, holds: Any = True) -> None:
        """The answer comes from a run of its own, so it does not depend on the parameters."""
        answer = answer if holds else _contradicted(answer)
        self.conclusions[name] = {"text": answer, "state": "holds" if holds else "lapsed"}
        say(f"{question}\n\n{folded('Answer', answer)}")

    def _matching(self, pattern: str) -> list[str]:
        if ids := [id for id in self.claims if fnmatchcase(id, pattern)]:
            return ids
        raise ValueError(f"no claim matches {pattern!r}")

    def show(self, *prefixes: str) -> None:
        """The claims whose ids start so, in a table behind one line."""
        ids = {id for prefix in prefixes or [""] for id in self._matching(f"{prefix}*")}
        claims = [row for id, row in self.claims.items() if id in ids]
        text = _verdicts(claims) if self.judging else _measurements(claims)
        say(text, claims=[claim["id"] for claim in claims])

    def finish(self) -> None:
        """Hand the record to the runner, if that is what runs the notebook."""
        if not self.judging:
            return
        parts = "figures alts tables layouts captions conclusions depends regardless matrices"
        # Times differ from run to run, so they stay out of the table of claims.
        times = {id: row["measured"] for id, row in self.claims.items() if row["kind"] == "timing"}
        record = {
            "claims": [
                row | {"measured": ""} if id in times else row for id, row in self.claims.items()
            ],
            "times": times,
            "errata": list(self.errata.values()),
            **{part: getattr(self, part) for part in parts.split()},
            "parameters": self._declared(),
        }
        path = self.output / "records" / f"{self.notebook}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(record), encoding="utf-8")
        if self.claims:
            say(f"**The verdicts of this notebook:** {tally(self.claims.values())}.")


def say(text: str, **metadata: Any) -> None:
    """Show Markdown. The runner reads the metadata: ``claims`` shown, or ``files`` to link to."""
    display({"text/markdown": text}, metadata=metadata, raw=True)


def _picture(path: Path, alt: str) -> None:
    small = io.BytesIO()  # a palette keeps the executed notebooks light
    with Image.open(path) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(small, "png")
    data = {"image/png": small.getvalue(), "text/plain": alt}
    display(data, metadata={"image/png": {"width": 770, "alt": alt}}, raw=True)


def _contradicted(text: str) -> str:
    return f"**This run contradicts the following.** ~~{text}~~"


def _link(word: str, claim: Mapping[str, str]) -> str:
    return f"[{word}](../docs/claims.md#{anchor(claim['id'])})"


def _measurements(claims: Sequence[Mapping[str, str]]) -> str:
    table = [["the paper's claim", "paper", "this run", "committed verdict"]]
    table += [
        [row["claim"], row["paper"], row["measured"], _link("see there", row)] for row in claims
    ]
    return folded("What the paper says, beside this run", markdown(table))


def _verdicts(claims: Sequence[Mapping[str, str]]) -> str:
    table = [["the paper's claim", "paper", "measured", "verdict"]]
    notes: dict[str, int] = {}
    for claim in claims:
        word = _link(f"**{claim['verdict']}**", claim)
        own = [claim[part] for part in ("note", "searched") if claim[part]]
        if numbers := sorted(notes.setdefault(note, len(notes) + 1) for note in own):
            word += f" (note{'s' * (len(numbers) > 1)}&nbsp;{','.join(map(str, numbers))})"
        table.append([claim["claim"], claim["paper"], claim["measured"], word])
    listed = "\n".join(f"{number}. {note}" for note, number in notes.items())
    return folded(f"Verdicts: {tally(claims)}", f"{markdown(table)}\n\n{listed}".strip())
