"""The study's figures: sized for a journal page, with one look for each method."""

import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import extrap

_DRAFT = os.environ.get("EXTRAP_RUN") == "draft"  # as in a quick run
WIDTH = 7.0  # inches: two columns
CLIPPED = "Markers give the first residual and the highest spike; a triangle is off the scale."

# Okabe and Ito's colours, as in extrap.plot.
_LOOKS: dict[str, tuple[str, Any]] = {
    "power": ("#000000", ":"),
    "simple": ("#E69F00", "--"),
    "augmented": ("#0072B2", "-"),
    "dynamic momentum": ("#CC79A7", "-."),
    "static momentum": ("#D55E00", (0, (3, 1, 1, 1))),
    "parameterised power": ("#56B4E9", (0, (1, 1))),
    "Krylov": ("#009E73", (0, (5, 1, 1, 1, 1, 1))),
}
_ALIASES = {"lanczos": "Krylov", "krylov-schur": "Krylov", "momentum": "dynamic momentum"}
_SPARE = [
    (color, (0, dashes))
    for color in ("#D55E00", "#882255", "#777777", "#332288")
    for dashes in [(4, 1), (3, 1, 1, 1), (2, 2)]
]
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
    # Journals want TrueType, but embedding it is a third of the cost of a figure.
    "pdf.fonttype": 3 if _DRAFT else 42,
}


def line_style(method: str) -> dict[str, Any]:
    """A method without a look of its own, such as "extrapolate", gets one that its name decides."""
    spare = _SPARE[zlib.crc32(method.encode()) % len(_SPARE)]
    color, dashes = _LOOKS.get(_ALIASES.get(method, method), spare)
    return {"color": color, "linestyle": dashes}


def use() -> None:
    """Take the study's style, except where the reader has already chosen otherwise.

    The runner hides the user's matplotlibrc from its kernels, so there nothing is chosen.
    """
    defaults = plt.rcParamsDefault
    plt.rcParams.update({k: v for k, v in _STYLE.items() if plt.rcParams[k] == defaults[k]})


def panels(columns: int, height: float = 2.6, rows: int = 1, **options: Any) -> tuple[Figure, Any]:
    """``options`` are those of ``plt.subplots``."""
    usual: dict[str, Any] = {"figsize": (WIDTH, height), "layout": "constrained"}
    return plt.subplots(rows, columns, **usual | options)


def legend_above(figure: Figure, ax: Axes, columns: int = 4) -> None:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns)


def histories(
    ax: Axes, results: Mapping[str, extrap.Result], title: str, clip: bool = False
) -> None:
    """``clip`` is for a start that is an eigenvector: the first ten steps do not set the scale."""
    extrap.plot(results, ax=ax)
    later = np.concatenate([result.history.residual[10:] for result in results.values()])
    if clip and later.any():
        _mark_off_scale(ax, later[later > 0].min() / 50, later.max() * 50)
    if legend := ax.get_legend():
        legend.remove()
    ax.set(title=title, ylabel=r"residual $\|d_k\|$")


def _mark_off_scale(ax: Axes, low: float, high: float) -> None:
    """Cut the curves to the scale, and put the first residual and the highest one at its edges."""
    steps = np.concatenate([np.asarray(line.get_xdata()) for line in ax.lines])
    values = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines])
    highest = max(ax.lines, key=lambda line: np.nanmax(line.get_ydata())).get_label()
    for line in ax.lines:
        y = np.array(line.get_ydata())
        off_scale = np.flatnonzero((y > high) | (y < low)).max(initial=0)
        y[: max(off_scale + 1, y[:10].argmax())] = np.nan  # the first climb would look like a bar
        line.set_ydata(y)
    ax.set_ylim(low, high)
    marks = [(0, "v" if values[0] < low else "o", "first residual")]
    marks += [(int(values.argmax()), "^", f"spike ({highest})")] if values.max() > high else []
    for index, marker, name in marks:
        place = steps[index], np.clip(values[index], low, high)
        ax.plot(*place, marker, color="0.3", ms=5, clip_on=False, zorder=5)
        digits, power = f"{values[index]:.0e}".split("e")
        text = rf"{name} ${digits}\times10^{{{int(power)}}}$"
        offset = (5, -7 if marker == "^" else 3)
        ax.annotate(text, place, offset, textcoords="offset points", fontsize=7, color="0.3")


def residual_and_projection(ax: Axes, result: extrap.Result, title: str) -> None:
    """Without the first step, where a start of ones makes both tiny."""
    k = np.arange(1, result.iterations)
    sizes = np.abs(result.history.projection[1:])
    ax.semilogy(k, np.where(sizes > 0, sizes, np.nan), color="0.55", lw=0.8, label="$|p_k|$")
    ax.semilogy(k + 1, result.history.residual[1:], **line_style("augmented"), label=r"$\|d_k\|$")
    ax.set(title=title, xlabel="step", ylabel="magnitude")
    ax.legend()


def weights(ax: Axes, gamma: NDArray, **look: Any) -> None:
    """The weights' sizes as faint dots, and as a line their running mean over seven steps."""
    sizes = pd.Series(-gamma)
    ax.plot(sizes, ".", ms=3, color=look["color"], alpha=0.4, mew=0)
    ax.plot(sizes.rolling(7, center=True, min_periods=1).mean(), **look)
    ax.set(xlabel="step $k$", ylabel=r"size of the weight, $-\gamma_k$")


def save(figure: Figure, stem: Path) -> None:
    """Without dates, so that an unchanged figure is an unchanged file."""
    figure.savefig(f"{stem}.png", dpi=110 if _DRAFT else 200)
    with plt.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)  # with any engine, even "none", saving draws it twice
    figure.savefig(f"{stem}.pdf", dpi=110 if _DRAFT else 300, metadata={"CreationDate": None})


def whole_decades(ax: Axes, values: list[float]) -> None:
    """A logarithmic x axis for a narrow panel: whole decades, with few labels."""
    logs = np.log10(values)
    low, high = int(np.floor(np.nanmin(logs) - 0.1)), int(np.ceil(np.nanmax(logs) + 0.1))
    ax.set_xticks(10.0 ** np.arange(low, high + 1, 1 if high - low < 3 else 2))
    ax.set_xlim(10.0**low, 10.0**high)
    ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
