import os

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import eigh

import cells
from support import problems
from support.baselines import contenders, ifpks, scoring
from support.baselines.ifpks.incomplete import incomplete_ldl
from support.problems import collection

SPECTRA = {
    "spread": np.linspace(1, 50, 100),
    "clustered": np.append(1 + 1e-6 * np.arange(4), np.linspace(2, 50, 96)),
    "repeated": np.append([-3, -3, -3], np.linspace(-2, 50, 97)),
}
SOLVERS = {
    "eigifp": ifpks.eigifp,
    "factorised": lambda A, x, B, **options: ifpks.eigifp(A, x, B, matrix=A, **options),
    "block": ifpks.bleigifp,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", SPECTRA)
@pytest.mark.parametrize("generalised", [False, True])
def test_against_lapack(solver, kind, generalised):
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(rng.normal(size=(100, 100)))[0]
    A, B = (Q * SPECTRA[kind]) @ Q.T, np.diag(rng.uniform(1, 3, 100)) if generalised else None
    outcome = SOLVERS[solver](A, rng.random(100), B, tol=1e-9)
    x = outcome.eigenvector / np.linalg.norm(outcome.eigenvector)
    assert outcome.converged
    assert outcome.preconditioned == (solver == "factorised")
    assert outcome.eigenvalue == pytest.approx(eigh(A, B, eigvals_only=True)[0], abs=1e-9)
    assert np.linalg.norm(A @ x - outcome.eigenvalue * (B @ x if generalised else x)) < 1e-8


def test_the_block_grows_only_in_a_cluster():
    x = np.random.default_rng(0).random(100)
    sizes = {
        kind: ifpks.bleigifp(sp.diags_array(v), x, tol=1e-10).block for kind, v in SPECTRA.items()
    }
    assert sizes["spread"] == 2 < sizes["clustered"]


def test_a_hard_problem_deepens_the_inner_count_and_gains_from_the_factorisation():
    A, x = problems.laplacian(1000), np.ones(1000)
    plain, factorised = ifpks.eigifp(A, x, tol=1e-9), ifpks.eigifp(A, x, tol=1e-9, matrix=A)
    assert plain.eigenvalue == pytest.approx(2 - 2 * np.cos(np.pi / 1001))
    assert plain.inner > 2
    assert factorised.steps < plain.steps


@pytest.mark.parametrize(("slope", "grown"), [(-0.1, 4), (-0.005, 8), (-0.0005, 16)])
def test_inner_count_grows_by_the_slope(slope, grown):
    count = ifpks.InnerCount(2)
    for step in range(29):
        assert count.m == 2
        count.observe(10 ** (slope * step))
    assert count.m == grown


def test_inner_count_goes_back_and_stays_when_depth_does_not_pay():
    count = ifpks.InnerCount(2)
    for step in range(200):
        count.observe(10 ** (-0.1 * step))
    assert count.m == 2


def test_the_scorer_does_not_take_a_methods_word():
    A = sp.diags_array(np.append([1, -0.95], np.linspace(0, 0.5, 30)), format="csr")
    solved = cells.functions("05_krylov", least_starts=2).race(A, 2).solved
    assert solved["augmented"] == 0
    assert (solved[list(contenders.NAMES[2:])] == 2).all()


@pytest.mark.parametrize(
    ("name", "starts", "counts"),
    [("Matrix 2", 10, (149, 196)), ("c-65", 3, (22, 26)), ("Si5H12", 3, (202, 286))],
)
def test_products_are_those_of_the_authors_programs(name, starts, counts):
    """Means of eigifp 2.1.1 and bleigifp under Octave 7.3: on −A, to 1e-7, unpreconditioned."""
    A = problems.matrix2()
    if name != "Matrix 2":
        A = collection.fetch(name, os.environ.get("EXTRAP_MATRICES"), offline=True)
    if A is None:
        pytest.skip(f"set EXTRAP_MATRICES to a folder with {name}")
    for method, expected in zip((ifpks.eigifp, ifpks.bleigifp), counts, strict=True):
        product = scoring.Counted(-A)
        for x in problems.random_starts(A.shape[0], starts, 0):
            outcome = method(product, x)
            y = outcome.eigenvector  # the carried images have not drifted from the true ones
            assert np.linalg.norm(A @ y + outcome.eigenvalue * y) < 1e-6
        assert product.products / starts == pytest.approx(expected, rel=0.1)


def dense_ldl(C, drop):
    """Right-looking, with the same rule for dropping."""
    n, S = len(C), C.copy()
    L, pivots = np.eye(n), np.empty(n)
    for j in range(n):
        pivots[j], below = S[j, j], S[j + 1 :, j]
        L[j + 1 :, j] = np.where(abs(below) > drop * np.linalg.norm(C[:, j]), below, 0) / pivots[j]
        S[j + 1 :, j + 1 :] -= pivots[j] * np.outer(L[j + 1 :, j], L[j + 1 :, j])
    return (L * abs(pivots)) @ L.T


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("drop", [0, 1e-4, 0.05])
def test_incomplete_factorisation(seed, drop):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 60)
    C = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.08)
    C = C + C.T + np.diag(rng.choice([-12.0, 12.0] if seed % 2 else [12.0], n))
    w = rng.random(n)
    found = incomplete_ldl(sp.csr_array(C), drop)(w)
    assert found == pytest.approx(np.linalg.solve(dense_ldl(C, drop), w))
    if drop == seed % 2 == 0:
        assert C @ found == pytest.approx(w)


def test_a_zero_pivot_gives_a_finite_preconditioner():
    assert np.isfinite(incomplete_ldl(sp.diags_array([0.0, 1.0]))(np.ones(2))).all()


def test_methods_take_turns_and_every_cell_gets_its_least_starts(monkeypatch):
    calls = []
    for name in ("eigifp", "bleigifp"):
        real = getattr(contenders, name)
        monkeypatch.setattr(contenders, name, lambda *a, f=real, **k: calls.append(f) or f(*a, **k))
    A = sp.csr_array(problems.wilkinson())
    frame = cells.functions("05_krylov", least_starts=5, ilu_limit=0).race(A, 3)
    assert list(frame.starts) == [5, 5, 3, 3, 3, 3]
    assert calls == [ifpks.eigifp, ifpks.bleigifp] * 3
