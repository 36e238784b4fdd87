"""The figures whose drawing would crowd a notebook. Each function returns its figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

import extrap

from ..baselines import race
from ..problems import neumann
from . import style

OUTCOMES = {"right": "#F0F0F0", "no convergence": "#56B4E9", "wrong eigenvalue": "#882255"}
_FADING = ("#000004", "#8C2981", "#E95562", "#FEB47B")


def components(eigenvalues: NDArray, paths: Mapping[str, NDArray], steps: int) -> Figure:
    """``paths`` has for each method the entries of x_k, one row a step, for a diagonal matrix."""
    figure, axes = style.panels(len(paths), 2.7, sharey=True)
    chosen = {1 + int(abs(eigenvalues[1:] - s).argmin()) for s in (1, 0.95, 0.85, 0.5)}
    for ax, (name, x) in zip(axes, paths.items(), strict=True):
        for entry, color in zip(sorted(chosen), _FADING, strict=False):
            label = f"{eigenvalues[entry]:.3g}"
            ax.semilogy(abs(x[:steps, entry]), color=color, lw=1, label=label, zorder=-entry)
        ax.set(title=name, xlabel="step $k$", xlim=(0, steps), ylim=(1e-12, 2))
    axes[0].set_ylabel("size of the component")
    figure.legend(handles=list(axes[0].lines), title="eigenvalue", loc="outside right center")
    return figure


def theorem_errors(errors: pd.DataFrame) -> Figure:
    """From the columns r, c, m, ε, θ and η."""
    figure, axes = style.panels(3, sharey=True)
    for ax, name in zip(axes, "εθη", strict=True):
        for (r, rows), marker in zip(errors.groupby("r"), "os^Dv<>", strict=False):
            ax.loglog(
                rows.c * r**rows.m, rows[name], marker, color="0.2", mfc="none", label=f"$r={r}$"
            )
        ax.loglog([2e-3, 0.1], [4e-6, 1e-2], color="0.6", label="slope 2")
        ax.set(xlabel="$c\\,r^m$", title=f"|{name}|")
    axes[0].set_ylabel("relative error")
    style.legend_above(figure, axes[0], 5)
    return figure


def rounding(
    ensembles: Mapping[int, pd.Series],
    printed: Sequence[int],
    ours: Any,
    wrong: Mapping[int, pd.Series] | None = None,
) -> Figure:
    """The counts from one-ulp starts for each t; ``wrong`` has those that miss the eigenvalue."""
    figure, ax = style.panels(1)
    place = np.arange(len(ensembles))
    jitter = [k + np.linspace(-0.2, 0.2, len(steps)) for k, steps in enumerate(ensembles.values())]
    if wrong and (astray := [(k, n) for k, ns in enumerate(wrong.values()) for n in ns]):
        ax.plot(*np.transpose(astray), "_", ms=9, color="#882255", label="wrong eigenvalue")
    color = style.line_style("simple")["color"]
    ax.plot(
        np.concatenate(jitter), pd.concat(ensembles), ".", ms=2, color=color, label="one-ulp starts"
    )
    ax.plot(place, printed, "kx", ms=7, label="paper")
    ax.plot(place, ours, "ko", ms=7, mfc="none", label="exact ones")
    ax.set(
        xticks=place, xticklabels=list(ensembles), xlabel="$t$", ylabel="iterations, simple method"
    )
    style.legend_above(figure, ax)
    return figure


def weights(runs: Mapping[str, extrap.Result]) -> Figure:
    """A panel for each run. A weight that swings from step to step is readable only as dots."""
    figure, axes = style.panels(len(runs), 2.4, sharey=True)
    color = style.line_style("augmented")["color"]
    for ax, (title, run) in zip(axes, runs.items(), strict=True):
        size = -run.history.gamma
        ax.plot(size, "o", color=color, ms=3 if len(size) < 200 else 1, mew=0)
        if len(size) < 200:
            ax.plot(size, color=color, lw=0.5)
        ax.axhline(1, color="0.7", lw=0.6)
        ax.set(title=title, xlabel="step $k$")
    axes[0].set_ylabel(r"size of the weight, $-\gamma_k$")
    return figure


def races(frames: Mapping[str, pd.DataFrame]) -> Figure:
    """Seconds above and products below, with a column for each matrix."""
    figure, axes = style.panels(len(frames), 4.4, rows=2, sharey=True, squeeze=False)
    colors = [style.line_style(name)["color"] for name in race.NAMES[:2]]
    colors += ["0.35"] * len(race.NAMES[2:])
    place = -np.arange(len(race.NAMES))
    for column, (label, frame) in zip(axes.T, frames.items(), strict=True):
        frame = frame.reindex(race.NAMES)
        for ax, kind in zip(column, ("seconds", "products"), strict=True):
            ax.errorbar(
                frame[kind], place, xerr=frame[f"{kind}_sd"].fillna(0), fmt="none", ecolor="0.6"
            )
            ax.scatter(frame[kind], place, c=colors, s=18, zorder=3)
            ax.set(xscale="log", xlabel=kind, yticks=place, yticklabels=race.NAMES)
            ax.grid(axis="y", color="0.92")
            style.whole_decades(
                ax, [*frame[kind], *(frame.paper_seconds if kind == "seconds" else [])]
            )
        column[0].plot(frame.paper_seconds, place + 0.36, "kx", label="paper (just above its row)")
        column[0].set_title(label.replace(" (", "\n("))
    axes[0, 0].plot([], "o", color="0.35", label="measured (mean ± standard deviation)")
    style.legend_above(figure, axes[0, 0])
    return figure


def modes(square: neumann.Neumann, values: NDArray, vectors: NDArray) -> Figure:
    """``values`` are over π², and ``vectors`` has a column for each."""
    figure, axes = style.panels(len(values), 2.1)
    for ax, value, vector in zip(axes, values, vectors.T, strict=True):
        mesh, u = square.basis.refinterp(vector, nrefs=1)
        options = {
            "shading": "gouraud",
            "cmap": "RdBu_r",
            "vmin": -1,
            "vmax": 1,
            "rasterized": True,
        }
        picture = ax.tripcolor(*mesh.p, mesh.t.T, u / u[abs(u).argmax()], **options)
        ax.set(title=f"{value:.10g}π²", aspect="equal", xlabel="$x$", xticks=[0, 1], yticks=[0, 1])
    axes[0].set_ylabel("$y$")
    figure.colorbar(picture, ax=axes, shrink=0.7, label="eigenfunction")
    return figure


def meshes(channels: Mapping[str, neumann.Neumann]) -> Figure:
    """Each under its title, whole and at the left mouth of the channel."""
    figure, axes = style.panels(2, 3.8, rows=2, width_ratios=[3, 1.25])
    for (whole, zoom), (title, channel) in zip(axes, channels.items(), strict=True):
        mesh = channel.basis.mesh
        for ax in (whole, zoom):
            ax.triplot(*mesh.p, mesh.t.T, color="0.2", lw=0.15 if ax is whole else 0.4)
            ax.set(aspect="equal", xlabel="$x$")
        whole.set(title=f"{title}: {channel.order} unknowns", ylabel="$y$", xlim=(-3.05, 3.05))
        zoom.set(title="mouth of the channel", xlim=(-1.12, -0.78), ylim=(-0.14, 0.14))
    return figure


def failures(gaps: NDArray, negatives: NDArray, maps: Mapping[str, NDArray]) -> Figure:
    """Each map holds places in OUTCOMES, with a row for each negative eigenvalue."""
    figure, axes = style.panels(len(maps), 2.4, sharey=True)
    colors = ListedColormap(list(OUTCOMES.values()))
    for ax, (name, codes) in zip(axes, maps.items(), strict=True):
        ax.pcolormesh(np.log10(gaps), negatives, codes, cmap=colors, vmin=0, vmax=2)
        ax.axhline(-1 / 3, color="k", lw=0.6)
        ax.set(title=name, xlabel="gap", xticks=[-2, -1], xticklabels=["0.01", "0.1"])
    axes[0].set_ylabel("negative eigenvalue $s$")
    patches = [Patch(fc=color, ec="0.5", label=name) for name, color in OUTCOMES.items()]
    figure.legend(handles=patches, loc="outside upper center", ncols=3)
    return figure


def sensitivity(counts: pd.DataFrame) -> Figure:
    """From the columns method, matrix, parameter and products, with a row for each run."""
    figure, (left, right) = style.panels(2, sharey=True)
    for ax, name in [(left, "simple"), (right, "augmented")]:
        look = style.line_style(name)
        for (label, rows), marker in zip(
            counts[counts.method == name].groupby("matrix"), "os", strict=True
        ):
            by = rows.groupby("parameter").products.agg(["min", "median", "max"])
            ax.fill_between(by.index, by["min"], by["max"], color=look["color"], alpha=0.2, lw=0)
            ax.plot(by.index, by["median"], marker=marker, label=label, **look)
        ax.set(title=name, yscale="log")
        ax.legend(loc="center left")
    left.set_xscale("symlog", linthresh=5)
    left.set(xlabel="$m$", ylabel="products", xlim=(-0.5, None))
    right.set(xscale="log", xlabel=r"$\eta$")
    return figure
