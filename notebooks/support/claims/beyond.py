"""Notebook 8. The paper claims none of this, so there are conclusions but no verdicts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..study import Between, Study
from ..text import named
from .curves import BOTH


def failures(study: Study, maps: Mapping[str, pd.DataFrame]) -> None:
    """Each map has a row for each negative eigenvalue, and holds each run's outcome."""
    safe = maps["power"].index > -1 / 3
    failed = {name: found.to_numpy() != "right" for name, found in maps.items()}
    with study.assuming(grid=Between(3), tol=Between(1e-12, 1e-6)):
        study.conclude(
            "beyond_signs",
            r"The extrapolations fail only where an eigenvalue lies below $-\lambda_1/3$. "
            "`extrap.solve` never fails on this map.",
            all(failed[name][~safe].any() and not failed[name][safe].any() for name in BOTH)
            and not failed["Krylov"].any(),
        )


def delays(study: Study, counts: pd.DataFrame) -> None:
    """From the columns method, matrix, parameter and products, with a row for each run."""
    medians = counts.groupby(["method", "matrix", "parameter"]).products.median()
    sentences = []
    for method, symbol in [("simple", "m"), ("augmented", r"\eta")]:
        parts = [
            f"{curve.min():.0f} products on {matrix}, at ${symbol}={curve.idxmin()[-1]:g}$"
            for matrix, curve in medians[method].groupby("matrix")
        ]
        sentences.append(f"The {method} method's least median is {', and '.join(parts)}.")
    if (medians >= 6000).any():
        sentences.append("A run that is cut off counts as 6000 products.")
    study.conclude("beyond_delays", " ".join(sentences))


def slopes(study: Study, medians: pd.DataFrame) -> None:
    """``medians`` has a row for each gap, and a column for each method."""
    fitted = -np.polyfit(np.log(medians.index), np.log(medians), 1)[0]
    exponents = dict(sorted(zip(medians, fitted, strict=True), key=lambda item: -item[1]))
    study.conclude(
        "beyond_slopes",
        "Fitted over these gaps, the cost grows like $1/g^p$, where $p$ is "
        f"{named(exponents, '.2f')}.",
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
    krylov = rises["Krylov"]
    with study.assuming(sizes=Between(32)):
        study.conclude(
            "beyond_depth",
            f"The Krylov method's history is smoother, as the paper guessed. At $N={N}$ its "
            f"residual rises in {krylov:g} steps, against {rises['augmented']:g} for the augmented "
            "method.",
            krylov < rises["augmented"] / 2,
        )


def ties(study: Study, table: pd.DataFrame) -> None:
    study.conclude(
        "beyond_ties",
        f"Asked for two pairs, `solve` parts both ties. The gaps are {table.gap[0]:.2e} and "
        f"{table.gap[1]:.2e} (×π²), as ARPACK finds too.",
        (table.status == "converged").all()
        and np.allclose(table.gap, table["ARPACK's gap"], rtol=0.01, atol=0),
    )
