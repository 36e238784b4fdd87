"""Notebook 7: the Steklov problem on the disk, and the stopping test of Algorithm 1."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray
from pandas import DataFrame

import extrap

from .. import rules
from ..rules import Check
from ..study import Between, Study
from ..text import named
from . import USUAL_ETA, USUAL_M, curves
from .curves import BOTH, Runs

_WAITS = "The power method runs past its first residual here; `stopping.algorithm1` judges that."
_DISK: dict[str, Any] = {"curve": "ellipse", "aspect": 1, "N": 32}


def spectrum(study: Study, values: NDArray) -> None:
    """The discretisation is exact for the disk's low modes, so only rounding may part them."""
    listed = [0, 1, 1, 2, 2, 3, 3][: len(values)]
    with study.assuming(**_DISK):
        check = rules.close(listed, values[:7], 1e-10)
        study.claim(
            "steklov.spectrum",
            "The lowest eigenvalues of the disk",
            listed,
            check,
            place="§5.5, before Figure 7",
        )
    study.erratum(
        "§5.5, the single-layer ansatz",
        "A bracket is not closed before $ds(y)$.",
        "The integral equation that follows has it right.",
        "misprint",
        printed=r"$(\varphi-\bar\varphi ds$",
        should_read=r"$(\varphi-\bar\varphi)ds$",
    )


def oscillates(runs: Runs) -> Check:
    rises = {name: curves.rises(run.history.residual[20:]) for name, run in runs.items()}
    holds = min(rises[name] for name in BOTH) > rises["power"]
    measured = f"rises after step 20: {named(rises)}"
    return Check(measured, "both have more rises than the power method", holds)


def _digits(runs: Runs) -> Check:
    return rules.at_most([abs(run.eigenvalue - 16) for run in runs.values()], 5e-13, "worst error")


def _first_residual(runs: Runs) -> Check:
    return rules.at_most(runs["power"].history.residual[0], 1e-12, "first residual")


_WORDS: list[tuple[str, str, Any, Callable[[Runs], Check]]] = [
    ("fig7.digits", "All three methods give the largest eigenvalue to 14 digits", 16, _digits),
    ("fig7.faster", "The extrapolated residuals fall faster", "rapid decay", curves.faster),
    (
        "fig7.first-residual",
        "The start of ones gives a first residual near zero",
        "near zero",
        _first_residual,
    ),
    (
        "fig7.oscillates",
        "The extrapolated residuals oscillate somewhat",
        "somewhat oscillatory",
        oscillates,
    ),
    (
        "fig7.projection-rate",
        "The projection falls faster than the residual",
        "better rate",
        lambda runs: curves.projection_outruns(runs["augmented"]),
    ),
]


def figure7(study: Study, ensemble: Sequence[Runs]) -> None:
    """The methods from ones, and from starts within one ulp of ones."""
    last = [abs(runs["augmented"].history.projection[-1]) for runs in ensemble]
    medians = DataFrame([{k: run.matvecs for k, run in runs.items()} for runs in ensemble]).median()
    with study.assuming(**_DISK, start="ones", tol=1e-10, m=USUAL_M, eta=USUAL_ETA):
        for id, text, words, rule in _WORDS:
            check = rules.most([rule(runs) for runs in ensemble])
            study.claim(
                id, text, words, check, place="§5.5, Figure 7", note=_WAITS * (rule is _digits)
            )
        with study.assuming(nudges=Between(20)):
            study.claim(
                "fig7.projection-level",
                "The size of the projection when the residual reaches 1e-10",
                "1e-15",
                rules.ensemble(1e-15, last, "one-ulp starts", ".1e"),
                place="§5.5, Figure 7",
                note="The spacing of double-precision numbers at 16 is 3.6e-15.",
            )
        study.conclude(
            "on_steklov",
            "All three methods find the largest eigenvalue, 16, with 14 correct digits. Over "
            f"{len(ensemble)} starts that differ in their last bits, the median numbers of "
            f"products to a residual of 10⁻¹⁰ are {named(dict(medians), '.0f')}.",
            reproduced="fig7.digits",
        )
        study.conclude(
            "result_fig7",
            "Both extrapolations find the largest Steklov eigenvalue to 14 digits, and sooner than "
            "the power method.",
            show=False,
            reproduced="fig7.faster fig7.digits",
        )


def calmer_with_two(two: Runs, many: Runs) -> Check:
    """``two`` start with the top two components alone, and ``many`` with all."""
    shares = [
        {name: curves.rises(runs[name].history.residual) / runs[name].iterations for name in BOTH}
        for runs in (two, many)
    ]
    return Check(
        f"the residual rises in {named(shares[0], '.0%')} of the steps with two components, and "
        f"in {named(shares[1], '.0%')} with all",
        "for both extrapolations, two components give under half that share",
        all(2 * shares[0][name] < shares[1][name] for name in BOTH),
    )


def cause(study: Study, two: Runs, ensemble: Sequence[Runs]) -> None:
    with study.assuming(**_DISK, start="ones", tol=1e-10, m=USUAL_M, eta=USUAL_ETA):
        study.claim(
            "fig7.cause",
            "Components other than the top two cause the oscillation",
            "interference",
            rules.most([calmer_with_two(two, runs) for runs in ensemble]),
            place="§5.5, Figure 7",
        )


def stopping(study: Study, tested: Mapping[int, extrap.Result]) -> None:
    """Runs of the power method, by the first product at which they may stop."""
    with study.assuming(**_DISK, start="ones", tol=1e-10):
        study.claim(
            "stopping.algorithm1",
            "Algorithm 1 finds the largest Steklov eigenvalue from ones",
            16,
            curves.finds(tested[1], 16),
            place="§1.1, Algorithm 1, on the run of Figure 7",
            corrected=curves.finds(tested[3], 16),
            why="The printed test accepts the start. The paper's runs go on past it, as they do if "
            "the test waits as in Algorithms 2 and 3.",
            searched="The paper states the start and the tolerance. The test as printed would need "
            f"a tolerance below the first residual, {tested[1].history.residual[0]:.0e}.",
        )
        study.erratum(
            "Algorithm 1",
            "Test the residual from the third product on, as Algorithms 2 and 3 do. The printed "
            "test accepts a start that is an eigenvector, as the vector of ones is in §5.5.",
            "stopping.algorithm1",
            "needed",
            printed="tests the first residual",
            should_read="tests from the third on",
        )
        study.conclude(
            "result_fig7_stopping",
            "The power method finds it only if its stopping test waits two steps.",
            show=False,
            reinterpreted="stopping.algorithm1",
        )
