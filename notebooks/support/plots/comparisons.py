"""Pictures of the test bed's table, which has a row for each run."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..suites import MAP
from . import style

OUTCOMES = {"right": "#F0F0F0", "no convergence": "#56B4E9", "wrong eigenvalue": "#882255"}
_MARKERS = {
    "power": "o",
    "simple": "s",
    "augmented": "D",
    "dynamic momentum": "v",
    "static momentum": "<",
    "parameterised power": ">",
    "Krylov": "^",
}
_SPARE_COLORS = ("#D55E00", "#777777", "#332288", "#999933", "#44AA99")
_SPARE_MARKERS = "*Pph"  # their number is prime to that of the colours
_RAISED: dict[str, Any] = {"linestyle": "none", "marker": "$!$", "ms": 7}
_LEGEND: dict[str, Any] = {
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
    "ncols": 3,
    "fontsize": 8,
    "frameon": False,
}


def looks(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The study's look for each method that has one, and a different one for each of the rest."""
    spare = zip(cycle(_SPARE_COLORS), cycle(_SPARE_MARKERS), cycle(["-", (0, (4, 1))]))
    found = {}
    for name in dict.fromkeys(methods):
        if name in _MARKERS:
            found[name] = style.line_style(name) | {"marker": _MARKERS[name]}
        else:
            found[name] = dict(zip(("color", "marker", "linestyle"), next(spare), strict=True))
    return found


def outcomes(runs: pd.DataFrame) -> pd.Series:
    """For each run, "right", "no convergence" or "wrong eigenvalue", or else "error"."""
    on_an_eigenvalue = runs.converged | (runs.status == "not_dominant")
    names = np.select(
        [runs.right, on_an_eigenvalue, runs.status.str.startswith("error")],
        ["right", "wrong eigenvalue", "error"],
        "no convergence",
    )
    return pd.Series(names, runs.index)


def products_table(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem and a column for each method: the products, or what went wrong.

    With several starts it is the median, or the number of starts that were not right.
    """

    def cell(rows: pd.DataFrame) -> str:
        failed = rows[~rows.right]
        if failed.empty:
            return f"{rows.products.median():.0f}"
        faults = " or ".join(sorted(set(outcomes(failed))))
        return faults if len(rows) == 1 else f"{faults} in {len(failed)} of {len(rows)}"

    table: dict[str, dict[str, str]] = {}
    for (problem, method), rows in runs.groupby(["problem", "method"], sort=False):
        table.setdefault(problem, {"problem": problem})[method] = cell(rows)
    return pd.DataFrame(table.values())


def tally(runs: pd.DataFrame) -> pd.DataFrame:
    """For each method, how many runs had each outcome. "error" is a column only if some did."""
    counts = pd.crosstab(runs.method, outcomes(runs))
    columns = [*OUTCOMES, "error"] if "error" in counts else list(OUTCOMES)
    counts = counts.reindex(index=runs.method.unique(), columns=columns, fill_value=0)
    return counts.rename_axis(columns=None)


def overview(runs: pd.DataFrame) -> Figure:
    """The products of each run, and below them the outcomes on the map of failures."""
    single, cells = runs[runs.group != MAP], runs[runs.group == MAP]
    several = single.duplicated(
        ["problem", "method"]
    ).any()  # then each method needs room for a bar
    row_height = 0.11 * single.method.nunique() + 0.1 if several else 0.26
    parts = [
        (_products, single, 1.3 + row_height * single.problem.nunique()),
        (_map_bars, cells, 0.9 + 0.17 * cells.method.nunique()),
    ]
    parts = [part for part in parts if len(part[1])]
    heights = [height for *_, height in parts]
    figure, axes = style.panels(1, sum(heights), len(parts), squeeze=False, height_ratios=heights)
    for ax, (draw, rows, _) in zip(axes[:, 0], parts, strict=True):
        draw(ax, rows)
    return figure


def _products(ax: Axes, runs: pd.DataFrame) -> None:
    names, styles = list(runs.problem.unique()), looks(runs.method)
    runs = runs.assign(row=runs.problem.map(names.index), outcome=outcomes(runs))
    handles = []
    for number, (method, look) in enumerate(styles.items()):
        look = look | {"linestyle": "none", "ms": 7 if look["marker"] == "*" else 4.5}
        handles.append(Line2D([], [], label=method, **look))
        offset = 0.7 * ((number + 0.5) / len(styles) - 0.5)
        for outcome, rows in runs[runs.method == method].groupby("outcome"):
            x, y = rows.products, rows.row + offset
            if outcome == "right":  # over several starts, the median on a bar from least to most
                spread = x.groupby(y).agg(["min", "median", "max"])
                ax.hlines(spread.index, spread["min"], spread["max"], look["color"], lw=1)
                ax.plot(spread["median"], spread.index, mew=0.8, **look)
            elif outcome == "error":  # it has no count, so it stands at the right edge
                edge, across = np.full(len(y), 0.98), ax.get_yaxis_transform()
                ax.plot(edge, y, color=look["color"], transform=across, **_RAISED)
            else:
                ax.plot(x, y, mfc="none", mew=0.8, **look)
            if outcome == "wrong eigenvalue":
                ax.plot(x, y, "kx", ms=9, mew=0.8)
    handles += [
        Line2D([], [], ls="none", marker="o", color="0.3", mfc="none", label="no convergence"),
        Line2D([], [], ls="none", marker="x", color="k", ms=7, label="wrong eigenvalue"),
    ]
    if (runs.outcome == "error").any():
        handles.append(Line2D([], [], color="0.3", label="error", **_RAISED))
    for row in range(0, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
    several = runs.duplicated(["problem", "method"]).any()
    label = "products: median and range of the runs that are right" if several else "products"
    counts = runs.products[runs.outcome != "error"]
    scale = "log" if counts.max() > 10 * counts.min() else "linear"
    ax.set(xscale=scale, xlabel=label, ylim=(len(names) - 0.5, -0.5))
    ax.set_yticks(range(len(names)), names)
    ax.legend(handles=handles, **_LEGEND)


def _map_bars(ax: Axes, runs: pd.DataFrame) -> None:
    counts = tally(runs)
    lefts = counts.cumsum(axis=1) - counts
    for name in counts:
        color = OUTCOMES.get(name, "0.2")
        ax.barh(counts.index, counts[name], left=lefts[name], color=color, ec="0.5", label=name)
    ax.set(xlabel="runs on the map of failures", ylim=(len(counts) - 0.5, -0.5))
    ax.legend(**_LEGEND | {"ncols": len(counts.columns)})
