"""The code of the study's notebooks, run in the test's own process."""

import ast
import json
from types import SimpleNamespace

from support import ROOT, settings


def _code(name):
    cells = json.loads((ROOT / "notebooks" / f"{name}.ipynb").read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def run(name, until="exercises.show", edit=("", ""), **parameters):
    """The notebook's variables before the first cell that holds ``until``.

    ``edit`` replaces one text by another in its code, as a reader might.
    """
    variables = {}
    for cell in _code(name):
        source = "".join(cell["source"])
        if until in source:
            break
        exec(source.replace(*edit), variables)
        if "parameters" in cell["metadata"].get("tags", ()):
            variables.update(parameters)
    return variables


def functions(name, **variables):
    """The notebook's imports and functions alone, with these values for its variables."""
    variables = settings.load(name).defaults | variables
    for cell in _code(name):
        tree = ast.parse("".join(cell["source"]))
        kinds = ast.Import | ast.ImportFrom | ast.FunctionDef
        tree.body = [node for node in tree.body if isinstance(node, kinds)]
        exec(compile(tree, name, "exec"), variables)
    return SimpleNamespace(**variables)
