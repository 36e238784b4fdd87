"""What ./reproduce.sh does once it has an environment.

Notebooks write into a staging folder. Only when all have succeeded do the results move, each by
one rename, to the repository (a full run) or to build/quick or build/custom (any other).
"""

import argparse
import ast
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from ..provenance import machine
from .execute import Job, NotebookError, defaults, executing, export, quick_parameters, title
from .ledger import Ledger, committed_verdicts
from .report import report

_PLUMBING = ("output", "matrices", "offline")  # parameters that only the runner sets


def _select(names: list[str], root: Path) -> list[Path]:
    known = sorted((root / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    chosen = set()
    for name in names:
        key = Path(name).stem
        found = [p for p in known if key in (p.stem, p.stem[3:]) or key.zfill(2) == p.stem[:2]]
        if not found:
            raise ValueError(f"no notebook {name!r}; there are: {', '.join(p.stem for p in known)}")
        chosen.update(found)
    return sorted(chosen) or known


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _plan(options: argparse.Namespace, root: Path) -> dict[Path, dict[str, Any]]:
    """Each chosen notebook, with all its parameters but the output folder."""
    if options.matrices and not options.matrices.is_dir():
        raise ValueError(f"--matrices: {options.matrices} is not a folder")
    given = {name: _literal(value) for name, value in options.p}
    plan = {notebook: defaults(notebook) for notebook in _select(options.notebooks, root)}
    settable = {name for parameters in plan.values() for name in parameters} - set(_PLUMBING)
    if unknown := sorted(given.keys() - settable):
        raise ValueError(f"no parameter {unknown[0]!r}; there are: {', '.join(sorted(settable))}")
    given["offline"] = options.offline
    given["matrices"] = options.matrices and str(options.matrices.resolve())
    for notebook, parameters in plan.items():
        changes = (quick_parameters(notebook) if options.quick else {}) | given
        parameters.update({name: changes[name] for name in parameters.keys() & changes})
    return plan


def _collect(jobs: list[Job], quick: bool, stage: Path, ledger: Ledger) -> None:
    with executing(jobs, in_pairs=quick) as outcomes:
        for number, (notebook, _, parameters) in enumerate(jobs, 1):
            print(f"[{number}/{len(jobs)}] {notebook.stem}", flush=True)
            seconds, missing = next(outcomes)
            for line in [*missing, f"done in {seconds} s"]:
                print(f"      {line}", flush=True)
            record = stage / "records" / f"{notebook.stem}.json"
            if not record.exists():
                raise NotebookError(f"{notebook.name} did not call study.finish()")
            run = {
                "title": title(notebook),
                "parameters": {k: v for k, v in parameters.items() if k not in _PLUMBING},
                "seconds": seconds,
                "machine": machine(),
            }
            ledger.update(notebook.stem, json.loads(record.read_text(encoding="utf-8")), run)


def _run(
    plan: dict[Path, dict[str, Any]], quick: bool, target: Path, build: Path
) -> tuple[Ledger, Path]:
    ledger = Ledger.read(target)
    build.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="stage-", dir=build) as folder:
        stage = Path(folder)
        jobs = [
            Job(notebook, build / "notebooks" / notebook.name, parameters | {"output": folder})
            for notebook, parameters in plan.items()
        ]
        _collect(jobs, quick, stage, ledger)
        ledger.write(stage)
        (stage / "docs").mkdir()
        text = report(ledger, [stage / "data", target / "data"])
        (stage / "docs" / "replication.md").write_text(text, encoding="utf-8")
        index = export([job.executed for job in jobs], build / "html", ledger)
        for part in ("figures", "data", "docs"):
            (target / part).mkdir(exist_ok=True)
            for path in (stage / part).iterdir():
                path.replace(target / part / path.name)
    return ledger, index


def run(parser: argparse.ArgumentParser, options: argparse.Namespace, root: Path) -> int:
    try:
        plan = _plan(options, root)
    except ValueError as error:
        parser.error(str(error))
    kind = "custom" if options.p else "quick" if options.quick else ""
    build = root / "build" / kind
    target = build if kind else root
    committed, began = committed_verdicts(root), time.monotonic()
    try:
        ledger, index = _run(plan, options.quick, target, build)
    except (NotebookError, KeyboardInterrupt) as error:
        print(f"\n{str(error) or 'Interrupted.'}\nNo result was replaced.", file=sys.stderr)
        return 1 if isinstance(error, NotebookError) else 130

    print()
    for name, *counts in ledger.scoreboard():
        print(f"{name:<22}" + "".join(f"{count:>15}" for count in counts))
    changed = [row for row in ledger.claims if committed.get(row["id"]) != row["verdict"]]
    print("\nChanged from the committed verdicts:" + ("" if changed else " none"))
    for row in changed:
        print(f"  {row['id']}: {committed.get(row['id'], 'new')} -> {row['verdict']}")
    print(f"\nReport:    {target / 'docs' / 'replication.md'}\nNotebooks: {index}")
    print(f"Took {time.monotonic() - began:.0f} s.")
    return 0
