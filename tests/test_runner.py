"""The runner, on a scratch project with two tiny notebooks."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from support import ROOT
from support.runner import main

BODY = """import pandas as pd
from support import rules, study
record = study.Study("{name}", output)
record.table(pd.DataFrame({{"x": [value]}}), "{name}", "A table.")
record.claim("{name}.x", "x is 1", 1, rules.digits("1", value))
record.finish()"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}:{ROOT / 'notebooks'}")
    (tmp_path / "notebooks").mkdir()
    for name in ("01_first", "02_second"):
        write(tmp_path, name, "1")
    return tmp_path


def write(root, name, value, last="pass"):
    cells = [
        new_markdown_cell(f"# Title of {name}"),
        new_code_cell(f"output = ''\nvalue = {value}", metadata={"tags": ["parameters"]}),
        new_code_cell(BODY.format(name=name)),
        new_code_cell(last),
    ]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    nbformat.write(
        new_notebook(cells=cells, metadata={"kernelspec": kernel}),
        root / "notebooks" / f"{name}.ipynb",
    )


def published(root):
    return {
        path: path.read_bytes() for part in ("data", "docs") for path in (root / part).iterdir()
    }


def test_only_a_successful_full_run_replaces_results(project, capsys):
    assert main([], project) == 0
    good = published(project)
    assert "| all | 2 | 0 | 0 | 0 |" in (project / "docs" / "replication.md").read_text()
    assert 'href="02_second.html"' in (project / "build" / "html" / "index.html").read_text()

    assert main(["first", "-p", "value", "2"], project) == 0
    assert "01_first.x: reproduced -> differs" in capsys.readouterr().out
    assert (project / "build" / "custom" / "data" / "01_first.csv").read_text() == "x\n2\n"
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
    assert "| all | 1 | 0 | 1 | 0 |" in (project / "docs" / "replication.md").read_text()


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
