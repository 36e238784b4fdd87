"""Algorithms 1–3 and momentum against the paper's numbers, closed forms and LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from support import problems, trials

METHODS = [extrap.power, extrap.simple, extrap.augmented, extrap.momentum]
every_method = pytest.mark.parametrize("method", METHODS)


def test_table_1_in_all_41_numbers():
    steps = trials.with_steps(extrap.simple, np.diag([1, 0.9] + [0.5] * 48), np.ones(50), m=10)[12:]
    gamma = np.array([step.gamma for step in steps])
    assert " ".join(f"{x:.3f}" for x in gamma[1:] / gamma[:-1]) == (
        "0.912 0.899 0.887 0.886 0.893 0.899 0.900 0.899 0.898 0.900 0.905 0.909 0.899"
    )
    scaled = [step.u[1] / 0.9 ** sum(range(j + 2)) for j, step in enumerate(steps, 1)]
    assert " ".join(f"{x:.3f}" for x in scaled) == (
        "0.304 0.309 0.310 0.308 0.305 0.302 0.299 0.295 0.291 0.287 0.285 0.281 0.266 0.200"
    )
    assert " ".join(f"{step.residual:.1e}" for step in steps) == (
        "2.4e-02 1.8e-02 1.2e-02 7.0e-03 3.7e-03 1.8e-03 7.5e-04 "
        "2.9e-04 9.9e-05 3.0e-05 8.5e-06 2.2e-06 5.0e-07 9.9e-08"
    )


@pytest.mark.parametrize(
    ("t", "count"), [(1, 388), (4, 388), (16, 388), (64, 402), (256, 526), (1024, 666), (4096, 657)]
)
def test_table_3(t, count):
    A, ones = problems.nonnormal(t), np.ones(100)
    assert abs(extrap.power(A, ones).matvecs - 1604) <= 1
    assert abs(extrap.augmented(A, ones).matvecs - count) <= 1


def test_momentum_takes_the_known_number_of_products():
    result = extrap.momentum(np.diag(np.arange(1000.0, 0, -1)), np.ones(1000), tol=1e-12)
    assert abs(result.matvecs - 683) <= 15
    assert result.eigenvalue == pytest.approx(1000, rel=1e-14)


def test_power_residuals_follow_the_closed_form():
    k = np.arange(30)
    result = trials.quietly(extrap.power, np.diag([2, 1.6]), [1, 3], tol=0, maxiter=30)
    assert result.history.residual == pytest.approx(0.4 * 3 * 0.8**k / (1 + 9 * 0.64**k), rel=1e-10)


@every_method
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("wrap", [np.asarray, sp.coo_matrix, aslinearoperator, lambda A: A.dot])
def test_every_input_kind_agrees_with_lapack(method, dtype, wrap):
    rng = np.random.default_rng(1)
    G = rng.normal(size=(30, 30)) + (
        1j * rng.normal(size=(30, 30)) if np.dtype(dtype).kind == "c" else 0
    )
    A = (G @ G.conj().T / 100).astype(dtype)
    start = np.ones(30, A.real.dtype)
    A.flags.writeable = start.flags.writeable = False
    eps = float(np.finfo(dtype).eps)
    result = method(wrap(A), start, tol=200 * eps)
    x = result.eigenvector
    assert (result.status, x.dtype) == ("converged", dtype)
    assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(A)[-1], rel=200 * eps)
    assert np.linalg.norm(x) == pytest.approx(1, abs=10 * eps)
    assert result.matvecs == result.iterations == len(result.history.residual)


@every_method
@pytest.mark.parametrize("steps", [1, 2, 3, 7, 50])
def test_residual_belongs_to_the_returned_pair_and_products_are_counted(method, steps):
    A, calls = problems.matrix2(), []
    with pytest.warns(extrap.ConvergenceWarning, match="maxiter") as caught:
        result = method(lambda x: calls.append(1) or A @ x, np.ones(1001), maxiter=steps)
    x = result.eigenvector
    assert result.residual == pytest.approx(np.linalg.norm(A @ x - result.eigenvalue * x), rel=1e-9)
    assert (result.converged, result.matvecs, len(calls)) == (False, steps, steps)
    assert caught[0].filename == __file__


def test_callback_sees_the_iterates_and_can_stop():
    A, seen = problems.wilkinson(), []
    result = extrap.augmented(A, callback=lambda step: seen.append(step) or step.iteration == 9)
    assert (result.status, result.converged, result.iterations) == ("stopped", False, 9)
    assert [step.gamma for step in seen] == list(result.history["gamma"])
    assert [step.projection for step in seen] == list(result.history.projection)
    for step in seen:
        assert A @ step.x == pytest.approx(step.v)
        assert A @ step.x_gamma == pytest.approx(step.u)


def test_callback_cannot_disturb_the_run():
    A = problems.wilkinson()
    disturbed = extrap.augmented(A, callback=lambda step: step.u.fill(0))
    assert np.array_equal(disturbed.eigenvector, extrap.augmented(A).eigenvector)


@every_method
def test_exact_eigenvector(method):
    result = method(np.diag([1.0, 2, 1]), [0, 5, 0], tol=0)
    assert (result.status, result.converged, result.eigenvalue, result.residual) == (
        "exact",
        True,
        2,
        0,
    )


@every_method
def test_zero_image(method):
    with pytest.warns(extrap.ConvergenceWarning, match="maps the iterate to zero"):
        result = method(np.array([[1.0, -1], [-1, 1]]), [1, 1])
    assert (result.converged, result.eigenvalue, result.residual) == (False, 0, 0)


@every_method
@pytest.mark.parametrize("poison", [np.nan, np.inf])
def test_a_bad_product_leaves_the_last_good_pair(method, poison):
    A, calls = problems.wilkinson(), iter(range(100))
    with pytest.warns(extrap.ConvergenceWarning, match="nonfinite"):
        result = method(lambda x: A @ x * (1 if next(calls) < 6 else poison), np.ones(21))
    good = trials.quietly(method, A, np.ones(21), maxiter=6)
    assert (result.eigenvalue, result.iterations, result.matvecs) == (good.eigenvalue, 6, 7)
    assert np.array_equal(result.eigenvector, good.eigenvector)


def test_overflow():
    with pytest.warns(extrap.ConvergenceWarning, match="overflowed"):
        assert extrap.power(np.full((9, 9), 1e308), np.ones(9)).status == "nonfinite"


@every_method
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales_do_not_overflow(method, scale):
    result = method(scale * np.diag([2.0, 1]), [1 / scale, 1 / scale], tol=1e-9 * scale)
    assert result.eigenvalue / scale == pytest.approx(2)


def test_the_bare_algorithms_show_the_published_failures():
    attracted = extrap.simple(np.diag([1, -0.9, 0.5, 0.1]), np.ones(4), check=False)
    assert (attracted.eigenvalue, attracted.converged) == (pytest.approx(-0.9), True)
    early = extrap.power(np.diag([1, 2, 0.01]), [0.01, 0.01, 1e8], tol=1e-7, miniter=1, check=False)
    assert early.eigenvalue == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (extrap.simple, {"m": -1}, "m must be finite and at least 0"),
        (extrap.simple, {"m": 1.5}, "m must be an integer"),
        (extrap.augmented, {"eta": 0.5}, "eta must be finite and at least 1"),
        (extrap.power, {"tol": np.nan}, "tol must be finite"),
        (extrap.power, {"maxiter": 0}, "maxiter"),
        (extrap.power, {"callback": 3}, "callback"),
        (extrap.power, {"check": "no"}, "check must be one of True, False"),
        (extrap.power, {"u0": [0, 0]}, "u0 is the zero vector"),
        (extrap.power, {"u0": [1, 2, 3]}, "u0 has length 3, but A has order 2"),
    ],
)
def test_bad_arguments(method, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        method(np.eye(2), **options)
