"""The sizes past which a file is refused before anything is allocated for it."""

import io
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

MAX_ORDER = 500_000_000
MAX_ENTRIES = 10_000_000_000
MAX_UNPACKED = 2**35

_BLOCK = 2**22
_SURELY_FITS = 2**26


def check_size(rows: int, columns: int, entries: int) -> None:
    if min(rows, columns, entries) < 0:
        raise ValueError(f"it declares a negative size ({rows} x {columns}, {entries} entries)")
    large = f"it declares a {rows} x {columns} matrix with {entries} entries, which is too large"
    if max(rows, columns) > MAX_ORDER or entries > MAX_ENTRIES:
        raise ValueError(
            f"{large}: the limit is {MAX_ORDER:,} rows and {MAX_ENTRIES:,} stored entries"
        )
    # The least for one product: entries in single precision, a row pointer, x and Ax.
    if memory := _exceeded(need := 4 * entries + 20 * min(rows, columns)):
        raise ValueError(
            f"{large}: using it takes over {need / 1e9:.3g} GB of memory, "
            f"and this process may have {memory / 1e9:.3g} GB"
        )


def check_shape(shape: tuple[int, ...]) -> None:
    """For a dense array."""
    rows, columns = shape if len(shape) == 2 else (1, 1)
    check_size(rows, columns, math.prod(shape))


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise ValueError(f"it is too large: the limit is {MAX_UNPACKED >> 30} GiB unpacked")


def read_all(stream: IO[bytes]) -> bytes:
    """Read a stream that does not know its length, such as a gzip file."""
    return joined(iter(lambda: stream.read(_BLOCK), b""))


def joined(pieces: Iterable[bytes]) -> bytes:
    whole = io.BytesIO()
    for piece in pieces:
        whole.write(piece)
        check_unpacked(whole.tell())
        if memory := _exceeded(2 * whole.tell()):  # every reader makes a copy
            raise ValueError(f"it is too large to unpack in {memory / 1e9:.3g} GB of memory")
    return whole.getvalue()


def _exceeded(need: int) -> int | None:
    """The tightest limit on this process's memory, if ``need`` bytes pass it."""
    if need <= _SURELY_FITS:
        return None
    limits = []
    with suppress(ImportError, ValueError, OSError):  # Windows tells none of these
        import resource

        limits += [resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for container in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", container).read_text()))
    return min((limit for limit in limits if 0 < limit < need), default=None)
