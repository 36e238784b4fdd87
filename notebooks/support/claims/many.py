"""Notebook 9. The paper claims none of this, so there are conclusions but no verdicts."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import extrap

from ..study import Between, Study
from ..text import named, span
from ..theory import components
from .curves import BOTH, Runs

MENDED = "squared, with pause"
CLOSE = 2  # gaps: a third eigenvalue at most so far below 1 is "close behind" the second


def _speed(rate: float | pd.Series, against: float | pd.Series) -> pd.Series:
    """The digits that a step gains at one rate, over those at another."""
    return np.log(rate) / np.log(against)


def _products(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem and a column for each method, with infinity unless it was right."""
    costs = runs.assign(products=runs.products.where(runs.right, math.inf))
    return costs.groupby(["problem", "method"], sort=False).products.median().unstack(sort=False)


def roots(study: Study, measured: pd.DataFrame) -> None:
    worst = abs(measured.rate / components.rate(measured.beta, measured.s) - 1).max()
    study.conclude(
        "many_roots",
        f"The roots predict the real iteration: all {len(measured)} measured factors are within "
        f"{worst:.1%} of the larger root's size.",
        worst < 0.05,
    )


def square_root(study: Study, runs: pd.DataFrame) -> None:
    """On crowded spectra, with the best fixed weight and the power method."""
    counts = runs.pivot(index="gap", columns="method", values="products")
    slopes = dict(zip(counts, -np.polyfit(np.log(counts.index), np.log(counts), 1)[0], strict=True))
    study.conclude(
        "many_square_root",
        f"The fitted cost grows like $1/g^p$, where $p$ is {named(slopes, '.2f')}. The theory's "
        "values are 1/2 and 1. Both fits are a little lower, since the residual of a component is "
        "its size times the gap, so that a smaller gap lets a larger error pass the test.",
        runs.right.all() and 0.4 < slopes["best fixed weight"] < 0.5 and 0.8 < slopes["power"] < 1,
    )


def ripples(
    study: Study, eigenvalues: NDArray, beta: float, runs: Mapping[str, Sequence[extrap.Step]]
) -> None:
    """The first run has the fixed weight −``beta``, and the second is the simple method's."""
    fixed, simple = (components.residual_parts(eigenvalues, steps) for steps in runs.values())
    crossings = np.flatnonzero(np.diff(np.sign(fixed[:, 1])))
    period = np.diff(crossings[len(crossings) // 2 :]).mean()  # once the iterate is near the answer
    predicted = components.ripple_period(beta, eigenvalues[1])
    slope = np.diff(np.linalg.norm(simple, axis=1))
    peaks = 1 + np.flatnonzero((slope[:-1] > 0) & (slope[1:] < 0))
    swings = [simple[a : b + 1, abs(simple[a]).argmax()] for a, b in pairwise(peaks)]
    through_zero = sum(part.min() < 0 < part.max() for part in swings)
    study.conclude(
        "many_ripples",
        "Late in the run with the fixed weight, the second component changes sign every "
        f"{period:.1f} steps, and "
        f"the roots predict {predicted:.1f}. The simple method's residual has {len(swings)} dips "
        f"between two peaks. In {through_zero} of them, the part that was largest at the first "
        "peak passes through zero.",
        abs(period / predicted - 1) < 0.05 and through_zero > len(swings) / 2,
    )


def fading(study: Study, runs: pd.DataFrame, second: float, third: float) -> None:
    """Matrix 2 to 1e-12, with the results kept."""
    results: Runs = runs.set_index("method").result
    history = results["augmented"].history
    first, last = components.climb(history.gamma, 1 - second)
    sizes = -history.gamma[first:last]
    gained = math.log10(history.residual[first] / history.residual[last])
    predicted = -np.log10(components.rate(sizes, second)).sum()
    study.conclude(
        "many_bend",
        "**This bend needs no theorem.** In the theorem the weight's size falls. Here it rises "
        f"from {sizes[0]:.2f} to {sizes[-1]:.2f} between the steps {first} and {last}, as the "
        r"damping by $\eta$ fades, and that brings it ever closer to the best fixed $\beta$. The "
        f"residual gains {gained:.2f} digits on the way. The roots for these weights predict "
        f"{predicted:.2f}, and the power method's rate would give "
        f"{-(last - first) * math.log10(second):.2f}. The ripples begin only after the weight has "
        "passed the best one, where the roots turn complex.",
        sizes[-1] > sizes[0]
        and abs(gained / predicted - 1) < 0.25
        and (np.diff(history.residual[first : last + 1]) < 0).all(),
    )
    late = {name: components.late_rate(results[name].history.residual) for name in BOTH}
    shortfalls = {name: 1 - rate for name, rate in late.items()}
    study.conclude(
        "many_fading",
        "**Then the speed-up fades.** The augmented method needs "
        f"{_reaching(results['augmented'])} products to a residual of $10^{{-7}}$, but "
        f"{results['augmented'].matvecs} to $10^{{-12}}$, "
        f"where the best fixed weight needs {results['best fixed weight'].matvecs}. "
        f"Below $10^{{-8}}$, one minus the measured rate is {named(shortfalls, '.5f')}. Compare "
        rf"$1-\lambda_3={1 - third:.5f}$, and the power method's $1-\lambda_2={1 - second:.5f}$.",
        runs.right.all() and all(abs(r - third) < abs(r - second) for r in late.values()),
    )


def _reaching(run: extrap.Result, level: float = 1e-7) -> int:
    return 1 + int(np.argmax(run.history.residual < level))


def late_rates(study: Study, rates: pd.DataFrame) -> None:
    """From the columns method, gap, third (in gaps below 1) and rate."""
    speed = _speed(rates.rate, 1 - rates.third * rates.gap).dropna()
    close = rates.third[speed.index] <= CLOSE
    sentences = []
    for rows, where in [(speed[close], "at most"), (speed[~close], "more than")]:
        if len(rows):
            sentences.append(
                rf"Where $1-\lambda_3$ is {where} {CLOSE} gaps, the measured speed is within a "
                f"factor of 1.5 of the prediction in {rows.between(1 / 1.5, 1.5).sum()} of "
                f"{len(rows)} runs, and their ratio ranges over {span(rows, '.2f')}."
            )
    study.conclude("many_late_rates", " ".join(sentences))


def exponents(study: Study, table: pd.DataFrame) -> None:
    ratio = table["measured 1 − rate"] / table["predicted 1 − rate"]
    study.conclude(
        "many_exponents",
        f"The heuristic passes this test: it is off by at most {abs(ratio - 1).max():.0%}.",
        (abs(ratio - 1) < 0.15).all(),
    )


def halves(study: Study, runs: pd.DataFrame) -> None:
    """The two changes apart and together: first on Matrix 2, and then on a negative eigenvalue."""
    crowd, negative, *_ = (row for _, row in _products(runs).iterrows())
    with study.assuming(wait=Between(20, 80)):
        study.conclude(
            "many_halves",
            "Either change alone cures the fading on Matrix 2, and the square does so better. But "
            "without the pause it fails on the negative eigenvalue, as the paper's weight does. "
            f"Together they take {crowd[MENDED]:.0f} products on Matrix 2, against the augmented "
            f"method's {crowd['augmented']:.0f}.",
            crowd["squared only"] < crowd["pause only"] < crowd["augmented"] / 4
            and crowd[MENDED] < crowd["pause only"]
            and math.isinf(negative["squared only"])
            and math.isinf(negative["augmented"])
            and math.isfinite(negative[MENDED]),
        )


def on_the_map(study: Study, cells: pd.DataFrame) -> None:
    right = cells.groupby("method", sort=False).right.sum()
    study.conclude(
        "many_map",
        f"Of the map's {len(cells) // len(right)} cells, "
        f"the runs are right in {named(dict(right))}.",
    )


def fresh(study: Study, runs: pd.DataFrame) -> None:
    """On problems that did not guide the weight. A run that is not right loses to any that is."""
    costs = _products(runs)
    mended, rivals = costs[MENDED], costs.drop(columns=MENDED)
    scores = {name: f"{(mended < x).sum()} to {(mended > x).sum()}" for name, x in rivals.items()}
    text = (
        f"On these {len(costs)} problems, the new weight's wins and losses against each method are "
        f"{named(scores)}."
    )
    if lost := list(costs.index[mended > costs["augmented"]]):
        text += f" The augmented method beats it on: {'; '.join(lost)}."
    if missed := runs[(runs.method == MENDED) & ~runs.right].problem.unique().tolist():
        text += f" It does not reach the right answer on: {'; '.join(missed)}."
    study.conclude("many_fresh", text)


def found_beyond(study: Study, runs: pd.DataFrame, unseen: pd.DataFrame, third: float) -> None:
    """For the report. ``runs`` are those on Matrix 2 to 1e-12, with the results kept."""
    results: Runs = runs.set_index("method").result
    products = {name: run.matvecs for name, run in results.items()}
    rate = components.late_rate(results["augmented"].history.residual)
    costs = _products(unseen)
    wins, losses = (costs[MENDED] < costs.augmented).sum(), (costs[MENDED] > costs.augmented).sum()
    with study.assuming(wait=Between(20, 80)):
        study.conclude(
            "found_beyond",
            "On a crowded spectrum the speed-up fades: on Matrix 2 the augmented method needs "
            f"{_reaching(results['augmented'])} products to a residual of $10^{{-7}}$ but "
            f"{products['augmented']} to $10^{{-12}}$, and late in the run a step shrinks the "
            f"residual only by the factor {rate:.5f}, about the ratio {third:.5f} of the third "
            "eigenvalue to the first. "
            "Squaring the simple method's weight, with a pause after each rise of the "
            f"residual, cuts that run to {products[MENDED]} products, while dynamic momentum takes "
            f"{products['dynamic momentum']} and the Lanczos method {products['Krylov']}. Of "
            f"{len(costs)} problems that did not guide this weight, it beats the augmented method "
            f"on {wins} and loses on {losses}.",
            runs.right.all()
            and abs(_speed(rate, third) - 1) < 0.1
            and products[MENDED] < products["augmented"],
        )


def advice(study: Study, advised: pd.DataFrame) -> None:
    """The runs of the advised methods, each with its products over the best method's."""
    ratio = advised["over the best"]
    study.conclude(
        "many_advice",
        f"The advice picks the best of the six methods on {(ratio == 1).sum()} of {len(ratio)} "
        f"problems, and one that takes at most 1.5 times as many products on {(ratio <= 1.5).sum()}"
        f". The advised method reaches the right answer on {advised.right.sum()}.",
    )


def reactor(study: Study, runs: pd.DataFrame) -> None:
    products = runs.set_index("method").products
    study.conclude(
        "found_reactor",
        "On the IAEA reactor benchmark, where each "
        f"product is a costly solve, the augmented method takes {products['augmented']} products "
        f"in place of the power method's {products['power']}. Dynamic momentum takes "
        f"{products['dynamic momentum']}, and a Krylov method {products['Krylov']}.",
        runs.right.all() and products["augmented"] < products["power"],
    )
