"""The site, built from the committed results, read as a browser without a network would."""

import csv
import json
import re
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from support import ROOT, places, settings
from support.runner import site

NOTEBOOKS = settings.names()


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Of a quick run that left out the last notebook."""
    scratch = tmp_path_factory.mktemp("site")
    front = site.build(site.Run(ROOT, ROOT, NOTEBOOKS[:-1]), scratch, scratch / "html")
    paths = front.parent.glob("*.html")
    return {path: BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in paths}


def article(pages, name):
    return next(page.article for path, page in pages.items() if path.stem == name)


def test_every_link_and_resource_is_on_disk(pages):
    ids = {path: {tag["id"] for tag in page.select("[id]")} for path, page in pages.items()}
    faults = []
    for path, page in pages.items():
        assert not page.select(".xref.myst:not(.download)"), path  # what Sphinx could not resolve
        for tag in page.select("[href], [src]"):
            address = urlsplit(tag.get("href") or tag["src"])
            target = path.parent / unquote(address.path) if address.path else path
            if address.netloc:
                good = tag.name == "a"  # the reader may follow a link; the page may fetch nothing
            else:
                good = target.is_file() and unquote(address.fragment) in {"", *ids.get(target, ())}
            faults += [] if good else [(path.name, address.geturl())]
    assert faults == []
    for sheet in next(iter(pages)).parent.rglob("*.css"):
        assert not re.search(r"(url\(|@import )['\"]?(https?:)?//", sheet.read_text("utf-8"))


def test_every_formula_is_typeset(pages):
    for path, page in pages.items():
        prose = [
            x
            for x in page.body.find_all(string=True)
            if not x.find_parent(["pre", "code", "script"])
        ]
        assert [x for x in prose if re.search(r"\$|\\[A-Za-z]", x)] == [], path
    assert all(article(pages, name).select(".formula math") for name in ["index", *NOTEBOOKS])


def test_each_claim_and_its_verdict_in_the_notebook_link_to_each_other(pages):
    with (ROOT / "data" / "claims.csv").open(encoding="utf-8") as file:
        notebooks = {row["id"]: row["notebook"] for row in csv.DictReader(file)}
    own = {s.h3.code.text: s for s in article(pages, "claims").select("section:has(> h3)")}
    assert list(own) == list(places.PLACE)
    for id, claim in own.items():
        name, anchor = claim.select("li a")[-1]["href"].split(".html#")
        section = article(pages, name).find(id=unquote(anchor))
        assert name == notebooks[id]
        assert section.select(f'details a[href="claims.html#{claim["id"]}"]'), id
        assert places.PLACE[id] in claim.text


def test_each_figure_is_described_and_can_be_had_as_a_pdf(pages):
    for name in ["index", *NOTEBOOKS]:
        page = article(pages, name)
        assert all(len(image["alt"].split()) > 5 for image in page.select("img")), name
        assert len(page.select('a[href$=".pdf"]')) == len(page.select("img")), name
        assert name == "index" or page.select(f'a[download][href$="{name}.ipynb"]')
    assert len(article(pages, "index").select('a[href$=".tex"]')) == 4


def test_the_search_knows_each_section_apart(pages):
    script = (next(iter(pages)).parent / "sections.js").read_text("utf-8")
    sections = json.loads(script.partition("=")[2].strip(" ;\n"))
    found = {address for _, address, _, text in sections if "(3.14)" in text}
    assert "claims.html#theorem-residual" in found
    assert "claims.html#the-paper-claim-by-claim" not in found


def test_the_site_says_which_run_it_shows(pages):
    note = article(pages, "index").select_one(".note").text
    assert f"{NOTEBOOKS[-1]} are from an earlier run" in note
    assert "earlier run" in article(pages, NOTEBOOKS[-1]).select_one(".note").text
    assert not article(pages, NOTEBOOKS[0]).select(".note")
