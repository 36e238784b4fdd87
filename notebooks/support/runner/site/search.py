"""The index of the site's search: the text of each section, which static/search.js looks through.

Sphinx's own search leads to the top of a page, and knows neither "3.14" nor that η is "eta".
"""

import json
from pathlib import Path

from bs4 import BeautifulSoup

_UNWANTED = ".headerlink, script, noscript, style, svg, .cell_input, details.hide, p.download"


def write_index(html: Path) -> None:
    """As a script, because a page that is opened from disk may load those but fetch nothing."""
    sections = []
    for path in sorted(html.glob("*.html")):
        page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
        for unwanted in page.select(_UNWANTED):
            unwanted.decompose()
        found = []
        parts = page.select("article section[id], article figure.movable")
        for section in reversed(parts):  # the inner ones first
            if heading := section.extract().find(["h1", "h2", "h3", "h4"]):
                title = heading.extract().get_text()
                text = " ".join(section.get_text(" ").split())
                found.append([f"{path.name}#{section['id']}", title, text])
        sections += [[found[-1][1], *entry] for entry in reversed(found)]
    script = f"const SECTIONS = {json.dumps(sections)};\n"
    (html / "sections.js").write_text(script, encoding="utf-8")
