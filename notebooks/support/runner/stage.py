"""The scratch folder of one run, and the clearing of those that killed runs left behind."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

_MARK, _LOCK = "made-by-reproduce.sh", "lock"


@contextmanager
def staged(build: Path) -> Iterator[Path]:
    build.mkdir(parents=True, exist_ok=True)
    for folder in build.glob("stage-*"):
        if not folder.is_symlink() and (folder / _MARK).is_file() and _abandoned(folder):
            shutil.rmtree(folder, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix="stage-", dir=build))
    try:
        with _locked(folder) as held:
            if held:  # marked only now, so that no other run finds it marked and free
                (folder / _MARK).write_text("A later run removes this folder, once it is free.\n")
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _abandoned(folder: Path) -> bool:
    with _locked(folder) as held:
        return held


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """SQLite's is the standard library's one portable file lock, and it ends with its process."""
    try:
        connection = sqlite3.connect(folder / _LOCK, timeout=0, isolation_level=None)
    except sqlite3.Error:
        yield False
        return
    with closing(connection):
        try:
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            held = False
        else:
            held = True
        yield held
