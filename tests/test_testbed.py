"""The test bed runs the paper's set-ups, and judges each eigenvalue itself."""

import re
from functools import partial
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from matplotlib.colors import to_hex
from scipy.sparse.linalg import aslinearoperator

import extrap
from support import ROOT, problems, suites, testbed
from support.baselines import momentum
from support.plots import comparisons

SIGNED = suites.diagonal("signed", [1, -0.9, 0.5, 0.1], maxiter=500)


def algorithm_2(s):
    return 0 if s.k < 42 else -s.d[-1] / s.d[-2]


def by_method(*args, **options):
    return testbed.compare(*args, draw=False, **options).set_index("method")


def answering(eigenvalue, status="converged"):
    run = SimpleNamespace(
        eigenvalue=eigenvalue, matvecs=1, status=status, converged=status == "converged"
    )
    return lambda A, u0, tol, maxiter: run


def test_the_counts_are_those_of_the_papers_table_3():
    [case] = [case for case in suites.small_examples() if case.name == "Table 3, t = 1"]
    runs = by_method({"weight": algorithm_2, "method": extrap.augmented}, [case])
    # The paper prints 1604, 580 and 388, and counts one product fewer for the first two.
    counts = runs.products[["power", "simple", "augmented", "weight", "method"]]
    assert counts.tolist() == [1605, 581, 388, 581, 388]
    assert runs.right.all()


def test_a_converged_run_can_be_wrong():
    runs = testbed.compare({}, [SIGNED], draw=False)
    row = comparisons.products_table(runs).iloc[0]
    assert (row["simple"], row["augmented"]) == ("wrong eigenvalue", "no convergence")
    assert runs.method[runs.right].tolist() == ["power", "dynamic momentum", "Krylov"]
    assert runs.set_index("method").status["simple"] == "converged"


def test_the_second_eigenvalue_of_a_tight_cluster_is_wrong():
    assert not by_method({"it": answering(0.9999)}, suites.crowded([1e-4]), beside=[]).right["it"]


def test_a_tolerance_above_a_tiny_eigenvalue_excuses_no_error():
    A = 1e-9 * problems.spread(20, 0.1)
    loose = by_method({}, suites.Problem("tiny", A, np.ones(20), 1e-9, 1e-7), beside="power")
    assert loose.error["power"] > 0.09
    assert comparisons.outcomes(loose)["power"] == "wrong eigenvalue"
    default = by_method({}, suites.Problem("tiny", A, np.ones(20), 1e-9))
    assert default.right.all()
    assert default.eigenvalue.tolist() == pytest.approx([1e-9] * 5, rel=1e-10, abs=0)


@pytest.mark.parametrize("order", [4, 600], ids=["LAPACK", "ARPACK"])
@pytest.mark.parametrize(
    ("block", "right"),
    [([[2, 0], [0, -1.9]], [2]), ([[0, 2], [2, 0]], [2, -2]), ([[0, -2], [2, 0]], [2j, -2j])],
)
def test_the_dominant_magnitude_is_right_only_for_an_eigenvalue(block, right, order):
    A = sp.block_diag([np.array(block), sp.diags_array(np.linspace(0, 1, order - 2))])
    contenders = {str(value): answering(value) for value in (2, -2, 2j, -2j)}
    runs = by_method(contenders, [], matrices={"mine": A}, beside=[])
    assert runs.eigenvalue[runs.right].tolist() == right


def test_a_run_that_refutes_itself_found_the_wrong_eigenvalue():
    runs = testbed.compare({"checked": extrap.simple}, [SIGNED], beside=[], draw=False)
    assert runs.status.tolist() == ["not_dominant"]
    assert comparisons.tally(runs).loc["checked"].tolist() == [0, 0, 1]


@pytest.mark.parametrize("form", [np.array, sp.csr_array, aslinearoperator])
def test_a_method_cannot_spoil_the_runs_after_it(form):
    def careless(A, u0, tol, maxiter):
        entries = A.data if sp.issparse(A) else getattr(A, "A", A)
        if isinstance(entries, np.ndarray):
            entries *= 2
        u0[0] = 0
        return extrap.power(A, np.ones(5), tol=tol)

    case = suites.Problem("mine", form(problems.spread(5, 0.5)), np.ones(5), 1)
    runs = by_method({"careless": careless, "after": extrap.power}, [case], beside="power")
    assert runs.right["after"]
    assert runs.products["after"] == runs.products["power"]


def test_another_matrix_of_the_same_name_keeps_its_own_row():
    matrices = {"Matrix 1": problems.spread(21, 0.5)}
    runs = by_method({}, suites.benchmarks()[:1], matrices=matrices, beside="power")
    table = testbed.summary(runs.reset_index())
    assert table.index.tolist() == ["Matrix 1", "Matrix 1 (2)"]
    assert table.power.tolist() == runs.products.tolist()
    cases = [suites.own("mine", problems.spread(5, gap), np.ones(5)) for gap in (0.5, 0.4, 0.5)]
    assert by_method({}, cases, beside="power").problem.tolist() == ["mine", "mine (2)", "mine"]


def test_each_problem_has_the_eigenvalue_that_it_states():
    for case in suites.standard():
        assert case.eigenvalue == pytest.approx(suites.dominant(case.A), rel=1e-7)


def test_random_starts_give_numbers_with_their_spread():
    A = problems.spread(10, 0.2)
    starts = np.random.default_rng(3).random((4, 10)) - 0.5
    counts = [extrap.power(A, u0, tol=1e-7).matvecs for u0 in starts]
    spread = [np.median(counts), min(counts), max(counts)]
    assert len(set(spread)) == 3
    runs = testbed.compare(
        {"wrong": answering(0.8)}, suites.Problem("B", A), beside="power", starts=4, seed=3
    )
    assert runs.start.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]

    table = testbed.summary(runs)
    assert table.power["B"].to_dict() == dict(
        zip(["median", "min", "max", "failed"], [*spread, 0], strict=True)
    )
    assert f"min & {min(counts)} & -- " in table.to_latex(float_format="%g", na_rep="--")
    assert table.wrong["B", "failed"] == 4

    [bar] = plt.gca().collections[0].get_segments()
    assert [plt.gca().lines[0].get_xdata()[0], *bar[:, 0]] == spread


def test_the_summary_of_single_runs_has_a_row_for_each_problem():
    runs = testbed.compare({}, [SIGNED, *suites.crowded([0.1])], draw=False)
    table = testbed.summary(runs)
    assert table.index.tolist() == ["signed", "crowded, gap 0.1"]
    assert table.columns.tolist() == list(testbed.REFERENCES)
    assert table.isna().to_numpy().ravel().tolist() == (~runs.right).tolist()
    assert table.power.tolist() == runs.products[runs.method == "power"].tolist()


def test_a_problem_may_be_a_function():
    diagonal = np.array([1, 0.9, 0.5, 0.1])

    def in_place(x):
        x *= diagonal
        return x

    contenders = {"weight": algorithm_2, "method": extrap.momentum}
    expected = by_method(contenders, suites.diagonal("mine", diagonal))
    runs = by_method(contenders, suites.Problem("mine", in_place, np.ones(4), tol=1e-7))
    assert runs.right.all()
    assert runs.products.drop("Krylov").equals(expected.products.drop("Krylov"))


def test_a_faulty_contender_is_reported_and_the_rest_goes_on():
    faulty = {
        "raises": lambda s: 0 * [1, 2, 3][s.k],
        "text": lambda s: "0",
        "nothing": answering(None),
        "fine": lambda s: 0,
    }
    with pytest.warns(UserWarning) as caught:
        runs = testbed.compare(faulty, [SIGNED], beside=[]).set_index("method")
    assert comparisons.outcomes(runs).tolist() == ["error", "error", "error", "right"]
    assert re.fullmatch(r"error: IndexError.* step k = 3\)", runs.status["raises"])
    assert {str(warning.message).split()[0] for warning in caught} == faulty.keys() - {"fine"}
    assert [line.get_marker() for line in plt.gca().lines].count("$!$") == 3
    assert plt.gca().get_legend().get_texts()[-1].get_text() == "error"


def test_errors_on_the_map_are_drawn_as_errors():
    with pytest.warns(UserWarning, match="failed in 4 runs"):
        testbed.compare({"raises": lambda s: s.d[-1]}, suites.failure_map(2), beside=[])
    bars = {bars.get_label(): bars[0].get_width() for bars in plt.gca().containers}
    assert bars == {"right": 0, "no convergence": 0, "wrong eigenvalue": 0, "error": 4}


CHAIN = 2 + 2 * np.cos(np.pi / 41)


@pytest.mark.parametrize(
    ("matrix", "eigenvalue"),
    [
        (ROOT / "examples" / "chain.mtx", CHAIN),
        ("examples/chain.mtx", CHAIN),
        ([[2, 1], [1, 2]], 3),
        (np.float32([[2, 1], [1, 2]]) * 2.0**-60, 3 * 2.0**-60),
        (sp.coo_matrix(problems.laplacian(40)), CHAIN),
        (aslinearoperator(problems.laplacian(23, 24)), problems.laplacian_top(23, 24)),
    ],
    ids=["file", "in the repository", "lists", "tiny", "sparse", "operator"],
)
def test_a_matrix_of_ones_own(matrix, eigenvalue, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runs = by_method({}, [], matrices={"mine": matrix}, beside=["dynamic momentum", "Krylov"])
    assert runs.right.all()
    assert runs.eigenvalue.tolist() == pytest.approx([eigenvalue] * 2, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matrices": {"mine": np.ones((2, 3))}}, "mine must be a square"),
        ({"matrices": {"mine": np.zeros((2, 2))}}, "none is dominant"),
        ({"matrices": {"mine": [[np.nan]]}}, "not a finite number"),
        ({"beside": ["lanczos"]}, "not 'lanczos'"),
        ({"contenders": {"power": algorithm_2}}, "rename it"),
        ({"contenders": {"mine": -0.5}}, "must be a function"),
        ({"contenders": algorithm_2}, "must have names"),
        ({}, "at least one problem"),
        ({"matrices": {"mine": lambda x: x}}, r"mine is a function.*suites\.own"),
        ({"matrices": {"mine": [[1, 2], [3]]}}, "mine must be an array of numbers"),
        ({"matrices": np.eye(2)}, "matrices must have names"),
        ({"contenders": np.eye(2)}, "contenders must have names"),
        ({"beside": None}, "beside may name"),
        ({"problems": np.eye(2)}, "problems, the second argument"),
        ({"problems": sp.eye_array(2, format="dia")}, "problems, the second argument"),
        ({"problems": aslinearoperator(np.eye(2))}, "problems, the second argument"),
        ({"problems": suites.paper}, "problems, the second argument"),
        ({"problems": SIGNED, "starts": 0}, "starts must be an integer of at least 1"),
        ({"problems": SIGNED, "starts": [np.ones(4)]}, "starts must be an integer"),
        ({"problems": SIGNED, "starts": 2, "seed": -1}, "seed must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        testbed.compare(**{"problems": []} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": np.eye(2)}, "name comes first"),
        ({"A": lambda x: x[:1]}, r"mine maps a start of shape \(2,\) to shape \(1,\)"),
        ({"A": lambda x: None}, "the product of mine with its start"),
        ({"A": "no/such.mtx"}, "(?<!/)no/such.mtx"),
        ({"start": [1, 1, 1]}, "start for mine .* 2 entries"),
        ({"start": [0, 0]}, "start for mine must be a nonzero"),
        ({"eigenvalue": "3"}, "eigenvalue of mine must be a number"),
        ({"eigenvalue": 0}, "none is dominant"),
        ({"tol": -1}, "tol for mine"),
        ({"maxiter": 1e4}, "maxiter for mine must be an integer"),
        ({"eta": 0}, "eta for mine"),
    ],
)
def test_a_bad_problem_is_refused_when_it_is_made(options, message):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        suites.Problem(**{"name": "mine", "A": np.eye(2), "start": [1, 1]} | options)


def test_the_manuals_sweep_keeps_each_runs_table(python, tmp_path):
    [recipe] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/testbed.md").read_text("utf-8"))
    (tmp_path / "notebooks").symlink_to(ROOT / "notebooks")
    done = python("-c", recipe)
    assert done.returncode == 0, done.stderr
    sweep = pd.read_csv(tmp_path / "build" / "sweep" / "all.csv", index_col=["method", "N"])
    # The disk's gap is 2/N, so the power method needs about twice the products at twice the N.
    assert sweep["median"]["power", 32] / sweep["median"]["power", 16] == pytest.approx(2, rel=0.2)


def test_the_map_is_laid_out_by_gap_and_negative_eigenvalue():
    def method(A, u0, tol, maxiter):
        _, second, s, _ = A.diagonal()
        value = s if s < -0.5 and second > 0.99 else 1
        return SimpleNamespace(eigenvalue=value, matvecs=1, status="", converged=s < 0)

    runs = testbed.compare({"it": method}, suites.failure_map(3), beside=[])
    assert (runs.gap[0], runs.s[0]) == pytest.approx((10**-2.5, -0.96))
    expected = ["wrong eigenvalue", *["right"] * 5, *["no convergence"] * 3]
    assert comparisons.outcomes(runs).tolist() == expected
    assert [bar.get_width() for bar in plt.gca().patches] == [5, 3, 1]


def test_the_picture_has_each_count_with_a_look_of_its_own():
    weights = {f"γ = {-g / 20}": lambda s, g=g: -g / 20 for g in range(8)}
    runs = testbed.compare(weights, suites.crowded([0.1]))
    lines = plt.gca().lines
    assert [line.get_xdata()[0] for line in lines] == runs.products.tolist()
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == len(runs)


def test_the_informed_relatives_have_their_known_rates():
    gap = 0.01
    A, r = problems.spread(3, gap), 1 - gap
    for method, rate in [
        (partial(momentum.static, beta=r * r / 4), r / (1 + np.sqrt(1 - r * r))),
        (partial(momentum.parameterised_power, omega=2 / (1 + gap)), (1 - gap) / (1 + gap)),
    ]:
        run = method(A, np.ones(3), tol=1e-13, maxiter=6000)
        assert run.converged
        assert run.eigenvalue == pytest.approx(1)
        earlier = method(A, np.ones(3), tol=0, maxiter=run.matvecs - 50)
        speed = np.log(run.residual / earlier.residual) / 50
        assert speed == pytest.approx(np.log(rate), rel=0.1)


def test_plot_tells_any_number_of_weights_apart():
    A = problems.spread(5, 0.5)
    runs = [extrap.extrapolate(A, gamma=lambda s, g=g: -g / 100) for g in range(30)]
    ax = extrap.plot(runs[:20], extrap.power(A), extrap.power(A))
    lines = extrap.plot(runs[20:], ax=ax).lines
    assert len({to_hex(line.get_color()) for line in lines}) == 32
    assert len({line.get_label() for line in lines}) == 32
