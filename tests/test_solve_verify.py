"""The last check: a small residual can belong to the wrong answer."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from extrap._core.operator import as_operator
from extrap._core.space import Space
from extrap._solver.answer import Pair
from extrap._solver.problem import pose
from extrap._solver.transform import unshifted
from extrap._solver.verify import measure, verdict
from spectra import (
    ORDER,
    beam,
    convection,
    either_form,
    either_precision,
    goal_for,
)
from support import methods, problems
from support.problems import neumann

COMPRESSION = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30


def penalised(weight):
    """The Dirichlet square as many finite-element codes set it up. Its lowest eigenvalue is 2π²."""
    square = neumann.Neumann.on(neumann.unit_square(10))
    boundary = np.isin(np.arange(square.order), square.basis.get_dofs().all())
    return square.K + sp.diags_array(weight * boundary), square.M


@pytest.mark.parametrize("seed", range(3))
def test_the_zeros_of_a_matrix_whose_rows_all_point_alike(seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 300))
    result = extrap.solve(np.outer(x, x + y), k=20)
    assert result.converged
    assert result.eigenvalues == pytest.approx([x @ (x + y)] + [0] * 19, abs=1e-11)
    assert result.matvecs < 300  # no second search


def test_the_null_vector_of_a_singular_matrix():
    L = sp.csgraph.laplacian(sp.csr_array(problems.laplacian(30, 30) < 0, dtype=float))
    for options in ({"which": "SA"}, {"sigma": 0}):
        result = extrap.solve(L, **options)
        assert result.eigenvector == pytest.approx(np.full(900, 1 / 30))


def test_a_false_promise_of_symmetry_does_not_converge():
    A = np.random.default_rng(0).normal(size=(ORDER, ORDER))
    assert not methods.quietly(extrap.solve, A, hermitian=True, maxiter=300).converged


@pytest.mark.parametrize("k", [2, 5])
def test_eulers_buckling_loads_with_the_stiffness_as_m(k):
    """The terms of K·x cancel, so no vectors are orthonormal in K to a few ε."""
    K, G = beam(100)[2:, 2:], beam(100, COMPRESSION)[2:, 2:]
    result = extrap.solve(G, M=K, k=k, which="LA")
    assert result.converged
    assert 1 / result.eigenvalues == pytest.approx((np.arange(1, 2 * k, 2) * np.pi / 200) ** 2)


@pytest.mark.parametrize("order", [50, 60])
@pytest.mark.parametrize("seed", range(5))
def test_a_mass_whose_terms_cancel_in_single_precision(order, seed):
    """The entries are exact, so a matrix gives the value. A function may be too rough."""
    L = problems.laplacian(order).astype(np.float32)
    exact = 1 / (4 * np.sin(np.pi / (2 * order + 2)) ** 2)
    result = extrap.solve(L, M=L @ L, seed=seed)
    assert result.converged
    assert result.eigenvalue == pytest.approx(exact, rel=1e-6)
    rough = methods.quietly(extrap.solve, aslinearoperator(L), M=L @ L, seed=seed, maxiter=400)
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
        result = methods.quietly(extrap.solve, A, M=M, k=k, maxiter=500)
        if result.converged:
            converged += 1
            assert result.eigenvalues == pytest.approx([12, 11][:k], rel=1e-6)
            assert result.method == "lanczos"
    assert converged >= 15


def test_penalised_boundary():
    K, M = penalised(1e30)
    assert extrap.solve(K, M=M, sigma=15).eigenvalue == pytest.approx(2 * np.pi**2, rel=1e-3)
    K, M = penalised(1e20)
    assert extrap.solve(K, M=M, which="SA").eigenvalue == pytest.approx(2 * np.pi**2, rel=1e-3)


@either_precision
def test_zero_eigenvalue_in_a_zero_column(dtype):
    rates = np.arange(500, dtype=dtype)
    assert extrap.solve(sp.diags_array(rates), which="SA").eigenvector[0] == pytest.approx(1)
    absorbing = sp.diags_array([-rates[:20], np.ones(19, dtype)], offsets=[0, 1])
    assert extrap.solve(absorbing, which="LA").eigenvector[0] == pytest.approx(1)


def rotated_convection(c):
    """No diagonal scaling cures it. The condition numbers grow like e^(120c)."""
    A, exact = convection(120, c)
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(120, 120)))[0]
    return Q @ A @ Q.T, exact[-1]


@pytest.mark.parametrize("c", [0.04, 0.1, 0.16])
@pytest.mark.parametrize("sigma", [None, 4.01])
def test_mild_convection_is_accurate(c, sigma):
    A, largest = rotated_convection(c)
    assert extrap.solve(A, sigma=sigma).eigenvalue == pytest.approx(largest, rel=1e-6)


@pytest.mark.parametrize("c", [0.3, 0.4])
@pytest.mark.parametrize("sigma", [None, 4.01])
def test_strong_convection_is_ill_conditioned(c, sigma):
    with pytest.warns(extrap.ConvergenceWarning, match="sensitive"):
        assert extrap.solve(rotated_convection(c)[0], sigma=sigma).status == "ill_conditioned"


@pytest.mark.parametrize("c", [0.24, 0.4])
def test_the_power_method_is_not_taken_in_by_convection(c):
    A = rotated_convection(c)[0]
    assert methods.quietly(extrap.solve, A, method="power", maxiter=3000).status == "maxiter"


@either_form
@pytest.mark.parametrize(("n", "seed"), [(30, 0), (100, 1), (100, 2), (200, 3), (1000, 4)])
def test_rightmost_eigenvalue_of_a_generator(wrap, n, seed):
    rng = np.random.default_rng(seed)
    origins = np.tile(np.arange(n), 8)
    targets = np.append(np.arange(1, n + 1) % n, rng.integers(n, size=7 * n))
    Q = sp.csr_array((10 ** rng.uniform(-3, 3, 8 * n), (origins, targets)))
    result = extrap.solve(wrap((Q - sp.diags_array(Q.sum(axis=1))).T), which="LA")
    assert result.eigenvalue == pytest.approx(0, abs=1e-10)
    assert result.eigenvector.min() >= 0


def test_a_function_cannot_pass_by_ignoring_its_constraints():
    """The inner solves are quick here, and the constraint is too small for them to notice."""
    values = np.append(0.5, np.linspace(1, 1.1, 5999))
    C = sp.eye_array(1, 6000)
    A = sp.block_array([[1e17 * sp.diags_array(values), C.T], [C, None]])
    M = sp.diags_array(np.append(np.ones(6000), 0))
    result = methods.quietly(extrap.solve, aslinearoperator(A), M=M, sigma=0, maxiter=12)
    assert not result.converged or result.eigenvalue == pytest.approx(1e17, rel=1e-6)


@pytest.mark.parametrize("hermitian", [None, False])
def test_all_finite_values_of_a_singular_pencil_and_no_more(hermitian):
    K, M = problems.laplacian(40), sp.diags_array(1.0 * (np.arange(40) < 3))
    exact = 1 / np.linalg.eigvalsh(np.linalg.inv(K.toarray())[:3, :3])[::-1]
    options = {"sigma": 0, "hermitian": hermitian}
    assert extrap.solve(K, M=M, k=3, **options).eigenvalues == pytest.approx(exact)
    assert not methods.quietly(extrap.solve, K, M=M, k=5, **options).converged
    assert not methods.quietly(extrap.solve, K, M=0 * M, k=2, **options).converged


@pytest.mark.parametrize("decades", [30, 40])
@pytest.mark.parametrize("seed", range(2))
def test_very_graded_values_are_right_or_reported(decades, seed):
    exact = np.logspace(-decades, 0, 16)
    result = methods.quietly(extrap.solve, sp.diags_array(exact), k=14, which="SM", seed=seed)
    assert not result.converged or result.eigenvalues == pytest.approx(exact[:14], rel=1e-6, abs=0)


def test_one_null_vector_does_not_pass_for_many_with_values_a_hair_apart():
    """A residual of 1e-16 leaves two values 1e-17 apart no more distinct than their vectors."""
    goal = goal_for("SM", 3, count=2)

    def status(*vectors):
        pairs = [
            Pair(1e-17 * i, x, 1e-16, 1e-15, 1e-15, 1, 1, False) for i, x in enumerate(vectors)
        ]
        return verdict(replace(goal, transform=goal.transform.not_hermitian()), pairs).status

    x, y, _ = np.eye(3)
    assert (status(x, y), status(x, x + 1e-9 * y)) == ("converged", "ill_conditioned")


@pytest.mark.parametrize(("condition", "status"), [(1e6, "converged"), (1e15, "ill_conditioned")])
def test_a_residual_of_zero_does_not_outweigh_any_condition(condition, status):
    pair = measure(goal_for("LM", 3), np.eye(3)[0], condition, value=1.0)
    assert (pair.residual, pair.status) == (0, status)


@pytest.mark.parametrize("seed", range(3))
def test_the_zero_values_of_a_kernel_matrix_round_at_the_scale_of_its_norm(seed):
    x = np.random.default_rng(seed).normal(size=(300, 2))
    A = np.exp(-((x[:, None] - x) ** 2).sum(axis=2) / 4)
    result = extrap.solve(A, k=5, which="SA")
    assert result.eigenvalues == pytest.approx(np.linalg.eigvalsh(A)[:5], abs=2e-12)


@pytest.mark.parametrize(("error", "status"), [(1e-23, "converged"), (1e-20, "stagnated")])
def test_huge_rows_that_a_vector_misses_do_not_make_its_value_next_to_zero(error, status):
    masses = np.array([1, 1e12, 1e12, 1e12])
    A, M = (
        as_operator("A", np.diag(d), Space(), None, "x0") for d in (masses * [6, 1, 2, 3], masses)
    )
    goal = replace(goal_for("LM", 4), transform=unshifted(pose(A, M)))
    assert measure(goal, np.array([1, error, 0, 0])).status == status


@pytest.mark.parametrize(("value", "status"), [(1.0, "converged"), (0.0, "ill_conditioned")])
def test_zeros_must_be_independent_in_the_callers_units_too(value, status):
    A, M = (as_operator("A", np.eye(2), Space(), None, "x0") for _ in range(2))
    transform = replace(unshifted(pose(A, M, hermitian=False)), scales=np.array([1, 1e-12]))
    vectors = np.array([[1, 0], [1, 1e-12]])
    pairs = [Pair(value, x, 1e-16, 1e-15, 1e-15, 1, 1, False, zero=not value) for x in vectors]
    assert verdict(replace(goal_for("SM", 2, count=2), transform=transform), pairs).status == status
