"""The paper's functions call a result converged only if it is the dominant eigenvalue."""

import numpy as np
import pytest
import scipy.sparse as sp

import extrap
from support import problems, suites

METHODS = [extrap.power, extrap.simple, extrap.augmented, extrap.momentum]
every_method = pytest.mark.parametrize("method", METHODS)


def refused(method, *arguments, status="not_dominant", match=None, **options):
    with pytest.warns(extrap.ConvergenceWarning, match=match) as caught:
        result = method(*arguments, **options)
    assert (result.status, result.converged, caught[0].filename) == (status, False, __file__)
    return result


@every_method
@pytest.mark.parametrize("scale", [1e-20, 1e-9, 1e-3, 1, 1e9, 1e20])
@pytest.mark.parametrize(("dtype", "accuracy"), [(float, 1e-11), (np.float32, 1e-5)])
def test_the_default_tolerance_suits_every_scale_and_precision(method, scale, dtype, accuracy):
    W = np.random.default_rng(1).normal(size=(30, 20))
    result = method((scale * W.T @ W).astype(dtype))
    assert result.eigenvalue / scale == pytest.approx(np.linalg.norm(W, 2) ** 2, rel=accuracy)


def test_a_function_that_returns_single_precision_reaches_its_tolerance():
    A = problems.wilkinson().astype(np.float32)
    result = extrap.power(lambda x: A @ x.astype(np.float32), np.ones(21))
    assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(A)[-1], rel=1e-5)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_a_given_tolerance_is_absolute(scale):
    residuals = extrap.power(scale * np.diag([2, 1.5]), tol=1e-6).history.residual
    assert residuals[-1] < 1e-6 <= residuals[-2]


@every_method
def test_the_check_changes_no_iterate_and_counts_its_own_products(method):
    A, calls, steps = problems.laplacian(5, 6), [], []
    start = np.arange(30.0) ** 2
    bare = method(A, start, tol=1e-7, check=False)
    result = method(lambda x: calls.append(1) or A @ x, start, callback=steps.append)
    assert np.array_equal(result.eigenvector, bare.eigenvector)
    assert np.array_equal(result.history.residual, bare.history.residual)
    assert result.matvecs == bare.matvecs == len(steps) == len(calls) - 21
    assert (result.check_matvecs, bare.check_matvecs) == (21, 0)
    assert "21 to check" in repr(result)


def test_no_false_alarm_on_the_papers_problems():
    for case in suites.paper():
        tol = 1e-7 * case.eigenvalue if case.eigenvalue > 1e4 else case.tol  # Figure 4 never ends
        result = extrap.augmented(case.A, case.start, eta=case.eta, tol=tol)
        assert result.eigenvalue == pytest.approx(case.eigenvalue), case.name


def test_a_negative_value_that_attracts_the_method():
    A = sp.block_diag([problems.matrix2(), [[-0.35]]])
    words = r"stopped at -0.35, .* near 0.99\d*\. .* call extrap.solve\(A\)"
    refused(extrap.simple, A, np.ones(1002), match=words)
    refused(extrap.simple, A.dot, np.ones(1002), match=r"extrap.solve\(A, x0=u0\)")


@pytest.mark.parametrize("order", [14, 51, 74])
def test_a_ring_whose_lower_end_ties_or_nearly_so(order):
    step = np.roll(np.eye(order), 1, axis=0)
    assert refused(extrap.simple, step + step.T).eigenvalue < -1.99


def test_a_weight_that_damps_negative_values():
    A = sp.diags_array(np.append(0.9999, np.linspace(-1, 0.5, 2000)))
    assert refused(extrap.extrapolate, A, gamma=lambda s: 0.3).eigenvalue == pytest.approx(0.9999)


@every_method
def test_a_negative_dominant_value_is_accepted(method):
    assert method(np.diag(np.append(-2, np.linspace(-1, 0.5, 50)))).eigenvalue == pytest.approx(-2)


@every_method
def test_an_exact_pair_that_is_not_dominant(method):
    assert refused(method, 5 * np.eye(4) - 1, np.ones(4), match="near 5").residual == 0


@every_method
@pytest.mark.parametrize("dtype", [float, np.float32, np.complex64])
def test_a_repeated_dominant_value_is_no_rival(method, dtype):
    assert method((5 * np.eye(40) - 0.1).astype(dtype)).eigenvalue == pytest.approx(5, rel=1e-5)


@pytest.mark.parametrize("sides", [(40,), (200,), (30, 30), (60, 60), (10, 10, 10)])
def test_a_start_of_ones_on_a_symmetric_mesh(sides):
    A = problems.laplacian(*sides)
    result = refused(extrap.momentum, A, np.ones(A.shape[0]))
    assert result.eigenvalue < (1 - 1e-4) * problems.laplacian_top(*sides)


@every_method
def test_a_poor_start_for_a_non_hermitian_matrix(method):
    A = np.diag(np.r_[1, np.linspace(0, 0.5, 58), 1.5]) + 0.2 * np.eye(60, k=1)
    assert refused(method, A, np.arange(60) < 30, match="near 1.5").eigenvalue == pytest.approx(1)


@pytest.mark.parametrize("seed", [0, 1, 2, 42])
def test_the_check_sees_what_a_start_from_a_usual_seed_lacks(seed):
    start = np.random.default_rng(seed).random(50) - 0.5
    A = 2 * np.eye(50) - np.outer(start, start) / (start @ start)
    refused(extrap.power, A, start if seed else None, match="near 2")


@every_method
@pytest.mark.parametrize("A", [[[1, 1], [0, 1]], [[1, 1e6], [0, 0.9]]])
def test_a_small_residual_of_a_sensitive_value(method, A):
    assert refused(method, A, status="ill_conditioned").eigenvalue > 1.0001


def test_a_sensitive_value_that_swamps_the_dominant_one():
    """The eigenvalue is 100. The start's part along the vectors of the lower values is immense."""
    A = problems.nonnormal(4096)
    result = refused(extrap.power, A, np.ones(100), tol=1e-2, status="ill_conditioned")
    assert result.eigenvalue < 99


def test_a_bad_product_in_the_check():
    A, calls = problems.wilkinson(), iter(range(1000))
    steps = extrap.power(A, np.ones(21)).matvecs

    def failing(x):
        return A @ x * (1 if next(calls) < steps else np.nan)

    refused(extrap.power, failing, np.ones(21), status="nonfinite")
