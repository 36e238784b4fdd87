"""What a run prints at its end: the scoreboard, what is not as committed, and what it lacked."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from ..problems import collection
from .execute import Outcome
from .ledger import Ledger


def verdicts(ledger: Ledger, committed: dict[str, str], fresh: Collection[str]) -> str:
    """Only the first two lists are news: times vary, and so does which matrices can be had."""
    changed, timing, first, absent = list[str](), list[str](), list[str](), list[str]()
    for row in ledger.claims:
        before, now = committed.get(row["id"], "new"), row["verdict"]
        if row["notebook"] not in fresh or before == now:
            continue
        if before == "not-run":
            first.append(f"{row['id']}: {now}")
        elif now == "not-run" and before != "new":
            absent.append(row["id"])
        else:
            (timing if row["kind"] == "timing" else changed).append(
                f"{row['id']}: {before} -> {now}"
            )
    lapsed = [
        f"{notebook}: {name}"
        for notebook in fresh
        for name, conclusion in ledger.runs[notebook].get("conclusions", {}).items()
        if conclusion["state"] == "lapsed"
    ]
    lines = [""]
    for name, *counts in ledger.scoreboard():
        remark = "  (an earlier run's)" * (name in ledger.runs and name not in fresh)
        lines.append(f"{name:<16}" + "".join(f"{count:>15}" for count in counts) + remark)
    lines += ["", "Changed from the committed verdicts:" + ("" if changed else " none")]
    lines += [f"  {change}" for change in changed]
    for heading, items in [
        ("Conclusions that this run contradicts:", lapsed),
        ("Verdicts on times that changed, as they may between runs:", timing),
        ("Judged here, which the committed run could not do:", first),
        (
            "Not judged here, for want of their input or their settings:",
            [", ".join(absent)] if absent else [],
        ),
    ]:
        lines += [heading, *(f"  {item}" for item in items)] if items else []
    return "\n".join(lines)


def gaps(
    missing: Mapping[str, str], outcomes: Sequence[Outcome], ledger: Ledger, executed: Path
) -> str:
    """The matrices that the run lacked, and the results that it therefore left alone."""
    lines = []
    if missing:
        lines += ["", "To add a missing matrix, put it in data/matrices/ or pass --matrices DIR."]
    for name, reason in missing.items():
        lines.append(f"missing: {name} ({reason}): {collection.address(name)}")
    doubts = (doubt for outcome in outcomes for doubt in outcome.record["matrices"].values())
    lines += [f"{doubt} It earns no verdict." for doubt in dict.fromkeys(doubts) if doubt]
    for name in (outcome.job.label for outcome in outcomes):
        if lacking := ledger.runs[name].get("kept"):
            lines.append(
                f"kept: the results of {name} are from an earlier run, which had "
                f"{', '.join(lacking)}. This run's are only in {executed / name}.ipynb."
            )
    return "".join(f"{line}\n" for line in lines)
