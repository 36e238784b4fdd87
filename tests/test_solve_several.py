"""solve with k > 1, against closed forms and dense LAPACK."""

import gc
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from support import problems, trials

either_form = pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])
RANK = {"LM": np.abs, "LA": np.real, "SA": lambda z: -np.real(z), "SM": lambda z: -np.abs(z)}


def best(values, which, k):
    return values[np.argsort(-RANK[which](values), kind="stable")[:k]]


def assert_checked(result, A, M=None, orthonormal=True):
    X = result.eigenvectors
    MX = X if M is None else M @ X
    true = np.linalg.norm(A @ X - MX * result.eigenvalues, axis=0)
    close = float(1e3 * np.finfo(X.dtype).eps)
    assert result.residuals == pytest.approx(true, abs=close * float(abs(A).max() * abs(X).max()))
    assert (result.eigenvalue, result.residual) == (result.eigenvalues[0], result.residuals[0])
    assert np.array_equal(result.eigenvector, X[:, 0])
    if orthonormal:
        assert abs(X.conj().T @ MX - np.eye(X.shape[1])).max() < close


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
    assert_checked(result, A)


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
    assert_checked(result, A)


@pytest.mark.parametrize("memory", [2**28, 0])
def test_one_far_value_above_a_tight_cluster(memory):
    """The first converges again and again, long before the others do."""
    values = np.append(np.linspace(0, 1, 30_000) ** 0.5, 50)
    values[-6:-1] += np.arange(1, 6) * 1e-4
    result = extrap.solve(sp.diags_array(values), k=4, memory=memory)
    assert result.eigenvalues == pytest.approx(values[:-5:-1], rel=1e-12)


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("options", [{}, {"which": "SA"}, {"sigma": 0.4}])
@pytest.mark.parametrize("scale", [1, 1e-100])
@pytest.mark.parametrize("dtype", [float, complex])
def test_a_definite_pencil_is_orthonormal_in_m(wrap, options, scale, dtype):
    rng = np.random.default_rng(0)
    F, G = rng.normal(size=(2, 40, 40)) + (
        1j * rng.normal(size=(2, 40, 40)) if dtype is complex else 0
    )
    A, M = (np.kron(np.eye(2), X) for X in (F + F.conj().T, G @ G.conj().T / 40 + np.eye(40)))
    exact = scipy.linalg.eigvalsh(A, M)
    shift, which = options.get("sigma", 0), options.get("which", "SM" if options else "LM")
    result = extrap.solve(wrap(A * scale), M=wrap(M * scale), k=5, **options)
    assert result.eigenvalues == pytest.approx(best(exact - shift, which, 5) + shift)
    assert_checked(result, A * scale, M * scale)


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
    assert_checked(result, A, orthonormal=kind not in ("general", "complex"))


@pytest.mark.parametrize("k", range(1, 7))
def test_order_of_ties_and_a_cut_pair(k):
    A = scipy.linalg.block_diag([[3, -4], [4, 3]], [[-5]], [[5]], [[0, -1], [1, 0]], np.eye(50) / 9)
    expected = [5, 3 + 4j, 3 - 4j, -5, 1j, -1j]
    assert extrap.solve(A, k=k).eigenvalues == pytest.approx(expected[:k])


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


@either_form
def test_a_shift_exactly_on_an_eigenvalue_leaves_the_others_their_digits(wrap):
    A = sp.diags_array([np.arange(300.0), np.full(299, 0.5)], offsets=[0, 1])
    assert extrap.solve(wrap(A), k=5, sigma=7).eigenvalues == pytest.approx([7, 8, 6, 9, 5])
    assert extrap.solve(wrap(A), k=2, sigma=7 - 1e-7).eigenvalues == pytest.approx([7, 6])


def test_a_defective_value_repeats_its_vector():
    result = extrap.solve(np.diag([2.0, 2, 2, 1]) + np.diag([1, 1, 0], 1), k=4)
    assert result.eigenvalues == pytest.approx([2, 2, 2, 1])
    assert result.eigenvectors == pytest.approx(np.eye(4)[:, [0, 0, 0, 3]])


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("steps", [1, 3, 40, 140])
def test_an_early_end_still_gives_k_honest_pairs(hermitian, steps):
    A, options = problems.laplacian(30, 30), {"k": 5, "hermitian": hermitian}
    limited = trials.quietly(extrap.solve, A, maxiter=steps, **options)
    stopped = extrap.solve(A, callback=lambda step: step.iteration == steps, **options)
    assert (limited.status, stopped.status) == ("maxiter", "stopped")
    for result in (limited, stopped):
        assert (result.iterations, result.eigenvectors.shape) == (steps, (900, 5))
        assert_checked(result, A, orthonormal=hermitian)


def test_the_result_shows_and_stores_all_pairs():
    result = pickle.loads(pickle.dumps(extrap.solve(np.diag([1.5, 2.5, 3.5]), k=2)))
    assert [float(word) for word in repr(result).split()[1:3]] == pytest.approx([3.5, 2.5])
    assert result.eigenvectors.shape == (3, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be"),
        ({"k": 1.5}, "k must be an integer"),
        ({"k": 4}, "only 3 eigenvalues"),
        ({"k": 2, "method": "power"}, "one pair only"),
        ({"k": 2, "x0": np.ones((3, 3))}, "x0 must be a vector"),
    ],
)
def test_bad_k(options, message):
    with pytest.raises(ValueError, match=message):
        extrap.solve(np.eye(3), **options)


@either_form
@pytest.mark.parametrize(
    ("block", "options", "value"),
    [
        (np.diag([1, -1, 0.5, 0.2]), {}, 1),
        (np.eye(5, k=1) + np.eye(5, k=-1), {}, 3**0.5),
        (np.roll(np.eye(3), 1, 0), {}, 1),
        (np.diag(np.arange(1.0, 9)), {"sigma": 2.5}, 3),
    ],
)
@pytest.mark.parametrize("copies", [4, 40])
def test_all_copies_of_the_winner_of_a_tie(wrap, block, options, value, copies):
    result = extrap.solve(wrap(sp.block_diag([block] * copies, "csr")), k=4, **options)
    assert result.converged
    assert result.eigenvalues == pytest.approx([value] * 4)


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
    result = extrap.solve(wrap(X @ Y.T), k=k, maxiter=200)
    expected = np.append(np.sort(abs(np.linalg.eigvals(Y.T @ X)))[::-1], np.zeros(k - rank))
    assert result.converged
    assert abs(result.eigenvalues) == pytest.approx(expected, abs=1e-5 * expected[0])


@pytest.mark.parametrize("seed", [153, 175, 182])
def test_zero_values_of_a_matrix_whose_rows_all_but_miss_one_random_vector(seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 300))
    result = extrap.solve(np.float32(np.outer(x, x + y)), k=20)
    assert result.converged
    assert result.eigenvalues == pytest.approx([x @ (x + y)] + [0] * 19, abs=1e-3)
    assert result.matvecs < 300  # no second search


@pytest.mark.parametrize("outlier", [1e6, 1e12])
def test_an_outlier_does_not_blur_the_other_pairs(outlier):
    result = extrap.solve(sp.diags_array(np.r_[outlier, np.arange(100.0)]), k=3)
    assert result.converged
    assert result.eigenvalues == pytest.approx([outlier, 99, 98], rel=1e-9)


def test_x0_with_other_columns_than_k():
    with pytest.raises(ValueError, match="a vector or 2 columns"):
        extrap.solve(np.eye(5), k=2, x0=np.ones((5, 3)))


@pytest.mark.parametrize("options", [{"sigma": 1.1}, {}, {"hermitian": False}], ids=str)
def test_a_callback_can_stop_at_any_step_also_between_two_runs(options):
    A = sp.diags_array(np.repeat(np.arange(1.0, 13), 3))
    whole = extrap.solve(A, k=4, **options)
    for steps in range(1, whole.iterations):
        result = extrap.solve(A, k=4, callback=lambda s, n=steps: s.iteration == n, **options)
        assert (result.status, result.iterations) == ("stopped", steps)


@either_form
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("skew", [0, 0.01])
@pytest.mark.parametrize("given", [(), ("M",), ("sigma",), ("M", "sigma")])
def test_nothing_waits_for_the_garbage_collector(wrap, k, skew, given):
    """A reference cycle would keep one run's basis through the next, and factors past the end."""

    def young():
        return [x for x in gc.get_objects(0) if str(type(x)).startswith("<class 'extrap.")]

    A = sp.diags_array([np.arange(1.0, 201), skew], offsets=[0, 1], shape=(200, 200), format="csr")
    options = {"M": wrap(2 * sp.eye_array(200, format="csr")), "sigma": 24.2}
    gc.disable()
    try:
        before = young()
        assert extrap.solve(wrap(A), k=k, **{name: options[name] for name in given}).converged
        assert young() == before
    finally:
        gc.enable()
