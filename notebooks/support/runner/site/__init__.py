"""One site from the report, the notebooks, the claims and the manual, built by Sphinx.

`pages` gathers the sources, conf.py has Sphinx's settings, and `search` indexes the sections.
"""

import subprocess
import sys
from pathlib import Path

from joblib import cpu_count

from .. import disk
from . import search
from .pages import Run, gather

__all__ = ["Run", "build"]


def build(run: Run, scratch: Path, folder: Path) -> Path:
    """Write the site into ``folder``, once it is complete, and return its front page."""
    source, html = scratch / "site-source", scratch / "site"
    source.mkdir()
    command = [sys.executable, "-m", "sphinx", "-q", "-c", str(Path(__file__).parent)]
    command += ["-j", str(min(cpu_count(), 4)), "-d", str(scratch / "site-cache")]
    gather(run, source)
    done = subprocess.run([*command, source, html], capture_output=True, encoding="utf-8")
    if done.returncode:
        raise RuntimeError(f"Sphinx failed: {done.stderr.strip()[-1500:]}")
    search.write_index(html)
    print(done.stderr, end="", file=sys.stderr)
    disk.replace_all(disk.contents(html, folder))
    return folder / "index.html"
