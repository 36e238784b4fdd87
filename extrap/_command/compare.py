"""The command's --compare: the paper's three methods, the default and SciPy on one problem."""

import math
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.space import Space, epsilon
from .._result import Result, Scalar
from .._solver.selection import WHICH, name_of
from .._solver.solve import solve
from .._solver.tolerances import default_rtol

_PATIENCE = 20_000  # steps for the paper's methods, unless maxiter is given


@dataclass(frozen=True)
class Entry:
    method: str
    status: str
    eigenvalue: Scalar = math.nan
    residual: float = math.nan
    matvecs: int | None = None
    seconds: float = 0.0
    result: Result | None = None

    @classmethod
    def of(cls, r: Result, seconds: float) -> "Entry":
        return cls(r.method, r.status, r.eigenvalue, r.residual, r.matvecs, seconds, r)


def compare(A: Any, known: Result, settings: dict[str, Any]) -> list[Entry]:
    """Times exclude loading the kernels, which would otherwise fall on whoever runs first."""
    entries = []
    with warnings.catch_warnings(action="ignore"):  # the table shows each status
        for method in ("power", "simple", "augmented", "auto"):
            limit = settings["maxiter"] or (None if method == "auto" else _PATIENCE)
            options: dict[str, Any] = settings | {"method": method, "maxiter": limit}
            trial: dict[str, Any] = options | {"maxiter": 1, "progress": False}
            try:
                solve(A, **trial)
            except ValueError:  # they find one pair, and not at one end of a complex spectrum
                entries.append(Entry(method, "not_applicable"))
                continue
            began = time.perf_counter()
            result = solve(A, **options)
            entries.append(Entry.of(result, time.perf_counter() - began))
        return [*entries, _arpack(A, known, settings)]


def _arpack(A: Any, known: Result, settings: dict[str, Any]) -> Entry:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, eigsh

    M, sigma, which = settings.get("M"), settings["sigma"], name_of(WHICH[settings["which"]])
    if which == "SM":
        sigma, which = 0.0, "LM"
    given = [sp.csr_array(matrix) for matrix in (A, M) if matrix is not None]
    hermitian = all((matrix != matrix.conj().T).nnz == 0 for matrix in given)
    eps = epsilon(known.eigenvector.dtype)
    rtol = settings["rtol"] or default_rtol(eps)
    solver = eigsh if hermitian else eigs
    name, products = f"scipy {solver.__name__}", 0

    def counted(x: Any) -> Any:
        nonlocal products
        products += 1
        return A @ x

    if sigma is not None:  # SciPy factorises A itself, so the solves go uncounted
        A, sigma = (A.astype(np.result_type(A.dtype, 1j)), sigma) if sigma.imag else (A, sigma.real)
    options = {
        "which": which if hermitian else {"LM": "LM", "LA": "LR", "SA": "SR"}[which],
        "tol": rtol,
        "maxiter": (settings["maxiter"] or _PATIENCE) // 10 + 1,  # restarts, of ten steps or more
        "v0": Space().fresh(A.shape[0], settings["seed"]).astype(A.dtype),
    }
    operator = LinearOperator(A.shape, counted, dtype=A.dtype) if sigma is None else A
    began = time.perf_counter()
    try:
        values, vectors = solver(operator, settings["k"], M, sigma, **options)
    except ArpackError:
        return Entry(name, "failed", matvecs=products, seconds=time.perf_counter() - began)
    except (RuntimeError, TypeError, ValueError):  # a tiny matrix, or a singular shift
        return Entry(name, "not_applicable")
    seconds = time.perf_counter() - began
    first = np.abs(values - known.eigenvalue).argmin()  # SciPy's order depends on the solver
    value, x = values[first].item(), vectors[:, first] / np.linalg.norm(vectors[:, first])
    Mx = x if M is None else M @ x
    residual = Space().norm(A @ x - value * Mx)
    # ARPACK assumes a definite M and tests the transformed problem, so its word is not enough.
    limit = max(rtol * abs(value) * Space().norm(Mx), eps * float(abs(A).max()))
    status = "converged" if residual <= 100 * limit else "inaccurate"
    return Entry(
        name, status, value if value.imag else value.real, residual, products or None, seconds
    )


def table(entries: list[Entry]) -> str:
    rows: list[tuple[str, ...]] = [
        ("method", "eigenvalue", "residual", "products", "seconds", "status")
    ]
    for e in entries:
        numbers = (f"{e.eigenvalue:.12g}", f"{e.residual:.1e}", f"{e.matvecs}", f"{e.seconds:.3g}")
        rows.append((e.method, *("-" if x in ("nan", "None") else x for x in numbers), e.status))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
