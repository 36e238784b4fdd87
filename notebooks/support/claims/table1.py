"""Notebook 2: the 41 numbers of Table 1."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import rules
from ..study import Study
from ..text import beside, joined

Rows = Mapping[str, NDArray]  # "ratio", "component", "as labelled" and "residual", for each j

R = 0.9
PAPER = {
    "ratio": "0.912 0.899 0.887 0.886 0.893 0.899 0.900 0.899 0.898 0.900 0.905 0.909 0.899",
    "component": "0.304 0.309 0.310 0.308 0.305 0.302 0.299 "
    "0.295 0.291 0.287 0.285 0.281 0.266 0.200",
    "residual": "2.4e-02 1.8e-02 1.2e-02 7.0e-03 3.7e-03 1.8e-03 7.5e-04 "
    "2.9e-04 9.9e-05 3.0e-05 8.5e-06 2.2e-06 5.0e-07 9.9e-08",
}
_PRINTED = {row: text.split() for row, text in PAPER.items()}
_LABELS = {"ratio": "γ_j/γ_(j−1)", "component": "u_j(2)/r^(1+…+(j+1))", "residual": "‖d_j‖"}


def matches(rows: Rows, second: str = "component") -> int:
    """How many of the paper's 41 numbers come out, with this version of the second row."""
    ours = {**rows, "component": rows[second]}
    pairs = (pair for row in PAPER for pair in zip(_PRINTED[row], ours[row], strict=True))
    return sum(rules.digits(*pair).holds for pair in pairs)


def beside_the_paper(study: Study, rows: Rows) -> None:
    steps = list(range(1, 15))
    table = pd.DataFrame({"j": steps})
    cells: dict[str, list] = {"j": steps}
    for row, printed in _PRINTED.items():
        ours, gap = rules.digits(printed, rows[row]).measured.split(), 14 - len(printed)
        table[f"{row}, paper"], table[f"{row}, measured"] = [""] * gap + printed, [""] * gap + ours
        cells[_LABELS[row]] = ["–"] * gap + list(map(beside, ours, printed))
    study.table(table, "table1", "Table 1, paper beside measurement.")
    layout = [[label, *row[k : k + 7]] for k in (0, 7) for label, row in cells.items()]
    caption = (
        "Table 1. The simple method on diag(1, 0.9, 0.5, …, 0.5) of order "
        f"{study.parameters['n']}, with m = {study.parameters['m']}. For extrapolated step j, the "
        "rows give the ratio of successive weights, the iterate's second entry over its predicted "
        "size, and the residual."
    )
    study.paper_table("table1", layout, caption)


def numbers(study: Study, rows: Rows, readings: Mapping[int, Rows]) -> None:
    """``readings`` has the rows for each number of plain steps that the text could mean."""
    full = [plain for plain, other in readings.items() if matches(other) == 41]
    labelled = max(matches(other, "as labelled") for other in readings.values())
    checks = {row: rules.digits(printed, rows[row]) for row, printed in _PRINTED.items()}
    with study.assuming(n=50, m=10):
        study.claim(
            "table1.ratio",
            "The row of ratios",
            PAPER["ratio"],
            checks["ratio"],
            place="§5.1, Table 1",
        )
        study.claim(
            "table1.component",
            r"The row $u_j(2)/r^{1+\dots+j}$",
            PAPER["component"],
            rules.digits(_PRINTED["component"], rows["as labelled"]),
            place="§5.1, Table 1",
            corrected=checks["component"],
            why="The printed numbers are one index ahead of the label: column $j$ is divided by "
            r"$r^{1+\dots+(j+1)}$.",
            searched=f"With the label's exponent and {min(readings)} to {max(readings)} plain "
            f"steps, at most {labelled} of the 41 numbers match.",
        )
        study.claim(
            "table1.residual",
            "The row of residuals",
            PAPER["residual"],
            checks["residual"],
            place="§5.1, Table 1",
        )
        study.erratum(
            "Table 1, second row",
            r"To get column $j$, divide by $r^{1+\dots+(j+1)}$; the label stops at $j$.",
            "table1.component",
            "needed",
            printed=r"$r^{1+\dots+j}$",
            should_read=r"$r^{1+\dots+(j+1)}$",
        )
        study.conclude(
            "result_table1",
            "All 41 numbers of the worked example come out to the last digit, one row after its "
            "label is corrected.",
            show=False,
            reinterpreted="table1.component",
            reproduced="table1.ratio table1.residual",
        )
        study.conclude(
            "on_table1",
            'The numbers match only if "after $m$ power iterations" means $m+2$ power steps in '
            "all, so we read it that way throughout.",
            full == [12],
            reinterpreted="table1.component",
        )


def near_r(ratios: Mapping[int, NDArray]) -> rules.Check:
    """The paper accepts its own row as "approximately r", which sets the scale."""
    limit = 2 * max(abs(float(text) - R) for text in _PRINTED["ratio"])
    measured = "; ".join(f"n = {n}: {x.min():.3f} to {x.max():.3f}" for n, x in ratios.items())
    rule = f"every ratio within {limit:.3f} of r, twice the scatter of the paper's own row"
    return rules.Check(measured, rule, abs(np.concatenate([*ratios.values()]) - R).max() <= limit)


def padding(study: Study, padded: Mapping[int, Rows]) -> None:
    """``padded`` has the rows for other orders n."""
    ratios = {n: rows["ratio"] for n, rows in padded.items()}
    good = [n for n in ratios if near_r({n: ratios[n]}).holds]
    with study.assuming(m=10):
        study.claim(
            "table1.padding",
            "The number of entries 0.5 hardly matters",
            "appears inconsequential",
            replace(near_r(ratios), holds=100 in good),  # up to twice the paper's order
            place="§5.1, before Table 1",
            selected=len(good) < len(ratios),
            searched="The paper names no range, so it matters how far we go. Of "
            f"the orders {joined(ratios)}, the rule holds for {joined(good)}.",
        )
