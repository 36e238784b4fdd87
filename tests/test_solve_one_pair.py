"""One pair, on inputs that trip such solvers: each tiny, in the thousands, and matrix-free."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, eigs, eigsh

import applications
import extrap
from support import problems

N = 2000


def path(n):
    return sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n), format="csr")


@pytest.fixture(params=["tiny", "large", "function"])
def form(request):
    return request.param


@pytest.fixture
def solve(form):
    """Solves for a block, in the larger forms beside N further eigenvalues within ±``rest``."""

    def run(block, rest=0.4, x0=None, **options):
        A = sp.csr_array(block)
        if form != "tiny" and rest is not None:
            padding = np.linspace(-rest, rest, N).astype(np.result_type(A.dtype, np.float32))
            A = sp.block_diag([A, sp.diags_array(padding)], format="csr")
            x0 = None if x0 is None else np.append(x0, np.zeros(N))
        if form == "function":
            x0 = np.ones(A.shape[0], A.real.dtype) if x0 is None else x0
        result = extrap.solve(A.dot if form == "function" else A, x0=x0, **options)
        assert np.linalg.norm(result.eigenvector) == pytest.approx(1, rel=1e-6)
        assert len(result.history.residual) == result.iterations
        return result

    return run


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("hermitian", [None, False])
def test_tie_goes_to_the_positive_value_with_a_fixed_sign(solve, seed, hermitian):
    result = solve(path(5), seed=seed, hermitian=hermitian)
    assert result.eigenvalue == pytest.approx(3**0.5)
    assert result.eigenvector[:5] == pytest.approx(np.array([1, 3**0.5, 2, 3**0.5, 1]) / 12**0.5)


@pytest.mark.parametrize("shift", [0, 1])
def test_small_gap_with_default_limits(solve, form, shift):
    n = 200 if form == "tiny" else N
    result = solve(path(n) + shift * sp.eye_array(n), rest=None)
    assert result.eigenvalue == pytest.approx(shift + 2 * np.cos(np.pi / (n + 1)), rel=1e-13)


@pytest.mark.parametrize(
    ("diagonal", "options", "expected"),
    [
        ([-5, 3, 1], {}, -5),
        ([-5, 3, 1], {"which": "LA"}, 3),
        ([5, -3, 1], {"which": "SA"}, -3),
        ([1, -0.9, 0.5, 0.1], {}, 1),
        ([1, 0.99, -0.35, 0.1], {}, 1),
        ([1, 2, 0.01], {"x0": [0.01, 0.01, 1e8]}, 2),
        ([1.01, 1, 0.1, 0.01], {"x0": [0.01, 0.01, 1, 1e9]}, 1.01),
        ([1, 2, 3], {"sigma": 2}, 2),
        ([1, 2, 3], {"sigma": 2, "hermitian": False}, 2),
        ([1, 2, 3], {"sigma": 2.3}, 2),
        ([1, 2, 3], {"sigma": 2.7}, 3),
    ],
)
def test_diagonal_cases(solve, diagonal, options, expected):
    assert solve(np.diag(np.array(diagonal, float)), **options).eigenvalue == pytest.approx(
        expected, rel=1e-12
    )


def test_start_is_another_eigenvector(solve):
    assert solve(np.array([[3.0, -1], [-1, 3]]), x0=[1, 1]).eigenvalue == pytest.approx(4)


def test_zero_identity_and_rank_one(solve, form):
    n, u = 3 if form == "tiny" else N, np.array([1.0, 2, 2, 4])
    assert solve(sp.csr_array((n, n)), rest=None).eigenvalue == 0
    assert solve(7 * sp.eye_array(n), rest=None).eigenvalue == pytest.approx(7)
    assert solve(np.outer(u, u), rest=0).eigenvalue == pytest.approx(25)


def test_nilpotent(solve, form):
    result = solve(sp.eye_array(5 if form == "tiny" else N, k=1), rest=None)
    assert (result.eigenvalue, result.eigenvector[0], result.converged) == (0, 1, True)


def test_defective(solve):
    assert solve(np.array([[2.0, 1], [0, 2]])).eigenvalue == pytest.approx(2, abs=1e-6)


def test_complex_pair(solve):
    assert solve(np.array([[1.0, -2], [2, 1]])).eigenvalue == pytest.approx(1 + 2j)


def test_complex_hermitian_from_a_real_start(solve):
    result = solve(np.array([[2, 1j], [-1j, 2]]), x0=[1.0, 0])
    assert isinstance(result.eigenvalue, float)
    assert result.eigenvalue == pytest.approx(3)
    assert result.eigenvector[:2] == pytest.approx(np.array([1, -1j]) / 2**0.5)


@pytest.mark.parametrize(("A", "expected"), [([[-3.0]], -3), ([[2j]], 2j), ([[1.0, 2], [0, 4]], 4)])
def test_tiny(solve, A, expected):
    assert solve(np.array(A), rest=None).eigenvalue == pytest.approx(expected)


@pytest.mark.parametrize("hermitian", [None, False])
@pytest.mark.parametrize("scale", [1e-200, 1e-20, 1e20, 1e200])
def test_scale(solve, scale, hermitian):
    A = np.diag(np.arange(1.0, 51))
    result = solve(scale * A, rest=scale, hermitian=hermitian)
    assert result.eigenvalue / scale == pytest.approx(50, rel=1e-13)
    assert result.residual / scale <= 50e-10
    assert abs(result.iterations - solve(A, rest=1, hermitian=hermitian).iterations) <= 2


def test_unreachable_tolerance(solve):
    with pytest.warns(extrap.ConvergenceWarning, match="Raise rtol"):
        result = solve(np.float32(np.diag(np.arange(1, 41)) + 0.01), rtol=1e-12)
    assert (result.status, result.eigenvector.dtype) == ("stagnated", np.float32)
    assert result.iterations < 200
    assert result.residual < 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_a_nonnegative_vector_where_its_parts_overlap(seed):
    ruin = 0.5 * (np.eye(9, k=1) + np.eye(9, k=-1))
    ruin[[0, -1]] = np.eye(9)[[0, -1]]
    x = extrap.solve(ruin, seed=seed).eigenvector
    assert x.min() >= 0
    assert ruin @ x == pytest.approx(x)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("change", [0, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1])
def test_a_trusted_start_takes_no_more_products_than_arpack(symmetric, k, change):
    rng = np.random.default_rng(0)
    A = sp.csr_array(problems.laplacian(20, 21) + sp.diags_array(rng.random(420)))
    A = A if symmetric else A + 0.05 * sp.eye_array(420, k=1)
    before = extrap.solve(A, k=k).eigenvectors
    A = A + change * sp.diags_array(rng.random(420))
    calls = []
    counted = LinearOperator(A.shape, lambda x: calls.append(1) or A @ x, dtype=float)
    theirs = (eigsh if symmetric else eigs)(counted, k, v0=before.sum(axis=1), tol=1e-8)[0]
    result = extrap.solve(A, k=k, x0=before, trust_x0=True, rtol=1e-8)
    assert result.eigenvalues == pytest.approx(np.sort(theirs.real)[::-1])
    assert result.matvecs - k == result.iterations <= (len(calls) if change or k > 1 else 1)


def test_a_trusted_start_gives_up_dominance():
    A = np.diag([3.0, 2, 1])
    assert extrap.solve(A, x0=[0, 1, 0], trust_x0=True).eigenvalue == 2
    assert extrap.solve(A, x0=[0, 1, 0]).eigenvalue == pytest.approx(3)
    with pytest.raises(ValueError, match="trust_x0 needs an x0"):
        extrap.solve(A, trust_x0=True)


@pytest.mark.parametrize("number", [421, 710, 986, 1178])
def test_a_real_value_that_rounding_splits_into_conjugates_comes_back_real(number):
    case = applications.case(number)
    result = extrap.solve(case.A, **case.options)
    assert result.eigenvalue == pytest.approx(1)
    assert result.eigenvector.dtype == np.float64
