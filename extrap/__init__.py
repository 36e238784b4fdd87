"""Dominant eigenpairs by extrapolation.

`power`, `simple`, `augmented` and `momentum` are the methods exactly as published, and
`extrapolate` takes a weight of your own; all five are in algorithms.py. `solve` finds and checks
eigenpairs, with nothing to tune. `load` reads a matrix; `plot` draws histories.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Names load on first use, so that `python -m extrap --help` need not wait for SciPy.
_HOME = {
    "ConvergenceWarning": "_result",
    "Result": "_result",
    "Step": "_result",
    "augmented": "algorithms",
    "extrapolate": "algorithms",
    "load": "_files",
    "momentum": "algorithms",
    "plot": "_command.plot",
    "power": "algorithms",
    "simple": "algorithms",
    "solve": "_solver.solve",
}
__all__ = [
    "ConvergenceWarning",
    "Result",
    "Step",
    "augmented",
    "extrapolate",
    "load",
    "momentum",
    "plot",
    "power",
    "simple",
    "solve",
]

if TYPE_CHECKING:
    from . import algorithms as algorithms
    from ._command.plot import plot
    from ._files import load
    from ._result import ConvergenceWarning, Result, Step
    from ._solver.solve import solve
    from .algorithms import augmented, extrapolate, momentum, power, simple
else:

    def __getattr__(name: str) -> Any:
        if name == "algorithms":
            return import_module(".algorithms", __name__)
        if name not in _HOME:
            raise AttributeError(f"module 'extrap' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_HOME[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "algorithms"]
