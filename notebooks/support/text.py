"""Numbers in sentences, and tables in Markdown and LaTeX. A table's first row is its header."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .rules import VERDICTS

_TEX = {
    "γ_j/γ_(j−1)": r"$\gamma_j/\gamma_{j-1}$",
    "u_j(2)/r^(1+…+(j+1))": r"$u_j(2)/r^{1+\dots+(j+1)}$",
    "‖d_j‖": r"$\Vert d_j\Vert$",
    "j": "$j$",
    "t": "$t$",
}
_CHARACTERS = str.maketrans(
    {"η": r"$\eta$", "–": "--", ">": "$>$", "<": "$<$", **{c: "\\" + c for c in "_%&#"}}
)


def joined(items: Iterable[Any], form: str = "") -> str:
    """As in "1, 2 and 3"."""
    *first, last = [format(item, form) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def named(values: Mapping[str, Any], form: str = "") -> str:
    """As in "12 (power) and 5 (simple)"."""
    return joined(f"{value:{form}} ({name})" for name, value in values.items())


def span(values: Iterable[float], form: str = "g") -> str:
    """As in "2 to 5", or just "2"."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(x, form) for x in ordered[:1] + ordered[-1:]))


def anchor(heading: str) -> str:
    """The fragment that GitHub and the site give to a heading, such as a claim's id."""
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))


def tally(claims: Iterable[Mapping[str, str]]) -> str:
    """As in "5 reproduced, 1 differs"."""
    counts = Counter(claim["verdict"] for claim in claims)
    return ", ".join(f"{count} {verdict}" for verdict in VERDICTS if (count := counts[verdict]))


def folded(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{text}\n\n</details>"


def beside(ours: object, paper: object) -> str:
    """A cell of one of the paper's tables. None is a cell that could not be run."""
    return f"{'not run' if ours is None else ours} ({paper})"


def markdown(rows: Iterable[Sequence[str]]) -> str:
    head, *body = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])


def typeset(rows: Sequence[Sequence[str]]) -> str:
    """One of the paper's tables in Markdown. A later row that starts like the header is bold."""
    head, *body = [[_TEX.get(cell, cell) for cell in row] for row in rows]
    for row in body:
        if row[0] == head[0]:
            row[1:] = [f"**{cell}**" for cell in row[1:]]
    return markdown([head, *body])


def of_frame(frame: Any, form: str = ".4g") -> str:
    """A pandas frame in Markdown, without its index, and with its real numbers in this form."""

    def text(value: Any) -> str:
        if isinstance(value, float):
            return format(value, form) if value == value else ""
        return str(value)

    rows = [frame.columns, *frame.itertuples(index=False)]
    return markdown([text(value) for value in row] for row in rows)


def latex(rows: Sequence[Sequence[str]]) -> str:
    """A tabular that needs no package. A row that starts like the header is ruled off as one."""
    lines = [f"\\begin{{tabular}}{{l|{'r' * (len(rows[0]) - 1)}}}"]
    for row in rows:
        line = " & ".join(_TEX.get(cell) or cell.translate(_CHARACTERS) for cell in row) + r" \\"
        lines += [r"\hline", line, r"\hline"] if row[0] == rows[0][0] else [line]
    return "\n".join(["% Each cell: ours (paper).", *lines, r"\hline", r"\end{tabular}", ""])
