"""MATLAB's files up to v7. Only the chosen variable and the structs are unpacked, each once."""

import io
import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import scipy.io

from ._choice import Request, Variable, choose, numeric_fields
from ._limits import check_size

_NOT_NUMERIC = ("char", "cell", "struct", "object", "function", "opaque", "unknown")
_PREAMBLE, _TAG, _ENOUGH = 128, 8, 2048  # bytes; the last hold a variable's name and shape


def read_mat(stream: IO[bytes], request: Request) -> Any:
    def read(key: str, shape: tuple[int, ...], kind: str) -> Any:
        check_size(shape[0], shape[-1], 0 if kind in ("sparse", "logical") else math.prod(shape))
        with warnings.catch_warnings(action="error"):  # SciPy only warns of an unreadable variable
            return scipy.io.loadmat(stream, variable_names=[key], spmatrix=False)[key]

    variables: dict[str, Variable | None] = {}
    for key, shape, kind in list(_contents(stream)):
        if kind not in _NOT_NUMERIC:
            variables[key] = Variable(shape, partial(read, key, shape, kind))
        elif (shape, kind) == ((1, 1), "struct"):
            variables |= numeric_fields(key, dict(_fields(read(key, shape, kind))))
        else:
            variables[key] = None
    return choose(variables, request)


def _contents(stream: IO[bytes]) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """SciPy's ``whosmat`` fails on an object such as a string, so it gets each variable alone."""
    if scipy.io.matlab.matfile_version(stream)[0] == 0:  # version 4 has no objects
        yield from scipy.io.whosmat(stream)
        return
    preamble, start = stream.read(_PREAMBLE), _PREAMBLE
    length = stream.seek(0, io.SEEK_END)
    while start < length:
        stream.seek(start)
        tag = stream.read(_TAG)
        size = int.from_bytes(tag[4:], "little" if preamble.endswith(b"IM") else "big")
        start += _TAG + size
        if len(tag) < _TAG or int.from_bytes(tag[:4]) not in (14, 15, 14 << 24, 15 << 24):
            raise ValueError("the file is damaged or cut short: a variable has no valid tag")
        beginning = io.BytesIO(preamble + tag + stream.read(min(size, _ENOUGH)))
        try:
            variable = scipy.io.whosmat(beginning)[0]
        except TypeError:  # an object has no shape
            variable = "(an object)", (), "opaque"
        if variable[0] != "__function_workspace__":  # the objects' data
            yield variable


def _fields(struct: Any) -> Iterator[tuple[str, Variable]]:
    for field in struct.dtype.names or ():
        value = struct[field][0, 0]
        if value.dtype.kind in "biufc":
            yield field, Variable(value.shape, partial(struct[field].item, 0))
