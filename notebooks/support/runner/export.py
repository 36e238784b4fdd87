"""The copy of an executed notebook that is committed, and shown on the site."""

import ast
import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from .notebook import PLUMBING


def public_copy(
    executed: Path, copy: Path, private: dict[Path, str], values: dict[str, Any]
) -> None:
    """With no path of this machine: each of ``private`` gives way to its stand-in.

    The parameters appear once, in their own cell, with the ``values`` that the run gave them.
    """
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
    cells = [c for c in notebook["cells"] if "injected-parameters" not in c["metadata"]["tags"]]
    notebook["cells"] = cells
    for count, cell in enumerate((c for c in cells if c["cell_type"] == "code"), 1):
        for part in (cell, *cell["outputs"]):
            if "execution_count" in part:
                part["execution_count"] = count
        if "parameters" in cell["metadata"]["tags"]:
            cell["source"] = _assigned("".join(cell["source"]), values).splitlines(keepends=True)
    copy.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps(scrubbed(notebook), indent=1, ensure_ascii=False)
    copy.write_text(text + "\n", encoding="utf-8")


def _assigned(source: str, values: dict[str, Any]) -> str:
    """The parameters cell with these values, its comments kept."""
    lines = source.encode().splitlines(keepends=True)  # ast counts columns in bytes
    for line in reversed(ast.parse(source).body):
        if not isinstance(line, ast.Assign) or (name := ast.unparse(line.targets[0])) in PLUMBING:
            continue
        if (value := values[name]) != ast.literal_eval(line.value):
            first, last = line.lineno - 1, (line.end_lineno or line.lineno) - 1
            rest = lines[last][line.end_col_offset :]
            lines[first : last + 1] = [f"{name} = {value!r}".encode() + rest]
    return b"".join(lines).decode()
