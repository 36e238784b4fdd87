"""Seeded properties of solve, against prescribed spectra and dense LAPACK."""

import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from support import problems, trials

n = 80
seeds = pytest.mark.parametrize("seed", range(5))
SPECTRA = {
    "clustered": lambda rng: np.append(1 - 1e-5 * np.arange(5), rng.random(n - 5) * 0.9),
    "indefinite": lambda rng: rng.normal(size=n),
    "repeated": lambda rng: np.repeat(rng.normal(size=n // 8), 8),
    "complex": lambda rng: rng.normal(size=n) + 1j * rng.normal(size=n),
    "badly scaled": lambda rng: rng.choice([-1, 1], n) * 10 ** rng.uniform(-12, 12, n),
}
RANK = {"LM": np.abs, "LA": np.real, "SA": lambda values: -np.real(values)}


def with_spectrum(values, rng, dtype=float):
    G = rng.normal(size=(n, n)) + (
        1j * rng.normal(size=(n, n)) if np.dtype(dtype).kind == "c" else 0
    )
    Q = np.linalg.qr(G)[0]
    return (Q * values) @ Q.conj().T


def assert_checked(result, A, M=None, rtol=1e-10):
    x = result.eigenvector
    Mx = x if M is None else M @ x
    true = np.linalg.norm(A @ x - result.eigenvalue * Mx)
    noise = float(100 * np.finfo(x.dtype).eps * np.linalg.norm(A, 2))
    assert result.converged
    assert result.residual == pytest.approx(true, abs=noise / 10)
    assert true <= max(rtol * abs(result.eigenvalue) * np.linalg.norm(Mx), 2 * noise)


@seeds
@pytest.mark.parametrize("kind", SPECTRA)
@pytest.mark.parametrize("which", RANK)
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
@pytest.mark.parametrize("which", RANK)
def test_real_random_matrices(seed, which):
    A = np.random.default_rng(seed).normal(size=(200, 200))
    values = np.linalg.eigvals(A)
    expected = values[RANK[which](values).argmax()]
    result = extrap.solve(A, which=which)
    assert result.eigenvalue == pytest.approx(complex(expected.real, abs(expected.imag)), rel=1e-8)
    assert_checked(result, A)


@seeds
@pytest.mark.parametrize("wrap", [np.asarray, sp.csc_array, aslinearoperator])
@pytest.mark.parametrize("kind", ["definite", "complex", "indefinite M", "general"])
@pytest.mark.parametrize("sigma", [None, 0.3, 0.3 + 0.2j])
def test_pencils_and_shifts(seed, wrap, kind, sigma):
    rng = np.random.default_rng(seed)
    dtype = complex if kind == "complex" else float
    A = (
        rng.normal(size=(n, n))
        if kind == "general"
        else with_spectrum(rng.normal(size=n), rng, dtype)
    )
    signs = rng.choice([-1, 1], n) if kind == "indefinite M" else 1
    M = with_spectrum(signs * rng.uniform(1, 9, n), rng, dtype)
    values = scipy.linalg.eigvals(A, M)
    result = extrap.solve(wrap(A), M=wrap(M), sigma=sigma)
    if sigma is None:
        assert abs(result.eigenvalue) == pytest.approx(abs(values).max(), rel=1e-8)
    else:
        assert abs(result.eigenvalue - sigma) == pytest.approx(abs(values - sigma).min(), rel=1e-6)
    assert_checked(result, A, M)


def test_the_null_vector_of_a_singular_matrix():
    L = sp.csgraph.laplacian(sp.csr_array(problems.laplacian(30, 30) < 0, dtype=float))
    for options in ({"which": "SA"}, {"sigma": 0}):
        result = extrap.solve(L, **options)
        assert result.eigenvector == pytest.approx(np.full(900, 1 / 30))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64, np.longdouble])
def test_sparse_formats(layout, dtype):
    A = problems.laplacian(12, 9).astype(dtype).asformat(layout)
    before = A.toarray()
    assert extrap.solve(A).eigenvalue == pytest.approx(problems.laplacian_top(12, 9), rel=1e-6)
    assert np.array_equal(A.toarray(), before)


def awkward_functions(A):
    buffer = np.empty(len(A))

    def in_place(x):
        x[:] = A @ x
        return x

    return {
        "in place": in_place,
        "one buffer": lambda x: np.matmul(A, x, out=buffer),  # also refuses complex vectors
        "list": lambda x: list(A @ x),
        "column": lambda x: (A @ x)[:, None],
        "read-only": lambda x: np.frombuffer((A @ x).tobytes()),
    }


@pytest.mark.parametrize("name", awkward_functions(np.eye(1)))
@pytest.mark.parametrize("symmetric", [True, False])
def test_awkward_functions(name, symmetric):
    G = np.random.default_rng(3).normal(size=(n, n))
    A, x0 = G + G.T if symmetric else G - G.T + np.eye(n), np.ones(n)
    assert_checked(extrap.solve(awkward_functions(A)[name], x0=x0), A)
    assert (x0 == 1).all()


@pytest.mark.parametrize("sides", [(30, 31), (20, 21, 22)])
@pytest.mark.parametrize("vectors", [0, 1, 2, 17])
def test_replay_gives_the_very_same_pair(sides, vectors):
    A = problems.laplacian(*sides)
    kept, replayed = extrap.solve(A), extrap.solve(A, memory=vectors * 8 * A.shape[0])
    assert np.array_equal(kept.eigenvector, replayed.eigenvector)
    assert replayed.matvecs == kept.matvecs + kept.iterations - 1 - vectors


def test_matvecs_counts_every_call():
    A, calls = problems.wilkinson(), []
    for options in (
        {},
        {"hermitian": False},
        {"method": "augmented"},
        {"sigma": 3.1},
        {"memory": 0},
    ):
        calls.clear()
        result = extrap.solve(lambda x: calls.append(1) or A @ x, x0=np.ones(21), **options)
        assert result.matvecs == len(calls)


@pytest.mark.parametrize("method", ["power", "simple", "augmented", "momentum"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, -20), ({"which": "LA"}, -1), ({"sigma": -0.5}, -1), ({"M": 2 * np.eye(20)}, -10)],
)
def test_published_methods_get_the_same_checks(method, options, expected):
    A = -np.diag(np.arange(1.0, 21))
    result = extrap.solve(A, method=method, **options)
    assert (result.method, result.eigenvalue) == (method, pytest.approx(expected))
    assert result.history.eigenvalue[-1] == pytest.approx(expected)
    assert_checked(result, A, options.get("M"))


def test_a_published_method_on_the_wrong_eigenvalue_is_caught():
    with pytest.warns(extrap.ConvergenceWarning, match="not the one asked for"):
        result = extrap.solve(np.diag([1, -0.9, 0.5, 0.1]), method="simple")
    assert (result.eigenvalue, result.status) == (pytest.approx(-0.9), "not_dominant")


def test_a_false_promise_of_symmetry_does_not_converge():
    A = np.random.default_rng(0).normal(size=(n, n))
    assert not trials.quietly(extrap.solve, A, hermitian=True, maxiter=300).converged


@pytest.mark.parametrize("size", [1e-15, 1e-13, 1e-11, 1e-8])
def test_nearly_symmetric(size):
    rng = np.random.default_rng(0)
    A = with_spectrum(rng.normal(size=n), rng) + size * rng.normal(size=(n, n))
    assert_checked(extrap.solve(A, rtol=1e-13), A, rtol=1e-13)


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("steps", [1, 2, 30, 31, 45])
def test_stopping_early_returns_an_honest_pair(hermitian, steps):
    A = problems.laplacian(500)
    with pytest.warns(extrap.ConvergenceWarning, match="Raise maxiter") as caught:
        limited = extrap.solve(A, maxiter=steps, hermitian=hermitian)
    stopped = extrap.solve(A, hermitian=hermitian, callback=lambda step: step.iteration == steps)
    assert (limited.status, stopped.status, caught[0].filename) == ("maxiter", "stopped", __file__)
    for result in (limited, stopped):
        x = result.eigenvector
        assert result.iterations == steps
        assert result.residual == pytest.approx(np.linalg.norm(A @ x - result.eigenvalue * x))
        assert result.residual == pytest.approx(result.history.residual[-1])


def test_callback_stops_a_run_in_the_inner_product_of_m():
    A, M = problems.laplacian(500), 2 * sp.eye_array(500)
    result = extrap.solve(A, M=M, callback=lambda step: step.iteration == 4)
    assert (result.method, result.status, result.iterations) == ("lanczos", "stopped", 4)


def test_seed():
    A = problems.laplacian(40)
    first, again, other = (extrap.solve(A, seed=seed).history.residual[0] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress(capsys, monkeypatch, has_tqdm):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    result = extrap.solve(problems.wilkinson(), progress=True)
    shown = capsys.readouterr().err
    assert f"step {result.iterations}," in shown
    assert ("100%" in shown) == has_tqdm
