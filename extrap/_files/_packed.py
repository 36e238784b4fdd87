"""Compressed files and archives, which are unpacked in memory and never onto the disk."""

import io
import re
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO, Any

from ._choice import Request, pick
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


def pick_member(members: Members, request: Request) -> tuple[str, Request]:
    """The member to read, and what to ask of it: a name that is no member's may be a variable's."""
    paths = {key: PurePosixPath(plain_name(key)) for key in members}
    files = [key for key, path in paths.items() if not _SIDELINE.match(path.name)]
    matrices = [
        key for key in files if any(m.search(paths[key].name) for m in (MARKET_NAME, HARWELL_NAME))
    ]
    # In SuiteSparse's archives the matrix is <Name>/<Name>.mtx, beside right-hand sides.
    main = [key for key in matrices if paths[key].stem == paths[key].parent.name]
    likely = main or matrices or [key for key in files if _MAYBE.search(paths[key].name)] or files
    if request.name not in members and len(likely) == 1 and not matrices:
        return likely[0], request
    return pick(likely, list(members), request.name), request._replace(name=None)
