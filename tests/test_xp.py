"""xp=, with array-api-strict, and with PyTorch and JAX where they are installed."""

import runpy
import warnings
from pathlib import Path

import array_api_strict
import numpy as np
import pytest
import scipy.sparse as sp

import extrap

METHODS = [extrap.power, extrap.simple, extrap.augmented, extrap.momentum]
G = np.random.default_rng(0).normal(size=(2, 30, 30))
REAL = G[0] @ G[0].T / 100
COMPLEX = (G[0] + 1j * G[1]) @ (G[0] + 1j * G[1]).conj().T / 100


@pytest.fixture(params=["array_api_strict", "torch", "jax.numpy"])
def xp(request):
    if request.param == "jax.numpy":
        pytest.importorskip("jax").config.update("jax_enable_x64", True)
    return pytest.importorskip(request.param)


def product(xp, matrix):
    A = xp.asarray(matrix)

    def function(x):
        assert type(x) is type(A)
        return A @ xp.asarray(x, dtype=A.dtype)

    return function


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("form", ["function", "array", "numpy", "sparse"])
def test_the_published_methods_follow_numpy(xp, method, dtype, form):
    matrix = (COMPLEX if dtype is np.complex128 else REAL).astype(dtype)
    forms = {"function": product(xp, matrix), "array": xp.asarray(matrix), "numpy": matrix}
    ones, tol = np.ones(30, matrix.real.dtype), float(500 * np.finfo(dtype).eps)
    result = method(forms.get(form, sp.csr_array(matrix)), xp.asarray(ones), tol=tol, xp=xp)
    usual = method(matrix, ones, tol=tol)
    assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(matrix)[-1], rel=tol)
    assert result.history.residual[:8] == pytest.approx(usual.history.residual[:8], rel=1e3 * tol)
    assert result.eigenvector.dtype == xp.asarray(matrix).dtype
    assert np.asarray(result.eigenvectors)[:, 0] == pytest.approx(usual.eigenvector, abs=1e3 * tol)
    assert "30 entries" in repr(result)


def test_vectors_never_leave_their_device():
    """NumPy cannot read an array on this device, nor can it be mixed with one on another."""
    xp, device = array_api_strict, array_api_strict.Device("device1")
    A, steps = xp.asarray(REAL, device=device), []

    def weight(s):
        assert s.x.device == s.v.device == s.u.device == device
        return -0.1 * xp.linalg.vector_norm(s.x)

    for operator, start in [(A, None), (lambda x: A @ x, xp.ones(30, device=device))]:
        result = extrap.extrapolate(operator, start, gamma=weight, callback=steps.append, xp=xp)
        assert result.eigenvector.device == steps[-1].x_gamma.device == device
        assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(REAL)[-1])


@pytest.mark.parametrize("form", ["function", "array"])
@pytest.mark.parametrize("options", [{}, {"k": 3}, {"k": 2, "sigma": 0.5}])
def test_solve_copies_at_the_boundary(xp, form, options):
    A, M = (product(xp, X) if form == "function" else xp.asarray(X) for X in (REAL, 2 * np.eye(30)))
    result = extrap.solve(A, M=M, x0=xp.asarray(np.ones(30)), xp=xp, **options)
    assert result.eigenvalues == pytest.approx(extrap.solve(REAL / 2, **options).eigenvalues)
    assert type(result.eigenvector) is type(result.eigenvectors) is type(xp.ones(1))
    X = np.asarray(result.eigenvectors)
    assert np.allclose(REAL @ X, 2 * X * result.eigenvalues)


def test_whole_numbers_and_lists(xp):
    result = extrap.power([[2, 1], [1, 2]], [1, 0], tol=1e-5, xp=xp)
    assert (result.eigenvalue, result.eigenvector.dtype) == (
        pytest.approx(3),
        xp.asarray(0.0).dtype,
    )


@pytest.mark.parametrize(
    ("A", "u0", "message"),
    [
        (lambda x: x, None, "u0 is needed"),
        (lambda x: x[1:], [1.0, 2], r"must return shape \(2,\)"),
        (lambda x: None, [1.0, 2], "must be an array of numbers"),
        (np.eye(2), [0.0, 0], "u0 is the zero vector"),
        (np.eye(2), [1.0, np.nan], "u0 has NaN"),
        (np.eye(2), [1.0], "u0 has length 1"),
        (np.ones((2, 3)), None, "square"),
        (np.diag([1, np.inf]), None, "A has NaN or infinite"),
    ],
)
def test_bad_input(xp, A, u0, message):
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises((TypeError, ValueError), match=message),
    ):
        extrap.power(A, u0, xp=xp)


@pytest.mark.parametrize("method", [extrap.power, extrap.solve])
def test_xp_must_be_a_library(method):
    assert method(np.eye(2), xp=np).eigenvalue == pytest.approx(1)
    with pytest.raises(TypeError, match="xp must be an array library"):
        method(np.eye(2), xp="torch")


def test_the_hessian_example():
    pytest.importorskip("torch")
    names = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "hessian.py"))
    assert names["found"]["solve"].eigenvalue == pytest.approx(names["dense"])
