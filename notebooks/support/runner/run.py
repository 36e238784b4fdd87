"""What ./reproduce.sh does once it has an environment.

It plans the run, fetches the matrices, executes the notebooks, saves their results, and builds the
site. The results of a full run go to the repository, and those of any other to a folder in build/.
"""

import argparse
import sys
import time
from pathlib import Path

from ..problems import collection
from . import committed, comparison_page, disk, results, robustness, site, summary
from .compare import compare
from .execute import Job, execute
from .ledger import Ledger, LedgerError
from .notebook import NotebookError
from .plan import Planned, plan


def run(parser: argparse.ArgumentParser, options: argparse.Namespace, root: Path) -> int:
    try:
        planned = plan(options, root)
    except ValueError as error:
        parser.error(str(error))
    began = time.monotonic()
    try:
        with disk.staged(root / "build") as stage:
            if options.robustness:
                _fetch([entry for entry in planned if entry.settings.open], options)
                keep = not (options.p or options.quick)
                code = robustness.check(planned, root, stage, keep)
            else:
                code = _reproduce(planned, options, root, stage)
    except (NotebookError, LedgerError, disk.NotSaved, OSError, KeyboardInterrupt) as error:
        print(f"\n{_cause(error)}\nNo result was replaced.", file=sys.stderr)
        return 130 if isinstance(error, KeyboardInterrupt) else 1
    print(f"Took {time.monotonic() - began:.0f} s.")
    return code


def _reproduce(planned: list[Planned], options: argparse.Namespace, root: Path, stage: Path) -> int:
    kind = "custom" if options.p else "quick" if options.quick else ""
    build = root / "build" / kind
    target = build if kind else root
    disk.check_writable(target / folder for folder in results.FOLDERS)
    ledger, ours = Ledger.read(target), committed.read(root, stage)
    missing = _fetch(planned, options)

    recorded = Ledger.read(root).runs | ledger.runs
    jobs = []
    for settings, parameters in planned:
        alone = settings.timed and not options.quick
        seconds = recorded.get(settings.name, {}).get("seconds", 10)
        jobs.append(Job(settings.name, settings, parameters, alone, seconds))
    print(f"Running {', '.join(job.label for job in jobs)}.", flush=True)
    outcomes = execute(jobs, root, stage, build / "notebooks", draft=options.quick)

    private = {root: ".", stage: "<output>"}
    private |= {options.matrices.resolve(): "<matrices>"} if options.matrices else {}
    stale = not kind and robustness.is_stale(root)
    fresh = results.save(outcomes, ledger, root, stage, target, private, kind, stale)
    code, closing = 0, f"A {kind} run has other parameters, so only its verdicts are compared."
    try:
        print(summary.verdicts(ledger, ours.ledger, fresh))
        page = ""
        if not kind:
            closing = "The run could not be compared with the committed results."
            comparison = compare(ours, root, fresh)
            closing, page = summary.closing(comparison), comparison_page.text(comparison, stale)
        print(f"\nReport: {target / 'docs' / 'replication.md'}\nBuilding the site.", flush=True)
        print(f"Site:   {site.build(site.Run(root, target, fresh, page), stage, build / 'html')}")
        closing += f"\nIn detail: {build / 'html' / 'comparison.html'}" * bool(page)
    except (Exception, KeyboardInterrupt) as error:
        code = 130 if isinstance(error, KeyboardInterrupt) else 1
        print(f"\n{_cause(error)}\nThe results are saved, but the site could not be built.")
        print(f"Any site in {build / 'html'} is an earlier run's.")
    print(summary.gaps(missing, outcomes, ledger, build / "notebooks"), end="")
    if stale:
        print(
            "\nThe robustness check on record was not made with this code; --robustness renews it."
        )
    print(f"\n{closing}")
    return code


def _fetch(planned: list[Planned], options: argparse.Namespace) -> dict[str, str]:
    """Returns the reason for each matrix that cannot be had."""
    names = dict.fromkeys(name for entry in planned for name in entry.matrices)
    return collection.gather(names, options.matrices, options.offline)


def _cause(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"Cannot use {error.filename or 'the disk'}: {error.strerror}."
    return "Interrupted." if isinstance(error, KeyboardInterrupt) else str(error)
