"""How a run touches the disk: one run at a time, in a scratch folder, and then all at once."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_MARK = "made-by-reproduce.sh"


class NotSaved(Exception):
    """The results are complete, but could not take the place of the old ones."""


@contextmanager
def staged(build: Path) -> Iterator[Path]:
    """A scratch folder, once no other run uses the checkout.

    Two runs at once would lose each other's records, and spoil each other's timings.
    """
    build.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        lock = FileLock(build / "lock")
        try:
            held.enter_context(lock.acquire(blocking=False))
        except Timeout:
            print("Another run is using this checkout. This one waits for it.", flush=True)
            held.enter_context(lock.acquire())
        for folder in build.glob("stage-*"):  # what a killed run left
            if not folder.is_symlink() and (folder / _MARK).is_file():
                shutil.rmtree(folder, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(prefix="stage-", dir=build))
        removal = held.enter_context(ExitStack())
        removal.callback(shutil.rmtree, folder, ignore_errors=True)
        (folder / _MARK).write_text("The next run removes this folder.\n", encoding="utf-8")
        try:
            yield folder
        except NotSaved as error:
            removal.pop_all()
            raise NotSaved(
                f"{error}\nThe new results are in {folder} until the next run."
            ) from None


def check_writable(folders: Iterable[Path]) -> None:
    """So that a run fails before its work, and not after."""
    for folder in folders:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(folder)) from None


def contents(source: Path, target: Path) -> dict[Path, Path]:
    """For `replace_all`: each file under ``source``, by its place under ``target``."""
    files = filter(Path.is_file, sorted(source.rglob("*")))
    return {target / path.relative_to(source): path for path in files}


def replace_all(files: Mapping[Path, Path | None]) -> None:
    """Give each path the content of its source, or remove it if that is None; or change nothing.

    All that needs room on the disk, or crosses file systems, is done first, in copies beside the
    targets. What remains are renames within a folder, and each of them can be undone.
    """
    new = {path: path.with_name(f".{path.name}.incoming") for path in files}
    old = {path: path.with_name(f".{path.name}.outgoing") for path in files}
    with ExitStack() as undo:
        for path, source in files.items():
            if source:
                path.parent.mkdir(parents=True, exist_ok=True)
                undo.callback(_discard, new[path])
                shutil.copyfile(source, new[path])
        for path, source in files.items():
            _discard(old[path])
            if path.is_dir():
                raise IsADirectoryError(f"{path} is a folder")
            # Each undoing is noted before its step, because Ctrl-C can come between any two lines.
            if path.exists():
                undo.callback(_restore, old[path], path)
                path.replace(old[path])
            else:
                undo.callback(_discard, path)
            if source:
                new[path].replace(path)
        undo.pop_all()
    for path in old.values():
        _discard(path)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _restore(old: Path, path: Path) -> None:
    with suppress(FileNotFoundError):
        old.replace(path)
