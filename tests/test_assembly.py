"""A function's entries, against those of the matrix behind it."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from extrap._core.assembly import assembled
from support import problems


def read(A):
    """The assembled matrix, and the vectors that A was given."""
    given = []
    B = assembled(lambda x: given.append(x) or A @ x, np.empty(A.shape[0], A.dtype))
    return B, given


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_any_pattern_is_read_exactly(dtype):
    rng = np.random.default_rng(0)
    for n in [1, 2, 3, 4, *rng.integers(5, 130, 40)]:
        A = rng.normal(size=(n, n)) * 10.0 ** rng.integers(-15, 15, (n, n))
        A = A + 1j * A.T if np.dtype(dtype).kind == "c" else A
        i, j = np.indices((n, n))
        A[(abs(i - j) > rng.choice([0, 3, n])) | (rng.random((n, n)) < rng.choice([0, 0.9, 1]))] = 0
        B, given = read(A.astype(dtype))
        assert np.array_equal(B.toarray(), A.astype(dtype))
        assert len(given) <= n + 3 * n**0.5 + 4
        assert {x.dtype for x in given} == {np.finfo(dtype).dtype}


def test_rows_that_sum_to_zero_are_seen():
    ring = sp.diags_array([-1.0, -1, 2, -1, -1], offsets=[-999, -1, 0, 1, 999], shape=(1000, 1000))
    assert (read(ring)[0] != ring).nnz == 0


@pytest.mark.parametrize("grid", [(10_000,), (100, 100), (21, 22, 23)])
def test_a_mesh_takes_far_fewer_products_than_it_has_columns(grid):
    A = problems.laplacian(*grid)
    B, given = read(A)
    assert (B != A).nnz == 0
    assert len(given) < 12 * A.shape[0] ** 0.5


def test_rounding_noise_in_empty_places_stays_noise():
    n = 90
    symbol = 2 - 2 * np.cos(2 * np.pi * np.arange(n) / n)
    B = assembled(lambda x: np.fft.ifft(symbol * np.fft.fft(x)).real, np.empty(n))
    identity = np.eye(n)
    exact = 2 * identity - np.roll(identity, 1, 0) - np.roll(identity, -1, 0)
    assert abs(B.toarray() - exact).max() < 1e-14


def test_a_shift_inside_the_spectrum_of_a_mesh_takes_fewer_products_than_columns():
    A = problems.laplacian(50, 51)
    lines = [2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1)) for side in (50, 51)]
    exact = np.add.outer(*lines).ravel()
    result = extrap.solve(aslinearoperator(A), k=3, sigma=1.3)
    assert result.eigenvalues == pytest.approx(exact[abs(exact - 1.3).argsort()[:3]])
    assert result.matvecs < A.shape[0] / 2
