"""Problems from applications: each kind at its own size, in the thousands, and matrix-free."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigs, eigsh

import applications
import extrap
from support import problems, trials

either_form = pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])


@pytest.fixture(params=["small", "large", "function"])
def embed(request):
    """The larger forms set a block beside 2000 further eigenvalues between 0 and ``top``."""

    def run(block, top=0.4):
        A = sp.csr_array(block)
        if request.param != "small":
            A = sp.block_diag([A, sp.diags_array(np.linspace(0, top, 2000))], format="csr")
        return aslinearoperator(A) if request.param == "function" else A

    return run


def convection(n, c):
    A = sp.diags_array([-1 - c, 2, -1 + c], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return A, 2 - 2 * np.sqrt(1 - c * c) * np.cos(np.arange(1, n + 1) * np.pi / (n + 1))


# Rounding splits a defective value of these, or of a matrix within rounding of them.
SPLIT = [2126, 3089, 3218, 5714, 7553, 9521, 11954, 12770, 13385]
CANCELLED = 830  # one cycle feeds another, but the paths cancel, so their value is not defective


@pytest.mark.parametrize("number", [*range(180), *SPLIT, CANCELLED])
def test_a_slice_of_the_sweep(number):
    case = applications.case(number)
    result = extrap.solve(case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)


@pytest.mark.parametrize("number", range(12))
def test_the_sweep_notices_a_wrong_value(number):
    case = applications.case(number)
    values = extrap.solve(case.A, **case.options).eigenvalues
    assert not case.right(values + 0.01j * case.scale)
    worst = case.spectrum[case.rank(case.spectrum).argmin()]
    ties = np.ptp(case.rank(case.spectrum)) < 0.01 * case.scale
    assert case.right(np.append(values[1:], worst)) == ties


@pytest.mark.parametrize("eggs", [1e6, 1e8, 1e14])
def test_badly_scaled_population(embed, eggs):
    A = np.diag([1 / eggs] + [0.7] * 18, -1)
    A[0, 3:] = eggs
    assert extrap.solve(embed(A)).eigenvalue == pytest.approx(1.084223546774552, rel=1e-8)


@pytest.mark.parametrize("wrap", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("which", ["SA", "LM"])
@pytest.mark.parametrize("seed", range(3))
def test_m_singular_to_rounding(wrap, which, seed):
    rng = np.random.default_rng(seed)
    X, Y = rng.normal(size=(40, 25)), rng.normal(size=(40, 30))
    with pytest.raises(ValueError, match="M is singular"):
        extrap.solve(wrap(X @ X.T), M=wrap(Y @ Y.T), which=which)


def test_a_graded_m_is_not_singular():
    scales = np.logspace(-12, 0, 50)
    M = scales[:, None] * (problems.laplacian(50).toarray() + np.eye(50)) * scales
    result = extrap.solve(np.diag(scales**2), M=M)
    assert result.eigenvalue == pytest.approx(1 / (3 - 2 * np.cos(np.pi / 51)))


@either_form
@pytest.mark.parametrize(("n", "c"), [(266, 65 / 534), (1500, 0.05)])
@pytest.mark.parametrize(("options", "index"), [({"which": "SA"}, 0), ({"sigma": 4.1}, -1)])
def test_convection(wrap, n, c, options, index):
    A, exact = convection(n, c)
    assert extrap.solve(wrap(A), **options).eigenvalue == pytest.approx(exact[index], rel=1e-8)


@pytest.mark.parametrize("c", [0.02, 0.05, 0.08, 0.1, 0.12, 0.2])
@pytest.mark.parametrize("options", [{}, {"method": "power", "maxiter": 3000}, {"sigma": 4.01}])
def test_convection_that_no_scaling_cures_is_right_or_flagged(c, options):
    A, exact = convection(120, 2 * c)
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(120, 120)))[0]
    result = trials.quietly(extrap.solve, Q @ A @ Q.T, **options)
    assert not result.converged or result.eigenvalue == pytest.approx(exact[-1], rel=1e-6)
    assert result.converged or c > 0.02 or "method" in options


def test_equal_cycles_in_a_chain(embed):
    A = scipy.linalg.block_diag(*(np.roll(np.eye(size), 1, 1) for size in (2, 3, 2, 5)))
    A[1, 2] = A[4, 5] = A[6, 7] = 1
    result = extrap.solve(embed(A))
    assert result.eigenvalue == pytest.approx(1, abs=1e-12)
    assert result.eigenvector[:3] == pytest.approx([0.5**0.5, 0.5**0.5, 0], abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("n", [60, 1000])
def test_two_group_reactor(seed, n):
    rng, D = np.random.default_rng(seed), 3 * problems.laplacian(n)
    a, b, c, d, e = (sp.diags_array(rng.uniform(0.8, 1.2, n)) for _ in range(5))
    M = sp.block_array([[1.4 * D + 0.027 * a, None], [-0.017 * b, 0.4 * D + 0.1 * c]])
    A = sp.block_array([[0.005 * d, 0.13 * e], [sp.csr_array((n, n)), None]])
    result = extrap.solve(A, M=M)
    assert result.eigenvector.min() > -1e-6  # so it is Perron's, of the nonnegative M⁻¹A
    if n == 60:
        exact = abs(scipy.linalg.eigvals(A.toarray(), M.toarray())).max()
        assert result.eigenvalue == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("seed", range(16))
def test_indefinite_m(seed):
    rng = np.random.default_rng(seed)
    G, masses = rng.normal(size=(60, 60)), rng.uniform(0.5, 2, 60)
    masses[: 1 + seed % 2] *= -1
    exact = abs(scipy.linalg.eigvals(G + G.T, np.diag(masses))).max()
    assert abs(extrap.solve(G + G.T, M=np.diag(masses)).eigenvalue) == pytest.approx(exact)


@either_form
@pytest.mark.parametrize("n", [131, 2000])
@pytest.mark.parametrize("sigma", [-1e-3, -1e-8, 0])
def test_shift_beside_a_zero_eigenvalue(wrap, n, sigma):
    L = csgraph.laplacian(sp.csr_array(problems.laplacian(n) < 0, dtype=float))
    assert extrap.solve(wrap(L), sigma=sigma).eigenvalue == pytest.approx(0, abs=1e-14)


@either_form
@pytest.mark.parametrize(("n", "seed"), [(30, 0), (100, 1), (100, 2), (200, 3), (2000, 4)])
def test_rightmost_eigenvalue_of_a_generator(wrap, n, seed):
    rng = np.random.default_rng(seed)
    origins = np.tile(np.arange(n), 8)
    targets = np.append(np.arange(1, n + 1) % n, rng.integers(n, size=7 * n))
    Q = sp.csr_array((10 ** rng.uniform(-3, 3, 8 * n), (origins, targets)))
    result = extrap.solve(wrap((Q - sp.diags_array(Q.sum(axis=1))).T), which="LA")
    assert result.eigenvalue == pytest.approx(0, abs=1e-10)
    assert result.eigenvector.min() >= 0


@pytest.mark.parametrize("seed", range(6))
def test_several_closed_classes(embed, seed):
    ruin = 0.5 * (np.eye(9, k=1) + np.eye(9, k=-1))
    ruin[[0, -1]] = np.eye(9)[[0, -1]]
    result = extrap.solve(embed(ruin.T), seed=seed)
    assert result.eigenvalue == pytest.approx(1)
    assert result.eigenvector.min() >= 0


@pytest.mark.parametrize("seed", range(6))
def test_a_nonnegative_vector_where_its_parts_overlap(seed):
    ruin = 0.5 * (np.eye(9, k=1) + np.eye(9, k=-1))
    ruin[[0, -1]] = np.eye(9)[[0, -1]]
    x = extrap.solve(ruin, seed=seed).eigenvector
    assert x.min() >= 0
    assert ruin @ x == pytest.approx(x)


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


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("change", [0, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1])
def test_a_trusted_start_takes_no_more_products_than_arpack(symmetric, k, change):
    rng = np.random.default_rng(0)
    A = sp.csr_array(problems.laplacian(20, 21) + sp.diags_array(rng.random(420)))
    A = A if symmetric else A + 0.05 * sp.eye_array(420, k=1)
    before = extrap.solve(A, k=k).eigenvectors
    A = A + change * sp.diags_array(rng.random(420))
    calls = []
    counted = LinearOperator(A.shape, lambda x: calls.append(1) or A @ x, dtype=float)
    theirs = (eigsh if symmetric else eigs)(counted, k, v0=before.sum(axis=1), tol=1e-8)[0]
    result = extrap.solve(A, k=k, x0=before, trust_x0=True, rtol=1e-8)
    assert result.eigenvalues == pytest.approx(np.sort(theirs.real)[::-1])
    assert result.matvecs - k == result.iterations <= (len(calls) if change or k > 1 else 1)


def test_a_trusted_start_gives_up_dominance():
    A = np.diag([3.0, 2, 1])
    assert extrap.solve(A, x0=[0, 1, 0], trust_x0=True).eigenvalue == 2
    assert extrap.solve(A, x0=[0, 1, 0]).eigenvalue == pytest.approx(3)
    with pytest.raises(ValueError, match="trust_x0 needs an x0"):
        extrap.solve(A, trust_x0=True)
