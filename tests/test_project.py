"""The manual's examples run, its links lead somewhere, and the lists of packages agree."""

import doctest
import re
import shlex
import subprocess
import tomllib

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

import extrap
from extrap.__main__ import main
from scratch import in_git
from support import ROOT
from support.runner.ledger import Ledger
from support.text import tally

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_python_examples(page, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    variables = {"output": tmp_path}
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), variables, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


def test_command_examples(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    codes = [
        main(shlex.split(line, comments=True)[3:])
        for line in lines
        if line.startswith("python -m extrap")
    ]
    assert set(codes) == {0}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)\s]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_is_short_and_has_the_committed_outcome(tmp_path):
    """Of the results in git. A user's own run may have had other matrices."""
    (tmp_path / "data").mkdir()
    for name in ("data/claims.csv", "data/runs.json"):
        (tmp_path / name).write_text(in_git(name), encoding="utf-8")
    ledger, readme = Ledger.read(tmp_path), " ".join(in_git("README.md").split())
    assert len(readme.split()) < 800
    assert tally(ledger.claims) in readme
    outcome = readme.partition("## Does the paper hold?")[2].partition("##")[0]
    said = ledger.gathered("conclusions").values()
    found = " ".join(conclusion["text"] for conclusion in said if conclusion["state"] == "holds")
    numbers = re.findall(r"\d\d+(?:\.\d+)?", outcome.partition("- **")[2])
    assert numbers
    assert set(numbers) <= set(re.findall(r"\d+(?:\.\d+)?", found))


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=lambda page: page.name)
def test_formulas_render_on_github(page):
    """It strips a backslash before punctuation, and typesets nothing in the text of a link."""
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = nbformat.reads(text, 4).cells
        shown = [out.get("data", {}) for cell in cells for out in cell.get("outputs", ())]
        parts = [cell.source for cell in cells if cell.cell_type == "markdown"]
        text = "\n\n".join(parts + [data.get("text/markdown", "") for data in shown])
    text = re.sub(r"(?s)```.*?```|`[^`]*`", "", text)
    formulas = re.findall(r"\$\$[^$]+\$\$|\$[^$]+\$", text)
    assert [formula for formula in formulas if re.search(r"\\[,;:!{}|]", formula)] == []
    assert re.findall(r"\[[^\[\]]*\$[^\[\]]*\]\(", text) == []


def test_a_clone_made_on_windows_keeps_its_line_ends():
    in_git("reproduce.sh")
    command = ["git", "-c", "core.autocrlf=true", "cat-file", "--filters", ":./reproduce.sh"]
    assert b"\r" not in subprocess.check_output(command, cwd=ROOT)


def test_environment_yml_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [*PROJECT["dependencies"], *EXTRAS["study"], *EXTRAS["dev"]]
    everywhere = [text for text in wanted if not Requirement(text).marker]  # conda needs no wheels
    assert sorted(conda) == sorted([f"python{PROJECT['requires-python']}", "pip", *everywhere])
    assert pip == {"pip": ["-e ."]}


@pytest.mark.parametrize(
    ("system", "machine"),
    [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")],
)
def test_the_lock_satisfies_pyproject(system, machine):
    def applicable(texts):
        platform = {"sys_platform": system, "platform_machine": machine}
        return [r for r in map(Requirement, texts) if not r.marker or r.marker.evaluate(platform)]

    lines = re.findall(r"(?m)^\w.*", (ROOT / "requirements.lock").read_text())
    pins = {pin.name: str(pin.specifier).removeprefix("==") for pin in applicable(lines)}
    locked = [text for extra in EXTRAS.keys() - {"primme"} for text in EXTRAS[extra]]
    for wanted in applicable([*PROJECT["dependencies"], *locked]):
        assert pins[wanted.name] in wanted.specifier


def test_the_mpi_extra_leaves_the_systems_mpi_in_place():
    assert [Requirement(text).name for text in EXTRAS["mpi"]] == ["mpi4py"]


def test_one_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert extrap.__version__ == PROJECT["version"] == citation["version"]
