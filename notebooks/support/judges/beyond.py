"""Notebook 8. The paper claims none of this, so there are conclusions but no verdicts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..shapes import BOTH
from ..study import Between, Study
from . import named


def failures(study: Study, negatives: NDArray, maps: Mapping[str, NDArray]) -> None:
    """Each map has a row for each negative eigenvalue, and is 0 where the method is right."""
    safe = negatives > -1 / 3
    with study.assuming(grid=Between(3), tol=Between(1e-12, 1e-6)):
        study.conclude(
            "beyond_signs",
            r"The extrapolations fail only where an eigenvalue lies below $-\lambda_1/3$. "
            "`extrap.solve` never fails on this map.",
            all(maps[name][~safe].any() and not maps[name][safe].any() for name in BOTH)
            and not maps["deep"].any(),
        )


def gap(study: Study, medians: pd.DataFrame) -> None:
    hardest = dict(medians.iloc[0].sort_values())
    study.conclude(
        "beyond_gap",
        f"At a gap of {medians.index[0]:g}, the median numbers of products are "
        f"{named(hardest, '.0f')}.",
    )


def depth(study: Study, smoothness: pd.DataFrame) -> None:
    N = smoothness.N.max()
    rises = smoothness[smoothness.N == N].set_index("method").rises
    with study.assuming(sizes=Between(32)):
        study.conclude(
            "beyond_depth",
            f"Depth smooths the Steklov history, as the paper guessed. At $N={N}$ the residual of "
            f"`solve` rises in {rises['deep']:g} steps, against {rises['augmented']:g} for the "
            "augmented method.",
            rises["deep"] < rises["augmented"] / 2,
        )


def ties(study: Study, table: pd.DataFrame) -> None:
    study.conclude(
        "beyond_ties",
        f"Asked for two pairs, `solve` parts both ties. The gaps are {table.gap[0]:.2e} and "
        f"{table.gap[1]:.2e} (×π²), as ARPACK finds too.",
        (table.status == "converged").all()
        and np.allclose(table.gap, table["ARPACK's gap"], rtol=0.01, atol=0),
    )
