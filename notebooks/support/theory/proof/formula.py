"""How a line of the proof is written down, so that it can be evaluated."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from .iteration import Case

Members = Callable[[Case, bool], Iterable[Any]]


@dataclass(frozen=True)
class Formula:
    """``members(case, mended)`` gives, as printed or with the ``misprint`` mended,

    for an "identity", pairs of equal numbers or vectors;
    for a "bound", chains of numbers that strictly increase;
    for an "order", numbers that are O(r^(2m)) as m grows.
    """

    number: str
    kind: str
    members: Members
    misprint: str = ""


class Step:
    """One step of the argument. Its methods are decorators that add a formula to it."""

    def __init__(self, key: str, title: str, place: str) -> None:
        self.key, self.title, self.place = key, title, place
        self.formulas: list[Formula] = []

    def _adding(self, kind: str, number: str, misprint: str) -> Callable[[Members], None]:
        return lambda members: self.formulas.append(Formula(number, kind, members, misprint))

    def identity(self, number: str, misprint: str = "") -> Callable[[Members], None]:
        return self._adding("identity", number, misprint)

    def bound(self, number: str, misprint: str = "") -> Callable[[Members], None]:
        return self._adding("bound", number, misprint)

    def order(self, number: str, misprint: str = "") -> Callable[[Members], None]:
        return self._adding("order", number, misprint)
