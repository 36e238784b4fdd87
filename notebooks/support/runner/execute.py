"""Runs one notebook with papermill, and exports executed notebooks to HTML."""

import ast
import html
import json
import logging
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import nbformat
import papermill
from nbconvert import HTMLExporter

from .ledger import Ledger


class Job(NamedTuple):
    notebook: Path
    executed: Path
    parameters: dict[str, Any]


class Outcome(NamedTuple):
    seconds: int
    missing: list[str]  # the lines in which the notebook reported a missing matrix


class NotebookError(Exception):
    pass


def defaults(notebook: Path) -> dict[str, Any]:
    """The assignments in the notebook's parameters cell."""
    cells = nbformat.read(notebook, 4).cells
    source = "\n".join(
        cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ())
    )
    return {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    }


def title(notebook: Path) -> str:
    return nbformat.read(notebook, 4).cells[0].source.partition("\n")[0].lstrip("# ")


def quick_parameters(notebook: Path) -> dict[str, Any]:
    return dict(nbformat.read(notebook, 4).metadata.get("quick", {}))


@contextmanager
def _own_kernel() -> Iterator[str]:
    """A kernel for this very interpreter; the user's "python3" may be another environment's."""
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", "extrap", "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        command.append("--IPKernelApp.log_level=CRITICAL")
        spec.write_text(
            json.dumps({"argv": command, "display_name": "extrap", "language": "python"})
        )
        with mock.patch.dict(os.environ, JUPYTER_PATH=folder):
            yield "extrap"


def _one_thread() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")


@contextmanager
def executing(jobs: list[Job], in_pairs: bool) -> Iterator[Iterator[Outcome]]:
    """The jobs' outcomes, in order. Two at a time is sooner done, but blurs their timings."""
    if not in_pairs:
        yield (_execute(job, bar=sys.stderr.isatty()) for job in jobs)
        return
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _one_thread)
    try:
        yield pool.map(_execute, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _execute(job: Job, bar: bool = False) -> Outcome:
    notebook, executed, parameters = job
    began = time.monotonic()
    logging.getLogger("papermill").setLevel(logging.ERROR)
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)  # it complains at length of Ctrl-C
    executed.parent.mkdir(parents=True, exist_ok=True)
    try:
        with _own_kernel() as kernel:
            result = papermill.execute_notebook(
                notebook,
                executed,
                parameters,
                kernel_name=kernel,
                cwd=notebook.parent,
                progress_bar={"leave": False} if bar else False,
            )
    except papermill.PapermillExecutionError as error:
        where = f"cell In[{error.exec_count}], which starts {error.source.splitlines()[0]!r}"
        cause = f"{error.ename}: {error.evalue}"
        raise NotebookError(f"{notebook.name} failed in {where}\n{cause}\nSee {executed}") from None
    except RuntimeError as error:  # the kernel died, or never started
        raise NotebookError(f"{notebook.name} failed: {error}\nSee {executed}") from None
    text = "".join(out.get("text", "") for cell in result.cells for out in cell.get("outputs", ()))
    missing = [line for line in text.splitlines() if line.startswith("missing:")]
    return Outcome(round(time.monotonic() - began), missing)


def export(notebooks: list[Path], folder: Path, ledger: Ledger) -> Path:
    """Write the pages and an index of all that are in ``folder``; return the index."""
    folder.mkdir(parents=True, exist_ok=True)
    # With no script to fetch, the pages read the same offline; the notebooks' formulas are Unicode.
    exporter = HTMLExporter(mathjax_url="", require_js_url="", exclude_input_prompt=True)
    logging.getLogger("traitlets").setLevel(logging.ERROR)
    for notebook in notebooks:
        page, _ = exporter.from_filename(str(notebook))
        (folder / f"{notebook.stem}.html").write_text(page, encoding="utf-8")

    header, *rows = ledger.scoreboard()
    counts = {name: numbers for name, *numbers in rows}
    body = ["".join(f"<th>{cell}</th>" for cell in header)]
    for name in [*ledger.runs, "all"]:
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
