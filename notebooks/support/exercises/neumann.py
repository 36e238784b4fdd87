"""Notebook 6."""

import numpy as np

from .. import methods
from ..problems import neumann
from ..study import Study


def ask(study: Study) -> None:
    coarse, fine = (neumann.Neumann.on(neumann.unit_square(segments)) for segments in (10, 20))
    errors = [square.nearest(-1, 3)[0][1] / neumann.PI2 - 1 for square in (coarse, fine)]
    pair = fine.largest(2)
    error_ratio, top_ratio = errors[0] / errors[1], pair[0] / coarse.largest(2)[0]
    study.exercise(
        "exercise_neumann_mesh",
        "**1.** In a new cell, build a mesh that is half as fine: `coarse = "
        "neumann.Neumann.on(neumann.unit_square(10))`. Look at "
        "`coarse.nearest(-1, 3)[0] / PI2` and "
        r"`coarse.largest(2) / PI2`. How do the error of the eigenvalue $\pi^2$ and the largest "
        "eigenvalue change from 10 to 20 segments?",
        f"The error falls by a factor of {error_ratio:.1f}, about $2^4$, as is usual for quadratic "
        f"elements. The largest eigenvalue grows by a factor of {top_ratio:.2f}, about $2^2$. It "
        "belongs to the mesh, and approximates no eigenvalue of the membrane.",
        abs(error_ratio / 16 - 1) < 0.1 and abs(top_ratio / 4 - 1) < 0.1,
    )

    A = fine.forward()
    start = methods.ones_off_the_null_space(A, seed=0)
    run = methods.methods(eta=10)["augmented"](A, start, tol=1e-10, maxiter=1500)
    distance, late = pair[0] - pair[1], run.history.residual[399:]
    study.exercise(
        "exercise_neumann_plateau",
        "**2.** In the first code cell, set `square_steps = 1500`, and run the cells again as far "
        "as Figure 4. Does the augmented method get below the plateau in the first panel?",
        f"No. Its residual is {late[0]:.1e} after 400 steps, and {late[-1]:.1e} at the end. The "
        f"top two eigenvalues are {distance:.1e} apart, which is a relative gap $g$ of "
        rf"{distance / pair[0]:.0e}. Even the best fixed weight needs about $1/\sqrt g="
        f"{np.sqrt(pair[0] / distance):.0f}$ steps to shrink the second mode by a factor of $e$.",
        not run.converged and late.min() > late[0] / 10,
    )
