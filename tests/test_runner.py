"""The runner, on a scratch project with two tiny notebooks."""

import os
import re
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from support import ROOT
from support.runner import main, site, stage

BODY = """import pandas as pd
from support import rules, study
record = study.Study("{name}", output)
record.table(pd.DataFrame({{"x": [value]}}), "{name}", "A table.")
record.claim("{name}.x", "x is 1", 1, rules.digits("1", value))
record.show()
record.finish()"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}:{ROOT / 'notebooks'}")
    monkeypatch.setattr(site, "build", lambda *_: "is left to test_site.py")
    (tmp_path / "notebooks").mkdir()
    for name in ("01_first", "02_second"):
        write(tmp_path, name, "1")
    return tmp_path


def write(root, name, value, last="pass", **metadata):
    cells = [
        new_markdown_cell(f"# Title of {name}\n\n## The value, x"),
        new_code_cell(f"output = ''\nvalue = {value}", metadata={"tags": ["parameters"]}),
        new_code_cell(BODY.format(name=name)),
        new_code_cell(last),
    ]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    nbformat.write(
        new_notebook(cells=cells, metadata={"kernelspec": kernel, **metadata}),
        root / "notebooks" / f"{name}.ipynb",
    )


def published(root):
    paths = (path for part in ("data", "docs") for path in (root / part).rglob("*.*"))
    return {path: path.read_bytes() for path in paths}


def test_only_a_successful_full_run_replaces_results(project, capsys):
    assert main([], project) == 0
    good = published(project)
    assert "| **all** | 2 | 0 | 0 | 0 |" in (project / "docs" / "replication.md").read_text()

    assert main(["first", "-p", "value", "2"], project) == 0
    assert "01_first.x: reproduced -> differs" in capsys.readouterr().out
    assert (project / "build" / "custom" / "data" / "01_first.csv").read_text() == "x\n2\n"
    shown = nbformat.read(project / "build" / "custom" / "docs" / "notebooks" / "01_first.ipynb", 4)
    assert re.findall("value = .", "".join(cell.source for cell in shown.cells)) == ["value = 2"]
    assert main(["2", "--quick"], project) == 0
    assert published(project) == good

    write(project, "01_first", "3")
    write(project, "02_second", "1", last="1 / 0")
    assert main([], project) == 1
    assert "02_second.ipynb failed in cell In[4], which starts '1 / 0'" in capsys.readouterr().err
    assert main(["--quick"], project) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert published(project) == good

    assert main(["01_first"], project) == 0
    assert "| **all** | 1 | 0 | 1 | 0 |" in (project / "docs" / "replication.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["third"], "01_first, 02_second"),
        (["-p", "vlaue", "1"], "there are: value"),
        (["--matrices", "nowhere"], "not a folder"),
    ],
)
def test_bad_options(project, capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main(arguments, project)
    assert message in capsys.readouterr().err


def test_committed_notebooks_have_outputs_and_no_path(project, tmp_path_factory):
    matrices = tmp_path_factory.mktemp("elsewhere")
    write(
        project,
        "01_first",
        "1\nmatrices = None",
        "import os; print(os.getcwd(), pd.__file__, matrices)",
    )
    assert main(["1", "--matrices", str(matrices)], project) == 0
    copy = project / "docs" / "notebooks" / "01_first.ipynb"
    nbformat.validate(nbformat.read(copy, 4))
    text = copy.read_text()
    assert "./notebooks <python>" in text
    assert "1 reproduced" in text
    assert not [path for path in (project, matrices, sys.prefix) if str(path) in text]
    assert "(notebooks/01_first.ipynb#the-value-x)" in (project / "docs" / "claims.md").read_text()


def test_a_failed_site_keeps_the_results(project, monkeypatch, capsys):
    monkeypatch.setattr(site, "build", lambda *_: 1 / 0)
    assert main(["1"], project) == 0
    assert "site could not be built: ZeroDivisionError" in capsys.readouterr().err
    assert "reproduced" in (project / "data" / "claims.csv").read_text()


def test_robustness_tells_declared_flips_from_others(project, capsys):
    write(project, "01_first", "1", open={"value": [1.2, 2]})
    assert main(["1", "--robustness"], project) == 1
    assert "unannounced:\n  value = 2: 01_first.x (differs)" in capsys.readouterr().out
    declare = 'record.depends["01_first.x"] = ["value"]; record.finish()'
    write(project, "01_first", "1", declare, open={"value": [2]})
    assert main(["--robustness"], project) == 0
    assert main(["1"], project) == 0
    report = (project / "docs" / "replication.md").read_text()
    assert "value = 2 in notebook 1: `01_first.x` (differs)" in report


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform != "linux", reason="other systems lack such sockets")
def test_kernels_do_not_race_for_ports(project):
    found = "ipykernel.get_connection_info(unpack=True)['transport']"
    write(project, "01_first", "1", f"import ipykernel; assert {found} == 'ipc'")
    assert main(["first"], project) == 0


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_an_ended_run_leaves_no_process_and_no_stage(project, name):
    for stem in ("01_first", "02_second"):
        write(project, stem, "1", "import time; open('busy', 'w').close(); time.sleep(600)")
    code = (
        "import signal, sys, pathlib, support.runner as r;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "sys.exit(r.main(['--quick'], pathlib.Path.cwd()))"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=project) as run:
        try:
            until((project / "notebooks" / "busy").exists)
            children = psutil.Process(run.pid).children(recursive=True)
            [held] = (project / "build").glob("stage-*")
            with stage.staged(project / "build"):
                assert held.exists()
        finally:
            run.send_signal(getattr(signal, name))
    assert run.returncode == {"SIGKILL": -9, "SIGINT": 130}[name]
    assert children
    until(lambda: all(map(gone, children)))
    assert held.exists() == (name == "SIGKILL")
    theirs = project / "build" / "stage-notes"
    theirs.mkdir()
    with stage.staged(project / "build"):
        pass
    assert list((project / "build").glob("stage-*")) == [theirs]
    assert not list(theirs.iterdir())


def test_the_runner_imports_no_module_that_only_some_systems_have():
    unix = "fcntl|pwd|grp|resource|termios|msvcrt"
    for path in (ROOT / "notebooks" / "support").rglob("*.py"):
        assert not re.search(rf"(import|from) ({unix})\b|os\.(fork|killpg)", path.read_text())
