"""Notebook 5."""

import extrap

from .. import methods, problems
from ..study import Study
from . import cost


def ask(study: Study) -> None:
    A, u0 = problems.matrix2(), next(problems.random_starts(1001, 1, 0))
    augmented = {tol: methods.methods(eta=45)["augmented"](A, u0, tol=tol) for tol in (1e-7, 1e-4)}
    lanczos = {tol: extrap.solve(A, x0=u0, rtol=tol) for tol in augmented}
    lead = {tol: augmented[tol].matvecs / lanczos[tol].matvecs for tol in augmented}
    study.exercise(
        "exercise_krylov_tol",
        "**1.** In the first code cell, set `tol = 1e-4`. Run the cells again, as far as the one "
        "that counts products on Matrix 2. Does a loose tolerance let extrapolation catch up with "
        "the Lanczos method?",
        f"No. The augmented method takes {cost(augmented[1e-4])} products and the Lanczos method "
        f"{cost(lanczos[1e-4])}. Their ratio is {lead[1e-4]:.1f}, and at `tol = 1e-7` it was "
        f"{lead[1e-7]:.1f}.",
        lead[1e-4] > 0.9 * lead[1e-7] > 1,
    )
    damped = methods.methods(eta=200)["augmented"](A, u0)
    study.exercise(
        "exercise_krylov_eta",
        "**2.** With `tol = 1e-7` again, set `eta = 200`. Does more damping bring the augmented "
        "method closer to the Lanczos method on Matrix 2?",
        f"No. It takes {cost(damped)} products instead of {cost(augmented[1e-7])}, and the Lanczos "
        f"method takes {cost(lanczos[1e-7])}. Whatever the weights are, they choose one vector of "
        "the Krylov space, and the Lanczos method searches all of it.",
        damped.matvecs > augmented[1e-7].matvecs > lanczos[1e-7].matvecs,
    )
