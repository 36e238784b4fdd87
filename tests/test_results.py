"""Results are replaced all together or not at all, and never by poorer ones."""

import errno
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from scratch import published, write
from support.problems import collection
from support.runner import disk, main, site
from support.runner.ledger import REPORT_FILES, Ledger

WITH = 'record["matrices"]["Andrews"] = {!r}; table("t_Andrews", 7)'
WITHOUT = 'table("t_stand-in", 0)'


@pytest.mark.parametrize("poorer", [WITHOUT, WITH.format("It only stands in.")])
def test_a_matrix_replaces_its_stand_in_and_never_the_reverse(project, capsys, monkeypatch, poorer):
    monkeypatch.setattr(collection, "CACHE", project / "empty")

    def run(value, last):
        write(project, "01_first", value, last, head='matrices = ["Andrews"]')
        assert main(["1", "--offline"], project) == 0
        return published(project)

    assert "data/t_stand-in.csv" in run("1", WITHOUT)
    good = run("1", WITH.format(""))
    assert "data/t_stand-in.csv" not in good
    capsys.readouterr()

    later = run("2", poorer)
    changed = {name for name in later | good if later.get(name) != good.get(name)}
    assert changed - {"docs/times.md"} == {"data/runs.json", *REPORT_FILES}
    assert b"Kept from an earlier run" in later["docs/replication.md"]
    closing = capsys.readouterr().out.partition("Site:")[2]
    assert "missing: Andrews" in closing
    assert "kept: the results of 01_first are from an earlier run" in closing
    assert b"Kept" not in run("1", WITH.format(""))["docs/replication.md"]


def test_an_older_record_shows_its_matrices_by_its_tables():
    ledger = Ledger([], [], {"05": {"tables": {"table4_c-65": "", "table4_relative": ""}}})
    assert ledger.lacking("05", {"matrices": {}}) == ["c-65"]
    assert ledger.lacking("05", {"matrices": {"c-65": ""}}) == []


def test_a_missing_site_is_a_failure_that_keeps_the_results(project, monkeypatch, capsys):
    monkeypatch.setattr(site, "build", lambda *_: 1 / 0)
    assert main(["1"], project) == 1
    assert "the site could not be built" in capsys.readouterr().out
    assert "reproduced" in (project / "data" / "claims.csv").read_text()


def test_two_runs_at_once_lose_nothing(project):
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda name: main([name], project), "12")) == [0, 0]
    assert list(Ledger.read(project).runs) == ["01_first", "02_second"]


def test_a_full_disk_gets_a_message_and_loses_no_result(project, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", full)
    assert main(["1"], project) == 1
    assert "No space left on device\nThe new results are in" in capsys.readouterr().err
    assert published(project) == {}
    assert list(project.glob("build/stage-*/results/data/claims.csv"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("build", "", "Cannot use"),
        ("figures", "", "Cannot use"),
        ("data/runs.json", "<", "damaged"),
    ],
)
def test_a_fault_on_disk_stops_the_run_before_its_work(project, capsys, name, text, message):
    (project / name).parent.mkdir(exist_ok=True)
    (project / name).write_text(text)
    assert main([], project) == 1
    printed = capsys.readouterr()
    assert (message in printed.err, printed.out) == (True, "")


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("step", range(9))
def test_a_fault_at_any_step_undoes_all(tmp_path, monkeypatch, fault, step):
    """There are three copies and six renames."""
    source = tmp_path / "source"
    source.write_text("new")
    for name in ("figures/a.png", "data/b.csv", "data/outdated.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("old")
    before, calls = published(tmp_path), iter(range(99))

    def failing(function):
        def call(*arguments):
            done = function(*arguments)
            if next(calls) == step:
                raise fault
            return done

        return call

    monkeypatch.setattr(shutil, "copyfile", failing(shutil.copyfile))
    monkeypatch.setattr(Path, "replace", failing(Path.replace))
    files = {tmp_path / name: source for name in ("figures/a.png", "data/b.csv", "docs/c.md")}
    with pytest.raises(fault):
        disk.replace_all(files | {tmp_path / "data/outdated.csv": None})
    assert published(tmp_path) == before
    disk.replace_all(files | {tmp_path / "data/outdated.csv": None})
    assert published(tmp_path) == dict.fromkeys(
        ["figures/a.png", "data/b.csv", "docs/c.md"], b"new"
    )
