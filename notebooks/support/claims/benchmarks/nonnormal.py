"""Table 3: the non-normal family, whose dominant eigenvalue is 100."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ... import methods, rules
from ...study import Between, Open, Study
from ...text import beside, joined, named, span
from .. import curves
from ..curves import Runs

_SIMPLE = {
    "table3.simple-t1": 580,
    "table3.simple-t4": 580,
    "table3.simple-t16": 580,
    "table3.simple-t64": 399,
    "table3.simple-t256": 544,
    "table3.simple-t1024": 650,
    "table3.simple-t4096": 829,
}
TABLE3 = {
    "power": [1604] * 7,
    "simple": list(_SIMPLE.values()),
    "augmented": [388, 388, 388, 402, 526, 666, 657],
}


def table3_beside_the_paper(
    study: Study, family: Mapping[int, Runs], ensembles: Mapping[int, pd.Series]
) -> pd.DataFrame:
    """``ensembles`` has the simple method's counts from the one-ulp starts that find 100.

    Returns the table that it saves, which has the errors of each final pair too.
    """
    table = pd.DataFrame(
        {
            "t": t,
            "method": name,
            "paper": printed,
            "measured": methods.paper_count(runs[name]),
            "one-ulp range": f"{ensembles[t].min()}–{ensembles[t].max()}" * (name == "simple"),
            "eigenvalue error": abs(runs[name].eigenvalue - 100),
            "eigenvector error": np.linalg.norm(abs(runs[name].eigenvector) - np.eye(100)[-1]),
            "wrong eigenvalue": methods.is_wrong(runs[name], 100),
        }
        for name, row in TABLE3.items()
        for (t, runs), printed in zip(family.items(), row, strict=True)
    )
    study.table(table, "table3", "Table 3, with the errors of each final pair.")
    ours = table.measured.astype(str).mask(table["wrong eigenvalue"], "wrong λ")
    layout = [
        [name, *map(beside, ours[rows.index], rows.paper)]
        for name, rows in table.groupby("method", sort=False)
    ]
    m, eta, tol = (study.parameters[name] for name in ("m", "eta", "tol"))
    caption = (
        f"Table 3. Iterations from a start of ones to a residual of {tol:g}, on diag(1, …, 100) "
        f"with t in the first 50 places above the diagonal; m = {m}, η = {eta}."
    )
    study.paper_table("table3", [["t", *family], *layout], caption)
    return table


def _counts(rows: pd.DataFrame) -> rules.Check:
    check = rules.steps(list(rows.paper), list(rows.measured))
    if rows["wrong eigenvalue"].any():
        return rules.Check(f"{check.measured}, on a wrong eigenvalue", check.rule, False, "exact")
    return check


def table3(study: Study, table: pd.DataFrame, ensembles: Mapping[int, pd.Series]) -> None:
    loose = {t: steps for t, steps in ensembles.items() if steps.max() - steps.min() > 1}
    simple = table[table.method == "simple"]
    with study.assuming(m=40, eta=40, tol=1e-7):
        for id, name in [("table3.power", "power"), ("table3.augmented", "augmented")]:
            text = f"Iterations of the {name} method for each t"
            study.claim(
                id, text, TABLE3[name], _counts(table[table.method == name]), place="§5.1, Table 3"
            )
        for id, row in zip(_SIMPLE, simple.itertuples(), strict=True):
            check = _counts(simple[simple.t == row.t])
            if row.t in loose:
                check = rules.ensemble(row.paper, loose[row.t], "one-ulp starts that find 100")
            with study.assuming(nudges=Between(50 if row.t > 64 else 0)):  # enough to span a range
                study.claim(
                    id,
                    f"Iterations of the simple method, t = {row.t}",
                    row.paper,
                    check,
                    place="§5.1, Table 3",
                    note=f"Exact ones give {row.measured} here." * (row.t in loose),
                )
        # Where rounding decides a run, it also decides whether that run finds 100: see `endings`.
        by_chance = (table.method == "simple") & table.t.isin(loose) & table["wrong eigenvalue"]
        for id, part, size, limit in [
            ("table3.eigenvalue-error", "eigenvalue", "1e-14", 1e-13),
            ("table3.eigenvector-error", "eigenvector", "1e-8", 1e-7),
        ]:
            errors = table[f"{part} error"][~by_chance]
            study.claim(
                id,
                f"The {part} error against the exact pair for λ = 100",
                f"of order {size}",
                rules.at_most(errors, limit, f"the worst of {len(errors)} runs"),
                place="§5.1, after Table 3",
                note=f"The median {part} error is {errors.median():.1e}.",
            )
        first = table[table.t == 1].set_index("method").measured
        steady = [id for id, t in zip(_SIMPLE, simple.t, strict=True) if t not in loose]
        study.conclude(
            "result_table3",
            f"{21 - len(loose)} of the 21 counts on non-normal matrices match, such as "
            f"{first.power} iterations of the power method against {first.augmented} of the "
            "augmented one.",
            show=False,
            reproduced=" ".join(["table3.power", "table3.augmented", *steady]),
        )
        if loose:
            ids = " ".join(id for id in _SIMPLE if id not in steady)
            ranges = {f"t = {t}": f"{steps.min()}–{steps.max()}" for t, steps in loose.items()}
            study.conclude(
                "on_table3",
                "For large t, the simple method's count changes by hundreds if the start changes "
                f"in its last bit: such starts give {named(ranges)}. The paper's counts lie in "
                "these ranges.",
                min(map(np.ptp, loose.values())) > 100,
                inconclusive=ids,
            )
            study.conclude(
                "result_table3_rounding",
                f"Rounding decides the other {len(loose)} counts.",
                show=False,
                inconclusive=ids,
            )


def endings(
    study: Study, table: pd.DataFrame, nudged: Mapping[int, pd.DataFrame], inverse: pd.DataFrame
) -> None:
    """``nudged`` has `methods.counts` of the simple method for each t, and ``inverse`` has the
    columns t, shift, converged and error (the distance from the spectrum) of inverse iteration."""
    wrong = {t: runs[runs.wrong] for t, runs in nudged.items() if runs.wrong.any()}
    shares = joined(f"{len(runs)} of {len(nudged[t])} at t = {t}" for t, runs in wrong.items())
    stops = (
        f"From starts that differ from ones in their last bits, the simple method sometimes "
        f"({shares}) meets the tolerance near "
        f"λ = {span(pd.concat(wrong).eigenvalue.round(), '.0f')}, and not at 100."
        if wrong
        else "No one-ulp start of the simple method ends on another eigenvalue."
    )
    firm = table[(table.method != "simple") | ~table.t.isin(wrong)]
    right = (firm["eigenvalue error"] < 1e-6).sum()
    with study.assuming(m=40, eta=40, tol=1e-7):
        study.claim(
            "table3.dominant",
            "Each run of Table 3 converges to the dominant pair",
            100,
            rules.Check(
                f"{right} of the {len(firm)} runs whose end rounding does not decide",
                "all of those find 100, and the others do so from most one-ulp starts",
                right == len(firm) and all(runs.wrong.mean() < 0.5 for runs in nudged.values()),
            ),
            place="§5.1, after Table 3",
            note=stops,
        )
        study.conclude("on_endings", stops)
    with study.assuming(tol=1e-7, inverse_shifts=Open(99.5, 101)):
        study.claim(
            "table3.inverse-iteration",
            "For inverse iteration on these matrices, a small residual can mislead",
            "in contrast to inverse iteration",
            curves.misleads(inverse),
            place="§5.1, after Table 3",
            note=f"The paper names no shift. We take {joined(inverse['shift'].unique(), 'g')}.",
        )
