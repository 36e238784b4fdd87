"""Each claim in words has a realistic run that fails its rule.

The runs are real ones, of a method with a plausible fault or on an input for which the paper's
sentence is false. They go through the notebooks' own claims.
"""

import csv
import dataclasses
import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import cells
import extrap
from scratch import in_git
from support import methods, problems, settings
from support.baselines import momentum
from support.claims import bad_data, benchmarks, idealized, krylov, table1
from support.claims import neumann as neumann_claims
from support.claims import steklov as steklov_claims
from support.problems import neumann, steklov
from support.problems.neumann import PI2
from support.study import Study
from support.theory import section4

pytestmark = pytest.mark.filterwarnings("ignore::extrap.ConvergenceWarning")
CASES = []
WILKINSON, ONES = problems.wilkinson(), np.ones(21)


def fails(notebook, ids):
    def register(case):
        CASES.append(pytest.param(notebook, case, ids.split(), id=case.__name__))
        return case

    return register


def weighted(name, weight):
    def run(A, u0, **options):
        result = extrap.extrapolate(A, u0, gamma=lambda s: weight(s) if s.k > 1 else 0, **options)
        return dataclasses.replace(result, method=name)

    return run


def three(A, u0, simple, augmented=None, **options):
    """With these weights in the place of the paper's. A number is a constant weight."""
    runs = {"power": extrap.power(A, u0, **options)}
    for name, weight in [
        ("simple", simple),
        ("augmented", simple if augmented is None else augmented),
    ]:
        runs[name] = weighted(name, weight if callable(weight) else lambda _, g=weight: g)(
            A, u0, **options
        )
    return runs


def ratio(s):
    return -s.d[-1] / s.d[-2]


def reversed_sign(s):
    return min(-0.5 * ratio(s), 0.5)


@fails("01_idealized", "ideal.unstable ideal.power-rate")
def a_tame_weight_and_a_faster_method(study):
    third = cells.functions("01_idealized").idealized(0.5, 1, 0, np.full(40, -0.9))
    run = extrap.simple(np.diag([1, 0.9]), [1, 1], m=9, tol=0, maxiter=20)
    idealized.ideal(study, np.ones(3), np.zeros(1), third, run)


@fails("01_idealized", "gamma.recovers-r gamma.alternative")
def a_halved_weight(study):
    A, ones = np.diag([1, 0.9]), np.ones(2)
    run = weighted("simple", lambda s: ratio(s) / 2 * (s.k > 30))(A, ones)
    counts = pd.DataFrame([["", extrap.simple(A, ones, m=29).matvecs, run.matvecs]])
    idealized.weights(study, {0.9: run.history.gamma[32:] / run.history.gamma[31:-1]}, counts)


@fails("01_idealized", "cost.two-vectors momentum.best-beta")
def another_recurrence_and_a_wrong_second_eigenvalue(study):
    A = np.diag([1, 0.95, 0.5])
    products = {
        factor: momentum.static(A, np.ones(3), factor * 0.9**2 / 4, 1e-10, 999).matvecs
        for factor in (0.9, 1, 1.1)
    }
    costs = pd.DataFrame([cells.functions("01_idealized").cost(extrap.momentum, WILKINSON, ONES)])
    idealized.introduction(study, costs, pd.Series(products))


@fails("01_idealized", "savings.small-gap")
def a_weight_that_is_tuned_to_a_wide_gap(study):
    def savings(gap):
        runs = three(problems.spread(9, gap), np.ones(9), -0.5)
        return {
            name: runs["power"].matvecs / runs[name].matvecs for name in ("simple", "augmented")
        }

    another_recurrence_and_a_wrong_second_eigenvalue(study)  # the section before
    idealized.small_gaps(study, pd.DataFrame({gap: savings(gap) for gap in (0.1, 0.01)}).T)


@fails("02_table1", "table1.padding")
def too_few_power_steps(study):
    def ratios(n):
        run = extrap.simple(np.diag([1, 0.9] + [0.5] * (n - 2)), np.ones(n), m=4, tol=0, maxiter=20)
        return {"ratio": run.history.gamma[7:] / run.history.gamma[6:-1]}

    table1.padding(study, {n: ratios(n) for n in (3, 10, 100)})


@fails(
    "03_benchmarks",
    "fig1.matrix1-faster fig1.matrix2-faster fig1.matrix3-faster fig1.matrix2-oscillates "
    "fig1.matrix3-oscillates",
)
def a_weight_of_the_wrong_sign(study):
    benchmarks.figure1(study, dict.fromkeys((1, 2, 3), three(WILKINSON, ONES, reversed_sign)), True)


def samples_of(five, starts):
    columns = dict(zip(["power", "simple", "eta20", "eta40", "eta80"], five, strict=True))
    counts = {name: methods.counts(run, WILKINSON, starts) for name, run in columns.items()}
    return {(number, name): counts[name] for number in (1, 2, 3) for name in columns}


def damped(eta):
    return methods.methods(eta=eta)["augmented"]


RANDOM = list(problems.random_starts(21, 6, 0))


@fails("03_benchmarks", "table2.matrix2-trend table2.insensitive-eta")
def a_damping_that_grows_far_too_fast(study):
    five = [extrap.power, extrap.simple, damped(20), damped(1e4), damped(1e12)]
    benchmarks.table2(study, samples_of(five, RANDOM), {1: pd.Series([1, 2])}, True)


@fails("03_benchmarks", "table2.matrix3-trend")
def starts_that_are_already_good(study):
    top = np.linalg.eigh(WILKINSON)[1][:, -1]
    starts = [*RANDOM, *(top + 1e-7 * u0 for u0 in RANDOM)]
    five = [extrap.power, extrap.simple, damped(1e6), damped(1e3), damped(40)]
    benchmarks.table2(study, samples_of(five, starts), {1: pd.Series([1, 2])}, True)


@fails("03_benchmarks", "eta.best eta.beats-simple")
def a_weight_that_ignores_eta(study):
    slow = weighted("augmented", lambda s: ratio(s) / 10)
    runs = {1: [slow(WILKINSON, ONES)], 2: [slow(np.diag([1, 0.9, 0.5]), np.ones(3))]}
    samples = samples_of([extrap.power, extrap.simple, slow, slow, slow], RANDOM)
    sweep = dict.fromkeys((1, 100, 10_000), runs)
    means = pd.DataFrame({f"Matrix {n}": runs[n][0].matvecs for n in runs}, list(sweep))
    benchmarks.choice_of_eta(study, sweep, means, samples)


@fails("03_benchmarks", "eta.steadies")
def a_weight_that_starts_too_large(study):
    early = weighted("augmented", lambda s: -10 / s.k)
    ours = {1: [early(WILKINSON, u0) for u0 in RANDOM]}
    benchmarks.early_steps(study, ours, {1: [extrap.simple(WILKINSON, u0, m=0) for u0 in RANDOM]})


@fails("03_benchmarks", "eta.fades")
def a_matrix_whose_projection_stays_large(study):
    runs = {1: [extrap.augmented(-WILKINSON, u0, maxiter=60) for u0 in RANDOM]}
    benchmarks.early_steps(study, runs, runs)


@fails(
    "03_benchmarks",
    "table3.eigenvalue-error table3.eigenvector-error table3.dominant table3.inverse-iteration",
)
def a_loose_tolerance_and_a_nearly_normal_matrix(study):
    A, ts = problems.nonnormal(1), [4**k for k in range(7)]
    runs = methods.all_three(A, np.ones(100), tol=0.1)
    nudged = dict.fromkeys(ts, methods.counted([runs["simple"]], 100))
    steps = {t: found.steps for t, found in nudged.items()}
    table = benchmarks.table3_beside_the_paper(study, dict.fromkeys(ts, runs), steps)
    benchmarks.table3(study, table, steps)
    inverse = pd.DataFrame(
        [{"t": 1, **cells.functions("03_benchmarks").inverse_iteration(A, 100.3, 1e-7)}]
    )
    benchmarks.endings(study, table, nudged, inverse)


def test_a_run_that_ends_near_51_is_no_success():
    starts = problems.nudged_ones(100, 100, 0)
    found = methods.counts(
        methods.methods()["simple"], problems.nonnormal(4096), starts, dominant=100
    )
    assert found.wrong.any()
    assert list(found.wrong) == list(abs(found.eigenvalue - 100) > 1)


BAD_A, BAD_START = np.diag([1.01, 1, 0.1, 0.01]), np.array([0.01, 0.01, 1, 1e9])


def paths(A, weight):
    method = weighted("simple", weight)
    x = abs(
        np.array([step.x for step in methods.with_steps(method, A, BAD_START, tol=0, maxiter=600)])
    )
    return dict.fromkeys(("power", "simple", "augmented"), x)


@fails(
    "04_bad_data",
    "fig2.power fig2.simple fig2.augmented fig2.weights fig3.power fig3.simple fig3.augmented "
    "fig3.first fig3.second fig3.fourth",
)
def a_loose_tolerance_and_a_damping_weight(study):
    runs = three(BAD_A, BAD_START, 0.9, tol=1e-3)
    bad_data.figure2(study, runs)
    bad_data.figure3(study, runs, paths(np.diag([1.01, 1, 0.1, 0.5]), lambda _: 0.5))


@fails("04_bad_data", "section4.large-eta section4.magnifies negative.either-sign")
def a_moderate_eta_a_good_start_and_a_negative_eigenvalue(study):
    case = section4.compare(np.array([4.0, 2, 1]), np.array([1.0, 1, 10]), 1)
    limit = methods.all_three(WILKINSON, ONES, eta=1e3, tol=0, maxiter=40)
    bad_data.section4(study, pd.DataFrame([case]), case, limit)
    found = pd.DataFrame([section4.magnification(np.array([2, 1, 0.01]), np.array([1, 1, 1e2]), 1)])
    bad_data.magnifies(study, found, found)
    run = extrap.simple(np.diag([1, 0.99, -0.6]), np.ones(3))
    right = run.converged and not methods.is_wrong(run, 1)
    signs = pd.DataFrame([{"method": "simple", "s": -0.6, "right": right}])
    bad_data.negative(study, signs, {"simple": {}, "augmented": {}}, run)


@fails("05_krylov", "table4.simple-slower")
def an_easy_matrix(study):
    notebook = cells.functions("05_krylov", least_starts=5, ilu_limit=0)
    krylov.table4(study, {"matrix2": notebook.race(sp.csr_array(problems.spread(30, 0.1)), 1)})


@cache
def square():
    return neumann.Neumann.on(neumann.unit_square(6))


@fails(
    "06_neumann",
    "fig4.largest-converges fig4.largest-same fig4.first-residual",
)
def a_short_run_from_a_random_start(study):
    u0 = next(problems.random_starts(square().order, 1, 0))
    runs = [three(square().forward(), u0, 0, reversed_sign, maxiter=30)]
    neumann_claims.largest(study, runs, square().largest(2) / PI2, runs)


@fails(
    "06_neumann",
    "fig4.shift-converges fig4.shift-power fig4.shift-agreement",
)
def a_constant_weight_on_a_close_pair(study):
    runs = [three(np.diag([190, 186.0, 1]), np.ones(3), -0.99, tol=1e-10, maxiter=400)]
    a_short_run_from_a_random_start(study)  # the section before
    neumann_claims.shifted(study, {20.01: runs}, runs, 20.0, 3)


@fails("06_neumann", "shift4.fails shift4.cause")
def a_shift_with_an_eigenvalue_on_either_side(study):
    A = np.diag([10.0, 9, -1])
    runs = methods.all_three(A, np.ones(3), m=0, eta=10, tol=1e-10)
    neumann_claims.shift4(study, {1: runs, -1: runs}, 4.01)


@fails("06_neumann", "fig5.multiple")
def one_square_alone(study):
    names = {"printed": "channel_survey_printed.csv", "inferred": "channel_survey.csv"}
    surveys = {key: pd.read_csv(neumann.MESHES / name) for key, name in names.items()}
    sizes = dict.fromkeys(names, 1)
    neumann_claims.channel_mesh(study, sizes, sizes, square().nearest(-1, 14)[0] / PI2, surveys)


def on_the_channel(study, runs):
    tops = dict.fromkeys(("printed", "inferred"), 1 / PI2)
    survey = pd.read_csv(neumann.MESHES / "channel_survey_printed.csv")
    neumann_claims.channel_runs(study, dict.fromkeys(tops, (runs,)), tops, survey)


@fails("06_neumann", "fig6.same")
def a_gap_too_small_for_the_power_method(study):
    on_the_channel(study, methods.all_three(problems.spread(9, 1e-3), np.ones(9), maxiter=1300))


@fails("06_neumann", "fig6.least fig6.projection")
def a_weak_augmented_weight_on_a_nonnormal_matrix(study):
    A = np.array([[1, 1], [0, 0.9]])
    on_the_channel(study, three(A, np.array([0, 1.0]), ratio, -0.1, tol=1e-10))


@fails(
    "07_steklov",
    "fig7.digits fig7.faster fig7.first-residual fig7.oscillates stopping.algorithm1",
)
def no_extrapolation_on_a_kite(study):
    A = steklov.operator(*steklov.pencil(lambda t: np.exp(1j * t) + 0.4 * np.cos(2 * t), 32))
    runs = three(A, next(problems.random_starts(32, 1, 0)), 0, tol=1e-10)
    steklov_claims.figure7(study, [runs])
    steklov_claims.stopping(study, dict.fromkeys((1, 3), runs["power"]))


@fails("07_steklov", "fig7.projection-rate")
def a_matrix_far_from_symmetric(study):
    runs = three(np.array([[16, 16], [0, 15.0]]), np.array([0, 1.0]), -0.1, tol=1e-10)
    steklov_claims.figure7(study, [runs])


@fails("07_steklov", "fig7.cause")
def a_weight_under_which_two_components_ring(study):
    two, many = (three(np.diag(s), np.ones(len(s)), -0.9) for s in ([16, 15], range(1, 17)))
    steklov_claims.cause(study, two, [many])


def new_study(notebook, folder):
    derived = {"figure_tol": 1e-7, "channel_eta": 10, "channel_tol": 1e-10, "printed_steps": 1300}
    return Study(notebook, folder, settings.load(notebook).defaults, **derived)


@pytest.mark.parametrize(("notebook", "case", "ids"), CASES)
def test_the_rule_fails(tmp_path, notebook, case, ids):
    study = new_study(notebook, tmp_path)
    case(study)
    assert {id: study.claims[id]["verdict"] for id in ids} == dict.fromkeys(ids, "differs")


def test_no_claim_in_words_is_left_out():
    in_words = {
        row["id"]
        for row in csv.DictReader(io.StringIO(in_git("data/claims.csv")))
        if row["kind"] == "qualitative" or "from most one-ulp starts" in row["rule"]
        if not row["rule"].startswith("none") and not row["id"].endswith("-accelerates")
    }
    assert in_words == {id for case in CASES for id in case.values[2]}
