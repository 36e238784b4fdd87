"""Notebook 1."""

import numpy as np

from ..study import Study
from ..theory import components, proof


def ask(study: Study) -> None:
    drift = {m: proof.errors_by_step(0.9, 1.0, m, 40)["η"].iloc[-1] for m in (10, 30)}
    shrinks, predicted = drift[30] / drift[10], 0.9**40
    study.exercise(
        "exercise_idealized_drift",
        "**1.** In the first code cell, set `m = 30`, and run all cells again. By what factor does "
        r"the theorem say that the error $\eta$ shrinks, and how much of its drift is left?",
        rf"At $j=40$, $\eta$ goes from {drift[10]:.2g} to {drift[30]:.2g}, which is a factor of "
        f"{shrinks:.3f}. The order $r^{{2m}}$ predicts $0.9^{{40}}={predicted:.3f}$, and is right "
        "to within a factor of two.",
        0.5 < shrinks / predicted < 2,
    )

    def worst(r: float) -> float:
        return float(components.rate(r / (1 - r), np.linspace(0, r, 200)).max())

    limit = (5**0.5 - 1) / 2
    study.exercise(
        "exercise_idealized_greedy",
        "**2.** Set `r = 0.6`. Can the greedy weight still make a component with an eigenvalue "
        "between 0 and $r$ grow? Find by hand the $r$ at which that changes.",
        f"No. The largest factor is {worst(0.6):.3f}, against {worst(0.9):.2f} at $r=0.9$. At "
        "$s=r$ the two roots are complex near $r=0.6$, and their product is $r^2/(1-r)$. It "
        rf"reaches 1 at $r=(\sqrt5-1)/2={limit:.3f}$.",
        worst(0.6) < 1 < worst(0.9)
        and abs(worst(limit) - 1) < 1e-12
        and all(r < components.rings_below(r / (1 - r)) for r in (0.6, limit)),
    )
