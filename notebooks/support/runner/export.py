"""Executed notebooks for readers: copies to commit, and HTML pages."""

import html
import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from .ledger import Ledger


def public_copy(executed: Path, copy: Path, private: dict[Path, str]) -> None:
    """With no path of this machine: each of ``private`` gives way to its stand-in."""
    places = {
        Path.home(): "~",
        Path(tempfile.gettempdir()): "<temporary>",
        Path(sys.base_prefix): "<python>",
        Path(sys.prefix): "<python>",
    } | private
    names = {
        spelling: name
        for path, name in places.items()
        if path.parent != path
        for spelling in (str(path), json.dumps(str(path))[1:-1])  # as printed, and as a literal
    }
    paths = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))

    def scrubbed(item: Any) -> Any:
        if isinstance(item, dict):
            return {k: v if k == "image/png" else scrubbed(v) for k, v in item.items()}
        if isinstance(item, list):
            return [scrubbed(part) for part in item]
        return paths.sub(lambda match: names[match[0]], item) if isinstance(item, str) else item

    notebook = json.loads(executed.read_text(encoding="utf-8"))
    del notebook["metadata"]["papermill"]
    for number, cell in enumerate(notebook["cells"]):
        cell["id"] = f"cell-{number:02}"  # the injected cell's is random
    copy.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps(scrubbed(notebook), indent=1, ensure_ascii=False)
    copy.write_text(text + "\n", encoding="utf-8")


def pages(notebooks: list[Path], folder: Path, ledger: Ledger) -> Path:
    """Write the pages and an index of all that are in ``folder``; return the index."""
    from nbconvert import HTMLExporter
    from nbconvert.preprocessors import TagRemovePreprocessor

    folder.mkdir(parents=True, exist_ok=True)
    # With no script to fetch, the pages read the same offline; the notebooks' formulas are Unicode.
    exporter = HTMLExporter(mathjax_url="", require_js_url="", exclude_input_prompt=True)
    exporter.register_preprocessor(TagRemovePreprocessor(remove_input_tags={"ledger"}), True)
    for notebook in notebooks:
        page, _ = exporter.from_filename(str(notebook))
        (folder / f"{notebook.stem}.html").write_text(page, encoding="utf-8")

    header, *rows = ledger.scoreboard()
    counts = {name: numbers for name, *numbers in rows}
    body = ["".join(f"<th>{cell}</th>" for cell in header)]
    for name in dict.fromkeys([*ledger.runs, *counts]):
        label = html.escape(ledger.runs[name]["title"]) if name in ledger.runs else name
        if (folder / f"{name}.html").exists():
            label = f'<a href="{name}.html">{label}</a>'
        body.append("".join(f"<td>{cell}</td>" for cell in [label, *counts.get(name, "––––")]))
    index = folder / "index.html"
    index.write_text(
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>extrap</title>'
        "<style>body{font:16px/1.5 sans-serif;max-width:52em;margin:3em auto}"
        "td,th{padding:.3em .9em;border-bottom:1px solid #ccc;text-align:right}"
        "td:first-child,th:first-child{text-align:left}table{border-collapse:collapse}</style>"
        "<h1>A simple extrapolation method for clustered eigenvalues</h1>"
        "<p>A replication of Nigam &amp; Pollock. Each notebook sets the paper's claims beside "
        "what this run measured.</p>"
        f"<table>{''.join(f'<tr>{row}</tr>' for row in body)}</table></html>",
        encoding="utf-8",
    )
    return index
