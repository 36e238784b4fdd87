"""Lanczos and Krylov–Schur, and their pieces against plain dense algebra."""

import os

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import eigs

import extrap
from extrap._core import dense
from extrap._core.operator import as_operator
from extrap._core.space import Space, dot
from extrap._fused.basis import Basis
from extrap._fused.passes import FusedPasses, PlainPasses
from extrap._solver import projection, several_pairs
from extrap._solver.polynomial import Polynomial
from spectra import (
    ORDER,
    RANK,
    assert_checked,
    calls,
    either_form,
    goal_for,
    nearest,
    seeds,
    with_spectrum,
)
from support import methods, problems
from support.problems import collection

SPECTRA = {
    "clustered": lambda rng: np.append(1 - 1e-5 * np.arange(5), rng.random(ORDER - 5) * 0.9),
    "indefinite": lambda rng: rng.normal(size=ORDER),
    "repeated": lambda rng: np.repeat(rng.normal(size=ORDER // 8), 8),
    "complex": lambda rng: rng.normal(size=ORDER) + 1j * rng.normal(size=ORDER),
    "badly scaled": lambda rng: rng.choice([-1, 1], ORDER) * 10 ** rng.uniform(-12, 12, ORDER),
}
ENDS = ("LM", "LA", "SA")
either_path = pytest.mark.parametrize("fused", [True, False])
either_field = pytest.mark.parametrize("imaginary", [0, 1j])


def passes_for(diagonal, fused):
    A = as_operator("A", sp.diags_array(diagonal, format="csr"), Space(), None, "x0")
    return FusedPasses(A, A.dtype) if fused else PlainPasses(A, A.space)


def gaussian(order, imaginary):
    real, other = np.random.default_rng(order).normal(size=(2, order, order))
    return real + imaginary * other


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(5))
def test_a_slow_end_is_not_overlooked_for_a_fast_one(sign, seed):
    spectrum = sign * np.concatenate([[1, -1.001], np.linspace(-0.995, 0, 20_000)])
    assert extrap.solve(sp.diags_array(spectrum), seed=seed).eigenvalue == pytest.approx(
        -1.001 * sign
    )


@seeds
@pytest.mark.parametrize("kind", SPECTRA)
@pytest.mark.parametrize("which", ENDS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_prescribed_spectra(seed, kind, which, dtype):
    rng = np.random.default_rng(seed)
    values = SPECTRA[kind](rng)
    A = with_spectrum(values, rng, dtype)
    A = A.astype(np.result_type(dtype, np.complex64) if kind == "complex" else dtype)
    result = extrap.solve(A, which=which, seed=seed)
    single = np.finfo(dtype).bits == 32
    expected = values[RANK[which](values).argmax()]
    assert result.eigenvalue == pytest.approx(
        expected, abs=(1e-4 if single else 1e-9) * abs(values).max()
    )
    assert_checked(result, A, rtol=1e-5 if single else 1e-10)


@seeds
@pytest.mark.parametrize("which", ENDS)
def test_real_random_matrices(seed, which):
    A = np.random.default_rng(seed).normal(size=(200, 200))
    values = np.linalg.eigvals(A)
    expected = values[RANK[which](values).argmax()]
    result = extrap.solve(A, which=which)
    assert result.eigenvalue == pytest.approx(complex(expected.real, abs(expected.imag)), rel=1e-8)
    assert_checked(result, A)


@pytest.mark.parametrize("sides", [(30, 31), (20, 21, 22)])
@pytest.mark.parametrize("vectors", [0, 1, 2, 17])
def test_replay_gives_the_very_same_pair(sides, vectors):
    A = problems.laplacian(*sides)
    kept, replayed = extrap.solve(A), extrap.solve(A, memory=vectors * 8 * A.shape[0])
    assert np.array_equal(kept.eigenvector, replayed.eigenvector)
    assert replayed.matvecs == kept.matvecs + kept.iterations - 1 - vectors


@either_field
@pytest.mark.parametrize("order", [1, 2, 3, 30])
def test_schur_gives_the_form_and_unit_eigenvectors(order, imaginary):
    H = gaussian(order, imaginary)
    T, Q, values, X = dense.schur(H)
    assert abs(Q @ T @ Q.conj().T - H).max() < 1e-12
    assert abs(H @ X - X * values).max() < 1e-12
    assert np.linalg.norm(X, axis=0) == pytest.approx(1)
    assert np.sort(values.round(9)) == pytest.approx(np.sort(np.linalg.eigvals(H).round(9)))


@either_field
def test_a_partial_schur_form_is_invariant_and_keeps_conjugates_together(imaginary):
    H = gaussian(20, imaginary)
    T, Q, values, _ = dense.schur(H)
    wanted = values[np.argsort(-values.imag)[:3]]
    T, Q, others = dense.partial_schur(T, Q, wanted)
    kept = wanted if imaginary else np.append(wanted, wanted.conj())
    assert abs(H @ Q - Q @ T).max() < 1e-12
    assert np.poly(T) == pytest.approx(np.poly(kept))
    assert np.poly(np.append(kept, others)) == pytest.approx(np.poly(H), rel=1e-8)


def test_a_partial_schur_form_takes_each_copy_once():
    T, Q, *_ = dense.schur(np.diag([1.0, 3, 2, 3, 3]))
    T, _, others = dense.partial_schur(T, Q, np.array([3.0, 3.0]))
    assert (T.diagonal().tolist(), sorted(others.real)) == ([3, 3], [1, 2, 3])


@either_path
@pytest.mark.parametrize(("old", "new"), [(2, 1), (8, 4), (13, 7), (80, 41)])
def test_rotating_in_place_is_the_matrix_product(fused, old, new):
    rng = np.random.default_rng(0)
    rows, K = rng.normal(size=(old, 9001)), rng.normal(size=(old, new))
    expected = K.T @ rows
    passes_for(np.ones(9001), fused).rotate(K, rows)
    assert abs(rows[:new] - expected).max() < 1e-12


@either_path
@pytest.mark.parametrize("loss", [1e-12, 1e-10, 1e-8])
def test_three_terms_lose_no_more_orthogonality_than_is_allowed(fused, loss):
    """Outliers converge early, after which the bare recurrence loses all orthogonality."""
    diagonal = np.append([4.0, 2.0, 1.5], np.linspace(0, 1, 9000))
    passes, H = passes_for(diagonal, fused), np.zeros((61, 60))
    basis = Basis(passes, [], Space().random(len(diagonal), 0), 61)
    for j in range(60):
        H[: j + 1, j], H[j + 1, j], _ = basis.lanczos(j, H[j, :j], loss) if j else basis.arnoldi(j)
    V = basis.V
    assert abs(V @ V.T - np.eye(61)).max() < loss
    assert abs(V[:60] * diagonal - H.T @ V).max() < 1e-13
    assert 15 < (~np.triu(H, 2).any(axis=0)).sum() < 58  # steps that were spared Gram–Schmidt


def test_the_polynomial_follows_a_possible_copy_through_a_restart():
    """For a diagonal matrix, entry i of a basis vector is p(λᵢ) times that of the start."""
    diagonal, start = np.linspace(0, 1, 200), Space().random(200, 0)
    passes, H = passes_for(diagonal, False), np.zeros((9, 8))
    basis = Basis(passes, [], start, 9)
    polynomial = Polynomial(goal_for("LA", 200, maybe_repeated=tuple(diagonal[-2:])), 9)
    for j in range(8):
        H[: j + 1, j], H[j + 1, j], _ = basis.arnoldi(j)
        assert not polynomial.extend(H[: j + 1, j], H[j + 1, j])
    ritz, Q = np.linalg.eigh(H[:8])
    K = scipy.linalg.block_diag(Q[:, 4:], 1)
    basis.rotate(K)
    polynomial.restart(K, ritz[:4])
    assert polynomial.values[:5] == pytest.approx(basis.V[:5, -2:] / start[-2:])


@pytest.mark.parametrize("first", [np.float32, np.complex64])
@pytest.mark.parametrize("second", [np.float32, np.complex64])
def test_long_inner_product_in_single_precision_keeps_its_digits(first, second):
    n = 3_000_001
    a, b = (kind(0.1 + 0.7j if kind is np.complex64 else 0.3) for kind in (first, second))
    exact = n * complex(a).conjugate() * complex(b)
    assert dot(np.full(n, a), np.full(n, b)) == pytest.approx(exact, rel=2e-5)


@pytest.mark.parametrize("hermitian", [None, False])
@pytest.mark.parametrize(("top", "rtol"), [(2, 1e-2), (1.01, 1e-4)])
def test_a_vast_eigenspace_does_not_hide_its_neighbour(hermitian, top, rtol):
    A = sp.diags_array(np.append(top, np.ones(100_000)))
    assert extrap.solve(A, rtol=rtol, hermitian=hermitian).eigenvalue == pytest.approx(top)


def test_crowded_disc():
    """The first value to converge is the second largest."""
    rng = np.random.default_rng(2)
    values = np.sqrt(rng.random(3000)) * np.exp(2j * np.pi * rng.random(3000))
    assert extrap.solve(sp.diags_array(values)).eigenvalue == pytest.approx(
        values[abs(values).argmax()]
    )


@either_form
@pytest.mark.parametrize("sides", [(80, 80), (800,)])
@pytest.mark.parametrize("rtol", [1e-16, 1e-17])
def test_a_tolerance_at_rounding_level_ends_soon(wrap, sides, rtol):
    A = wrap(problems.laplacian(*sides))
    result = methods.quietly(extrap.solve, A, rtol=rtol)
    assert result.status == "stagnated"
    assert result.iterations < 4 * extrap.solve(A).iterations
    assert result.residual < 1e-13


def test_steps_past_the_rank_do_not_each_solve_the_projected_problem(monkeypatch):
    X, Y = np.random.default_rng(0).normal(size=(2, 150, 30))
    Y, looks = X + 1j * Y, calls(monkeypatch, projection, "schur")
    result = extrap.solve(X @ Y.T, k=100)
    exact = np.append(np.sort(abs(np.linalg.eigvals(Y.T @ X)))[::-1], np.zeros(70))
    assert abs(result.eigenvalues) == pytest.approx(exact, abs=1e-9)
    assert len(looks) < result.iterations / 2


def test_nor_do_the_steps_beside_the_huge_value_of_a_shift_on_a_stationary_state(monkeypatch):
    rises = np.diff(6 * (np.linspace(-2, 2, 21) ** 2 - 1) ** 2)  # of a double well
    Q = sp.diags_array([np.exp(-rises / 2), np.exp(rises / 2)], offsets=[-1, 1])
    Q = Q - sp.diags_array(Q.sum(axis=0))
    rates = np.linalg.eigvals(Q.toarray())
    looks = calls(monkeypatch, projection, "schur")
    result = extrap.solve(sp.kronsum(Q, Q), k=30, sigma=0.0)
    exact = nearest(np.add.outer(rates, rates).ravel(), 0.0, 30)
    assert result.converged
    assert result.eigenvalues == pytest.approx(exact, abs=1e-9)
    assert len(looks) < result.iterations / 6


def test_a_run_ends_once_its_residuals_are_rounding_noise():
    """These values have condition numbers up to 1e6, and the far shift crowds them together."""
    if (path := collection.find("cryg2500", os.environ.get("EXTRAP_MATRICES"))) is None:
        pytest.skip("set EXTRAP_MATRICES to a folder of SuiteSparse matrices")
    A = extrap.load(path)
    exact = np.sort(eigs(A, 20, sigma=3.3, v0=np.ones(2500))[0].real)
    result = methods.quietly(extrap.solve, A, k=20, sigma=208.2, maxiter=7000)
    assert result.status == "ill_conditioned"
    assert np.sort(result.eigenvalues.real) == pytest.approx(exact, abs=1e-4)


def test_the_vectors_of_a_shifted_run_pass_without_a_further_solve(monkeypatch):
    line = [problems.laplacian(side) for side in (45, 46)]
    mass = [sp.eye_array(T.shape[0]) - T / 6 for T in line]
    K = sp.kron(line[0], mass[1]) + sp.kron(mass[0], line[1])
    extractions = calls(monkeypatch, several_pairs, "rayleigh_ritz")
    for seed in range(4):
        assert extrap.solve(K, M=sp.kron(*mass), sigma=0, k=10, rtol=1e-8, seed=seed).converged
    assert len(extractions) == 4
