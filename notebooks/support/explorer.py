"""The widgets of notebooks/explorer.ipynb."""

import html
import io
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import extrap

from . import ROOT, problems, trials

_ORDER = 200
_STARTS = ("ones", "random", "next to the second eigenvector")


@lru_cache(maxsize=1)
def _load(path: Path, modified: float) -> Any:
    return extrap.load(path)


class Explorer:
    """Reruns the methods whenever a control changes."""

    def __init__(self) -> None:
        common = {
            "continuous_update": False,
            "style": {"description_width": "11.5em"},
            "layout": {"width": "32em"},
        }
        self.gap = widgets.FloatLogSlider(0.01, min=-3, max=-0.3, description="gap", **common)
        self.negative = widgets.FloatSlider(
            0, min=-0.99, max=0, step=0.01, description="negative eigenvalue", **common
        )
        self.m = widgets.IntSlider(40, min=0, max=200, description="m (simple)", **common)
        self.eta = widgets.FloatLogSlider(40, min=0, max=3, description="η (augmented)", **common)
        self.start = widgets.SelectionSlider(options=_STARTS, description="start", **common)
        self.file = widgets.Text(description="your file", placeholder="matrix.mtx", **common)
        self.picture = widgets.Image(format="png", layout={"max_width": "46em"})
        self.summary = widgets.HTML()
        self.results: dict[str, extrap.Result] = {}
        self.weight: Callable[[Any], float] | None = None

        controls = [self.gap, self.negative, self.m, self.eta, self.start, self.file]
        for control in controls:
            control.observe(self.update, "value")
        panel = widgets.Box(controls, layout={"flex_flow": "row wrap"})
        self.widget = widgets.VBox([panel, self.picture, self.summary])
        self.update()

    def compare(self, weight: Callable[[Any], float] | None) -> widgets.Widget:
        """Run ``extrap.extrapolate`` with this weight too, from now on. None takes it out again."""
        self.weight = weight
        try:
            self.update()
        except Exception:  # a fault in the weight: show its traceback, and keep the sliders alive
            self.weight = None
            self.update()
            raise
        return self.widget

    def update(self, _: Any = None) -> None:
        self.summary.value = "Running…"
        self.gap.disabled = self.negative.disabled = bool(self.file.value.strip())
        try:
            self.results = self._run(self._matrix())
        except (OSError, ValueError) as error:
            self.picture.layout.display = "none"
            self.summary.value = f"<b>{html.escape(str(error))}</b>"
            return
        figure = Figure((7, 3), layout="constrained")
        extrap.plot(self.results, ax=figure.subplots())
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        self.picture.value, self.picture.layout.display = image.getvalue(), None
        rows = {name: self._row(result) for name, result in self.results.items()}
        table = pd.DataFrame.from_dict(rows, orient="index").style
        cells = {"selector": "td, th", "props": "padding: 0 1em; text-align: left"}
        self.summary.value = table.set_table_styles([cells]).to_html()

    def _matrix(self) -> Any:
        if not (text := self.file.value.strip().strip("\"'")):
            A = problems.spread(_ORDER, self.gap.value)
            A[-1, -1] = self.negative.value
            return A
        path = Path(text).expanduser()
        path = path if path.exists() else ROOT / path  # JupyterLab's file browser starts there
        return _load(path, path.stat().st_mtime)

    def _run(self, A: Any) -> dict[str, extrap.Result]:
        order = A.shape[0]
        u0 = next(problems.random_starts(order, 1, 0)) if self.start.index else np.ones(order)
        if self.start.index == 2:
            if self.file.value.strip():
                raise ValueError("Your matrix's eigenvectors are unknown; choose another start.")
            u0[1] = 1e3
        rtol = 1e-8 if np.finfo(A.dtype).bits == 64 else 1e-5
        best = trials.quietly(extrap.solve, A, x0=u0, rtol=rtol)
        tol = rtol * abs(best.eigenvalue)  # the published methods' tolerance is absolute
        results = trials.all_three(A, u0, self.m.value, self.eta.value, tol=tol)
        if self.weight:
            results["yours"] = trials.quietly(extrap.extrapolate, A, u0, gamma=self.weight, tol=tol)
        return results | {"solve": best}

    def _row(self, result: extrap.Result) -> dict[str, Any]:
        best = self.results["solve"]
        wrong = result.converged and abs(result.eigenvalue) < (1 - 1e-4) * abs(best.eigenvalue)
        return {
            "eigenvalue": f"{result.eigenvalue:.10g}",
            "residual": f"{result.residual:.1e}",
            "products": result.matvecs,
            "status": "converged, but not to the dominant pair" if wrong else result.status,
        }
