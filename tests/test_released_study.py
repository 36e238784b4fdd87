"""The notebooks and records of release 0.1.0 still work with today's support package."""

import csv
import io
import json
import re
import subprocess

import pytest

from support import ROOT
from support.runner import notebook
from support.runner.ledger import Ledger
from support.runner.report import write_report
from support.study import Study

RELEASE = "d8940d5"
SMALL = {
    "offline": True,
    "starts": 2,
    "stand_in_starts": 2,
    "stand_in_side": 10,
    "nudges": 2,
    "grid": 2,
    "square_steps": 30,
    "channel_steps": 30,
}
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def released(path):
    try:
        command = ["git", "show", f"{RELEASE}:./{path}"]
        return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"{path} of commit {RELEASE} is not at hand")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_released_notebook_runs_and_its_parameters_remain(path, tmp_path, monkeypatch):
    monkeypatch.setattr(Study, "figure", lambda self, figure, name, caption: None)  # it is slow
    variables = {}
    for cell in json.loads(released(f"notebooks/{path.name}"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), variables)
            if "parameters" in cell["metadata"].get("tags", ()):
                assert variables.keys() - {"__builtins__"} <= notebook.defaults(path).keys()
                variables |= SMALL | {"output": tmp_path}
    assert "explorer" in variables or (tmp_path / "records" / f"{path.stem}.json").exists()


def test_the_released_ledger_opens_whole(tmp_path):
    (tmp_path / "data").mkdir()
    texts = {name: released(f"data/{name}") for name in ("claims.csv", "errata.csv", "runs.json")}
    for name, text in texts.items():
        (tmp_path / "data" / name).write_text(text, encoding="utf-8")
    ledger = Ledger.read(tmp_path)
    ledger.write(tmp_path)
    write_report(ledger, tmp_path / "docs", [])

    now = {name: (tmp_path / "data" / name).read_text(encoding="utf-8") for name in texts}
    old, new = (list(csv.reader(io.StringIO(t["claims.csv"]))) for t in (texts, now))
    assert [row[:-1] for row in new] == old
    assert new[0][-1] == "kind"
    assert (now["runs.json"], now["errata.csv"]) == (texts["runs.json"], texts["errata.csv"])
    evidence = (tmp_path / "docs" / "claims.md").read_text(encoding="utf-8")
    assert [row[0] for row in old[1:] if f"`{row[0]}`" not in evidence] == []


def test_the_study_uses_only_public_names():
    paths = [*NOTEBOOKS, *(ROOT / "notebooks" / "support").rglob("*.py")]
    private = re.compile(r"extrap(\.| import )_(?!_)")
    assert [path.name for path in paths if private.search(path.read_text(encoding="utf-8"))] == []
