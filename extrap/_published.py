"""The methods as published: an absolute tolerance, and no safeguard that changes an iterate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._driver import iterate
from ._monitor import Callback, Monitor
from ._operator import operator_and_start, vector_dtype
from ._result import SUCCESS, Result, warn_unless_converged
from ._rules import Augmented, Momentum, Power, Simple
from ._space import Space

_SLOW = (
    "Likely causes are a small gap, a negative or complex eigenvalue, or an absolute tol below "
    "rounding level. Raise maxiter or tol, or use extrap.solve"
)


def power(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    tol: float = 1e-7,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
) -> Result:
    """The power method (Algorithm 1 of Nigam & Pollock).

    Parameters
    ----------
    A
        An array, a SciPy sparse matrix, a ``LinearOperator`` or a function of a 1-D vector.
    u0
        The start; a function needs it for the size. None is a seeded random vector.
    tol
        Stop once the residual norm is below this. It is absolute.
    maxiter
        The most steps to take. Each is one product.
    miniter
        The first step at which ``tol`` is tested. At 1, a start near any eigenvector passes.
    callback
        Called with a `Step` after each step. A true return value stops the run.
    """
    return _run(Power(), A, u0, tol, maxiter, miniter, callback)


def simple(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    m: int = 40,
    tol: float = 1e-7,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
) -> Result:
    """Simple extrapolation (Algorithm 2), which follows m + 2 plain steps.

    It assumes a positive spectrum, and can otherwise converge to an eigenvalue that is not
    dominant. The other arguments are those of `power`.
    """
    return _run(Simple(_checks.integer("m", m, 0)), A, u0, tol, maxiter, miniter, callback)


def augmented(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    eta: float = 40,
    tol: float = 1e-7,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
) -> Result:
    """Augmented extrapolation (Algorithm 3). A larger ``eta`` ≥ 1 damps the early steps more.

    It assumes a positive spectrum, and can otherwise fail to converge. The other arguments are
    those of `power`.
    """
    return _run(Augmented(_checks.number("eta", eta, 1)), A, u0, tol, maxiter, miniter, callback)


def momentum(
    A: Any,
    u0: ArrayLike | None = None,
    *,
    tol: float = 1e-7,
    maxiter: int = 6000,
    miniter: int = 3,
    callback: Callback | None = None,
) -> Result:
    """The power method with dynamic momentum (Austin, Pollock & Zhu 2024), for real spectra.

    The arguments are those of `power`.
    """
    return _run(Momentum(), A, u0, tol, maxiter, miniter, callback)


@np.errstate(all="ignore")
def _run(
    rule: Power, A: Any, u0: Any, tol: float, maxiter: int, miniter: int, callback: Callback | None
) -> Result:
    tol = _checks.number("tol", tol, 0)
    maxiter = _checks.integer("maxiter", maxiter, 1)
    miniter = _checks.integer("miniter", miniter, 0)
    _checks.callback(callback)
    space = Space()
    operator, start = operator_and_start(A, u0, "u0", space)
    if start is None:
        start = space.random(operator.size, seed=0)
    dtype = vector_dtype(operator.dtype, start.dtype)
    start = space.unit("u0", start.astype(np.result_type(start, dtype))).astype(dtype, copy=False)

    monitor = Monitor(space, callback)
    found = iterate(operator, start, rule, monitor, lambda _: tol, maxiter, miniter)
    result = Result(
        eigenvalue=found.value,
        eigenvector=found.vector,
        residual=found.residual,
        converged=found.status in SUCCESS,
        status=found.status,
        iterations=monitor.steps,
        matvecs=operator.counter.products,
        history=monitor.history(rule.records),
        method=rule.name,
    )
    warn_unless_converged(result, _SLOW, stacklevel=4)
    return result
