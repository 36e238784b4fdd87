"""The three benchmark matrices, and Figure 1."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

import extrap

from ... import rules
from ...study import Between, Open, Study
from ...text import joined
from .. import NO_MATRIX3, curves
from ..curves import Runs

ORDERS = Between(1000, 1001)  # of Matrix 2: the paper's text gives one, its Matlab line the other
_FIGURE = "§5.1, Figure 1"
_IDS = {
    1: ("fig1.matrix1-faster", "fig1.matrix1-accelerates", ""),
    2: ("fig1.matrix2-faster", "fig1.matrix2-accelerates", "fig1.matrix2-oscillates"),
    3: ("fig1.matrix3-faster", "fig1.matrix3-accelerates", "fig1.matrix3-oscillates"),
}


def unjudged(study: Study, number: int, real: bool) -> dict[str, Any]:
    """The arguments of `Study.claim` for a matrix that is missing, or in doubt."""
    if number != 3:
        return {}
    if not real:
        return {"missing": NO_MATRIX3}
    return {"stand_in": doubt} if (doubt := study.matrices.get("thermomech_TC")) else {}


def label(study: Study, number: int) -> str:
    doubted = number == 3 and study.matrices.get("thermomech_TC")
    return f"Matrix {number}" + " (a stand-in)" * bool(doubted)


def matrices(study: Study, spectrum: NDArray, ratio: float | None) -> None:
    """Matrix 1's eigenvalues in ascending order, and λ₂/λ₁ of Matrix 3 if that is at hand."""
    printed = ["10.746", "10.746", "-1.125"]
    study.claim(
        "matrix1.spectrum",
        "Matrix 1: the two largest eigenvalues, and all negative ones",
        printed,
        rules.digits(printed, [*spectrum[-2:], *spectrum[spectrum < 0]]),
        place="§5.1, before Figure 1",
    )
    study.claim(
        "matrix3.gap",
        "Matrix 3: the ratio λ₂/λ₁",
        "0.9975",
        None if ratio is None else rules.digits("0.9975", ratio),
        place="§5.1, before Figure 1",
        kind="exact",
        **unjudged(study, 3, ratio is not None),
    )
    study.erratum(
        "§5.1, Matrix 2",
        "The text says $n=1000$, and its Matlab line gives 1001.",
        "The line puts a 1 before 1000 further entries.",
        "misprint",
    )


def figure1(
    study: Study,
    runs: Mapping[int, Runs],
    real: bool,
    fixed: Mapping[int, Mapping[float, extrap.Result]] | None = None,
) -> None:
    """``fixed`` has, for each matrix, runs whose weight is a constant, by that constant."""
    with study.assuming(m=40, eta=40, order=ORDERS, figure_tol=Open(1e-10, 1e-5)):
        for number, results in runs.items():
            faster, accelerates, oscillates = _IDS[number]
            absent = unjudged(study, number, real)
            text = f"Matrix {number}: both extrapolations beat the power method"
            study.claim(faster, text, "outperform", curves.sooner(results), place=_FIGURE, **absent)
            nulls = (fixed or {}).get(number, {})
            _accelerates(study, accelerates, number, results["augmented"], nulls, absent)
            if oscillates:
                text = f"Matrix {number}: the simple method oscillates more"
                check = curves.simple_oscillates_more(results)
                study.claim(oscillates, text, "more oscillatory", check, place=_FIGURE, **absent)
        verdicts = {
            "reproduced": "fig1.matrix[12]-faster fig1.matrix1-accelerates fig1.matrix2-oscillates",
            "reinterpreted": "fig1.matrix2-accelerates",
        }
        study.conclude(
            "on_fig1",
            "The augmented method's curves bend downwards, which the paper takes for the "
            "convergence of Theorem 1. On Matrix 1 the weights swing, and do shrink at the "
            "bend, as in the theorem. On Matrix 2 they grow, as the damping by η wears off.",
            True,
            show=True,
            **verdicts,
        )
        study.conclude(
            "result_fig1",
            "Both extrapolations beat the power method on Matrices 1 and 2. The augmented "
            "method's curves bend as described, though on Matrix 2 not by the theorem's mechanism.",
            True,
            show=False,
            about="fig1.matrix3-*",
            **verdicts,
        )


def _accelerates(
    study: Study,
    id: str,
    number: int,
    run: extrap.Result,
    nulls: Mapping[float, extrap.Result],
    absent: dict[str, Any],
) -> None:
    """A bend is weak evidence on a matrix where a constant weight gives one too."""
    bending = [g for g, null in nulls.items() if curves.speeds_up(null.history.residual).holds]
    study.claim(
        id,
        f"Matrix {number}: the augmented method speeds up as the theory predicts",
        "exponential convergence",
        replace(curves.follows_the_theorem(run), weak=bool(bending)),
        place=_FIGURE,
        corrected=replace(curves.speeds_up(run.history.residual), weak=bool(bending)),
        why="The curve does bend. Our correction drops the words that the theory predicts it, "
        "since the theorem's steps gain more and more because its weights shrink.",
        searched=f"The paper states η and the start. Of {len(nulls)} constant weights, "
        f"{joined(bending, 'g')} also bend the curve.",
        **absent,
    )
