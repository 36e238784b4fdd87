"""Writes three pages from the ledger: the report, its evidence claim by claim, and the times.

The templates place the notebooks' conclusions, tables and figures by name, and leave out what a run
has not produced. Only times.md holds anything that a clock or the machine decides.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2

from ..text import anchor, markdown, tally, typeset
from .ledger import Ledger, Row

_UNPLACED = "Other claims"
_PARTS = (  # in the paper's order
    *(f"Section {number}" for number in (1, 2, 3, 4)),
    *("Table 1", "Figure 1", "Table 2", "Table 3", "Figure 2", "Figure 3", "Table 4"),
    *("Figure 4", "Figure 5", "Figure 6", "Figure 7", "Section 5", "Section 6", _UNPLACED),
)
_FORMATS = {".pdf": "PDF", ".csv": "CSV", ".tex": "LaTeX"}


def write_report(
    ledger: Ledger, folder: Path, variations: Sequence[Row], kind: str = "", stale: bool = False
) -> None:
    """``kind`` is "quick" or "custom" for such a run. ``variations`` is robustness.csv."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"anchor": anchor, "code": _code, "file_link": _file_link}
    environment.filters |= {"markdown": markdown, "typeset": typeset, "tally": tally}
    claims = in_order(ledger.claims)
    context = {
        "kind": kind,
        "runs": ledger.runs,
        "claims": claims,
        "ids": {claim["id"] for claim in claims},
        "parts": _by_part(claims),
        "errata": ledger.errata,
        "holding": {k for k, v in ledger.gathered("conclusions").items() if v["state"] == "holds"},
        "results": results(ledger),
        "corrections": corrections(ledger),
        "machines": _machines(ledger),
        "variations": variations,
        "stale": stale,
        "links": lambda *files: download_links(files, ".."),
        **{part: ledger.gathered(part) for part in ("figures", "alts", "layouts", "captions")},
        **{part: ledger.gathered(part) for part in ("conclusions", "tables", "times")},
    }
    folder.mkdir(exist_ok=True)
    for page in ("replication", "claims", "times"):
        text = environment.get_template(f"{page}.md.jinja").render(context)
        text = re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m) +$", "", text)).strip()
        (folder / f"{page}.md").write_text(text + "\n", encoding="utf-8")


def download_links(files: Sequence[str], root: str) -> str:
    """``files`` are relative to the repository, and ``root`` leads there from the page."""
    return " ".join(f"[{_FORMATS[Path(file).suffix]}]({root}/{file})" for file in files)


def part(claim: Row) -> str:
    """The table or figure that a claim's place names, or else its section."""
    place = claim["place"]
    if named := re.search(r"(Table|Figure) \d", place):
        return named[0]
    if place.startswith("Abstract"):
        return "Section 1"
    return f"Section {place[1]}" if place.startswith("§") else _UNPLACED


def in_order(claims: Sequence[Row]) -> list[Row]:
    """As the paper makes them. Those of earlier releases that have no place come last."""
    return sorted(claims, key=lambda claim: _PARTS.index(part(claim)))


def _by_part(claims: Sequence[Row]) -> dict[str, list[Row]]:
    parts: dict[str, list[Row]] = {}
    for claim in claims:
        parts.setdefault(part(claim), []).append(claim)
    return parts


def results(ledger: Ledger) -> list[list[str]]:
    """A table with a row for each finding. Its verdict is that of the first claim behind it."""
    claims = {claim["id"]: claim for claim in ledger.claims}
    found = [
        (claims[id], conclusion["text"])
        for name, conclusion in ledger.gathered("conclusions").items()
        if name.startswith("result_")
        for id in conclusion["claims"].split()[:1]
    ]
    leading = [claim for claim, _ in found]
    found += [  # so that no failure goes unmentioned
        (claim, f"{claim['claim']}. The paper: {claim['paper']}.")
        for claim in ledger.claims
        if claim["verdict"] == "differs" and claim not in leading
    ]
    rows = [["in the paper", "what we find", "verdict"]]
    for claim, text in sorted(found, key=lambda item: _PARTS.index(part(item[0]))):
        rows.append([part(claim), text, _link(claim["verdict"], claim["id"])])
    return rows


def corrections(ledger: Ledger) -> list[list[str]]:
    """A table of the errata. Those of earlier releases have only a sentence on their fault."""
    ids = {claim["id"] for claim in ledger.claims}
    rows = [["place", "printed", "should read", "evidence"]]
    for erratum in sorted(ledger.errata, key=lambda erratum: erratum["rank"] != "needed"):
        where, evidence = erratum["where"], erratum["evidence"]
        rows.append(
            [
                f"**{where}**" if erratum["rank"] == "needed" else where,
                erratum["printed"] or erratum["fault"],
                erratum["should_read"],
                _link("run", evidence) if evidence in ids else evidence,
            ]
        )
    return rows


def _file_link(name: str, folder: str, suffix: str) -> str:
    return f"[{name}.{suffix}](../{folder}/{name}.{suffix})"


def _link(word: str, id: str) -> str:
    return f"[{word}](claims.md#{anchor(id)})"


def _code(value: object) -> str:
    """As JSON in a code span, where Markdown reads neither HTML nor a formula.

    A backtick would end the span, and the site would take "](" for a link.
    """
    text = json.dumps(value, ensure_ascii=False)
    return "`" + text.replace("`", r"\u0060").replace("](", r"]\u0028") + "`"


def _machines(ledger: Ledger) -> dict[str, list[str]]:
    """The notebooks' numbers, by when and where they ran."""
    machines: dict[str, list[str]] = {}
    for name, run in ledger.runs.items():
        m = run["machine"]
        versions = ", ".join(f"{package} {number}" for package, number in m["versions"].items())
        text = (
            f"on {m['date']}, on a machine with {m['cores']} cores ({m['processor']}, "
            f"{m['system']}), with {versions} and {', '.join(m['blas'])}"
        )
        machines.setdefault(text, []).append(str(int(name[:2])))
    return machines
