"""Dominant eigenpairs by extrapolation.

`solve` finds and checks the eigenpair, with nothing to tune. `power`, `simple`, `augmented` and
`momentum` are the methods exactly as published. `load` reads a matrix; `plot` draws histories.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `python -m extrap --help` need not wait for SciPy.
_HOME = {
    "ConvergenceWarning": "_result",
    "Result": "_result",
    "Step": "_result",
    "augmented": "_published",
    "load": "_files",
    "momentum": "_published",
    "plot": "_plot",
    "power": "_published",
    "simple": "_published",
    "solve": "_solve",
}
__all__ = [
    "ConvergenceWarning",
    "Result",
    "Step",
    "augmented",
    "load",
    "momentum",
    "plot",
    "power",
    "simple",
    "solve",
]

if TYPE_CHECKING:
    from ._files import load
    from ._plot import plot
    from ._published import augmented, momentum, power, simple
    from ._result import ConvergenceWarning, Result, Step
    from ._solve import solve
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module 'extrap' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_HOME[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
