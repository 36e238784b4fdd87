"""Overlaid residual histories. Matplotlib is imported only when one is drawn."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._result import Result

# Okabe and Ito's colour-blind-safe palette; the dashes tell the methods apart in grey too.
_STYLES: dict[str, tuple[str, Any]] = {
    "power": ("#000000", ":"),
    "simple": ("#E69F00", "--"),
    "augmented": ("#0072B2", "-"),
    "momentum": ("#CC79A7", "-."),
    "lanczos": ("#009E73", (0, (5, 1, 1, 1, 1, 1))),
}
_STYLES["krylov-schur"] = _STYLES["lanczos"]
_STYLES["extrapolate"] = ("#D55E00", (0, (3, 1, 1, 1)))
_SPARE = ("#D55E00", "#56B4E9", "#777777", "#882255")


def line_style(method: str) -> dict[str, Any]:
    color, dashes = _STYLES[method]
    return {"color": color, "linestyle": dashes}


def pyplot() -> Any:
    try:
        import matplotlib.pyplot
    except ImportError:
        raise ImportError("plotting needs matplotlib: pip install matplotlib") from None
    return matplotlib.pyplot


def plot(*results: Result | Iterable[Result] | Mapping[str, Result], ax: Any = None) -> Any:
    """Draw residual against step for each result, and return the Matplotlib axes.

    Pass results, a list of them, or a mapping from labels to results.
    """
    labelled: list[tuple[str | None, Any]] = []
    for item in results:
        if isinstance(item, Mapping):
            labelled += item.items()
        else:
            labelled += [(None, one) for one in (item if isinstance(item, Iterable) else [item])]
    if not labelled or not all(isinstance(result, Result) for _, result in labelled):
        raise TypeError("results must be one or more Results, or a list or mapping of them")
    if ax is None:
        _, ax = pyplot().subplots(layout="constrained")

    seen: list[str] = []
    for label, result in labelled:
        style = line_style(result.method)
        seen.append(style["color"])
        if repeats := seen.count(style["color"]) - 1:
            style["color"] = _SPARE[(repeats - 1) % len(_SPARE)]
        residual = result.history.residual
        # The Krylov methods repeat an estimate until they make the next; zero has no logarithm.
        shown = (np.diff(residual, prepend=np.inf) != 0) & (residual > 0)
        shown[-1:] = residual[-1:] > 0
        steps = np.flatnonzero(shown) + 1
        marker = "o" if len(steps) < 3 else None
        ax.plot(steps, residual[shown], label=label or result.method, marker=marker, **style)
    ax.set(xlabel="step", ylabel="residual", yscale="log")
    ax.legend()
    return ax
