"""The public `solve`: its arguments, defaults and result."""

import cmath
import numbers
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks
from .._core.monitor import Callback, Monitor
from .._core.mpi import RankSpace
from .._core.operator import Operator, as_operator, operator_and_start
from .._core.progress import reporting
from .._core.space import Space
from .._result import Array, Result, Scalar, warn_unless_converged
from ..algorithms import _method
from .goal import Goal
from .problem import Problem
from .search import Search

_RULES = ("power", "simple", "augmented", "momentum")
_SLOW = (
    "Other eigenvalues lie close to the wanted one, or the method does not suit this spectrum. "
    "Raise maxiter or rtol, pass a sigma near it, or keep method='auto' and hermitian=None"
)


@np.errstate(all="ignore")
def solve(
    A: Any,
    *,
    M: Any = None,
    sigma: Scalar | None = None,
    which: str = "LM",
    x0: ArrayLike | None = None,
    rtol: float | None = None,
    maxiter: int | None = None,
    method: str = "auto",
    hermitian: bool | None = None,
    memory: int = 2**28,
    seed: int = 0,
    callback: Callback | None = None,
    progress: bool = False,
    comm: Any = None,
) -> Result:
    """One eigenpair of Ax = λx or Ax = λMx, by default the dominant one.

    The result is ``converged`` only if a freshly computed residual of the returned pair meets the
    tolerance. Otherwise a `ConvergenceWarning` says why not.

    Parameters
    ----------
    A, M
        Arrays, SciPy sparse matrices, ``LinearOperator``s or functions of a 1-D vector.
    sigma
        Find the eigenvalue nearest this number.
    which
        "LM" for the largest magnitude, "LA" or "SA" for the largest or smallest real part. Ties go
        to the larger real part, then to the larger imaginary part.
    x0
        A hint, which is mixed with a random vector. A function ``A`` needs it for the size.
    rtol
        Require ‖Ax − λMx‖ ≤ rtol·|λ|·‖Mx‖, or rounding level if λ is next to zero. The default is
        1e-10, and 1e-5 in single precision.
    maxiter
        The most steps; by default 20n, but at least 10 000 and at most 200 000.
    method
        "auto" (Lanczos or Krylov–Schur), "power", "simple", "augmented" or "momentum".
    hermitian
        None finds out, at the cost of two products.
    memory
        Bytes for basis vectors. Past them Lanczos spends up to twice the products instead.
    seed
        Seeds the random start.
    callback
        Called with a `Step` after each step. A true return value stops the run.
    progress
        Show a progress bar.
    comm
        An mpi4py communicator. ``A`` then maps this rank's slice of a vector to its slice of the
        product, and ``x0`` and the eigenvector are slices too.
    """
    space = Space() if comm is None else RankSpace(comm)

    def read() -> tuple[Operator, Operator | None, Array | None]:
        _check_options(which, rtol, maxiter, method, hermitian, memory, seed)
        checks.callback(callback)
        _check_shift(sigma, which)
        if comm is not None and (M is not None or sigma is not None or not callable(A)):
            raise ValueError("with comm, A must be a function, and M and sigma are not available")
        operator, hint = operator_and_start(A, x0, "x0", space)
        if M is None:
            return operator, None, hint
        mass = as_operator("M", M, space, np.empty(operator.size, operator.dtype), "x0")
        if mass.size != operator.size:
            raise ValueError(f"M has order {mass.size}, but A has order {operator.size}")
        return operator, mass, hint

    inputs: Any = space.guard(read, otherwise=None)
    # This is also where all ranks learn of another's bad input.
    sizes = space.gather(inputs and inputs[0].size)
    if comm is not None:
        options = (which, rtol, maxiter, method, hermitian, memory, seed, x0 is None)
        if any(other != options for other in space.gather(options)):
            raise ValueError("all ranks must pass the same options")
    operator, mass, hint = inputs
    if sigma is not None:
        sigma = complex(sigma) if sigma.imag else float(sigma.real)

    problem = Problem(operator, mass, sigma, hint, hermitian, int(seed))
    rtol = float(rtol or default_rtol(problem.eps))
    rule = _method(method) if method in _RULES else None
    with ExitStack() as stack:
        if progress and space.rank == 0:
            callback = stack.enter_context(reporting(callback, rtol))
        monitor = Monitor(space, callback, problem.units)
        search = Search(
            problem,
            Goal(which, rtol, problem.eps, sum(sizes)),
            monitor,
            maxiter=int(maxiter or min(max(20 * sum(sizes), 10_000), 200_000)),
            room=int(memory) // (max(sizes) * problem.dtype.itemsize),
            may_doubt=hermitian is None,
            seed=int(seed),
        )
        pair, status = search.published(rule) if rule else search.deep()

    result = Result(
        eigenvalue=pair.value,
        eigenvector=pair.vector,
        residual=pair.residual,
        converged=status == "converged",
        status=status,
        iterations=monitor.steps,
        matvecs=operator.counter.products,
        history=monitor.history(rule.records if rule else ()),
        method=rule.name if rule else "lanczos" if problem.lanczos else "krylov-schur",
    )
    warn_unless_converged(result, _SLOW, stacklevel=3)
    return result


def default_rtol(eps: float) -> float:
    return 1e-5 if eps > 1e-10 else 1e-10


def _check_options(
    which: Any, rtol: Any, maxiter: Any, method: Any, hermitian: Any, memory: Any, seed: Any
) -> None:
    checks.choice("which", which, ("LM", "LA", "SA"))
    checks.choice("method", method, ("auto", *_RULES))
    checks.choice("hermitian", hermitian, (None, True, False))
    checks.integer("memory", memory, 0)
    checks.integer("seed", seed, 0)
    if maxiter is not None:
        checks.integer("maxiter", maxiter, 1)
    if rtol is not None and not 0 < checks.number("rtol", rtol, 0) < 1:
        raise ValueError(f"rtol must lie between 0 and 1, not {rtol!r}")


def _check_shift(sigma: Any, which: str) -> None:
    if sigma is None:
        return
    if isinstance(sigma, bool) or not isinstance(sigma, numbers.Complex):
        raise TypeError(f"sigma must be a number, not {sigma!r}")
    if not cmath.isfinite(sigma):
        raise ValueError(f"sigma must be finite, not {sigma!r}")
    if which != "LM":
        raise ValueError(f"sigma asks for the nearest eigenvalue, and excludes which={which!r}")
