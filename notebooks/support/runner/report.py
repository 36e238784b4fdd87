"""Writes the article, docs/replication.md, and its evidence, docs/claims.md, from the ledger.

The templates state no result. They place the notebooks' conclusions, tables and figures by name,
and leave out what a run has not produced.
"""

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import jinja2

from .. import text as tables
from .ledger import Ledger, Row

# The results of the paper: the part of `places` with their claims, the conclusion that sums them
# up, and the heading under which the report has them.
RESULTS = (
    ("Theorem 1", "result_theorem", "The theory"),
    ("Section 4", "result_section4", "What differs, and why"),
    ("Table 1", "result_table1", "The theory"),
    ("Figure 1", "result_fig1", "Benchmarks"),
    ("Table 2", "result_table2", "Random starts"),
    ("Table 3", "result_table3", "Non-normal matrices"),
    ("Figure 2", "result_fig2", "Bad starts"),
    ("Figure 3", "result_fig3", "Bad starts"),
    ("Table 4", "result_table4", "Against Krylov methods"),
    ("Figure 4", "result_fig4", "The Neumann square"),
    ("Figure 5", "result_fig5", "The channel"),
    ("Figure 6", "result_fig6", "The channel"),
    ("Figure 7", "result_fig7", "The Steklov problem"),
    ("Section 1", "result_scope", "What differs, and why"),
)
_UNPLACED = "Other claims"
_PARTS = (  # in the paper's order
    *(f"Section {number}" for number in (1, 2, 3, 4)),
    *("Table 1", "Figure 1", "Table 2", "Table 3", "Figure 2", "Figure 3", "Table 4"),
    *("Figure 4", "Figure 5", "Figure 6", "Figure 7", "Section 5", "Section 6", _UNPLACED),
)
_DOUBTS = {"selected": "a selected setting", "weak": "a weak rule", "": "claims not judged"}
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
    environment.filters |= {"anchor": tables.anchor, "code": _code}
    environment.filters |= {"markdown": tables.markdown, "typeset": tables.typeset}
    claims = in_order(ledger.claims)
    context = {
        "kind": kind,
        "runs": ledger.runs,
        "claims": claims,
        "ids": {claim["id"] for claim in claims},
        "parts": _by_part(claims),
        "errata": ledger.errata,
        "summary": summary(ledger),
        "standings": _standings(claims),
        "machines": _machines(ledger),
        "variations": variations,
        "stale": stale,
        "links": lambda *files: download_links(files, ".."),
        **{part: ledger.gathered(part) for part in ("figures", "alts", "layouts", "captions")},
        **{part: ledger.gathered(part) for part in ("conclusions", "tables")},
    }
    folder.mkdir(exist_ok=True)
    for page in ("replication", "claims"):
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


def evidence(claims: Sequence[Row]) -> str:
    """How strong it is, by the share of these claims whose basis is sound, and what weakens it."""
    doubts = [_DOUBTS[claim["basis"]] for claim in claims if claim["basis"] in _DOUBTS]
    if not doubts:
        return "firm"
    reasons = ", ".join(doubt for doubt in _DOUBTS.values() if doubt in doubts)
    return f"{'partial' if 2 * len(doubts) <= len(claims) else 'weak'} ({reasons})"


def summary(ledger: Ledger, report: str = "", claims_page: str = "claims.md") -> list[str]:
    """A line for each result of the paper, with links to these two pages."""
    conclusions, lines = ledger.gathered("conclusions"), []
    for part, key, heading in RESULTS:
        if conclusion := conclusions.get(key):
            own = [row for row in ledger.claims if row["id"] in conclusion["claims"].split()]
            lines.append(
                f"- **[{part}]({report}#{tables.anchor(heading)}).** {conclusion['text']} "
                f"[Evidence]({claims_page}#{tables.anchor(part)}): {evidence(own)}."
            )
    return lines


def _standings(claims: Sequence[Row]) -> list[list[str]]:
    """A table of the verdicts against their bases."""
    bases = ("stated", "ours", "selected", "weak")
    rows = [["verdict", "all", *bases]]
    for verdict in ("reproduced", "reinterpreted", "differs", "not-run"):
        own = Counter(claim["basis"] for claim in claims if claim["verdict"] == verdict)
        rows.append([verdict, str(own.total()), *(str(own[basis] or "–") for basis in bases)])
    return rows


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
