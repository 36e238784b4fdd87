"""What the benchmarks share: their options, matrices, timing and output."""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from support import ROOT, problems
from support.problems import collection
from support.runner import provenance


def options(description: str | None, parts: Collection[str] = ()) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--matrices", metavar="DIR", help="a folder with SuiteSparse matrices")
    add("--offline", action="store_true", help="download no matrices")
    add("--save", action="store_true", help="replace the committed figures, not those in build/")
    if parts:
        add("--parts", nargs="+", choices=parts, default=list(parts), help="run only these")
    return parser.parse_args()


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def root(chosen: argparse.Namespace) -> Path:
    return ROOT if chosen.save else ROOT / "build"


def cases(chosen: argparse.Namespace, *names: str | tuple[int, ...]) -> dict[str, tuple[Any, Any]]:
    """Each matrix with its dominant eigenvalue. A tuple is the grid of a Laplacian."""
    found: dict[str, tuple[Any, Any]] = {}
    for name in names:
        if isinstance(name, tuple):
            label = f"Laplacian {'×'.join(map(str, name))}"
            found[label] = problems.laplacian(*name), problems.laplacian_top(*name)
        elif (A := collection.fetch(name, chosen.matrices, chosen.offline)) is not None:
            found[name] = A, collection.RECORDS[name].eigenvalue
        elif chosen.save:
            sys.exit(f"--save needs every matrix, and {name} is missing")
    return found


def warm(
    action: Callable[[], Any], clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    """The time and outcome of the first call in which numba compiles and loads no kernel."""
    from numba.core.event import install_recorder  # not before a script has set numba's threads

    while True:
        with install_recorder("numba:compiler_lock") as compiling:
            began = clock()
            outcome = action()
            seconds = clock() - began
        if not compiling.buffer:
            return seconds, outcome


def timed(
    *actions: Callable[[], Any], threads: Sequence[int] = (), rounds: int = 5, enough: float = 3
) -> list[tuple[float, Any]]:
    """The median time of each action's warm calls, and its outcome.

    The actions take turns, so that a drift in the machine's speed hits all alike. One that has
    taken ``enough`` seconds gets no further turn. ``threads`` gives each its BLAS threads.
    """
    times: list[list[float]] = [[] for _ in actions]
    spent = [0.0] * len(actions)
    outcomes: list[Any] = [None] * len(actions)
    for _ in range(rounds):
        for index, action in enumerate(actions):
            if spent[index] > enough:
                continue
            if threads:
                threadpool_limits(threads[index], "blas")
            time.sleep(0.2)  # the last action's threads spin for a while before they sleep
            turn: list[float] = []
            while len(turn) < 2 or sum(turn) < 0.15:
                seconds, outcomes[index] = warm(action)
                turn.append(seconds)
                if seconds > 1:
                    break
            spent[index] += sum(turn)
            times[index] += turn[1:] or turn
    return [(float(np.median(t)), outcome) for t, outcome in zip(times, outcomes, strict=True)]


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def publish(
    chosen: argparse.Namespace, name: str, frame: pd.DataFrame, *packages: str, part: str = ""
) -> None:
    """``part`` names a column. Stored rows with another value there stay as they are."""
    folder = root(chosen) / "data" / "benchmarks"
    folder.mkdir(parents=True, exist_ok=True)
    path, whole = folder / f"{name}.csv", frame
    if part and path.exists() and part in (stored := pd.read_csv(path)):
        whole = pd.concat([stored[~stored[part].isin(frame[part])], frame])[frame.columns]
    whole.to_csv(path, index=False, float_format="%.4g")
    machine = json.dumps(provenance.machine(*packages), indent=1)
    (folder / f"{name}.json").write_text(machine + "\n")
    print(frame.to_string(index=False, float_format="{:.3g}".format))
