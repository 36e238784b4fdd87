"""Proves that lines of text hold plain numbers and nothing else, faster than they can be parsed.

This is a regular expression run on all lines at once. A set of bytes is an array of bits, and each
line has one cursor, also a bit. A cursor that meets the wrong byte vanishes, so the text is plain
if one arrives at every line end. A cursor may also vanish in a run of over 64 bytes, which errs on
the safe side.
"""

import re
from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any

import numpy as np

from .._result import Array
from ._limits import check_unpacked

_BLOCK = 2**20  # bytes; the scan is fastest within the processor's cache
_NO_ENTRY = re.compile(rb"^[ \t]*(%[^\r\n\0]*)?\r?\n", re.MULTILINE)


def plain_stream(preface: bytes, stream: IO[bytes], indices: int, reals: int) -> Any:
    """The preface, then the stream's entries. Reading raises ValueError where they are not plain.

    SciPy's threads parse one block while its reading thread scans the next.
    """

    def blocks() -> Iterator[bytes]:
        yield preface
        while block := stream.read(_BLOCK):
            rest = stream.readline(_BLOCK)
            check_unpacked(stream.tell())
            block = (block + rest).replace(b"D", b"e").replace(b"d", b"e")
            if not is_plain(block, indices, reals):
                block = _NO_ENTRY.sub(b"", block + b"\n" * (len(rest) < _BLOCK))
                if block and not is_plain(block, indices, reals):
                    raise ValueError("the entries are not plain")
            if block:
                yield block

    # SciPy asks for a kilobyte at a time but takes more, as its own wrapper for text needs.
    source = blocks()
    return SimpleNamespace(read=lambda size: next(source, b""))


def is_plain(text: bytes, indices: int, reals: int) -> bool:
    """Whether each line has just these fields, and ends in a newline."""
    codes = np.frombuffer(text, np.uint8)
    padded = np.zeros(64 * (len(codes) // 64 + 1), bool)
    flags = padded[: len(codes)]

    def packed() -> Array:
        return np.packbits(padded, bitorder="little").view("<u8")

    def where(characters: bytes) -> Array:
        bits = np.zeros(len(padded) // 64, "<u8")
        for code in filter(text.__contains__, characters):
            np.equal(codes, code, out=flags)
            bits |= packed()
        return bits

    np.less(np.subtract(codes, ord("0"), out=flags.view(np.uint8)), 10, out=flags)
    digit, blank, end = packed(), where(b" \t"), where(b"\n")
    minus, point, exponent = where(b"-"), where(b"."), where(b"eE")

    at = _step(end)
    at[0] |= 1
    for field in range(indices + reals):
        at = _skip(at & blank if field else at, blank)
        if field < indices:
            at = _skip(at & digit, digit)
            continue
        at = _maybe(at, minus)
        at = _maybe(_skip(at & digit, digit), point) | (_step(at & point) & digit)  # 1, 1. or .5
        at = _skip(at, digit)
        if exponent.any():
            power = _maybe(_step(at & exponent), minus | where(b"+"))
            at = (at & ~exponent) | _skip(power & digit, digit)
    at = _maybe(_skip(at, blank), where(b"\r"))
    return text.endswith(b"\n") and np.array_equal(at & end, end)


def _step(at: Array) -> Array:
    moved = at << 1
    moved[1:] |= at[:-1] >> 63
    return moved


def _maybe(at: Array, kind: Array) -> Array:
    """Past one byte of this kind, if there is one."""
    hit = at & kind
    return (at ^ hit) | _step(hit) if hit.any() else at


def _skip(at: Array, kind: Array) -> Array:
    """Past all bytes of this kind: a bit added to a run of ones carries to the run's end."""
    if not (at & kind).any():
        return at
    total = at + kind
    total[1:] += total[:-1] < kind[:-1]
    return total & ~kind
