"""Hands notebooks to a pool of papermill processes, and collects their records."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from joblib import cpu_count
from tqdm import tqdm

from .. import ROOT
from ..settings import Settings
from . import notebook, pins
from .ledger import blank_record
from .notebook import NotebookError

_MOST_KERNELS = 4  # the longest notebook then sets the time, and each kernel costs memory
_INTERVAL = 20.0  # seconds between two lines of progress, where there is no terminal for a bar
# One thread a kernel: the cores go to other notebooks, and no sum depends on how many there are.
_THREADS = (
    *("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    *("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"),
)


class Job(NamedTuple):
    label: str  # names the executed notebook, and the folder for its results
    settings: Settings
    parameters: dict[str, Any]
    alone: bool = False  # it measures times, so nothing may run beside it
    expected: float = 10.0  # seconds
    kernels: str = ""  # those of OpenBLAS to use, if not the pinned ones


class Outcome(NamedTuple):
    job: Job
    executed: nbformat.NotebookNode
    record: dict[str, Any]  # what the notebook's Study wrote
    folder: Path  # where it saved its figures and tables
    seconds: int


class _Running(NamedTuple):
    job: Job
    process: subprocess.Popen[bytes]
    began: float


def execute(jobs: Sequence[Job], root: Path, stage: Path, keep: Path, draft: bool) -> list[Outcome]:
    """The outcomes, in the order of the jobs. A failure or Ctrl-C ends every kernel.

    The executed notebooks go to ``keep``, also one that failed, and all else to ``stage``.
    """
    keep.mkdir(parents=True, exist_ok=True)
    for job in jobs:
        _prepare(job, root, stage / job.label)
    # The longest go first, so that the cores finish together.
    waiting = sorted(jobs, key=lambda job: (job.alone, -job.expected))
    places, running = min(cpu_count(), _MOST_KERNELS), list[_Running]()
    outcomes: dict[str, Outcome] = {}
    with ExitStack() as stack:
        # A kernel's connection file holds a key, and Jupyter insists that only its owner can read
        # it. The checkout may lie on a file system that cannot promise that.
        private = tempfile.TemporaryDirectory(prefix="extrap-", ignore_cleanup_errors=True)
        environment = _environment(stack.enter_context(private), draft)
        bar = stack.enter_context(tqdm(total=1, leave=False, disable=None, bar_format="{desc}"))
        stack.callback(_stop, running)
        began = said = time.monotonic()
        while waiting or running:
            while waiting and len(running) < (1 if waiting[0].alone else places):
                job = waiting.pop(0)
                variables = pins.older(job.kernels) if job.kernels else pins.pinned()
                process = _start(job, stage, keep, environment | variables)
                running.append(_Running(job, process, time.monotonic()))
            time.sleep(0.05)
            now = time.monotonic()
            for ended in [entry for entry in running if entry.process.poll() is not None]:
                _stop([ended])
                running.remove(ended)
                done = outcomes[ended.job.label] = _outcome(ended, stage, keep, now)
                count = f"[{len(outcomes)}/{len(jobs)}]"
                bar.write(f"{count} {done.job.label} done in {done.seconds} s")
            if running and now - said > (_INTERVAL if bar.disable else 0.5):
                spent = {entry.job.label: now - entry.began for entry in running}
                left = seconds_left(jobs, list(outcomes.values()), spent, places)
                said, line = now, _meter(now - began, left, ", ".join(sorted(spent)))
                (print if bar.disable else bar.set_description_str)(line)
            sys.stdout.flush()
    return [outcomes[job.label] for job in jobs]


def seconds_left(
    jobs: Sequence[Job], done: Sequence[Outcome], spent: Mapping[str, float], places: int
) -> float:
    """From the jobs' expected times, scaled by the pace that this run has shown so far.

    ``spent`` has the seconds of those that are running.
    """
    shown = [(float(outcome.seconds), outcome.job.expected) for outcome in done]
    shown += [(spent[j.label], j.expected) for j in jobs if spent.get(j.label, 0) > j.expected]
    pace = (1 + sum(took for took, _ in shown)) / (1 + sum(expected for _, expected in shown))
    alone, together = [0.0], [0.0]
    for job in jobs:
        if job.label not in [outcome.job.label for outcome in done]:
            whole = pace * job.expected
            (alone if job.alone else together).append(
                max(whole - spent.get(job.label, 0), whole / 10)
            )
    return max(sum(together) / places, *together) + sum(alone)


def _meter(elapsed: float, left: float, names: str) -> str:
    form = "{percentage:3.0f}% |{bar:20}| {elapsed} gone, about {remaining} left: {desc}"
    return tqdm.format_meter(elapsed, elapsed + left, elapsed, prefix=names, bar_format=form)


def _environment(private: str, draft: bool) -> dict[str, str]:
    """For the kernels: this process's own, without the user's settings."""
    # Here, and not in a notebook, matplotlib may say that it builds its list of fonts, or that it
    # found no writable folder for it.
    import matplotlib.font_manager

    hidden = ("PYTHON", "MPL", "IPY", "JUPYTER")
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(hidden)},
        **dict.fromkeys(_THREADS, "1"),
        **dict.fromkeys(("PYTHONUTF8", "PYTHONNOUSERSITE", "PYTHONSAFEPATH"), "1"),
        "PYTHONHASHSEED": "0",  # it decides the order of a set of texts
        "IPYTHONDIR": private,
        "MATPLOTLIBRC": os.devnull,
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "EXTRAP_RUN": "draft" if draft else "full",  # only then does a Study pass verdicts
    }


def _prepare(job: Job, root: Path, folder: Path) -> None:
    name = f"{job.settings.name}.ipynb"
    source, edited = notebook.prepared(root / "notebooks" / name, job.settings)
    if edited:
        print(f"{name} was saved with other parameters. This run ignores them; -p sets one.")
    if assigned := notebook.assigned_parameters(source, job.settings):
        raise _parameter_moved(name, assigned[0])
    folder.mkdir()
    nbformat.write(source, folder / "source.ipynb")


def _start(
    job: Job, stage: Path, keep: Path, environment: Mapping[str, str]
) -> subprocess.Popen[bytes]:
    folder, kept = stage / job.label, keep / f"{job.label}.ipynb"
    kept.unlink(missing_ok=True)
    # notebooks/ comes last on the path, so that a file of the user's there hides no library.
    last = [] if job.settings.standalone else [str(ROOT / "notebooks")]
    path = f"import sys; sys.path[:] = [{str(ROOT)!r}, *sys.path, *{last!r}]; del sys"
    arguments = {
        "input_path": _verbatim(folder / "source.ipynb"),
        "output_path": _verbatim(kept),
        "parameters": job.parameters | ({} if job.settings.standalone else {"output": str(folder)}),
        "extra_arguments": [f"--IPKernelApp.exec_lines={path}"],
    }
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("papermill_process.py")],
            cwd=stage,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the runner, which then closes their input
        )
    assert process.stdin
    with suppress(BrokenPipeError):  # its log then says why it could not start
        process.stdin.write(json.dumps(arguments).encode() + b"\n")
    return process


def _stop(running: Sequence[_Running]) -> None:
    for entry in running:
        entry.process.communicate()  # closes its input, and waits for it to end


def _outcome(ended: _Running, stage: Path, keep: Path, now: float) -> Outcome:
    job = ended.job
    name, folder, kept = (
        f"{job.settings.name}.ipynb",
        stage / job.label,
        keep / f"{job.label}.ipynb",
    )
    if ended.process.returncode:
        raise NotebookError(f"{name} failed{_fault(kept, folder / 'log')}")
    executed, record = nbformat.read(kept, 4), blank_record()
    if not job.settings.standalone:
        path = folder / "records" / f"{job.settings.name}.json"
        if not path.exists():
            raise NotebookError(f"{name} did not call study.finish()")
        record |= json.loads(path.read_text(encoding="utf-8"))
    for key, value in record["parameters"].items():
        if value != job.parameters[key]:  # as after `list.append`, which assigns to no name
            raise _parameter_moved(name, key)
    shown_in = notebook.sections(executed)
    for claim in record["claims"]:
        claim["section"] = shown_in.get(claim["id"], "")
    return Outcome(job, executed, record, folder, round(now - ended.began))


def _fault(kept: Path, log: Path) -> str:
    """The cell that raised an error; or else papermill's last words, as when the kernel died."""
    with suppress(OSError, ValueError):
        for cell in nbformat.read(kept, 4).cells:
            for error in (out for out in cell.get("outputs", ()) if out.output_type == "error"):
                start = cell.source.splitlines()[0]
                where = f"cell In[{cell.execution_count}], which starts {start!r}"
                return f" in {where}\n{error.ename}: {error.evalue}\nSee {kept}"
    last = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
    return f": {last.partition(': ')[2] or last or 'its process was killed'}"


def _parameter_moved(name: str, parameter: str) -> NotebookError:
    return NotebookError(
        f"{name} sets the parameter {parameter} outside its cell of parameters, so its "
        "results are not the paper's. Take that line out, or use -p."
    )


def _verbatim(path: Path) -> str:
    """papermill fills parameters into the braces of a path."""
    return str(path).replace("{", "{{").replace("}", "}}")
