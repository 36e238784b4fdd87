"""Notebook 2."""

import numpy as np

from .. import methods
from ..study import Study


def _deviation(n: int, m: int) -> float:
    """The largest distance of Table 1's first row from r = 0.9."""
    A = np.diag([1, 0.9] + [0.5] * (n - 2))
    run = methods.methods(m)["simple"](A, np.ones(n), tol=0, maxiter=m + 16)
    gamma = run.history.gamma[m + 2 :]
    return float(abs(gamma[1:] / gamma[:-1] - 0.9).max())


def ask(study: Study) -> None:
    off = {(n, m): _deviation(n, m) for n in (50, 500) for m in (10, 20)}
    study.exercise(
        "exercise_table1_longer",
        "**1.** In the first code cell, set `m = 20`, and run all cells again. How close to 0.9 is "
        "the first row now, and does the order $n$ still matter?",
        f"It is within {off[50, 20]:.4f} of 0.9, where it was within {off[50, 10]:.4f}. The order "
        f"no longer matters: for $n=500$ the distance is {off[500, 20]:.4f}, where it was "
        f"{off[500, 10]:.4f}. Ten more power steps shrink the components with eigenvalue 0.5 by "
        "$2^{10}$.",
        off[50, 20] < off[50, 10] and abs(off[500, 20] / off[50, 20] - 1) < 0.01,
    )
    at_once = _deviation(50, 0)
    study.exercise(
        "exercise_table1_at_once",
        "**2.** Set `m = 0`. Does the first row still tell you $r$?",
        f"No. It strays from 0.9 by as much as {at_once:.1f}. The theorem is about two components, "
        "and two power steps do not remove the other 48.",
        at_once > 0.5,
    )
    alone = _deviation(2, 10)
    study.exercise(
        "exercise_table1_two",
        "**3.** With `m = 10` again, set `n = 2`, which is exactly the theorem's case. Is the "
        "first row now exactly 0.9?",
        f"No. It is off by up to {alone:.4f}, nearly as much as for $n=50$. So most of that "
        "distance is the theorem's own error term, which a larger $m$ reduces.",
        0.8 < alone / off[50, 10] <= 1,
    )
