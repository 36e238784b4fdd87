"""A progress display: a tqdm bar where tqdm is installed, else one line that is rewritten."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, log
from typing import Any

from .._result import Step
from .monitor import Callback

_INTERVAL = 0.1  # seconds between redraws


@contextmanager
def reporting(callback: Callback | None, rtol: float) -> Iterator[Callback]:
    """Wrap ``callback``. The bar shows the share of the residual's digits that is reached."""
    try:
        from tqdm.auto import tqdm

        bar = tqdm(total=100, bar_format="{percentage:3.0f}%|{bar}| {desc} [{elapsed}]")
    except ImportError:
        bar = None
    last: Step | None = None
    drawn = -inf

    def draw(step: Step) -> None:
        text = f"step {step.iteration}, residual {step.residual:.1e}"
        if bar is None:
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
            return
        relative = step.residual / abs(step.eigenvalue) if step.eigenvalue else step.residual
        if relative < 1:
            bar.n = max(bar.n, 100 if relative <= rtol else int(100 * log(relative) / log(rtol)))
        bar.set_description_str(text)

    def report(step: Step) -> Any:
        nonlocal last, drawn
        last = step
        if time.monotonic() - drawn > _INTERVAL:
            draw(step)
            drawn = time.monotonic()
        return callback(step) if callback else None

    try:
        yield report
    finally:
        if last:
            draw(last)
        if bar is None:
            print(file=sys.stderr)
        else:
            bar.close()
