"""The three benchmark matrices, and Figure 1."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from ... import rules
from ...study import Between, Open, Study
from .. import NO_MATRIX3, curves
from ..curves import Runs

ORDERS = Between(1000, 1001)  # of Matrix 2: the paper's text gives one, its Matlab line the other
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
        printed="$n=1000$",
        should_read="$n=1001$",
    )


def figure1(study: Study, runs: Mapping[int, Runs], real: bool) -> None:
    with study.assuming(m=40, eta=40, order=ORDERS, figure_tol=Open(1e-10, 1e-5)):
        for number, results in runs.items():
            faster, accelerates, oscillates = _IDS[number]
            options = {"place": "§5.1, Figure 1", **unjudged(study, number, real)}
            text = f"Matrix {number}: both extrapolations beat the power method"
            study.claim(faster, text, "outperform", curves.sooner(results), **options)
            text = f"Matrix {number}: the augmented method speeds up as the theory predicts"
            note = "Notebook 9 explains this bend without the theorem." * (number == 2)
            check = curves.pace(results["augmented"])
            study.claim(accelerates, text, "exponential convergence", check, note=note, **options)
            if oscillates:
                text = f"Matrix {number}: the simple method oscillates more"
                check = curves.simple_oscillates_more(results)
                study.claim(oscillates, text, "more oscillatory", check, **options)
        study.conclude(
            "result_fig1",
            "Both extrapolations beat the power method on Matrices 1 and 2.",
            show=False,
            reproduced="fig1.matrix[12]-faster",
        )
        study.conclude(
            "result_fig1_rate",
            "Their curves bend, but no rule of ours tells the theorem's bend from others.",
            show=False,
            inconclusive="fig1.matrix[12]-accelerates",
        )
    if not real:
        study.conclude(
            "result_matrix3",
            "Matrix 3 was unavailable. That leaves out a row of Tables 2 and 4 as well.",
            holds=True,
            show=False,
            **{"not-run": "fig1.matrix3-*"},
        )
