"""Tells a file's format from its content, then from its name, and imports only that reader."""

import io
import re
from functools import partial
from typing import IO, Any

from . import _packed
from ._choice import Absent, Request, refuse_name
from ._common import BANNER, HARWELL_NAME, MARKET_NAME, decode
from ._limits import read_all

_DEEPEST = 4  # of packings within one another
_ARRAY = re.compile(r"(?!\._).*\.npy")  # "._" is macOS's metadata


def read(stream: IO[bytes], request: Request, depth: int = 0) -> Any:
    if depth > _DEEPEST:
        raise ValueError("it is packed too many times over. Unpack it first")
    head = stream.read(512)
    stream.seek(0)
    if unpacked := _packed.decompressed(stream, head):
        return read(unpacked, request, depth + 1)
    if BANNER.match(head.decode("utf-8-sig", "replace")):
        return _read_market(stream, request)  # the one reader that needs no going back
    if depth:
        stream = io.BytesIO(read_all(stream))

    if head[257:262] == b"ustar":
        return _packed.read_best(_readers(_packed.tar_members(stream), depth), request)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(stream, request, depth)
    if head.startswith(b"\x93NUMPY"):
        from ._numpy import read_npy

        refuse_name(request)
        length = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        return read_npy(stream, length)
    if head.startswith(b"MATLAB") and head[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        from ._hdf5 import read_hdf5

        return read_hdf5(stream, request)
    filename = _packed.plain_name(request.path)
    is_mat = head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    unmarked = filename.lower().endswith(".mat") and 0 in head[:4] and b"#" not in head[:4]
    if is_mat or unmarked:  # version 4 has no mark; Octave's text in UTF-16 has zeros too
        from ._matlab import read_mat

        return read_mat(stream, request)
    if head.startswith((b"\x89HDF", b"Octave-1-")):
        kind = "in Octave's own binary format" if head.startswith(b"O") else "an HDF5 file"
        raise ValueError(f"it is {kind}. In MATLAB or Octave, save it again with '-v7'")
    return _read_text(decode(read_all(stream)), filename, request)


def _read_zip(stream: IO[bytes], request: Request, depth: int) -> Any:
    """Its ``.npy`` files together make an ``.npz``, which is one file among any others."""
    readers = _readers(_packed.zip_members(stream), depth)
    if arrays := [key for key in readers if _ARRAY.fullmatch(key.rpartition("/")[2])]:
        from ._numpy import read_npz

        readers = {key: reader for key, reader in readers.items() if key not in arrays}
        if not readers:
            return read_npz(stream, arrays, request)
        readers[", ".join(arrays)] = partial(read_npz, stream, arrays)
    return _packed.read_best(readers, request)


def _readers(members: _packed.Members, depth: int) -> _packed.Readers:
    def read_member(key: str, request: Request) -> Any:
        try:
            return read(members[key](), request._replace(path=key), depth + 1)
        except ValueError as error:
            raise (Absent if isinstance(error, Absent) else ValueError)(f"{key}: {error}") from None

    return {key: partial(read_member, key) for key in members}


def _read_market(stream: IO[bytes], request: Request) -> Any:
    from ._market import read_market

    refuse_name(request)
    return read_market(stream, request.vectors)


def _read_text(text: str, filename: str, request: Request) -> Any:
    from . import _harwell, _lists, _octave, _table

    if not text.strip():
        raise ValueError("it is empty")
    if BANNER.match(text) or (MARKET_NAME.search(filename) and not request.vectors):
        _lists.refuse_other_mtx(text)
        return _read_market(io.BytesIO(text.encode()), request)
    if _octave.is_octave(text):
        return _octave.read_octave(text, request)
    refuse_name(request)
    _lists.refuse_petsc(text)
    if request.vectors:
        return _table.read_columns(text, request.vectors)
    if _harwell.HEADER.match(text) or HARWELL_NAME.search(filename):
        return _harwell.read_harwell(text)
    if late := re.search(r"(?im)^[ \t]*%%matrixmarket", text[:65536]):
        line = text.count("\n", 0, late.start()) + 1
        raise ValueError(f"line {line}: the Matrix Market banner must come first")
    return _table.read_table(text, request.decimal)
