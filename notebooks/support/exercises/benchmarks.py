"""Notebook 3."""

import numpy as np

import extrap

from .. import methods, problems
from ..claims.curves import rises
from ..study import Study
from . import cost


def _run(method: str, order: int = 1001, m: int = 40, eta: float = 40) -> extrap.Result:
    return methods.methods(m, eta)[method](problems.matrix2(order), np.ones(order))


def _share(run: extrap.Result) -> float:
    return rises(run.history.residual) / run.iterations


def ask(study: Study) -> None:
    simple, waited = _run("simple"), _run("simple", m=400)
    study.exercise(
        "exercise_benchmarks_wait",
        "**1.** In the first code cell, set `m = 400`, and run all cells again. To shorten the "
        "wait, also set `starts = 10`, `nudges = 50` and `stand_in_side = 12`. Does a longer wait "
        "calm the simple method on Matrix 2 in Figure 1?",
        f"No. The residual rises in {_share(waited):.0%} of the steps, against "
        f"{_share(simple):.0%} before, and the run takes {cost(waited)} products instead of "
        f"{cost(simple)}. In 400 power steps the third component shrinks only to "
        f"{(0.99875 / 0.999) ** 400:.1f} times the second, so the theorem's case is still far off.",
        _share(waited) > 0.75 * _share(simple),
    )
    damped, undamped = _run("augmented"), _run("augmented", eta=1)
    study.exercise(
        "exercise_benchmarks_eta",
        "**2.** With `m = 40` again, set `eta = 1`. How does the augmented method compare with the "
        "simple one on Matrix 2 now?",
        f"It has lost its lead. It takes {cost(undamped)} products instead of {cost(damped)}, and "
        f"the simple method takes {cost(simple)}.",
        undamped.matvecs > 0.75 * simple.matvecs > 2 * damped.matvecs,
    )
    thin = _run("simple", order=11)
    study.exercise(
        "exercise_benchmarks_crowd",
        "**3.** Set `order = 11`, which keeps the gap of Matrix 2 but removes its crowd. Is it the "
        "gap or the crowd that makes the simple method slow?",
        f"The crowd. With the same gap it now takes {cost(thin)} products instead of "
        f"{cost(simple)}. [Notebook 9](09_many_eigenvalues.ipynb) shows that the third eigenvalue "
        "sets its late rate.",
        thin.converged and thin.matvecs < simple.matvecs / 4,
    )
