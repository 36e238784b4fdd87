"""What the tests of `solve` share: matrices with known spectra, and checks of a result."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from extrap._core.operator import as_operator
from extrap._core.space import Space
from extrap._solver.goal import Goal
from extrap._solver.problem import pose
from extrap._solver.selection import WHICH
from extrap._solver.tolerances import Tolerances
from extrap._solver.transform import unshifted

either_form = pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])
RANK = {"LM": np.abs, "LA": np.real, "SA": lambda z: -np.real(z), "SM": lambda z: -np.abs(z)}
ORDER = 80
seeds = pytest.mark.parametrize("seed", range(5))
BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4.0]])
either_precision = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def best(values, which, k):
    return values[np.argsort(-RANK[which](values), kind="stable")[:k]]


def assert_all_checked(result, A, M=None, orthonormal=True):
    X = result.eigenvectors
    MX = X if M is None else M @ X
    true = np.linalg.norm(A @ X - MX * result.eigenvalues, axis=0)
    close = float(1e3 * np.finfo(X.dtype).eps)
    assert result.residuals == pytest.approx(true, abs=close * float(abs(A).max() * abs(X).max()))
    assert (result.eigenvalue, result.residual) == (result.eigenvalues[0], result.residuals[0])
    assert np.array_equal(result.eigenvector, X[:, 0])
    if orthonormal:
        assert abs(X.conj().T @ MX - np.eye(X.shape[1])).max() < close


def with_spectrum(values, rng, dtype=float):
    G = rng.normal(size=(ORDER, ORDER)) + (
        1j * rng.normal(size=(ORDER, ORDER)) if np.dtype(dtype).kind == "c" else 0
    )
    Q = np.linalg.qr(G)[0]
    return (Q * values) @ Q.conj().T


def assert_checked(result, A, M=None, rtol=1e-10):
    x = result.eigenvector
    Mx = x if M is None else M @ x
    true = np.linalg.norm(A @ x - result.eigenvalue * Mx)
    noise = float(100 * np.finfo(x.dtype).eps * np.linalg.norm(A, 2))
    assert result.converged
    assert result.residual == pytest.approx(true, abs=noise / 10)
    assert true <= max(rtol * abs(result.eigenvalue) * np.linalg.norm(Mx), 2 * noise)


def goal_for(which, order, count=1, **fields):
    identity = as_operator("A", np.eye(order), Space(), None, "x0")
    tolerances = Tolerances(1e-10, 2e-16, order)
    return Goal(unshifted(pose(identity)), WHICH[which], count, tolerances, **fields)


def nearest_of_pencil(A, M, sigma, k):
    """By dense shift and invert, which a singular M or a huge diagonal entry does not upset."""
    inverses = scipy.linalg.eigvals(np.linalg.solve((A - sigma * M).toarray(), M.toarray()))
    return sigma + 1 / inverses[np.argsort(-abs(inverses))[:k]]


def beam(elements, element=BENDING):
    """A free beam of cubic elements of unit length. Each node has a deflection and a rotation."""
    unknowns = (2 * np.arange(elements)[:, None] + np.arange(4)).ravel()
    ends = sp.eye_array(2 * elements + 2, format="csr")[unknowns]
    return sp.csr_array(ends.T @ sp.kron(sp.eye_array(elements), element) @ ends)


def convection(n, c):
    A = sp.diags_array([-1 - c, 2, -1 + c], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return A, 2 - 2 * np.sqrt(1 - c * c) * np.cos(np.arange(1, n + 1) * np.pi / (n + 1))


def nearest(values, sigma, k):
    return values[np.argsort(abs(values - sigma), kind="stable")[:k]]


def gram_error(result, M=None):
    X = result.eigenvectors.astype(complex)
    return abs(X.conj().T @ (X if M is None else M @ X) - np.eye(X.shape[1])).max()


def calls(monkeypatch, owner, name):
    seen, original = [], getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda *given, **named: seen.append(given) or original(*given, **named)
    )
    return seen


def singular_digraph(seed):
    """A singular matrix with some empty rows and columns, and its values' magnitudes."""
    rng = np.random.default_rng(seed)
    A = rng.random((200, 200)) * (rng.random((200, 200)) < 0.025)
    A[0] = A[:, 1] = 0
    return sp.csr_array(A), np.sort(abs(np.linalg.eigvals(A)))
