"""Hands notebooks to papermill, side by side, and collects their records.

Threads wait on the kernels, so the kernels are its only child processes, and each of them exits
when it finds its parent gone.
"""

import json
import logging
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from joblib import cpu_count

from ..progress import Progress
from ..settings import Settings
from . import kernel, notebook
from .notebook import NotebookError

_MOST_KERNELS = 4  # the longest notebook then sets the time, and each kernel costs memory


class Job(NamedTuple):
    label: str  # names the executed notebook, and the folder for its results
    settings: Settings
    parameters: dict[str, Any]
    alone: bool = False  # it measures times, so nothing may run beside it


class Outcome(NamedTuple):
    job: Job
    executed: nbformat.NotebookNode
    record: dict[str, Any]  # what the notebook's Study wrote
    folder: Path  # where it saved its figures and tables
    seconds: int


class Executor:
    """The executed notebooks go to ``keep``, also those that failed, and all else to ``stage``."""

    def __init__(self, root: Path, stage: Path, keep: Path, draft: bool) -> None:
        self._root, self._stage, self._keep, self._draft = root, stage, keep, draft
        self._running: dict[str, kernel.Kernel] = {}
        self._stopped = threading.Event()
        for name in ("papermill", "asyncio", "traitlets"):  # they complain at length of Ctrl-C
            logging.getLogger(name).setLevel(logging.CRITICAL)

    def run(self, jobs: Sequence[Job]) -> list[Outcome]:
        """The outcomes, in the order of the jobs. A failure or Ctrl-C ends every kernel."""
        self._keep.mkdir(parents=True, exist_ok=True)
        kernel.install(self._stage)
        cells = sum(map(self._prepare, jobs))
        outcomes: dict[str, Outcome] = {}
        with Progress("running", cells) as progress:
            for alone in (False, True):
                with ThreadPoolExecutor(1 if alone else min(cpu_count(), _MOST_KERNELS)) as pool:
                    try:
                        group = (job for job in jobs if job.alone == alone)
                        futures = [pool.submit(self._execute, job, progress) for job in group]
                        for future in as_completed(futures):
                            done = outcomes[future.result().job.label] = future.result()
                            count = f"[{len(outcomes)}/{len(jobs)}]"
                            progress.say(f"{count} {done.job.label} done in {done.seconds} s")
                    except BaseException:
                        self._stopped.set()
                        for manager in list(self._running.values()):
                            manager.kill()
                        raise
        return [outcomes[job.label] for job in jobs]

    def _prepare(self, job: Job) -> int:
        """Returns the number of cells that will run."""
        name = f"{job.settings.name}.ipynb"
        source, edited = notebook.prepared(self._root / "notebooks" / name, job.settings)
        if edited:
            print(f"{name} was saved with other parameters. This run ignores them; -p sets one.")
        (self._stage / job.label).mkdir()
        nbformat.write(source, self._stage / job.label / "source.ipynb")
        return len(source.cells) + 1  # papermill adds the cell that it injects

    def _execute(self, job: Job, progress: Progress) -> Outcome:
        def next_cell(**_: Any) -> None:
            if self._stopped.is_set():
                raise NotebookError("Interrupted.")
            progress.label = f"running {', '.join(sorted(self._running.copy()))}"
            progress.advance()

        if self._stopped.is_set():
            raise NotebookError("Interrupted.")
        began, name = time.monotonic(), f"{job.settings.name}.ipynb"
        folder, kept = self._stage / job.label, self._keep / f"{job.label}.ipynb"
        try:
            with kernel.kernel(self._stage, folder / "log", self._draft) as manager:
                self._running[job.label] = manager
                executed = papermill.execute_notebook(
                    _verbatim(folder / "source.ipynb"),
                    _verbatim(kept),
                    job.parameters | {"output": str(folder)},
                    kernel_name=kernel.NAME,
                    km=manager,
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    on_cell_start=next_cell,
                    coalesce_streams=True,  # or timing would decide where printed text is split
                )
        except papermill.PapermillExecutionError as error:
            where = f"cell In[{error.exec_count}], which starts {error.source.splitlines()[0]!r}"
            cause = f"{error.ename}: {error.evalue}"
            raise NotebookError(f"{name} failed in {where}\n{cause}\nSee {kept}") from None
        except OSError:
            raise
        except Exception as error:  # the kernel died, or never started
            last = (folder / "log").read_text("utf-8", "replace").strip().rpartition("\n")[2]
            cause = str(error) or "its kernel is gone"
            raise NotebookError(f"{name} failed: {cause}\n{last}".strip()) from None
        finally:
            self._running.pop(job.label, None)
        record = _record(job, folder, executed)
        return Outcome(job, executed, record, folder, round(time.monotonic() - began))


def _record(job: Job, folder: Path, executed: nbformat.NotebookNode) -> dict[str, Any]:
    name = job.settings.name
    path = folder / "records" / f"{name}.json"
    if not path.exists():
        raise NotebookError(f"{name}.ipynb did not call study.finish()")
    record, shown_in = json.loads(path.read_text(encoding="utf-8")), notebook.sections(executed)
    differing = [key for key, value in record["parameters"].items() if value != job.parameters[key]]
    if moved := record["changed"] + differing:
        raise NotebookError(
            f"{name}.ipynb sets the parameter {moved[0]} outside its cell of parameters, so its "
            "results are not the paper's. Take that line out, or use -p."
        )
    for claim in record["claims"]:
        claim["section"] = shown_in.get(claim["id"], "")
    return record


def _verbatim(path: Path) -> str:
    """papermill fills parameters into the braces of a path."""
    return str(path).replace("{", "{{").replace("}", "}}")
