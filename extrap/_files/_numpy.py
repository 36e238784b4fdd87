"""NumPy's files. Shapes are read first, and nothing is unpickled."""

import math
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from ._choice import Absent, Request, Variable, choose
from ._limits import check_shape, check_size


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype


def read_npy(stream: IO[bytes], length: int) -> Any:
    shape, dtype = _header(stream)
    check_shape(shape)
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled Python objects, which are never loaded. Save a numeric array, or "
            "a sparse matrix with scipy.sparse.save_npz"
        )
    if stream.tell() + math.prod(shape) * dtype.itemsize > length:
        raise ValueError(f"the file is cut short: it does not hold all of a {shape} array")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def read_npz(stream: IO[bytes], files: list[str], request: Request) -> Any:
    """The zip's ``.npy`` files, each of which is named with or without that ending."""
    with ZipFile(stream) as archive:
        members = {file.removesuffix(".npy"): archive.getinfo(file) for file in files}
        if request.name and request.name in set(files) - members.keys():
            request = request._replace(name=request.name.removesuffix(".npy"))

        def read(key: str) -> Any:
            return read_npy(archive.open(members[key]), members[key].file_size)

        shapes = {key: _header(archive.open(member))[0] for key, member in members.items()}
        if not {"format", "shape", "data"} <= members.keys():
            arrays = {key: Variable(shape, partial(read, key)) for key, shape in shapes.items()}
            return choose(arrays, request)
        if request.name is not None:
            raise Absent(f"it holds one sparse matrix, and none named {request.name!r}")
        sizes = read("shape").tolist()
        check_size(sizes[0], sizes[-1], max(map(math.prod, shapes.values())))
    from scipy.sparse import load_npz

    stream.seek(0)
    return load_npz(stream)
