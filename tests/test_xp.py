"""xp=, with array-api-strict, and with PyTorch and JAX where they are installed."""

import runpy
import warnings
from pathlib import Path
from types import SimpleNamespace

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


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jnp():
    """JAX as it comes, without double precision."""
    pytest.importorskip("jax").config.update("jax_enable_x64", False)
    return pytest.importorskip("jax.numpy")


def product(xp, matrix):
    """As strict as PyTorch's, which takes vectors of the matrix's own type only."""
    A = xp.asarray(matrix)

    def function(x):
        assert (type(x), x.dtype) == (type(A), A.dtype)
        return A @ x

    return function


def top(matrix, k):
    return np.linalg.eigvalsh(matrix)[::-1][:k]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("form", ["function", "array", "numpy", "sparse"])
def test_the_published_methods_follow_numpy(xp, method, dtype, form):
    matrix = (COMPLEX if dtype is np.complex128 else REAL).astype(dtype)
    forms = {"function": product(xp, matrix), "array": xp.asarray(matrix), "numpy": matrix}
    ones = np.ones(30, dtype if form == "function" else matrix.real.dtype)  # a function's type
    tol = float(500 * np.finfo(dtype).eps)
    result = method(forms.get(form, sp.csr_array(matrix)), xp.asarray(ones), tol=tol, xp=xp)
    usual = method(matrix, ones, tol=tol)
    assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(matrix)[-1], rel=tol)
    assert result.history.residual[:8] == pytest.approx(usual.history.residual[:8], rel=1e3 * tol)
    assert result.eigenvector.dtype == xp.asarray(matrix).dtype
    assert np.asarray(result.eigenvectors)[:, 0] == pytest.approx(usual.eigenvector, abs=1e3 * tol)
    assert "30 entries" in repr(result)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
def test_the_default_tolerance_and_the_check(xp, dtype):
    matrix = (1e-12 * (2 * np.eye(40) - np.eye(40, k=1) - np.eye(40, k=-1))).astype(dtype)
    A, ones = product(xp, matrix), xp.asarray(np.ones(40, dtype))
    with pytest.warns(extrap.ConvergenceWarning, match=r"not_dominant.*solve\(A, x0=u0, xp=xp\)"):
        extrap.momentum(A, ones, xp=xp)
    result = extrap.momentum(xp.asarray(matrix), xp=xp)
    assert result.eigenvalue * 1e12 == pytest.approx(2 + 2 * np.cos(np.pi / 41), rel=1e-5)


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


def test_solve_copies_from_a_device_and_back():
    xp, device = array_api_strict, array_api_strict.Device("device1")
    result = extrap.solve(xp.asarray(REAL, device=device), xp=xp)
    assert (result.eigenvalues, result.eigenvector.device) == (pytest.approx(top(REAL, 1)), device)


@pytest.mark.parametrize("form", ["function", "array"])
@pytest.mark.parametrize("options", [{}, {"k": 3}, {"k": 2, "sigma": 0.5}])
def test_solve_copies_at_the_boundary(xp, form, options):
    A, M = (product(xp, X) if form == "function" else xp.asarray(X) for X in (REAL, 2 * np.eye(30)))
    result = extrap.solve(A, M=M, x0=xp.asarray(np.ones(30)), xp=xp, **options)
    assert result.eigenvalues == pytest.approx(extrap.solve(REAL / 2, **options).eigenvalues)
    assert type(result.eigenvector) is type(result.eigenvectors) is type(xp.ones(1))
    X = np.asarray(result.eigenvectors)
    assert np.allclose(REAL @ X, 2 * X * result.eigenvalues)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("mass", [None, "array", "function"])
@pytest.mark.parametrize("matrix", [REAL.astype("f4"), COMPLEX.astype("c8")], ids=["f4", "c8"])
def test_solve_keeps_to_single_precision(xp, k, mass, matrix):
    twice = 2 * np.eye(30, dtype=matrix.dtype)
    M = {None: None, "array": xp.asarray(twice), "function": product(xp, twice)}[mass]
    start = xp.asarray(np.ones(30, matrix.dtype))
    result = extrap.solve(product(xp, matrix), k=k, M=M, x0=start, xp=xp)
    assert result.eigenvalues == pytest.approx(top(matrix, k) / (2 if mass else 1), rel=1e-5)
    assert result.eigenvectors.dtype == start.dtype


@pytest.mark.parametrize("k", [1, 3])
def test_a_real_function_gets_real_vectors_though_its_eigenvalues_are_complex(xp, k):
    matrix = np.diag(np.linspace(0, 1, 30, dtype="f4"))
    matrix[:2, :2] = [[1, -2], [2, 1]]
    result = extrap.solve(product(xp, matrix), k=k, x0=xp.asarray(np.ones(30, "f4")), xp=xp)
    assert result.eigenvalues == pytest.approx([1 + 2j, 1 - 2j, 1][:k], rel=1e-4)


@pytest.mark.parametrize(("own", "start"), [("f4", "f8"), ("f8", "f4"), (None, "f4"), (None, "f8")])
def test_an_operator_gets_the_type_it_declares_or_else_the_starts(xp, own, start):
    matrix, x0 = REAL.astype(own or start), xp.asarray(np.ones(30, start))
    declared = {"dtype": xp.asarray(matrix).dtype} if own else {}
    A = SimpleNamespace(shape=(30, 30), matvec=product(xp, matrix), **declared)
    for result in (extrap.power(A, x0, tol=1e-4, xp=xp), extrap.solve(A, x0=x0, xp=xp)):
        assert result.eigenvalues == pytest.approx(top(REAL, 1), rel=1e-5)


def test_jax_without_double_precision(jnp):
    result = extrap.solve(product(jnp, REAL), k=3, x0=jnp.ones(30), xp=jnp)
    assert result.eigenvalues == pytest.approx(top(REAL, 3), rel=1e-5)
    result = extrap.augmented(product(jnp, REAL), jnp.ones(30), tol=1e-4, xp=jnp)
    assert result.eigenvalues == pytest.approx(top(REAL, 1), rel=1e-5)


def test_the_residual_is_that_of_the_vector_as_jax_rounds_it(jnp):
    with warnings.catch_warnings(action="ignore", category=extrap.ConvergenceWarning):
        result = extrap.solve(REAL, xp=jnp)
    x = np.asarray(result.eigenvector, float)
    true = np.linalg.norm(REAL @ x - result.eigenvalue * x)
    assert result.residual == pytest.approx(true, rel=0.5)


SMALL = [[2.0, 1, 0, 0], [3, 4, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]  # exact in any precision; λ = 5


def both_find_five(A, xp, start=None):
    results = extrap.power(A, start, tol=1e-5, xp=xp), extrap.solve(A, x0=start, xp=xp)
    assert [result.eigenvalue for result in results] == pytest.approx([5, 5], rel=1e-4)
    assert [result.eigenvector.dtype for result in results] == [xp.float32] * 2


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", ["strided", "sparse_coo", "sparse_csr", "sparse_bsc", "rows"])
@pytest.mark.parametrize("dtype", ["float32", "float16", "bfloat16"])
def test_sparse_and_half_precision_tensors(torch, layout, dtype):
    A = torch.tensor(SMALL, dtype=getattr(torch, dtype), requires_grad=True)
    if layout == "rows":
        A = A.to_sparse(1)
    elif layout != "strided":
        blocks = (2, 2) if layout == "sparse_bsc" else None
        A = A.to_sparse(layout=getattr(torch, layout), blocksize=blocks)
    both_find_five(A, torch)
    both_find_five(A, torch, torch.ones(4, dtype=A.dtype).to_sparse())
    M = (2 * torch.eye(4, dtype=A.dtype)).to_sparse()
    assert extrap.solve(A, M=M, xp=torch).eigenvalue == pytest.approx(2.5, rel=1e-4)
    with pytest.raises(TypeError, match=r"NumPy cannot read A.*xp=torch"):
        extrap.solve(A)


def test_a_half_precision_function_is_told_the_remedy(torch):
    A = torch.tensor(SMALL, dtype=torch.bfloat16)
    for method, start in [(extrap.power, "u0"), (extrap.solve, "x0")]:
        with pytest.raises(TypeError, match=r"half precision.*Convert .* to float32"):
            method(lambda x: A @ x, **{start: A[0]}, xp=torch)
    both_find_five(lambda x: A.float() @ x, torch, A[0])


def test_jax_in_half_precision_and_sparse(jnp):
    A = jnp.asarray(SMALL, jnp.bfloat16)
    both_find_five(A, jnp)
    assert extrap.solve(A).eigenvalue == pytest.approx(5, rel=1e-4)
    sparse = pytest.importorskip("jax.experimental.sparse").BCOO.fromdense(jnp.asarray(SMALL))
    for method in (extrap.power, extrap.solve):
        with pytest.raises(TypeError, match=r"sparse BCOO.*lambda x: A @ x"):
            method(sparse, xp=jnp)
    both_find_five(lambda x: sparse @ x, jnp, jnp.ones(4))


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


@pytest.mark.usefixtures("torch")
def test_the_hessian_example():
    names = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "hessian.py"))
    assert names["found"]["solve"].eigenvalues == pytest.approx(names["dense"], rel=1e-4)
