"""The check that follows a run of the paper's methods: is its eigenvalue the dominant one?

A small residual shows only that the pair is near some eigenpair. So A is projected on the answer
and on a short Krylov space from a fresh start. The eigenvalues of that small matrix, the Ritz
values, show whether A has a larger eigenvalue, and whether the answer's own stays in place.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._result import Array, Scalar
from .arnoldi import arnoldi
from .foreign import Library
from .growth import Weights, start_component
from .operator import Operator
from .space import Space

_PRODUCTS = 21  # one with the answer, and twenty from the fresh start
_SEED = 0x9C1F_52E7_A04B_6D38_E5B2_7F10_C3D9_846A  # no start and no user's data come from this one
_RANDOM_PART = 0.1  # of the fresh start; more would drown what the other part shows
_SAME = 1e-6  # eigenvalues that differ by less than this, relatively, count as one
_ROUNDING = 10  # in units of ε·|λ|: a smaller residual is luck, and does not make λ more exact
_SPREAD = 10  # the top of a cluster can lie this many residuals above a run that stopped in it
_SENSITIVE = 100  # an eigenvalue whose error is over this many residuals is ill-conditioned
_SAFETY = 10  # on the estimated error of a Ritz value, which is right to first order only
_NO_DIGITS = 1e-3  # a condition number times a relative residual above this leaves too few
_HIDDEN = 1e-3  # a random start seldom has less than this, over √n, of an eigenvector
_DAMPED = 100  # an eigenvector that a run has magnified this much less may have been lost


class Doubt(NamedTuple):
    status: str
    finding: str


def doubt(
    A: Operator, x: Any, value: Scalar, residual: float, weights: list[Weights], eps: float
) -> Doubt | None:
    """What speaks against the pair at which a run with these weights ended. x has unit length."""
    projection = arnoldi(A, A.space, _fresh_start(A.space, x), min(_PRODUCTS, A.size), first=x)
    if not np.isfinite(projection).all():
        return Doubt("nonfinite", "a product in the final check overflowed or held NaN")
    unit = float(abs(projection).max()) or 1.0
    values, errors = (part * unit for part in _ritz_values(projection / unit, eps))
    own = abs(values - value).argmin()
    moved = values[own]
    rivals, errors = np.delete(values, own), np.delete(errors, own)
    size = abs(value)
    residual = max(residual, _ROUNDING * eps * size)

    larger = rivals[abs(rivals) - errors > size + max(_SAME * size, _SPREAD * residual)]
    if larger.size:
        largest = _text(larger[abs(larger).argmax()])
        return Doubt("not_dominant", f"A has an eigenvalue of larger magnitude, near {largest}")

    # Where the weights damp a rival, the run is no evidence against it, so the check must be.
    component = start_component(weights, value)
    for rival, as_large in _not_ruled_out(projection / unit, rivals / unit, size / unit, A.size):
        if start_component(weights, as_large * unit) > _DAMPED * component:
            finding = f"the weights damp the eigenvalues near {_text(rival * unit)}"
            return Doubt("not_dominant", f"{finding}, and one may be as large or larger")

    if abs(moved - value) > max(_SAME * size, _SENSITIVE * residual):
        finding = f"it is so sensitive that it moves to {_text(moved)} in a larger subspace"
        return Doubt("ill_conditioned", finding)
    if component > _SENSITIVE and component * residual > _NO_DIGITS * size:
        finding = f"its condition number is at least {component:.0e}"
        return Doubt("ill_conditioned", f"{finding}, so a small residual says little about it")
    return None


def _fresh_start(space: Space, x: Any) -> Any:
    """A random vector, plus the answer with the signs of its first half reversed.

    A start such as a vector of ones misses the dominant eigenvector through a mesh's symmetry, and
    finds a close neighbour that vanishes along the middle. Twenty steps from a random vector cannot
    part the two. But reversing the neighbour on one side leaves its Rayleigh quotient about the
    same and gives it a kink, so that smoothing raises the quotient, as in Courant's nodal theorem.
    """
    size = x.shape[0]
    folded = x * _like(space, x, np.sign(np.linspace(-1, 1, size)))
    return folded + _like(space, x, _RANDOM_PART * Space().random(size, _SEED))


def _like(space: Space, x: Any, entries: Array) -> Any:
    """These entries in a vector of the same library, device and type as x."""
    if isinstance(space, Library):
        return space.array("the check's start", entries, space.dtype(x))
    return entries.astype(x.dtype)


def _ritz_values(projection: Array, eps: float) -> tuple[Array, Array]:
    """The Ritz values, and how far each may lie outside the spectrum.

    That is about its residual times its condition number. But a Hermitian matrix has an eigenvalue
    beyond every Ritz value, so no more is allowed for than the projection's lack of symmetry.
    """
    H = projection[:-1]
    values, vectors = np.linalg.eig(H)
    residuals = abs(projection[-1] @ vectors)
    conditions = np.linalg.norm(np.linalg.pinv(vectors, rcond=0), axis=1)
    first_order = conditions * (residuals + eps * np.linalg.norm(H))
    asymmetry = np.linalg.norm(H - H.conj().T, 2)
    return values, np.fmin(_SAFETY * first_order, asymmetry)


def _not_ruled_out(
    projection: Array, rivals: Array, size: float, order: int
) -> Iterator[tuple[Scalar, Scalar]]:
    """Each Ritz value in whose direction A may have an eigenvalue of this size, and that point.

    The last Arnoldi vector is p(A) times the start, for a known polynomial p. It has unit length,
    so an eigenvalue can only hide where p is small.
    """
    krylov = projection[1:, 1:]
    roots = np.linalg.eigvals(krylov[:-1])
    log_lengths = np.log(abs(np.diag(krylov, -1))).sum()
    outermost = {z / abs(z): z for z in sorted(rivals[rivals != 0].tolist(), key=abs)}
    for direction, rival in reversed(outermost.items()):
        log_growth = np.log(abs(size * direction - roots)).sum() - log_lengths
        if abs(rival) > (1 - _SAME) * size or log_growth < np.log(order**0.5 / _HIDDEN):
            yield rival, size * direction


def _text(value: Scalar) -> str:
    return f"{value if value.imag else value.real:.7g}"
