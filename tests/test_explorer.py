"""The explorer follows its controls, and outlives a faulty weight or file."""

import os
from dataclasses import replace

import nbformat
import numpy as np
import pytest

import extrap
from support import ROOT, testbed
from support.explorer import Explorer


@pytest.fixture
def explorer():
    explorer = Explorer()
    explorer.gap.value = 0.1
    return explorer


def press_enter(explorer):
    """The message that the browser sends for Enter in the text box."""
    explorer.file._handle_custom_msg({"event": "submit"}, [])


def test_the_notebook_runs_the_readers_weight_beside_the_papers():
    variables = {}
    for cell in nbformat.read(ROOT / "notebooks" / "explorer.ipynb", 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, variables)
    explorer = variables["explorer"]
    assert explorer.results["yours"].eigenvalue == pytest.approx(1)
    explorer.compare(lambda s: 0 if s.k < 42 else -s.d[-1] / s.d[-2])
    assert explorer.results["yours"].matvecs == explorer.results["simple"].matvecs
    assert "yours" in explorer.summary.value
    explorer.compare(None)
    assert "yours" not in explorer.summary.value


def test_it_follows_the_sliders(explorer):
    quick = explorer.results["power"].matvecs
    explorer.gap.value = 0.01
    assert explorer.results["power"].matvecs > 5 * quick
    explorer.m.value = 7
    assert np.flatnonzero(explorer.results["simple"].history.gamma)[0] == 9
    explorer.negative.value = -0.9
    assert explorer.results["simple"].eigenvalue == pytest.approx(-0.9)
    assert "not the dominant pair" in explorer.summary.value


def test_a_run_that_its_own_check_rejects_is_explained(explorer, monkeypatch):
    def checked(case):
        run = extrap.simple(case.A, case.start, tol=case.tol)
        return replace(run, status="not_dominant", converged=False)

    monkeypatch.setitem(testbed.REFERENCES, "simple", checked)
    monkeypatch.setitem(testbed.REFERENCES, "augmented", testbed.REFERENCES["power"])
    explorer.negative.value = -0.9
    assert not explorer.results["simple"].converged
    assert "not the dominant pair" in explorer.summary.value
    assert "can magnify another component" in explorer.summary.value


def test_a_file_that_cannot_be_opened_is_named_as_it_was_typed(explorer):
    explorer.file.value = "nowhere.mtx"
    assert "There is no file “nowhere.mtx”" in explorer.summary.value
    explorer.file.value = "examples/chain.mtx/inside"
    assert "“examples/chain.mtx/inside” cannot be read" in explorer.summary.value
    assert "Errno" not in explorer.summary.value


def late_fault(s):
    if s.k == 20:
        raise RuntimeError("<b>late</b>")
    return 0


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (lambda s: s.d[-1], "IndexError"),
        (late_fault, "RuntimeError: &lt;b&gt;late"),
        (lambda s: None, "gamma returned"),
        (lambda s: "0", "gamma returned"),
        (lambda s: np.nan, "gamma returned"),
        (lambda s: 1j, "gamma returned"),
        (lambda s: s.x, "gamma returned"),
        (lambda: 0, "TypeError"),
        (-0.5, "not callable"),
    ],
)
def test_a_faulty_weight_leaves_the_other_curves(explorer, weight, message):
    explorer.compare(weight)
    before = explorer.picture.value
    explorer.gap.value = 0.3
    assert message in explorer.summary.value
    assert list(explorer.results) == ["power", "simple", "augmented", "solve"]
    assert explorer.picture.value != before
    assert explorer.picture.layout.display is None


def test_a_weight_that_overflows_is_drawn(explorer):
    explorer.compare(lambda s: -1e308)
    assert not explorer.results["yours"].converged
    assert explorer.picture.layout.display is None


@pytest.mark.parametrize("broken", [None, "", "2,x\n1,2\n", "1,2,3\n4,5,6\n", "0,0\n0,0\n"])
def test_enter_reads_a_repaired_file(explorer, tmp_path, broken):
    path = tmp_path / "mine.csv"
    if broken is not None:
        path.write_text(broken)
    explorer.file.value = str(path)
    assert "mine.csv" in explorer.summary.value
    assert explorer.results == {}
    path.write_text("2,1\n1,2\n")
    press_enter(explorer)
    assert explorer.results["solve"].eigenvalue == pytest.approx(3)
    assert explorer.picture.layout.display is None


def test_enter_notices_a_change_that_keeps_the_size_and_date(explorer, tmp_path):
    path = tmp_path / "mine.csv"
    for diagonal in (2, 5):
        path.write_text(f"{diagonal},1\n1,{diagonal}\n")
        os.utime(path, (0, 0))
        explorer.file.value = str(path)
        press_enter(explorer)
        assert explorer.results["solve"].eigenvalue == pytest.approx(diagonal + 1)


def test_the_chain_gives_its_dominant_pair_or_says_why_not(explorer):
    top, second = 2 + 2 * np.cos(np.pi * np.array([1, 2]) / 41)
    explorer.file.value = "examples/chain.mtx"
    assert [run.eigenvalue for run in explorer.results.values()] == pytest.approx([top] * 4)
    assert "<p>" not in explorer.summary.value
    explorer.start.value = "ones"  # symmetric, whereas the dominant eigenvector is antisymmetric
    assert explorer.results["power"].eigenvalue == pytest.approx(second)
    assert f"dominant eigenvalue is {top:.10g}" in explorer.summary.value
    assert "Try another start" in explorer.summary.value
    explorer.start.index = 2
    assert "the start is random" in explorer.summary.value


@pytest.mark.parametrize("text", ["-2,0\n0,1.9\n", "0,-1\n1,0\n"])
def test_a_dominant_eigenvalue_that_is_not_positive_gets_a_note(explorer, tmp_path, text):
    (tmp_path / "mine.csv").write_text(text)
    explorer.file.value = str(tmp_path / "mine.csv")
    assert "real and positive" in explorer.summary.value
