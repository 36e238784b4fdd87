"""Algorithms 1–3 of Nigam & Pollock, in the paper's symbols, and dynamic momentum.

The three share one recurrence and differ only in the weight γ_k. They run as published: no
safeguard changes an iterate. Only the verdict is ours: a check follows the last step.
"""

from functools import partial
from itertools import count
from math import hypot, nan
from typing import Any

from numpy.typing import ArrayLike

from ._core import checks
from ._core.driver import Iterate, Iterates, Method, State, Weight, run
from ._core.monitor import Callback
from ._core.operator import Operator
from ._fused.recurrence import where_it_pays
from ._result import Array, Result, Scalar

__all__ = ["augmented", "extrapolate", "momentum", "power", "simple"]


@where_it_pays  # on a large sparse matrix, a compiled twin stands in
def _recurrence(A: Operator, u: Array, method: Method) -> Iterates:
    """Algorithm 3, from a unit u_0. The comments on the right are its printed steps."""
    dot, norm, divide = A.space.dot, A.space.norm, A.space.divide  # dot(x, y) = (y, x)
    d: list[float] = []  # ‖d_1‖, …, ‖d_k‖
    p: list[Scalar] = []  # p_0, …, p_k
    x, v, h = u, u, 1.0
    # fmt: off
    for k in count():
        x_old, v_old, h_old = x, v, h
        x = divide(u, h)                            # x_k = u_k / h_k
        v = A(x)                                    # v_{k+1} = A x_k
        p.append(dot(x, v - u))                     # p_k = (v_{k+1} − u_k, x_k)
        γ = method.gamma(State(k, d, p, x, v, u))   # γ_k: one of the weights below
        if γ == 0:                                  # the loop k = 0, 1, and all of Algorithm 1
            u, x_γ = v, x                           # u_{k+1} = v_{k+1}
            λ = dot(x, u)                           # λ_k = (u_{k+1}, x_k)
        else:                                       # the loop k = 2, 3, …
            u = (1 - γ) * v + γ * v_old             # u_{k+1} = (1 − γ_k) v_{k+1} + γ_k v_k
            x_γ = (1 - γ) * x + γ * x_old           # x_k^γ = (1 − γ_k) x_k + γ_k x_{k−1}
            λ = dot(x_γ, u) / (dot(x_γ, x_γ).real or nan)  # λ_k = (u_{k+1}, x_k^γ)/(x_k^γ, x_k^γ)
        d.append(norm(u - λ * x_γ))                 # d_{k+1} = u_{k+1} − λ_k x_k^γ
        if push := method.momentum(k, d, λ, h_old):  # zero in Algorithms 1–3
            u = u - push * x_old
        h = norm(u)                                 # h_{k+1} = ‖u_{k+1}‖
        yield Iterate(λ, d[-1], γ, p[-1], h, push, x, v, u, x_γ)  # STOP if ‖d_{k+1}‖ < tol
    # fmt: on


def _algorithm_1(s: State) -> float:
    """γ_k = 0"""
    return 0.0


def _algorithm_2(m: int, s: State) -> float:
    """γ_k = −‖d_k‖ / ‖d_{k−1}‖, after m power steps and the algorithm's own two"""
    return 0.0 if s.k < m + 2 else -s.d[-1] / s.d[-2]


def _algorithm_3(η: float, s: State) -> float:
    """γ_k = −(‖d_k‖² + p_k²)^½ / (‖d_{k−1}‖² + (η p_{k−1})²)^½, from k = 2 on"""
    return 0.0 if s.k < 2 else -hypot(s.d[-1], abs(s.p[-1])) / hypot(s.d[-2], η * abs(s.p[-2]))


def _dynamic_momentum(k: int, d: list[float], λ: Scalar, h: float) -> Scalar:
    """β_k / h_k with β_k = (λ_k r_k)²/4. Here d ends with the residual of x_k."""
    if k < 2:
        return 0.0
    ρ = min(d[-1] / d[-2], 1.0)
    r = ρ if k == 2 else 2 * ρ / (1 + ρ * ρ)  # estimates λ₂/λ₁
    return (λ / h) * λ * r * r / 4


def _method(name: str, m: int = 40, η: float = 40) -> Method:
    """A published method, with what its history holds besides eigenvalue and residual."""
    method = partial(Method, name, _recurrence)
    return {
        "power": method(_algorithm_1),
        "simple": method(partial(_algorithm_2, m), ("gamma",)),
        "augmented": method(partial(_algorithm_3, η), ("gamma", "projection")),
        "momentum": method(_algorithm_1, momentum=_dynamic_momentum),
    }[name]


def extrapolate(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    gamma: Weight,
    tol: float | None = None,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
    xp: Any = None,
    check: bool = True,
) -> Result:
    """Iterate u_{k+1} = (1 − γ_k)·v_{k+1} + γ_k·v_k, where v_{k+1} = A x_k and x_k = u_k/‖u_k‖.

    `simple` with m = 10 is ``gamma=lambda s: 0 if s.k < 12 else -s.d[-1] / s.d[-2]``.

    Parameters
    ----------
    A
        An array, a SciPy sparse matrix, a ``LinearOperator`` or a function of a 1-D vector.
    u0
        The start; a function needs it for the size. None is a seeded random vector.
    gamma
        Returns the real number γ_k from a state with ``k`` (from 0), ``d`` = [‖d_1‖, …, ‖d_k‖],
        ``p`` = [p_0, …, p_k], and the vectors ``x`` = x_k, ``v`` = v_{k+1} and ``u`` = u_k.
        The first step is plain whatever γ_0 is, since there is no v_0 to mix in.
    tol
        Stop once the residual norm is below this; it is absolute. None is the paper's 1e-7 where
        1 ≤ |λ| ≤ 1e5, and otherwise 1e-7·|λ|. In single precision it is 1e-5·|λ|.
    maxiter
        The most steps to take. Each is one product.
    miniter
        The first step at which ``tol`` is tested. At 1, a start near any eigenvector stops at once.
    callback
        Called with a `Step` after each step. A true return value stops the run.
    xp
        An array library to compute in, such as ``torch`` or ``jax.numpy``. A function ``A`` then
        gets that library's vectors, on the device of ``u0``, and the eigenvector is one.
    check
        Look for a larger eigenvalue, by up to 21 more products, before calling the run converged.
        False gives the bare algorithm, which can converge to any eigenvalue.
    """
    method = Method("extrapolate", _recurrence, gamma, ("gamma", "projection"), watched=True)
    return run(method, A, u0, tol, maxiter, miniter, callback, xp, check)


def power(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    tol: float | None = None,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
    xp: Any = None,
    check: bool = True,
) -> Result:
    """Algorithm 1, the power method: `extrapolate` with γ_k = 0.

    ``miniter=1`` gives the stopping test as printed. The arguments are those of `extrapolate`.
    """
    return run(_method("power"), A, u0, tol, maxiter, miniter, callback, xp, check)


def simple(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    m: int = 40,
    tol: float | None = None,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
    xp: Any = None,
    check: bool = True,
) -> Result:
    """Algorithm 2, simple extrapolation: `extrapolate` with, after m + 2 plain steps,

        γ_k = −‖d_k‖ / ‖d_{k−1}‖,   where d is the residual.

    It assumes a positive spectrum, and can otherwise stall or end as ``not_dominant``.
    The other arguments are those of `extrapolate`.
    """
    m = checks.integer("m", m, 0)
    return run(_method("simple", m=m), A, u0, tol, maxiter, miniter, callback, xp, check)


def augmented(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    eta: float = 40,
    tol: float | None = None,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
    xp: Any = None,
    check: bool = True,
) -> Result:
    """Algorithm 3, augmented extrapolation. After two plain steps, each step is

        x_k     = u_k / ‖u_k‖,   v_{k+1} = A x_k,   p_k = (v_{k+1} − u_k, x_k)
        γ_k     = −(‖d_k‖² + p_k²)^½ / (‖d_{k−1}‖² + (η p_{k−1})²)^½
        u_{k+1} = (1 − γ_k) v_{k+1} + γ_k v_k

    where d is the residual. The code is `_recurrence` and `_algorithm_3`, at the top of this file.

    A larger ``eta`` ≥ 1 damps the early steps more. The method assumes a positive spectrum, and
    can otherwise fail to converge. The other arguments are those of `extrapolate`.
    """
    η = checks.number("eta", eta, 1)
    return run(_method("augmented", η=η), A, u0, tol, maxiter, miniter, callback, xp, check)


def momentum(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    tol: float | None = None,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
    xp: Any = None,
    check: bool = True,
) -> Result:
    """The power method with dynamic momentum (Austin, Pollock & Zhu 2024), for real spectra:

        u_{k+1} = A x_k − (β_k / h_k) x_{k−1},   where β_k estimates λ₂²/4.

    The arguments are those of `extrapolate`.
    """
    return run(_method("momentum"), A, u0, tol, maxiter, miniter, callback, xp, check)
