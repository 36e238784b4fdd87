"""Which of a file's arrays, or of an archive's files, is the one that the caller wants."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple


class Absent(ValueError):
    """The file is sound, but does not hold what was asked for. Another in its archive may."""


class Request(NamedTuple):
    path: str
    name: str | None = None
    decimal: str | None = None
    vectors: int = 0  # 0 asks for a matrix; k for one vector, or k of them as columns


class Variable(NamedTuple):
    """A numeric array, which is read only if it is chosen."""

    shape: tuple[int, ...]
    read: Callable[[], Any]


# A struct's fields go by "struct.field". None stands for whatever is not a numeric array.
Variables = Mapping[str, Variable | None]


def holds_vectors(shape: tuple[int, ...], count: int) -> bool:
    return len(shape) == 1 or (len(shape) == 2 and (1 in shape or shape[1] == count))


def fits(shape: tuple[int, ...], request: Request) -> bool:
    if request.vectors:
        return holds_vectors(shape, request.vectors)
    return len(shape) == 2 and shape[0] == shape[1]


def with_fields(saved: Mapping[str, Variable | Variables | None]) -> Variables:
    """Each struct gives way to its numeric fields."""
    variables: dict[str, Variable | None] = {}
    for name, value in saved.items():
        if isinstance(value, Mapping):
            numeric = {f"{name}.{field}": part for field, part in value.items() if part}
            variables |= numeric or dict.fromkeys([name])
        else:
            variables[name] = value
    return variables


def choose(variables: Variables, request: Request) -> Any:
    arrays = {key: variable for key, variable in variables.items() if variable}
    fitting = [key for key, variable in arrays.items() if fits(variable.shape, request)]
    if len(variables) > 1:  # a single number beside other things is not meant
        fitting = [key for key in fitting if not set(arrays[key].shape) <= {0, 1}]
    if request.vectors and len(fitting) != 1:
        held = ", ".join(variables) or "nothing"
        raise (ValueError if fitting else Absent)(f"it must hold one vector, but holds: {held}")
    if "Problem.A" in arrays and not request.vectors:  # SuiteSparse's other fields describe it
        fitting = ["Problem.A", *(key for key in fitting if not key.startswith("Problem."))]
    if request.name in variables.keys() - arrays.keys():
        raise ValueError(f"{request.name!r} is not a numeric array")
    return arrays[pick(fitting, list(variables), request.name)].read()


def pick(matrices: Sequence[str], everything: Sequence[str], name: str | None) -> str:
    """The entry asked for, or else the only one that could be the matrix."""
    if name is not None and name in everything:
        return name
    listed = ", ".join(everything) or "nothing"
    if name is not None:
        raise Absent(f"it has no matrix named {name!r}; it holds: {listed}")
    if not matrices:
        raise Absent(f"it has no square numeric matrix; it holds: {listed}")
    if len(matrices) > 1:
        raise ValueError(
            f"it holds several matrices: {', '.join(matrices)}. Pick one with name= (--name)"
        )
    return matrices[0]


def refuse_name(request: Request) -> None:
    if request.name is not None:
        raise Absent(f"it holds one matrix, and none named {request.name!r}")
