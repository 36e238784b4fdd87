"""extrap.solve beside ARPACK for several pairs, at rtol = 1e-8.

The targets: in the geometric mean at least as fast as eigsh for each k, with no case below 0.6 of
its speed; and 0.8 of the speed of eigs.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

import harness
from kinds import measure, unsound
from peers import GENERAL, convection
from support import problems
from support.problems import neumann

HERMITIAN = ("ca-GrQc", "rail_5177", "bcsstk17", "Si5H12", "mario001", "c-65", (30, 30, 30))
SLOW = ("fv1", "Andrews", (300, 300), (50, 50, 50))  # too slow to time for more than 6 pairs
COUNTS = {
    "Hermitian": (6, 30, 100),
    "Hermitian, slow": (6,),
    "modal": (10, 50, 100),
    "non-Hermitian": (6, 30),
    "non-Hermitian, large": (6, 30),
}


def brick(*sides: int) -> tuple[Any, Any]:
    """Stiffness and mass of a clamped rectangle or brick, from bilinear or trilinear elements."""
    K, M = sp.csr_array((1, 1)), sp.eye_array(1)
    for side in sides:
        line = problems.laplacian(side)
        mass = sp.eye_array(side) - line / 6
        K, M = sp.kron(K, mass, "csr") + sp.kron(M, line, "csr"), sp.kron(M, mass, "csr")
    return K, M


def flow(*sides: int) -> Any:
    """Central differences for a slow flow along the diagonal of a rectangle or brick."""
    A = sp.csr_array((1, 1))
    for side in sides:
        A = sp.kronsum(A, sp.diags_array([-1.01, 2, -0.99], offsets=[-1, 0, 1], shape=(side, side)))
    return sp.csr_array(A)


def links(n: int) -> Any:
    """A directed graph with eight links a page. Both degrees have heavy tails."""
    rng = np.random.default_rng(0)
    ends = (n * rng.random((2, 8 * n)) ** 3).astype(np.int32)
    return sp.csr_array((np.ones(8 * n), tuple(ends)), shape=(n, n))


def matrices(chosen: Any, kind: str) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    if kind == "modal":
        square = neumann.Neumann.on(neumann.unit_square(35))
        yield "free square, quadratic elements", square.K, {"M": square.M, "sigma": -1.0}
        for sides in ((45, 46), (150, 151), (17, 18, 19)):
            K, M = brick(*sides)
            yield f"clamped {'×'.join(map(str, sides))}", K, {"M": M, "sigma": 0.0}
        return
    if kind == "non-Hermitian, large":
        yield "convection 150×160", flow(150, 160), {}
        yield "convection 36×40×44", flow(36, 40, 44), {}
        yield "directed graph", links(100_000), {}
        return
    names: Any = {"Hermitian": HERMITIAN, "Hermitian, slow": SLOW}.get(kind, GENERAL)
    yield from ((name, A, {}) for name, (A, _) in harness.cases(chosen, *names).items())
    if kind == "non-Hermitian":
        yield "convection 25×25×25", convection(25)[0], {}


def main() -> int:
    chosen, failed = harness.options(__doc__, parts=COUNTS), False
    for kind in chosen.parts:
        frame = pd.DataFrame(
            measure(kind, name, A, hermitian=not kind.startswith("non"), k=k, **options)
            for name, A, options in matrices(chosen, kind)
            for k in COUNTS[kind]
        )
        harness.publish(chosen, "several", frame, part="kind")
        for k, speedup in frame.speedup.groupby(frame.k):
            mean = harness.geometric_mean(speedup)
            print(f"{kind}, k = {k}: {mean:.2f}×, least {speedup.min():.2f}×")
        failed |= unsound(frame)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
