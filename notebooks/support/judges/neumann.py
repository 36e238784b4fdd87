"""Notebook 6: the Neumann Laplacian on the square and on the channel. Eigenvalues are over π²."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import isqrt
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import rules, shapes
from ..fem import PI2
from ..rules import Check
from ..shapes import BOTH, Runs
from ..study import Between, Study
from . import NOTHING_OPEN, USUAL_ETA, USUAL_M, joined, span

Ensemble = Sequence[Runs]  # the methods from ones, and from starts within one ulp of ones

_PAPER: dict[str, Any] = {"m": USUAL_M, "eta": 10, "tol": 1e-10, "square_steps": 400}
_LARGEST, _CHANNEL_LARGEST, _CHANNEL_ORDER = "5439.464585998008", 20081.60885, 5461


def _most(rule: Callable[[Runs], Check], ensemble: Ensemble) -> Check:
    return rules.most([rule(runs) for runs in ensemble])


def spectrum(study: Study, values: NDArray) -> None:
    listed = [0, 1, 1, 2, 2, 4, 4, 5, 5, 8, 9, 9]
    study.claim(
        "square.spectrum",
        "The lowest eigenvalues",
        listed,
        rules.close(listed, values[:12], 0.01),
        corrected=rules.close(listed[:4] + listed[5:], values[:11], 0.01),
        why="$2=1^2+1^2$ arises in one way only, but the list has it twice.",
        searched=NOTHING_OPEN,
    )
    study.erratum(
        "§5.4, the list of eigenvalues",
        "2π² is listed twice, but has multiplicity one.",
        "square.spectrum",
        "misprint",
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
    gap, ends = np.ptp(pair), [runs["augmented"].eigenvalue.real / PI2 for runs in wide]
    lags = sum(runs["power"].residual > 10 * runs["augmented"].residual for runs in wide)

    def on_the_pair(runs: Runs) -> Check:
        outside = [abs(r.eigenvalue / PI2 - pair.mean()) - gap / 2 for r in runs.values()]
        distance = np.clip(outside, 0, None) / pair[0]
        return rules.at_most(distance, 1e-8, "relative distance from between the top two")

    def same(runs: Runs) -> Check:
        apart = abs(runs["simple"].eigenvalue - runs["augmented"].eigenvalue) / PI2
        return rules.at_most(apart / gap, 0.01, "their difference over the gap of the top two")

    study.claim(
        "fig4.continuous",
        "The square has an exact eigenvalue of about the size of the largest discrete one",
        5426,
        exact_and_similar(5426, pair[0]),
    )
    with study.assuming(**_PAPER):
        with study.assuming(value_nudges=Between(12)):
            study.claim(
                "fig4.largest",
                "The value on which the extrapolations end",
                _LARGEST,
                rules.ensemble(float(_LARGEST), ends, "one-ulp starts", ".7f"),
                note=f"The top two eigenvalues are {pair[1]:.7f} and {pair[0]:.7f}.",
            )
        for key, text, words, rule in [
            ("converges", "All three methods arrive at that value", "converge", on_the_pair),
            ("same", "From one start both extrapolations end on the same value", "the same", same),
        ]:
            study.claim(f"fig4.largest-{key}", text, words, _most(rule, top))
        study.claim(
            "fig4.largest-power",
            "The power method's residual is far larger",
            "much larger",
            _most(shapes.power_ends_higher, top),
            corrected=_most(shapes.power_lags, top),
            why="It is so at the step where the extrapolations level off, on a mixture of the two "
            "modes. After that the power method catches up.",
            searched=f"The paper leaves only rounding open. From {lags} of {len(wide)} one-ulp "
            "starts the power method does end ten times above the augmented one, and the paper's "
            "run may have been like those.",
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
        )
        if study.claims["fig4.largest"]["verdict"] == "reproduced":
            study.erratum(
                "§5.4, the largest eigenvalue",
                f"It lies between two eigenvalues {gap:.0e}π² apart, so rounding sets its digits "
                f"after about the first {int(-np.log10(gap / pair[0])) + 1}.",
                f"Changing the start's last bits gives {min(ends):.7f}π² to {max(ends):.7f}π².",
            )
        study.conclude(
            "on_square",
            f"The two largest eigenvalues of the square differ by only {gap / pair[0]:.0e} of "
            "their size. Every method levels off on a mixture of their modes, the extrapolations "
            f"first. The paper's result, {float(_LARGEST):.6f}π², lies between the two, and is "
            "consistent with such a mixture.",
            reproduced="fig4.largest fig4.largest-converges",
        )


def agreement(runs: Runs) -> Check:
    """Of the eigenvalues μ = σ + 1/λ that the runs on (K − σM)⁻¹M give."""
    spread = np.ptp([1 / (r.eigenvalue * PI2) for r in runs.values()])
    converged = shapes.both_converge(runs).holds
    return Check(
        (f"they lie within {spread:.1e}" if spread > 1e-14 else "they agree to rounding level")
        + ", unconverged" * (not converged),
        "the extrapolations converge, and all three values lie within 1e-11",
        converged and spread <= 1e-11,
    )


def _exponential(runs: Runs) -> Check:
    return rules.every({name: shapes.speeds_up(runs[name].history.residual) for name in BOTH})


_SHIFTED: list[tuple[str, str, str, Callable[[Runs], Check]]] = [
    ("converges", "Both extrapolations converge", "converge", shapes.both_converge),
    ("exponential", "They speed up as the theory predicts", "exponential", _exponential),
    (
        "power",
        "The power method's residual ends far larger",
        "much larger",
        shapes.power_ends_higher,
    ),
    ("agreement", "The three eigenvalues agree", "1e-11", agreement),
]


def window(scan: Mapping[float, Ensemble]) -> pd.DataFrame:
    """For each shift, from how many starts each of the paper's four statements holds."""
    return pd.DataFrame(
        {"shift": shift, "starts": len(ensemble)}
        | {text: sum(bool(rule(runs).holds) for runs in ensemble) for _, text, _, rule in _SHIFTED}
        for shift, ensemble in sorted(scan.items())
    )


def _all_four(ensemble: Ensemble) -> bool:
    return all(_most(rule, ensemble).holds for *_, rule in _SHIFTED)


def shifted(
    study: Study, scan: Mapping[float, Ensemble], negated: Ensemble, nearest: float, order: int
) -> None:
    """``negated`` has runs on (σM − K)⁻¹M at the shift 20.01, ``nearest`` is the eigenvalue nearest
    to that, and ``order`` is that of the matrices."""
    shift, printed = study.parameters["shift"], "20.009477014838016"
    good = [s for s in sorted(scan) if _all_four(scan[s])]
    study.claim(
        "fig4.nearest",
        "The discrete eigenvalue nearest 20.01",
        printed,
        rules.rounding(printed, nearest, order),
    )
    searched = (
        f"We tried {len(scan)} values of σ/π² from {span(scan)}, and the paper's account holds "
        f"for {joined(good, 'g')}."
    ) + " It also holds for 20.01 if the operator is negated." * _all_four(negated)
    with study.assuming(**_PAPER, shift=Between(20.0091, 20.0093)):
        for key, text, words, rule in _SHIFTED:
            study.claim(
                f"fig4.shift-{key}",
                f"With the shift: {text[0].lower()}{text[1:]}",
                words,
                _most(rule, scan[shift]),
                depends=["shift"],
                searched=searched,
            )
        if good and not _most(shapes.both_converge, scan[20.01]).holds:
            study.erratum(
                "§5.4, the shift",
                "The paper gives a shift, 20.01π², only for its reference value. With the printed "
                "operator, its own runs need one just below the pair of eigenvalues.",
                f"The text holds for shifts from {span(good)} (×π²).",
            )
        study.conclude(
            "on_shifts",
            "Near 20π² the paper reports that both extrapolations converge fast and the power "
            f"method lags, but it does not give the shift of these runs. {searched}",
            reproduced="fig4.shift-*",
        )


def shift4(study: Study, long: Mapping[int, Runs], twin: float) -> None:
    """``long`` has runs on ±(K − 4π²M)⁻¹M by sign, and ``twin`` is the eigenvalue next to 4."""
    steps = study.parameters["square_steps"]
    dominant = {sign: sign / ((twin - 4) * PI2) for sign in long}
    least = {
        sign: min(
            r.history.residual[shapes.SETTLED : steps].min(initial=np.inf) for r in runs.values()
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
        )
        with study.assuming(long_steps=Between(3000)):
            study.claim(
                "shift4.cause",
                "The cause is a negative dominant eigenvalue",
                "negative",
                shapes.sign_is_the_cause(dominant[1], long[1], long[-1]),
                corrected=shapes.sign_is_the_cause(dominant[-1], long[-1], long[1]),
                why=r"The explanation is right for $(\sigma M-K)^{-1}M$. With the printed operator "
                "the cause is a near-tie of two positive eigenvalues. We cannot tell which of the "
                "two operators the authors ran.",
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
                reinterpreted="shift4.cause",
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
        corrected=rules.ensemble(_CHANNEL_ORDER, survey.n, "meshes"),
        why=geometry,
        searched="The paper does not say at which of the twelve edges the mesher begins, so we "
        f"tried each. At the printed thickness, {joined(ranges.index)} segments an edge give the "
        f"orders {joined(ranges)}.",
    )
    study.claim(
        "fig5.largest",
        "The channel's largest eigenvalue",
        _CHANNEL_LARGEST,
        rules.digits(str(_CHANNEL_LARGEST), tops["printed"]),
        corrected=rules.ensemble(_CHANNEL_LARGEST, survey.largest_over_pi2, "meshes", ".1f"),
        why=geometry,
        note="The closest mesh of that kind is off by "
        f"{abs(survey.largest_over_pi2 - _CHANNEL_LARGEST).min():.2f}.",
        searched=f"All {len(printed)} meshes of the printed thickness give "
        f"{span(printed.largest_over_pi2, '.0f')}.",
    )
    study.claim(
        "fig5.multiple",
        "Some of its eigenvalues have a high multiplicity",
        "expected",
        multiple(low),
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
    )
    study.conclude(
        "on_channel",
        f"As printed, the channel gives matrices of order {orders['printed']} and the largest "
        f"eigenvalue {tops['printed']:.0f}π², against the paper's {_CHANNEL_ORDER} and "
        f"{_CHANNEL_LARGEST:.1f}π². A channel twice as thick, with 20 segments an edge, gives "
        f"{orders['inferred']} and {tops['inferred']:.1f}π².",
        reinterpreted="fig5.order fig5.largest",
    )


def _finds_top(top: float, runs: Runs) -> Check:
    """To the five decimals that the paper prints."""
    errors = [abs(r.eigenvalue / PI2 - top) for r in runs.values()]
    return rules.at_most(errors, 5e-6, "largest distance from ARPACK's value")


def _least(top: float, runs: Runs) -> Check:
    return shapes.once_found(_finds_top(top, runs), shapes.least_residual(runs))


def _projection(top: float, runs: Runs) -> Check:
    return shapes.once_found(_finds_top(top, runs), shapes.projection_outruns(runs["augmented"]))


def channel_runs(
    study: Study, runs: Mapping[str, Ensemble], tops: Mapping[str, float], printed: pd.DataFrame
) -> None:
    """By mesh, as in `channel_mesh`. ``printed`` is the survey at the printed thickness."""
    errors = printed.power_error[printed.segments == 30]
    searched = (
        "This depends on the mesh, which the paper leaves open. The power method finds "
        f"the eigenvalue in 1300 steps on only {(errors <= 5e-6).sum()} of our {len(errors)} "
        "meshes of the printed geometry, and we use the first of those."
    )
    steps = {"channel_steps": 1300, "printed_steps": 1300}
    with study.assuming(m=USUAL_M, channel_eta=USUAL_ETA, channel_tol=Between(0, 1e-7), **steps):
        for key, text, rule in [
            ("same", "All three methods find the largest eigenvalue", _finds_top),
            ("least", "The augmented method has the least residual", _least),
            ("projection", "The projection falls faster than the residual", _projection),
        ]:
            checks = {mesh: _most(partial(rule, tops[mesh]), runs[mesh]) for mesh in runs}
            study.claim(
                f"fig6.{key}",
                text,
                "in words",
                checks["printed"],
                corrected=checks["inferred"],
                why="The text holds on the thicker channel.",
                searched=searched,
            )
        study.conclude(
            "on_channel_runs",
            "On both meshes all three methods find the largest eigenvalue to five decimals, and "
            f"the projection falls faster than the residual. {searched}",
            all(_most(partial(_projection, tops[mesh]), runs[mesh]).holds for mesh in runs),
        )
    study.conclude(
        "found_elements",
        "The finite-element results hold. One needs a value for a parameter that the paper leaves "
        "open, and one matches only if a part of the domain is twice as thick as stated.",
        reproduced="fig4.largest fig4.largest-converges fig4.nearest fig4.shift-*",
        reinterpreted="fig5.order fig5.largest",
    )
