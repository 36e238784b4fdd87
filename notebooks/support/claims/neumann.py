"""Notebook 6: the Neumann Laplacian on the square and on the channel. Eigenvalues are over π²."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import rules
from ..problems.neumann import PI2
from ..rules import Check
from ..study import Between, Open, Study
from ..text import joined, span
from . import NOTHING_OPEN, USUAL_ETA, USUAL_M, curves
from .curves import BOTH, Runs

Ensemble = Sequence[Runs]  # the methods from ones, and from starts within one ulp of ones

_PAPER: dict[str, Any] = {
    "m": USUAL_M,
    "eta": 10,
    "tol": 1e-10,
    "square_steps": 400,
    "segments": 20,
    "start": "ones",
}
_LARGEST, _CHANNEL_LARGEST, _CHANNEL_ORDER = "5439.464585998008", 20081.60885, 5461


def _most(rule: Callable[[Runs], Check], ensemble: Ensemble) -> Check:
    return rules.most([rule(runs) for runs in ensemble])


def spectrum(study: Study, values: NDArray) -> None:
    listed = [0, 1, 1, 2, 2, 4, 4, 5, 5, 8, 9, 9]
    with study.assuming(segments=20):
        study.claim(
            "square.spectrum",
            "The lowest eigenvalues of the square",
            listed,
            rules.close(listed, values[:12], 0.01),
            place="§5.4, before Figure 4",
            corrected=rules.close(listed[:4] + listed[5:], values[:11], 0.01),
            why="$2=1^2+1^2$ arises in one way only, but the list has it twice.",
            searched=NOTHING_OPEN,
        )
        study.erratum(
            "§5.4, the list of eigenvalues",
            "2π² is listed twice, but has multiplicity one.",
            "square.spectrum",
            "misprint",
            printed="0, 1, 1, 2, 2, 4, …",
            should_read="0, 1, 1, 2, 4, …",
        )


def exact_and_similar(printed: int, discrete: float) -> Check:
    """Whether the square has the exact eigenvalue ``printed`` = k² + ℓ², near this discrete one."""
    ways = [(k, isqrt(printed - k * k)) for k in range(isqrt(printed // 2) + 1)]
    sums = [f"{k}² + {ell}²" for k, ell in ways if k * k + ell * ell == printed]
    distance = abs(discrete / printed - 1)
    measured = (
        f"{printed} = {' = '.join(sums) or 'no such sum'}; {distance:.2%} from {discrete:.2f}"
    )
    rule = "a sum of two squares, within 1% of the largest discrete eigenvalue"
    return Check(measured, rule, bool(sums) and distance <= 0.01, "exact")


def largest(study: Study, top: Ensemble, pair: NDArray, wide: Ensemble) -> None:
    """``pair`` is the top two eigenvalues. ``wide`` has the power and the augmented method only."""
    gap = max(np.ptp(pair), np.spacing(pair[0]))
    ends = [runs["augmented"].eigenvalue.real / PI2 for runs in wide]
    lags = sum(runs["power"].residual > 10 * runs["augmented"].residual for runs in wide)

    def on_the_pair(runs: Runs) -> Check:
        outside = [abs(r.eigenvalue / PI2 - pair.mean()) - gap / 2 for r in runs.values()]
        distance = np.clip(outside, 0, None) / pair[0]
        return rules.at_most(distance, 1e-8, "relative distance from between the top two")

    def same(runs: Runs) -> Check:
        apart = abs(runs["simple"].eigenvalue - runs["augmented"].eigenvalue) / PI2
        return rules.at_most(apart / gap, 0.01, "their difference over the gap of the top two")

    with study.assuming(segments=20):
        study.claim(
            "fig4.continuous",
            "The square has an exact eigenvalue of about the size of the largest discrete one",
            5426,
            exact_and_similar(5426, pair[0]),
            place="§5.4, Figure 4, left",
        )
    with study.assuming(**_PAPER):
        with study.assuming(value_nudges=Between(12)):
            study.claim(
                "fig4.largest",
                "The value on which the extrapolations end",
                _LARGEST,
                rules.ensemble(float(_LARGEST), ends, "one-ulp starts", ".7f"),
                place="§5.4, Figure 4, left",
                note=f"The top two eigenvalues are {pair[1]:.7f} and {pair[0]:.7f}.",
            )
        study.claim(
            "fig4.largest-converges",
            "All three methods arrive at the largest eigenvalue",
            "converge",
            _most(on_the_pair, top),
            place="§5.4, Figure 4, left",
        )
        study.claim(
            "fig4.largest-same",
            "From one start both extrapolations end on the same value",
            "the same",
            _most(same, top),
            place="§5.4, Figure 4, left",
        )
        study.claim(
            "fig4.largest-power",
            "For the largest eigenvalue, the power method's residual is far larger",
            "much larger",
            rules.undecided(
                f"at the last step, over 10 times the augmented method's from {lags} of "
                f"{len(wide)} one-ulp starts",
                "the power method lags at first and catches up later, and we do not know at which "
                "step the paper compares",
            ),
            place="§5.4, Figure 4, left",
        )
        study.claim(
            "fig4.first-residual",
            "The start of ones gives a tiny first residual",
            "very small",
            rules.at_most(
                top[0]["power"].history.residual[0] / (pair[0] * PI2),
                1e-12,
                "first residual over the largest eigenvalue",
            ),
            place="§5.4, before Figure 4",
        )
        if study.claims["fig4.largest"]["verdict"] == "reproduced":
            study.erratum(
                "§5.4, the largest eigenvalue",
                f"It lies between two eigenvalues {gap:.0e}π² apart, so rounding sets its digits "
                f"after about the first {int(-np.log10(gap / pair[0])) + 1}.",
                f"Changing the start's last bits gives {min(ends):.7f}π² to {max(ends):.7f}π².",
                printed=f"{_LARGEST}π²",
                should_read=f"{float(_LARGEST):.3f}π²; rounding sets the rest",
            )
        study.conclude(
            "on_square",
            f"The two largest eigenvalues of the square differ by only {gap / pair[0]:.0e} of "
            "their size. Every method levels off on a mixture of their modes, the extrapolations "
            f"first. The paper's result, {float(_LARGEST):.6f}π², lies between the two, and is "
            "consistent with such a mixture.",
            reproduced="fig4.largest fig4.largest-converges",
        )
        study.conclude(
            "result_fig4",
            "On the finite-element square, all three methods find the paper's largest eigenvalue.",
            show=False,
            reproduced="fig4.largest-converges fig4.largest",
        )
        study.conclude(
            "result_fig4_power",
            "There the power method's residual is far larger only before it catches up.",
            2 * lags < len(wide),
            show=False,
            inconclusive="fig4.largest-power",
        )


def agreement(runs: Runs) -> Check:
    """Of the eigenvalues μ = σ + 1/λ that the runs on (K − σM)⁻¹M give."""
    spread = np.ptp([1 / (r.eigenvalue * PI2) for r in runs.values()])
    converged = curves.both_converge(runs).holds
    return Check(
        (f"they lie within {spread:.1e}" if spread > 1e-14 else "they agree to rounding level")
        + ", unconverged" * (not converged),
        "the extrapolations converge, and all three values lie within 1e-11",
        converged and spread <= 1e-11,
    )


_SHIFTED: list[tuple[str, str, str, Callable[[Runs], Check]]] = [
    ("fig4.shift-converges", "Both extrapolations converge", "converge", curves.both_converge),
    (
        "fig4.shift-power",
        "The power method's residual ends far larger",
        "much larger",
        curves.power_ends_higher,
    ),
    ("fig4.shift-agreement", "The three eigenvalues agree", "1e-11", agreement),
]


def _end(shift: float, sign: int, ensemble: Ensemble) -> float:
    """The eigenvalue μ/π² on which the augmented method ends, if it converges."""
    run = ensemble[0]["augmented"]
    return shift + sign / (run.eigenvalue.real * PI2) if run.converged else np.nan


def window(
    scan: Mapping[float, Ensemble], negated: Mapping[float, Ensemble] | None = None
) -> pd.DataFrame:
    """For each shift and sign, from how many starts each of the paper's statements holds."""
    return pd.DataFrame(
        {"shift": shift, "starts": len(ensemble)}
        | {text: sum(bool(rule(runs).holds) for runs in ensemble) for _, text, _, rule in _SHIFTED}
        | {"operator": name, "eigenvalue found": _end(shift, sign, ensemble)}
        for name, sign, found in [("as printed", 1, scan), ("negated", -1, negated or {})]
        for shift, ensemble in sorted(found.items())
    )


def _all_hold(ensemble: Ensemble) -> bool:
    return all(_most(rule, ensemble).holds for *_, rule in _SHIFTED)


def shifted(
    study: Study, scan: Mapping[float, Ensemble], negated: Ensemble, nearest: float, order: int
) -> None:
    """``scan`` has runs on (K − σM)⁻¹M by shift, and ``negated`` runs on (σM − K)⁻¹M at the
    notebook's shift. ``nearest`` is the eigenvalue nearest to 20.01, ``order`` the matrices'."""
    shift, printed = study.parameters["shift"], "20.009477014838016"
    corrected = " ".join(id for id, *_ in _SHIFTED)
    good = [s for s in sorted(scan) if _all_hold(scan[s])]
    with study.assuming(segments=20):
        study.claim(
            "fig4.nearest",
            "The discrete eigenvalue nearest 20.01",
            printed,
            rules.rounding(printed, nearest, order),
            place="§5.4, Figure 4, right",
        )
    searched = (
        f"With the operator as printed we tried {len(scan)} shifts σ/π² from {span(scan)}, and "
        f"the paper's account holds for {joined(good, 'g')}."
    )
    if good:
        end = _end(good[0], 1, scan[good[0]])
        searched += f" There the runs end on {end:.6f}π², and its reference is {nearest:.6f}π²."
    with study.assuming(**_PAPER, shift=20.01):
        for id, text, words, rule in _SHIFTED:
            study.claim(
                id,
                f"With the shift: {text[0].lower()}{text[1:]}",
                words,
                _most(rule, scan[shift]),
                place="§5.4, Figure 4, right",
                corrected=_most(rule, negated),
                why="At 20.01π², the only shift that the paper names, the printed operator's "
                "dominant eigenvalue is negative. Our correction negates the operator, to "
                r"$(\sigma M-K)^{-1}M$. That needs no value that we picked, and the runs end "
                "on the paper's reference value.",
                searched=searched,
            )
        paces = {name: curves.pace(negated[0][name]) for name in BOTH}
        study.claim(
            "fig4.shift-exponential",
            "With the shift: they speed up as the theory predicts",
            "exponential",
            replace(rules.every(paces), weak=True),
            place="§5.4, Figure 4, right",
            note="Measured with the operator negated, since as printed they do not converge.",
        )
        study.erratum(
            "§5.4, the shifted operator",
            r"With the shift 20.01π², use $(\sigma M-K)^{-1}M$. The printed operator needs a shift "
            "just below the pair instead. The text does not settle which the authors used.",
            "fig4.shift-converges",
            "needed",
            printed=r"$(K-\sigma M)^{-1}M$",
            should_read=r"$(\sigma M-K)^{-1}M$, or a shift below the pair",
        )
        study.conclude(
            "on_shifts",
            "The only shift that the paper names, 20.01π², makes the printed operator's dominant "
            "eigenvalue negative, and neither extrapolation converges. Negated, the operator gives "
            f"the paper's account, and its reference value. Of {len(scan)} shifts that we tried, "
            f"the printed operator gives that account at {len(good)}. The text does not settle "
            "which of the two the authors used.",
            abs(_end(shift, -1, negated) - nearest) < 1e-9,
            reinterpreted=corrected,
        )
        study.conclude(
            "result_fig4_shift",
            "The shifted run matches if we negate the printed operator.",
            show=False,
            reinterpreted=corrected,
        )


def shift4(study: Study, long: Mapping[int, Runs], twin: float) -> None:
    """``long`` has runs on ±(K − 4π²M)⁻¹M by sign, and ``twin`` is the eigenvalue next to 4."""
    steps = study.parameters["square_steps"]
    dominant = {sign: sign / ((twin - 4) * PI2) for sign in long}
    least = {
        sign: min(
            r.history.residual[curves.SETTLED : steps].min(initial=np.inf) for r in runs.values()
        )
        for sign, runs in long.items()
    }
    with study.assuming(**_PAPER):
        study.claim(
            "shift4.fails",
            "With the shift 4π² the methods do not work",
            "do not work",
            Check(
                f"the least residual is {least[1]:.1e}, and {least[-1]:.1e} with the operator "
                "negated",
                f"with either sign, neither reaches the tolerance in {steps} steps",
                min(least.values()) >= study.parameters["tol"],
            ),
            place="§5.4, after Figure 4, on the shift 4π²",
        )
        with study.assuming(long_steps=Between(3000)):
            study.claim(
                "shift4.cause",
                "The cause is a negative dominant eigenvalue",
                "negative",
                curves.sign_is_the_cause(dominant[1], long[1], long[-1]),
                place="§5.4, after Figure 4, on the shift 4π²",
                corrected=curves.sign_is_the_cause(dominant[-1], long[-1], long[1]),
                why=r"The explanation is right for $(\sigma M-K)^{-1}M$. With the printed operator "
                "the cause is a near-tie of two positive eigenvalues. We cannot tell which of the "
                "two operators the authors ran.",
                selected=True,
                searched="The shift is given as the true eigenvalue. The printed operator's "
                f"dominant eigenvalue turns negative only for a shift above {twin:.7f}π².",
            )
            study.conclude(
                "on_shift4",
                "The paper says that the extrapolations fail with the shift 4π², and blames a "
                f"negative eigenvalue. They do fail within its {steps} steps. With the printed "
                "operator the cause is that two eigenvalues nearly coincide, and they converge "
                f"after {joined(r.matvecs for r in long[1].values())} products. With the operator "
                "negated, the cause is the one that the paper gives.",
                reproduced="shift4.fails",
                inconclusive="shift4.cause",
            )


def multiple(values: NDArray) -> Check:
    """More copies than the two that the symmetry of one square gives. ``values`` ascend."""
    copies = [int((abs(values - value) <= 1e-4 * value).sum()) for value in values]
    measured = (
        f"{max(copies)} copies of {values[np.argmax(copies)]:.4f} among the lowest {len(values)}"
    )
    return Check(measured, "at least three eigenvalues agree to a relative 1e-4", max(copies) >= 3)


def channel_mesh(
    study: Study,
    orders: Mapping[str, int],
    tops: Mapping[str, float],
    low: NDArray,
    surveys: Mapping[str, pd.DataFrame],
) -> None:
    """By mesh, "printed" or "inferred": the order, the largest eigenvalue, and the survey of
    meshes. ``low`` is the lowest eigenvalues on the printed one."""
    survey, printed = surveys["inferred"], surveys["printed"]
    geometry = "A thickness of 0.02 with 20 segments an edge comes close to the paper's numbers."
    ranges = printed.groupby("segments").n.agg(lambda n: f"{n.min()}–{n.max()}")
    study.claim(
        "fig5.order",
        "The order of the channel's matrices",
        _CHANNEL_ORDER,
        rules.digits(str(_CHANNEL_ORDER), orders["printed"]),
        place="§5.4, Figure 5",
        corrected=rules.ensemble(_CHANNEL_ORDER, survey.n, "meshes"),
        why=geometry,
        selected=True,
        searched="The paper does not say at which of the twelve edges the mesher begins, so we "
        f"tried each. At the printed thickness, {joined(ranges.index)} segments an edge give the "
        f"orders {joined(ranges)}.",
    )
    study.claim(
        "fig5.largest",
        "The channel's largest eigenvalue",
        _CHANNEL_LARGEST,
        rules.digits(str(_CHANNEL_LARGEST), tops["printed"]),
        place="§5.4, Figure 5",
        corrected=rules.ensemble(_CHANNEL_LARGEST, survey.largest_over_pi2, "meshes", ".1f"),
        why=geometry,
        selected=True,
        note="The closest mesh of that kind is off by "
        f"{abs(survey.largest_over_pi2 - _CHANNEL_LARGEST).min():.2f}.",
        searched=f"All {len(printed)} meshes of the printed thickness give "
        f"{span(printed.largest_over_pi2, '.0f')}.",
    )
    study.claim(
        "fig5.multiple",
        "Some of the channel's eigenvalues have a high multiplicity",
        "expected",
        multiple(low),
        place="§5.4, Figure 5",
    )
    both = (
        (survey.n == _CHANNEL_ORDER) & (abs(survey.largest_over_pi2 - _CHANNEL_LARGEST) < 1)
    ).sum()
    study.erratum(
        "§5.4, the channel",
        "Thickness 0.01 and 30 points an edge do not give the stated order and eigenvalue. With "
        "thickness 0.02 (perhaps y = ±0.01) and 20 segments, both numbers come close, though "
        f"{both or 'none'} of our {len(survey)} meshes give both.",
        "fig5.order",
        "needed",
        printed="thickness 0.01, 30 points an edge",
        should_read="perhaps 0.02, and 20 segments",
    )
    study.conclude(
        "on_channel",
        f"As printed, the channel gives matrices of order {orders['printed']} and the largest "
        f"eigenvalue {tops['printed']:.0f}π², against the paper's {_CHANNEL_ORDER} and "
        f"{_CHANNEL_LARGEST:.1f}π². A channel twice as thick, with 20 segments an edge, gives "
        f"{orders['inferred']} and {tops['inferred']:.1f}π².",
        inconclusive="fig5.order fig5.largest",
    )
    study.conclude(
        "result_fig5",
        "The channel as printed gives neither the stated order nor the stated eigenvalue. One "
        "that we picked, twice as thick and coarser, comes close to both.",
        show=False,
        inconclusive="fig5.order fig5.largest",
    )


def _finds_top(top: float, runs: Runs) -> Check:
    """To the five decimals that the paper prints."""
    errors = [abs(r.eigenvalue / PI2 - top) for r in runs.values()]
    return rules.at_most(errors, 5e-6, "largest distance from ARPACK's value")


def _least(top: float, runs: Runs) -> Check:
    return curves.once_found(_finds_top(top, runs), curves.least_residual(runs))


def _projection(top: float, runs: Runs) -> Check:
    return curves.once_found(_finds_top(top, runs), curves.projection_outruns(runs["augmented"]))


def channel_runs(
    study: Study, runs: Mapping[str, Ensemble], tops: Mapping[str, float], printed: pd.DataFrame
) -> None:
    """By mesh, as in `channel_mesh`. ``printed`` is the survey at the printed thickness."""
    errors = printed.power_error[printed.segments == 30]
    searched = (
        f"The power method finds the eigenvalue in 1300 steps on only {(errors <= 5e-6).sum()} of "
        f"our {len(errors)} meshes of the printed geometry. They differ in `first_edge`, the "
        "edge at which the mesher begins, and for the study we picked the first good one."
    )
    steps = {"channel_steps": 1300, "printed_steps": 1300}
    with study.assuming(
        start="ones", m=USUAL_M, channel_eta=USUAL_ETA, channel_tol=Open(0, 1e-7), **steps
    ):
        for id, text, rule in [
            ("fig6.same", "All three methods find the channel's largest eigenvalue", _finds_top),
            ("fig6.least", "The augmented method has the least residual", _least),
            ("fig6.projection", "The projection falls faster than the residual", _projection),
        ]:
            checks = {mesh: _most(partial(rule, tops[mesh]), runs[mesh]) for mesh in runs}
            study.claim(
                id,
                text,
                "in words",
                checks["printed"],
                place="§5.5, on Figure 6" if rule is _projection else "§5.4, Figure 6",
                corrected=checks["inferred"],
                why="The text holds on the thicker channel.",
                note="Neither of our meshes is the paper's own, so both only stand in.",
                depends=["first_edge"],
                searched=searched,
            )
        with study.assuming(first_edge=3):
            study.conclude(
                "on_channel_runs",
                "On both meshes all three methods find the largest eigenvalue to five decimals, "
                f"and the projection falls faster than the residual. {searched}",
                all(_most(partial(_projection, tops[mesh]), runs[mesh]).holds for mesh in runs),
            )
            study.conclude(
                "result_fig6",
                "The runs behave as described on the thicker channel, and on a mesh of the printed "
                f"one that we picked: on {(errors > 5e-6).sum()} of {len(errors)} such meshes the "
                "power method is too slow.",
                all(_most(partial(_least, tops[mesh]), runs[mesh]).holds for mesh in runs),
                show=False,
                inconclusive="fig6.*",
            )
