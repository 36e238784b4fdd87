"""Every numbered formula and explicit bound of Sections 2 to 4, held against the real iteration.

`iteration` runs Algorithms 2 and 3 in 80 digits. `motivation`, `base` and `induction` transcribe
the formulas, under the numbers that LaTeX gives them. This module evaluates them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
import pandas as pd

from . import base, induction, motivation
from .formula import Formula, Step
from .iteration import DIGITS, Case

STEPS = (
    motivation.IDEALIZED,
    base.POWER,
    base.FIRST,
    base.RESIDUAL,
    base.SECOND,
    induction.WEIGHT,
    induction.ITERATE,
    motivation.AUGMENTED,
)
THEOREM = "3.22"  # the number of its formula
AGREEMENT = 1e-30  # of an identity's two sides; cancellation takes some of the 80 digits
LEAST_EXPONENT = 1.99  # of rᵐ in a term that is O(r^(2m)); a lower order would show as 1 or 0


def least_m(r: float, c: float, below: float = 1) -> int:
    """The least m ≥ 1 with c²r^(2(m−1))(1 − r²) < ``below``. At 1 it is Theorem 1's condition."""
    return max(1, math.floor(math.log(below / (c * c * (1 - r * r))) / (2 * math.log(r))) + 2)


def check(
    ratios: Sequence[float],
    mixes: Sequence[float],
    beyond: Sequence[int],
    steps: Sequence[Step] = STEPS,
) -> pd.DataFrame:
    """For each formula, the cases in which it holds as printed, and once its misprint is mended.

    Identities and bounds are tried for each r and c, with m exceeding the least that the theorem
    allows by each of ``beyond``. An order is measured between two late values of m.
    """
    pairs = list(product(ratios, mixes))
    cases = [Case(r, c, least_m(r, c) + more) for r, c in pairs for more in beyond]
    late = []
    for r, c in pairs:
        m = least_m(r, c, 1e-6 * (1 - r * r))
        late.append((Case(r, c, m), Case(r, c, m + 2)))

    def passes(formula: Formula, mended: bool) -> list[bool]:
        if formula.kind == "order":
            return [_has_order(formula, *two, mended) for two in late]
        return [_holds(formula, case, mended) for case in cases]

    rows = []
    for step in steps:
        for formula in step.formulas:
            printed = passes(formula, False)
            mended = passes(formula, True) if formula.misprint else printed
            head = (step.key, formula.number, formula.kind, len(printed))
            rows.append((*head, sum(printed), sum(mended), formula.misprint))
    columns = ["step", "formula", "kind", "cases", "as printed", "mended", "misprint"]
    return pd.DataFrame(rows, columns=columns)


def overview(lines: pd.DataFrame) -> pd.DataFrame:
    """The outcome of `check` with one row for each step of the argument."""
    rows = []
    for step in STEPS:
        own = lines[lines.step == step.key]
        numbers = [n for n in own.formula if n.replace(".", "").isdigit() and n != THEOREM]
        numbers.sort(key=lambda n: int(n[2:]))
        row = {"step of the argument": step.title, "formulas": f"{numbers[0]}–{numbers[-1]}"}
        for kind, title in [("identity", "identities"), ("bound", "bounds"), ("order", "orders")]:
            part = own[own.kind == kind]
            good = (part["as printed"] == part.cases).sum()
            row[title] = f"{good} of {len(part)}" if len(part) else "–"
        rows.append(row | {"once mended": f"{(own.mended == own.cases).sum()} of {len(own)} hold"})
    return pd.DataFrame(rows)


def _holds(formula: Formula, case: Case, mended: bool) -> bool:
    members = formula.members(case, mended)
    if formula.kind == "bound":
        return all(a < b for chain in members for a, b in pairwise(chain))
    return all(
        abs(a - b) <= AGREEMENT * abs(a)
        for left, right in members
        for a, b in zip(np.atleast_1d(left), np.atleast_1d(right), strict=True)
    )


def _has_order(formula: Formula, early: Case, late: Case, mended: bool) -> bool:
    shrinks = late.r ** (LEAST_EXPONENT * (late.m - early.m))
    values = zip(formula.members(early, mended), formula.members(late, mended), strict=True)
    return all(abs(after) <= shrinks * abs(before) for before, after in values)


def errors_by_step(r: float, c: float, m: int, last: int) -> pd.DataFrame:
    """Theorem 1's three errors for j = 1, …, ``last``, with digits enough for the tiny ψ-part."""
    lost = (m + (last + 2) * (last + 3) / 2) * -math.log10(r)
    case = Case(r, c, m, last, DIGITS + math.ceil(lost))
    rows = []
    for j, J, _, _ in case.later(1):
        first, second = case.run.u[J + 1] / case.λ
        size = case.c * case.r ** case.exponent(j + 1)
        rows.append((j, float(case.ε[J]), float(first - 1), float(second / size - 1)))
    return pd.DataFrame(rows, columns=["j", "ε", "θ", "η"])
