"""Table 2: mean iterations from random starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import rules
from ...study import Between, Open, Study
from ...text import beside, joined, span
from .histories import ORDERS, label, unjudged

Samples = Mapping[tuple[int, str], pd.DataFrame]  # `methods.counts` for a matrix and a column

TABLE2 = {
    "table2.matrix1-power": "107.6",
    "table2.matrix1-simple": "58.8",
    "table2.matrix1-eta20": "58.6",
    "table2.matrix1-eta40": "42.9",
    "table2.matrix1-eta80": "42.1",
    "table2.matrix2-power": ">6000",
    "table2.matrix2-simple": "4295.1",
    "table2.matrix2-eta20": "1457.4",
    "table2.matrix2-eta40": "1058.6",
    "table2.matrix2-eta80": "998.3",
    "table2.matrix3-power": "2601.2",
    "table2.matrix3-simple": "254.0",
    "table2.matrix3-eta20": "250.4",
    "table2.matrix3-eta40": "296.8",
    "table2.matrix3-eta80": "371.3",
}
ETAS = [20, 40, 80]
_NUMBERS, _COLUMNS = (1, 2, 3), ("power", "simple", *(f"eta{eta}" for eta in ETAS))


def _printed(number: int, column: str) -> str:
    return TABLE2.get(f"table2.matrix{number}-{column}", "–")


def _columns(samples: Samples) -> list[str]:
    return [column for number, column in samples if number == 1]


def _steps(sample: pd.DataFrame) -> pd.Series:
    """A run that ends on another eigenvalue has not done the job, so its count is left out."""
    return sample.steps[~sample.wrong]


def by_eta(samples: Samples, number: int) -> NDArray:
    return np.array([_steps(samples[number, column]).mean() for column in _columns(samples)[2:]])


def table2_beside_the_paper(study: Study, samples: Samples, real: bool) -> None:
    columns = _columns(samples)
    layout = [["", *(column.replace("eta", "η = ") for column in columns)]]
    rows: dict[int, list[dict[str, Any]]] = {number: [] for number in _NUMBERS}
    for number in _NUMBERS:
        layout.append([label(study, number)])
        own = real or number != 3
        for column in columns:
            sample = samples[number, column]
            steps, capped = _steps(sample), sum(~sample.converged)
            rows[number].append(
                {
                    "matrix": label(study, number) if own else "stand-in for Matrix 3",
                    "method": column,
                    "paper": _printed(number, column) if own else "",
                    "mean": round(steps.mean(), 1),
                    "standard error": round(steps.sem(), 1),
                    "most": steps.max(),
                    "capped": capped,
                    "starts": len(sample),
                    "wrong eigenvalue": sum(sample.wrong),
                }
            )
            ours = ">6000" if capped == len(sample) else f"{steps.mean():.1f}"
            layout[-1].append(beside(ours if own else None, _printed(number, column)))
    third = "thermomech_TC" if real else "stand-in"
    study.table(pd.DataFrame(rows[1] + rows[2]), "table2", "Table 2, with standard errors.")
    study.table(pd.DataFrame(rows[3]), f"table2_{third}", f"The same for the {third} matrix.")
    caption = (
        f"Table 2. Mean iterations from {len(samples[1, 'power'])} random starts to a residual of "
        f"{study.parameters['tol']:g}, with m = {study.parameters['m']}. The columns for η are the "
        "augmented method's."
    )
    study.paper_table("table2", layout, caption)


def _cell(printed: str, sample: pd.DataFrame) -> rules.Check:
    if printed == ">6000":
        capped = sum(~sample.converged)
        measured = f"{capped} of {len(sample)} runs reach the cap"
        holds = 2 * capped > len(sample)
        return rules.Check(measured, "most runs reach the cap", holds, "statistical")
    if sample.wrong.all():
        return rules.Check("no run finds the eigenvalue", "some run does", False, "statistical")
    return rules.mean(float(printed), _steps(sample))


def table2(study: Study, samples: Samples, delayed: Mapping[int, pd.Series], real: bool) -> None:
    """``delayed`` has, for each real matrix, the counts for η = 20 after m power steps."""
    enough = Between(5)  # for a standard error
    with study.assuming(m=40, tol=1e-7, order=ORDERS, starts=enough):
        for number in _NUMBERS:
            with study.assuming(**({"order": Open(1000, 1001)} if number == 2 else {})):
                for column in _COLUMNS:
                    _mean(study, samples, number, column, delayed, unjudged(study, number, real))
        with study.assuming(table_etas=ETAS):
            _words(study, samples, real)
            _conclude(study, samples)
    study.erratum(
        "Table 2, caption",
        "It calls the simple method Algorithm 3.",
        "The table's own header says Algorithm 2.",
        "misprint",
        printed="simple method (Algorithm 3)",
        should_read="Algorithm 2",
    )
    if not real:
        study.conclude(
            "on_stand_in",
            "The stand-in says nothing about Matrix 3: the simple method takes "
            f"{samples[3, 'simple'].steps.mean():.0f} steps on it, against the paper's "
            f"{_printed(3, 'simple')}.",
        )


def _mean(
    study: Study,
    samples: Samples,
    number: int,
    column: str,
    delayed: Mapping[int, pd.Series],
    options: dict[str, Any],
) -> None:
    printed, sample = _printed(number, column), samples.get((number, column))
    if sample is None:
        options = {"missing": "This value of η is not in `table_etas`."}
    elif sample.wrong.any():
        options |= {
            "note": f"{sum(sample.wrong)} runs end on another eigenvalue, and are left out."
        }
    if sample is not None and (number, column) == (1, "eta20"):
        again = {n: rules.mean(float(_printed(n, column)), steps) for n, steps in delayed.items()}
        fits = joined(
            f"Matrix {n} gives {check.measured}, which "
            f"{'fits' if check.holds else 'does not fit'} its {_printed(n, column)}"
            for n, check in again.items()
        )
        options |= {
            "why": f"The paper has {printed}. We can only guess at the cause: the run may have had "
            "the simple method's 40 power steps first.",
            "searched": "The paper states the starts, η and the tolerance, and our slowest start "
            f"takes {sample.steps.max()} steps. With the power steps, {fits}.",
        }
    study.claim(
        f"table2.matrix{number}-{column}",
        f"Matrix {number}: mean iterations, {column.replace('eta', 'augmented, η = ')}",
        printed,
        None if sample is None else _cell(printed, sample),
        place="§5.1, Table 2",
        kind="statistical",
        **options,
    )


def _words(study: Study, samples: Samples, real: bool) -> None:
    for id, number, word, sign in [
        ("table2.matrix2-trend", 2, "larger", -1),
        ("table2.matrix3-trend", 3, "smaller", 1),
    ]:
        row = by_eta(samples, number)
        study.claim(
            id,
            f"Matrix {number} gains from a {word} η",
            [_printed(number, column) for column in _COLUMNS[2:]],
            rules.Check(
                " ".join(f"{x:.0f}" for x in row),
                f"the mean is {'higher' if sign > 0 else 'lower'} at η = 80 than at η = 20",
                sign * (row[-1] - row[0]) > 0,
            ),
            place="§5.1, before Table 2",
            **unjudged(study, number, real),
        )
    numbers = [n for n in _NUMBERS if not unjudged(study, n, real)]
    note = f"Judged on Matrices {joined(numbers)}."
    spreads = [row.max() / row.min() for row in (by_eta(samples, n) for n in numbers)]
    study.claim(
        "table2.insensitive-eta",
        "The choice of η among 20, 40 and 80 is not critical",
        "not overly sensitive",
        rules.at_most(spreads, 2, "largest mean of a row over its smallest"),
        place="§5.1, before Table 2",
        note=note,
    )
    spreads = [
        np.divide(*samples[n, column].steps.quantile([0.75, 0.25]))
        for n in numbers
        for column in ("simple", "eta40")
        if (n, column) in samples
    ]
    study.claim(
        "table2.insensitive-start",
        "The choice of start is not critical (simple, and η = 40)",
        "not overly sensitive",
        rules.undecided(
            f"upper quartile of the iterations over the lower, at worst: {max(spreads):.2f}",
            "the paper names no limit, and a factor of 2 holds for only some samples of starts",
        ),
        place="§5.1, before Table 2",
        note=note,
    )


def _conclude(study: Study, samples: Samples) -> None:
    errors = [_steps(samples[2, column]).sem() for column in _columns(samples)[1:]]
    wrong = sum(sum(samples[n, column].wrong) for n in (1, 2) for column in _columns(samples))
    study.conclude(
        "on_table2",
        f"On Matrix 2 the standard errors of our means are {span(errors, '.0f')}. On Matrices 1 "
        f"and 2, {wrong or 'no'} runs end on a wrong eigenvalue.",
    )
    judged = [id for id in TABLE2 if study.claims[id]["verdict"] in ("reproduced", "differs")]
    agree = [id for id in judged if study.claims[id]["verdict"] == "reproduced"]
    study.conclude(
        "result_table2",
        f"{len(agree)} of the {len(judged)} means over random starts that we could run agree.",
        show=False,
        reproduced=" ".join(agree),
    )
    study.conclude(
        "result_table2_eta20",
        f"For Matrix 1 with η = 20 we get {by_eta(samples, 1)[0]:.0f} iterations, and the paper "
        "58.6. Its run may have begun with 40 power steps.",
        show=False,
        differs="table2.matrix1-eta20",
    )
