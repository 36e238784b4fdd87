"""The verdicts are computed: a broken method loses them."""

import nbformat
import numpy as np
import pytest

import extrap
from support import ROOT, rules
from support.runner.ledger import Ledger
from support.study import Study, verdict

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def run(name, **parameters):
    """A notebook's variables, after running it in this process."""
    variables = {}
    for cell in nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", ()):
                variables.update(parameters)
    return variables


def spoil(monkeypatch, name):
    right = getattr(extrap, name)

    def wrong(A, *arguments, **options):
        return right(A @ A / abs(A).max(), *arguments, **options)

    monkeypatch.setattr(extrap, name, wrong)


@pytest.mark.parametrize(
    ("notebook", "parameters", "rule", "ids"),
    [
        (
            "01_idealized",
            {},
            "simple",
            ["theorem.gamma", "theorem.second", "gamma.recovers-r"],
        ),
        ("02_table1", {}, "simple", ["table1.ratio", "table1.component", "table1.residual"]),
        (
            "03_benchmarks",
            {"starts": 5, "stand_in_starts": 2, "stand_in_side": 10, "nudges": 2, "offline": True},
            "augmented",
            ["table3.augmented", "table2.matrix2-eta80"],
        ),
    ],
)
def test_a_broken_method_differs(monkeypatch, tmp_path, notebook, parameters, rule, ids):
    monkeypatch.setattr(Study, "figure", lambda *_: None)

    def differing():
        claims = run(notebook, output=tmp_path, **parameters)["study"].claims
        return [id for id in ids if claims[id]["verdict"] == "differs"]

    assert differing() == []
    spoil(monkeypatch, rule)
    assert differing() == ids


def test_verdicts():
    yes, no = rules.Check("", "", True), rules.Check("", "", False)
    pairs = [(yes, no), (no, yes), (no, no), (no, None), (None, yes)]
    assert [verdict(*pair) for pair in pairs] == [
        "reproduced",
        "reinterpreted",
        "differs",
        "differs",
        "not-run",
    ]


@pytest.mark.parametrize(
    ("rule", "inside", "outside"),
    [
        (lambda x: rules.digits("0.900", x), 0.9004, 0.9006),
        (lambda x: rules.digits("2.4e-02", x), 0.02351, 0.02349),
        (lambda x: rules.rounding("1.0", x, 100), 1 + 1e-14, 1 + 1e-13),
        (lambda x: rules.steps([10], [x]), 11, 12),
        (lambda x: rules.mean(x, [9, 11] * 50), 10.42, 10.43),
        (lambda x: rules.ensemble(x, [3, 7], "runs"), 7, 8),
        (lambda x: rules.ratios([1, 4], [1, x]), 2, 1.9),
        (lambda x: rules.at_most([0, x], 1, "size"), 1, 1.1),
    ],
)
def test_each_rule_has_its_edge_and_rejects_nan(rule, inside, outside):
    assert [bool(rule(x).holds) for x in (inside, outside, np.nan)] == [True, False, False]


def test_an_absent_matrix_keeps_its_measurement():
    ledger = Ledger([], [], {})
    for measured, word in [("3.1", "differs"), ("", "not-run"), ("", "not-run")]:
        row = {"id": "a", "notebook": "05", "measured": measured, "verdict": word, "note": ""}
        ledger.update("05", {"claims": [row], "errata": [], "figures": {}, "tables": {}}, {})
    [row] = ledger.claims
    assert (row["measured"], row["verdict"]) == ("3.1", "not-run")
    assert row["note"].endswith("where the verdict was differs.")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_without_outputs(path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


def test_explorer_reacts(tmp_path):
    explorer = run("explorer")["explorer"]
    slow = explorer.results["power"].matvecs
    explorer.gap.value = 0.1
    assert explorer.results["power"].matvecs < slow / 5
    explorer.negative.value = -0.9
    assert "not to the dominant pair" in explorer.summary.value
    explorer.file.value = str(tmp_path / "mine.csv")
    assert "No such file" in explorer.summary.value
    (tmp_path / "mine.csv").write_text("2,1\n1,2\n")
    explorer.m.value = 3
    assert explorer.results["solve"].eigenvalue == pytest.approx(3)
