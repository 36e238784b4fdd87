"""Writes docs/replication.md from the ledger. The fixed prose is in report_template.md."""

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

from .ledger import Ledger, Row


def markdown_table(rows: Iterable[Sequence[str]]) -> str:
    head, *body = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])


def report(ledger: Ledger, data_folders: Sequence[Path]) -> str:
    """Each table is read from the first of ``data_folders`` that has it."""
    notebooks = list(dict.fromkeys(row["notebook"] for row in ledger.claims))
    ids = {row["id"] for row in ledger.claims}
    errata = [
        [row["where"], row["fault"], f"`{text}`" if (text := row["evidence"]) in ids else text]
        for row in ledger.errata
    ]
    template = Path(__file__).with_name("report_template.md").read_text(encoding="utf-8")
    return Template(template).substitute(
        scoreboard=markdown_table(ledger.scoreboard()),
        reproduced="\n".join(_reproduced(ledger, name) for name in notebooks),
        reinterpreted=_findings(ledger, "reinterpreted"),
        differs=_findings(ledger, "differs"),
        not_run=_findings(ledger, "not-run"),
        errata=markdown_table([["where", "fault", "evidence"], *errata]),
        claims="\n\n".join(_section(ledger, name, data_folders) for name in notebooks),
        runs=_runs(ledger),
    )


def _reproduced(ledger: Ledger, notebook: str) -> str:
    rows = [row for row in ledger.claims if row["notebook"] == notebook]
    ids = ", ".join(f"`{row['id']}`" for row in rows if row["verdict"] == "reproduced")
    return f"- **{ledger.runs[notebook]['title']}:** {ids or 'none'}."


def _findings(ledger: Ledger, verdict: str) -> str:
    """Claims that share an explanation share an item."""
    groups: dict[str, list[Row]] = {}
    for row in ledger.claims:
        if row["verdict"] == verdict:
            groups.setdefault(row["note"] or row["id"], []).append(row)
    items = []
    for rows in groups.values():
        ids, first = ", ".join(f"`{row['id']}`" for row in rows), rows[0]
        claim = f"*{first['claim']}.* " if len(rows) == 1 else ""
        items.append(f"- {ids}: {claim}{first['note'] or 'Measured: ' + first['measured']}")
    return "\n".join(items) or "Nothing."


def _section(ledger: Ledger, notebook: str, data_folders: Sequence[Path]) -> str:
    run = ledger.runs[notebook]
    files = {name: f"../figures/{name}.png" for name in run["figures"]}
    files |= {name: f"../data/{name}.csv" for name in run["tables"]}
    rows = [["id", "claim", "paper", "measured", "rule", "verdict", "see"]]
    for row in (row for row in ledger.claims if row["notebook"] == notebook):
        topic = row["id"].partition(".")[0]
        links = [f"[{name}]({path})" for name, path in files.items() if name.split("_")[0] == topic]
        aside = f" ({row['note']})" if row["note"] and row["verdict"] == "reproduced" else ""
        cells = [row["claim"], row["paper"], row["measured"] + aside, row["rule"]]
        see = " ".join(links) or f"[notebook](../notebooks/{notebook}.ipynb)"
        rows.append([f"`{row['id']}`", *cells, f"**{row['verdict']}**", see])

    parts = [f"### {run['title']}", markdown_table(rows)]
    parts += [f"![{name}]({files[name]})\n\n*{text}*" for name, text in run["figures"].items()]
    for name, caption in run["tables"].items():
        paths = [path for folder in data_folders if (path := folder / f"{name}.csv").exists()]
        parts.append(f"[{name}.csv]({files[name]}): *{caption}*")
        if paths:
            table = csv.reader(paths[0].read_text(encoding="utf-8").splitlines())
            parts.append(markdown_table([_short(cell) for cell in row] for row in table))
    return "\n\n".join(parts)


def _short(cell: str) -> str:
    try:
        return f"{float(cell):.5g}" if len(cell) > 8 else cell
    except ValueError:
        return cell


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
    return "\n\n".join([markdown_table(rows), *lines])
