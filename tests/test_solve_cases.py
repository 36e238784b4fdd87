"""Inputs that trip dominant-eigenvalue solvers: each tiny, in the thousands, and matrix-free."""

import numpy as np
import pytest
import scipy.sparse as sp

import extrap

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


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(5))
def test_a_slow_end_is_not_overlooked_for_a_fast_one(sign, seed):
    spectrum = sign * np.concatenate([[1, -1.001], np.linspace(-0.995, 0, 20_000)])
    assert extrap.solve(sp.diags_array(spectrum), seed=seed).eigenvalue == pytest.approx(
        -1.001 * sign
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


def test_a_long_chain_does_not_hide_a_loop():
    A = sp.block_diag([sp.eye_array(300, k=1), [[0.5]]])
    assert extrap.solve(A).eigenvalue == pytest.approx(0.5)


def test_a_pseudo_eigenvalue_is_not_called_converged():
    jordan = 2 * np.eye(20) + np.eye(20, k=1)
    assert extrap.solve(jordan).eigenvalue == 2
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 20)))[0]
    with pytest.warns(extrap.ConvergenceWarning, match="sensitive"):
        assert extrap.solve(Q @ jordan @ Q.T).status == "ill_conditioned"


@pytest.mark.parametrize("t", [1, 64, 256, 4096])
def test_the_papers_non_normal_family(t):
    A = np.diag(np.arange(1.0, 101)) + np.diag(t * (np.arange(99) < 50), 1)
    assert extrap.solve(A).eigenvalue == pytest.approx(100)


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
        result = solve(np.diag(np.arange(1, 41, dtype=np.float32)), rtol=1e-12)
    assert (result.status, result.eigenvector.dtype) == ("stagnated", np.float32)
    assert result.iterations < 200
    assert result.residual < 1e-4


@pytest.mark.parametrize(
    ("A", "options", "message"),
    [
        (np.diag([1, np.nan]), {}, "A has NaN or infinite"),
        (sp.diags_array([1, np.inf]), {}, "A has NaN or infinite"),
        (lambda x: x * np.nan, {"x0": np.ones(3)}, "NaN or infinite"),
        (np.ones((2, 3)), {}, "square"),
        (np.ones((0, 0)), {}, "empty"),
        ("matrix.mtx", {}, "must hold numbers"),
        (np.eye(2), {"x0": [0, 0]}, "x0 is the zero vector"),
        (np.eye(2), {"x0": [1]}, "x0 has length 1"),
        (lambda x: x, {}, "x0 is needed"),
        (lambda x: x[1:], {"x0": np.ones(3)}, r"must return shape \(3,\)"),
        (lambda x: None, {"x0": np.ones(3)}, "NoneType"),
        (np.eye(2), {"M": np.eye(3)}, "M has order 3"),
        (np.eye(2), {"M": np.diag([1, 0])}, "M is singular"),
        (np.eye(2), {"which": "BE"}, "which must be one of"),
        (np.eye(2), {"which": "SA", "sigma": 1}, "excludes"),
        (np.eye(2), {"sigma": np.nan}, "sigma must be finite"),
        (np.eye(2), {"rtol": 0}, "rtol"),
        (np.eye(2), {"memory": -1}, "memory"),
        (np.eye(2), {"method": "qr"}, "method"),
        (np.eye(2), {"comm": 1}, "communicator"),
    ],
)
def test_not_a_problem(A, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        extrap.solve(A, **options)
