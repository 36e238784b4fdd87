"""What the runner reads from a stored notebook."""

import ast
import json
import re
from pathlib import Path
from typing import Any

PLUMBING = ("output", "matrices", "offline")  # parameters that only the runner sets


def _read(notebook: Path) -> dict[str, Any]:
    return json.loads(notebook.read_text(encoding="utf-8"))


def defaults(notebook: Path) -> dict[str, Any]:
    """The assignments in the notebook's parameters cell."""
    cells = [c for c in _read(notebook)["cells"] if "parameters" in c["metadata"].get("tags", ())]
    return {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for cell in cells
        for line in ast.parse("".join(cell["source"])).body
        if isinstance(line, ast.Assign)
    }


def title(notebook: Path) -> str:
    return "".join(_read(notebook)["cells"][0]["source"]).partition("\n")[0].lstrip("# ")


def sections(executed: dict[str, Any]) -> dict[str, str]:
    """For each claim, the heading under which `Study.show` first shows it."""
    heading, found = "", dict[str, str]()
    for cell in executed["cells"]:
        if cell["cell_type"] == "markdown":
            heading = [heading, *re.findall(r"(?m)^## (.+)", "".join(cell["source"]))][-1]
        for output in cell.get("outputs", ()):
            found = dict.fromkeys(output.get("metadata", {}).get("claims", ()), heading) | found
    return found


def settings(notebook: Path, name: str) -> Any:
    """An entry of its metadata: ``quick``, ``open``, ``sparing`` or ``timed`` (docs/study.md)."""
    return _read(notebook)["metadata"].get(name, {})
