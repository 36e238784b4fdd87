"""A scratch project with tiny notebooks, for the tests of the runner.

They write their records by hand. A `Study` would load pandas and matplotlib in every kernel.
"""

import json
import subprocess
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from support import ROOT, settings

SCHEMA = """[parameters.value]
description = "x"
default = {value}
type = ["number", "string"]
"""
BODY = """import json, pathlib
from IPython.display import display
name, folder = "{name}", pathlib.Path(output)
for part in ("data", "figures", "records"):
    (folder / part).mkdir()
def table(name, *rows):
    (folder / "data" / f"{{name}}.csv").write_text("".join(f"{{row}}\\n" for row in ("x", *rows)))
    record["tables"][name] = "A table."
claim = dict.fromkeys(["paper", "rule", "note", "searched", "place"], "")
claim |= dict(id=f"{{name}}.x", notebook=name, claim="x is 1", kind="exact", measured=str(value))
claim["verdict"] = "reproduced" if value == 1 else "differs"
record = dict(claims=[claim], tables={{}}, matrices={{}}, depends={{}}, conclusions={{}})
table(name, value)
about = dict(claims=[claim["id"]], files=[f"data/{{name}}.csv"])
shown = f"[x](../docs/claims.md#{{name}}x)\""""
SHOW = 'display({"text/markdown": shown}, raw=True, metadata=about)'
FINISH = """record["parameters"] = dict(value=value)
(folder / "records" / f"{name}.json").write_text(json.dumps(record));"""


def write(root, name, value="1", last="pass", head="", tail=""):
    """``head`` and ``tail`` go around the parameter in the notebook's settings."""
    text = f"{head}\n{SCHEMA.format(value=value)}\n{tail}"
    write_cells(root, name, text, BODY.format(name=name), last, SHOW, FINISH)


def write_cells(root, name, toml, *sources):
    (root / "notebooks" / "settings").mkdir(parents=True, exist_ok=True)
    (root / "notebooks" / "settings" / f"{name}.toml").write_text(toml)
    cells = [
        new_markdown_cell(f"# Title of {name}\n\n## The value, x"),
        new_code_cell(settings.load(name, root).cell(), metadata={"tags": ["parameters"]}),
        *map(new_code_cell, sources),
    ]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    nbformat.write(new_notebook(cells=cells), root / "notebooks" / f"{name}.ipynb")


def start_without_a_kernel(job, stage, keep, environment):
    """In place of `execute._start`: the cells run in this process, and leave no outputs."""
    notebook = nbformat.read(stage / job.label / "source.ipynb", 4)
    variables = json.loads(json.dumps(job.parameters)) | {"output": str(stage / job.label)}
    variables["environment"] = environment
    for cell in notebook.cells:
        tags = cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code" and "parameters" not in tags and cell.source != SHOW:
            exec(cell.source, variables)
    nbformat.write(notebook, keep / f"{job.label}.ipynb")
    return SimpleNamespace(returncode=0, poll=lambda: 0, communicate=lambda: None)


def published(root):
    paths = (path for part in ("figures", "data", "docs") for path in (root / part).rglob("*.*"))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def in_git(path, commit=""):
    """A file as git has it, by default as staged. A user's run may have changed the one on disk."""
    try:
        command = ["git", "show", f"{commit}:./{path}"]
        return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"git does not have {commit}:{path}")
