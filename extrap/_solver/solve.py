"""The public `solve`: check the arguments, pose the problem, find the pairs, build the result."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks, foreign
from .._core.driver import Method
from .._core.monitor import Callback, Monitor
from .._core.mpi import RankSpace
from .._core.progress import reporting
from .._core.space import Space, epsilon
from .._result import Result, Scalar, warn_unless_converged
from ..algorithms import _method
from .answer import Answer
from .arguments import Inputs, Options, check_options, read_inputs
from .costs import default_maxiter
from .driver import Request, find_pairs
from .problem import Problem, pose
from .published import published
from .search import Search
from .selection import NEAREST, WHICH
from .tolerances import Tolerances, default_rtol
from .transform import transform_for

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
    tolerance, unless it is zero to the rounding of the entries that its vector meets. Otherwise a
    `ConvergenceWarning` says why not.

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
        Require ‖Ax − λMx‖ ≤ rtol·|λ|·‖Mx‖, or rounding level if that is larger. The default is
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
        Seeds the random start, which is unrelated to ``default_rng(seed)``.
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
    options = Options(
        k, sigma, which, x0 is not None, trust_x0, rtol, maxiter, method, hermitian, memory, seed
    )

    def checked_inputs() -> Inputs:
        check_options(options)
        checks.callback(callback)
        if comm is not None and (M is not None or sigma is not None or not callable(A)):
            raise ValueError("with comm, A must be a function, and M and sigma are not available")
        return read_inputs(A, M, x0, k, space, library)

    inputs: Any = space.guard(checked_inputs, otherwise=None)
    sizes = space.gather(inputs and inputs.A.size)  # here all ranks learn of another's bad input
    if any(other != options for other in space.gather(options)):
        raise ValueError("all ranks must pass the same options")
    order = sum(sizes)
    if k > order:
        raise ValueError(f"k is {k}, but A has only {order} eigenvalues")

    criterion = WHICH[which] if sigma is None else NEAREST
    if sigma is not None:
        sigma = complex(sigma) if sigma.imag else float(sigma.real)
    elif criterion == NEAREST and comm is None:
        sigma = 0.0
    problem = pose(
        inputs.A,
        inputs.M,
        sigma,
        hint=inputs.hint,
        trusted=bool(trust_x0),
        hermitian=hermitian,
        seed=int(seed),
        single=library is not None and _has_only_single_precision(library),
    )
    tolerances = Tolerances(float(rtol or default_rtol(problem.eps)), epsilon(problem.dtype), order)
    request = Request(criterion, int(k), tolerances, symmetry_inferred=hermitian is None)
    rule = None if method == "auto" else _method(method)

    with ExitStack() as stack:
        if progress and space.rank == 0:
            callback = stack.enter_context(reporting(callback, tolerances.rtol))
        search = Search(
            Monitor(space, callback),
            maxiter=int(maxiter or default_maxiter(order, k)),
            room=int(memory) // (max(sizes) * problem.dtype.itemsize),
            seed=int(seed),
            columns=inputs.columns,
        )
        if rule is None:
            answer = find_pairs(search, problem, request)
        else:
            goal = request.goal(transform_for(problem, many_solves=False))
            answer = published(search, goal, rule)

    result = _result(problem, answer, search, rule, library)
    warn_unless_converged(result, _SLOW, stacklevel=3)
    return result


def _has_only_single_precision(library: foreign.Library) -> bool:
    return library.dtype(library.array("x", np.zeros(1))) == np.float32


def _result(
    problem: Problem,
    answer: Answer,
    search: Search,
    rule: Method | None,
    library: foreign.Library | None,
) -> Result:
    """Back in the caller's units. The factors are powers of two, so the residuals stay exact."""
    pairs = answer.pairs
    length = problem.mass_scale**0.5 if pairs[0].unit_mass else 1.0
    vectors = np.array([pair.vector for pair in pairs]).T
    vectors *= length
    if library is not None:
        vectors = library.array("the eigenvectors", vectors)
    residuals = np.array([pair.residual for pair in pairs]) * length / problem.scale
    stopped = answer.status == "maxiter" and problem.space.stopped
    return Result(
        eigenvalue=pairs[0].value * problem.unit,
        eigenvector=vectors[:, 0],
        residual=float(residuals[0]),
        converged=answer.converged,
        status="stopped" if stopped else answer.status,
        iterations=search.monitor.steps,
        matvecs=problem.A.counter.products,
        history=search.monitor.history(rule.records if rule else ()),
        method=rule.name if rule else "lanczos" if answer.self_adjoint else "krylov-schur",
        eigenvalues=np.array([pair.value for pair in pairs]) * problem.unit,
        eigenvectors=vectors,
        residuals=residuals,
    )
