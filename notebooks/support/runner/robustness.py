"""./reproduce.sh --robustness: each notebook again, with one open setting changed at a time."""

import csv
import json
from contextlib import closing
from pathlib import Path
from typing import Any

from .execute import Job, Kernels
from .notebook import settings

_COLUMNS = ("notebook", "setting", "value", "claims", "declared", "undeclared")


def check(plan: dict[Path, dict[str, Any]], root: Path, stage: Path, keep: bool) -> int:
    """Returns 1 if a verdict flips with a setting that its claim does not name.

    With ``keep`` the outcome replaces these notebooks' rows of data/robustness.csv.
    """
    build = root / "build" / "robustness"
    jobs, changes = [], []
    for notebook, parameters in plan.items():
        varied = [{k: v} for k, values in settings(notebook, "open").items() for v in values]
        for number, change in enumerate([{}, *varied] if varied else []):
            name = f"{notebook.stem}-{number}"
            chosen = parameters | settings(notebook, "sparing") | change
            chosen["output"] = str(stage / name)
            jobs.append(Job(notebook, build / f"{name}.ipynb", chosen))
            changes.append(change)
    records = {}
    with closing(Kernels(stage, draft=True).run(jobs)) as outcomes:
        for number, (job, record, seconds, _) in enumerate(outcomes, 1):
            label = changes[jobs.index(job)] or "as in the study"
            print(f"[{number}/{len(jobs)}] {job.notebook.stem} {label}: {seconds} s", flush=True)
            records[job.executed] = record

    rows = []
    for job, change in zip(jobs, changes, strict=True):
        if not change:
            usual = records[job.executed]
        for setting, value in change.items():
            found = flips(usual, records[job.executed], setting)
            head = {"notebook": job.notebook.stem, "setting": setting, "value": json.dumps(value)}
            rows.append(head | found)
    for kind, heading in [("declared", "as their claims say"), ("undeclared", "unannounced")]:
        lines = [f"\n  {r['setting']} = {r['value']}: {r[kind]}" for r in rows if r[kind]]
        print(f"\nVerdicts that flip, {heading}:{''.join(lines) or ' none'}")
    path = (root / "data" if keep else build) / "robustness.csv"
    _write(path, rows, {notebook.stem for notebook in plan})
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


def _write(path: Path, rows: list[dict[str, str]], notebooks: set[str]) -> None:
    old = csv.DictReader(path.read_text(encoding="utf-8").splitlines()) if path.exists() else []
    rows = [row for row in old if row["notebook"] not in notebooks] + rows
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: row["notebook"]))
