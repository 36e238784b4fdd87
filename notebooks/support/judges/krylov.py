"""Notebook 5: Table 4, and the sentences that the authors draw from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .. import ROOT, rules, tables
from ..study import Study
from . import NO_MATRIX3, joined, span

Races = Mapping[str, pd.DataFrame]  # for each matrix, `race.race` with the methods as its index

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
_STAND_IN = (
    "Our EIGIFP and BLEIGIFP only stand in for the Matlab programs, so their times are shown but "
    "not judged."
)


def label(name: str) -> str:
    return name.replace("matrix2", "Matrix 2")


def beside_the_paper(study: Study, races: Races) -> dict[str, pd.DataFrame]:
    """Saves and shows the times, and returns them by label with the paper's.

    A missing matrix keeps its file from an earlier run, which is shown and labelled so.
    """
    shown, layout = {}, [["", *COMPARED]]
    for name in dict.fromkeys([*PAPER, *races]):
        title, seconds = label(name), {}
        if name in races:
            frame = shown[title] = races[name].copy()
            frame.insert(0, "paper_seconds", PAPER.get(name, np.nan))
            caption = f"Table 4, {title}: means and standard deviations over the starts."
            study.table(frame.reset_index(), f"table4_{name}", caption)
        elif (earlier := ROOT / "data" / f"table4_{name}.csv").exists():
            title += " (earlier run)"
            shown[title] = pd.read_csv(earlier, index_col="method")
        if title in shown:
            seconds = shown[title].seconds.map("{:.2e}".format)
        if name in PAPER:
            cells = (tables.beside(seconds.get(k), f"{PAPER[name][k]:.2e}") for k in COMPARED)
            layout.append([title, *cells])
    study.paper_table("table4", layout)
    return shown


def _ratio(races: Races, above: str, below: str, column: str = "seconds") -> pd.Series:
    """For each of the paper's matrices on which both methods ran."""
    rows = {k: races[k][column] for k in PAPER if k in races and above in races[k].index}
    return pd.Series({name: row[above] / row[below] for name, row in rows.items()}, dtype=float)


def _row(study: Study, name: str, frame: pd.DataFrame | None) -> list[rules.Check]:
    """Returns the checks that involve a stand-in."""
    printed, title = PAPER[name] / PAPER[name].augmented, label(name)
    own = ratios = ranking = None
    missing = NO_MATRIX3 if name == "thermomech_TC" else f"{name} was unavailable or left out."
    if frame is not None:
        ours = frame.seconds / frame.seconds["augmented"]
        own, missing = (
            rules.ratios(printed.simple, ours.simple),
            "EIGIFP's factorisation was skipped.",
        )
        if "EIGIFP" in frame.index:
            errors = (frame.seconds_sd / np.sqrt(frame.starts)).fillna(0)
            ratios = rules.ratios(printed[COMPARED[2:]], ours[COMPARED[2:]])
            ranking = rules.order(PAPER[name], frame.seconds[COMPARED], errors)
    study.claim(
        f"table4.{name}-simple",
        f"{title}: the simple method's time over the augmented method's",
        f"{printed.simple:.3g}",
        own,
        missing="" if own else missing,
        kind="timing",
    )
    for key, text, theirs, check in [
        (
            "ratios",
            "the times of EIGIFP and BLEIGIFP over the augmented method's",
            [f"{x:.3g}" for x in printed[COMPARED[2:]]],
            ratios,
        ),
        ("order", "the order of the four", " < ".join(PAPER[name].sort_values().index), ranking),
    ]:
        study.claim(
            f"table4.{name}-{key}",
            f"{title}: {text}",
            theirs,
            check,
            stand_in=_STAND_IN,
            note=f"Here ours {'agree' if check and check.holds else 'disagree'} with the paper's.",
            missing="" if check else missing,
            kind="timing",
        )
    return [check for check in (ratios, ranking) if check]


def sometimes_far_slower(products: pd.Series) -> rules.Check:
    """From the simple method's products over the augmented method's, on each matrix."""
    measured = "products over the augmented method's: " + " ".join(f"{x:.1f}" for x in products)
    return rules.Check(measured, "over twice the products on some matrix", products.max() > 2)


def table4(study: Study, races: Races) -> None:
    block = _ratio(races, "BLEIGIFP", "augmented")
    theirs = PAPER.loc["BLEIGIFP"] / PAPER.loc["augmented"]
    complete = {"Si5H12", "c-65", "Andrews"} <= set(races)
    with study.assuming(m=40, eta=45, tol=1e-7):
        study.claim(
            "table4.comparable",
            "The augmented method and BLEIGIFP are roughly comparable in time",
            "BLEIGIFP's time over the augmented method's: " + " ".join(f"{x:.2g}" for x in theirs),
            rules.comparable(theirs, block),
            note="The sentence is about the algorithms, and wide enough to survive a change of "
            "language. Our BLEIGIFP takes the products of its authors' program to within 10%.",
            missing="" if complete else "It needs Si5H12, c-65 and Andrews.",
        )
        study.claim(
            "table4.simple-slower",
            "The simple method can be much slower than the augmented one",
            "potentially substantially slower",
            sometimes_far_slower(_ratio(races, "simple", "augmented", "products")),
        )
        unjudged = [check for name in PAPER for check in _row(study, name, races.get(name))]
    _conclude(study, races, block, unjudged)


def _conclude(study: Study, races: Races, block: pd.Series, unjudged: list[rules.Check]) -> None:
    arpack = _ratio(races, "eigsh", "augmented")
    factor = np.exp(np.log(block).abs().max())
    study.conclude(
        "found_krylov",
        "The paper times its method against a block Krylov method. Our version of that opponent "
        f"stays within a factor of {factor:.1f} of the paper's method, and is the faster on "
        f"{(block < 1).sum()} of the {len(block)} matrices that we timed. SciPy's `eigsh`, which "
        f"the paper does not claim to beat, is the faster on {(arpack < 1).sum()}.",
    )
    own = _ratio(races, "simple", "augmented")
    printed = (PAPER.loc["simple"] / PAPER.loc["augmented"])[own.index]
    starts = span(races[name].starts.min() for name in own.index)
    study.conclude(
        "on_table4",
        f"Each time is a mean over {starts} random starts. Row by row, the simple method takes "
        f"{joined(own, '.1f')} times as long as the augmented one here, and "
        f"{joined(printed, '.1f')} times as long in the paper. Our BLEIGIFP takes "
        f"{joined(block, '.2f')} times as long as the augmented method, and `eigsh` "
        f"{joined(arpack, '.2f')} times. Our opponents' times disagree with the paper's in "
        f"{sum(not check.holds for check in unjudged)} of {len(unjudged)} ratios and rankings.",
    )
    if len(cost := _ratio(races, "EIGIFP", "EIGIFP, no ILU")):
        study.conclude(
            "on_factorisation",
            "By default EIGIFP builds an incomplete factorisation in mid-run. With ours it takes "
            f"{span(cost, '.1f')} times as long as without. The paper does not say which it used.",
        )
