"""Notebook 0. It teaches and judges no claim, but what it says of its runs is checked too."""

from collections.abc import Sequence

import numpy as np

import extrap

from ..shapes import Runs, finds
from ..study import Study
from . import named


def loop(study: Study, residuals: Sequence[float], result: extrap.Result) -> None:
    """The reader's loop against the package, over the steps before rounding can part them."""
    steps = min(len(residuals), result.iterations, 50)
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
    study.conclude("method_savings", f"The products to reach the tolerance are {named(counts)}.")


def failure(study: Study, runs: Runs) -> None:
    """For a matrix whose dominant eigenvalue is 1."""

    def outcome(run: extrap.Result) -> str:
        if not run.converged:
            return f"has not converged after {run.matvecs} products"
        right = finds(run, 1).holds
        return "finds the eigenvalue 1" if right else f"converges to {run.eigenvalue:.4g}, not to 1"

    sentences = (f"The {name} method {outcome(run)}." for name, run in runs.items())
    study.conclude("method_failure", " ".join(sentences))
