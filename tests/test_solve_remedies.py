"""The remedies for a rejected answer, among them the balanced components."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import delicate
import extrap
from extrap._core import assembly
from extrap._core.operator import as_operator
from extrap._core.space import Space
from extrap._solver.components import Components
from extrap._solver.krylov_schur import KrylovSchur
from extrap._solver.probe import is_hermitian
from extrap._solver.structure import Structure
from spectra import (
    ORDER,
    assert_checked,
    calls,
    convection,
    either_form,
    nearest,
    nearest_of_pencil,
    singular_digraph,
    with_spectrum,
)
from support import methods, problems


@pytest.fixture(params=["small", "large", "function"])
def embed(request):
    """The larger forms set a block beside 2000 further eigenvalues between 0 and ``top``."""

    def run(block, top=0.4):
        A = sp.csr_array(block)
        if request.param != "small":
            A = sp.block_diag([A, sp.diags_array(np.linspace(0, top, 2000))], format="csr")
        return aslinearoperator(A) if request.param == "function" else A

    return run


def test_a_defective_value_repeats_its_vector():
    result = extrap.solve(np.diag([2.0, 2, 2, 1]) + np.diag([1, 1, 0], 1), k=4)
    assert result.eigenvalues == pytest.approx([2, 2, 2, 1])
    assert result.eigenvectors == pytest.approx(np.eye(4)[:, [0, 0, 0, 3]])


@pytest.mark.parametrize("outlier", [1e6, 1e12])
def test_an_outlier_does_not_blur_the_other_pairs(outlier):
    result = extrap.solve(sp.diags_array(np.r_[outlier, np.arange(100.0)]), k=3)
    assert result.converged
    assert result.eigenvalues == pytest.approx([outlier, 99, 98], rel=1e-9)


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


@pytest.mark.parametrize("size", [1e-15, 1e-13, 1e-11, 1e-8])
def test_nearly_symmetric(size):
    rng = np.random.default_rng(0)
    A = with_spectrum(rng.normal(size=ORDER), rng) + size * rng.normal(size=(ORDER, ORDER))
    assert_checked(extrap.solve(A, rtol=1e-13), A, rtol=1e-13)


@either_form
@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_penalties_do_not_make_convection_pass_for_symmetric(wrap, penalty):
    flow = sp.diags_array([-1.1, 2, -0.9], offsets=[-1, 0, 1], shape=(15, 15))
    A = sp.kronsum(flow, problems.laplacian(14)) + sp.diags_array(penalty * (np.arange(210) < 15))
    result = extrap.solve(wrap(A.tocsr()), sigma=0.0, k=4)
    assert result.converged
    exact = nearest_of_pencil(A, sp.eye_array(210), 0.0, 4)
    assert result.eigenvalues == pytest.approx(exact, rel=1e-8)


def test_convection_gives_no_pseudo_eigenvalue():
    A = sp.diags_array([-1.3, 2, -0.7], offsets=[-1, 0, 1], shape=(300, 300))
    result = extrap.solve(A)
    exact = 2 + 2 * np.sqrt(1.3 * 0.7) * np.cos(np.pi / 301)
    assert result.eigenvalue == pytest.approx(exact)


@pytest.mark.parametrize("eggs", [1e6, 1e8, 1e14])
def test_badly_scaled_population(embed, eggs):
    A = np.diag([1 / eggs] + [0.7] * 18, -1)
    A[0, 3:] = eggs
    assert extrap.solve(embed(A)).eigenvalue == pytest.approx(1.084223546774552, rel=1e-8)


@either_form
@pytest.mark.parametrize(("n", "c"), [(266, 65 / 534), (1500, 0.05)])
@pytest.mark.parametrize(("options", "index"), [({"which": "SA"}, 0), ({"sigma": 4.1}, -1)])
def test_convection(wrap, n, c, options, index):
    A, exact = convection(n, c)
    assert extrap.solve(wrap(A), **options).eigenvalue == pytest.approx(exact[index], rel=1e-8)


def test_equal_cycles_in_a_chain(embed):
    A = scipy.linalg.block_diag(*(np.roll(np.eye(size), 1, 1) for size in (2, 3, 2, 5)))
    A[1, 2] = A[4, 5] = A[6, 7] = 1
    result = extrap.solve(embed(A))
    assert result.eigenvalue == pytest.approx(1, abs=1e-12)
    assert result.eigenvector[:3] == pytest.approx([0.5**0.5, 0.5**0.5, 0], abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_several_closed_classes(embed, seed):
    ruin = 0.5 * (np.eye(9, k=1) + np.eye(9, k=-1))
    ruin[[0, -1]] = np.eye(9)[[0, -1]]
    result = extrap.solve(embed(ruin.T), seed=seed)
    assert result.eigenvalue == pytest.approx(1)
    assert result.eigenvector.min() >= 0


def test_a_run_is_not_given_up_for_the_steps_that_fill_its_basis(monkeypatch):
    """A triangular matrix has all the structure there can be, but this one does not need it."""
    values = np.linspace(2, 1, 900) ** 8
    reruns = calls(monkeypatch, Structure, "balanced")
    result = extrap.solve(sp.diags_array([values, np.full(899, 1e-3)], offsets=[0, 1]), k=150)
    assert result.eigenvalues == pytest.approx(values[:150], rel=1e-10)
    assert not reruns


@pytest.mark.parametrize("sigma", [1e-30, 1e-20])
@pytest.mark.parametrize("seed", range(3))
def test_a_shift_below_rounding_does_not_multiply_the_zero_values(seed, sigma):
    A, exact = singular_digraph(seed)
    result = extrap.solve(A, k=12, sigma=sigma)
    assert abs(result.eigenvalues) == pytest.approx(exact[:12], abs=1e-8)


def test_a_hopelessly_sensitive_pair_is_not_refined(monkeypatch):
    A = scipy.linalg.block_diag(*[np.roll(np.eye(5), 1, 1)] * 4) + np.eye(20, k=5)
    runs = calls(monkeypatch, KrylovSchur, "found")
    assert extrap.solve(A).eigenvalue == pytest.approx(1, abs=1e-12)
    assert not any(run.goal.fixed_target for run, _ in runs)


def test_a_balanced_vector_that_passes_spares_the_inverse_iteration(monkeypatch):
    A, exact = convection(150, 0.3)
    balanced, iterated = (
        calls(monkeypatch, Structure, name) for name in ("balanced", "eigenvectors")
    )
    assert extrap.solve(A, which="SA").eigenvalue == pytest.approx(exact[0], rel=1e-9)
    assert (len(balanced), len(iterated)) == (1, 0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("sigma", [0, 1.5])
def test_a_repeated_value_of_a_complex_hermitian_matrix_at_the_shift(seed, sigma):
    """Its solves are not quite Hermitian, which gives Ritz values that are all rounding."""
    rng = np.random.default_rng(seed)
    exact = np.append(np.zeros(6), np.sort(rng.uniform(0.2, 3, ORDER - 6))) + sigma
    A = with_spectrum(exact, rng, complex)
    result = extrap.solve((A + A.conj().T) / 2, k=20, sigma=sigma)
    assert result.eigenvalues == pytest.approx(exact[:20], abs=1e-12)


@either_form
@pytest.mark.parametrize("k", [1, 10])
@pytest.mark.parametrize("model", [delicate.fluid_structure, delicate.damped_beam])
@pytest.mark.parametrize("seed", range(4))
def test_a_pencil_in_mixed_units(wrap, k, model, seed):
    pencil = model(np.random.default_rng(seed), 150)
    result = extrap.solve(wrap(pencil.A), M=wrap(pencil.M), sigma=0, k=k)
    exact = np.sort(abs(pencil.spectrum()))[:k]
    assert abs(result.eigenvalues) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_one_pair_on_which_lanczos_loses_its_orthogonality(seed):
    """Of 60 values some 40 are zero to rounding, and the others are found again and again."""
    exact = np.logspace(-40, 0, 60)
    Q = np.linalg.qr(np.random.default_rng(seed).normal(size=(60, 60)))[0]
    result = extrap.solve((Q * exact) @ Q.T, which="SA", hermitian=True)
    assert result.eigenvalue == pytest.approx(0, abs=1e-14)
    assert result.iterations < 12 * 60


def test_inverse_iteration_survives_an_offset_that_is_lost_in_rounding():
    value = 2.0**-10
    structure = Structure(np.ones((2, 2)) + value * np.eye(2))
    vectors, _ = structure.eigenvectors(value, np.ones(2), np.array([0.5, -0.5]), False)
    assert abs(vectors[-1] @ [1, -1]) == pytest.approx(2**0.5)


def localised_pencil():
    """Its largest values' vectors decay to 1e-30 in the lower rows, which are 1e12 times larger."""
    diagonal = np.append([9.0, 8, 7], np.linspace(3, 1, 77))
    A = sp.diags_array([1.0, diagonal, 0.9], offsets=[-1, 0, 1], shape=(80, 80)).toarray()
    units = np.diag(np.where(np.arange(80) < 40, 1, 1e12))
    return units @ A, units, np.sort(np.linalg.eigvals(A).real)[::-1]


@pytest.mark.parametrize("k", [1, 3])
def test_huge_rows_that_magnify_a_vectors_tiny_entries_leave_its_value_right(k):
    A, M, exact = localised_pencil()
    result = methods.quietly(extrap.solve, A, M=M, k=k)
    assert result.eigenvalues == pytest.approx(exact[:k], rel=1e-9)
    assert result.converged == (result.residuals < 1e-10 * exact[:k]).all()


@pytest.mark.parametrize("seed", range(3))
def test_rescaling_does_not_pass_a_value_that_is_sensitive_in_any_units(seed):
    Q = np.linalg.qr(np.random.default_rng(seed).normal(size=(20, 20)))[0]
    jordan = Q @ (2 * np.eye(20) + np.eye(20, k=1)) @ Q.T
    with pytest.warns(extrap.ConvergenceWarning, match="sensitive"):
        assert extrap.solve(jordan, M=np.eye(20)).status == "ill_conditioned"


@either_form
@pytest.mark.parametrize("k", [1, 4])
def test_a_slight_flow_beside_a_penalty_passes_for_symmetric_at_first(wrap, k):
    A = convection(150, 2e-9)[0].toarray()
    A[0, 0] += 1e7
    assert is_hermitian(as_operator("A", A, Space(), None, "x0"), Space().fresh(150, 0))
    result = extrap.solve(wrap(A), k=k, sigma=1.0)
    assert result.eigenvalues == pytest.approx(nearest(np.linalg.eigvals(A), 1, k), rel=1e-8)


def test_a_search_that_was_given_up_for_the_components_resumes_if_they_fail(monkeypatch):
    values = np.linspace(0, 1, 2000) ** 0.5
    asked = []
    monkeypatch.setattr(Components, "pairs", lambda *given: asked.append(given))
    result = extrap.solve(sp.diags_array([values, np.full(1999, 1e-5)], offsets=[0, 1]))
    assert len(asked) == 1
    assert result.eigenvalue == pytest.approx(1, rel=1e-9)


def test_a_complex_shift_keeps_its_imaginary_part_with_a_function_too_large_to_read(monkeypatch):
    monkeypatch.setattr(assembly, "_MOST_ROWS", 10)
    rest = sp.diags_array(np.r_[1.1, np.full(100, 5.0), np.full(300, 1e18)])
    A = aslinearoperator(sp.block_diag([[[1.0, 2], [-2, 1]], rest], "csr"))
    assert extrap.solve(A, sigma=1 + 1.9j).eigenvalue == pytest.approx(1 + 2j)
    symmetric = extrap.solve(aslinearoperator(rest), sigma=1 + 1.9j)
    assert (symmetric.eigenvalue, symmetric.method) == (pytest.approx(1.1), "lanczos")
