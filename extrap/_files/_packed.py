"""Compressed files and archives, which are unpacked in memory and never onto the disk."""

import io
import re
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO, Any

from ._choice import Absent, Request, fits, pick
from ._common import HARWELL_NAME, MARKET_NAME
from ._limits import check_unpacked

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "lzma": rb"\xfd7zXZ\x00",
}
_MAYBE = re.compile(r"\.(mat|np[yz]|[ct]sv|txt|dat)$", re.IGNORECASE)
_SIDELINE = re.compile(r"\.|readme|licen[cs]e", re.IGNORECASE)  # "._" is macOS's metadata

Members = dict[str, Callable[[], Any]]
Readers = dict[str, Callable[[Request], Any]]


def decompressed(stream: IO[bytes], head: bytes) -> IO[bytes] | None:
    for module, mark in _COMPRESSIONS.items():
        if re.match(mark, head):
            return import_module(module).open(stream)
    return None


def plain_name(filename: str) -> str:
    return re.sub(r"(?i)\.(gz|bz2|xz)$", "", filename)


def zip_members(stream: IO[bytes]) -> Members:
    from zipfile import ZipFile, ZipInfo

    archive = ZipFile(stream)
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
        raise ValueError("it is a spreadsheet. Save it as CSV")

    def unpack(member: ZipInfo) -> IO[bytes]:
        check_unpacked(member.file_size)
        if member.flag_bits & 1:
            raise ValueError("it is encrypted. Unpack it first")
        return io.BufferedReader(archive.open(member))  # type: ignore[type-var]

    return {m.filename: partial(unpack, m) for m in archive.infolist() if not m.is_dir()}


def tar_members(stream: IO[bytes]) -> Members:
    from tarfile import TarFile

    archive = TarFile(fileobj=stream)
    files = (member for member in archive if member.isreg() and not member.issparse())
    return {member.name: partial(archive.extractfile, member) for member in files}


def read_best(readers: Readers, request: Request) -> Any:
    """The file that is named; or else, of the likeliest kind, the one that holds what is wanted.

    A name that is no file's may be a variable's. Only a file that is sound and holds something
    else is passed over, so that a damaged matrix never gives way to its neighbour.
    """
    if request.name in readers:
        return readers[request.name](request._replace(name=None))
    kinds = _likeliest_first(list(readers))
    if len(files := [file for kind in kinds for file in kind]) == 1:
        return readers[files[0]](request)
    for kind in kinds:
        if outcomes := _candidates(kind, readers, request):
            outcome = outcomes[pick(list(outcomes), list(readers), None)]
            if isinstance(outcome, ValueError):
                raise outcome
            return outcome
    return pick([], list(readers), request.name)


def _candidates(files: list[str], readers: Readers, request: Request) -> dict[str, Any]:
    """The files that may hold what is wanted, each with its array or its error.

    Two are enough to make the choice ambiguous, so any after them are listed unread, with None.
    """
    outcomes: dict[str, Any] = {}
    for file in files:
        try:
            outcome = readers[file](request) if len(outcomes) < 2 else None
        except Absent:
            continue
        except ValueError as error:
            outcome = error
        if outcome is None or isinstance(outcome, ValueError) or fits(outcome.shape, request):
            outcomes[file] = outcome
    return outcomes


def _likeliest_first(members: list[str]) -> list[list[str]]:
    paths = {key: PurePosixPath(plain_name(key)) for key in members}
    files = [key for key, path in paths.items() if not _SIDELINE.match(path.name)]
    matrices = [
        key for key in files if any(m.search(paths[key].name) for m in (MARKET_NAME, HARWELL_NAME))
    ]
    others = [key for key in files if _MAYBE.search(paths[key].name)]
    # In SuiteSparse's archives the matrix is <Name>/<Name>.mtx, beside right-hand sides.
    if main := [key for key in matrices if paths[key].stem == paths[key].parent.name]:
        return [main, others]
    return [matrices, others] if matrices or others else [files]
