"""extrap.solve beside SciPy's eigsh, eigs and lobpcg and PRIMME, to a relative residual of 1e-8."""

import importlib.util
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import eigs, eigsh, lobpcg

import extrap
import harness
from support import problems
from support.baselines import scoring
from support.plots import style

RTOL = 1e-8
HERMITIAN = ("Si5H12", "c-65", "Andrews", "bcsstk17", "fv1", "mario001", "ca-GrQc", "rail_5177")
GENERAL = ("California", "cryg2500", "cavity14", "west0479")
HAS_PRIMME = importlib.util.find_spec("primme") is not None


def convection(side: int = 40, c: float = 0.05) -> tuple[Any, float]:
    """Central differences for a flow along a cube's diagonal, and the largest eigenvalue."""
    line = sp.diags_array([-1 - c, 2, -1 + c], offsets=[-1, 0, 1], shape=(side, side))
    A = sp.csr_array(sp.kronsum(sp.kronsum(line, line, "csr"), line, "csr"))
    A.eliminate_zeros()
    return A, 3 * (2 + 2 * np.sqrt(1 - c * c) * np.cos(np.pi / (side + 1)))


def matrices(chosen: Any, hermitian: bool) -> dict[str, tuple[Any, Any]]:
    """Each with its dominant eigenvalue."""
    if hermitian:
        return harness.cases(chosen, *HERMITIAN, (300, 300), (50, 50, 50))
    return harness.cases(chosen, *GENERAL) | {"convection 40×40×40": convection()}


def ours(A: Any, x: NDArray, hermitian: bool | None) -> tuple[Any, NDArray]:
    result = extrap.solve(A, x0=x, rtol=RTOL, hermitian=hermitian)
    return result.eigenvalue, result.eigenvector


def peers(A: Any, x: NDArray, top: Any, hermitian: bool) -> dict[str, Callable[[], Any]]:
    """lobpcg and PRIMME are told the end of the spectrum, and lobpcg the eigenvalue's size."""
    if not hermitian:
        return {"eigs": lambda: eigs(A, 1, v0=x, tol=RTOL)}
    column, tol = x[:, None], RTOL * abs(top)
    found = {
        "eigsh": lambda: eigsh(A, 1, v0=x, tol=RTOL),
        "lobpcg": lambda: lobpcg(A, column.copy(), tol=tol, largest=top > 0, maxiter=50_000),
    }
    if HAS_PRIMME:
        import primme

        end = "LA" if top > 0 else "SA"
        for method in ("DYNAMIC", "DEFAULT_MIN_TIME", "DEFAULT_MIN_MATVECS"):
            options = {"which": end, "v0": column, "tol": RTOL, "method": f"PRIMME_{method}"}
            found[f"PRIMME {method}"] = partial(primme.eigsh, A, 1, **options)
    return found


def measure(name: str, A: Any, top: Any) -> list[dict[str, Any]]:
    hermitian = not (A != A.T).nnz
    # solve mixes x0 with its own seeded vector. This is that vector, so all truly start alike.
    x = next(problems.random_starts(A.shape[0], 1, 0))
    cores = os.cpu_count() or 1
    runs: list[tuple[str, int, Callable[[], Any]]]
    runs = [("solve", cores, partial(ours, A, x, hermitian or None))]
    runs += [
        (peer, t, run) for peer, run in peers(A, x, top, hermitian).items() for t in {1, cores}
    ]
    rows = []
    with warnings.catch_warnings(action="ignore"):  # the scorer will notice a failure
        timings = harness.timed(*(run for _, _, run in runs), threads=[t for _, t, _ in runs])
    for (solver, threads, _), (seconds, (value, vector)) in zip(runs, timings, strict=True):
        score = scoring.score(A, np.ravel(value)[0], vector, top)
        residual = score.residual / abs(top)
        rows.append(
            {
                "matrix": name,
                "hermitian": hermitian,
                "solver": solver,
                "threads": threads,
                "ms": 1e3 * seconds,
                "relative_residual": residual,
                "eigenvalue_error": score.error,
                "solved": residual <= 1.01 * RTOL and score.error <= 1e-7,
            }
        )
    print(name, "done", file=sys.stderr)
    return rows


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """Each solver's best time among the settings with which it solved the problem."""
    solved = frame[frame.solved].assign(solver=frame.solver.str.split().str[0])
    best = (
        solved.groupby(["hermitian", "matrix", "solver"], sort=False).ms.min().unstack(sort=False)
    )
    return best.assign(speedup=best.drop(columns="solve").min(axis=1) / best.solve)


def draw(best: pd.DataFrame, stem: Path) -> None:
    style.use()
    figure, ax = style.panels(1, 3.8)
    place = -np.arange(len(best))
    markers = {"eigsh": "o", "lobpcg": "^", "PRIMME": "s", "eigs": "D"}
    for name in (name for name in markers if name in best):
        ax.plot(best[name] / best.solve, place, markers[name], color="0.2", mfc="none", label=name)
    ax.axvline(1, label="solve", **style.line_style("deep"))
    ax.set(xscale="log", xlabel="time over that of solve (left of the line, solve loses)")
    ax.set(yticks=place, yticklabels=best.index.get_level_values("matrix"))
    ax.set_xticks([1, 2, 5, 10, 20, 50], labels=[1, 2, 5, 10, 20, 50])
    ax.grid(axis="y", color="0.92")
    style.legend_above(figure, ax, 5)
    stem.parent.mkdir(parents=True, exist_ok=True)
    style.save(figure, stem)


def main() -> int:
    chosen = harness.options(__doc__)
    if not HAS_PRIMME:
        print("PRIMME is not installed, so it is left out.")
        if chosen.save:
            return 1
    cases = matrices(chosen, hermitian=True) | matrices(chosen, hermitian=False)
    frame = pd.DataFrame([row for name, case in cases.items() for row in measure(name, *case)])
    harness.publish(chosen, "peers", frame, *(["primme"] if HAS_PRIMME else []))
    best = summary(frame)
    draw(best, harness.root(chosen) / "figures" / "performance")
    print(best.to_string(float_format="{:.3g}".format, na_rep="-"))
    for hermitian, speedup in best.speedup.groupby("hermitian"):
        target = 3 if hermitian else 1.5
        mean = harness.geometric_mean(speedup.to_numpy())
        print(f"hermitian={hermitian}: {mean:.2f}×, least {speedup.min():.2f}× (target: {target})")
    return 0 if frame.solved[frame.solver == "solve"].all() else 1


if __name__ == "__main__":
    sys.exit(main())
