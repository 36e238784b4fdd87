"""Notebook 3: Figure 1, Tables 2 and 3, and what the paper says of η."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import extrap

from .. import rules, shapes, tables, trials
from ..shapes import Runs
from ..study import Between, Study
from . import NO_MATRIX3, joined, named, span

Samples = Mapping[tuple[int, str], pd.DataFrame]  # `trials.counts` for a matrix and a column
Ensembles = Mapping[int, Sequence[extrap.Result]]  # for each matrix, runs from random starts

COLUMNS = ("power", "simple", "eta20", "eta40", "eta80")
TABLE2 = {
    1: ["107.6", "58.8", "58.6", "42.9", "42.1"],
    2: [">6000", "4295.1", "1457.4", "1058.6", "998.3"],
    3: ["2601.2", "254.0", "250.4", "296.8", "371.3"],
}
TABLE3 = {
    "power": [1604] * 7,
    "simple": [580, 580, 580, 399, 544, 650, 829],
    "augmented": [388, 388, 388, 402, 526, 666, 657],
}
_PAPER: dict[str, Any] = {"m": 40, "eta": 40, "order": Between(1000, 1001)}


def _missing(number: int, real: bool) -> str:
    return "" if real or number != 3 else NO_MATRIX3


def matrices(study: Study, spectrum: NDArray, ratio: float | None) -> None:
    """Matrix 1's eigenvalues in ascending order, and λ₂/λ₁ of Matrix 3 if that is at hand."""
    printed = ["10.746", "10.746", "-1.125"]
    study.claim(
        "matrix1.spectrum",
        "Matrix 1: the two largest eigenvalues, and all negative ones",
        printed,
        rules.digits(printed, [*spectrum[-2:], *spectrum[spectrum < 0]]),
    )
    study.claim(
        "matrix3.gap",
        r"Matrix 3: the ratio $\lambda_2/\lambda_1$",
        "0.9975",
        None if ratio is None else rules.digits("0.9975", ratio),
        missing=_missing(3, ratio is not None),
        kind="exact",
    )
    study.erratum(
        "§5.1, Matrix 2",
        "The text says $n=1000$, and its Matlab line gives 1001.",
        "The line puts a 1 before 1000 further entries.",
        "misprint",
    )


def figure1(study: Study, runs: Mapping[int, Runs], real: bool) -> None:
    with study.assuming(**_PAPER, figure_tol=Between(1e-10, 1e-5)):
        for number, results in runs.items():
            checks = {
                "faster": ("both extrapolations beat the power method", shapes.sooner(results)),
                "accelerates": (
                    "the augmented method speeds up as the theory predicts",
                    shapes.speeds_up(results["augmented"].history.residual),
                ),
            }
            if number > 1:
                more = shapes.simple_oscillates_more(results)
                checks["oscillates"] = ("the simple method oscillates more", more)
            for key, (text, check) in checks.items():
                study.claim(
                    f"fig1.matrix{number}-{key}",
                    f"Matrix {number}: {text}",
                    "in words",
                    check,
                    missing=_missing(number, real),
                )
        study.conclude(
            "on_fig1",
            "Both extrapolations beat the power method. The augmented method's curve bends "
            "downwards, as the theory predicts, until a third eigenvector disturbs it. On Matrix 2 "
            "the simple method oscillates more.",
            reproduced="fig1.matrix[12]-*",
        )


def table2_beside_the_paper(study: Study, samples: Samples, real: bool) -> None:
    layout = [["", "power", "simple", "augmented, η = 20", "η = 40", "η = 80"]]
    rows: dict[int, list[dict[str, Any]]] = {number: [] for number in TABLE2}
    for number, printed in TABLE2.items():
        layout.append([f"Matrix {number}"])
        own = not _missing(number, real)
        for column, theirs in zip(COLUMNS, printed, strict=True):
            steps, capped = samples[number, column].steps, sum(~samples[number, column].converged)
            rows[number].append(
                {
                    "matrix": f"Matrix {number}" if own else "stand-in for Matrix 3",
                    "method": column,
                    "paper": theirs if own else "",
                    "mean": round(steps.mean(), 1),
                    "standard error": round(steps.sem(), 1),
                    "most": steps.max(),
                    "capped": capped,
                    "starts": len(steps),
                }
            )
            ours = ">6000" if capped == len(steps) else f"{steps.mean():.1f}"
            layout[-1].append(tables.beside(ours if own else None, theirs))
    third = "thermomech_TC" if real else "stand-in"
    study.table(pd.DataFrame(rows[1] + rows[2]), "table2", "Table 2, with standard errors.")
    study.table(pd.DataFrame(rows[3]), f"table2_{third}", f"The same for the {third} matrix.")
    study.paper_table("table2", layout)


def _cell(printed: str, sample: pd.DataFrame) -> rules.Check:
    if printed != ">6000":
        return rules.mean(float(printed), sample.steps)
    capped = sum(~sample.converged)
    measured = f"{capped} of {len(sample)} runs reach the cap"
    return rules.Check(measured, "most runs reach the cap", 2 * capped > len(sample), "statistical")


def table2(study: Study, samples: Samples, delayed: Mapping[int, pd.Series], real: bool) -> None:
    """``delayed`` has, for each real matrix, the counts for η = 20 after m power steps."""
    again = {n: rules.mean(float(TABLE2[n][2]), steps) for n, steps in delayed.items()}
    rest = joined(
        f"Matrix {n} gives {check.measured} against {TABLE2[n][2]}, which "
        + ("fits too" if check.holds else "does not fit")
        for n, check in again.items()
        if n != 1
    )
    first_cell: dict[str, Any] = {
        "corrected": again[1],
        "why": "A possible cause: the number comes out if the run gets the 40 power steps that the "
        "simple method gets, and is counted like that one.",
        "searched": f"The paper states the starts, η and the tolerance; as stated, our slowest "
        f"start takes {samples[1, 'eta20'].steps.max()} steps. With the power steps, {rest}.",
    }
    enough = Between(5)  # for a standard error
    with study.assuming(m=40, tol=1e-7, order=_PAPER["order"], starts=enough):
        for number, row in TABLE2.items():
            for column, printed in zip(COLUMNS, row, strict=True):
                method = column.replace("eta", "augmented, η = ")
                study.claim(
                    f"table2.matrix{number}-{column}",
                    f"Matrix {number}: mean iterations, {method}",
                    printed,
                    _cell(printed, samples[number, column]),
                    missing=_missing(number, real),
                    **(first_cell if (number, column) == (1, "eta20") else {}),
                )
        _table2_words(study, samples, real)
        study.erratum(
            "Table 2, Matrix 1, η = 20",
            "The mean of 58.6 comes out if 40 power steps come first, as for the simple method. "
            "That is a possible cause, not a known one.",
            "table2.matrix1-eta20",
            "needed",
        )
        errors = [samples[2, column].steps.sem() for column in COLUMNS[1:]]
        study.conclude(
            "on_table2",
            f"Each of our means is over {len(samples[1, 'power'])} random starts; on Matrix 2 "
            f"their standard errors are {span(errors, '.0f')}. For Matrix 1 with η = 20 we get "
            f"{delayed[1].mean():.1f} if 40 power steps come first, which may be how the paper's "
            "58.6 arose.",
            reinterpreted="table2.matrix1-eta20",
        )
    study.erratum(
        "Table 2, caption",
        "It calls the simple method Algorithm 3.",
        "The table's own header says Algorithm 2.",
        "misprint",
    )
    if not real:
        study.conclude(
            "on_stand_in",
            "The stand-in says nothing about Matrix 3: the simple method takes "
            f"{samples[3, 'simple'].steps.mean():.0f} steps on it, against the paper's "
            f"{TABLE2[3][1]}.",
        )


def _by_eta(samples: Samples, number: int) -> NDArray:
    return np.array([samples[number, column].steps.mean() for column in COLUMNS[2:]])


def _table2_words(study: Study, samples: Samples, real: bool) -> None:
    for number, word, sign in [(2, "larger", -1), (3, "smaller", 1)]:
        row = _by_eta(samples, number)
        rule = f"the mean is {'higher' if sign > 0 else 'lower'} at η = 80 than at η = 20"
        study.claim(
            f"table2.matrix{number}-trend",
            f"Matrix {number} gains from a {word} η",
            TABLE2[number][2:],
            rules.Check(" ".join(f"{x:.0f}" for x in row), rule, sign * (row[-1] - row[0]) > 0),
            missing=_missing(number, real),
        )
    numbers = [n for n in TABLE2 if not _missing(n, real)]
    spreads = [row.max() / row.min() for row in (_by_eta(samples, n) for n in numbers)]
    study.claim(
        "table2.insensitive-eta",
        "The choice of η among 20, 40 and 80 is not critical",
        "not overly sensitive",
        rules.at_most(spreads, 2, "largest mean of a row over its smallest"),
    )
    spreads = [
        np.divide(*samples[n, column].steps.quantile([0.75, 0.25]))
        for n in numbers
        for column in ("simple", "eta40")
    ]
    study.claim(
        "table2.insensitive-start",
        "Nor is the choice of start (simple, and η = 40)",
        "not overly sensitive",
        rules.at_most(spreads, 2, "upper quartile of the iterations over the lower, at worst"),
    )


def mean_iterations(sweep: Mapping[float, Ensembles]) -> pd.DataFrame:
    """A row for each η, and a column for each matrix."""
    rows = {
        eta: {f"Matrix {n}": trials.counted(runs).steps.mean() for n, runs in by_matrix.items()}
        for eta, by_matrix in sweep.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def choice_of_eta(study: Study, sweep: Mapping[float, Ensembles], samples: Samples) -> None:
    means = mean_iterations(sweep)
    stable = {
        n: all(run.converged for eta in sweep if eta >= 100 for run in sweep[eta][n])
        for n in (1, 2)
    }
    best = [_by_eta(samples, n).min() / samples[n, "simple"].steps.mean() for n in (1, 2)]
    with study.assuming(m=40, tol=1e-7, order=_PAPER["order"], sweep_starts=Between(2)):
        study.claim(
            "eta.best",
            "Each problem has a best η",
            "in words",
            rules.every({name: shapes.has_a_best(means[name]) for name in means}),
        )
        slower = {f"Matrix {n}": (means[f"Matrix {n}"], stable[n]) for n in stable}
        study.claim(
            "eta.too-large",
            "Too large an η is stable, but slower",
            "in words",
            rules.every({name: shapes.slower_but_stable(*x) for name, x in slower.items()}),
        )
        study.claim(
            "eta.beats-simple",
            "With a good η the augmented method is often the faster",
            "often",
            rules.at_most(
                best, 1, "largest share of the simple method's iterations on Matrices 1 and 2"
            ),
        )


def early_steps(study: Study, augmented: Ensembles, simple: Ensembles) -> None:
    """Both methods from the same starts, the simple one with m = 0."""
    steadier, fades, falls = {}, {}, {}
    for n, runs in augmented.items():
        sway = [trials.sway(run, study.parameters["eta"]) for run in runs]
        early = [
            [
                run.history.residual[: trials.damped_steps(x)]
                for run, x in zip(own, sway, strict=True)
            ]
            for own in (runs, simple[n])
        ]
        steadier[f"Matrix {n}"], fades[f"Matrix {n}"] = shapes.steadier(*early), shapes.fades(sway)
        falls[f"Matrix {n}"] = shapes.weights_decrease(runs)
    with study.assuming(eta=40, tol=1e-7, order=_PAPER["order"]):
        study.claim(
            "eta.steadies",
            "Augmenting steadies the early steps",
            "stabilizes",
            rules.every(steadier),
        )
        study.claim(
            "eta.weights-decrease",
            "From general starts γ generally decreases",
            "need not be monotone",
            rules.every(falls),
            note="We judge the sentence as written, of γ with its sign. Since γ is negative, it "
            "falls when its size grows. The authors may have meant the size, which falls in "
            "Theorem 1, so we count that too. No result of the paper rests on this remark.",
        )
        study.claim(
            "eta.fades",
            "η matters early on, and less once the residual outweighs the projection",
            "in words",
            rules.every(fades),
        )


def table3_beside_the_paper(
    study: Study, family: Mapping[int, Runs], ensembles: Mapping[int, pd.Series]
) -> pd.DataFrame:
    """Returns the table that it saves, which has the errors of each final pair too."""
    table = pd.DataFrame(
        {
            "t": t,
            "method": name,
            "paper": printed,
            "measured": trials.paper_count(runs[name]),
            "one-ulp range": f"{ensembles[t].min()}–{ensembles[t].max()}" * (name == "simple"),
            "eigenvalue error": abs(runs[name].eigenvalue - 100),
            "eigenvector error": np.linalg.norm(abs(runs[name].eigenvector) - np.eye(100)[-1]),
        }
        for name, row in TABLE3.items()
        for (t, runs), printed in zip(family.items(), row, strict=True)
    )
    study.table(table, "table3", "Table 3, with the errors of each final pair.")
    layout = [
        [name, *map(tables.beside, rows.measured, rows.paper)]
        for name, rows in table.groupby("method", sort=False)
    ]
    study.paper_table("table3", [["t", *family], *layout])
    return table


def table3(study: Study, table: pd.DataFrame, ensembles: Mapping[int, pd.Series]) -> None:
    loose = {t: steps for t, steps in ensembles.items() if np.ptp(steps) > 1}
    with study.assuming(m=40, eta=40, tol=1e-7):
        for name in ("power", "augmented"):
            study.claim(
                f"table3.{name}",
                f"Iterations of the {name} method for each $t$",
                TABLE3[name],
                rules.steps(TABLE3[name], list(table.measured[table.method == name])),
            )
        for row in table[table.method == "simple"].itertuples():
            check = rules.steps([row.paper], [row.measured])
            if row.t in loose:
                check = rules.ensemble(row.paper, loose[row.t], "one-ulp starts")
            with study.assuming(nudges=Between(50 if row.t > 64 else 0)):  # enough to span a range
                study.claim(
                    f"table3.simple-t{row.t}",
                    f"Iterations of the simple method, $t={row.t}$",
                    row.paper,
                    check,
                    note=f"Exact ones give {row.measured} here. A range this wide is consistent "
                    "with the paper's count, but does not confirm it." * (row.t in loose),
                )
        for part, size, limit in [("eigenvalue", "1e-14", 1e-13), ("eigenvector", "1e-8", 1e-7)]:
            errors = table[f"{part} error"]
            study.claim(
                f"table3.{part}-error",
                f"The {part} error against the exact pair for λ = 100",
                f"of order {size}",
                rules.at_most(errors, limit, "the worst of 21 runs"),
                note=f"The median {part} error is {errors.median():.1e}.",
            )
        ranges = {f"$t={t}$": f"{steps.min()}–{steps.max()}" for t, steps in loose.items()}
        study.conclude(
            "on_table3",
            "For large $t$, the simple method's count changes by hundreds if the start changes in "
            f"its last bit. Such starts give {named(ranges)}. The paper's counts are consistent "
            "with these ranges, which is all that can be said of them.",
            bool(loose) and min(map(np.ptp, loose.values())) > 100,
            reproduced="table3.simple-*",
        )
        cells = [row["verdict"] for row in study.claims.values() if row["kind"] == "statistical"]
        first = table[table.t == 1].set_index("method").measured
        study.conclude(
            "found_savings",
            f"The savings are real: on the first matrix of Table 3, {first.power} iterations of "
            f"the power method fall to {first.augmented}. We match {cells.count('reproduced')} of "
            f"the {len(cells) - cells.count('not-run')} means of Table 2 that we could run, and "
            f"{21 - len(loose)} of the 21 counts of Table 3; the other {len(loose)} depend on "
            "rounding.",
            reproduced="fig1.matrix[12]-faster table2.matrix1-simple table3.*",
        )
