"""The results that came with the checkout, with which a run compares its own."""

import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from .ledger import SHARED_FILES, Ledger


class Committed(NamedTuple):
    folder: Path  # it has data/, figures/ and docs/, like the repository
    ledger: Ledger
    commit: str  # empty outside git


def read(root: Path, stage: Path) -> Committed:
    """Those of git's HEAD. Outside git, those that were on disk before the first run."""
    folder, archive = stage / "committed", stage / "committed.zip"
    if _git(root, "ls-tree", "HEAD", "data/runs.json"):
        _git(root, "archive", "-0", f"--output={archive}", "HEAD")
        shutil.unpack_archive(archive, folder)
        commit = _git(root, "log", "-1", "--no-show-signature", "--format=%H (%cs)").strip()
        return Committed(folder, Ledger.read(folder), commit)
    saved = root / "build" / "committed"
    if not saved.exists() and (files := Ledger.read(root).files()):
        for name in (name for name in [*files, *SHARED_FILES] if (root / name).exists()):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(root / name, folder / name)
        folder.rename(saved)
    return Committed(saved, Ledger.read(saved), "")


def edits(root: Path, results: Collection[str]) -> dict[str, str]:
    """The files that are not as in git's HEAD, other than ``results``, each with its diff."""
    changed = _git(root, "diff", "HEAD", "--relative", "--name-only", "-z").split("\0")
    untracked = _git(root, "ls-files", "--others", "--exclude-standard", "-z").split("\0")
    return {
        name: _git(root, "diff", "HEAD", "--relative", "--no-color", "--no-ext-diff", "--", name)
        for name in sorted({*changed, *untracked} - {"", *results})
    }


def _git(root: Path, *arguments: str) -> str:
    """What it prints, which is nothing where there is no git or no repository."""
    if not shutil.which("git"):
        return ""
    done = subprocess.run(["git", *arguments], cwd=root, capture_output=True, check=False)
    return done.stdout.decode("utf-8", "replace")
