"""What a run prints at its end: the scoreboard, and what is not as committed."""

from collections.abc import Collection

from .ledger import Ledger


def closing(ledger: Ledger, committed: dict[str, str], notebooks: Collection[str]) -> str:
    """Only the first list is news: times vary, and a missing matrix is no finding."""
    real, timing, absent = list[str](), list[str](), list[str]()
    for row in ledger.claims:
        before, now = committed.get(row["id"], "new"), row["verdict"]
        if row["notebook"] not in notebooks or before == now:
            continue
        if now == "not-run" and before != "new":
            absent.append(row["id"])
        else:
            (timing if row["kind"] == "timing" else real).append(f"{row['id']}: {before} -> {now}")
    lapsed = [
        f"{notebook}: {name}"
        for notebook in notebooks
        for name, conclusion in ledger.runs[notebook].get("conclusions", {}).items()
        if conclusion["state"] == "lapsed"
    ]
    lines = [""]
    lines += [f"{name:<22}" + "".join(f"{n:>15}" for n in ns) for name, *ns in ledger.scoreboard()]
    lines += ["", "Changed from the committed verdicts:" + ("" if real else " none")]
    lines += [f"  {change}" for change in real]
    for heading, items in [
        ("Conclusions that this run contradicts:", lapsed),
        ("Verdicts on times that changed, as they may between runs:", timing),
        (
            "Not judged here, for want of their input or their settings:",
            [", ".join(absent)] if absent else [],
        ),
    ]:
        lines += [heading, *(f"  {item}" for item in items)] if items else []
    return "\n".join(lines)
