"""Small eigenvalues: a converged one has its digits, or is zero to the rounding of its entries."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import brentq
from scipy.sparse.linalg import aslinearoperator

import delicate
import extrap
from extrap._solver import costs, driver
from extrap._solver.accurate import accurate_product
from spectra import beam, calls, convection, either_form, either_precision
from support import methods, problems


@pytest.mark.parametrize("wrap", [np.array, sp.csr_array])
@pytest.mark.parametrize("factor", [1, 1j])
def test_an_accurate_product_keeps_the_digits_that_cancel(wrap, factor):
    rng = np.random.default_rng(0)
    units = 2.0 ** rng.integers(-30, 30, 12)
    A, x = rng.normal(size=(12, 12)), rng.normal(size=12)
    A = (A - np.outer(A @ x, x) / (x @ x)) / units
    x *= units
    exact = [float(sum(Fraction(a) * Fraction(b) for a, b in zip(r, x, strict=True))) for r in A]
    assert abs(A @ x - exact).max() > 1e-17
    assert abs(accurate_product(wrap(factor * A))(x) / factor - exact).max() < 1e-20


def box(height):
    """A particle between high walls. The 100 inner nodes give the levels of a plain chain."""
    walls = np.where(abs(np.arange(300) - 149.5) < 50, 0, height)
    levels = 4 * np.sin(np.arange(1, 4) * np.pi / 202) ** 2
    return problems.laplacian(300) + sp.diags_array(walls), levels


@either_form
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize(
    ("height", "options"),
    [(1e16, {"which": "SA"}), (1e16, {"sigma": 1e-4}), (1e26, {"which": "SM"})],
)
def test_high_walls_do_not_make_the_levels_pass_for_zero(wrap, k, height, options):
    H, levels = box(height)
    result = extrap.solve(wrap(H), k=k, **options)
    assert result.eigenvalues == pytest.approx(levels[:k], rel=1e-6)


@either_form
@pytest.mark.parametrize("which", ["SA", "SM"])
def test_walls_in_most_rows_do_not_hide_a_flow(wrap, which):
    flow = sp.diags_array([-0.01, 0.01], offsets=[-1, 1], shape=(300, 300))
    result = extrap.solve(wrap(box(1e16)[0] + flow), which=which)
    assert result.eigenvalue == pytest.approx(convection(100, 0.01)[1][0], rel=1e-6)


def test_walls_too_high_for_products_are_reported():
    H, levels = box(1e40)
    with pytest.warns(extrap.ConvergenceWarning, match="sigma"):
        assert not extrap.solve(H, which="SA", maxiter=1500).converged
    assert extrap.solve(H, sigma=0).eigenvalue == pytest.approx(levels[0])


@pytest.mark.parametrize("options", [{"which": "SA"}, {"which": "SM"}])
def test_a_stiff_spring_that_the_vector_meets_excuses_nothing(options):
    """It ties the two middle nodes, which move alike in the lowest mode anyway."""
    tie = sp.csr_array(([1.0, -1], ([0, 0], [29, 30])), shape=(1, 60))
    result = extrap.solve(problems.laplacian(60) + 2.0**44 * tie.T @ tie, **options)
    assert result.eigenvalue == pytest.approx(4 * np.sin(np.pi / 122) ** 2, rel=1e-6)


@pytest.mark.parametrize("wrap", [np.array, aslinearoperator])
@pytest.mark.parametrize("k", [1, 2])
def test_a_covariance_in_mixed_units_and_single_precision(wrap, k):
    X = np.random.default_rng(5).normal(size=(100, 7)) * [1, 1, 3e3, 3e3, 3e3, 3e3, 3e3]
    C = np.cov(X.T).astype(np.float32)
    result = extrap.solve(wrap(C), k=k, which="SA")
    assert result.eigenvalues == pytest.approx(np.linalg.eigvalsh(C.astype(float))[:k], rel=1e-3)
    assert result.eigenvectors.dtype == np.float32


@either_form
@pytest.mark.parametrize("which", ["SA", "SM"])
def test_a_value_below_single_precision_is_resolved_in_double(wrap, which):
    L = problems.laplacian(120)
    result = extrap.solve(wrap((L @ L).astype(np.float32)), which=which)
    assert result.eigenvalue == pytest.approx(16 * np.sin(np.pi / 242) ** 4, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("elements", "k", "wrap"),
    [
        (300, 1, sp.csr_array),
        (2000, 3, sp.csr_array),
        (12_000, 1, sp.csr_array),
        (1000, 1, aslinearoperator),
    ],
)
def test_the_lowest_modes_of_a_fine_cantilever(elements, k, wrap):
    """The entries are whole numbers, and the discretisation errs by less than 1e-10."""
    K, M = beam(elements)[2:, 2:], beam(elements, 1.0 * delicate.INERTIA)[2:, 2:]
    roots = [brentq(lambda z: np.cos(z) + 1 / np.cosh(z), a, a + 2) for a in (1, 4, 7)[:k]]
    result = extrap.solve(wrap(K), M=M, k=k, which="SM")
    exact = (np.array(roots) / elements) ** 4 / 420
    assert result.eigenvalues == pytest.approx(exact, rel=1e-6, abs=0)


@pytest.mark.parametrize("stiffness", [1, 2.1e11 / 3])
@pytest.mark.parametrize("elements", [20, 400])
def test_a_free_beam_has_two_rigid_modes(stiffness, elements):
    K, M = stiffness * beam(elements), beam(elements, 1.0 * delicate.INERTIA)
    root = brentq(lambda z: np.cos(z) - 1 / np.cosh(z), 4, 5)
    values = extrap.solve(K, M=M, k=3, which="SM").eigenvalues / stiffness
    assert abs(values[:2]).max() < 1e-16
    assert values[2] == pytest.approx((root / elements) ** 4 / 420, rel=1e-4, abs=0)


@pytest.mark.parametrize("which", ["SA", "SM"])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_null_vector_of_a_laplacian_needs_no_second_look(monkeypatch, which, weighted):
    W = sp.triu(problems.laplacian(12, 12) < 0).astype(float)
    if weighted:
        W.data = np.random.default_rng(0).uniform(0.1, 10, W.nnz)
    solves = calls(monkeypatch, driver, "_solve")
    result = extrap.solve(sp.csgraph.laplacian(W + W.T), which=which)
    assert result.eigenvector == pytest.approx(np.full(144, 1 / 12))
    assert len(solves) == 1


@pytest.mark.parametrize("which", ["SA", "SM"])
@pytest.mark.parametrize("link", [2.0**-30, 2.0**-42])
def test_a_weak_link_is_not_taken_for_none(which, link):
    """Two cliques of ten nodes. To first order the link gives λ₂ = link·(1/10 + 1/10)."""
    W = np.kron(np.eye(2), 1 - np.eye(10))
    W[0, 10] = W[10, 0] = link
    result = methods.quietly(extrap.solve, sp.csgraph.laplacian(W), k=2, which=which)
    assert result.converged
    assert abs(result.eigenvalues[0]) < 1e-14
    assert result.eigenvalues[1] == pytest.approx(link / 5, rel=1e-6, abs=0)


@either_precision
def test_a_residual_that_is_small_by_luck_shows_no_digits(dtype):
    tiny = 256 * np.finfo(dtype).eps
    result = extrap.solve(np.array([[1, 1], [1, 1 + tiny]], dtype), which="SA")
    assert result.eigenvalue == pytest.approx(tiny / 2, rel=1e-4, abs=0)


@pytest.mark.parametrize("which", ["SA", "SM"])
@pytest.mark.parametrize("mass", [1e-18, 1e-24, 1e-30])
def test_the_mode_of_a_tiny_mass(which, mass):
    K = sp.block_diag([problems.laplacian(30), [[2e-3 * mass]]])
    M = sp.diags_array(np.append(np.ones(30), mass))
    assert extrap.solve(K, M=M, which=which).eigenvalue == pytest.approx(2e-3, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_close_small_values_beside_large_ones_in_one_answer(seed):
    """B has whole entries and orthogonal rows of length 4, so A holds these values exactly."""
    exact = np.append(2.0**-40 * np.array([1, 2, 3]), np.arange(1, 14) / 4)
    B = scipy.linalg.hadamard(16)
    result = extrap.solve((B * exact) @ B.T / 16, k=8, which="SM", seed=seed)
    assert result.eigenvalues == pytest.approx(exact[:8], rel=1e-6, abs=0)


def test_a_stiff_generator_too_large_to_factorise_has_its_zero(monkeypatch):
    monkeypatch.setattr(costs, "MOST_WORK", 0)
    rng = np.random.default_rng(0)
    ends = np.tile(np.arange(300), 12), rng.integers(300, size=3600)
    rates = sp.csr_array((10 ** rng.uniform(-3, 3, 3600), ends))
    result = extrap.solve((rates - sp.diags_array(rates.sum(axis=1))).T, which="LA")
    assert abs(result.eigenvalue) < 1e-11
