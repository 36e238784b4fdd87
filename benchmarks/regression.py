"""extrap.solve beside that of an earlier commit, which takes turns with it in this process.

The problems are those of peers.py and several.py. The target: for each kind of problem, a geometric
mean of at most 1.1 times the earlier time, and no more memory. It needs the git history.
"""

import importlib
import io
import subprocess
import sys
import tempfile
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

import extrap
import harness
import peers
import several
from support import ROOT, problems

COMMIT = "33c3d5c"
SLOWDOWN = 1.1
COUNTS = {"Hermitian, one pair": (1,), "non-Hermitian, one pair": (1,)} | several.COUNTS


def earlier_package(folder: Path) -> ModuleType:
    """Under another name, which it can bear because all its own imports are relative."""
    command = ["git", "-C", str(ROOT), "archive", "--format=zip", f"{COMMIT}:extrap"]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder / "earlier_extrap")
    sys.path.append(str(folder))
    return importlib.import_module("earlier_extrap")


def matrices(chosen: Any, kind: str) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    if kind in several.COUNTS:
        yield from several.matrices(chosen, kind)
        return
    hermitian = not kind.startswith("non")
    yield from ((name, A, {}) for name, (A, _) in peers.matrices(chosen, hermitian).items())


def peak_bytes(action: Callable[[], Any]) -> int:
    """Of Python's and NumPy's allocations, so without a sparse factorisation's."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure(earlier: ModuleType, A: Any, **options: Any) -> dict[str, Any]:
    options |= {"x0": next(problems.random_starts(A.shape[0], 1, 0)), "rtol": peers.RTOL}
    now, then = (partial(package.solve, A, **options) for package in (extrap, earlier))
    # A run for one pair is so short that three rounds leave mostly noise.
    rounds, enough = (21, 3) if options["k"] == 1 else (3, 1)
    (seconds, result), (seconds_then, result_then) = harness.timed(
        now, then, rounds=rounds, enough=enough
    )
    return {
        "converged": result.converged,
        "ms": 1e3 * seconds,
        "time_ratio": seconds / seconds_then,
        "product_ratio": result.matvecs / result_then.matvecs,
        "memory_ratio": peak_bytes(now) / peak_bytes(then),
    }


def main() -> int:
    chosen = harness.options(__doc__, parts=COUNTS)
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        earlier = earlier_package(Path(folder))
        for kind in chosen.parts:
            hermitian = not kind.startswith("non")
            frame = pd.DataFrame(
                {"kind": kind, "matrix": name, "k": k, "against": COMMIT}
                | measure(earlier, A, k=k, hermitian=hermitian, **options)
                for name, A, options in matrices(chosen, kind)
                for k in COUNTS[kind]
            )
            harness.publish(chosen, "regression", frame, part="kind")
            time = harness.geometric_mean(frame.time_ratio)
            memory = harness.geometric_mean(frame.memory_ratio)
            print(f"{kind}: {time:.3f} times the time, and {memory:.3f} times the memory")
            failed |= time > SLOWDOWN or round(memory, 2) > 1 or not frame.converged.all()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
