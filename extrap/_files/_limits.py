"""The sizes past which a file is refused before anything is allocated for it."""

from typing import IO

MAX_ORDER = 500_000_000
MAX_ENTRIES = 10_000_000_000
MAX_TEXT_BYTES = 2**35


def check_size(rows: int, columns: int, entries: int) -> None:
    if min(rows, columns, entries) < 0:
        raise ValueError(f"it declares a negative size ({rows} x {columns}, {entries} entries)")
    if max(rows, columns) > MAX_ORDER or entries > MAX_ENTRIES:
        raise ValueError(
            f"it declares a {rows} x {columns} matrix with {entries} entries, which is too large: "
            f"the limit is {MAX_ORDER:,} rows and {MAX_ENTRIES:,} stored entries"
        )


def read_all(stream: IO[bytes]) -> bytes:
    """Read a stream that does not know its length, such as a gzip file."""
    chunks, total = [], 0
    while chunk := stream.read(2**24):
        total += len(chunk)
        if total > MAX_TEXT_BYTES:
            raise ValueError(f"it is too large: the limit is {MAX_TEXT_BYTES >> 30} GiB unpacked")
        chunks.append(chunk)
    return b"".join(chunks)
