"""The check of the proof runs the real iteration, misses no formula, and can fail."""

import numpy as np
import pytest

import cells
import extrap
from support.methods import quietly
from support.theory import proof
from support.theory.proof.formula import Step
from support.theory.proof.iteration import iterate


@pytest.mark.parametrize("eta", [None, 3])
def test_its_iteration_is_the_packages(eta):
    diagonal, u0 = np.random.default_rng(0).uniform(0.1, 2, (2, 5))
    method, setting = (extrap.augmented, {"eta": eta}) if eta else (extrap.simple, {"m": 0})
    history = quietly(method, np.diag(diagonal), u0, tol=0, maxiter=9, **setting).history
    ours = iterate(diagonal, u0, 2, 9, eta)
    assert list(ours.size.values()) == pytest.approx(history.residual, rel=1e-9)
    assert list(ours.γ.values()) == pytest.approx(history.gamma[2:], rel=1e-9)


@pytest.mark.parametrize(
    ("kind", "true", "false"),
    [
        ("identity", lambda z: (z.run.h[0] ** 2, 1 + z.c**2), lambda z: (z.r, z.r + 1e-25)),
        ("bound", lambda z: (0, z.r**2, z.r), lambda z: (0, z.r, z.r)),
        ("order", lambda z: z.r ** (2 * z.m), lambda z: 1e-9 * z.r**z.m),
    ],
)
def test_a_false_formula_fails_until_it_is_mended(kind, true, false):
    step = Step("x", "", "")
    getattr(step, kind)("1.1", "a slip")(lambda z, mended: [(true if mended else false)(z)])
    [row] = proof.check([0.6, 0.9], [2.0], [0], [step]).to_dict("records")
    assert (row["cases"], row["as printed"], row["mended"]) == (2, 0, 2)


def test_no_numbered_formula_is_left_out():
    last = {2: 3, 3: 36, 4: 3}
    numbered = {f"{section}.{k + 1}" for section, count in last.items() for k in range(count)}
    definitions = {"3.24"}
    assert numbered - definitions <= {
        formula.number for step in proof.STEPS for formula in step.formulas
    }


def test_each_misprint_is_needed_and_is_enough():
    lines = proof.check([0.51, 0.9], [1.0, 10.0], [0, 3])
    assert (lines.mended == lines.cases).all()
    assert ((lines["as printed"] < lines.cases) == (lines.misprint != "")).all()


@pytest.mark.parametrize(("r", "c"), [(0.51, 10), (0.9, 1), (0.99, 30)])
def test_the_least_m_is_that_of_the_theorems_condition(r, c):
    allowed = (m for m in range(1, 999) if c**2 * r ** (2 * (m - 1)) * (1 - r**2) < 1)
    assert proof.least_m(r, c) == next(allowed)


def test_the_idealized_iteration_loses_no_digits():
    found = cells.functions("01_idealized").idealized(0.5, 3, 4, [-(0.5**k) for k in range(1, 21)])
    assert found[-1] == 3 * 0.5 ** (4 + sum(range(22)))
