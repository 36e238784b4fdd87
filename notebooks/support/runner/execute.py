"""Runs notebooks side by side, each in a kernel of its own.

Threads wait on the kernels, so the kernels are the only other processes, and each of them exits
when it finds its parent gone.
"""

import json
import logging
import os
import sys
import threading
import time
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from papermill.parameterize import parameterize_notebook

from .notebook import sections

# One thread a kernel: the cores go to other notebooks, and no sum depends on how many there are.
_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
# Collecting garbage less often saves about a tenth of a short notebook's time.
_LAUNCH = (
    "import gc, runpy; gc.set_threshold(100_000); "
    "runpy.run_module('ipykernel_launcher', run_name='__main__')"
)


class Job(NamedTuple):
    notebook: Path
    executed: Path
    parameters: dict[str, Any]
    alone: bool = False  # it measures times, so nothing may run beside it


class Outcome(NamedTuple):
    job: Job
    record: dict[str, Any]  # what the notebook's Study wrote
    seconds: int
    missing: list[str]  # the lines in which the notebook reported a missing matrix


class NotebookError(Exception):
    pass


class Kernels:
    """Of this very interpreter; the user's "python3" may be another environment's."""

    def __init__(self, stage: Path, draft: bool) -> None:
        self.environment = os.environ | dict.fromkeys(_THREADS, "1")
        self.environment["EXTRAP_DRAFT"] = "1" if draft else ""  # see support.style
        self.folder = stage / "kernels"
        (self.folder / "extrap").mkdir(parents=True)
        command = [sys.executable, "-c", _LAUNCH, "-f", "{connection_file}"]
        command.append("--IPKernelApp.log_level=CRITICAL")
        spec = {"argv": command, "display_name": "extrap", "language": "python"}
        (self.folder / "extrap" / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
        self.managers: list[AsyncKernelManager] = []
        self.stopped = threading.Event()
        for name in ("papermill", "asyncio", "traitlets"):  # they complain at length of Ctrl-C
            logging.getLogger(name).setLevel(logging.CRITICAL)

    def run(self, jobs: Sequence[Job]) -> Generator[Outcome, None, None]:
        """The outcomes as they come. A failure, or closing the iterator, ends every kernel."""
        for alone in (False, True):
            with ThreadPoolExecutor(1 if alone else min(os.cpu_count() or 1, 4)) as pool:
                futures = [pool.submit(self._execute, job) for job in jobs if job.alone == alone]
                try:
                    yield from (future.result() for future in as_completed(futures))
                except BaseException:
                    self.stopped.set()
                    for manager in self.managers:
                        if process := getattr(manager.provisioner, "process", None):
                            with suppress(OSError):
                                process.kill()
                    raise

    def _go_on(self, **_: Any) -> None:
        if self.stopped.is_set():
            raise NotebookError("Interrupted.")

    def _execute(self, job: Job) -> Outcome:
        self._go_on()
        began, name = time.monotonic(), job.notebook.name
        notebook = nbformat.read(job.notebook, 4)
        for part in (notebook, *notebook.cells):
            part.metadata.setdefault("tags", [])
        notebook.metadata.papermill = {}
        notebook = parameterize_notebook(notebook, job.parameters)
        manager = AsyncKernelManager(
            kernel_name="extrap",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(self.folder)]),
            connection_file=str(self.folder / f"{id(job)}.json"),
        )
        if sys.platform == "linux":
            # Jupyter picks TCP ports before the kernel binds them, and in between another kernel's
            # connections can take one. A named socket with an "@" needs neither port nor file.
            manager.transport, manager.ip = "ipc", f"@extrap-{uuid.uuid4().hex}"
        self.managers.append(manager)
        client = NotebookClient(
            notebook,
            manager,
            record_timing=False,
            coalesce_streams=True,  # or timing would decide where printed text is split
            shutdown_kernel="immediate",
            on_cell_start=self._go_on,
        )
        try:
            client.execute(cwd=str(job.notebook.parent), env=self.environment, cleanup_kc=True)
        except CellExecutionError as error:
            cell = [cell for cell in notebook.cells if cell.get("execution_count")][-1]
            where = f"cell In[{cell.execution_count}], which starts {cell.source.splitlines()[0]!r}"
            cause = f"{error.ename}: {error.evalue}"
            raise NotebookError(f"{name} failed in {where}\n{cause}\nSee {job.executed}") from None
        except RuntimeError as error:  # the kernel died, or never started
            raise NotebookError(f"{name} failed: {error}\nSee {job.executed}") from None
        finally:
            job.executed.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, job.executed)

        path = Path(job.parameters["output"], "records", f"{job.notebook.stem}.json")
        if not path.exists():
            raise NotebookError(f"{name} did not call study.finish()")
        record, shown_in = json.loads(path.read_text(encoding="utf-8")), sections(notebook)
        for claim in record["claims"]:
            claim["section"] = shown_in.get(claim["id"], "")
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        lines = "".join(output.get("text", "") for output in outputs).splitlines()
        missing = [line for line in lines if line.startswith("missing:")]
        seconds = round(time.monotonic() - began)
        return Outcome(job, record, seconds, missing)
