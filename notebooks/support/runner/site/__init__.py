"""One site from the report, the notebooks, the claims and the manual, built by Sphinx.

`pages` gathers the sources, conf.py has Sphinx's settings, and `search` indexes the sections.
"""

import subprocess
import sys
from pathlib import Path

from bs4 import BeautifulSoup
from joblib import cpu_count

from .. import disk
from . import search
from .pages import Run, gather

__all__ = ["Run", "build"]

_PLAIN_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><title>Your run beside ours</title>
<style>
body { font: 1rem/1.5 sans-serif; max-width: 60rem; margin: 1rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { border-bottom: 1px solid #ccc; padding: .2rem .6rem; text-align: left }
td, pre, code { white-space: pre-wrap; overflow-wrap: anywhere }
.headerlink { display: none }
</style>
<body><a href="index.html">The report and the notebooks</a>
"""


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
    if run.comparison:
        _stand_alone(html / "comparison.html")
    print(done.stderr, end="", file=sys.stderr)
    disk.replace_all(disk.contents(html, folder))
    return folder / "index.html"


def _stand_alone(page: Path) -> None:
    """Without the theme, whose files would be missing once a reviewer has attached the page."""
    article = BeautifulSoup(page.read_text("utf-8"), "html.parser").article
    page.write_text(f"{_PLAIN_PAGE}{article}\n", encoding="utf-8")
