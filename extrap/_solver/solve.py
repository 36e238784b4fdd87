"""The public `solve`: its arguments, defaults and result."""

import numbers
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks, foreign
from .._core.monitor import Callback, Monitor
from .._core.mpi import RankSpace
from .._core.operator import Operator, as_operator, operator_and_start
from .._core.progress import reporting
from .._core.space import Space, epsilon
from .._result import Array, Result, Scalar, warn_unless_converged
from ..algorithms import _method
from .deep import deep
from .goal import Goal
from .problem import IndefiniteMass, Problem
from .published import published
from .search import Search

_Inputs = tuple[Operator, Operator | None, Array | None, list[Array]]  # A, M, x0, its columns
_METHODS = ("auto", "power", "simple", "augmented", "momentum")
WHICH = {"LM": "LM", "LA": "LA", "SA": "SA", "SM": "SM", "LR": "LA", "SR": "SA"}
_SLOW = (
    "Other eigenvalues lie close to the wanted one, or the method does not suit this spectrum. "
    "Raise maxiter or rtol, pass a sigma near it, or keep method='auto' and hermitian=None"
)


@np.errstate(all="ignore")
def solve(
    A: Any,
    *,
    k: int = 1,
    M: Any = None,
    sigma: Scalar | None = None,
    which: str = "LM",
    x0: ArrayLike | None = None,
    trust_x0: bool = False,
    rtol: float | None = None,
    maxiter: int | None = None,
    method: str = "auto",
    hermitian: bool | None = None,
    memory: int = 2**28,
    seed: int = 0,
    callback: Callback | None = None,
    progress: bool = False,
    comm: Any = None,
    xp: Any = None,
) -> Result:
    """The k best eigenpairs of Ax = λx or Ax = λMx, by default the dominant one.

    The result is ``converged`` only if each returned pair's freshly computed residual meets the
    tolerance, and its estimated condition leaves the eigenvalue accurate: to 1e-6 at the default
    tolerance. Otherwise a `ConvergenceWarning` says why not.

    Parameters
    ----------
    A, M
        Arrays, SciPy sparse matrices, ``LinearOperator``s or functions of a 1-D vector.
    k
        How many pairs, up to n. A repeated eigenvalue comes as often as it is repeated. If k cuts
        a conjugate pair, the one with positive imaginary part is returned.
    sigma
        Find the eigenvalues nearest this number.
    which
        "LM" or "SM" for the largest or smallest magnitude; "LA" or "SA" (also "LR" and "SR") for
        the largest or smallest real part. Ties go to the larger real part, then imaginary part.
    x0
        A hint, which is mixed with a random vector. A function ``A`` needs it for the size.
        With k > 1 it may be an earlier result's ``eigenvectors``.
    trust_x0
        Start from ``x0`` as it is. That is quicker from a good start, but gives up the search for
        a better pair or a further copy that ``x0`` lacks, and most of the test of conditioning.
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
    xp
        An array library such as ``torch``. Functions then get its vectors, and the eigenvectors
        are its arrays. The work is done in NumPy, so each product copies a vector there and back.
    """
    space = Space() if comm is None else RankSpace(comm)
    library = None if foreign.is_numpy(xp) else foreign.Library(xp, x0, A)

    def read() -> _Inputs:
        checks.choice("which", which, WHICH)
        checks.choice("method", method, _METHODS)
        checks.choice("hermitian", hermitian, (None, True, False))
        checks.integer("memory", memory, 0)
        checks.integer("seed", seed, 0)
        if maxiter is not None:
            checks.integer("maxiter", maxiter, 1)
        if rtol is not None and not 0 < checks.number("rtol", rtol, 0) < 1:
            raise ValueError(f"rtol must lie between 0 and 1, not {rtol!r}")
        if checks.integer("k", k, 1) > 1 and method != "auto":
            raise ValueError(f"method={method!r} finds one pair only; k={k} needs method='auto'")
        checks.choice("trust_x0", trust_x0, (True, False))
        if trust_x0 and x0 is None:
            raise ValueError("trust_x0 needs an x0")
        checks.callback(callback)
        if sigma is not None:
            _check_shift(sigma, which)
        if comm is not None and (M is not None or sigma is not None or not callable(A)):
            raise ValueError("with comm, A must be a function, and M and sigma are not available")
        if library is None:
            return _operators(A, M, x0, k, space)
        hint = None if x0 is None else foreign.to_numpy(library.array("x0", x0))
        return _operators(library.on_host("A", A), library.on_host("M", M), hint, k, space)

    inputs: Any = space.guard(read, otherwise=None)
    # This is also where all ranks learn of another's bad input.
    sizes = space.gather(inputs and inputs[0].size)
    options = (k, which, trust_x0, rtol, maxiter, method, hermitian, memory, seed, x0 is None)
    if any(other != options for other in space.gather(options)):
        raise ValueError("all ranks must pass the same options")
    operator, mass, hint, columns = inputs
    order, which = sum(sizes), WHICH[which]
    if k > order:
        raise ValueError(f"k is {k}, but A has only {order} eigenvalues")
    if sigma is not None:
        which, sigma = "SM", complex(sigma) if sigma.imag else float(sigma.real)
    elif which == "SM" and comm is None:
        sigma = 0.0

    single = library is not None and library.dtype(library.array("x", np.zeros(1))) == np.float32
    problem = Problem(operator, mass, sigma, hint, bool(trust_x0), hermitian, int(seed), single)
    rtol = float(rtol or default_rtol(problem.eps))
    goal = Goal(which, rtol, epsilon(problem.dtype), order, int(k))
    if trust_x0:
        goal = replace(goal, random=False, margin=0.999)
    rule = None if method == "auto" else _method(method)
    maxiter = int(maxiter or min(max(20 * order, 10_000), 200_000) * k)
    room = int(memory) // (max(sizes) * problem.dtype.itemsize)
    with ExitStack() as stack:
        if progress and space.rank == 0:
            callback = stack.enter_context(reporting(callback, rtol))
        search = Search(problem, goal, Monitor(space, callback), maxiter, room, int(seed), columns)
        try:
            answer = published(search, rule) if rule else deep(search, may_doubt=hermitian is None)
        except IndefiniteMass:
            problem.self_adjoint, problem.metric = False, space
            answer = published(search, rule) if rule else deep(search, may_doubt=False)

    # Back to the caller's units, by powers of two so that the residuals stay exact.
    vectors = np.array([pair.vector for pair in answer.pairs]).T
    vectors *= (length := problem.mass_scale**0.5 if answer.pairs[0].unit_mass else 1.0)
    residuals = np.array([pair.residual for pair in answer.pairs]) * length / problem.scale
    vectors = library.array("the eigenvectors", vectors) if library else vectors
    result = Result(
        eigenvalue=answer.pairs[0].value * problem.unit,
        eigenvector=vectors[:, 0],
        residual=float(residuals[0]),
        converged=answer.status == "converged",
        status="stopped" if space.stopped and answer.status == "maxiter" else answer.status,
        iterations=search.monitor.steps,
        matvecs=operator.counter.products,
        history=search.monitor.history(rule.records if rule else ()),
        method=rule.name if rule else "lanczos" if problem.self_adjoint else "krylov-schur",
        eigenvalues=np.array([pair.value for pair in answer.pairs]) * problem.unit,
        eigenvectors=vectors,
        residuals=residuals,
    )
    warn_unless_converged(result, _SLOW, stacklevel=3)
    return result


def _operators(A: Any, M: Any, x0: Any, k: int, space: Space) -> _Inputs:
    columns: list[Array] = []
    if k > 1 and x0 is not None and (x0 := checks.array("x0", x0)).ndim == 2:
        if x0.shape[1] == k:
            x0, columns = x0.sum(axis=1), list(x0.T)
        elif 1 not in x0.shape:
            raise ValueError(f"x0 must be a vector or {k} columns, but its shape is {x0.shape}")
    operator, hint = operator_and_start(A, x0, "x0", space)
    like = np.empty(operator.size, operator.dtype)
    mass = None if M is None else as_operator("M", M, space, like, "x0")
    if mass and mass.size != operator.size:
        raise ValueError(f"M has order {mass.size}, but A has order {operator.size}")
    return operator, mass, hint, columns


def default_rtol(eps: float) -> float:
    return 1e-5 if eps > 1e-10 else 1e-10


def _check_shift(sigma: Any, which: str) -> None:
    if isinstance(sigma, bool) or not isinstance(sigma, numbers.Complex):
        raise TypeError(f"sigma must be a number, not {sigma!r}")
    checks.number("sigma", abs(sigma))
    if which != "LM":
        raise ValueError(f"sigma asks for the nearest eigenvalue, and excludes which={which!r}")
