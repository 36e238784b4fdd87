"""Notebook 5: Table 4, and the sentences that the authors draw from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .. import rules
from ..study import Study
from ..text import beside, joined, named, span
from . import NO_MATRIX3

Races = Mapping[str, pd.DataFrame]  # for each matrix, a row for each method

COMPARED = ["simple", "augmented", "EIGIFP", "BLEIGIFP"]
PAPER = pd.DataFrame(
    {
        "matrix2": [3.89e-02, 1.03e-02, 9.00e-03, 2.70e-02],
        "Si5H12": [1.73e00, 7.22e-01, 2.25e00, 6.81e-01],
        "c-65": [2.91e-02, 1.45e-02, 4.12e00, 8.55e-02],
        "Andrews": [8.30e00, 2.39e00, 1.95e01, 1.84e00],
        "thermomech_TC": [6.60e-01, 8.47e-01, 3.63e01, 8.31e-01],
    },
    index=COMPARED,
)
_IDS = {
    "matrix2": ("table4.matrix2-simple", "table4.matrix2-ratios", "table4.matrix2-order"),
    "Si5H12": ("table4.Si5H12-simple", "table4.Si5H12-ratios", "table4.Si5H12-order"),
    "c-65": ("table4.c-65-simple", "table4.c-65-ratios", "table4.c-65-order"),
    "Andrews": ("table4.Andrews-simple", "table4.Andrews-ratios", "table4.Andrews-order"),
    "thermomech_TC": (
        "table4.thermomech_TC-simple",
        "table4.thermomech_TC-ratios",
        "table4.thermomech_TC-order",
    ),
}
_STAND_IN = (
    "Our EIGIFP and BLEIGIFP only stand in for the Matlab programs, so their times can neither "
    "confirm nor refute the paper's."
)


def label(name: str) -> str:
    return name.replace("matrix2", "Matrix 2")


def beside_the_paper(study: Study, races: Races) -> dict[str, pd.DataFrame]:
    """Saves and shows the times, and returns them by label with the paper's."""
    shown, layout = {}, [["", *COMPARED]]
    for name in dict.fromkeys([*PAPER, *races]):
        title, seconds = label(name) + " (a stand-in)" * bool(study.matrices.get(name)), {}
        if name in races:
            frame = shown[title] = races[name].copy()
            frame.insert(0, "paper_seconds", PAPER.get(name, np.nan))
            seconds = frame.seconds.map("{:.2e}".format)
        if name in PAPER:
            cells = (beside(seconds.get(k), f"{PAPER[name][k]:.2e}") for k in COMPARED)
            layout.append([title, *cells])
    every = pd.concat(shown, names=["matrix"]).reset_index()
    study.table(every, "table4", "Table 4: all matrices and methods.")
    counts = every[["matrix", "method", "starts", "solved", "products", "products_sd"]]
    study.table(counts, "table4_products", "The products behind Table 4, which no clock decides.")
    caption = (
        f"Table 4. Mean seconds to a residual of {study.parameters['tol']:g}: ours in Python on "
        "one core, the paper's in Matlab on another machine."
    )
    study.paper_table("table4", layout, caption)
    return shown


def _ratio(races: Races, above: str, below: str, column: str = "seconds") -> pd.Series:
    """For each of the paper's matrices on which both methods ran."""
    rows = {k: races[k][column] for k in PAPER if k in races and above in races[k].index}
    return pd.Series({name: row[above] / row[below] for name, row in rows.items()}, dtype=float)


def _too_little_evidence(frame: pd.DataFrame) -> str:
    """Why the ratio of the two extrapolations' times cannot be held to a factor of 2, if so."""
    own = frame.loc[["simple", "augmented"]]
    error = np.hypot(*(own.seconds_sd / own.seconds / np.sqrt(own.starts)))
    if own.starts.min() < 5 or not 3 * error <= np.log(2):
        return "There were too few starts to fix this ratio to within a factor of 2."
    return ""


def _row(study: Study, name: str, frame: pd.DataFrame | None) -> list[rules.Check]:
    """Returns the checks that involve a stand-in."""
    printed, title = PAPER[name] / PAPER[name].augmented, label(name)
    own = ratios = ranking = None
    missing = NO_MATRIX3 if name == "thermomech_TC" else f"{name} was unavailable or left out."
    doubt = note = ""
    if frame is not None:
        ours = frame.seconds / frame.seconds["augmented"]
        own = rules.ratios(printed.simple, ours.simple)
        missing = "EIGIFP's factorisation was skipped."
        doubt = study.matrices.get(name) or _too_little_evidence(frame)
        note = (
            f"Of {frame.starts['simple']} runs each, {frame.solved['simple']} (simple) and "
            f"{frame.solved['augmented']} (augmented) find the dominant pair within 6000 steps."
        )
        if "EIGIFP" in frame.index:
            errors = (frame.seconds_sd / np.sqrt(frame.starts)).fillna(0)
            ratios = rules.ratios(printed[COMPARED[2:]], ours[COMPARED[2:]])
            ranking = rules.order(PAPER[name], frame.seconds[COMPARED], errors)
    of_simple, of_ratios, of_order = _IDS[name]
    study.claim(
        of_simple,
        f"{title}: the simple method's time over the augmented method's",
        f"{printed.simple:.3g}",
        own,
        place="§5.3, Table 4",
        note=note,
        missing="" if own else missing,
        stand_in=doubt,
        kind="timing",
    )
    for id, text, theirs, check in [
        (
            of_ratios,
            "the times of EIGIFP and BLEIGIFP over the augmented method's",
            [f"{x:.3g}" for x in printed[COMPARED[2:]]],
            ratios,
        ),
        (of_order, "the order of the four", " < ".join(PAPER[name].sort_values().index), ranking),
    ]:
        study.claim(
            id,
            f"{title}: {text}",
            theirs,
            check,
            place="§5.3, Table 4",
            stand_in=_STAND_IN,
            missing="" if check else missing,
            kind="timing",
        )
    return [check for check in (ratios, ranking) if check]


def sometimes_far_slower(products: pd.Series) -> rules.Check:
    """From the simple method's products over the augmented method's, on each matrix."""
    measured = "products over the augmented method's: " + " ".join(f"{x:.1f}" for x in products)
    return rules.Check(measured, "over twice the products on some matrix", products.max() > 2)


def _fastest(races: Races) -> rules.Check | None:
    winners = {
        name: races[name].seconds.reindex(COMPARED).idxmin()
        for name in ("Si5H12", "c-65", "Andrews")
        if name in races
    }
    holds = set(winners.values()) <= {"augmented", "BLEIGIFP"}
    rule = "one of the two is the fastest of the four on each matrix"
    return rules.Check(named(winners), rule, holds, "timing") if winners else None


def table4(study: Study, races: Races) -> None:
    sure = {name: frame for name, frame in races.items() if not study.matrices.get(name)}
    block = _ratio(sure, "BLEIGIFP", "augmented")
    theirs = PAPER.loc["BLEIGIFP"] / PAPER.loc["augmented"]
    comparable = rules.comparable(theirs, block)
    with study.assuming(m=40, eta=45, tol=1e-7):
        study.claim(
            "table4.comparable",
            "The augmented method and BLEIGIFP are roughly comparable in time",
            "BLEIGIFP's time over the augmented method's: " + " ".join(f"{x:.2g}" for x in theirs),
            comparable,
            place="§5.3, after Table 4",
            stand_in=_STAND_IN,
        )
        study.claim(
            "table4.simple-slower",
            "The simple method can be much slower than the augmented one",
            "potentially substantially slower",
            sometimes_far_slower(_ratio(sure, "simple", "augmented", "products")),
            place="§5.3, after Table 4",
            stand_in=_too_little_evidence(races["matrix2"]),
        )
        study.claim(
            "table4.fastest",
            "On Si5H12, c-65 and Andrews, the augmented method and BLEIGIFP are the fastest",
            "fastest in the middle 3 cases",
            _fastest(sure),
            place="§5.3, after Table 4",
            stand_in=_STAND_IN,
            note="We read it as saying that one of the two wins on each matrix. They are not "
            "always the best two: on c-65 the paper's own table has the simple method ahead of "
            "BLEIGIFP.",
            kind="timing",
        )
        checks = {name: _row(study, name, races.get(name)) for name in PAPER}
        ratios = {ids[0]: study.claims[ids[0]]["verdict"] for ids in _IDS.values()}
        judged = [id for id in ratios if ratios[id] in ("reproduced", "differs")]
        if agree := [id for id in judged if ratios[id] == "reproduced"]:
            study.conclude(
                "result_table4",
                "The ratio of the two extrapolations' times is within a factor of 2 of the paper's "
                f"on {len(agree)} of the {len(judged)} matrices that we could time.",
                show=False,
                reproduced=" ".join(agree),
            )
        study.conclude(
            "result_table4_krylov",
            "For the comparison with two Krylov programs we have only our own versions of them.",
            show=False,
            inconclusive="table4.comparable",
        )
    _conclude(study, sure, block, [check for name in sure for check in checks.get(name, ())])


def _conclude(study: Study, races: Races, block: pd.Series, unjudged: list[rules.Check]) -> None:
    arpack = _ratio(races, "eigsh", "augmented")
    fewer = 1 / _ratio(races, "BLEIGIFP", "augmented", "products")
    study.conclude(
        "on_products",
        f"On {joined(map(label, fewer.index))}, the augmented method takes {joined(fewer, '.1f')} "
        "times as many products as our BLEIGIFP.",
    )
    counted, timed = (
        span(races[name].starts[method] for name in block.index)
        for method in ("augmented", "BLEIGIFP")
    )
    study.conclude(
        "on_table4",
        f"The extrapolations' times are their seconds for a product, measured on {timed} random "
        f"starts, times their mean products from {counted}. The others are means over the timed "
        f"starts. Row by row, our BLEIGIFP takes {joined(block, '.2f')} times as long as the "
        f"augmented method, and SciPy's `eigsh` {joined(arpack, '.2f')} times. Our opponents "
        f"disagree with the paper's in {sum(not check.holds for check in unjudged)} of "
        f"{len(unjudged)} ratios and rankings.",
    )
    if len(cost := _ratio(races, "EIGIFP", "EIGIFP, no ILU")):
        study.conclude(
            "on_factorisation",
            "The paper ran EIGIFP with its defaults, which build an incomplete factorisation. "
            "Copies of the program differ in that factorisation, and the paper's copy is unknown. "
            f"With ours, EIGIFP takes {span(cost, '.1f')} times as long as with none.",
        )
