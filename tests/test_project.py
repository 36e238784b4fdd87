"""The manual's examples run, its links lead somewhere, and the lists of packages agree."""

import doctest
import re
import shlex
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

import extrap
from extrap.__main__ import main
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def test_environment_yml_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = [
        f"python{PROJECT['requires-python']}",
        "pip",
        *PROJECT["dependencies"],
        *EXTRAS["study"],
        *EXTRAS["dev"],
    ]
    assert sorted(conda) == sorted(expected)
    assert pip == {"pip": ["-e ."]}


def test_the_lock_satisfies_pyproject():
    pins = dict(
        re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "requirements.lock").read_text(), re.MULTILINE)
    )
    for text in [*PROJECT["dependencies"], *EXTRAS["study"], *EXTRAS["dev"], *EXTRAS["mpi"]]:
        assert pins[Requirement(text).name] in Requirement(text).specifier


def test_one_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert extrap.__version__ == PROJECT["version"] == citation["version"]
