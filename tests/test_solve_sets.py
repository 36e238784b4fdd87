"""Several pairs at sizes of users: the whole set must be right, vectors included."""

import os

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigs

import extrap
import large
from extrap._solver import projection
from extrap._solver.structure import Structure
from support import collection, problems, trials

either_form = pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])


def line(m):
    return 2 - 2 * np.cos(np.arange(1, m + 1) * np.pi / (m + 1))


def nearest(values, sigma, k):
    return values[np.argsort(abs(values - sigma), kind="stable")[:k]]


def gram_error(result, M=None):
    X = result.eigenvectors.astype(complex)
    return abs(X.conj().T @ (X if M is None else M @ X) - np.eye(X.shape[1])).max()


@pytest.mark.parametrize("number", range(20))
def test_a_slice_of_the_large_sweep(number):
    case = large.case(number, largest=520)
    result = extrap.solve(case.A, **case.options | {"k": min(case.options["k"], 12)})
    case.options["k"] = len(result.eigenvalues)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)


@pytest.mark.parametrize("number", [0, 7])
def test_the_sweep_notices_a_vector_that_comes_twice(number):
    case = large.case(number, largest=520)
    result = extrap.solve(case.A, **case.options | {"k": 2})
    assert case.sound(result.eigenvalues, result.eigenvectors)
    assert not case.sound(result.eigenvalues[[0, 0]], result.eigenvectors[:, [0, 0]])
    assert not case.sound(result.eigenvalues, np.roll(result.eigenvectors, 1, axis=0))


@either_form
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("apart", "k"), [(0, 12), (0, 24), (1e-9, 24), (1e-5, 24)])
def test_a_shift_on_or_beside_a_value_with_twenty_copies(wrap, dtype, apart, k):
    exact = np.add.outer(line(20), line(20)).ravel()
    result = extrap.solve(wrap(problems.laplacian(20, 20).astype(dtype)), k=k, sigma=4 + apart)
    distances = abs(nearest(exact, 4, k) - 4)
    assert np.sort(abs(result.eigenvalues - 4)) == pytest.approx(distances, abs=1e-4)
    assert gram_error(result) < 200 * np.finfo(dtype).eps


@pytest.mark.parametrize("sigma", [0, 1e-3j])
def test_zero_modes_of_a_dimerised_chain_are_orthonormal(sigma):
    """Each end holds a state whose energy is 2⁻³⁰⁰."""
    hops = np.resize([1.0, 2.0], 599)
    result = extrap.solve(sp.diags_array([hops, hops], offsets=[-1, 1]), k=2, sigma=sigma)
    assert result.eigenvalues == pytest.approx([0, 0], abs=1e-14)
    assert gram_error(result) < 1e-13


def test_a_definite_pencil_with_a_complex_shift_is_orthonormal_in_m():
    K = problems.laplacian(12, 12)
    M, stiff = sp.eye_array(144) + K / 9, np.add.outer(line(12), line(12)).ravel()
    result = extrap.solve(K, M=M, k=6, sigma=1 + 0.1j)
    exact = nearest(stiff / (1 + stiff / 9), 1, 6)
    assert np.sort(result.eigenvalues) == pytest.approx(np.sort(exact))
    assert gram_error(result, M) < 1e-13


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


@either_form
@pytest.mark.parametrize("stiffness", [1, 1e6, 1e12])
@pytest.mark.parametrize("k", [1, 5])
def test_supports_held_by_multipliers(wrap, stiffness, k):
    """Holding every 31st node of a string cuts it into four equal strings of 30."""
    C = sp.eye_array(123, format="csr")[30::31]
    A = sp.block_array([[stiffness * problems.laplacian(123), C.T], [C, None]])
    M = sp.diags_array(np.repeat([1.0, 0], [123, 3]))
    result = extrap.solve(wrap(A), M=wrap(M), k=k, sigma=0)
    assert result.eigenvalues == pytest.approx(stiffness * line(30).repeat(4)[:k], rel=1e-9)


def test_a_function_cannot_pass_by_ignoring_its_constraints():
    """The inner solves are quick here, and the constraint is too small for them to notice."""
    values = np.append(0.5, np.linspace(1, 1.1, 5999))
    C = sp.eye_array(1, 6000)
    A = sp.block_array([[1e17 * sp.diags_array(values), C.T], [C, None]])
    M = sp.diags_array(np.append(np.ones(6000), 0))
    result = trials.quietly(extrap.solve, aslinearoperator(A), M=M, sigma=0, maxiter=12)
    assert not result.converged or result.eigenvalue == pytest.approx(1e17)


@pytest.mark.parametrize("mass", [None, 3.0])
@pytest.mark.parametrize("omega", [1, 1e5])
@pytest.mark.parametrize("options", [{"sigma": 0}, {"which": "LR"}])
def test_a_damped_membrane_in_state_space(mass, omega, options):
    K, eye = omega**2 * problems.laplacian(9, 9), sp.eye_array(81)
    M = mass and sp.block_diag([eye, mass * eye])
    A = sp.block_array([[None, eye], [-K, -0.02 * omega * eye - 0.1 / omega * K]])
    squares = np.sort(np.add.outer(line(9), line(9)).ravel())[:6]
    half = (0.02 + 0.1 * squares) / 2
    exact = omega * (np.sqrt(half**2 - squares + 0j) - half)
    result = extrap.solve(A if M is None else M @ A, M=M, k=12, **options)
    assert result.eigenvalues[::2] == pytest.approx(exact, rel=1e-7)
    assert result.eigenvalues[1::2] == pytest.approx(exact.conj(), rel=1e-7)


def test_many_copies_take_few_products():
    levels = np.resize([-1.0, 0, 0, 1], 2000)
    result = extrap.solve(sp.diags_array(levels), k=40, which="SA")
    assert result.eigenvalues == pytest.approx(-np.ones(40))
    assert result.matvecs < 6 * 40


@either_form
def test_the_low_end_of_a_hypercube_needs_no_factorisation(wrap, monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    nodes = np.arange(2**12).repeat(12)
    W = sp.csr_array((np.ones(len(nodes)), (nodes, nodes ^ np.tile(1 << np.arange(12), 2**12))))
    result = extrap.solve(wrap(12 * sp.eye_array(2**12) - W), k=4, which="SM")
    assert result.eigenvalues == pytest.approx([0, 2, 2, 2], abs=1e-12)


def test_sm_still_factorises_where_products_fail():
    A = problems.laplacian(1200) - 1.5 * sp.eye_array(1200)
    result = extrap.solve(aslinearoperator(A), k=2, which="SM")
    assert result.eigenvalues == pytest.approx(nearest(line(1200) - 1.5, 0, 2))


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


@pytest.mark.parametrize("hermitian", [True, False])
def test_a_penalised_boundary_with_several_pairs(hermitian):
    K = problems.laplacian(102) + sp.diags_array(1e30 * (np.arange(102) % 101 == 0))
    result = extrap.solve(K, k=4, sigma=0, hermitian=hermitian)
    assert result.eigenvalues == pytest.approx(line(100)[:4], rel=1e-9)


@pytest.mark.parametrize("hermitian", [None, False])
def test_all_finite_values_of_a_singular_pencil_and_no_more(hermitian):
    K, M = problems.laplacian(40), sp.diags_array(1.0 * (np.arange(40) < 3))
    exact = 1 / np.linalg.eigvalsh(np.linalg.inv(K.toarray())[:3, :3])[::-1]
    options = {"sigma": 0, "hermitian": hermitian}
    assert extrap.solve(K, M=M, k=3, **options).eigenvalues == pytest.approx(exact)
    assert not trials.quietly(extrap.solve, K, M=M, k=5, **options).converged
    assert not trials.quietly(extrap.solve, K, M=0 * M, k=2, **options).converged


def test_values_come_best_first_at_a_loose_tolerance():
    result = extrap.solve(problems.laplacian(30, 31), k=8, rtol=1e-2, hermitian=False)
    assert (np.diff(abs(result.eigenvalues)) <= 1e-3).all()


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-4])
def test_a_copy_is_found_at_a_loose_tolerance(rtol, hermitian):
    """The far end of the spectrum converges first, and says nothing of copies at this end."""
    A = np.diag(np.repeat(np.arange(1.0, 31) ** 2, 2))
    for seed in range(5):
        result = extrap.solve(A, k=2, which="SA", rtol=rtol, hermitian=hermitian, seed=seed)
        assert result.eigenvalues == pytest.approx([1, 1], rel=rtol)


@pytest.mark.parametrize("decades", [30, 40])
def test_values_too_graded_to_part_are_right_or_unconverged(decades):
    exact = np.logspace(-decades, 0, 16)
    for seed in range(10):
        result = trials.quietly(extrap.solve, sp.diags_array(exact), k=14, which="SM", seed=seed)
        assert not result.converged or gram_error(result) < 1e-12
        assert not result.converged or result.eigenvalues == pytest.approx(exact[:14], abs=1e-14)


@pytest.mark.parametrize("room", [2**24, 0], ids=["read off", "too dense to read off"])
def test_a_slow_inner_solve_gives_way_to_the_entries_if_they_fit(room, monkeypatch):
    monkeypatch.setattr("extrap._core.assembly._MOST_ENTRIES", room)
    result = extrap.solve(aslinearoperator(problems.laplacian(200)), k=2, sigma=1.3)
    assert result.eigenvalues == pytest.approx(nearest(line(200), 1.3, 2))
    assert (result.matvecs < 1.5 * 200) == bool(room)


def calls(monkeypatch, owner, name):
    seen, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: seen.append(given) or original(*given))
    return seen


def test_steps_past_the_rank_do_not_each_solve_the_projected_problem(monkeypatch):
    X, Y = np.random.default_rng(0).normal(size=(2, 150, 30))
    Y, looks = X + 1j * Y, calls(monkeypatch, projection, "schur")
    result = extrap.solve(X @ Y.T, k=100)
    exact = np.append(np.sort(abs(np.linalg.eigvals(Y.T @ X)))[::-1], np.zeros(70))
    assert abs(result.eigenvalues) == pytest.approx(exact, abs=1e-9)
    assert len(looks) < result.iterations / 2


def test_nor_do_the_steps_beside_the_huge_value_of_a_shift_on_a_stationary_state(monkeypatch):
    rises = np.diff(6 * (np.linspace(-2, 2, 21) ** 2 - 1) ** 2)  # of a double well
    Q = sp.diags_array([np.exp(-rises / 2), np.exp(rises / 2)], offsets=[-1, 1])
    Q = Q - sp.diags_array(Q.sum(axis=0))
    rates = np.linalg.eigvals(Q.toarray())
    looks = calls(monkeypatch, projection, "schur")
    result = extrap.solve(sp.kronsum(Q, Q), k=30, sigma=0.0)
    exact = nearest(np.add.outer(rates, rates).ravel(), 0.0, 30)
    assert result.converged
    assert result.eigenvalues == pytest.approx(exact, abs=1e-9)
    assert len(looks) < result.iterations / 6


def test_a_run_is_not_given_up_for_the_steps_that_fill_its_basis(monkeypatch):
    """A triangular matrix has all the structure there can be, but this one does not need it."""
    values = np.linspace(2, 1, 900) ** 8
    reruns = calls(monkeypatch, Structure, "balanced")
    result = extrap.solve(sp.diags_array([values, np.full(899, 1e-3)], offsets=[0, 1]), k=150)
    assert result.eigenvalues == pytest.approx(values[:150], rel=1e-10)
    assert not reruns


def test_a_run_ends_once_its_residuals_are_rounding_noise():
    """These values have condition numbers up to 1e6, and the far shift crowds them together."""
    if (path := collection.find("cryg2500", os.environ.get("EXTRAP_MATRICES"))) is None:
        pytest.skip("set EXTRAP_MATRICES to a folder of SuiteSparse matrices")
    A = extrap.load(path)
    exact = np.sort(eigs(A, 20, sigma=3.3, v0=np.ones(2500))[0].real)
    result = trials.quietly(extrap.solve, A, k=20, sigma=208.2, maxiter=7000)
    assert result.status != "maxiter"
    assert np.sort(result.eigenvalues.real) == pytest.approx(exact, abs=1e-4)


def test_sm_factorises_at_once_if_the_matrix_is_indefinite_and_badly_scaled():
    """Each of 2000 nodes hangs from three of 200 hubs, which makes the factors look dear."""
    rng = np.random.default_rng(0)
    ends = np.arange(2000).repeat(3), rng.integers(200, size=6000)
    B = sp.csr_array((rng.random(6000), ends))
    A = sp.block_array([[sp.diags_array(np.logspace(0, 5, 2000)), B], [B.T, -sp.eye_array(200)]])
    result = extrap.solve(A, k=3, which="SM")
    exact = nearest(np.linalg.eigvalsh(A.toarray()), 0, 3)
    assert result.eigenvalues == pytest.approx(exact)
    assert result.iterations < 500


@either_form
@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("place", [None, 8], ids=["lowest", "interior"])
@pytest.mark.parametrize(("dtype", "bits"), [(np.float64, 20), (np.float64, 30), (np.float32, 7)])
def test_a_shift_keeps_small_values_accurate_beside_large_rows(dtype, bits, place, k, wrap):
    """Diffusion with uneven capacities. The truth comes from the equivalent definite pencil."""
    T = problems.laplacian(200)
    rates = 2.0 ** np.random.default_rng(0).integers(-bits, bits + 1, 200)
    exact = 1 / scipy.linalg.eigh(np.diag(1 / rates), T.toarray(), eigvals_only=True)[:-20:-1]
    sigma = 0.0 if place is None else 1.01 * exact[place]
    result = extrap.solve(wrap((sp.diags_array(rates) @ T).astype(dtype)), k=k, sigma=sigma)
    accuracy = 1e-8 if dtype is np.float64 else 1e-3
    assert result.eigenvalues == pytest.approx(nearest(exact, sigma, k), rel=accuracy, abs=0)


def generator(rng, n, decades):
    """A Markov chain on a ring with shortcuts, whose states are left at very different rates."""
    Q = rng.random((n, n)) * (rng.random((n, n)) < 4 / n) + np.roll(np.eye(n), 1, 1)
    np.fill_diagonal(Q, 0)
    return 10 ** rng.uniform(0, decades, (n, 1)) * (Q - np.diag(Q.sum(axis=1)))


@pytest.mark.parametrize("decades", [12, 16])
def test_the_stationary_value_of_a_stiff_chain_is_zero_from_either_side(decades):
    """Some of these have an exactly zero pivot, so that their diagonal is moved by a hair."""
    for seed in range(60):
        Q = generator(np.random.default_rng(seed), 30, decades)
        for A in (Q, Q.T):
            assert abs(extrap.solve(A, which="SM").eigenvalue) < 1e-7


def test_a_far_shift_does_not_leave_its_rounding_in_the_value():
    """σ + 1/θ can be no better than 1e-13 here."""
    chains = (generator(np.random.default_rng(seed), 10, 0) for seed in range(20))
    values = [trials.quietly(extrap.solve, Q + np.eye(10), sigma=1e3).eigenvalue for Q in chains]
    assert np.median(abs(np.array(values) - 1)) < 1e-13


@pytest.mark.parametrize("method", ["power", "augmented"])
def test_a_value_at_the_shift_is_not_outranked_by_its_own_rounding(method):
    for seed in range(15):
        A = np.random.default_rng(seed).normal(size=(10, 10))
        value = np.linalg.eigvals(A)[0]
        result = extrap.solve(A, sigma=value, method=method)
        assert result.converged
        assert result.eigenvalue == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("lattice", [2, 5, 9])
@pytest.mark.parametrize("sigma", [1, 1 + 1e-7])
def test_a_shift_on_the_localised_states_of_a_diluted_lattice(lattice, sigma):
    chain = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(24, 24))
    sites = np.random.default_rng(lattice).random(24**2) > 0.4
    A = sp.csr_array(sp.kronsum(chain, chain))[sites][:, sites]
    exact = nearest(np.linalg.eigvalsh(A.toarray()), sigma, 20)
    result = extrap.solve(A, k=20, sigma=sigma)
    assert abs(result.eigenvalues - sigma) == pytest.approx(abs(exact - sigma), abs=1e-12)
    assert gram_error(result) < 1e-12


@pytest.mark.parametrize(
    ("n", "parts", "k", "sigma"), [(100, 3, 40, 0), (100, 3, 100, 0), (1000, 1, 5, -1)]
)
def test_free_chains_with_a_mass_on_every_other_node(n, parts, k, sigma):
    """Two springs in series halve the stiffness, and the last node hangs loose."""
    ends = sp.diags_array(1.0 * np.isin(np.arange(n), [0, n - 1]))
    K = sp.block_diag([problems.laplacian(n) - ends] * parts, "csr")
    M = sp.diags_array(1.0 * (np.arange(n * parts) % 2 == 0))
    exact = np.repeat(1 - np.cos(np.arange(n // 2) * np.pi / (n // 2)), parts)
    result = extrap.solve(K, M=M, k=k, sigma=sigma)
    assert result.eigenvalues == pytest.approx(exact[:k], abs=1e-12)
    assert gram_error(result, M) < 1e-12
    X = result.eigenvectors
    assert abs(K @ X - M @ X * result.eigenvalues).max() < 1e-9


def digraph(seed):
    """A singular matrix with some empty rows and columns, and its values' magnitudes."""
    rng = np.random.default_rng(seed)
    A = rng.random((200, 200)) * (rng.random((200, 200)) < 0.025)
    A[0] = A[:, 1] = 0
    return sp.csr_array(A), np.sort(abs(np.linalg.eigvals(A)))


@pytest.mark.parametrize("sigma", [1e-30, 1e-20])
@pytest.mark.parametrize("seed", range(3))
def test_a_shift_below_rounding_does_not_multiply_the_zero_values(seed, sigma):
    A, exact = digraph(seed)
    result = extrap.solve(A, k=12, sigma=sigma)
    assert abs(result.eigenvalues) == pytest.approx(exact[:12], abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_one_null_vector_does_not_pass_for_many_with_values_a_hair_apart(seed):
    """The one tiny entry makes the shift count, and the pivots that it fills drown the rest."""
    A, exact = digraph(seed)
    result = trials.quietly(extrap.solve, sp.block_diag([A, [[1e-20]]]), k=12, sigma=1e-30)
    assert not result.converged or abs(result.eigenvalues[-1]) == pytest.approx(exact[10])


@pytest.mark.parametrize("sigma", [1e-30, 1e-15, 1e-12, 1e-12j])
@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_shift_does_not_set_the_unit_of_an_isolated_state(seed, sigma):
    """Three Markov chains and a state without transitions: the value 0 has four vectors."""
    rng = np.random.default_rng(seed)
    A = scipy.linalg.block_diag(*(B - np.diag(B.sum(axis=1)) for B in rng.random((3, 4, 4))), 0)
    M = np.diag(rng.uniform(0.1, 1, 13))
    result = extrap.solve(A, M=M, k=5, sigma=sigma)
    exact = np.sort(abs(scipy.linalg.eigvals(A, M)))
    assert abs(result.eigenvalues) == pytest.approx(exact[:5], abs=1e-10)
    assert scipy.linalg.svdvals(result.eigenvectors)[-1] > 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_large_constraint_rows_do_not_blur_the_order_in_single_precision(seed):
    rng = np.random.default_rng(seed)
    G, B = rng.normal(size=(90, 90)), 1e4 * rng.normal(size=(72, 90))
    A = np.block([[G @ G.T / 90, B.T], [B, np.zeros((72, 72))]]).astype(np.float32)
    M = np.diag(np.arange(162) < 90).astype(np.float32)
    Z = scipy.linalg.null_space(A[90:, :90].astype(float))
    exact = np.linalg.eigvalsh(Z.T @ A[:90, :90] @ Z)
    for sigma in exact[4:14:3]:
        result = extrap.solve(aslinearoperator(A), M=aslinearoperator(M), k=4, sigma=sigma)
        assert result.eigenvalues == pytest.approx(nearest(exact, sigma, 4), rel=1e-4)


@pytest.mark.parametrize("number", [92, 142, 222])
def test_zero_modes_on_one_sublattice_still_feel_the_rounding(number):
    case = large.case(number)
    result = extrap.solve(case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)
