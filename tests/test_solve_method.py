"""`solve` with ``method=``."""

import numpy as np
import pytest

import extrap
from spectra import assert_checked
from support import problems

every_method = pytest.mark.parametrize("method", ["power", "simple", "augmented", "momentum"])


@every_method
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


@every_method
@pytest.mark.parametrize("tilt", [0, 1e-6, -1e-6])
def test_the_ends_of_a_spectrum_tie_or_nearly_so(method, tilt):
    """A grid's adjacency matrix has the values ±λ, and a tie goes to the positive one."""
    A = problems.laplacian(9, 10).toarray() + (tilt - 4) * np.eye(90)
    top = problems.laplacian_top(9, 10) - 4
    result = extrap.solve(A, method=method)
    assert result.eigenvalue == pytest.approx(tilt + (-top if tilt < 0 else top), rel=1e-10)


@every_method
@pytest.mark.parametrize("sign", [1, -1])
def test_the_other_end_does_not_attract_the_method(method, sign):
    result = extrap.solve(sign * np.diag([1, -0.7, 0.5, 0.1]), method=method)
    assert result.eigenvalue == pytest.approx(sign)


@every_method
@pytest.mark.parametrize(("sigma", "nearest"), [(5.4, 5), (5.5, 6), (5.6, 6), (5.499, 5)])
def test_a_shift_between_two_values(method, sigma, nearest):
    masses = np.linspace(1, 3, 40)
    K = np.diag(np.arange(1.0, 41) * masses)
    result = extrap.solve(K, M=np.diag(masses), sigma=sigma, method=method, maxiter=500)
    assert result.eigenvalue == pytest.approx(nearest)


@every_method
def test_a_shift_on_a_repeated_value(method):
    result = extrap.solve(np.ones((23, 23)) - 23 * np.eye(23), sigma=-23, method=method)
    assert result.eigenvalue == pytest.approx(-23, rel=1e-12)


@every_method
def test_unknowns_without_mass(method):
    K, M = problems.laplacian(12).toarray(), np.diag(np.tile([1.0, 0], 6))
    values = 1 / np.linalg.eigvals(np.linalg.solve(K, M)).real.clip(1e-9)
    result = extrap.solve(K, M=M, sigma=0.6, method=method)
    assert result.eigenvalue == pytest.approx(values[abs(values - 0.6).argmin()])


def test_a_wrong_value_of_a_non_hermitian_matrix_is_caught():
    with pytest.warns(extrap.ConvergenceWarning, match="not the one asked for"):
        result = extrap.solve(np.diag([1, -0.9, 0.5, 0.1]) + 0.1 * np.eye(4, k=1), method="simple")
    assert (result.eigenvalue, result.status) == (pytest.approx(-0.9), "not_dominant")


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


@every_method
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
