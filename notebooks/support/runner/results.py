"""Turns the notebooks' outcomes into the files of figures/, data/ and docs/."""

from collections.abc import Sequence
from pathlib import Path

from ..settings import PLUMBING
from . import disk, notebook, pins
from .execute import Outcome
from .fingerprint import fingerprint
from .ledger import Ledger, variations
from .provenance import machine_with
from .report import write_report

FOLDERS = ("figures", "data", "docs", "docs/notebooks")


def save(
    outcomes: Sequence[Outcome],
    ledger: Ledger,
    root: Path,
    stage: Path,
    target: Path,
    private: dict[Path, str],
    kind: str,
    stale: bool,
) -> list[str]:
    """Update the ledger, and replace the results in ``target`` all together.

    In a full run, a notebook that lacked a matrix which its earlier run had replaces nothing.
    ``stale`` is about the record of the robustness check.
    Returns the names of the notebooks whose results are new.
    """
    new = stage / "results"
    for folder in FOLDERS:
        (new / folder).mkdir(parents=True)
    fresh, before = list[str](), ledger.files()
    for job, executed, record, output, seconds in outcomes:
        if not kind and (lacking := ledger.lacking(job.label, record)):
            ledger.runs[job.label]["kept"] = lacking
            continue
        run = {
            "title": notebook.title(executed),
            "parameters": {k: v for k, v in job.parameters.items() if k not in PLUMBING},
            "seconds": seconds,
            "machine": machine_with(**pins.pinned()),
            "code": fingerprint(root, job.settings),
        }
        ledger.update(job.label, record, run)
        for path in [*output.glob("figures/*"), *output.glob("data/*")]:
            path.replace(new / path.relative_to(output))
        copy = notebook.public_copy(executed, job.settings, job.parameters, private)
        (new / "docs" / "notebooks" / f"{job.label}.ipynb").write_text(copy, encoding="utf-8")
        fresh.append(job.label)
    tried = variations(target / "data" / "robustness.csv")
    ledger.write(new)
    write_report(ledger, new / "docs", tried, kind, stale=stale)
    outdated = {target / name: None for name in before - ledger.files()}
    try:
        disk.replace_all({**outdated, **disk.contents(new, target)})
    except OSError as error:
        raise disk.NotSaved(f"Cannot save the results in {target}: {error}") from None
    return sorted(fresh)
