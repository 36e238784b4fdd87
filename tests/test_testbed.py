"""The test bed runs the paper's set-ups, and judges each eigenvalue itself."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib.colors import to_hex
from scipy.sparse.linalg import aslinearoperator

import extrap
from support import ROOT, problems, suites, testbed
from support.baselines import momentum as relatives
from support.plots import comparisons

SIGNED = suites.diagonal("signed", [1, -0.9, 0.5, 0.1], maxiter=500)


def algorithm_2(s):
    return 0 if s.k < 42 else -s.d[-1] / s.d[-2]


def by_method(*args, **options):
    return testbed.compare(*args, draw=False, **options).set_index("method")


def test_the_counts_are_those_of_the_papers_table_3():
    [case] = [case for case in suites.small_examples() if case.name == "Table 3, t = 1"]
    runs = by_method({"weight": algorithm_2, "method": extrap.augmented}, [case])
    # The paper prints 1604, 580 and 388, and counts one product fewer for the first two.
    counts = runs.products[["power", "simple", "augmented", "weight", "method"]]
    assert counts.tolist() == [1605, 581, 388, 581, 388]
    assert runs.right.all()


def test_a_converged_run_can_be_wrong():
    runs = testbed.compare({}, [SIGNED], draw=False)
    row = testbed.summary(runs).iloc[0]
    assert (row["simple"], row["augmented"]) == ("wrong eigenvalue", "no convergence")
    assert runs.method[runs.right].tolist() == ["power", "dynamic momentum", "Krylov"]
    assert runs.set_index("method").status["simple"] == "converged"


def test_the_second_eigenvalue_of_a_tight_cluster_is_wrong():
    def boastful(A, u0, tol, maxiter):
        return SimpleNamespace(eigenvalue=0.9999, matvecs=1, status="converged", converged=True)

    assert not by_method({"it": boastful}, suites.crowded([1e-4]), beside=[]).right["it"]


def test_each_problem_has_the_eigenvalue_that_it_states():
    for case in [*suites.standard(), *suites.others()]:
        assert abs(case.eigenvalue) == pytest.approx(abs(suites.dominant(case.A)), rel=1e-7)


def test_a_faulty_weight_is_reported_and_the_rest_goes_on():
    faulty = {"raises": lambda s: s.d[-1], "text": lambda s: "0", "fine": lambda s: 0}
    with pytest.warns(UserWarning) as caught:
        runs = testbed.compare(faulty, [SIGNED], beside=[]).set_index("method")
    assert runs.right.to_dict() == {"raises": False, "text": False, "fine": True}
    assert runs.status["raises"].startswith("error: IndexError")
    assert [str(warning.message).split()[0] for warning in caught] == ["raises", "text"]


CHAIN = 2 + 2 * np.cos(np.pi / 41)


@pytest.mark.parametrize(
    ("matrix", "eigenvalue"),
    [
        (ROOT / "examples" / "chain.mtx", CHAIN),
        ([[2, 1], [1, 2]], 3),
        (np.float32([[2, 1], [1, 2]]) * 2.0**-60, 3 * 2.0**-60),
        (sp.coo_matrix(problems.laplacian(40)), CHAIN),
        (aslinearoperator(problems.laplacian(23, 24)), problems.laplacian_top(23, 24)),
    ],
    ids=["file", "lists", "tiny", "sparse", "operator"],
)
def test_a_matrix_of_ones_own(matrix, eigenvalue):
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
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        testbed.compare(problems=[], **options)


def test_the_map_is_laid_out_by_gap_and_negative_eigenvalue():
    def method(A, u0, tol, maxiter):
        _, second, s, _ = A.diagonal()
        value = s if s < -0.5 and second > 0.99 else 1
        return SimpleNamespace(eigenvalue=value, matvecs=1, status="", converged=s < 0)

    runs = testbed.compare({"it": method}, suites.failure_map(3), beside=[])
    gaps, negatives, maps = comparisons.maps(runs)
    assert (gaps[0], negatives[0]) == pytest.approx((10**-2.5, -0.96))
    assert maps["it"].tolist() == [[2, 0, 0], [0, 0, 0], [1, 1, 1]]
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
        (relatives.best_static_momentum, r / (1 + np.sqrt(1 - r * r))),
        (relatives.best_parameterised_power, (1 - gap) / (1 + gap)),
    ]:
        run = method(A, np.ones(3), tol=1e-13, maxiter=6000)
        assert run.converged
        assert run.eigenvalue == pytest.approx(1)
        speed = np.log(run.residuals[-1] / run.residuals[-51]) / 50
        assert speed == pytest.approx(np.log(rate), rel=0.1)


def test_plot_tells_any_number_of_weights_apart():
    A = problems.spread(5, 0.5)
    runs = [extrap.extrapolate(A, gamma=lambda s, g=g: -g / 100) for g in range(30)]
    ax = extrap.plot(runs[:20], extrap.power(A), extrap.power(A))
    lines = extrap.plot(runs[20:], ax=ax).lines
    assert len({to_hex(line.get_color()) for line in lines}) == 32
    assert len({line.get_label() for line in lines}) == 32
