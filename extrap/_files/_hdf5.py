"""MATLAB's v7.3 files: HDF5, with every array transposed and its class in an attribute."""

import re
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from .._result import Array
from ._choice import Request, Variable, Variables, choose, with_fields
from ._limits import check_shape, check_size


def read_hdf5(stream: IO[bytes], request: Request) -> Any:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is a MATLAB v7.3 file, which needs h5py: pip install h5py. "
            "Or save it again with save('file.mat', 'A', '-v7')"
        ) from None

    def members(group: Any) -> Iterator[tuple[str, Any]]:
        for key in group:  # not MATLAB's own #refs#, nor links, which can lead to other files
            if not key.startswith("#") and isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield key, group[key]

    saved: dict[str, Variable | Variables | None] = {}
    with h5py.File(stream, "r") as file:
        for key, node in members(file):
            if _class(node) == "struct" and isinstance(node, h5py.Group):
                saved[key] = {field: _variable(part) for field, part in members(node)}
            else:
                saved[key] = _variable(node)
        return choose(with_fields(saved), request)


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _variable(node: Any) -> Variable | None:
    if not re.fullmatch(r"double|single|logical|u?int\d+", _class(node)):
        return None
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
        return Variable(shape, partial(_sparse, node, shape))
    if node.attrs.get("MATLAB_empty"):  # the data are then its dimensions
        return Variable((0, 0), partial(np.empty, (0, 0)))
    return Variable(node.shape[::-1], lambda: _values(node).T)


def _values(dataset: Any) -> Array:
    check_shape(dataset.shape)
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"the numbers of {dataset.name} lie in other files")
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _sparse(group: Any, shape: tuple[int, int]) -> sp.csc_array:
    check_size(*shape, 0)
    pointers = _values(group["jc"]).ravel().astype(np.int64)
    if not (count := pointers[-1]):  # MATLAB then leaves out the other two
        return sp.csc_array(shape)
    values, rows = (_values(group[key]).ravel()[:count] for key in ("data", "ir"))
    matrix = sp.csc_array((values, rows.astype(np.int64), pointers), shape=shape)
    matrix.check_format(full_check=True)
    if max(*shape, count) < 2**31:  # products are faster so
        matrix.indices, matrix.indptr = sp.safely_cast_index_arrays(matrix)
    return matrix
