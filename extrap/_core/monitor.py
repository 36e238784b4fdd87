"""Records each step, and shows it to the callback."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from .._result import History, Scalar, Step
from .space import Space

Callback = Callable[[Step], Any]
Units = Callable[[Scalar, float], tuple[Scalar, float]]


class Monitor:
    """``units`` turns the iterated operator's eigenvalue and residual into the caller's."""

    def __init__(
        self, space: Space, callback: Callback | None = None, units: Units | None = None
    ) -> None:
        self.space, self.callback, self.units = space, callback, units
        self.rows: list[tuple[Scalar, float, float, Scalar | None]] = []

    @property
    def steps(self) -> int:
        return len(self.rows)

    def record(
        self,
        eigenvalue: Scalar,
        residual: float,
        gamma: float = 0.0,
        projection: Scalar | None = None,
        vectors: Any = None,
    ) -> None:
        if self.units:
            eigenvalue, residual = self.units(eigenvalue, residual)
        self.rows.append((eigenvalue, residual, gamma, projection))
        if (callback := self.callback) is not None:
            names = ("x", "v", "u", "x_gamma") if vectors else ()
            copies = (self.space.copy(getattr(vectors, name)) for name in names)
            step = Step(self.steps, eigenvalue, residual, gamma, projection, *copies)
            if self.space.guard(lambda: bool(callback(step)), otherwise=False):
                self.space.stop()

    def history(self, extras: tuple[str, ...] = ()) -> History:
        places = {"eigenvalue": 0, "residual": 1, "gamma": 2, "projection": 3}
        return History(
            (name, np.array(list(map(itemgetter(places[name]), self.rows))))
            for name in ("residual", "eigenvalue", *extras)
        )
