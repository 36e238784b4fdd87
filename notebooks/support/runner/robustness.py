"""./reproduce.sh --robustness: each notebook again, with one open setting changed at a time."""

import csv
import json
from pathlib import Path
from typing import Any

from . import disk
from .execute import Job, execute
from .ledger import variations
from .plan import Planned

_COLUMNS = ("notebook", "setting", "value", "claims", "declared", "undeclared")


def check(planned: list[Planned], root: Path, stage: Path, keep: bool) -> int:
    """Returns 1 if a verdict flips with a setting that its claim does not name.

    With ``keep`` the outcome replaces these notebooks' rows of data/robustness.csv.
    """
    build = root / "build" / "robustness"
    jobs, changes = [], []
    for settings, parameters in planned:
        varied = [{name: value} for name, values in settings.open.items() for value in values]
        for change in [{}, *varied] if varied else []:
            label = "-".join([settings.name, *(f"{k}={v}" for k, v in change.items())])
            jobs.append(Job(label, settings, parameters | settings.sparing | change))
            changes.append(change)
    outcomes = execute(jobs, root, stage, build, draft=True)

    rows = []
    for outcome, change in zip(outcomes, changes, strict=True):
        if not change:
            usual = outcome.record
        for setting, value in change.items():
            name = outcome.job.settings.name
            head = {"notebook": name, "setting": setting, "value": json.dumps(value)}
            rows.append(head | flips(usual, outcome.record, setting))
    for kind, heading in [("declared", "as their claims say"), ("undeclared", "unannounced")]:
        lines = [f"\n  {r['setting']} = {r['value']}: {r[kind]}" for r in rows if r[kind]]
        print(f"\nVerdicts that flip, {heading}:{''.join(lines) or ' none'}")
    path = (root / "data" if keep else build) / "robustness.csv"
    names = {entry.settings.name for entry in planned}
    others = [row for row in variations(path) if row["notebook"] not in names]
    _write(stage / path.name, others + rows)
    disk.replace_all({path: stage / path.name})
    print(f"\nOutcome: {path}")
    return int(any(row["undeclared"] for row in rows))


def flips(usual: dict[str, Any], varied: dict[str, Any], setting: str) -> dict[str, str]:
    """Between two records of one notebook. Times and claims without their input do not count.

    A claim that does not apply to a setting counts with what its rule gives regardless.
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
    common = [id for id in before if id in after]
    found: dict[str, list[str]] = {"declared": [], "undeclared": []}
    for id in (id for id in common if before[id] != after[id]):
        kind = "declared" if setting in usual["depends"].get(id, ()) else "undeclared"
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
