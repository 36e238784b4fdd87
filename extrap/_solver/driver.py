"""The loop of a Krylov run: take a step, look at the Ritz pairs now and then, record, and stop."""

import math
from collections.abc import Callable
from typing import Any

from .._core.monitor import Monitor


def drive(run: Any, monitor: Monitor, steps: int, give_up: Callable[[int], bool]) -> str:
    """Take at most ``steps`` steps of a `Lanczos` or `KrylovSchur` run, and say why it ended.

    A look solves the small eigenproblem, which can cost more than many sparse products do. So the
    looks are ``run.patience`` steps apart, unless the residual's rate promises the end.
    """
    due, before, previous = 1, 0, 0.0  # the next look; the last one, and its residual
    for step in range(1, steps + 1):
        if not math.isfinite(run.extend()):
            return "nonfinite"
        look = run.needs_look or step >= min(due, steps)
        done = look and run.settled()
        value, residual, aim = run.laggard
        monitor.record(value, residual)
        if done or monitor.space.stopped:
            return "converged" if done else "stopped"
        if look:
            if step < steps and give_up(step):
                return "abandoned"
            wait = patience = run.patience(step)
            if 0 < aim < residual < previous:
                rate = math.log(previous / residual) / (step - before)
                wait = min(wait, math.ceil(0.9 * math.log(residual / aim) / max(rate, 1e-9)))
            due, before, previous = step + max(wait, patience // 8), step, residual
    return "maxiter"
