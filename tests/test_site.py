"""The site, built from the committed results, read as a browser without a network would."""

import base64
import csv
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

from support import ROOT, settings
from support.runner import site

NOTEBOOKS = settings.names()
LEFT_OUT = "02_table1"
PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg=="
)


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Of a run that left out one notebook. The explorer's page gets a plain inline figure."""
    scratch = tmp_path_factory.mktemp("site")
    target = scratch / "results"
    shutil.copytree(ROOT / "docs", target / "docs")
    (target / "data").mkdir()
    shutil.copy(ROOT / "data" / "movable.csv", target / "data")
    explorer = nbformat.read(ROOT / "notebooks" / "explorer.ipynb", 4)
    figure = nbformat.v4.new_output("display_data", {"image/png": PIXEL})
    tags = {"tags": ["hide-input"]}
    explorer.cells[1:] = [nbformat.v4.new_code_cell("draw()", metadata=tags, outputs=[figure])]
    nbformat.write(explorer, target / "docs" / "notebooks" / "explorer.ipynb")

    ran = [name for name in NOTEBOOKS if name != LEFT_OUT]
    front = site.build(site.Run(ROOT, target, ran), scratch, scratch / "html")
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
            if address.scheme == "data":
                continue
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
    assert all(article(pages, name).select("math") for name in ["index", *NOTEBOOKS])
    assert article(pages, "00_method").select(".formula math")


def test_each_claim_and_its_verdict_in_the_notebook_link_to_each_other(pages):
    with (ROOT / "data" / "claims.csv").open(encoding="utf-8") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    own = {s.h3.code.text: s for s in article(pages, "claims").select("section:has(> h3)")}
    assert sorted(own) == sorted(rows)
    for id, claim in own.items():
        name, anchor = claim.select("li a")[-1]["href"].split(".html#")
        section = article(pages, name).find(id=unquote(anchor))
        assert name == rows[id]["notebook"]
        assert section.select(f'details a[href="claims.html#{claim["id"]}"]'), id
        assert rows[id]["place"] in claim.text


def test_each_figure_is_described_and_the_studys_can_be_had_as_a_pdf(pages):
    for name in ["index", *NOTEBOOKS]:
        page = article(pages, name)
        assert all(len(image["alt"].split()) > 5 for image in page.select("img")), name
        if name != "10_your_own_problem":  # its figures are the reader's, and have no files
            assert len(page.select('a[href$=".pdf"]')) == len(page.select("img")), name
    tables = [len(article(pages, name).select('a[href$=".tex"]')) for name in ("index", "times")]
    assert tables == [3, 1]


def test_the_link_to_a_notebook_holds_it_without_outputs(pages):
    for name in NOTEBOOKS:
        link = article(pages, name).select_one(f'a[download="{name}.ipynb"]')
        kind, _, content = link["href"].partition(";base64,")
        cells = nbformat.reads(base64.b64decode(content).decode(), 4).cells
        original = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
        assert kind.startswith("data:")
        assert (cells[0].source, cells[-1].source) == (original[0].source, original[-1].source)
        assert not any(cell.get("outputs") for cell in cells)


def test_drawing_code_is_folded_and_its_figure_is_not(pages):
    cell = article(pages, "explorer").select_one(".tag_hide-input")
    assert "draw()" in cell.select_one("details:not([open])").text
    assert not cell.img.find_parent("details")
    assert "figure" in cell.img["alt"]


def test_the_sliders_have_names_and_a_heading(pages):
    figure = article(pages, "index").select_one("#movable")
    named = [label["for"] for label in figure.select("label")]
    assert [slider["id"] for slider in figure.select("input")] == named and len(named) == 2
    assert "sliders" in figure.h2.text


def test_the_search_knows_each_section_apart(pages):
    script = (next(iter(pages)).parent / "sections.js").read_text("utf-8")
    sections = json.loads(script.partition("=")[2].strip(" ;\n"))
    found = {address for _, address, _, text in sections if "(3.14)" in text}
    assert "claims.html#theorem-residual" in found
    assert "claims.html#the-paper-claim-by-claim" not in found
    assert "index.html#movable" in [
        address for _, address, title, _ in sections if "slider" in title
    ]


def test_the_site_says_which_run_it_shows(pages):
    note = article(pages, "index").select_one(".note").text
    assert f"{LEFT_OUT} are from an earlier run" in note
    assert "earlier run" in article(pages, LEFT_OUT).select_one(".note").text
    assert not article(pages, NOTEBOOKS[0]).select(".note")


PROBE = """
<script src="_static/search.js"></script>
<script>
const SECTIONS = [
  ["", "mean", "table2.mean", "Matrix 2: mean iterations, η = 40"],
  ["", "other", "table2.other", "Matrix 1: 2 of 40 starts, η = 400"],
  ["", "figure", "Figure 7", "See (3.14)."],
  ["", "eta", "What η does", "It damps, unlike theta in Figure 17 or 3.145."],
];
addEventListener("load", () => {
  const one = (selector) => document.querySelector(selector);
  const seen = {};
  for (const query of ["Matrix 2, eta = 40", '"Fig. 7"', "what is eta?", "(3.14)", "?"]) {
    seen[query] = ranked(wordsOf(query)).map((section) => section[1]);
  }

  one("#movable-gap").value = 0; // as the browser does after Back
  dispatchEvent(new Event("pageshow"));
  seen.gap = one("#movable output").textContent;
  seen.viewBox = one("#movable > svg").viewBox.baseVal.width;

  one("article img").click();
  seen.enlarged = one("dialog[open] img").src === one("article img").src;
  one("dialog[open]").click();
  one(".secondary-toggle").click();
  one("dialog[open] a[href^='#']").click();
  seen.open = document.querySelectorAll("dialog[open]").length;
  document.title = JSON.stringify(seen);
});
</script>
"""


@pytest.fixture(scope="module")
def seen(pages, tmp_path_factory):
    """What PROBE sees of the front page in a browser."""
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium")
    folder = next(iter(pages)).parent
    probe = folder / "probe.htm"
    probe.write_text((folder / "index.html").read_text("utf-8") + PROBE, "utf-8")
    command = [browser, "--headless", "--disable-gpu", "--disable-background-networking"]
    command += ["--disable-component-update", "--no-first-run", "--window-size=500,800"]
    command += [f"--user-data-dir={tmp_path_factory.mktemp('browser')}"]
    command += ["--no-sandbox"] if os.geteuid() == 0 else []  # it refuses root otherwise
    done = subprocess.run(
        [*command, "--dump-dom", probe.as_uri()], capture_output=True, check=True, timeout=120
    )
    return json.loads(BeautifulSoup(done.stdout, "html.parser").title.text)


def test_the_search_passes_over_punctuation_and_the_words_of_a_question(seen):
    assert seen["Matrix 2, eta = 40"] == ["mean", "other"]
    assert seen['"Fig. 7"'] == seen["(3.14)"] == ["figure"]
    assert seen["what is eta?"][0] == "eta"
    assert seen["?"] == []


def test_the_movable_figure_follows_restored_sliders_and_can_be_scaled(seen):
    with (ROOT / "data" / "movable.csv").open(encoding="utf-8") as file:
        assert float(seen["gap"]) == min(float(row["gap"]) for row in csv.DictReader(file))
    assert seen["viewBox"] > 0


def test_a_figure_can_be_enlarged_and_the_drawer_closes(seen):
    assert (seen["enlarged"], seen["open"]) == (True, 0)
