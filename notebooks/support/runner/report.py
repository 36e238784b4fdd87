"""Writes the article, docs/replication.md, and its evidence, docs/claims.md, from the ledger.

The templates beside this file state no result. They name the notebooks' conclusions, tables and
figures, and what a run has not produced is left out.
"""

import csv
import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from string import Template

from ..tables import markdown
from .ledger import Ledger, Row


def write_report(ledger: Ledger, folder: Path, data_folders: Sequence[Path]) -> None:
    """Each data file is read from the first of ``data_folders`` that has it."""
    parts: dict[str, str] = defaultdict(str)
    parts |= {name: item["text"] for name, item in ledger.gathered("conclusions").items()}
    parts |= {name: markdown(rows) for name, rows in ledger.gathered("layouts").items()}
    for name, caption in ledger.gathered("figures").items():
        parts[name] = f"![{name}](../figures/{name}.png)\n\n*{caption}*"
    header, *scores = ledger.scoreboard()
    parts |= {
        "scoreboard": markdown([header, *([_link(ledger, name), *ns] for name, *ns in scores)]),
        "differs": _findings(ledger, "differs"),
        "not_run": _findings(ledger, "not-run"),
        "errata": _errata(ledger),
        "robustness": _robustness(data_folders),
        "claims": "\n\n".join(_section(ledger, name) for name in ledger.runs),
        "runs": _runs(ledger),
    }
    folder.mkdir(exist_ok=True)
    for page in ("replication", "claims"):
        template = Path(__file__).with_name(f"{page}.template.md").read_text(encoding="utf-8")
        (folder / f"{page}.md").write_text(Template(template).substitute(parts), encoding="utf-8")


def _link(ledger: Ledger, name: str) -> str:
    if name not in ledger.runs:
        return f"**{name}**"
    return f"[{ledger.runs[name]['title']}]({_notebook(ledger, name)})"


def _notebook(ledger: Ledger, name: str) -> str:
    """The executed copy. A run recorded without conclusions left none."""
    return f"{'' if 'conclusions' in ledger.runs[name] else '../'}notebooks/{name}.ipynb"


def _findings(ledger: Ledger, verdict: str) -> str:
    """Claims that share an explanation share an item. Differing times have their own section."""
    groups: dict[str, list[Row]] = {}
    for row in ledger.claims:
        if row["verdict"] == verdict and (verdict, row["kind"]) != ("differs", "timing"):
            groups.setdefault(row["note"] or row["id"], []).append(row)
    items = []
    for first, *others in groups.values():
        if others:
            items.append(f"- {len(others) + 1} claims, from `{first['id']}` on: {first['note']}")
        else:
            ours = f" Paper: {first['paper']}. Ours: {first['measured']}." * bool(first["measured"])
            items.append(f"- **{first['claim']}** (`{first['id']}`).{ours} {first['note']}".strip())
    return "\n".join(items) or "Nothing."


def _errata(ledger: Ledger) -> str:
    ids = {row["id"] for row in ledger.claims}
    rows = [["where", "what", "evidence"]]
    for row in ledger.errata:
        text = row["evidence"]
        link = f"[`{text}`]({_notebook(ledger, row['notebook'])})"
        rows.append([row["where"], row["fault"], link if text in ids else text])
    return markdown(rows)


def _robustness(data_folders: Sequence[Path]) -> str:
    paths = [path for folder in data_folders if (path := folder / "robustness.csv").exists()]
    if not paths:
        return "No outcome of it is on record here."
    rows = list(csv.DictReader(paths[0].read_text(encoding="utf-8").splitlines()))
    flips = [
        f"- {row['setting']} = {row['value']}: {row[kind]}"
        for row in rows
        for kind in ("declared", "undeclared")
        if row[kind]
    ]
    start = f"In the [{len(rows)} variations on record](../data/robustness.csv)"
    return "\n".join([f"{start} these flip:\n", *flips]) if flips else f"{start} nothing flips."


def _section(ledger: Ledger, notebook: str) -> str:
    run = ledger.runs[notebook]
    files = [(f"../figures/{name}.png", text) for name, text in run["figures"].items()]
    files += [(f"../data/{name}.csv", text) for name, text in run["tables"].items()]
    rows = [["id", "claim", "paper", "measured", "rule", "verdict", "note"]]
    for row in (row for row in ledger.claims if row["notebook"] == notebook):
        rule = f"{row['rule']} ({row['kind']})" if row["kind"] else row["rule"]
        cells = [row["claim"], row["paper"], row["measured"], rule, f"**{row['verdict']}**"]
        rows.append([f"[`{row['id']}`]({_notebook(ledger, notebook)})", *cells, row["note"]])
    listing = "\n".join(f"- [{Path(path).name}]({path}): {text}" for path, text in files)
    table = [markdown(rows)] if len(rows) > 1 else []
    return "\n\n".join([f"## {_link(ledger, notebook)}", *table, listing])


def _runs(ledger: Ledger) -> str:
    rows = [["notebook", "parameters", "seconds"]]
    machines: dict[str, list[str]] = {}
    for name, run in ledger.runs.items():
        parameters = ", ".join(f"{key}={json.dumps(v)}" for key, v in run["parameters"].items())
        rows.append([name, parameters, str(run["seconds"])])
        m = run["machine"]
        versions = ", ".join(f"{package} {number}" for package, number in m["versions"].items())
        text = (
            f"on {m['date']}: {m['processor']}, {m['cores']} cores, {m['system']}; "
            f"{versions}; {', '.join(m['blas'])}."
        )
        machines.setdefault(text, []).append(name[:2])
    lines = [f"Notebooks {', '.join(names)} ran {text}" for text, names in machines.items()]
    return "\n\n".join([markdown(rows), *lines])
