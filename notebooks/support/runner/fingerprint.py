"""A short text that changes whenever the code behind a notebook's verdicts changes.

It is the same on every machine and Python, because it is made from the files' text alone.
"""

import hashlib
from pathlib import Path

from ..settings import Settings
from .notebook import prepared

_SOURCES = ("extrap/**/*.py", "notebooks/support/**/*.py", "data/meshes/*.msh")
# The command line, the runner, the drawings and the explorer decide no verdict.
_BYSTANDERS = {"_command", "__main__.py", "runner", "plots", "explorer.py", ".ipynb_checkpoints"}


def fingerprint(root: Path, settings: Settings) -> str:
    notebook, _ = prepared(root / "notebooks" / f"{settings.name}.ipynb", settings)
    paths = [root / "notebooks" / "settings" / f"{settings.name}.toml"]
    for pattern in _SOURCES:
        found = sorted(root.glob(pattern))
        paths += [path for path in found if _BYSTANDERS.isdisjoint(path.relative_to(root).parts)]
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    texts += [path.read_text("utf-8", "replace") for path in paths]
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]
