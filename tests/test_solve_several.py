"""Several pairs, with every copy of a repeated value, against closed forms and dense LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp

import extrap
from spectra import RANK, assert_all_checked, best, either_form, gram_error
from support import problems


def grid(*sides):
    lines = [2 - 2 * np.cos(np.arange(1, m + 1) * np.pi / (m + 1)) for m in sides]
    return problems.laplacian(*sides), sum(np.ix_(*lines)).ravel()


@either_form
@pytest.mark.parametrize("which", RANK)
@pytest.mark.parametrize(
    ("sides", "k"), [((9, 9), 6), ((50, 50), 6), ((80, 80), 5), ((8, 8, 8), 12), ((20, 20), 30)]
)
def test_grids_give_each_value_with_its_multiplicity(wrap, which, sides, k):
    A, exact = grid(*sides)
    result = extrap.solve(wrap(A), k=k, which=which)
    assert result.eigenvalues == pytest.approx(best(exact, which, k), rel=1e-10)
    assert_all_checked(result, A)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("which", RANK)
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("kind", ["repeated", "clustered", "separated"])
def test_prescribed_hermitian_spectra(seed, which, dtype, kind):
    rng, n = np.random.default_rng(seed), 120
    values = {
        "repeated": np.repeat(rng.normal(size=n // 4), 4),
        "clustered": np.append(3 - 1e-7 * np.arange(5), rng.normal(size=n - 5)),
        "separated": np.append([100, -30], rng.normal(size=n - 2)),
    }[kind]
    G = rng.normal(size=(n, n)) + (1j * rng.normal(size=(n, n)) if dtype is np.complex128 else 0)
    Q = np.linalg.qr(G)[0]
    A = (Q * values) @ Q.conj().T
    A = ((A + A.conj().T) / 2).astype(dtype)
    result = extrap.solve(A, k=7, which=which, seed=seed)
    close = 1e-4 if dtype is np.float32 else 1e-10
    assert result.eigenvalues == pytest.approx(best(values, which, 7), abs=close)
    assert_all_checked(result, A)


@pytest.mark.parametrize("memory", [2**28, 0])
def test_one_far_value_above_a_tight_cluster(memory):
    """The first converges again and again, long before the others do."""
    values = np.append(np.linspace(0, 1, 10_000) ** 0.5, 50)
    values[-6:-1] += np.arange(1, 6) * 1e-4
    result = extrap.solve(sp.diags_array(values), k=4, memory=memory)
    assert result.eigenvalues == pytest.approx(values[:-5:-1], rel=1e-12)


@pytest.mark.parametrize("n", [1, 2, 7, 40])
@pytest.mark.parametrize("kind", ["symmetric", "general", "complex", "identity", "zero"])
def test_k_up_to_n(n, kind):
    rng = np.random.default_rng(n)
    G = rng.normal(size=(n, n))
    kinds = {"symmetric": G + G.T, "general": G, "complex": G + 1j * G @ G, "identity": np.eye(n)}
    A = kinds.get(kind, 0 * G)
    result = extrap.solve(A, k=n)
    assert abs(result.eigenvalues) == pytest.approx(np.sort(abs(np.linalg.eigvals(A)))[::-1])
    assert np.linalg.matrix_rank(result.eigenvectors) == n
    assert_all_checked(result, A, orthonormal=kind not in ("general", "complex"))


@either_form
@pytest.mark.parametrize("options", [{}, {"which": "LA"}, {"sigma": 9}, {"sigma": 1 + 3j}])
def test_a_non_normal_matrix_with_every_value_thrice(wrap, options):
    block = np.random.default_rng(1).normal(size=(40, 40))
    exact = np.repeat(np.linalg.eigvals(block), 3) - options.get("sigma", 0)
    which = options.get("which", "SM" if options else "LM")
    result = extrap.solve(wrap(sp.kron(sp.eye_array(3), block)), k=8, **options)
    ranks = RANK[which](result.eigenvalues - options.get("sigma", 0))
    assert ranks == pytest.approx(RANK[which](best(exact, which, 8)))
    assert np.linalg.svd(result.eigenvectors)[1].min() > 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_a_trusted_start_keeps_its_copies(seed):
    A = sp.diags_array(np.r_[5, 5, 4, np.linspace(0, 3, 47)])
    warm = extrap.solve(A, k=2, x0=extrap.solve(A, k=2, seed=seed).eigenvectors, trust_x0=True)
    assert warm.converged
    assert warm.eigenvalues == pytest.approx([5, 5])


@pytest.mark.parametrize("wrap", [np.array, sp.csr_array, np.float32])
@pytest.mark.parametrize(("rank", "k"), [(1, 2), (3, 4), (3, 5), (10, 20)])
@pytest.mark.parametrize("symmetric", [True, False])
def test_more_pairs_than_the_rank(wrap, rank, k, symmetric):
    X, Y = np.random.default_rng(0).normal(size=(2, 300, rank))
    Y = X + (not symmetric) * Y
    result = extrap.solve(wrap(X @ Y.T), k=k, maxiter=2000 if wrap is np.float32 else 200)
    expected = np.append(np.sort(abs(np.linalg.eigvals(Y.T @ X)))[::-1], np.zeros(k - rank))
    assert result.converged
    assert abs(result.eigenvalues) == pytest.approx(expected, abs=1e-5 * expected[0])


@pytest.mark.parametrize("hermitian", [None, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_null_space_of_a_gram_matrix_is_orthonormal(hermitian, dtype):
    X = np.random.default_rng(1).normal(size=(700, 3))
    result = extrap.solve((X @ X.T).astype(dtype), k=9, which="LA", hermitian=hermitian)
    exact = np.append(np.linalg.svdvals(X) ** 2, np.zeros(6))
    assert result.eigenvalues == pytest.approx(exact, abs=1e4 * float(np.finfo(dtype).eps))
    assert gram_error(result) < 200 * np.finfo(dtype).eps


@pytest.mark.parametrize("seed", range(6))
def test_copies_of_a_non_normal_block_are_independent_in_single_precision(seed):
    block = np.random.default_rng(seed).normal(size=(50, 50)).astype(np.float32)
    result = extrap.solve(sp.block_diag([block] * 3, "csr"), k=12, which="LR")
    exact = np.sort(np.linalg.eigvals(block).real.repeat(3))[::-1]
    assert result.eigenvalues.real == pytest.approx(exact[:12], rel=1e-3)
    assert np.linalg.svdvals(result.eigenvectors).min() > 1e-2


def test_many_copies_take_few_products():
    levels = np.resize([-1.0, 0, 0, 1], 2000)
    result = extrap.solve(sp.diags_array(levels), k=40, which="SA")
    assert result.eigenvalues == pytest.approx(-np.ones(40))
    assert result.matvecs < 6 * 40


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-4])
def test_a_copy_is_found_at_a_loose_tolerance(rtol, hermitian):
    """The far end of the spectrum converges first, and says nothing of copies at this end."""
    A = np.diag(np.repeat(np.arange(1.0, 31) ** 2, 2))
    for seed in range(5):
        result = extrap.solve(A, k=2, which="SA", rtol=rtol, hermitian=hermitian, seed=seed)
        assert result.eigenvalues == pytest.approx([1, 1], rel=rtol)
