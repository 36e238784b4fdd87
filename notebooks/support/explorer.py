"""The widgets of notebooks/explorer.ipynb."""

import html
import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import extrap

from . import ROOT, problems, suites, testbed
from .suites import Problem

_ORDER = 200
_STARTS = ("random", "ones", "next to the second eigenvector")
_METHODS = ("power", "simple", "augmented", "Krylov")


@lru_cache(maxsize=1)
def _load(path: Path, modified: int, size: int) -> Problem:
    return suites.own(path.name, path)


class Explorer:
    """Reruns the methods whenever a control changes."""

    def __init__(self) -> None:
        looks = {
            "style": {"description_width": "12.5em"},
            "layout": {"width": "32em", "max_width": "98%"},
        }
        common = {"continuous_update": False, **looks}
        self.gap = widgets.FloatLogSlider(0.01, min=-3, max=-0.3, description="gap", **common)
        self.negative = widgets.FloatSlider(
            0, min=-0.99, max=0, step=0.01, description="negative eigenvalue", **common
        )
        self.m = widgets.IntSlider(40, min=0, max=200, description="m (simple)", **common)
        self.eta = widgets.FloatLogSlider(40, min=0, max=3, description="η (augmented)", **common)
        self.start = widgets.Dropdown(options=_STARTS, description="start", **looks)
        self.file = widgets.Text(description="your file", placeholder="matrix.mtx", **common)
        self.picture = widgets.Image(format="png", layout={"max_width": "min(46em, 98%)"})
        self.summary = widgets.HTML()
        self.results: dict[str, extrap.Result] = {}
        self.weight: Callable[[Any], float] | None = None

        controls = [self.gap, self.negative, self.m, self.eta, self.start, self.file]
        for control in controls:
            control.observe(self.update, "value")
        self.file.on_msg(self._on_enter)
        panel = widgets.Box(controls, layout={"flex_flow": "row wrap"})
        self.widget = widgets.VBox([panel, self.picture, self.summary])
        self.update()

    def compare(self, weight: Callable[[Any], float] | None) -> widgets.Widget:
        """Run ``extrap.extrapolate`` with this weight too, from now on. None takes it out again."""
        self.weight = weight
        self.update()
        return self.widget

    def update(self, _: Any = None) -> None:
        self.summary.value = "Running…"
        self.gap.disabled = self.negative.disabled = bool(self._path)
        try:
            case = self._problem()
            runs = self._run(case)
            self.picture.value = _picture(self.results, case)
        except Exception as fault:  # JupyterLab hides what a widget's callback raises
            self.results, self.picture.layout.display = {}, "none"
            self.summary.value = f"<b>{html.escape(str(fault) or type(fault).__name__)}</b>"
            return
        self.picture.layout.display = None
        notes = _notes(runs, case)
        if self._path and self.start.index == 2:
            notes.insert(0, "Your matrix's second eigenvector is unknown, so the start is random.")
        self.summary.value = _table(runs) + "".join(f"<p>{html.escape(n)}</p>" for n in notes)

    def _on_enter(self, _: Any, message: dict[str, Any], __: Any) -> None:
        """Enter reads the file again, though the path that was typed has not changed."""
        if message.get("event") == "submit" and self._path:
            _load.cache_clear()
            self.update()

    @property
    def _path(self) -> str:
        return str(self.file.value).strip().strip("\"'")

    def _problem(self) -> Problem:
        if self._path:
            path = Path(self._path).expanduser()
            path = path if path.exists() else ROOT / path  # JupyterLab's file browser starts there
            try:
                case = _load(path, path.stat().st_mtime_ns, path.stat().st_size)
            except FileNotFoundError:
                raise ValueError(
                    f"There is no file “{self._path}”. Give its full path, or one that starts at "
                    "this notebook's folder or at the project's, such as examples/chain.mtx."
                ) from None
            except OSError as fault:
                reason = fault.strerror or fault
                raise ValueError(f"“{self._path}” cannot be read: {reason}.") from None
        else:
            spectrum = [1, *np.linspace(1 - self.gap.value, 0, _ORDER - 1)[:-1]]
            case = suites.diagonal("test matrix", [*spectrum, self.negative.value], tol=1e-8)
        start = next(problems.random_starts(len(case.start), 1, 0))
        if self.start.index == 1:
            start = np.ones_like(start)
        elif self.start.index == 2 and not self._path:
            start = np.ones_like(start)
            start[1] = 1e3
        return replace(case, start=start, m=self.m.value, eta=self.eta.value)

    def _run(self, case: Problem) -> pd.DataFrame:
        weight = self.weight
        yours = {} if weight is None else {"yours": lambda state: weight(state)}
        with warnings.catch_warnings(action="ignore"):  # the notes under the table say it all
            runs = testbed.compare(yours, [case], beside=_METHODS, draw=False, keep=True)
        runs = runs.set_index("method").rename(index={"Krylov": "solve"})
        runs["wrong"] = (runs.converged & ~runs.right) | (runs.status == "not_dominant")
        self.results = runs.result.dropna().to_dict()
        return runs


def _picture(results: dict[str, extrap.Result], case: Problem) -> bytes:
    figure = Figure((7, 3), layout="constrained")
    ax = figure.subplots()
    # Fixed in advance, so that a run that blows up cannot squeeze the others flat.
    ax.set(yscale="log", ylim=(case.tol / 100, 100 * abs(case.eigenvalue)))
    extrap.plot(results, ax=ax)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def _number(value: complex) -> str:
    """A complex one has a space, at which a narrow table can break it."""
    return f"{value.real:.10g}" + (f" {value.imag:+.10g}i" if value.imag else "")


def _table(runs: pd.DataFrame) -> str:
    rows = {
        name: {
            "eigenvalue": _number(run.result.eigenvalue),
            "residual": f"{run.result.residual:.1e}",
            "products": run.products,
            "status": "not the dominant pair" if run.wrong else run.status,
        }
        for name, run in runs[runs.result.notna()].iterrows()
    }
    cells = {"selector": "td, th", "props": "padding: 0 0.5em; text-align: left"}
    return str(pd.DataFrame(rows).T.style.set_table_styles([cells]).to_html())


def _notes(runs: pd.DataFrame, case: Problem) -> list[str]:
    """Why a curve is missing, or a run is slow or not right."""
    ran = runs.result.notna()
    notes = [f"“{name}” has no curve, because of this {s}" for name, s in runs.status[~ran].items()]
    value, wrong = case.eigenvalue, runs.wrong
    positive = not value.imag and value.real > 0
    if positive and runs.right[ran].all():
        return notes
    notes.append(f"The dominant eigenvalue is {_number(value)}.")
    if not positive:
        notes.append("The paper's two extrapolations assume that it is real and positive.")
    if wrong["power"] or runs.status["power"] == "zero_image":
        notes.append(
            "Even the power method missed it, so the start may have next to no component along its "
            "eigenvector. That is common for ones, if the matrix has a symmetry or equal row sums. "
            "Try another start."
        )
    elif wrong.any():
        notes.append(
            "Extrapolation can magnify another component, above all one whose eigenvalue is "
            "negative and over a third of the dominant one's size."
        )
    if (runs.status == "maxiter").any():
        notes.append(f"The status “maxiter” means that a run was cut off at {case.maxiter} steps.")
    return notes
