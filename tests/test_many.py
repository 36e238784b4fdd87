"""Notebook 9: its mathematics, its conclusions, and the movable figure made from its runs."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import cells
import extrap
from support import settings
from support.claims import many
from support.runner.site import movable
from support.study import Study
from support.theory import components

NAME = "09_many_eigenvalues"


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """Its variables after a quick run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Study, "figure", lambda *_, **__: None)  # it is slow
        return cells.run(NAME, output=tmp_path_factory.mktemp("many"), **settings.load(NAME).quick)


def step_eigenvalues(beta, s):
    """Of the matrix that maps (y_k, y_{k−1}) to (y_{k+1}, y_k)."""
    return np.linalg.eigvals([[s * (1 + beta), -s * beta], [1, 0]])


@pytest.mark.parametrize("beta", [0.1, 0.8, 1])
def test_the_closed_forms_agree_with_the_step_matrix(beta):
    for s in (-0.7, -0.2, 0.3, 0.95):
        assert components.rate(beta, s) == pytest.approx(abs(step_eigenvalues(beta, s)).max())
    edge = components.rings_below(beta)
    assert step_eigenvalues(beta, edge - 1e-6).imag.all()
    assert not step_eigenvalues(beta, edge + 1e-6).imag.any()
    assert step_eigenvalues(beta, components.grows_below(beta)).min() == pytest.approx(-1)


def test_no_fixed_weight_beats_the_best():
    spectrum, betas = np.linspace(0, 0.96, 25), np.linspace(0, 1, 301)
    worst = [max(abs(step_eigenvalues(b, s)).max() for s in spectrum) for b in betas]
    assert components.best_beta(0.04) == pytest.approx(betas[np.argmin(worst)], abs=0.004)
    assert min(worst) == pytest.approx(0.8, abs=0.003)


@pytest.mark.parametrize("method", [extrap.simple, extrap.augmented])
def test_a_negative_dominant_eigenvalue_costs_the_speed_up_but_not_the_answer(method):
    A, ones = np.diag([1, 0.99, 0.5, 0.1]), np.ones(4)
    negated = method(-A, ones)
    assert negated.eigenvalue == pytest.approx(-1)
    assert negated.matvecs >= extrap.power(A, ones).matvecs > 3 * method(A, ones).matvecs


def test_the_late_rate_ignores_the_early_steps_and_the_ripples():
    k = np.arange(2000)
    late = 1e-8 * 0.995**k * (0.5 + 0.4 * np.cos(k / 5))
    assert components.late_rate(np.append(0.5 ** k[:20], late)) == pytest.approx(0.995, abs=2e-5)
    assert np.isnan(components.late_rate(np.array([1, 1e-3, 1e-9])))


def test_the_climb_is_the_longest_rise_below_the_best_weight():
    sizes = np.array([0, 0.9, 0.95, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1])
    assert components.climb(-sizes, gap=0.04) == (3, 7)  # the best is 2/3


def test_shortening_keeps_each_peak(notebook):
    residuals = np.ones(5000)
    residuals[[1234, 4999]] = 10
    stride, text = notebook["shortened"](residuals).values()
    logs = np.array(text.split(), float)
    assert len(logs) <= 160
    assert np.flatnonzero(logs).tolist() == [1234 // stride, 4999 // stride]


def test_every_conclusion_holds(notebook):
    conclusions = notebook["study"].conclusions
    assert {name: c["state"] for name, c in conclusions.items() if c["state"] != "holds"} == {}
    assert str(notebook["parts"].products[0]) in conclusions["found_beyond"]["text"]


def test_the_finding_lapses_if_the_weight_mends_nothing(notebook, tmp_path):
    idle = {many.MENDED: extrap.simple}
    runs = notebook["compare"](idle, [notebook["matrix2"]], beside=notebook["rivals"])
    study = Study(NAME, tmp_path, wait=40)
    many.found_beyond(study, runs, notebook["fresh"], notebook["third"])
    assert study.conclusions["found_beyond"]["state"] == "lapsed"


def test_the_fading_lapses_for_the_wrong_third_eigenvalue(notebook, tmp_path):
    study = Study(NAME, tmp_path)
    many.fading(study, notebook["long"], notebook["second"], 0.99)
    assert study.conclusions["many_fading"]["state"] == "lapsed"


def test_the_movable_figure_holds_the_runs_and_needs_nothing_else(notebook):
    fragment = movable.html(notebook["output"] / "data" / "movable.csv")
    assert not re.search(r"https?:|\b(src|href)=|@import|fetch\(|\n\s*\n", fragment)
    drawn = pd.DataFrame(json.loads(re.search(r'json">(.*?)</script>', fragment)[1]))
    assert len(drawn) == len(notebook["gaps"]) * len(notebook["thirds"]) * 4
    curve = drawn.set_index(["gap", "third", "method"]).loc[0.03, 8, "augmented"]
    A = np.diag([1, 0.97, *np.linspace(0.76, 0, 48)])
    run = extrap.augmented(A, np.ones(50), tol=1e-12)
    assert (curve.products, curve.stride, curve.right) == (run.matvecs, 1, True)
    assert curve.logs == pytest.approx(np.log10(run.history.residual), abs=0.006)
