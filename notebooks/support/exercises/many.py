"""Notebook 9."""

import math

import numpy as np

import extrap

from .. import methods, problems
from ..claims.curves import finds
from ..study import Study
from ..theory import components
from . import cost


def _late_factor(beta: float, s: float) -> float:
    """By which the hundredth step with the weight −β changes a tiny component with eigenvalue s."""
    A, u0 = np.diag([1, s]), [1, 1e-30]
    steps = methods.with_steps(extrap.extrapolate, A, u0, gamma=lambda _: -beta, tol=0, maxiter=100)
    before, after = np.array([step.x for step in steps[-2:]])[:, 1]
    return float(abs(after / before))


def ask(study: Study) -> None:
    A = np.diag([5, 4.98, *np.linspace(4.965, 0, 30)])
    run = methods.methods(m=40)["simple"](A, np.ones(32), tol=1e-12)
    predicted = -math.log(10) / math.log(4.965 / 5)
    measured = -math.log(10) / math.log(components.late_rate(run.history.residual))
    study.exercise(
        "exercise_many_rate",
        "**1.** A matrix has the eigenvalues 5, 4.98, and thirty more spread evenly from 4.965 "
        "down to 0. Late in a run, how many steps will the simple method need for each digit? "
        "Predict it. Then run `extrap.simple` from ones with `tol=1e-12`, and pass its "
        "`history.residual` to `components.late_rate`.",
        r"The third eigenvalue is close behind the second, so we predict the rate $4.965/5=0.993$, "
        f"or {predicted:.0f} steps for a digit. The run needs {measured:.0f}, and the power method "
        f"would need {-math.log(10) / math.log(4.98 / 5):.0f}.",
        abs(measured / predicted - 1) < 0.25,
    )

    beta = 0.5
    limit = components.grows_below(beta)
    inside, outside = (_late_factor(beta, limit + step) for step in (0.01, -0.01))
    study.exercise(
        "exercise_many_limit",
        r"**2.** How negative may an eigenvalue be under the fixed weight $\gamma=-1/2$? Derive "
        "the limit, and check both sides of it with `measured_rate(0.5, s)`.",
        rf"Put $z=-1$ and $\beta=1/2$ in the quadratic, which gives $s={limit:g}$. A run measures "
        f"the factor {inside:.3f} at $s={limit + 0.01:g}$, and {outside:.3f} at "
        f"$s={limit - 0.01:g}$. A smaller weight thus tolerates more.",
        inside < 1 < outside and limit < -1 / 3,
    )

    path = np.eye(30, k=1) + np.eye(30, k=-1) + 0.1 * np.eye(30)
    top, u0 = np.linalg.eigvalsh(path)[-1], next(problems.random_starts(30, 1, 0))
    runs = methods.all_three(path, u0)
    momentum, solved = extrap.momentum(path, u0), extrap.solve(path)
    study.exercise(
        "exercise_many_choice",
        "**3.** A symmetric matrix of order 30 has 0.1 on its diagonal and ones beside it, so that "
        "its eigenvalues lie between −1.9 and 2.1. Which method would you choose if you could "
        "store many vectors, and which if you could store only a few? Try them.",
        f"With room, `extrap.solve`, which takes {cost(solved)} products. Otherwise dynamic "
        f"momentum, which takes {cost(momentum)} against the power method's {cost(runs['power'])}. "
        r"The spectrum reaches far below $-\lambda_1/3$, and from a random start neither of the "
        "paper's extrapolations finds the dominant eigenvalue.",
        all(finds(run, top).holds for run in (momentum, solved, runs["power"]))
        and solved.matvecs < momentum.matvecs < runs["power"].matvecs
        and not any(finds(runs[name], top).holds for name in ("simple", "augmented")),
    )
