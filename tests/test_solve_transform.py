"""The spectral transformations: masses, shifts, their factorisations and their inner solves."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import extrap
import large
from extrap._core import operator
from extrap._solver.krylov_schur import KrylovSchur
from spectra import (
    ORDER,
    assert_all_checked,
    assert_checked,
    beam,
    best,
    calls,
    either_form,
    either_precision,
    gram_error,
    nearest,
    nearest_of_pencil,
    seeds,
    with_spectrum,
)
from support import methods, problems


@pytest.fixture
def readings(monkeypatch):
    """The names of the functions whose matrices are read off."""
    names, read = [], operator.assembled
    monkeypatch.setattr(operator, "assembled", lambda B, x: names.append(B.name) or read(B, x))
    return names


def chain(n, k):
    return 4 * np.sin(k * np.pi / (2 * n + 2)) ** 2


def line(m):
    return 2 - 2 * np.cos(np.arange(1, m + 1) * np.pi / (m + 1))


def generator(rng, n, decades):
    """A Markov chain on a ring with shortcuts, whose states are left at very different rates."""
    Q = rng.random((n, n)) * (rng.random((n, n)) < 4 / n) + np.roll(np.eye(n), 1, 1)
    np.fill_diagonal(Q, 0)
    return 10 ** rng.uniform(0, decades, (n, 1)) * (Q - np.diag(Q.sum(axis=1)))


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
    assert_all_checked(result, A * scale, M * scale)


@either_form
def test_a_shift_exactly_on_an_eigenvalue_leaves_the_others_their_digits(wrap):
    A = sp.diags_array([np.arange(300.0), np.full(299, 0.5)], offsets=[0, 1])
    assert extrap.solve(wrap(A), k=5, sigma=7).eigenvalues == pytest.approx([7, 8, 6, 9, 5])
    assert extrap.solve(wrap(A), k=2, sigma=7 - 1e-7).eigenvalues == pytest.approx([7, 6])


@seeds
@pytest.mark.parametrize("wrap", [np.asarray, sp.csc_array, aslinearoperator])
@pytest.mark.parametrize("kind", ["definite", "complex", "indefinite M", "general"])
@pytest.mark.parametrize("sigma", [None, 0.3, 0.3 + 0.2j])
def test_pencils_and_shifts(seed, wrap, kind, sigma):
    rng = np.random.default_rng(seed)
    dtype = complex if kind == "complex" else float
    A = (
        rng.normal(size=(ORDER, ORDER))
        if kind == "general"
        else with_spectrum(rng.normal(size=ORDER), rng, dtype)
    )
    signs = rng.choice([-1, 1], ORDER) if kind == "indefinite M" else 1
    M = with_spectrum(signs * rng.uniform(1, 9, ORDER), rng, dtype)
    values = scipy.linalg.eigvals(A, M)
    result = extrap.solve(wrap(A), M=wrap(M), sigma=sigma)
    if sigma is None:
        assert abs(result.eigenvalue) == pytest.approx(abs(values).max(), rel=1e-8)
    else:
        assert abs(result.eigenvalue - sigma) == pytest.approx(abs(values - sigma).min(), rel=1e-6)
    assert_checked(result, A, M)


@either_form
@pytest.mark.parametrize("k", [20, 40])
def test_a_beam_with_masses_off_its_nodes(wrap, k):
    """Each mass moves with a deflection and a rotation. So M is singular, but no row is empty."""
    K, points = beam(100), sp.kron(sp.eye_array(101), [[0.6, 0.8]])
    M = sp.csr_array(points.T @ points)
    result = extrap.solve(wrap(K), M=wrap(M), sigma=-1.0, k=k, maxiter=3000)
    X = result.eigenvectors
    assert result.converged
    assert result.eigenvalues == pytest.approx(nearest_of_pencil(K, M, -1.0, k), abs=1e-11)
    assert abs(X.T @ M @ X - np.eye(k)).max() < 1e-11


@pytest.mark.parametrize("penalty", [1e12, 1e20])
def test_a_complex_shift_on_a_penalised_membrane(penalty):
    K = problems.laplacian(25, 24) + sp.diags_array(penalty * (np.arange(600) < 24))
    M = sp.eye_array(600) - problems.laplacian(25, 24) / 12
    result = extrap.solve(K, M=M, sigma=0.3 + 0.1j, k=4)
    assert result.converged
    assert result.eigenvalues == pytest.approx(nearest_of_pencil(K, M, 0.3, 4), rel=1e-9)


@pytest.mark.parametrize("sigma", [0.0, 1e-30, 1e-14])
def test_a_function_is_read_once_although_the_pole_must_leave_its_null_vector(readings, sigma):
    ring = sp.diags_array([-1.0, -1, 2, -1, -1], offsets=[-299, -1, 0, 1, 299], shape=(300, 300))
    result = extrap.solve(aslinearoperator(ring), sigma=sigma, k=5)
    exact = 2 - 2 * np.cos(np.array([0, 1, 1, 2, 2]) * 2 * np.pi / 300)
    assert result.eigenvalues == pytest.approx(exact, abs=1e-13)
    assert readings == ["A"]


@pytest.mark.parametrize("k", [1, 3])
def test_solves_that_would_overflow_a_function_in_single_precision(k):
    """A chain with alternating bonds has two end states, whose values are near ±10⁻⁶⁰."""
    bonds = np.where(np.arange(119) % 2, 1.0, 0.1).astype(np.float32)
    A = sp.diags_array([bonds, bonds], offsets=[-1, 1], format="csr")
    result = extrap.solve(aslinearoperator(A), which="SM", k=k)
    exact = np.sort(abs(np.linalg.eigvalsh(A.toarray().astype(float))))[:k]
    assert result.converged
    assert abs(result.eigenvalues) == pytest.approx(exact, abs=1e-5)


def test_a_shift_of_zero_does_not_read_the_mass(readings):
    K, M = problems.laplacian(300), sp.diags_array(np.linspace(1, 2, 300))
    result = extrap.solve(K, M=aslinearoperator(M), sigma=0.0, k=3)
    assert result.eigenvalues == pytest.approx(nearest_of_pencil(K, M, 0.0, 3), rel=1e-9)
    assert readings == []


def test_a_solve_that_has_failed_is_not_tried_again():
    A, given = problems.laplacian(100), []

    def product(x):
        given.append(None)
        return A @ x * (1 if len(given) < 8 else np.nan)

    with pytest.warns(extrap.ConvergenceWarning):
        result = extrap.solve(LinearOperator(A.shape, product, dtype=float), sigma=1.1)
    assert result.status == "inner_solve"
    assert result.matvecs < 30 * 100  # one solve may take 20n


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


@pytest.mark.parametrize("hermitian", [True, False])
def test_a_penalised_boundary_with_several_pairs(hermitian):
    K = problems.laplacian(102) + sp.diags_array(1e30 * (np.arange(102) % 101 == 0))
    result = extrap.solve(K, k=4, sigma=0, hermitian=hermitian)
    assert result.eigenvalues == pytest.approx(line(100)[:4], rel=1e-9)


@pytest.mark.parametrize("room", [2**24, 0], ids=["read off", "too dense to read off"])
def test_a_slow_inner_solve_gives_way_to_the_entries_if_they_fit(room, monkeypatch):
    monkeypatch.setattr("extrap._core.assembly._MOST_ENTRIES", room)
    result = extrap.solve(aslinearoperator(problems.laplacian(200)), k=2, sigma=1.3)
    assert result.eigenvalues == pytest.approx(nearest(line(200), 1.3, 2))
    assert (result.matvecs < 1.5 * 200) == bool(room)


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


@pytest.mark.parametrize("decades", [12, 16])
def test_the_stationary_value_of_a_stiff_chain_is_zero_from_either_side(decades):
    """Some of these have an exactly zero pivot, so that their diagonal is moved by a hair."""
    for seed in range(30):
        Q = generator(np.random.default_rng(seed), 30, decades)
        for A in (Q, Q.T):
            assert abs(extrap.solve(A, which="SM").eigenvalue) < 1e-7


def test_a_far_shift_does_not_leave_its_rounding_in_the_value():
    """σ + 1/θ can be no better than 1e-13 here."""
    chains = (generator(np.random.default_rng(seed), 10, 0) for seed in range(20))
    values = [methods.quietly(extrap.solve, Q + np.eye(10), sigma=1e3).eigenvalue for Q in chains]
    assert np.median(abs(np.array(values) - 1)) < 1e-13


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
        assert result.eigenvalues == pytest.approx(nearest(exact, sigma, 4), rel=1e-3)


@pytest.mark.parametrize("number", [142, 222])
def test_zero_modes_on_one_sublattice_still_feel_the_rounding(number):
    case = large.case(number)
    result = extrap.solve(case.A, **case.options)
    assert case.right(result.eigenvalues)
    assert case.sound(result.eigenvalues, result.eigenvectors)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_a_shift_at_one_end_of_the_spectrum_moves_outwards(monkeypatch, sign, seed):
    """A kernel matrix's values sink gradually to zero, so inwards there is always one nearer."""
    x = np.random.default_rng(seed).normal(size=(150, 2))
    A = sign * np.exp(-((x[:, None] - x) ** 2).sum(axis=2) / 8)
    runs = calls(monkeypatch, KrylovSchur, "found")
    result = extrap.solve(A, k=10, which="SM")
    assert result.eigenvalues == pytest.approx(np.zeros(10), abs=1e-12)
    assert all(sign * run.goal.transform.shift < 0 for run, _ in runs)


@either_form
@pytest.mark.parametrize("penalties", [[1e30], [1e16, 1e16], [1e30, 1e15]])
def test_huge_rows_do_not_hide_the_complex_value_nearest_a_complex_shift(wrap, penalties):
    A = sp.block_diag([[[1, 2], [-2, 1]], np.diag([1.1, 5, 6, 7, *penalties])], format="csr")
    assert extrap.solve(wrap(A), sigma=1 + 1.9j).eigenvalue == pytest.approx(1 + 2j)
