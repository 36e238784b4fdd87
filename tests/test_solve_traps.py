"""Problems on which a small residual is easy to get, and belongs to the wrong answer."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from support import fem, problems, trials

either_form = pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])
either_precision = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def chain(n, k):
    return 4 * np.sin(k * np.pi / (2 * n + 2)) ** 2


def penalised(weight):
    """The Dirichlet square as many finite-element codes set it up. Its lowest eigenvalue is 2π²."""
    square = fem.Neumann.on(fem.unit_square(10))
    boundary = np.isin(np.arange(square.order), square.basis.get_dofs().all())
    return square.K + sp.diags_array(weight * boundary), square.M


@either_form
@either_precision
@pytest.mark.parametrize("offset", [0, 1e-13, 1e-9])
def test_shift_on_a_double_eigenvalue(wrap, dtype, offset):
    value = chain(30, 1) + chain(30, 2)
    A = wrap(problems.laplacian(30, 30).astype(dtype))
    result = extrap.solve(A, sigma=value + offset, maxiter=40)
    assert result.eigenvalue == pytest.approx(value, rel=1e-5)
    assert result.eigenvector.dtype == dtype


@either_form
@pytest.mark.parametrize(
    ("dtype", "huge"), [(np.float32, 1e6), (np.float64, 1e11), (np.float64, 1e15)]
)
@pytest.mark.parametrize("sigma", [5, 1.1, 0])
def test_a_huge_entry_does_not_move_the_shift(wrap, dtype, huge, sigma):
    A = wrap(sp.diags_array(np.append(np.arange(300), huge).astype(dtype)))
    assert extrap.solve(A, sigma=sigma).eigenvalue == pytest.approx(round(sigma), abs=1e-4)


@either_form
def test_single_precision_shift_at_a_stiff_end(wrap):
    A = wrap(problems.laplacian(1000).astype(np.float32))
    assert extrap.solve(A, sigma=0).eigenvalue == pytest.approx(chain(1000, 1), rel=0.02)


def test_penalised_boundary():
    K, M = penalised(1e30)
    assert extrap.solve(K, M=M, sigma=15).eigenvalue == pytest.approx(2 * np.pi**2, rel=1e-3)
    K, M = penalised(1e20)
    result = trials.quietly(extrap.solve, K, M=M, which="SA", maxiter=500)
    assert not result.converged or result.eigenvalue == pytest.approx(2 * np.pi**2, rel=1e-3)


def test_mixed_precision_pencil():
    square = fem.Neumann.on(fem.unit_square(10))
    result = extrap.solve(square.K, M=square.M.astype(np.float32), sigma=20)
    assert result.eigenvalue == pytest.approx(2 * np.pi**2, rel=1e-3)


@either_precision
def test_zero_eigenvalue_in_a_zero_column(dtype):
    rates = np.arange(500, dtype=dtype)
    assert extrap.solve(sp.diags_array(rates), which="SA").eigenvector[0] == pytest.approx(1)
    absorbing = sp.diags_array([-rates[:20], np.ones(19, dtype)], offsets=[0, 1])
    assert extrap.solve(absorbing, which="LA").eigenvector[0] == pytest.approx(1)


@either_form
@pytest.mark.parametrize("period", [2, 3, 20, 24])
def test_periodic_markov_chain(wrap, period):
    origins = np.repeat(np.arange(100 * period), 5)
    targets = (origins // 100 + 1) % period * 100 + np.random.default_rng(0).integers(
        100, size=origins.size
    )
    A = sp.csr_array((np.full(origins.size, 0.2), (targets, origins)), shape=(100 * period,) * 2)
    assert extrap.solve(wrap(A)).eigenvalue == pytest.approx(1)


def test_cycle():
    cycle = np.roll(np.eye(100), 1, 1)
    assert extrap.solve(cycle).eigenvalue == pytest.approx(1)
    result = trials.quietly(extrap.solve, aslinearoperator(cycle))
    assert not result.converged or result.eigenvalue == pytest.approx(1)
    assert result.residual == pytest.approx(result.history.residual[-1], abs=1e-9)


@pytest.mark.parametrize("hermitian", [None, False])
@pytest.mark.parametrize(("top", "rtol"), [(2, 1e-2), (1.01, 1e-4)])
def test_a_vast_eigenspace_does_not_hide_its_neighbour(hermitian, top, rtol):
    A = sp.diags_array(np.append(top, np.ones(100_000)))
    assert extrap.solve(A, rtol=rtol, hermitian=hermitian).eigenvalue == pytest.approx(top)


@pytest.mark.parametrize("method", ["simple", "augmented"])
def test_a_published_method_may_not_break_the_tie_downwards(method):
    result = trials.quietly(extrap.solve, np.eye(5, k=1) + np.eye(5, k=-1), method=method)
    assert (result.eigenvalue, result.status) == (pytest.approx(-(3**0.5)), "not_dominant")


def test_convection_gives_no_pseudo_eigenvalue():
    A = sp.diags_array([-1.3, 2, -0.7], offsets=[-1, 0, 1], shape=(300, 300))
    result = trials.quietly(extrap.solve, A)
    exact = 2 + 2 * np.sqrt(1.3 * 0.7) * np.cos(np.pi / 301)
    assert not result.converged or result.eigenvalue == pytest.approx(exact)


def test_crowded_disc():
    """The first value to converge is the second largest."""
    rng = np.random.default_rng(2)
    values = np.sqrt(rng.random(3000)) * np.exp(2j * np.pi * rng.random(3000))
    assert extrap.solve(sp.diags_array(values)).eigenvalue == pytest.approx(
        values[abs(values).argmax()]
    )


@either_form
@pytest.mark.parametrize("sides", [(200, 200), (3000,)])
@pytest.mark.parametrize("rtol", [1e-15, 1e-17])
def test_a_tolerance_at_rounding_level_ends_soon(wrap, sides, rtol):
    A = wrap(problems.laplacian(*sides))
    result = trials.quietly(extrap.solve, A, rtol=rtol)
    assert result.status in ("converged", "stagnated")
    assert result.iterations < 4 * extrap.solve(A).iterations
    assert result.residual < 1e-13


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
    trials.quietly(extrap.solve, A, k=k, **options.get(kind, {}))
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
