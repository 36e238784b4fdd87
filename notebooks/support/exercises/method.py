"""Notebook 0."""

import numpy as np

from .. import methods, problems
from ..claims.curves import finds
from ..study import Study
from ..text import named
from . import cost


def ask(study: Study) -> None:
    def runs(gap: float, eta: float = 40) -> dict:
        return methods.all_three(problems.spread(100, gap), np.ones(100), eta=eta)

    usual, narrow = runs(0.02), runs(0.005)
    growth = {name: narrow[name].matvecs / usual[name].matvecs for name in usual}
    study.exercise(
        "exercise_method_gap",
        "**1.** In the first code cell, set `gap = 0.005`, a quarter of its value, and run all "
        "cells again. Do all three methods need four times as many products?",
        f"Only the power method comes close. The counts grow by the factors {named(growth, '.1f')}"
        ". The first is a little under 4 because the residual of a component is its size times "
        "the gap, so that a smaller gap lets a larger error pass the test.",
        3 < growth["power"] < 4 and max(growth["simple"], growth["augmented"]) < 3,
    )

    undamped, simple = runs(0.02, eta=1)["augmented"], usual["simple"]
    study.exercise(
        "exercise_method_eta",
        "**2.** With the other values as they were, set `eta = 1`, the least damping. What is left "
        "of the augmented method's lead over the simple one?",
        f"Little. It takes {cost(undamped)} products instead of {cost(usual['augmented'])}, "
        f"against the simple method's {cost(simple)}. On this matrix the lead comes from the "
        "damping.",
        abs(undamped.matvecs / simple.matvecs - 1) < 0.25
        and usual["augmented"].matvecs < 0.6 * simple.matvecs,
    )

    mild = methods.all_three(np.diag([1, -0.3, 0.5, 0.1]), np.ones(4))
    study.exercise(
        "exercise_method_negative",
        "**3.** Set `negative = -0.3`, just inside the limit. Which methods find the eigenvalue 1 "
        "now, and does extrapolation pay?",
        f"All three find it, in {named({name: cost(run) for name, run in mild.items()})} products. "
        "Extrapolation does not pay. The simple method is done before its power steps are over, "
        "and the augmented method is slower than the power method.",
        all(finds(run, 1).holds for run in mild.values())
        and not mild["simple"].history.gamma.any()
        and mild["augmented"].matvecs > mild["power"].matvecs,
    )
