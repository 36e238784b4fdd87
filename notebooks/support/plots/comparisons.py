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
    names = np.select(
        [runs.right, runs.converged, runs.status.str.startswith("error")],
        ["right", "wrong eigenvalue", "error"],
        "no convergence",
    )
    return pd.Series(names, runs.index)


def tally(runs: pd.DataFrame) -> pd.DataFrame:
    """For each method, how many runs had each outcome. An error counts as no convergence."""
    counts = pd.crosstab(runs.method, outcomes(runs).replace("error", "no convergence"))
    counts = counts.reindex(index=runs.method.unique(), columns=list(OUTCOMES), fill_value=0)
    return counts.rename_axis(columns=None)


def overview(runs: pd.DataFrame) -> Figure:
    """The products of each run, and below them the outcomes on the map of failures."""
    single, cells = runs[runs.group != MAP], runs[runs.group == MAP]
    parts = [
        (_products, single, 1.3 + 0.26 * single.problem.nunique()),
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
        mine = runs[(runs.method == method) & (runs.outcome != "error")]
        for outcome, rows in mine.groupby("outcome"):
            fill = look["color"] if outcome == "right" else "none"
            ax.plot(rows.products, rows.row + offset, mfc=fill, mew=0.8, **look)
            if outcome == "wrong eigenvalue":
                ax.plot(rows.products, rows.row + offset, "kx", ms=9, mew=0.8)
    handles += [
        Line2D([], [], ls="none", marker="o", color="0.3", mfc="none", label="no convergence"),
        Line2D([], [], ls="none", marker="x", color="k", ms=7, label="wrong eigenvalue"),
    ]
    for row in range(0, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
    ax.set(xscale="log", xlabel="products", ylim=(len(names) - 0.5, -0.5))
    ax.set_yticks(range(len(names)), names)
    ax.legend(handles=handles, **_LEGEND)


def _map_bars(ax: Axes, runs: pd.DataFrame) -> None:
    counts = tally(runs)
    lefts = counts.cumsum(axis=1) - counts
    for name, color in OUTCOMES.items():
        ax.barh(counts.index, counts[name], left=lefts[name], color=color, ec="0.5", label=name)
    ax.set(xlabel="cells of the map of failures", ylim=(len(counts) - 0.5, -0.5))
    ax.legend(**_LEGEND)
