"""The site's page "Your run beside ours". It holds its pictures, so that it can travel alone."""

import base64
import difflib
import re
from collections import Counter
from pathlib import Path

import jinja2
import nbformat
from markupsafe import Markup, escape

from .compare import Comparison, described
from .ledger import TIMED_FILES

_ITEM = re.compile(r"data/table(\d)\.tex|figures/fig(\d)_\w+\.png")


def text(comparison: Comparison, stale: bool) -> str:
    """As Markdown with HTML in it. ``stale`` is about the record of the robustness check."""
    folders = comparison.ours.folder, comparison.root

    def pictures(file: str) -> list[str]:
        paths = [folder / file for folder in folders]
        return [base64.b64encode(p.read_bytes()).decode() if p.exists() else "" for p in paths]

    def changed_lines(file: str) -> str:
        old, new = (_lines(folder / file) for folder in folders)
        return "\n".join(list(difflib.unified_diff(old, new, n=0, lineterm=""))[2:])

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_escaped,
    )
    environment.filters |= {"described": described, "pictures": pictures}
    environment.filters |= {"changed_lines": changed_lines}
    machines: dict[str, tuple[list[str], list[dict[str, object]]]] = {}
    for part in comparison.own:
        pair = [{k: v for k, v in m.items() if k != "versions"} for m in part.machines]
        pair = [flat | m.get("versions", {}) for flat, m in zip(pair, part.machines, strict=True)]
        machines.setdefault(repr(pair), ([], pair))[0].append(part.name)
    ledger, names = comparison.ledger, [part.name for part in comparison.own]
    own = [row for row in ledger.claims if row["notebook"] in names]
    verdicts = Counter(row["verdict"] for row in own)
    before = {row["id"]: row["verdict"] for row in comparison.ours.ledger.claims}
    return environment.get_template("comparison.md.jinja").render(
        comparison=comparison,
        machines=machines.values(),
        verdicts=verdicts.most_common(),
        matrices=sorted({matrix for name in names for matrix in ledger.runs[name]["matrices"]}),
        stale=stale,
        seconds=sum(ledger.runs[name]["seconds"] for name in names),
        flipped=[row["id"] for row in own if before.get(row["id"]) != row["verdict"]],
        items=_items(comparison),
    )


def _items(comparison: Comparison) -> dict[str, str]:
    """What became of each of the paper's tables and figures that this run made."""
    items = {}
    for part in comparison.own:
        for file in comparison.ledger.files(part.name):
            if found := _ITEM.fullmatch(file):
                name = f"Table {found[1]}" if found[1] else f"Figure {found[2]}"
                items[name] = "moved; see below" if file in part.files else "identical"
                if file in TIMED_FILES:
                    items[name] = "holds times, so only its counts are compared"
    return dict(sorted(items.items()))


def _escaped(value: object) -> Markup:
    """On one line, since a blank one would end a block of HTML, and Markdown would read on."""
    return value if isinstance(value, Markup) else escape(value).replace("\n", Markup("&#10;"))


def _lines(path: Path) -> list[str]:
    """Those of a text; of a notebook, those of its cells and of the text that they put out."""
    if not path.exists():
        return []
    if path.suffix != ".ipynb":
        return path.read_text("utf-8").splitlines()
    texts = []
    for cell in nbformat.read(path, 4).cells:
        texts.append(cell.source)
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            texts.append(
                output.get("text") or data.get("text/markdown", data.get("text/plain", ""))
            )
    return "\n".join(texts).splitlines()
