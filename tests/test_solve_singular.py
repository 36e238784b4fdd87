"""Shifts at which A − σM is exactly singular: the answer is σ, and the process survives."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import applications
import extrap
from extrap._solver.krylov_schur import KrylovSchur
from extrap._solver.null_space import structural_rank
from spectra import calls, either_form
from support import methods, problems

ZERO_PIVOTS = """
import numpy as np, scipy.sparse as sp, extrap
from extrap._solver.factorise import factorised
for seed in range(300):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(20, 400))
    B = sp.csr_array(rng.random((n // 2, n // 3)) < rng.uniform(2, 8) / n, dtype=float)
    A = sp.block_array([[None, B], [B.T, None]], format="csc")
    identity = sp.eye_array(A.shape[0], format="csc")
    stored_zeros = A + identity
    stored_zeros.setdiag(0)
    cancelling = sp.block_array([[identity, identity], [identity, identity + A]])
    assert not any(factorised(matrix) for matrix in (A, stored_zeros, cancelling))
    if seed < 30:
        assert abs(extrap.solve(stored_zeros, which="SM").eigenvalue) < 1e-12
        assert abs(extrap.solve(A + 3 * identity, sigma=3, k=2).eigenvalues - 3).max() < 1e-12
for seed in range(600):
    rng = np.random.default_rng(seed)
    B = sp.csr_array(rng.random((18, 12)) * (rng.random((18, 12)) < 0.17))
    A = sp.block_array([[None, B], [B.T, None]], format="csr")
    assert factorised(A) is factorised(1j * A) is None
"""


def test_no_zero_pivot_ends_the_process_or_prints(python):
    """A crash depends on what fresh memory holds, so glibc is told to fill it."""
    done = python("-c", ZERO_PIVOTS, MALLOC_PERTURB_="165")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("wrap", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("sigma", [0, 2.5, 1j])
@pytest.mark.parametrize(("n", "k"), [(10, 1), (10, 3), (200, 1)])
def test_a_jordan_block_at_the_shift(wrap, sigma, n, k):
    result = extrap.solve(wrap(np.eye(n, k=1) + sigma * np.eye(n)), sigma=sigma, k=k)
    assert result.eigenvalues == pytest.approx([sigma] * k, abs=1e-14)
    assert abs(result.eigenvectors[0]) == pytest.approx(1)


def test_a_nilpotent_matrix_without_a_zero_entry_is_ill_conditioned():
    """Rounding alone moves its eigenvalues by ε^(1/6)."""
    S = np.tril(np.ones((6, 6))) @ np.triu(np.ones((6, 6)))
    A = np.rint(S @ np.eye(6, k=1) @ np.linalg.inv(S))
    assert not np.linalg.matrix_power(A, 6).any()
    result = methods.quietly(extrap.solve, A + 0.5 * A @ A, which="SM")
    assert result.status == "ill_conditioned"
    assert abs(result.eigenvalue) < 0.1


def test_a_singular_mass_leaves_no_way_around_a_defective_shift():
    with pytest.raises(ValueError, match="highly defective"):
        extrap.solve(np.eye(40, k=1), M=np.diag(1.0 * (np.arange(40) > 0)), sigma=0)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("mass", [False, True])
def test_a_sparse_directed_graph_has_null_vectors(seed, mass):
    """Its zero is defective within the largest component, where no balancing helps."""
    rng = np.random.default_rng(seed)
    A = applications.digraph(rng, 200, 2)
    M = sp.diags_array(rng.uniform(1, 2, 200)) if mass else None
    result = extrap.solve(A, M=M, which="SM", k=3)
    assert result.eigenvalues.tolist() == [0, 0, 0]
    assert abs(A @ result.eigenvectors).max() < 1e-13
    assert np.linalg.matrix_rank(result.eigenvectors, tol=1e-3) == 3
    assert len(result.history.residual) == result.iterations > 0


@pytest.mark.parametrize("seed", range(20))
def test_the_structural_rank_is_the_rank_with_random_entries(seed):
    rng = np.random.default_rng(seed)
    A = applications.digraph(rng, 40, rng.uniform(0.2, 4))
    A.data = rng.uniform(1, 2, A.nnz)
    assert structural_rank(A) == np.linalg.matrix_rank(A.toarray())


def test_the_structural_rank_of_a_mesh_in_a_random_order():
    order = np.random.default_rng(0).permutation(10_000)
    A = sp.csr_array(problems.laplacian(100, 100) < 0)
    assert structural_rank(A[order][:, order]) == 10_000  # dominoes tile the square


def condensed(seed):
    """A Schur complement left in place, so that three rows and columns are zero to rounding."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(40, 40))
    A = A @ A.T / 40 + np.eye(40)
    K = A - A[:, :3] @ np.linalg.solve(A[:3, :3], A[:3])
    return K, np.diag(rng.uniform(1, 9, 40))


@pytest.mark.parametrize("seed", range(8))
def test_a_null_vector_in_a_zero_column_does_not_drown_the_other_pairs(monkeypatch, seed):
    K, M = condensed(seed)
    K, M = K[2:, 2:], M[2:, 2:]
    K[:, 0] = 0  # but its row is rounding noise
    runs = calls(monkeypatch, KrylovSchur, "found")
    result = extrap.solve(K, M=M, k=5, sigma=0)
    assert all(abs(run.goal.transform.shift) > 1e-17 for run, _ in runs)
    assert result.eigenvalues == pytest.approx(scipy.linalg.eigvalsh(K, M)[:5], abs=1e-12)
    assert result.method == "lanczos"


def test_rows_of_noise_do_not_multiply_the_zeros_of_a_non_hermitian_pencil():
    """The scaling takes the noise for other units. About half of the searches then fail."""
    errors = []
    for seed in range(40):
        K, M = condensed(seed)
        result = methods.quietly(extrap.solve, K, M=M, k=5, sigma=0, hermitian=False)
        if result.converged:
            errors.append(abs(result.eigenvalues - scipy.linalg.eigvalsh(K, M)[:5]).max())
    assert len(errors) > 10
    assert max(errors) < 1e-9


@either_form
@pytest.mark.parametrize("options", [{"sigma": -0.01}, {"which": "SA"}])
@pytest.mark.parametrize("mass", [1e-6, 1e-12])
@pytest.mark.parametrize("seed", range(3))
def test_the_zero_modes_of_light_loose_masses(wrap, options, mass, seed):
    springs = np.diff(np.eye(40), axis=0)
    K = scipy.linalg.block_diag(springs.T @ springs, np.zeros((2, 2)))
    M = np.diag(np.append(np.ones(40), [mass, mass]))
    result = extrap.solve(wrap(K), M=wrap(M), k=4, seed=seed, **options)
    assert result.eigenvalues == pytest.approx([0, 0, 0, 2 - 2 * np.cos(np.pi / 40)], abs=1e-11)


@pytest.mark.parametrize("routine", ["splu", "spilu"])
def test_a_failed_allocation_is_not_taken_for_a_zero_pivot(monkeypatch, routine):
    def fail(*_, **__):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setattr(sp.linalg, routine, fail)
    L = problems.laplacian(100)
    with pytest.raises(MemoryError, match="LU factors of order 100"):
        extrap.solve(L, M=L, hermitian=routine == "splu")
