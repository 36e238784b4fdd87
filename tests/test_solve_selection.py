"""Which values are wanted, and who wins a tie."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import extrap
from extrap._solver.selection import WHICH
from spectra import either_form, goal_for
from support import problems


@pytest.mark.parametrize("k", range(1, 7))
def test_order_of_ties_and_a_cut_pair(k):
    A = scipy.linalg.block_diag([[3, -4], [4, 3]], [[-5]], [[5]], [[0, -1], [1, 0]], np.eye(50) / 9)
    expected = [5, 3 + 4j, 3 - 4j, -5, 1j, -1j]
    assert extrap.solve(A, k=k).eigenvalues == pytest.approx(expected[:k])


@either_form
@pytest.mark.parametrize(
    ("block", "options", "value"),
    [
        (np.diag([1, -1, 0.5, 0.2]), {}, 1),
        (np.eye(5, k=1) + np.eye(5, k=-1), {}, 3**0.5),
        (np.roll(np.eye(3), 1, 0), {}, 1),
        (np.diag(np.arange(1.0, 9)), {"sigma": 2.5}, 3),
    ],
)
@pytest.mark.parametrize("copies", [4, 40])
def test_all_copies_of_the_winner_of_a_tie(wrap, block, options, value, copies):
    result = extrap.solve(wrap(sp.block_diag([block] * copies, "csr")), k=4, **options)
    assert result.converged
    assert result.eigenvalues == pytest.approx([value] * 4)


@pytest.mark.parametrize("which", ["LM", "LA", "SA", "SM"])
def test_the_unordered_best_are_the_same_values(which):
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 16, 50):
        half = rng.integers(-3, 4, 8) + 1j * rng.integers(0, 3, 8)
        values, goal = rng.permutation([*half, *half.conj()]), goal_for(which, 16, count)
        ordered, unordered = (
            values[goal.selection.best(values, True, flag)] for flag in (True, False)
        )
        assert np.sort(ordered).tolist() == np.sort(unordered).tolist()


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
    result = extrap.solve(aslinearoperator(cycle))
    assert result.eigenvalue == pytest.approx(1)
    assert result.residual == pytest.approx(result.history.residual[-1], abs=1e-9)


def test_values_come_best_first_at_a_loose_tolerance():
    result = extrap.solve(problems.laplacian(30, 31), k=8, rtol=1e-2, hermitian=False)
    assert (np.diff(abs(result.eigenvalues)) <= 1e-3).all()


class Topmost:
    """The largest imaginary part, which ranks conjugates unequally."""

    ends = ()

    def rank(self, z):
        return z.imag

    def nearest_with_rank(self, z, rank):
        return z.real + 1j * rank


@pytest.mark.parametrize("k", [1, 4, 20])
def test_a_criterion_that_parts_conjugates(monkeypatch, k):
    monkeypatch.setitem(WHICH, "LA", Topmost())
    A = np.random.default_rng(0).normal(size=(150, 150))
    exact = np.linalg.eigvals(A)
    expected = exact[np.argsort(-exact.imag)[:k]]
    assert extrap.solve(A, k=k, which="LA").eigenvalues == pytest.approx(expected)


@pytest.mark.parametrize("seed", [0, 1, 42])
@pytest.mark.parametrize("spawned", [False, True])
def test_the_start_is_no_row_of_data_drawn_with_the_same_seed(seed, spawned):
    rng = np.random.default_rng(seed)
    X = (rng.spawn(1)[0] if spawned else rng).uniform(-1, 1, (5, 60))
    assert extrap.solve(X.T @ X + np.eye(60), which="SA", seed=seed).eigenvalue == pytest.approx(1)
