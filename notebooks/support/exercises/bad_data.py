"""Notebook 4."""

import numpy as np

import extrap

from .. import methods
from ..claims.curves import BOTH, finds
from ..study import Study
from ..text import joined
from . import cost

_NEGATIVES = (-0.1, -0.3, -0.35, -0.5, -0.6)


def _signed(method: str, s: float, m: int = 40, eta: float = 40) -> extrap.Result:
    A = np.diag([1, 0.99, 0.98, 0.95, 0.9, 0.8, 0.7, s, 0.1])
    return methods.methods(m, eta)[method](A, np.ones(9))


def ask(study: Study) -> None:
    A, u0 = np.diag([1, 2, 0.01]), np.array([0.01, 0.01, 1e8])
    runs, power = methods.all_three(A, u0, m=0, eta=1), methods.methods()["power"](A, u0, miniter=1)
    study.exercise(
        "exercise_bad_data_tol",
        "**1.** In the first code cell, set `tol = 1e-7`, the tolerance of the paper's other "
        "examples, and run all cells again. Which method now stops on the bad start of Figure 2, "
        "and is extrapolation what saves the others?",
        f"The power method stops at its first product, with the eigenvalue {power.eigenvalue:.2f} "
        "and the status `not_dominant`. "
        "The others find 2, but only because they first test at their third product. With that "
        f"rule the power method finds 2 as well, in {cost(runs['power'])} products.",
        power.matvecs == 1
        and finds(power, 0.01).holds
        and all(finds(runs[name], 2).holds for name in ("power", *BOTH)),
    )
    safe = [_signed("augmented", s, eta=10_000) for s in _NEGATIVES]
    usual, plain = _signed("augmented", -0.1), _signed("power", -0.1)
    study.exercise(
        "exercise_bad_data_eta",
        "**2.** Set `eta = 10_000`. What does the augmented method pay for being safe from these "
        "negative eigenvalues?",
        "It is right for all five values of $s$. But at $s=-0.1$, where it was right anyway, it "
        f"takes {cost(safe[0])} products instead of {cost(usual)}. That is still fewer than the "
        f"power method's {cost(plain)}.",
        all(finds(run, 1).holds for run in [*safe, usual])
        and usual.matvecs < safe[0].matvecs < plain.matvecs,
    )
    failing = [s for s in _NEGATIVES if not finds(_signed("simple", s, m=0), 1).holds]
    study.exercise(
        "exercise_bad_data_limit",
        "**3.** Set `m = 0`. For which $s$ does the simple method fail?",
        f"For $s$ = {joined(failing)}, which are just those below $-1/3$. No power steps are left "
        "to remove the negative component before the weights magnify it.",
        failing == [s for s in _NEGATIVES if s < -1 / 3],
    )
