"""Residual histories, shortened to fit in the table behind the site's movable figure."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

POINTS = 160


def shortened(residuals: NDArray) -> tuple[int, NDArray]:
    """A stride, and the largest residual in each stretch of so many steps.

    Taking one residual from each stretch instead would turn quick ripples into slow ones.
    """
    stride = math.ceil(len(residuals) / POINTS)
    return stride, np.maximum.reduceat(residuals, np.arange(0, len(residuals), stride))


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """From test-bed runs that have the labels gap and third, and whose results were kept."""
    rows = []
    for result in runs.result:
        stride, largest = shortened(result.history.residual)
        logs = np.log10(np.maximum(largest, np.finfo(float).tiny))
        rows.append((stride, " ".join(f"{x:.2f}" for x in logs)))
    curves = pd.DataFrame(rows, runs.index, ["stride", "log10_residuals"])
    return runs[["gap", "third", "method", "products", "right"]].join(curves)
