"""The site's sources.

In the repository the pages lie in several folders, and link to each other as GitHub needs. Here
they are copied into one flat folder, with their links rewritten to match.
"""

import base64
import posixpath
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import nbformat

from ... import settings
from ..notebook import prepared
from . import movable

_RESULTS = {"replication.md": "index.md", "claims.md": "claims.md", "times.md": "times.md"}
_FIRST_IN_MANUAL = (
    "install",
    "study",
    "methods",
    "solver",
    "testbed",
    "interface",
    "files",
    "performance",
)
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+(?=[^)\s]*\))")
_MOVABLE = "<!-- The site has its movable figure here. -->"
_ANCHOR = re.compile(r'^<a id="[^"]*"></a>\n', re.MULTILINE)  # only JupyterLab needs these


class Run(NamedTuple):
    root: Path  # the repository
    target: Path  # where the run's results are: the repository, or a folder in build/
    notebooks: Sequence[str]  # those whose results are this run's
    comparison: str = ""  # the page "Your run beside ours", which only a full run has


def gather(run: Run, source: Path) -> None:
    study = settings.names(run.root)
    notebooks = study + ["explorer"] * (run.root / "notebooks" / "explorer.ipynb").exists()
    ran = [name for name in study if (run.target / "docs" / "notebooks" / f"{name}.ipynb").exists()]
    earlier = [name for name in ran if name not in run.notebooks]
    absent = [name for name in study if name not in ran]
    for name in notebooks:
        note = "Its outputs are an earlier run's." * (name in earlier)
        note += "This run left this notebook out, so it has no outputs." * (name in absent)
        _notebook(run, name, name in study, note, source)

    manual = [page for page in (run.root / "docs").glob("*.md") if page.name not in _RESULTS]
    order = {name: place for place, name in enumerate(_FIRST_IN_MANUAL)}
    manual.sort(key=lambda page: (order.get(page.stem, len(order)), page.stem))
    notes = [f"The results of {', '.join(earlier)} are from an earlier run."] * bool(earlier)
    notes += [f"{', '.join(absent)} did not run, so their results are missing."] * bool(absent)
    results = [page for name in _RESULTS if (page := run.target / "docs" / name).exists()]
    evidence = [page.stem for page in results[1:]]
    if run.comparison:
        (source / "comparison.md").write_text(run.comparison, encoding="utf-8")
        evidence.append("comparison")
    for page in [*results, *manual]:
        text = _linked(page.read_text("utf-8"), "docs", run, source)
        if page.name in _RESULTS:
            text = _noted(text, " ".join(notes))
        if page.name == "replication.md":
            if (curves := run.target / "data" / "movable.csv").exists():
                text = text.replace(_MOVABLE, f"````{{raw}} html\n{movable.html(curves)}\n````")
            text += _contents("Notebooks", notebooks)
            text += _contents("Evidence", evidence)
            text += _contents("Manual", [path.stem for path in manual])
        (source / _RESULTS.get(page.name, page.name)).write_text(text, encoding="utf-8")


def _notebook(run: Run, name: str, of_study: bool, note: str, source: Path) -> None:
    """The page of one notebook, and the copy without outputs that a reader can download."""
    file = f"{name}.ipynb"
    own = settings.load(name, run.root) if of_study else None
    notebook, folder = prepared(run.root / "notebooks" / file, own)[0], "notebooks"
    # The link holds the copy itself. From disk, a browser shows a linked file and does not save it.
    copy = base64.b64encode(nbformat.writes(notebook).encode()).decode()
    if (executed := run.target / "docs" / "notebooks" / file).exists():
        notebook, folder = nbformat.read(executed, 4), "docs/notebooks"
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _linked(cell.source, folder, run, source)
        for output in cell.get("outputs", ()):
            if text := output.get("data", {}).get("text/markdown"):
                output.data["text/markdown"] = _linked(text, folder, run, source)
            if "image/png" in output.get("data", {}):
                about = output.get("metadata", {}).get("image/png", {})
                alt = about.get("alt", "The figure that the code above draws.")
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
    first = next(cell for cell in notebook.cells if re.match("# ", cell.source))
    link = (
        f'<p class="download"><a href="data:application/x-ipynb+json;base64,{copy}" '
        f'download="{file}">Download this notebook</a> to run it in the JupyterLab that '
        "<code>./reproduce.sh --lab</code> starts.</p>"
    )
    first.source = _noted(first.source.replace("\n", f"\n\n{link}\n", 1), note)
    nbformat.write(notebook, source / file)


def _linked(text: str, folder: str, run: Run, source: Path) -> str:
    """With each link from that folder of the repository leading to its place on the site."""

    def address(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, link[0]))
        parent, name = posixpath.split(path)
        if name.endswith(".ipynb") or parent == "docs":
            return _RESULTS.get(name, name)
        found = [top / path for top in (run.target, run.root) if (top / path).is_file()]
        if found and not path.startswith(("..", "/")):  # this run's file, if it has one
            (source / "files" / parent).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(found[0], source / "files" / path)
        return f"files/{path}"

    return _LINK.sub(address, _ANCHOR.sub("", text))


def _noted(page: str, note: str) -> str:
    """With the note under its title."""
    title, _, rest = page.partition("\n")
    return f"{title}\n\n```{{note}}\n{note}\n```\n{rest}" if note else page


def _contents(caption: str, pages: Sequence[str]) -> str:
    entries = "\n".join(pages)
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n" * bool(pages)
