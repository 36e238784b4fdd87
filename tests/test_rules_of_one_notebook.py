"""Each rule that a single notebook needs, on an input that passes it and on one that fails it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from support.baselines import contenders
from support.claims import idealized, krylov, neumann, steklov, table1
from support.problems.neumann import PI2
from support.study import Study


def agreement(apart, converged=True):
    """Three runs on (K − σM)⁻¹M whose eigenvalues μ lie this far apart."""
    distances = {"power": 1e-3 + apart, "simple": 1e-3, "augmented": 1e-3}
    return neumann.agreement(
        {
            name: SimpleNamespace(eigenvalue=1 / (x * PI2), converged=converged, residual=0)
            for name, x in distances.items()
        }
    )


def oscillates(ripple):
    k = np.arange(60)
    curves = {"power": 0.9**k} | dict.fromkeys(
        ("simple", "augmented"), 0.8**k * (1 + ripple) ** (k % 2)
    )
    runs = {n: SimpleNamespace(history=SimpleNamespace(residual=d)) for n, d in curves.items()}
    return steklov.oscillates(runs)


def lines(good):
    return idealized.all_hold(pd.DataFrame({"cases": [90, 90], "mended": [90, good]}), "mended")


@pytest.mark.parametrize(
    ("rule", "passes", "fails"),
    [
        (lambda x: table1.near_r({3: np.full(3, 0.9), 9: np.array([0.9, 0.9, x])}), 0.92, 0.93),
        (lambda x: idealized.exponents(pd.Series([2, x])), 1.96, 1.94),
        (lambda x: krylov.sometimes_far_slower(pd.Series([0.8, x])), 2.1, 2),
        (lambda x: neumann.exact_and_similar(x, 5439.5), 5426, 5427),  # no sum of two squares
        (lambda x: neumann.exact_and_similar(5426, x), 5439.5, 5500),
        (lambda x: neumann.multiple(np.array([0, 0.25, 0.25, x, 1])), 0.25001, 0.2501),
        (agreement, 9e-12, 2e-11),
        (lambda x: agreement(0, x), True, False),
        (oscillates, 1, 0),
        (lines, 90, 89),
    ],
)
def test_each_rule_can_fail(rule, passes, fails):
    assert rule(passes).holds
    assert not rule(fails).holds


@pytest.mark.parametrize(
    ("values", "verdict"),
    [([0, 1, 1, 2, 2, 3, 3], "reproduced"), ([0.4, 0.6, 1.4, 1.6, 2.4, 3, 3], "differs")],
)
def test_the_steklov_spectrum_must_be_exact(tmp_path, values, verdict):
    study = Study("x", tmp_path, curve="ellipse", aspect=1, N=32)
    steklov.spectrum(study, np.array(values))
    assert study.claims["steklov.spectrum"]["verdict"] == verdict


@pytest.mark.parametrize(
    ("method", "factor", "differing"),
    [
        ("simple", 1, set()),
        ("EIGIFP", 0.01, set()),  # a stand-in earns no verdict
        ("BLEIGIFP", 0.1, set()),
        ("simple", 0.4, {"simple-slower", *(f"{name}-simple" for name in krylov.PAPER)}),
    ],
)
def test_table4_from_the_papers_own_times(tmp_path, method, factor, differing):
    races = {}
    for name, times in krylov.PAPER.reindex(contenders.NAMES, fill_value=1).items():
        cost = times.mask(times.index == method, factor * times)
        races[name] = pd.DataFrame(
            {"seconds": cost, "products": cost, "seconds_sd": 0, "starts": 9, "solved": 9}
        )
    study = Study("x", tmp_path, m=40, eta=45, tol=1e-7)
    krylov.table4(study, races)
    found = {id for id, row in study.claims.items() if row["verdict"] == "differs"}
    assert found == {f"table4.{key}" for key in differing}
    assert study.claims["table4.c-65-ratios"]["measured"]
    assert study.claims["table4.comparable"]["verdict"] == "inconclusive"

    races["Andrews"].seconds_sd = races["Andrews"].seconds  # nine such starts fix no ratio
    study.matrices["thermomech_TC"] = "It only stands in."
    krylov.table4(study, races)
    for name in ("Andrews", "thermomech_TC"):
        assert study.claims[f"table4.{name}-simple"]["verdict"] == "inconclusive"
