"""A run ends by saying whether it matches the committed results, and that judgement can fail."""

import json
import shutil
import subprocess

import pytest

from scratch import write, write_cells
from support import ROOT
from support.problems import collection
from support.runner import execute, main, moves, pins, results, site

BEYOND = "different beyond what rounding or timing explains"
# Table 3's simple method: its count at t = 1 is stable, and rounding decides that at t = 1024.
TABLE3 = """import numpy as np, extrap
lines = ["t,products,residual"]
for t in (1, 1024):
    A = np.diag(np.arange(1.0, 101)) + np.diag(t * (np.arange(99) < 50), 1)
    run = extrap.simple(A, np.ones(100))
    lines.append(f"{t},{run.matvecs},{run.residual}")
table("counts")
(folder / "data" / "counts.csv").write_text("\\n".join(lines))"""
FIGURE = """record["figures"] = dict(picture="")
for kind in ("png", "pdf"):
    (folder / "figures" / f"picture.{kind}").write_text(str(value))"""


def commit(root):
    (root / ".gitignore").write_text("build\n__pycache__\n")
    settings = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Results"]):
        subprocess.run(["git", *settings, *words], cwd=root, check=True, capture_output=True)


@pytest.fixture
def run(capsys, monkeypatch):
    """Returns a run's closing lines as one, and its page."""
    pages = []
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)

    def call(root, *words):
        monkeypatch.setattr(site, "build", lambda run, *_: pages.append(run.comparison))
        assert main([*words, "--offline"], root) == 0
        return " ".join(capsys.readouterr().out.rpartition("\n\n")[2].split()), pages[-1]

    return call


def on_a_machine(monkeypatch, **entries):
    machine = results.machine_with(**pins.pinned())
    monkeypatch.setattr(results, "machine_with", lambda **_: machine | entries)


@pytest.mark.skipif(not pins.can_pin(), reason="needs an x86-64 processor with AVX2")
def test_rounding_explains_other_kernels_but_no_wrong_weight(
    project_with_kernels, run, monkeypatch
):
    root = project_with_kernels
    if "Haswell" not in str(results.machine_with(**pins.pinned())["blas"]):
        pytest.skip("needs OpenBLAS")
    shutil.copytree(ROOT / "extrap", root / "extrap")
    monkeypatch.setattr(execute, "ROOT", root)
    write(root, "01_first", last=TABLE3, head='rounding = ["counts/1024/*"]')
    run(root, "1")
    commit(root)

    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    said, page = run(root, "1")
    assert "are different, as rounding explains. Moved: table counts," in said
    assert "other BLAS kernels (openblas" in said and "Nehalem" in said
    assert "counts / 1024 / products (line 3)" in page

    algorithms = root / "extrap" / "algorithms.py"
    right = algorithms.read_text("utf-8")
    algorithms.write_text(right.replace("-s.d[-1] / s.d[-2]", "-0.99 * s.d[-1] / s.d[-2]"), "utf-8")
    said, page = run(root, "1")  # with the same other kernels, which must not excuse it
    assert BEYOND in said
    assert "Further than expected: counts/1/products." in said
    assert "local edits to extrap/algorithms.py" in said
    assert "-0.99 * s.d[-1]" in page


@pytest.mark.parametrize("in_git", [True, False])
def test_a_second_run_still_compares_with_the_committed_results(project, run, in_git):
    write(project, "01_first", last=FIGURE)
    assert "There are no committed results" in run(project)[0]
    if in_git:
        commit(project)
    said, page = run(project)
    assert "are identical" in said and "Moved" not in said
    assert "claims: 2 reproduced." in page
    assert "No verdict changed." in page
    assert ("is at commit" in page, "no git checkout" in page) == (in_git, not in_git)

    write(project, "01_first", "1.001", last=FIGURE)
    for _ in range(2):
        said, page = run(project, "1")
        assert BEYOND in said and "table 01_first" in said and "figure picture" in said
        assert "other code" in said and "Not compared: 02_second" in said
        assert "<td>1</td><td>1.001</td><td>the same</td>" in page
        assert page.count("data:image/png;base64,") == 2
    said, page = run(project, "2")
    assert "are identical" in said
    assert "an earlier run has changed its files" in page
    assert not list(project.glob("docs/comparison*"))


@pytest.mark.parametrize(
    ("last", "machine", "outcome"),
    [
        ("table('t', 100.5)", {"blas": ["another"]}, "as rounding explains"),
        ("table('t', 100.5)", {"libc": "another"}, "as rounding explains"),
        ("table('t', 100.5)", {"cores": 99, "date": "later"}, BEYOND),
        ("table('t', 100.5)", {"processor": "another"}, BEYOND),  # the code was edited
        ("table('t', 102.5)", {"blas": ["another"]}, BEYOND),
        ("table('t', 100.1, 5)", {"blas": ["another"]}, BEYOND),
        ("pass", {"blas": ["another"]}, BEYOND),
        ("table('t', 100.1); claim['verdict'] = 'differs'", {"blas": ["another"]}, BEYOND),
        ("table('t', 7); record['matrices']['Andrews'] = ''", {}, "other set of matrices explains"),
    ],
)
def test_what_may_move_follows_from_how_the_runs_differ(
    project, run, monkeypatch, last, machine, outcome
):
    write(project, "01_first", last="table('t', 100.1)")
    run(project, "1")
    write(project, "01_first", last=last)
    on_a_machine(monkeypatch, **machine)
    assert outcome in run(project, "1")[0]


def test_times_may_change_their_own_files_and_verdicts(project, run, tmp_path):
    clock = tmp_path / "clock"
    last = f"""seconds, claim["verdict"] = pathlib.Path({str(clock)!r}).read_text().split()
table("table4", seconds)
claim["kind"], record["times"] = "timing", {{claim["id"]: seconds}}"""
    write(project, "05_krylov", last=last)
    for reading, outcome in [
        ("1 reproduced", "no committed results"),
        ("2 reproduced", "are identical"),
        ("9 differs", "as timing explains"),
    ]:
        clock.write_text(reading)
        assert outcome in run(project, "5")[0]
    runs = json.loads((project / "data" / "runs.json").read_text())
    assert runs["05_krylov"]["times"] == {"05_krylov.x": "9"}


def test_a_notebook_that_lacked_its_matrix_is_not_vouched_for(project, run, monkeypatch):
    monkeypatch.setattr(collection, "CACHE", project / "empty")
    write(project, "01_first", last="record['matrices']['Andrews'] = ''")
    run(project)
    write(project, "01_first")
    said, page = run(project)
    assert "Not compared: 01_first" in said and BEYOND not in said
    assert "the run lacked Andrews" in page


def test_a_changed_report_needs_a_cause_too(project, run):
    run(project)
    (project / "docs" / "claims.md").write_text("<script>\n# An edit")
    said, page = run(project)
    assert f"{BEYOND}. Moved: claims.md. Likely causes: other templates" in said
    assert "-&lt;script&gt;&#10;-# An edit" in page


def test_a_standalone_notebook_is_compared_by_its_bytes(project, run):
    for source, outcome in [("1", "no committed"), ("1", "are identical"), ("2", BEYOND)]:
        write_cells(project, "03_own", "standalone = true", source)
        assert outcome in run(project, "3")[0]


@pytest.mark.parametrize(
    ("old", "new", "close"),
    [
        ("3514", "3513.1", True),
        ("from 49 of 51 starts", "from 50 of 51 starts", True),
        ("from 49 of 51 starts", "from 47 of 51 starts", False),
        ("error 2.4e-11", "error 4e-10", True),
        ("error 2.4e-11", "error 4e-04", False),
        ("0.912", "0.932", False),
        ("1", "1.5", False),
        ("16", "-16", False),
        ("16", "nan", False),
        ("-1.8e+670", "-1.8e+671", False),
        ("converged", "maxiter", False),
    ],
)
def test_close(old, new, close):
    assert moves.close(old, new) == close


def test_pins_suit_the_processor_and_yield_to_the_user(monkeypatch):
    features = dict.fromkeys(pins._NEEDED, True)
    monkeypatch.setattr(pins, "get_host_cpu_features", lambda: features)
    monkeypatch.setattr(pins, "_numpy_loops", lambda: ["X86_V3", "X86_V4", "AVX512_ICL"])
    for name in pins.pinned():
        monkeypatch.delenv(name, raising=False)
    assert pins.pinned()["OPENBLAS_CORETYPE"] == "Haswell"
    assert pins.pinned()["NPY_DISABLE_CPU_FEATURES"] == "X86_V4 AVX512_ICL"
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    assert pins.pinned()["OPENBLAS_CORETYPE"] == "Nehalem"
    features["fma"] = False
    assert pins.pinned() == {}
