"""The runner: what it executes, with which parameters, and in which surroundings."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_output

from scratch import published, write, write_cells
from support import ROOT, settings
from support.runner import disk, execute, main
from support.runner.ledger import Ledger
from support.runner.notebook import assigned_parameters, prepared


def verdicts(root):
    return [row["verdict"] for row in Ledger.read(root).claims]


def test_only_a_successful_full_run_replaces_results(project, capsys):
    assert main([], project) == 0
    good = published(project)
    assert verdicts(project) == ["reproduced"] * 2

    assert main(["first", "-p", "value", "-9e-1"], project) == 0
    assert "01_first.x: reproduced -> differs" in capsys.readouterr().out
    custom = project / "build" / "custom"
    assert (custom / "data" / "01_first.csv").read_text() == "x\n-0.9\n"
    shown = nbformat.read(custom / "docs" / "notebooks" / "01_first.ipynb", 4)
    sources = "\n".join(cell.source for cell in shown.cells)
    assert re.findall(r"(?m)^value = \S+", sources) == ["value = -0.9"]
    assert published(project) == good

    write(project, "01_first", "3")
    write(project, "02_second", last="folder = folder / 'data'; (folder / 'records').mkdir()")
    assert main([], project) == 1
    assert "02_second.ipynb did not call study.finish()" in capsys.readouterr().err
    assert published(project) == good

    assert main(["01_first"], project) == 0
    assert verdicts(project) == ["differs", "reproduced"]
    assert re.search(r"02_second .* \(an earlier run's\)", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["third"], "01_first, 02_second"),
        (["-p", "vlaue", "1"], "there are: value"),
        (["--matrices", "nowhere"], "not a folder"),
        *(
            (["-p", "value", text], "will not do")
            for text in ("1j", "{1,2}", "b''", "[1]", "1e999")
        ),
    ],
)
def test_bad_options(project, capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main(arguments, project)
    assert message in capsys.readouterr().err


def test_nothing_that_jupyter_leaves_reaches_the_results(project, capsys):
    path = project / "notebooks" / "01_first.ipynb"
    assert main(["1"], project) == 0
    clean = published(project)
    notebook = nbformat.read(path, 4)
    notebook.metadata.kernelspec = {"name": "mine", "display_name": "Mine", "language": "python"}
    notebook.cells[1].source = "output = '..'\nvalue = np.sqrt(2"
    notebook.cells[2].metadata.scrolled = True
    notebook.cells[2].outputs = [new_output("error", ename="E", evalue="", traceback=[])]
    injected = new_code_cell("value = 5", metadata={"tags": ["injected-parameters"]})
    notebook.cells[2:2] = [injected, new_code_cell("")]
    nbformat.write(notebook, path)
    for stray in ("01_first-Copy1.ipynb", "03_mine.ipynb", "Untitled.ipynb"):
        shutil.copy(path, path.with_name(stray))
    assert main(["1"], project) == 0
    assert "01_first.ipynb was saved with other parameters" in capsys.readouterr().out
    timed = {"data/runs.json", "docs/claims.md", "docs/times.md"} & clean.keys()
    assert published(project) | {name: clean[name] for name in timed} == clean


@pytest.mark.parametrize("last", ["value = 1", "globals()['value'] = 2"])
def test_a_parameter_that_a_later_cell_sets_is_refused(project, capsys, last):
    write(project, "01_first", last=last)
    assert main(["1"], project) == 1
    assert "sets the parameter value outside" in capsys.readouterr().err
    assert published(project) == {}


@pytest.mark.parametrize(
    ("source", "assigns"),
    [
        ("for value in [1]: pass", True),
        ("%time 1\nvalue += 1", True),
        ("from math import pi as value", True),
        ("def f():\n    global value\n    value = 2", True),
        ("[(value := k) for k in [1]]", True),
        ("[value for value in [1]]", False),
        ("def f(value):\n    value = 2", False),
        ("class C:\n    value = 2", False),
        ("dict(value=value", False),
    ],
)
def test_assignments_are_found_before_anything_runs(project, source, assigns):
    write(project, "01_first", last=source)
    own = settings.load("01_first", project)
    notebook, _ = prepared(project / "notebooks" / "01_first.ipynb", own)
    assert assigned_parameters(notebook, own) == ["value"] * assigns


@pytest.mark.parametrize("name", settings.names())
def test_no_notebook_of_the_study_would_be_refused(name):
    own = settings.load(name)
    assert assigned_parameters(prepared(ROOT / "notebooks" / f"{name}.ipynb", own)[0], own) == []


def test_a_kernel_sees_no_setting_of_the_users_and_its_copy_no_path(
    project_with_kernels, tmp_path, monkeypatch
):
    project, matrices = project_with_kernels, tmp_path / "elsewhere"
    startup = tmp_path / "ipython" / "profile_default" / "startup"
    kernel = tmp_path / "kernels" / "python3"
    for folder in (matrices, startup, kernel):
        folder.mkdir(parents=True)
    (startup / "00.py").write_text("import os; os.environ['SPOILT'] = '1'")
    (kernel / "kernel.json").write_text('{"argv": ["false"], "display_name": "Mine"}')
    (tmp_path / "matplotlib.py").write_text("raise ImportError")
    (tmp_path / "matplotlibrc").write_text("axes.facecolor: black")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("MPLBACKEND", "no-such-backend")
    monkeypatch.setenv("HOME", str(tmp_path / "matplotlibrc" / "unwritable"))
    for name in ("PYTHONPATH", "MATPLOTLIBRC", "JUPYTER_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    last = f"""import os, ipykernel, matplotlib, support
assert "SPOILT" not in os.environ and matplotlib.rcParams["axes.facecolor"] == "white"
assert os.environ["EXTRAP_RUN"] == "full" and os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
assert not ipykernel.get_connection_file().startswith({str(project)!r})  # it needs Unix modes
assert ipykernel.get_connection_info(unpack=True)["transport"] == "ipc" or os.uname()[0] != "Linux"
print(os.getcwd(), end=" ", flush=True)
print(matplotlib.__file__, matrices)
"""
    write(project, "01_first", last=last, head='matrices = ["Andrews"]')
    assert main(["1", "--offline", "--matrices", str(matrices)], project) == 0
    copy = project / "docs" / "notebooks" / "01_first.ipynb"
    nbformat.validate(nbformat.read(copy, 4))
    text = copy.read_text()
    assert "<output> <python>" in text
    assert "stderr" not in text
    assert "](../claims.md#01_firstx)" in text
    assert "[CSV](../../data/01_first.csv)" in text
    assert not [path for path in (project, matrices, sys.prefix) if str(path) in text]
    assert "(notebooks/01_first.ipynb#the-value-x)" in (project / "docs" / "claims.md").read_text()


def test_a_standalone_notebook_is_stored_with_its_figures(project_with_kernels):
    project, path = project_with_kernels, project_with_kernels / "notebooks" / "03_own.ipynb"
    alone = (
        "import importlib.util as u; assert 'output' not in dir() and not u.find_spec('support')"
    )
    drawing = "import matplotlib.pyplot as plt; plt.plot([0, 1])"
    write_cells(project, "03_own", "standalone = true", alone, drawing)
    notebook = nbformat.read(path, 4)
    folded = {"jupyter": {"source_hidden": True}, "tags": ["hide-input"]}
    notebook.cells[-1].metadata = folded | {"scrolled": True}
    nbformat.write(notebook, path)
    assert main(["3"], project) == 0
    cell = nbformat.read(project / "docs" / "notebooks" / "03_own.ipynb", 4).cells[-1]
    assert cell.metadata == folded
    assert cell.outputs[0].data["text/plain"] == "[<matplotlib.lines.Line2D>]"
    assert "image/png" in cell.outputs[1].data


@pytest.mark.parametrize(("cores", "beside"), [(1, [0, 0, 0]), (2, [0, 1, 0]), (8, [0, 1, 0])])
def test_a_kernel_a_core_and_the_timed_notebook_last_and_alone(project, monkeypatch, cores, beside):
    write(project, "00_timed", head="timed = true")
    start, alive, seen = execute._start, set(), []

    def counted(job, *more):
        seen.append((job.label, len(alive)))
        alive.add(job.label)
        process = start(job, *more)
        process.communicate = lambda: alive.remove(job.label)
        return process

    monkeypatch.setattr(execute, "cpu_count", lambda: cores)
    monkeypatch.setattr(execute, "_start", counted)
    assert main([], project) == 0
    assert seen == list(zip(["01_first", "02_second", "00_timed"], beside, strict=True))


def test_progress_counts_time_and_not_notebooks():
    jobs = [execute.Job(name, None, {}, name == "timed", 100) for name in ("a", "b", "timed")]
    assert execute.seconds_left(jobs, [], {"a": 0, "b": 0}, 2) == 200
    assert execute.seconds_left(jobs, [], {"a": 0}, 1) == 300
    slow = [SimpleNamespace(job=job, seconds=200) for job in jobs[:2]]
    assert execute.seconds_left(jobs, slow, {"timed": 50}, 2) == pytest.approx(150, rel=0.01)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("1 / 0", "01_first.ipynb failed in cell In[4], which starts '1 / 0'\nZeroDiv"),
        ("import os; os._exit(1)", "01_first.ipynb failed: Kernel died"),
    ],
)
def test_a_failure_gets_a_short_message(project_with_kernels, capsys, last, message):
    write(project_with_kernels, "01_first", last=last)
    assert main(["1"], project_with_kernels) == 1
    assert message in capsys.readouterr().err
    assert published(project_with_kernels) == {}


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


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_an_ended_run_leaves_no_process_and_no_stage(project, name):
    write(project, "01_first", last="import time; open('busy', 'w').close(); time.sleep(600)")
    code = (
        "import signal, sys, pathlib, support.runner as r;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "sys.exit(r.main(['1', '--quick'], pathlib.Path.cwd()))"
    )
    variables = os.environ | {"PYTHONPATH": f"{ROOT}:{ROOT / 'notebooks'}"}
    with subprocess.Popen([sys.executable, "-c", code], cwd=project, env=variables) as run:
        try:
            until(lambda: list(project.glob("build/stage-*/busy")))
            children = psutil.Process(run.pid).children(recursive=True)
            [held] = (project / "build").glob("stage-*")
        finally:
            run.send_signal(getattr(signal, name))
    assert run.returncode == {"SIGKILL": -9, "SIGINT": 130}[name]
    assert children
    until(lambda: all(map(gone, children)))
    assert held.exists() == (name == "SIGKILL")
    theirs = project / "build" / "stage-notes"
    theirs.mkdir()
    with disk.staged(project / "build"):
        pass
    assert list((project / "build").glob("stage-*")) == [theirs]


def test_plain_papermill_works_from_the_root(tmp_path):
    command = [sys.executable, "-m", "papermill", "notebooks/02_table1.ipynb", tmp_path / "o.ipynb"]
    command += ["-p", "m", "20", "-p", "output", tmp_path]
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables |= {"JUPYTER_PREFER_ENV_PATH": "1", "IPYTHONDIR": str(tmp_path)}
    subprocess.run(command, cwd=ROOT, env=variables, check=True, capture_output=True)
    assert "with m = 20" in (tmp_path / "o.ipynb").read_text("utf-8")


def test_the_runner_imports_no_module_that_only_some_systems_have():
    unix = "fcntl|pwd|grp|resource|termios|msvcrt"
    for path in (ROOT / "notebooks" / "support").rglob("*.py"):
        assert not re.search(rf"(import|from) ({unix})\b|os\.(fork|killpg)", path.read_text())
