"""`solve` with ``method=``."""

import numpy as np
import pytest

import extrap
from spectra import assert_checked
from support import trials


@pytest.mark.parametrize("method", ["power", "simple", "augmented", "momentum"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, -20), ({"which": "LA"}, -1), ({"sigma": -0.5}, -1), ({"M": 2 * np.eye(20)}, -10)],
)
def test_published_methods_get_the_same_checks(method, options, expected):
    A = -np.diag(np.arange(1.0, 21))
    result = extrap.solve(A, method=method, **options)
    assert (result.method, result.eigenvalue) == (method, pytest.approx(expected))
    assert result.history.eigenvalue[-1] == pytest.approx(expected)
    assert_checked(result, A, options.get("M"))


def test_a_published_method_on_the_wrong_eigenvalue_is_caught():
    with pytest.warns(extrap.ConvergenceWarning, match="not the one asked for"):
        result = extrap.solve(np.diag([1, -0.9, 0.5, 0.1]), method="simple")
    assert (result.eigenvalue, result.status) == (pytest.approx(-0.9), "not_dominant")


@pytest.mark.parametrize("method", ["simple", "augmented"])
def test_a_published_method_may_not_break_the_tie_downwards(method):
    result = trials.quietly(extrap.solve, np.eye(5, k=1) + np.eye(5, k=-1), method=method)
    assert (result.eigenvalue, result.status) == (pytest.approx(-(3**0.5)), "not_dominant")


@pytest.mark.parametrize("method", ["power", "augmented"])
def test_a_value_at_the_shift_is_not_outranked_by_its_own_rounding(method):
    for seed in range(15):
        A = np.random.default_rng(seed).normal(size=(10, 10))
        value = np.linalg.eigvals(A)[0]
        result = extrap.solve(A, sigma=value, method=method)
        assert result.converged
        assert result.eigenvalue == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_method_runs_on_where_an_uneven_mass_understates_the_residual(seed):
    roots, G = np.logspace(0, -2, 12), np.random.default_rng(seed).normal(size=(12, 12))
    B = np.diag(np.arange(1.0, 13)) + 0.1 * (G + G.T)
    result = extrap.solve(np.outer(roots, roots) * B, M=np.diag(roots**2), method="power")
    assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(B)[-1], rel=1e-10)


@pytest.mark.parametrize("method", ["power", "simple", "augmented", "momentum"])
@pytest.mark.parametrize("seed", range(6))
def test_a_nonnegative_matrix_gets_a_nonnegative_vector(method, seed):
    """The value 1 has two vectors, which overlap, so that |x| need not be one."""
    ruin = 0.25 * (np.eye(9, k=1) + np.eye(9, k=-1)) + 0.5 * np.eye(9)
    ruin[[0, -1]] = np.eye(9)[[0, -1]]
    result = extrap.solve(ruin, method=method, seed=seed)
    assert result.eigenvector.min() >= 0
    assert ruin @ result.eigenvector == pytest.approx(result.eigenvector)


@pytest.mark.parametrize("method", ["power", "augmented"])
def test_a_published_method_starts_again_if_the_mass_proves_indefinite(method):
    masses = np.tile([1.0, -1], 10)
    values = np.append(40, np.arange(1.0, 20))
    result = extrap.solve(np.diag(values * masses), M=np.diag(masses), method=method)
    assert result.eigenvalue == pytest.approx(40)
