"""NumPy and MATLAB files. Shapes are read first, and nothing is unpickled."""

import math
import warnings
import zipfile
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse as sp
from numpy.lib import format as npy

from ._common import pick
from ._limits import check_size

_MAT_NOT_NUMERIC = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def _candidates(shapes: dict[str, tuple[int, ...]], entries: int) -> list[str]:
    """The square ones. A 1 × 1 array beside other entries is just a number."""
    squares = [name for name, shape in shapes.items() if len(shape) == 2 and len(set(shape)) == 1]
    return [name for name in squares if shapes[name][0] > 1 or entries == 1]


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    check_size(
        shape[0] if len(shape) == 2 else 1, shape[-1] if len(shape) == 2 else 1, math.prod(shape)
    )
    return shape, dtype


def read_npy(stream: IO[bytes], length: int) -> Any:
    shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled Python objects, which are never loaded. Save a numeric array, or "
            "a sparse matrix with scipy.sparse.save_npz"
        )
    if stream.tell() + math.prod(shape) * dtype.itemsize > length:
        raise ValueError(f"the file is cut short: it does not hold all of a {shape} array")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def read_npz(stream: IO[bytes], name: str | None) -> Any:
    with zipfile.ZipFile(stream) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        if not members:
            raise ValueError("it is a zip file without NumPy arrays. Save a spreadsheet as CSV")
        shapes = {key: _npy_header(archive.open(member))[0] for key, member in members.items()}

        def read(key: str) -> Any:
            return read_npy(archive.open(members[key]), members[key].file_size)

        if not {"format", "shape", "data"} <= members.keys():
            return read(pick(_candidates(shapes, len(shapes)), list(shapes), name))
        if name is not None:
            raise ValueError(f"it holds one sparse matrix, and none named {name!r}")
        sizes = read("shape").tolist()
        check_size(sizes[0], sizes[-1], math.prod(shapes["data"]))
    stream.seek(0)
    return sp.load_npz(stream)


def read_mat(stream: IO[bytes], name: str | None) -> Any:
    if scipy.io.matlab.matfile_version(stream)[0] == 2:
        raise ValueError(
            "it is a MATLAB v7.3 (HDF5) file. Save it again with save('file.mat', 'A', '-v7')"
        )
    variables = {key: (shape, kind) for key, shape, kind in scipy.io.whosmat(stream)}
    for shape, kind in variables.values():
        check_size(shape[0], shape[-1], 0 if kind in ("sparse", "logical") else math.prod(shape))
    shapes = {
        key: shape for key, (shape, kind) in variables.items() if kind not in _MAT_NOT_NUMERIC
    }

    def read(key: str) -> Any:
        with warnings.catch_warnings(action="error"):  # SciPy only warns of an unreadable variable
            return scipy.io.loadmat(stream, variable_names=[key], spmatrix=False)[key]

    fields = {}
    for key in (
        key for key, (shape, kind) in variables.items() if (shape, kind) == ((1, 1), "struct")
    ):
        record = read(key)[0, 0]
        for field in getattr(record, "dtype", np.dtype(object)).names or ():
            if record[field].dtype.kind in "biufc":
                fields[f"{key}.{field}"] = record[field]
    shapes |= {key: value.shape for key, value in fields.items()}
    candidates = _candidates(shapes, max(len(variables), len(shapes)))
    if "Problem.A" in shapes:  # the struct's other fields, such as Zeros, only describe it
        candidates = ["Problem.A", *(key for key in candidates if not key.startswith("Problem."))]
    chosen = pick(candidates, list(shapes), name)
    return fields[chosen] if chosen in fields else read(chosen)
