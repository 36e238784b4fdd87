"""Each rule on a curve passes what the paper describes, and fails its null case."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from support.claims import curves

K = np.arange(200.0)


def run(residual, projection=None, converged=True, eigenvalue=1.0):
    history = SimpleNamespace(residual=residual, projection=projection)
    fields = {"residual": residual[-1], "matvecs": len(residual), "eigenvalue": eigenvalue}
    return SimpleNamespace(history=history, converged=converged, **fields)


def three(power, simple, augmented, converged=True):
    curves = {"power": power, "simple": simple, "augmented": augmented}
    return {name: run(curve, converged=converged) for name, curve in curves.items()}


def test_a_smaller_projection_is_not_a_faster_one():
    d = 0.9**K
    assert curves.projection_outruns(run(d, np.maximum(d * d, 1e-16))).holds
    assert not curves.projection_outruns(run(d, 0.01 * d)).holds
    assert not curves.projection_outruns(run(d, 0 * d)).holds


def test_the_least_residual_counts_only_if_the_pair_is_found():
    slow, fast = 0.99**K, 0.9**K
    found, lost = (curves.finds(run(fast), target) for target in (1, 2))
    least, second = (
        curves.least_residual(three(slow, *pair)) for pair in [(slow, fast), (fast, slow)]
    )
    assert curves.once_found(found, least).holds
    assert not curves.once_found(lost, least).holds
    assert not curves.once_found(found, second).holds
    assert not curves.finds(run(fast, converged=False), 1).holds
    assert not curves.least_residual(three(slow, fast, fast)).holds
    assert not curves.least_residual(three(slow, fast, np.r_[slow[:-1], 0])).holds


def test_faster_needs_convergence():
    assert curves.faster(three(K, K[:50], K[:50])).holds
    assert not curves.faster(three(K, K, K[:50])).holds
    assert not curves.faster(three(K, K[:50], K[:50], converged=False)).holds


@pytest.mark.parametrize("end", [60, 200])
def test_sooner_and_rougher_do_not_depend_on_where_the_runs_end(end):
    slow, fast = 0.99**K, 0.9 ** K[:end]
    rough = 0.95**K * (1.2 + np.sin(K))
    assert curves.sooner(three(slow, rough, fast, converged=False)).holds
    assert not curves.sooner(three(slow, 0.995**K, fast)).holds
    assert not curves.sooner(three(fast, fast, fast)).holds
    late = np.r_[0.9**K, 1e-12 * (2 + np.sin(np.arange(5.0 * end)))]
    assert curves.simple_oscillates_more(three(slow, rough, late)).holds
    assert not curves.simple_oscillates_more(three(slow, late, rough)).holds


def test_catching_up_is_not_ending_higher():
    slow, fast = np.maximum(0.9**K, 1e-4), np.maximum(0.8**K, 1e-4)
    assert curves.power_ends_higher(three(0.99**K, fast, fast)).holds
    assert not curves.power_ends_higher(three(slow, fast, fast)).holds


def test_fading_needs_an_early_sway_and_a_late_lack_of_it():
    assert curves.fades([100 * 0.9**K]).holds
    assert not curves.fades([100 + K]).holds
    assert not curves.fades([0.5 * 0.9**K]).holds


def test_a_sign_is_the_cause_only_if_turning_it_helps():
    good, bad = three(K, K, K), three(K, K, K, converged=False)
    assert curves.sign_is_the_cause(-1, bad, good).holds
    for case in [(1, bad, good), (-1, bad, bad), (-1, good, good)]:
        assert not curves.sign_is_the_cause(*case).holds


def test_the_weight_is_measured_with_its_sign_and_without():
    def weights(gamma):
        return curves.falling_weights([SimpleNamespace(history=SimpleNamespace(gamma=gamma))])

    assert weights(0.9**K - 1) == "γ falls in 1 of 1 runs, and its size in 0"
    assert weights(-(0.9**K)) == "γ falls in 0 of 1 runs, and its size in 1"


def test_the_pace_is_measured_but_decides_nothing():
    k = np.maximum(np.arange(41) - 10, 0)
    for logs, gains in [(k * k / 100, "1.0, 3.0 and 5.0"), (k / 10, "1.0, 1.0 and 1.0")]:
        check = curves.pace(run(10.0**-logs))
        assert check.measured.startswith(gains)
        assert check.weak


def test_steadier():
    wavy = np.sin(K) - K / 20
    assert curves.steadier([0.9**K], [10**wavy]).holds
    assert not curves.steadier([10**wavy], [0.9**K]).holds
    assert not curves.steadier([0.9**K], [0.9**K]).holds


@pytest.mark.parametrize(
    ("steps", "best"),
    [([90, 50, 70, 99], True), ([90, 70, 60, 50], False), ([50, 60, 70, 99], False)],
)
def test_a_best_eta_lies_inside_the_sweep(steps, best):
    assert curves.has_a_best(pd.Series(steps, [1, 10, 100, 1000])).holds == best
