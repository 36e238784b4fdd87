"""The check that follows a run of the paper's methods: is its eigenvalue the dominant one?

A small residual shows only that the pair is near some eigenpair. So A is projected on the answer
and on a short Krylov space from a fresh start. The eigenvalues of that small matrix, the Ritz
values, show whether A has a larger eigenvalue, and whether the answer's own stays in place.
"""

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
    unit = abs(projection).max() or 1.0
    ritz = _ritz_values(projection / unit, eps)
    values, residuals, errors = (part * unit for part in ritz)

    residual = max(residual, _ROUNDING * eps * abs(value))
    own = abs(values - value).argmin()
    others = np.arange(len(values)) != own
    leads = abs(values) - abs(value)
    margin = max(_SAME * abs(value), _SPREAD * residual)
    if (larger := others & (leads - errors > margin)).any():
        rival = values[larger][leads[larger].argmax()]
        return Doubt(
            "not_dominant", f"A has an eigenvalue of larger magnitude, near {_text(rival)}"
        )

    # Where the weights damp a rival, the run is no evidence against it, so the check must be.
    component = start_component(weights, value)
    close = others & (values != 0) & (leads + residuals > -_SAME * abs(value))
    for rival in sorted(values[close].tolist(), key=abs, reverse=True):
        as_large = abs(value) * (rival / abs(rival))
        if start_component(weights, as_large) > _DAMPED * component:
            finding = f"the weights damp an eigenvalue near {_text(rival)}"
            return Doubt("not_dominant", f"{finding}, whose magnitude may be as large or larger")

    if abs(values[own] - value) > max(_SAME * abs(value), _SENSITIVE * residual):
        finding = (
            f"the eigenvalue is too sensitive for this residual, and moves to {_text(values[own])}"
        )
        return Doubt("ill_conditioned", f"{finding} in a larger subspace")
    if component > _SENSITIVE and component * residual > _NO_DIGITS * abs(value):
        finding = f"the eigenvalue's condition number is at least {component:.0e}"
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


def _ritz_values(projection: Array, eps: float) -> tuple[Array, Array, Array]:
    """The Ritz values, their residuals, and how far each may lie outside the spectrum.

    That is about its residual times its condition number. But a Hermitian matrix has an eigenvalue
    beyond every Ritz value, so no more is allowed for than the projection's lack of symmetry.
    """
    H = projection[:-1]
    values, vectors = np.linalg.eig(H)
    residuals = abs(projection[-1] @ vectors)
    conditions = np.linalg.norm(np.linalg.pinv(vectors, rcond=0), axis=1)
    first_order = conditions * (residuals + eps * np.linalg.norm(H))
    asymmetry = np.linalg.norm(H - H.conj().T, 2)
    return values, residuals, np.fmin(_SAFETY * first_order, asymmetry)


def _text(value: Scalar) -> str:
    return f"{value if value.imag else value.real:.7g}"
