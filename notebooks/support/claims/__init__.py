"""The verdicts: one module for each notebook, with one function for each of its sections.

A function takes the notebook's `Study` and the results of a section. It holds them against what
the paper prints or says, and states whatever conclusion they allow. No experiment runs here.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ..study import Open

# Where the paper leaves m or η open, it can be judged for the values that it uses elsewhere.
USUAL_M, USUAL_ETA = Open(0, 40), Open(1, 80)
NO_MATRIX3 = "thermomech_TC, the paper's Matrix 3, was unavailable."
NOTHING_OPEN = "The paper leaves no setting open on which this could depend."


def joined(items: Iterable[Any], form: str = "") -> str:
    """As in "1, 2 and 3"."""
    *first, last = [format(item, form) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def named(values: Mapping[str, Any], form: str = "") -> str:
    """As in "12 (power) and 5 (simple)"."""
    return joined(f"{value:{form}} ({name})" for name, value in values.items())


def span(values: Iterable[float], form: str = "g") -> str:
    """As in "2 to 5", or just "2"."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(x, form) for x in ordered[:1] + ordered[-1:]))
