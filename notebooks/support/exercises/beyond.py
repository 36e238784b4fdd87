"""Notebook 8."""

import numpy as np

from .. import methods, problems, suites, testbed
from ..claims.curves import finds
from ..study import Study
from . import cost


def ask(study: Study) -> None:
    simple, A = methods.methods(m=40)["simple"], np.diag([1, 0.97, -0.56, 0.1])
    loose, tight = (simple(A, np.ones(4), tol=tol) for tol in (1e-7, 1e-11))
    study.exercise(
        "exercise_beyond_tol",
        "**1.** In a new cell, run `extrap.simple(np.diag([1, 0.97, -0.56, 0.1]), np.ones(4))`, "
        "which lies below the line on the map. Then add `tol=1e-11`. Does a stricter tolerance "
        "make the answer safer?",
        f"No. The first run finds {loose.eigenvalue:.4g}, and the second {tight.eigenvalue:.4g}, "
        "which `extrap` reports as `not_dominant`. "
        "The power steps make the negative component tiny, and the first run ends before it has "
        "grown back. So a light cell below the line may only mean that the run was short.",
        finds(loose, 1).holds and finds(tight, -0.56).holds,
    )

    def on_matrix2(method: str, eta: float = 40) -> int:
        run = methods.methods(eta=eta)[method](problems.matrix2(), np.ones(1001), maxiter=20_000)
        return run.matvecs

    usual, huge = on_matrix2("augmented"), on_matrix2("augmented", 20_000)
    power = on_matrix2("power")
    study.exercise(
        "exercise_beyond_eta",
        "**2.** Run "
        "`extrap.augmented(problems.matrix2(), np.ones(1001), eta=20_000)`. Has so "
        "much damping turned it into the power method?",
        f"Not yet. It takes {huge} products, against {usual} with `eta=40` and {power} for the "
        "power method. The projection falls faster than the residual, so that any damping ends "
        "sooner or later.",
        usual < huge < power / 1.5,
    )

    cases = [*suites.crowded([0.001], 200), *suites.crowded([0.001], 1000)]
    runs = testbed.compare({}, cases, beside=["Krylov"], draw=False, keep=True)
    small, large = runs.result
    study.exercise(
        "exercise_beyond_order",
        "**3.** With $n$ products the Krylov space is the whole space. Is the Krylov method so "
        "cheap only because $n=200$? Set `n = 1000`, and look at the smallest gap.",
        f"No. At the order 1000 it takes {cost(large)} products, against {cost(small)} at the "
        "order 200. Its cost depends far more on the gap than on the order.",
        runs.right.all() and large.matvecs < 1.5 * small.matvecs,
    )
