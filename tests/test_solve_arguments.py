"""What `solve` accepts and refuses, and what it reports while it runs and afterwards."""

import gc
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

import extrap
from extrap._solver import factorise
from spectra import ORDER, assert_all_checked, assert_checked, calls, either_form, either_precision
from support import methods, problems
from support.problems import neumann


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


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("steps", [1, 3, 40, 140])
def test_an_early_end_still_gives_k_honest_pairs(hermitian, steps):
    A, options = problems.laplacian(30, 30), {"k": 5, "hermitian": hermitian}
    limited = methods.quietly(extrap.solve, A, maxiter=steps, **options)
    stopped = extrap.solve(A, callback=lambda step: step.iteration == steps, **options)
    assert (limited.status, stopped.status) == ("maxiter", "stopped")
    for result in (limited, stopped):
        assert (result.iterations, result.eigenvectors.shape) == (steps, (900, 5))
        assert_all_checked(result, A, orthonormal=hermitian)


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


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64, np.longdouble])
def test_sparse_formats(layout, dtype):
    A = problems.laplacian(12, 9).astype(dtype).asformat(layout)
    before = A.toarray()
    assert extrap.solve(A).eigenvalue == pytest.approx(problems.laplacian_top(12, 9), rel=1e-6)
    assert np.array_equal(A.toarray(), before)


@pytest.mark.parametrize("name", awkward_functions(np.eye(1)))
@pytest.mark.parametrize("symmetric", [True, False])
def test_awkward_functions(name, symmetric):
    G = np.random.default_rng(3).normal(size=(ORDER, ORDER))
    A, x0 = G + G.T if symmetric else G - G.T + np.eye(ORDER), np.ones(ORDER)
    assert_checked(extrap.solve(awkward_functions(A)[name], x0=x0), A)
    assert (x0 == 1).all()


def test_matvecs_counts_every_call():
    A, made = problems.wilkinson(), []
    for options in (
        {},
        {"hermitian": False},
        {"method": "augmented"},
        {"memory": 0},
    ):
        made.clear()
        result = extrap.solve(lambda x: made.append(1) or A @ x, x0=np.ones(21), **options)
        assert result.matvecs == len(made)


@pytest.mark.parametrize("k", [1, 5])
def test_matvecs_counts_the_solves_with_a_function_that_was_read_off(monkeypatch, k):
    A, products = problems.laplacian(40), []
    solves = calls(monkeypatch, factorise, "lu_solve")
    monkeypatch.setattr(factorise, "_DENSE_FRACTION", 0)
    result = extrap.solve(lambda x: products.append(1) or A @ x, x0=np.ones(40), sigma=1.03, k=k)
    test_solves = 1  # of the new factors
    assert result.matvecs == len(products) + len(solves) - test_solves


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


def test_mixed_precision_pencil():
    square = neumann.Neumann.on(neumann.unit_square(10))
    result = extrap.solve(square.K, M=square.M.astype(np.float32), sigma=20)
    assert result.eigenvalue == pytest.approx(2 * np.pi**2, rel=1e-3)


@either_precision
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("kind", ["plain", "shift", "smallest", "pencil", "sensitive", "trusted"])
def test_unsorted_sparse_input_is_left_as_it_is(kind, k, dtype):
    def unsorted(matrix):
        B = sp.csr_matrix(matrix.toarray()[:, ::-1], dtype=dtype)
        return sp.csr_matrix((B.data, 59 - B.indices, B.indptr))

    flow = [-1.9, 2, -0.1] if kind == "sensitive" else [-1.01, 2, -0.99]
    A = unsorted(sp.diags_array(flow, offsets=[-1, 0, 1], shape=(60, 60)))
    M = unsorted(problems.laplacian(60) + 4 * sp.eye_array(60))
    before = [(B.indices.copy(), B.data.copy()) for B in (A, M)]
    assert A.indices[:2].tolist() == M.indices[:2].tolist() == [1, 0]
    options = {"shift": {"sigma": 0.1}, "smallest": {"which": "SM"}, "pencil": {"M": M}}
    options["trusted"] = {"x0": np.ones(60), "trust_x0": True}
    methods.quietly(extrap.solve, A, k=k, **options.get(kind, {}))
    for B, (indices, data) in zip((A, M), before, strict=True):
        assert (B.indices == indices).all()
        assert (B.data == data).all()


@pytest.mark.parametrize("sigma", [None, 0.5])
@pytest.mark.parametrize("first", [True, False])
def test_a_dense_array_and_an_old_style_sparse_matrix_make_a_pencil(first, sigma):
    exact = np.logspace(0, -8, 36)
    A, M = np.diag(exact) + 1e-9 * np.eye(36, k=1), np.eye(36)
    A, M = (sp.csr_matrix(A), M) if first else (A, sp.csr_matrix(M))
    result = extrap.solve(A, M=M, k=2, sigma=sigma, hermitian=False)
    assert result.eigenvalues == pytest.approx(exact[1:3] if sigma else exact[:2])


def test_nullable_numbers():
    frame = pd.DataFrame([[2.5, 0.5], [0.5, 2.5]]).convert_dtypes()
    assert extrap.solve(frame).eigenvalue == pytest.approx(3)
    frame.iloc[0, 1] = pd.NA
    with pytest.raises(TypeError, match="one entry is <NA>"):
        extrap.solve(frame)


@pytest.mark.parametrize(("which", "expected"), [("SM", 0.25), ("LR", 3), ("SR", -4)])
def test_scipys_spellings(which, expected):
    A = np.diag([-4, -1, 0.25, 3])
    assert extrap.solve(A, which=which).eigenvalue == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"M": 2 * np.eye(60)}, {"sigma": 1.0}])
@pytest.mark.parametrize("symmetric", [True, False])
def test_a_function_gets_its_own_precision_and_the_residuals_are_true(options, symmetric):
    G = np.random.default_rng(0).normal(size=(60, 60))
    A, seen = (G + G.T * symmetric).astype(np.float32), set()
    strict = LinearOperator(A.shape, lambda x: seen.add(x.dtype) or A @ x, dtype=A.dtype)
    result = extrap.solve(strict, k=3, **options)
    X, M = result.eigenvectors.astype(complex), options.get("M", np.eye(60))
    exact = scipy.linalg.eigvals(A, M)
    assert seen == {A.dtype}
    assert abs(result.eigenvalues[:, None] - exact).min(axis=1).max() < 1e-4
    true = np.linalg.norm(A @ X - M @ X * result.eigenvalues, axis=0)
    assert result.residuals == pytest.approx(true, abs=3e-6)
