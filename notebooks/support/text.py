"""Tables as rows of text, the first of them a header: in Markdown and in LaTeX."""

from collections.abc import Iterable, Sequence
from typing import Any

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
