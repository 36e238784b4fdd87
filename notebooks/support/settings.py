"""The study's notebooks and their parameters, as notebooks/settings/*.toml declares them.

A notebook belongs to the study if it has such a file. The file, and not the notebook's own first
cell, holds the paper's values, so nothing that is saved from Jupyter can change a committed result.
Each parameter is described in JSON Schema; docs/study.md has the other keys.
"""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, validators
from jsonschema.exceptions import best_match

from . import ROOT

# Every notebook has the first, and those that read SuiteSparse matrices all three. The runner sets
# them, and they are no part of an experiment.
_OUTPUT = {
    "output": {
        "type": ["string", "null"],
        "description": "where figures and tables are saved; None is build/jupyter",
    }
}
_MATRICES = {
    "matrices": {"type": ["string", "null"], "description": "a folder with SuiteSparse matrices"},
    "offline": {
        "type": "boolean",
        "default": False,
        "description": "True forbids downloading them",
    },
}
PLUMBING = (*_OUTPUT, *_MATRICES)

# JSON Schema counts 10.0 as an integer, but range() and array sizes do not.
_Validator = validators.extend(
    Draft202012Validator,
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine("integer", lambda _, x: type(x) is int),
)


class ParameterError(ValueError):
    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback, which would only hide the message."""
        return [f"ParameterError: {self}"]


@dataclass(frozen=True)
class Settings:
    name: str
    parameters: dict[str, dict[str, Any]]  # the schema of each
    quick: dict[str, Any] = field(default_factory=dict)
    open: dict[str, list[Any]] = field(default_factory=dict)
    sparing: dict[str, Any] = field(default_factory=dict)
    matrices: list[str] = field(default_factory=list)
    timed: bool = False
    kernels: list[str] = field(default_factory=lambda: ["Nehalem"])  # for the robustness check
    rounding: list[str] = field(default_factory=list)  # the numbers that rounding decides
    standalone: bool = False  # it imports nothing of `support`, and so has no output and no record

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: schema.get("default") for name, schema in self.parameters.items()}

    def checked(self, name: str, value: Any) -> Any:
        """The value in plain Python types, or else an error that names the parameter."""
        schema = self.parameters[name]
        try:
            value = plain(value)
        except (TypeError, ValueError):
            fault = "it must be a finite real number, a text or a list of such"
        else:
            error = best_match(_Validator(schema).iter_errors(value))
            if error is None:
                return value
            fault = error.message
        raise ParameterError(f"{name} = {value!r} will not do in {self.name}: {fault}.")

    def read(self, namespace: Mapping[str, Any]) -> dict[str, Any]:
        """The experiment's parameters, checked, from a notebook's variables."""
        if absent := [name for name in self.parameters if name not in namespace]:
            raise ParameterError(f"{absent[0]} is not set. Run the cell of parameters first.")
        values = {name: self.checked(name, namespace[name]) for name in self.parameters}
        return {name: value for name, value in values.items() if name not in PLUMBING}

    def cell(self, **values: Any) -> str:
        """The source of the notebook's parameters cell, with these values for the defaults."""
        return "\n".join(
            f"{name} = {_literal(value)}  # {self.parameters[name]['description']}"
            for name, value in (self.defaults | values).items()
        )


def names(root: Path = ROOT) -> list[str]:
    return sorted(path.stem for path in (root / "notebooks" / "settings").glob("[0-9]*.toml"))


def load(name: str, root: Path = ROOT) -> Settings:
    found = tomllib.loads((root / "notebooks" / "settings" / f"{name}.toml").read_text("utf-8"))
    plumbing: dict[str, Any] = {} if found.get("standalone") else _OUTPUT
    plumbing = plumbing | (_MATRICES if found.get("matrices") else {})
    return Settings(name, **found | {"parameters": plumbing | found.get("parameters", {})})


def plain(value: Any) -> Any:
    """With lists for tuples, ranges and arrays, and Python's numbers for NumPy's."""

    def converted(item: Any) -> Any:
        if isinstance(item, range):
            return list(item)
        if hasattr(item, "tolist"):
            return item.tolist()
        return os.fspath(item)  # or else a TypeError

    return json.loads(json.dumps(value, default=converted, allow_nan=False))


def _literal(value: Any) -> str:
    """As ruff formats it, so that the stored notebooks can hold the very same text."""
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return repr(value).replace("e-0", "e-").replace("e+", "e")
