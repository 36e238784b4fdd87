"""Imports run one way, and the study sees only what users see."""

import ast
import importlib.util
import re

import pytest

import extrap
from support import ROOT, settings

MAY_IMPORT = {
    "_result": set(),
    "_core": {"_result"},
    "_fused": {"_core", "_result"},
    "algorithms": {"_fused", "_core", "_result"},
    "_solver": {"algorithms", "_fused", "_core", "_result"},
    "_files": {"_core", "_result"},
    "_command": {"_solver", "_files", "_fused", "_core", "_result"},
    "__main__": {"_command"},
}


STUDY_LAYERS = [  # a module may import from its own line, and from those below
    {"runner", "remesh"},
    {"claims", "exercises", "explorer"},
    {"study", "testbed"},
    {"plots"},
    {"suites"},
    {"baselines", "theory"},
    {"methods"},
    {"problems"},
    {"rules", "settings", "text"},
    {"ROOT"},
]


def imported(path, top=ROOT):
    package = ".".join(path.relative_to(top).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "path",
    sorted(set((ROOT / "extrap").rglob("*.py")) - {ROOT / "extrap" / "__init__.py"}),
    ids=lambda path: str(path.relative_to(ROOT)),
)
def test_the_package(path):
    part = path.relative_to(ROOT).parts[1].removesuffix(".py")
    names = [name.split(".") for name in imported(path)]
    assert {name[1] for name in names if name[0] == "extrap"} <= MAY_IMPORT[part] | {part}
    assert "support" not in {name[0] for name in names}


def test_the_studys_imports_run_one_way():
    depth = {name: number for number, layer in enumerate(STUDY_LAYERS) for name in layer}
    top, upwards = ROOT / "notebooks", []
    for path in set((top / "support").rglob("*.py")) - {top / "support" / "__init__.py"}:
        own = path.relative_to(top).parts[1].removesuffix(".py")
        used = {name.split(".")[1] for name in imported(path, top) if name.startswith("support.")}
        upwards += [(path.name, name) for name in used if depth[name] < depth[own]]
    assert upwards == []
    assert [p.name for p in top.glob("*.ipynb") if "support.runner" in p.read_text("utf-8")] == []


@pytest.mark.parametrize("name", settings.names())
def test_no_notebook_silences_the_warnings_wholesale(name):
    text = (ROOT / "notebooks" / f"{name}.ipynb").read_text("utf-8")
    assert re.findall(r'(?m)^ *"warnings\.(?:simplefilter|filterwarnings)', text) == []


def test_the_study_uses_public_names_only():
    used = set()
    notebooks = (ROOT / "notebooks" / f"{name}.ipynb" for name in [*settings.names(), "explorer"])
    for path in [*(ROOT / "notebooks" / "support").rglob("*.py"), *notebooks]:
        text = path.read_text(encoding="utf-8")
        used |= set(re.findall(r"(?<![\w/-])extrap(?:\.| import )(?!css\b)(\w+)", text))
    assert {"power", "extrapolate"} <= used <= {*extrap.__all__, "__version__", "__file__"}


def test_the_papers_side_loads_nothing_else(python):
    code = "import sys, extrap; extrap.augmented([[2, 1], [1, 2]]); print(*sys.modules)"
    loaded = {name.split(".")[1] for name in python("-c", code).stdout.split() if "extrap." in name}
    assert loaded == {"algorithms", *MAY_IMPORT["algorithms"]}
