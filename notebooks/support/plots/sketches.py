"""The pictures that explain the method, in notebooks 0 and 9. Each function returns its figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import extrap

from ..theory import components
from . import style
from .comparisons import looks

_SHADES = ("#8C2981", "#E95562", "#FEB47B")  # of successive components, as in notebook 0
_BLUE = style.line_style("augmented")["color"]


def idea(r: float) -> Figure:
    """Two products of the power method on diag(1, r), and the extrapolation with γ = −r.

    All are scaled to a first component of 1, so that their tips lie on one line.
    """
    figure, ax = style.panels(1, 2.5)
    tips = [
        (0.0, "the eigenvector\n" + r"$\varphi_1$", "0", "#009E73"),
        (r * r, "the step beyond\n" + r"$(1+r)v_\mathrm{new}-rv_\mathrm{old}$", "r^2e", _BLUE),
        (r, "the new product\n" + r"$v_\mathrm{new}$", "re", "0.15"),
        (1.0, "the old product\n" + r"$v_\mathrm{old}$", "e", "0.55"),
    ]
    ax.axhline(1, color="0.85", lw=0.8, zorder=0)
    for error, name, size, color in tips:
        _arrow(ax, (0, 0), (error, 1), color, lw=1.2, shrinkB=4)
        ax.plot(error, 1, "o", color=color, ms=6)
        dark = "0.35" if color == "0.55" else color
        ax.text(error, 1.2, f"{name}\nerror ${size}$", color=dark, ha="center", fontsize=9.5)
    for start, end, color in [(1, r, "0.15"), (r, r * r, _BLUE)]:
        _arrow(ax, (start, 1), (end, 1), color, lw=2.4, shrinkA=6, shrinkB=5)
    ax.text((1 + r) / 2, 1.06, "a power step", ha="center", color="0.15")
    ax.text((r + r * r) / 2, 1.06, "go further", ha="center", color=_BLUE)
    ax.set(xlim=(-0.14, 1.14), ylim=(-0.02, 1.62))
    ax.set_axis_off()
    return figure


def _arrow(ax: Axes, start: Any, end: Any, color: str, **options: Any) -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": color} | options)


def weights(ax: Axes, gamma: NDArray, **look: Any) -> None:
    """The weights' sizes as faint dots, and as a line their running mean over seven steps."""
    sizes = pd.Series(-gamma)
    ax.plot(sizes, ".", ms=3, color=look["color"], alpha=0.4, mew=0)
    ax.plot(sizes.rolling(7, center=True, min_periods=1).mean(), **look)
    ax.set(xlabel="step $k$", ylabel=r"size of the weight, $-\gamma_k$")


def roots(gap: float, betas: Mapping[str, float], measured: pd.DataFrame) -> Figure:
    """``measured`` has the columns weight (a key of ``betas``), s and rate."""
    figure, (plane, by_s, by_beta) = style.panels(3, 2.4, width_ratios=[1.15, 1, 1])
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    plane.plot(circle.real, circle.imag, color="0.7", lw=0.6)
    s = np.linspace(-0.5, 1, 1501)
    z = components.roots(1, s)
    dots = plane.scatter(z.real, z.imag, 3, [s, s], cmap="viridis", rasterized=True)
    bar = plane.inset_axes((0.15, -0.25, 0.7, 0.04))
    figure.colorbar(dots, bar, orientation="horizontal", label="eigenvalue $s$")
    plane.annotate("$s=-1/3$", (-1, 0), (-0.85, 0.3), fontsize=8, arrowprops={"arrowstyle": "->"})
    plane.set(aspect="equal", title=r"the roots at $\beta=1$", xticks=[-1, 0, 1], yticks=[-1, 0, 1])

    for (name, beta), color in zip(betas.items(), ("k", _BLUE, "#D55E00"), strict=True):
        by_s.plot(s, components.rate(beta, s), color=color, lw=1, label=name)
        rows = measured[measured.weight == name]
        by_s.plot(rows.s, rows.rate, "o", color=color, mfc="none", mew=0.7)
    by_s.axhline(1, color="0.7", lw=0.6)
    by_s.set(xlabel="eigenvalue $s$", ylabel="rate", title="each component")
    by_s.set_ylim(0, 1.6)
    by_s.legend(loc="upper right", labelspacing=0.2)

    best = components.best_beta(gap)
    tried = np.union1d(np.linspace(0, 1, 400), best)
    by_beta.plot(tried, components.rate(tried, 1 - gap), color="0.2")
    by_beta.axvspan(best, 1, color="0.9", lw=0, label="complex roots")
    by_beta.plot(best, 1 - np.sqrt(gap), "o", color=_BLUE, label=r"best: $1-\sqrt{g}$")
    by_beta.set(xlabel=r"$\beta$", title=f"the component $s={1 - gap:g}$", xlim=(0, 1))
    by_beta.legend(loc="lower left")
    return figure


def ripples(eigenvalues: NDArray, runs: Mapping[str, Sequence[extrap.Step]]) -> Figure:
    """For each run on a diagonal matrix, the residual and the part of it from each component."""
    figure, axes = style.panels(len(runs), 2.6, sharey=True)
    for ax, (title, steps) in zip(axes, runs.items(), strict=True):
        parts = abs(components.residual_parts(eigenvalues, steps))
        for s, part, color in zip(eigenvalues[1:], parts.T[1:], _SHADES[::2], strict=True):
            ax.semilogy(part, color=color, lw=0.9, label=f"part with eigenvalue {s:g}")
        ax.semilogy([step.residual for step in steps], "k", lw=1.4, label="residual")
        ax.set(title=title, xlabel="step $k$")
        ax.minorticks_off()
    lowest = min(step.residual for steps in runs.values() for step in steps)
    axes[0].set(ylim=(lowest / 10, None), ylabel="size")
    style.legend_above(figure, axes[0])
    return figure


def fading(runs: Mapping[str, extrap.Result], second: float, third: float) -> Figure:
    """Whole runs, and the augmented method's first steps with their weights."""
    figure = plt.figure(figsize=(style.WIDTH, 4), layout="constrained")
    whole, upper, lower = figure.subplot_mosaic("ab;ac").values()
    for name, look in looks(runs).items():
        whole.semilogy(runs[name].history.residual, label=name, **look | {"marker": None, "lw": 1})
    history = runs["augmented"].history
    k = np.array([0.35, 1]) * len(history.residual)
    guide = history.residual[-1] / 8 * third ** (k - k[-1])
    whole.semilogy(k, guide, color="0.6", lw=2.5, label=r"slope of $\lambda_3^k$")
    whole.set(xlabel="step $k$", ylabel=r"residual $\|d_k\|$", title="whole runs")
    style.legend_above(figure, whole, 5)

    best = components.best_beta(1 - second)
    _, end = components.climb(history.gamma, 1 - second)
    upper.semilogy(history.residual[: 3 * end], color=_BLUE)
    upper.set(title="the augmented method's first steps", ylabel="residual")
    upper.tick_params(labelbottom=False)
    weights(lower, history.gamma[: 3 * end], color=_BLUE, lw=1)
    lower.axhline(best, color="0.4", lw=0.6)
    lower.text(3 * end, best - 0.03, r"best fixed $\beta$", ha="right", va="top", color="0.3")
    for ax in (whole, upper):
        ax.minorticks_off()
    for ax in (upper, lower):
        ax.axvline(end, color="0.7", lw=0.6)
    return figure


def late_rates(rates: pd.DataFrame) -> Figure:
    """From the columns method, gap, third (in gaps behind 1) and rate."""
    figure, axes = style.panels(2, 2.8, sharey=True)
    for ax, (method, rows) in zip(axes, rates.groupby("method", sort=False), strict=True):
        for (gap, row), marker in zip(rows.groupby("gap"), "osD^v<>p", strict=False):
            speed = np.log(row.rate) / np.log(1 - gap)
            color = style.line_style(method)["color"]
            ax.loglog(row.third, speed, marker, color=color, mfc="none", ms=5)
            if ax is axes[0]:
                ax.plot([], marker, color="0.3", mfc="none", label=f"$g={gap:g}$")
        ends = np.array([1, 1.2 * rows.third.max()])
        ax.loglog(ends, ends, color="0.3", lw=0.8, label=r"rate $\lambda_3$")
        ax.axhline(1, color="k", ls=":", lw=1, label=r"rate $\lambda_2$")
        ax.set(title=method, xlabel=r"$(1-\lambda_3)/g$")
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    axes[0].set_ylabel("relative late speed")
    style.legend_above(figure, axes[0], 6)
    return figure
