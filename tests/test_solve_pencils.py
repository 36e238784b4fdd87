"""Shifts and mass matrices that defeat the obvious approach, against dense LAPACK."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import extrap
from extrap._core import operator
from support import problems, trials

either_form = pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])
BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4.0]])
COMPRESSION = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30


def nearest(A, M, sigma, k):
    """By dense shift and invert, which a singular M or a huge diagonal entry does not upset."""
    inverses = scipy.linalg.eigvals(np.linalg.solve((A - sigma * M).toarray(), M.toarray()))
    return sigma + 1 / inverses[np.argsort(-abs(inverses))[:k]]


def beam(elements, element=BENDING):
    """A free beam of cubic elements of unit length. Each node has a deflection and a rotation."""
    ends = sp.vstack([sp.eye_array(4, 2 * elements + 2, k=2 * i) for i in range(elements)])
    return sp.csr_array(ends.T @ sp.kron(sp.eye_array(elements), element) @ ends)


@pytest.mark.parametrize("k", [2, 5])
def test_eulers_buckling_loads_with_the_stiffness_as_m(k):
    """The terms of K·x cancel, so no vectors are orthonormal in K to a few ε."""
    K, G = beam(100)[2:, 2:], beam(100, COMPRESSION)[2:, 2:]
    result = extrap.solve(G, M=K, k=k, which="LA")
    assert result.converged
    assert 1 / result.eigenvalues == pytest.approx((np.arange(1, 2 * k, 2) * np.pi / 200) ** 2)


@either_form
@pytest.mark.parametrize("k", [20, 40])
def test_a_beam_with_masses_off_its_nodes(wrap, k):
    """Each mass moves with a deflection and a rotation. So M is singular, but no row is empty."""
    K, points = beam(100), sp.kron(sp.eye_array(101), [[0.6, 0.8]])
    M = sp.csr_array(points.T @ points)
    result = extrap.solve(wrap(K), M=wrap(M), sigma=-1.0, k=k, maxiter=3000)
    X = result.eigenvectors
    assert result.converged
    assert result.eigenvalues == pytest.approx(nearest(K, M, -1.0, k), abs=1e-11)
    assert abs(X.T @ M @ X - np.eye(k)).max() < 1e-11


@either_form
@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_penalties_do_not_make_convection_pass_for_symmetric(wrap, penalty):
    flow = sp.diags_array([-1.1, 2, -0.9], offsets=[-1, 0, 1], shape=(15, 15))
    A = sp.kronsum(flow, problems.laplacian(14)) + sp.diags_array(penalty * (np.arange(210) < 15))
    result = extrap.solve(wrap(A.tocsr()), sigma=0.0, k=4)
    assert result.converged
    assert result.eigenvalues == pytest.approx(nearest(A, sp.eye_array(210), 0.0, 4), rel=1e-8)


@pytest.mark.parametrize("penalty", [1e12, 1e20])
def test_a_complex_shift_on_a_penalised_membrane(penalty):
    K = problems.laplacian(25, 24) + sp.diags_array(penalty * (np.arange(600) < 24))
    M = sp.eye_array(600) - problems.laplacian(25, 24) / 12
    result = extrap.solve(K, M=M, sigma=0.3 + 0.1j, k=4)
    assert result.converged
    assert result.eigenvalues == pytest.approx(nearest(K, M, 0.3, 4), rel=1e-9)


@pytest.mark.parametrize("order", [30, 40, 50, 60])
@pytest.mark.parametrize("seed", range(5))
def test_a_mass_whose_terms_cancel_in_single_precision(order, seed):
    """The entries are exact, so a matrix gives the value. A function's products may be rough."""
    L = problems.laplacian(order).astype(np.float32)
    exact = 1 / (4 * np.sin(np.pi / (2 * order + 2)) ** 2)
    result = extrap.solve(L, M=L @ L, seed=seed)
    assert result.converged
    assert result.eigenvalue == pytest.approx(exact, rel=1e-6)
    rough = trials.quietly(extrap.solve, aslinearoperator(L), M=L @ L, seed=seed, maxiter=400)
    assert not rough.converged or rough.eigenvalue == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("k", [1, 2])
def test_a_mass_that_is_definite_by_a_hair(k):
    """B·diag(λw)·Bᵀ and B·diag(w)·Bᵀ are exact and have the eigenvalues λ, whatever w is."""
    n, converged = 12, 0
    for seed in range(30):
        rng, B, w = np.random.default_rng(seed), np.eye(n), np.ones(n)
        for _ in range(2 * n):
            i, j = rng.choice(n, 2, replace=False)
            B[i] += B[j] * rng.choice([-1, 1])
        w[n - 1 - seed % 6] = 2.0**-32
        A, M = B * (w * np.arange(1, n + 1)) @ B.T, B * w @ B.T
        result = trials.quietly(extrap.solve, A, M=M, k=k, maxiter=500)
        if result.converged:
            converged += 1
            assert result.eigenvalues == pytest.approx([12, 11][:k], rel=1e-6)
            assert result.method == "lanczos"
    assert converged >= 15


@pytest.fixture
def readings(monkeypatch):
    """The names of the functions whose matrices are read off."""
    names, read = [], operator.assembled
    monkeypatch.setattr(operator, "assembled", lambda B, x: names.append(B.name) or read(B, x))
    return names


@pytest.mark.parametrize("sigma", [0.0, 1e-30, 1e-14])
def test_a_function_is_read_once_although_the_pole_must_leave_its_null_vector(readings, sigma):
    ring = sp.diags_array([-1.0, -1, 2, -1, -1], offsets=[-299, -1, 0, 1, 299], shape=(300, 300))
    result = extrap.solve(aslinearoperator(ring), sigma=sigma, k=5)
    exact = 2 - 2 * np.cos(np.array([0, 1, 1, 2, 2]) * 2 * np.pi / 300)
    assert result.eigenvalues == pytest.approx(exact, abs=1e-13)
    assert readings == ["A"]


@pytest.mark.parametrize("k", [1, 3])
def test_solves_that_would_overflow_a_function_in_single_precision(k):
    """A chain with alternating bonds has two end states, whose values are near ±10⁻⁶⁰."""
    bonds = np.where(np.arange(119) % 2, 1.0, 0.1).astype(np.float32)
    A = sp.diags_array([bonds, bonds], offsets=[-1, 1], format="csr")
    result = extrap.solve(aslinearoperator(A), which="SM", k=k)
    exact = np.sort(abs(np.linalg.eigvalsh(A.toarray().astype(float))))[:k]
    assert result.converged
    assert abs(result.eigenvalues) == pytest.approx(exact, abs=1e-5)


def test_a_shift_of_zero_does_not_read_the_mass(readings):
    K, M = problems.laplacian(300), sp.diags_array(np.linspace(1, 2, 300))
    result = extrap.solve(K, M=aslinearoperator(M), sigma=0.0, k=3)
    assert result.eigenvalues == pytest.approx(nearest(K, M, 0.0, 3), rel=1e-9)
    assert readings == []


def test_a_solve_that_has_failed_is_not_tried_again():
    A, given = problems.laplacian(100), []

    def product(x):
        given.append(None)
        return A @ x * (1 if len(given) < 8 else np.nan)

    with pytest.warns(extrap.ConvergenceWarning):
        result = extrap.solve(LinearOperator(A.shape, product, dtype=float), sigma=1.1)
    assert result.status == "inner_solve"
    assert result.matvecs < 30 * 100  # one solve may take 20n
