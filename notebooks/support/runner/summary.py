"""What a run prints at its end: the scoreboard, what is not as committed, and what it lacked."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from ..problems import collection
from .compare import Comparison
from .execute import Outcome
from .ledger import Ledger

_MOST_NAMED = 6  # the site's page has them all


def verdicts(ledger: Ledger, ours: Ledger, fresh: Collection[str]) -> str:
    """Only the first two lists are news: times vary, and so does which matrices can be had."""
    committed = {row["id"]: row["verdict"] for row in ours.claims}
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
        lines.append(f"{name:<20}" + "".join(f"{count:>14}" for count in counts) + remark)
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


def closing(comparison: Comparison) -> str:
    """Whether the run matches the committed results, what moved, and why it may have."""
    if not comparison.ours.ledger.runs:
        return "There are no committed results to compare this run with."
    if not comparison.own:
        return "This run replaced no result, so none is compared with the committed ones."
    beyond = [move.name for part in comparison.own for move in part.moves if not move.cause]
    if len(beyond) > _MOST_NAMED:
        beyond[_MOST_NAMED:] = [f"and {len(beyond) - _MOST_NAMED} more"]
    lines = [f"Beside the committed results, this run's are {comparison.outcome}."]
    for heading, items, between in [
        ("Moved", comparison.moved, ", "),
        ("Further than expected", beyond, ", "),
        ("Likely causes", comparison.likely_causes, "; "),
        ("Not compared", [part.name for part in comparison.parts if not part.fresh], ", "),
    ]:
        if items:
            text = f"{heading}: {between.join(items)}."
            lines += textwrap.wrap(
                text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
            )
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
    lines += [f"{doubt} Its claims are inconclusive." for doubt in dict.fromkeys(doubts) if doubt]
    for name in (outcome.job.label for outcome in outcomes):
        if lacking := ledger.runs[name].get("kept"):
            lines.append(
                f"kept: the results of {name} are from an earlier run, which had "
                f"{', '.join(lacking)}. This run's are only in {executed / name}.ipynb."
            )
    return "".join(f"{line}\n" for line in lines)
