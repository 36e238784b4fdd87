"""The numba path: the same numbers as NumPy's, and well behaved in a process."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, splu

import extrap
from extrap._core.operator import as_operator
from extrap._core.space import Space
from extrap._fused import pool
from extrap._fused.passes import FusedPasses, PlainPasses, _Pace, can_fuse, patience
from extrap._fused.triangular import substitution
from extrap.algorithms import _method
from support import methods, problems

LAPLACIAN = problems.laplacian(20, 21, 22)
PRELUDE = "import sys, extrap; from support.problems import laplacian; A = laplacian(20, 21, 22)\n"


def operator(A):
    return as_operator("A", A, Space(), None, "u0")


@pytest.mark.parametrize("method", [extrap.power, extrap.simple, extrap.augmented, extrap.momentum])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
def test_agrees_with_numpy_step_by_step(method, dtype):
    A = LAPLACIAN + sp.eye_array(LAPLACIAN.shape[0], k=1) * (
        0.1j if dtype is np.complex128 else 0.1
    )
    A = A.astype(dtype)
    assert can_fuse(operator(A))
    options = {"maxiter": 20, **({"m": 3} if method is extrap.simple else {})}
    fused, plain = (methods.with_steps(method, B, **options) for B in (A, aslinearoperator(A)))
    close = 2e4 * np.finfo(dtype).eps
    assert len(fused) == 20
    for a, b in zip(fused, plain, strict=True):
        for name in ("eigenvalue", "residual", "gamma", "projection", "x", "v", "u", "x_gamma"):
            ours, theirs = getattr(a, name), getattr(b, name)
            assert np.linalg.norm(ours - theirs) <= close * max(np.linalg.norm(theirs), 1), name


@pytest.mark.parametrize("fused", [True, False])
def test_one_round_of_gram_schmidt_keeps_a_krylov_basis_orthonormal(fused):
    """Without its correction one round loses all orthogonality within these steps."""
    A = operator(LAPLACIAN + 6 * sp.eye_array(LAPLACIAN.shape[0]))
    passes = FusedPasses(A, A.dtype) if fused else PlainPasses(A, A.space)
    V, skew = np.empty((41, A.size)), np.zeros((41, 41))
    V[0] = A.space.random(A.size, 0)
    for j in range(1, 41):
        h, beta, length = passes.arnoldi(V[: j + 1], skew, True)
    assert abs(V @ V.T - np.eye(41)).max() < 1e-13
    assert np.append(h, beta) == pytest.approx(V @ A(V[39]), abs=1e-12)
    assert length == pytest.approx(np.linalg.norm(A(V[39])), rel=1e-13)


@pytest.mark.parametrize("locked", [0, 90])
def test_basis_is_split_apart_from_the_product(locked, monkeypatch):
    """Nearly all nonzeros are in the first rows, so the threads' parts of the two differ."""
    monkeypatch.setattr(pool, "threads", lambda: 3)
    rng, n = np.random.default_rng(0), 5003
    hubs = sp.vstack([rng.normal(size=(20, n)) / n, sp.csr_array((n - 20, n))])
    A = operator(sp.csr_array(hubs + sp.diags_array(rng.normal(size=n))))
    passes = FusedPasses(A, A.dtype, basis=30)
    assert len(passes.sums) == 3
    assert passes.bounds[1] < n / 10

    V, skew = np.empty((locked + 11, n)), np.zeros((locked + 11,) * 2)
    V[: locked + 1] = np.linalg.qr(rng.normal(size=(n, locked + 1)))[0].T
    for j in range(locked + 1, len(V)):
        h, beta, _ = passes.arnoldi(V[: j + 1], skew, True)
    assert abs(V @ V.T - np.eye(len(V))).max() < 1e-13
    assert np.append(h, beta) @ V == pytest.approx(A(V[-2]), abs=1e-13)
    assert passes.pace.possible  # locked vectors alone do not hand the cores to BLAS

    weights = rng.normal(size=(11, 5))
    expected = weights.T @ V[locked:]
    passes.rotate(weights, V[locked:])
    assert V[locked : locked + 5] == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("skewed", [0, 0.5j])
def test_substitution_solves_a_hermitian_system(skewed):
    upper = skewed * sp.eye_array(12**3, k=1)
    B = sp.csc_array(problems.laplacian(12, 12, 12) + upper + upper.conj().T + sp.eye_array(12**3))
    lu = splu(B, "COLAMD", 0.0, options={"SymmetricMode": True})
    b = np.cos(np.arange(12**3)).astype(B.dtype)
    assert substitution(lu) != lu.solve
    assert B @ substitution(lu)(b) == pytest.approx(b, abs=1e-13)


def test_reaches_the_closed_form_with_a_true_residual_and_repeats():
    A = LAPLACIAN.copy()
    first, second = (extrap.augmented(A, tol=1e-11) for _ in range(2))
    x = first.eigenvector
    assert first.eigenvalue == pytest.approx(problems.laplacian_top(20, 21, 22), rel=1e-13)
    assert first.residual == pytest.approx(np.linalg.norm(A @ x - first.eigenvalue * x), rel=0.01)
    assert np.array_equal(x, second.eigenvector)
    assert np.array_equal(A.data, LAPLACIAN.data)


def test_giving_up_the_threads_changes_no_bit(monkeypatch):
    usual = [method(LAPLACIAN).eigenvector for method in (extrap.augmented, extrap.solve)]
    monkeypatch.setattr(_Pace, "add", lambda pace, _: setattr(pace, "threaded", not pace.threaded))
    for method, x in zip((extrap.augmented, extrap.solve), usual, strict=True):
        assert np.array_equal(method(LAPLACIAN).eigenvector, x)


@pytest.mark.parametrize(("threaded", "alone"), [(1e-4, 2e-4), (4e-3, 2e-4), (4e-3, 8e-3)])
def test_pace_settles_on_the_faster_way(threaded, alone):
    pace, total = _Pace(work=100_000, possible=True), 0.0
    for _ in range(20_000):
        total += (seconds := threaded if pace.threaded else alone)
        pace.add(seconds)
    assert total < 1.2 * 20_000 * min(threaded, alone)


def test_wide_unsorted_duplicate_indices_and_empty_rows():
    rng = np.random.default_rng(0)
    counts = rng.integers(0, 30, 3000) * (np.arange(3000) < 2900)
    pointers = np.append(0, counts.cumsum())
    A = sp.csr_array(
        (rng.random(pointers[-1]), rng.integers(0, 3000, pointers[-1]), pointers),
        shape=(3000, 3000),
    )
    indices = A.indices.copy()
    assert A.indices.dtype == np.int64
    assert extrap.power(A).eigenvalue == pytest.approx(
        extrap.power(A.toarray()).eigenvalue, rel=1e-12
    )
    assert np.array_equal(A.indices, indices)


def test_degenerate_starts():
    A = sp.diags_array(np.arange(30_000.0), format="csr")
    assert extrap.augmented(A, np.eye(1, 30_000, 5), check=False).status == "exact"
    assert methods.quietly(extrap.augmented, A, np.eye(1, 30_000, 0)).status == "zero_image"


def test_the_loop_allocates_no_vector():
    start = Space().random(LAPLACIAN.shape[0], 0)
    method = _method("augmented")
    iterates = method.recurrence(operator(LAPLACIAN), start, method)
    for step in range(10):
        if step == 1:  # compiled by now
            tracemalloc.start()
        next(iterates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < start.nbytes / 10


def test_small_problems_do_not_import_numba(python):
    code = "extrap.solve(laplacian(9, 9)); extrap.augmented(laplacian(9, 9))"
    code += "; print('numba' in sys.modules)"
    assert (
        python("-c", PRELUDE + code + "; extrap.solve(A); print('numba' in sys.modules)").stdout
        == "False\nTrue\n"
    )


def test_ctrl_c_interrupts(python):
    code = """
import os, signal, threading
extrap.augmented(A)
threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
signal.signal(signal.SIGINT, signal.default_int_handler)
extrap.power(laplacian(100_000), tol=0, maxiter=10**9)
"""
    assert "KeyboardInterrupt" in python("-c", PRELUDE + code).stderr


def test_works_in_a_forked_child(python):
    code = """
import os
top = extrap.solve(A).eigenvalue
if os.fork() == 0:
    os._exit(0 if abs(extrap.solve(A).eigenvalue - top) < 1e-9 else 1)
print(os.wait()[1])
"""
    assert python("-c", PRELUDE + code).stdout == "0\n"


def test_works_in_a_child_of_another_user_of_numba(python):
    code = """
import os, numba, numpy as np
numba.njit(parallel=True)(lambda x: x.sum())(np.ones(9999))
if os.fork() == 0:
    import extrap
    from support.problems import laplacian, laplacian_top
    error = extrap.solve(laplacian(20, 21, 22)).eigenvalue - laplacian_top(20, 21, 22)
    os._exit(0 if abs(error) < 1e-9 else 1)
print(os.wait()[1])
"""
    assert python("-c", code).stdout == "0\n"


def test_works_when_the_cache_cannot_be_written(python, tmp_path):
    code = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))\n"
    code += "print(extrap.solve(A).eigenvalue)"
    run = python("-B", "-c", PRELUDE + code, NUMBA_CACHE_DIR=str(tmp_path))
    assert float(run.stdout or "nan") == pytest.approx(problems.laplacian_top(20, 21, 22)), (
        run.stderr
    )


def test_turning_to_the_kernels_in_mid_run_replays_exactly():
    token = patience.set(20 * LAPLACIAN.nnz)
    kept, replayed = (extrap.solve(LAPLACIAN, memory=size) for size in (2**28, 0))
    patience.reset(token)
    assert np.array_equal(kept.eigenvectors, replayed.eigenvectors)
    assert kept.eigenvalue == pytest.approx(problems.laplacian_top(20, 21, 22), rel=1e-13)


def test_concurrent_calls_agree():
    with ThreadPoolExecutor(3) as pool:
        values = set(pool.map(lambda _: extrap.solve(LAPLACIAN).eigenvalue, range(6)))
    assert values == {extrap.solve(LAPLACIAN).eigenvalue}


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize(("k", "hint"), [(1, None), (1, 1j), (3, None)])
def test_arnoldi_on_a_scrambled_block_triangle(dtype, k, hint):
    rng, n = np.random.default_rng(0), 12_000
    pair = [[1.0, 0.5], [-0.5, 1.0]]  # 1 ± 0.5i
    blocks = sp.block_diag([pair, sp.diags_array(np.append(-1.05, rng.uniform(-1, 1, n - 3)))])
    above = sp.triu(sp.random_array((n, n), density=4 / n, rng=rng), 2)
    order = rng.permutation(n)
    A = sp.csr_array(blocks + 0.01 * above, dtype=dtype)[order][:, order]
    assert can_fuse(operator(A))
    result = extrap.solve(A, k=k, x0=hint and hint * np.ones(n))
    assert (result.converged, result.method) == (True, "krylov-schur")
    assert result.iterations > 30  # so it has restarted
    tolerance = float(np.finfo(dtype).eps) ** 0.5
    assert result.eigenvalues == pytest.approx([1 + 0.5j, 1 - 0.5j, -1.05][:k], abs=tolerance)
    assert (
        np.abs(A @ result.eigenvectors - result.eigenvectors * result.eigenvalues).max() < tolerance
    )
