"""The report and its tables."""

import json

import pytest
from markdown_it import MarkdownIt

from support import text as tables
from support.runner import report
from support.runner.ledger import Ledger


def claim(id, verdict, kind="exact"):
    return {"id": id, "notebook": "01", "verdict": verdict, "kind": kind}


@pytest.mark.parametrize(
    ("bases", "evidence"),
    [
        (["stated", "ours"], "firm"),
        (["stated", "selected"], "partial (a selected setting)"),
        (["ours", "weak", ""], "weak (a weak rule, claims not judged)"),
    ],
)
def test_the_summary_is_no_stronger_than_its_claims(bases, evidence):
    claims = [claim(str(k), "reproduced") | {"basis": basis} for k, basis in enumerate(bases)]
    said = {"result_table1": {"text": "So.", "claims": "0 1 2"}}
    [line] = report.summary(Ledger(claims, [], {"01": {"conclusions": said}}))
    assert line.endswith(f"So. [Evidence](claims.md#table-1): {evidence}.")


@pytest.mark.parametrize("value", ["<script>1</script>", "$x_{$", "`<b>`", "[a](b)", "\n# a"])
def test_a_parameters_value_stays_text(tmp_path, value):
    machine = dict.fromkeys(["date", "cores", "processor", "system", "blas"], "") | {"versions": {}}
    run = {"title": "", "seconds": 1, "figures": {}, "tables": {}, "machine": machine}
    ledger = Ledger([], [], {"05": run | {"parameters": {"left_out": [value]}}})
    report.write_report(ledger, tmp_path, [])
    line = (tmp_path / "claims.md").read_text("utf-8").splitlines()[-2].partition("left_out = ")[2]
    code, stop = MarkdownIt().parseInline(line)[0].children
    assert (code.type, json.loads(code.content), stop.content) == ("code_inline", [value], ".")


def test_latex_escapes_its_cells():
    text = tables.latex([["t", "η = 20"], ["a_b", tables.beside(None, ">6000")]])
    assert r"\begin{tabular}{l|r}" in text
    assert r"$t$ & $\eta$ = 20 \\" in text
    assert r"a\_b & not run ($>$6000) \\" in text
