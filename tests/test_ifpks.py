import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import eigh

from support import ifpks, problems, race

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
    frame = race.race(A, starts=2, budget=np.inf, seed=0, tol=1e-7, m=40, eta=45, ilu=True)
    solved = frame.set_index("method").solved
    assert solved["augmented"] == 0
    assert (solved[list(race.NAMES[2:])] == 2).all()
