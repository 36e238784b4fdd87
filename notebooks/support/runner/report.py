"""Writes the article, docs/replication.md, and its evidence, docs/claims.md, from the ledger.

The templates beside this file state no result. They name the notebooks' conclusions, tables and
figures as {{name}}, and what a run has not produced is left out.
"""

import csv
import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from ..tables import markdown, typeset
from .ledger import Ledger, Row


def write_report(ledger: Ledger, folder: Path, data_folders: Sequence[Path]) -> None:
    """Each data file is read from the first of ``data_folders`` that has it."""
    parts: dict[str, str] = defaultdict(str)
    parts |= {name: item["text"] for name, item in ledger.gathered("conclusions").items()}
    parts |= {name: typeset(rows) for name, rows in ledger.gathered("layouts").items()}
    for name, caption in ledger.gathered("figures").items():
        parts[name] = f"![{caption.partition('.')[0]}](../figures/{name}.png)\n\n*{caption}*"
    header, *scores = ledger.scoreboard()
    parts |= {
        "scoreboard": markdown([header, *([_link(ledger, name), *ns] for name, *ns in scores)]),
        "tally": _tally(ledger),
        "differs": _differs(ledger),
        "not_run": _not_run(ledger),
        **{f"errata_{rank}": _errata(ledger, rank) for rank in ("needed", "remark", "misprint")},
        "hardware": _hardware(ledger),
        "robustness": _robustness(data_folders),
        "claims": "\n\n".join(filter(None, (_section(ledger, name) for name in ledger.runs))),
        "runs": _runs(ledger),
    }
    folder.mkdir(exist_ok=True)
    for page in ("replication", "claims"):
        template = Path(__file__).with_name(f"{page}.template.md").read_text(encoding="utf-8")
        text = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], template)
        (folder / f"{page}.md").write_text(text, encoding="utf-8")


def _tally(ledger: Ledger) -> str:
    n = Counter(row["verdict"] for row in ledger.claims if row["verdict"] != "not-run")
    return (
        f"Of the {n.total()} claims that we could judge, {n['reproduced']} hold as printed, "
        f"{n['reinterpreted']} hold after a correction that we state, and {n['differs']} "
        f"[do not](#what-differs-and-why). Another {len(ledger.claims) - n.total()} were "
        "[not judged](#what-was-not-judged)."
    )


def _link(ledger: Ledger, name: str) -> str:
    if name not in ledger.runs:
        return f"**{name}**"
    return f"[{ledger.runs[name]['title']}]({_notebook(ledger, name)})"


def _notebook(ledger: Ledger, name: str) -> str:
    """The executed copy. A run recorded without conclusions left none."""
    return f"{'' if 'conclusions' in ledger.runs[name] else '../'}notebooks/{name}.ipynb"


def _shown(ledger: Ledger, claim: Row) -> str:
    """The address of the section that shows a claim."""
    anchor = re.sub(r"[^\w-]", "", claim["section"].lower().replace(" ", "-"))
    return _notebook(ledger, claim["notebook"]) + f"#{anchor}" * bool(anchor)


def _differs(ledger: Ledger) -> str:
    items = [
        f"- [{row['claim']}]({_shown(ledger, row)}). We find: {row['measured']}. {row['note']} "
        f"{row['searched']}".strip()
        for row in ledger.claims
        if row["verdict"] == "differs"
    ]
    return "\n".join(items) or "Nothing."


def _not_run(ledger: Ledger) -> str:
    """Claims share an item if the first sentence of their notes, the reason, is the same."""
    reasons = Counter(
        row["note"].partition(". ")[0].rstrip(".")
        for row in ledger.claims
        if row["verdict"] == "not-run"
    )
    items = [f"- {n} claim{'s' * (n > 1)}: {reason}." for reason, n in reasons.items()]
    return "\n".join(items) or "Nothing."


def _errata(ledger: Ledger, rank: str) -> str:
    """Those of one rank. A record from before there were ranks has remarks only."""
    claims, items = {row["id"]: row for row in ledger.claims}, []
    for row in ledger.errata:
        if (row["rank"] or "remark") == rank:
            text = "" if rank == "misprint" else row["evidence"]
            if claim := claims.get(row["evidence"]):
                text = f"([evidence]({_shown(ledger, claim)}))"
            items.append(f"- **{row['where']}.** {row['fault']} {text}".strip())
    return "\n".join(items) or "None in this run."


def _robustness(data_folders: Sequence[Path]) -> str:
    paths = [path for folder in data_folders if (path := folder / "robustness.csv").exists()]
    if not paths:
        return "No outcome of it is on record here."
    rows = list(csv.DictReader(paths[0].read_text(encoding="utf-8").splitlines()))
    flips = [
        f"- With {row['setting']} = {row['value']} in notebook {int(row['notebook'][:2])}: "
        + re.sub(r"(\S+) \(", r"`\1` (", row[kind])
        for row in rows
        for kind in ("declared", "undeclared")
        if row[kind]
    ]
    start = f"In the [{len(rows)} variations on record](../data/robustness.csv)"
    return (
        "\n".join([f"{start} these verdicts flip:\n", *flips])
        if flips
        else f"{start} nothing flips."
    )


def _claim(ledger: Ledger, row: Row) -> str:
    head = f"[{row['claim']}]({_shown(ledger, row)}): **{row['verdict']}** (`{row['id']}`)"
    rule = f"{row['rule']} ({row['kind']})" if row["kind"] else row["rule"]
    parts = {"Paper": row["paper"], "Measured": row["measured"]}
    parts |= {"Rule": rule * bool(row["measured"]), "Note": row["note"]}
    parts |= {"Open settings": row["searched"]}
    return "\n".join([f"{head}\n", *(f"- *{k}:* {text}" for k, text in parts.items() if text)])


def _section(ledger: Ledger, notebook: str) -> str:
    run = ledger.runs[notebook]
    files = [f"../figures/{name}.png" for name in run["figures"]]
    files += [f"../data/{name}.csv" for name in run["tables"]]
    listing = ", ".join(f"[{Path(path).name}]({path})" for path in files)
    parts = [
        f"## {run['title']}",
        f"[The notebook]({_notebook(ledger, notebook)}) writes {listing}.",
    ]
    claims = [_claim(ledger, row) for row in ledger.claims if row["notebook"] == notebook]
    return "\n\n".join(parts + claims) if claims else ""


def _runs(ledger: Ledger) -> str:
    rows = [["notebook", "parameters", "seconds"]]
    for name, run in ledger.runs.items():
        parameters = ", ".join(f"{key} = {json.dumps(v)}" for key, v in run["parameters"].items())
        rows.append([name, parameters, str(run["seconds"])])
    return markdown(rows)


def _hardware(ledger: Ledger) -> str:
    machines: dict[str, list[str]] = {}
    for name, run in ledger.runs.items():
        m = run["machine"]
        versions = ", ".join(f"{package} {number}" for package, number in m["versions"].items())
        text = (
            f"on {m['date']}, on a machine with {m['cores']} cores ({m['processor']}, "
            f"{m['system']}), with {versions} and {', '.join(m['blas'])}."
        )
        machines.setdefault(text, []).append(name[:2])
    if len(machines) == 1:
        return f"The notebooks ran {next(iter(machines))}"
    return "\n\n".join(f"Notebooks {', '.join(names)} ran {k}" for k, names in machines.items())
