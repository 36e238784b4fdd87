"""Notebook 0. It teaches and judges no claim, but what it says of its runs is checked too."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

import extrap

from ..study import Study
from ..text import named
from .curves import BOTH, Runs, rises


def loop(study: Study, residuals: Sequence[float], result: extrap.Result) -> None:
    """The reader's loop against the package, over the steps before rounding can part them."""
    above_rounding = int((np.minimum.accumulate(result.history.residual) > 1e-9).sum())
    steps = min(len(residuals), max(above_rounding, 1), 50)
    difference = abs(np.divide(residuals[:steps], result.history.residual[:steps]) - 1).max()
    study.conclude(
        "method_loop",
        f"The loop takes {len(residuals)} products and `extrap.augmented` takes {result.matvecs}. "
        f"Their first {steps} residuals agree to five digits or more.",
        difference < 1e-5,
    )


def savings(study: Study, runs: Runs) -> None:
    counts = {
        name: f"{'' if run.converged else 'over '}{run.matvecs}" for name, run in runs.items()
    }
    text = f"The products to reach the tolerance are {named(counts)}."
    risen = {name: rises(runs[name].history.residual) for name in BOTH}
    if any(risen.values()):
        text += f" The numbers of steps in which the residual rises are {named(risen)}."
    study.conclude("method_savings", text)


def trade(study: Study, eigenvalues: NDArray, paths: Mapping[str, NDArray]) -> None:
    """The second component and a middle one, at the last step that both runs took."""
    k = min(len(paths["power"]), len(paths["simple"])) - 1
    middle = 2 + int(abs(eigenvalues[2:] - 0.85).argmin())
    power, ours = (abs(paths[name][k, [1, middle]]) for name in ("power", "simple"))
    text = (
        f"At step {k}, the component with eigenvalue {eigenvalues[1]:.7g} has the size "
        f"{power[0]:.0e} in the power method, and {ours[0]:.0e} in the simple method. For the "
        f"eigenvalue {eigenvalues[middle]:.3g} the sizes are {power[1]:.0e} and {ours[1]:.0e}."
    )
    if ours[0] < power[0] and ours[1] > power[1]:
        text += (
            " So extrapolation makes a trade. It pulls the top curve down, and in return lets "
            "others fall more slowly."
        )
    study.conclude("method_trade", text)
