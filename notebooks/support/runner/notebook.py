"""A notebook on its way through a run: as stored, as papermill gets it, and as it is committed."""

import dis
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import nbformat
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ..settings import PLUMBING, Settings
from .report import download_links

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


class NotebookError(Exception):
    pass


def prepared(path: Path, settings: Settings | None = None) -> tuple[NotebookNode, bool]:
    """The stored notebook's text and code, without anything that Jupyter may have left in it.

    Its parameters are those of ``settings``. Also returns whether others had been saved.
    """
    try:
        stored = nbformat.read(path, 4).cells
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise NotebookError(f"{path.name} cannot be read: {error}") from None
    cells, saved = list[NotebookNode](), list[str]()
    for number, cell in enumerate(stored):
        tags, id = cell.metadata.get("tags", ()), cell.get("id", f"cell-{number}")
        if {"injected-parameters", "papermill-error-cell-tag"} & set(tags):
            continue
        if "parameters" in tags and settings:
            if not saved:  # any further one is a pasted copy
                cells.append(
                    new_code_cell(settings.cell(), id=id, metadata={"tags": ["parameters"]})
                )
            saved.append(cell.source.strip())
        elif cell.source.strip() and cell.cell_type != "raw":
            new = new_code_cell if cell.cell_type == "code" else new_markdown_cell
            cells.append(new(cell.source, id=id, metadata=_folding(cell)))
    if settings and settings.parameters and not saved:
        raise NotebookError(f"{path.name} has no cell with the tag 'parameters'")
    notebook = new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})
    return notebook, settings is not None and saved not in ([], [settings.cell()])


def _folding(cell: NotebookNode) -> dict[str, Any]:
    """The metadata that fold a cell's code away: the tag on the site, the other in JupyterLab."""
    if "hide-input" not in cell.metadata.get("tags", ()):
        return {}
    return {"jupyter": {"source_hidden": True}, "tags": ["hide-input"]}


def assigned_parameters(source: NotebookNode, settings: Settings) -> list[str]:
    """Those to which a cell other than the cell of parameters gives a value."""
    assigned = set[str]()
    for cell in source.cells:
        if cell.cell_type == "code" and "parameters" not in cell.metadata.get("tags", ()):
            with suppress(SyntaxError):  # the kernel will report it, with its place
                python = TransformerManager().transform_cell(cell.source)
                assigned.update(_assigned(compile(python, "<cell>", "exec")))
    return [name for name in settings.parameters if name in assigned and name not in PLUMBING]


def _assigned(code: CodeType, stores: tuple[str, ...] = ("STORE_NAME",)) -> Iterator[str]:
    """The global names that it binds. From Python 3.12 on, `symtable` would count the variable of
    a comprehension among them, so we read the instructions."""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("STORE_GLOBAL", *stores):
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):  # a function or a class
            yield from _assigned(instruction.argval, ())


def title(executed: NotebookNode) -> str:
    texts = "\n".join(cell.source for cell in executed.cells if cell.cell_type == "markdown")
    return [*re.findall(r"(?m)^# (.+)", texts), ""][0]


def sections(executed: NotebookNode) -> dict[str, str]:
    """For each claim, the heading under which `Study.show` first shows it."""
    heading, found = "", dict[str, str]()
    for cell in executed.cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"(?m)^## (.+)", cell.source)][-1]
        for output in cell.get("outputs", ()):
            found = dict.fromkeys(output.get("metadata", {}).get("claims", ()), heading) | found
    return found


def public_copy(
    executed: NotebookNode, settings: Settings, values: dict[str, Any], private: dict[Path, str]
) -> str:
    """The text for docs/notebooks/. It is the same from run to run, and each path of this machine
    in ``private`` gives way to its stand-in. The parameters appear once, with the run's values."""
    notebook = nbformat.from_dict(executed)
    notebook.metadata = {"kernelspec": _KERNEL, "language_info": {"name": "python"}}
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    count = 0
    for cell in notebook.cells:
        of_parameters = "parameters" in cell.metadata.tags
        cell.metadata = {"tags": ["parameters"]} if of_parameters else _folding(cell)
        if of_parameters:
            cell.source = settings.cell(**{k: v for k, v in values.items() if k not in PLUMBING})
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
        for output in cell.get("outputs", ()):
            if "execution_count" in output:
                output.execution_count = count
            if files := output.get("metadata", {}).get("files"):
                output.data["text/markdown"] += f" {download_links(files, '../..')}"

    paths = {Path.home(): "~", Path(tempfile.gettempdir()): "<temporary>"}
    paths |= {Path(sys.base_prefix): "<python>", Path(sys.prefix): "<python>"} | private
    names = {f"{path}": name for path, name in paths.items() if path.parent != path}
    anywhere = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))

    def scrubbed(item: Any) -> Any:
        if isinstance(item, dict):
            return {k: v if k == "image/png" else scrubbed(v) for k, v in item.items()}
        if isinstance(item, list):
            return [scrubbed(part) for part in item]
        if not isinstance(item, str):
            return item
        item = re.sub(rf"(?<![\w.])({anywhere})(?!\w)", lambda match: names[match[0]], item)
        # An object's address in memory, and the kernel's process number in a warning.
        item = re.sub(r" at 0x[0-9a-f]+(?=>)|(?<=/ipykernel)_\d+", "", item)
        return item.replace("](../docs/", "](../")  # the copy lies one folder deeper, in docs/

    stored = scrubbed(json.loads(nbformat.writes(notebook)))
    return json.dumps(stored, indent=1, ensure_ascii=False) + "\n"
