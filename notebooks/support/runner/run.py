"""What ./reproduce.sh does once it has an environment.

Notebooks write into a staging folder. Only when all have succeeded do the results move, each by
one rename, to the repository (a full run) or to build/quick or build/custom (any other).
"""

import argparse
import ast
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from ..provenance import machine
from . import export, robustness, site, summary
from .execute import Job, Kernels, NotebookError
from .ledger import Ledger, committed_verdicts
from .notebook import PLUMBING, defaults, settings, title
from .report import write_report
from .stage import staged

Plan = dict[Path, dict[str, Any]]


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


def _plan(options: argparse.Namespace, root: Path) -> Plan:
    """Each chosen notebook, with all its parameters but the output folder."""
    if options.matrices and not options.matrices.is_dir():
        raise ValueError(f"--matrices: {options.matrices} is not a folder")
    given = {name: _literal(value) for name, value in options.p}
    plan = {notebook: defaults(notebook) for notebook in _select(options.notebooks, root)}
    settable = {name for parameters in plan.values() for name in parameters} - set(PLUMBING)
    if unknown := sorted(given.keys() - settable):
        raise ValueError(f"no parameter {unknown[0]!r}; there are: {', '.join(sorted(settable))}")
    given["offline"] = options.offline
    given["matrices"] = options.matrices and str(options.matrices.resolve())
    for notebook, parameters in plan.items():
        changes = (settings(notebook, "quick") if options.quick else {}) | given
        parameters.update({name: changes[name] for name in parameters.keys() & changes})
    recorded = Ledger.read(root).runs  # the longest go first, so that the cores finish together
    return dict(sorted(plan.items(), key=lambda x: -recorded.get(x[0].stem, {}).get("seconds", 0)))


def _collect(jobs: list[Job], kernels: Kernels, ledger: Ledger) -> None:
    print(f"Running {', '.join(sorted(job.notebook.stem for job in jobs))}.", flush=True)
    with closing(kernels.run(jobs)) as outcomes:
        for number, (job, record, seconds, missing) in enumerate(outcomes, 1):
            print(f"[{number}/{len(jobs)}] {job.notebook.stem} done in {seconds} s", flush=True)
            for line in missing:
                print(f"      {line}", flush=True)
            run = {
                "title": title(job.notebook),
                "parameters": {k: v for k, v in job.parameters.items() if k not in PLUMBING},
                "seconds": seconds,
                "machine": machine(),
            }
            ledger.update(job.notebook.stem, record, run)


def _reproduce(plan: Plan, options: argparse.Namespace, root: Path, stage: Path) -> int:
    kind = "custom" if options.p else "quick" if options.quick else ""
    build = root / "build" / kind
    target = build if kind else root
    committed, ledger = committed_verdicts(root), Ledger.read(target)
    jobs = [
        Job(
            notebook,
            build / "notebooks" / notebook.name,
            parameters | {"output": str(stage)},
            alone=bool(settings(notebook, "timed")) and not options.quick,
        )
        for notebook, parameters in plan.items()
    ]
    _collect(jobs, Kernels(stage, draft=options.quick), ledger)
    ledger.write(stage)
    write_report(ledger, stage / "docs", [stage / "data", target / "data"])
    private = {root: ".", stage: "<output>"}
    private |= {options.matrices.resolve(): "<matrices>"} if options.matrices else {}
    for job in jobs:
        copy = stage / "docs" / "notebooks" / job.notebook.name
        export.public_copy(job.executed, copy, private, job.parameters)
    for part in ("figures", "data", "docs", "docs/notebooks"):
        (target / part).mkdir(parents=True, exist_ok=True)
        for path in filter(Path.is_file, list((stage / part).iterdir())):
            path.replace(target / part / path.name)

    names = [job.notebook.stem for job in jobs]
    print(summary.closing(ledger, committed, names))
    print(f"\nReport: {target / 'docs' / 'replication.md'}", flush=True)
    try:
        print(f"Site:   {site.build(site.Run(root, target, kind, names), stage, build / 'html')}")
    except (Exception, KeyboardInterrupt) as error:
        print(f"The results are saved, but the site could not be built: {error!r}", file=sys.stderr)
        print(f"Notebooks: {target / 'docs' / 'notebooks'}")
    return 0


def run(parser: argparse.ArgumentParser, options: argparse.Namespace, root: Path) -> int:
    try:
        plan = _plan(options, root)
    except ValueError as error:
        parser.error(str(error))
    began = time.monotonic()
    try:
        with staged(root / "build") as stage:
            if options.robustness:
                keep = not (options.p or options.quick)
                code = robustness.check(plan, root, stage, keep)
            else:
                code = _reproduce(plan, options, root, stage)
    except (NotebookError, KeyboardInterrupt) as error:
        print(f"\n{str(error) or 'Interrupted.'}\nNo result was replaced.", file=sys.stderr)
        return 1 if isinstance(error, NotebookError) else 130
    print(f"Took {time.monotonic() - began:.0f} s.")
    return code
