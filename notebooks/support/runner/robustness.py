"""./reproduce.sh --robustness: each notebook again, with another setting, seed or kernels."""

import csv
import json
from itertools import zip_longest
from pathlib import Path
from typing import Any

from .. import settings
from . import disk, moves, pins
from .execute import Job, Outcome, execute
from .fingerprint import fingerprint
from .ledger import Ledger, variations
from .plan import Planned

_COLUMNS = ("notebook", "setting", "value", "claims", "declared", "undeclared", "seed", "code")


def is_stale(root: Path) -> bool:
    """Whether data/robustness.csv lacks a notebook, or is about other code than today's."""
    rows = variations(root / "data" / "robustness.csv")
    study = [settings.load(name, root) for name in settings.names(root)]
    today = {(own.name, fingerprint(root, own)) for own in study if _changes(own)}
    return not today <= {(row["notebook"], row.get("code")) for row in rows}


def check(planned: list[Planned], root: Path, stage: Path, keep: bool) -> int:
    """Returns 1 if a verdict flips, or other kernels move a number, and that is not declared.

    With ``keep`` the outcome replaces these notebooks' rows of data/robustness.csv.
    """
    build, recorded = root / "build" / "robustness", Ledger.read(root).runs
    if not pins.can_pin():
        print("Other kernels are not tried: that needs an x86-64 processor with AVX2.")
    jobs, changes = [], list[dict[str, Any]]()
    for own, parameters in planned:
        seconds = recorded.get(own.name, {}).get("seconds", 10)
        usual_job = Job(own.name, own, parameters | own.sparing, expected=seconds)
        if varied := _changes(own):
            jobs += [usual_job, *(_varied(usual_job, change) for change in varied)]
            changes += [{}, *varied]
    codes = {own.name: fingerprint(root, own) for own, _ in planned}
    outcomes = execute(jobs, root, stage, build, draft=True)

    rows = []
    for outcome, change in zip(outcomes, changes, strict=True):
        if not change:
            usual = outcome
            continue
        name, (setting, value) = outcome.job.settings.name, next(iter(change.items()))
        row = {"notebook": name, "setting": setting, "value": json.dumps(value)}
        row |= flips(usual.record, outcome.record, setting)
        row |= {"seed": str(outcome.job.parameters.get("seed", "")), "code": codes[name]}
        if setting == "kernels":
            row["undeclared"] = "; ".join(filter(None, [row["undeclared"], *_far(usual, outcome)]))
        rows.append(row)
    for kind, heading in [("declared", "as their claims say"), ("undeclared", "unannounced")]:
        found = [r for r in rows if r[kind]]
        lines = [f"\n  {r['notebook']}, {r['setting']} = {r['value']}: {r[kind]}" for r in found]
        print(f"\nResults that change, {heading}:{''.join(lines) or ' none'}")
    path = (root / "data" if keep else build) / "robustness.csv"
    names = {entry.settings.name for entry in planned}
    others = [row for row in variations(path) if row["notebook"] not in names]
    _write(stage / path.name, others + rows)
    disk.replace_all({path: stage / path.name})
    print(f"\nOutcome: {path}")
    return int(any(row["undeclared"] for row in rows))


def _changes(own: settings.Settings) -> list[dict[str, Any]]:
    """A run with another setting also takes one of the other seeds, which then costs no run."""
    if own.standalone:  # it has no verdict
        return []
    others = [{name: x} for name, values in own.open.items() if name != "seed" for x in values]
    seeds = [{"seed": seed} for seed in own.open.get("seed", ())]
    changes = [(other or {}) | (seed or {}) for other, seed in zip_longest(others, seeds)]
    return changes + [{"kernels": kernels} for kernels in own.kernels if pins.can_pin()]


def _varied(job: Job, change: dict[str, Any]) -> Job:
    job = job._replace(label="-".join([job.label, *(f"{k}={v}" for k, v in change.items())]))
    if "kernels" in change:
        return job._replace(kernels=change["kernels"])
    return job._replace(parameters=job.parameters | change)


def _far(usual: Outcome, varied: Outcome) -> list[str]:
    """The numbers for which a reader with these kernels would be told that rounding is no cause."""
    old, new = (
        moves.Side(run.folder, run.record["claims"], run.record["errata"], run.record)
        for run in (usual, varied)
    )
    moved = moves.numbers(old, new, "rounding", usual.job.settings.rounding)
    return list(dict.fromkeys(f"{move.name} (moves)" for move in moved if not move.cause))


def flips(usual: dict[str, Any], varied: dict[str, Any], setting: str) -> dict[str, str]:
    """Between two records of one notebook. Times and claims without their input do not count.

    A claim that applies to the usual run but not to the varied one counts with what its rule gives.
    """
    before, after = (
        {
            row["id"]: verdict
            for row in record["claims"]
            if row["kind"] != "timing"
            and (verdict := record.get("regardless", {}).get(row["id"], row["verdict"]))
            != "not-run"
        }
        for record in (usual, varied)
    )
    judged = {row["id"] for row in usual["claims"] if row["verdict"] != "not-run"}
    common = [id for id in before if id in after and id in judged]
    found: dict[str, list[str]] = {"declared": [], "undeclared": []}
    inconclusive = {row["id"] for row in usual["claims"] if row["verdict"] == "inconclusive"}
    for id in (id for id in common if before[id] != after[id]):
        declared = id in inconclusive or setting in usual["depends"].get(id, ())
        kind = "declared" if declared else "undeclared"
        found[kind].append(f"{id} ({after[id]})")
    if not found["declared"]:  # a conclusion falls with the claims that it rests on
        for name, conclusion in varied["conclusions"].items():
            if conclusion["state"] == "lapsed" != usual["conclusions"].get(name, {}).get("state"):
                found["undeclared"].append(f"conclusion {name}")
    return {"claims": str(len(common))} | {kind: "; ".join(ids) for kind, ids in found.items()}


def _write(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: row["notebook"]))
