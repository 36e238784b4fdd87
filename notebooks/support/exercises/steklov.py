"""Notebook 7."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvals

from .. import methods
from ..claims.curves import BOTH, Runs, finds
from ..problems import steklov
from ..study import Study
from ..text import joined, named
from . import cost


def _kite(t: NDArray) -> NDArray:
    return steklov.ellipse()(t) + 0.4 * np.cos(2 * t)


def _solved(curve: steklov.Curve, N: int) -> tuple[NDArray, Runs]:
    """The eigenvalues in ascending order, and the runs of Figure 7."""
    L, B = steklov.pencil(curve, N)
    A = steklov.operator(L, B)
    start = methods.ones_off_the_null_space(A, seed=0)
    return np.sort(eigvals(L, B).real), methods.all_three(A, start, m=0, eta=10, tol=1e-10)


def ask(study: Study) -> None:
    (disk, usual), (_, finer) = _solved(steklov.ellipse(), 32), _solved(steklov.ellipse(), 128)
    growth = {name: finer[name].matvecs / usual[name].matvecs for name in usual}
    study.exercise(
        "exercise_steklov_finer",
        "**1.** In the first code cell, set `N = 128`, and run all cells again. That shrinks the "
        "gap from 1/16 to 1/64. By what factor does each method's cost grow?",
        f"By {named(growth, '.1f')}. The power method's factor is near 4, as a cost like one over "
        "the gap predicts. All these counts grow out of rounding errors, so yours may differ.",
        3 < growth["power"] < 5,
    )
    ellipse, _ = _solved(steklov.ellipse(1, 0.5), 32)
    study.exercise(
        "exercise_steklov_ellipse",
        "**2.** With `N = 32` again, set `aspect = 0.5`. The ellipse has less symmetry than the "
        "disk. What becomes of the double eigenvalues 1 and 2?",
        f"Both split. The four eigenvalues after 0 are {joined(ellipse[1:5], '.3f')}. "
        "On the disk a rotation turns each cosine mode into a sine mode, so that the two share "
        "an eigenvalue. The ellipse has no such rotation.",
        np.allclose(disk[1:5], [1, 1, 2, 2]) and np.diff(ellipse[1:5]).min() > 1e-3,
    )
    kite, runs = _solved(_kite, 32)
    second, third = 1 - kite[[-2, -3]] / kite[-1]
    study.exercise(
        "exercise_steklov_kite",
        '**3.** With `aspect = 1.0` again, set `curve = "kite"`. Is the gap at the top of the '
        "spectrum wider or narrower than the disk's, and does extrapolation still pay?",
        f"It is narrower, 1/{1 / second:.0f} against 1/16, and extrapolation pays more. The "
        f"products are {named({name: cost(run) for name, run in runs.items()})}. The third "
        f"eigenvalue is {third / second:.0f} gaps behind the first, so this is nearly the "
        "theorem's case of two components.",
        second < 1 / 16
        and third > 10 * second
        and all(finds(runs[name], kite[-1]).holds for name in BOTH)
        and all(
            runs[name].matvecs / runs["power"].matvecs
            < usual[name].matvecs / usual["power"].matvecs
            for name in BOTH
        ),
    )
