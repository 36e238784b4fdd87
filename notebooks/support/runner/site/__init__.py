"""One site from the report, the notebooks, the claims and the manual, built by Sphinx.

In the repository these pages lie in several folders, and link to each other as GitHub needs. Here
they are copied into one flat folder, with their links rewritten to match. conf.py has the rest.
"""

import json
import os
import posixpath
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_RESULTS = {"replication.md": "index.md", "claims.md": "claims.md"}
_FIRST_IN_MANUAL = ("install", "study", "methods", "interface", "files", "performance")
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+(?=[^)\s]*\))")
_KINDS = {
    "quick": "This is a quick run, with fewer starts and some experiments left out.",
    "custom": "This run had parameters of your own.",
}


class Run(NamedTuple):
    root: Path  # the repository
    target: Path  # where the run's results are: the repository, or a folder in build/
    kind: str  # "quick", "custom", or "" for a full run
    notebooks: Sequence[str]  # those that it executed


def build(run: Run, scratch: Path, folder: Path) -> Path:
    """Write the site into ``folder``, once it is complete, and return its front page."""
    source, html = scratch / "site-source", scratch / "site"
    source.mkdir()
    _gather(run, source)
    command = [sys.executable, "-m", "sphinx", "-q", "-c", str(Path(__file__).parent)]
    command += ["-j", str(min(os.cpu_count() or 1, 4)), "-d", str(scratch / "site-cache")]
    done = subprocess.run([*command, source, html], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"Sphinx failed: {done.stderr.strip()[-1500:]}")
    print(done.stderr, end="", file=sys.stderr)
    shutil.copytree(html, folder, dirs_exist_ok=True)
    return folder / "index.html"


def _gather(run: Run, source: Path) -> None:
    notebooks = sorted((run.root / "notebooks").glob("*.ipynb"))
    earlier, absent = list[str](), list[str]()
    for stored in notebooks:
        executed = run.target / "docs" / "notebooks" / stored.name
        notebook = json.loads((executed if executed.exists() else stored).read_text("utf-8"))
        cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
        if stored.stem[0].isdigit() and stored.stem not in run.notebooks:
            (earlier if executed.exists() else absent).append(stored.stem)
            remark = (
                "Its outputs are an earlier run's." if executed.exists() else "It has no outputs."
            )
            text = _noted("".join(cells[0]["source"]), f"This run left this notebook out. {remark}")
            cells[0]["source"] = text
        (source / stored.name).write_text(json.dumps(notebook), encoding="utf-8")

    manual = [page for page in (run.root / "docs").glob("*.md") if page.name not in _RESULTS]
    order = {name: place for place, name in enumerate(_FIRST_IN_MANUAL)}
    manual.sort(key=lambda page: (order.get(page.stem, len(order)), page.stem))
    notes = [_KINDS.get(run.kind, "")]
    notes += [f"The results of {', '.join(earlier)} are from an earlier run."] * bool(earlier)
    notes += [f"{', '.join(absent)} did not run, so their results are missing."] * bool(absent)
    for page in [*(run.target / "docs" / name for name in _RESULTS), *manual]:
        text = _LINK.sub(lambda link: _address(link[0], run, source), page.read_text("utf-8"))
        if page.name in _RESULTS:
            text = _noted(text, " ".join(notes).strip())
        if page.name == "replication.md":
            text += _contents("Notebooks", [path.stem for path in notebooks])
            text += _contents("Evidence", ["claims"])
            text += _contents("Manual", [path.stem for path in manual])
        (source / _RESULTS.get(page.name, page.name)).write_text(text, encoding="utf-8")


def _address(link: str, run: Run, source: Path) -> str:
    """Where a link from docs/ leads on the site. A file is copied, this run's if it has one."""
    path = posixpath.normpath(posixpath.join("docs", link))
    folder, name = posixpath.split(path)
    if name.endswith(".ipynb") or folder == "docs":
        return _RESULTS.get(name, name)
    found = next((top / path for top in (run.target, run.root) if (top / path).is_file()), None)
    if found:
        (source / "files" / folder).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(found, source / "files" / path)
    return f"files/{path}"


def _noted(page: str, note: str) -> str:
    """With the note under its title."""
    title, _, rest = page.partition("\n")
    return f"{title}\n\n```{{note}}\n{note}\n```\n{rest}" if note else page


def _contents(caption: str, pages: Sequence[str]) -> str:
    entries = "\n".join(pages)
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n" * bool(pages)
