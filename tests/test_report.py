"""The report and its tables."""

import json

import pytest
from markdown_it import MarkdownIt

from support import ROOT
from support import text as tables
from support.runner import report
from support.runner.ledger import Ledger, variations


def test_a_result_has_the_verdict_of_its_claim_and_the_papers_order():
    places = {"a": "§5.4, Figure 4, left", "b": "§5.1, before Table 2", "c": "Abstract and §6"}
    verdicts = {"a": "inconclusive", "b": "differs", "c": "reproduced"}
    claims = [{"id": id, "place": places[id], "verdict": verdicts[id]} for id in places]
    said = {f"result_{id}": {"text": "So.", "claims": f"{id} c"} for id in places}
    assert report.results(Ledger(claims, [], {"01": {"conclusions": said}}))[1:] == [
        ["Section 1", "So.", "[reproduced](claims.md#c)"],
        ["Table 2", "So.", "[differs](claims.md#b)"],
        ["Figure 4", "So.", "[inconclusive](claims.md#a)"],
    ]


def test_a_claim_that_differs_is_among_the_results_even_without_a_finding():
    claim = {"id": "a", "place": "§2", "verdict": "differs", "claim": "It is odd", "paper": "7"}
    assert report.results(Ledger([claim], [], {}))[1:] == [
        ["Section 2", "It is odd. The paper: 7.", "[differs](claims.md#a)"]
    ]


@pytest.mark.parametrize("state", ["holds", "lapsed", "unjudged"])
def test_the_abstract_and_the_conclusion_fall_with_their_results(tmp_path, state):
    ledger = Ledger.read(ROOT)
    ledger.runs["03_benchmarks"]["conclusions"]["result_table3"]["state"] = state
    report.write_report(ledger, tmp_path, [])
    text = (tmp_path / "replication.md").read_text("utf-8")
    assert ["savings are real" in text, "central claim stands" in text] == [state == "holds"] * 2


def test_only_the_page_of_times_changes_with_the_clock_and_the_machine(tmp_path):
    ledger = Ledger.read(ROOT)
    tried = variations(ROOT / "data" / "robustness.csv")
    report.write_report(ledger, tmp_path / "before", tried)
    timed = ledger.runs["05_krylov"]
    timed["machine"] |= {"date": "2099-01-01", "cores": 99}
    timed["seconds"] += 1
    timed["times"] = {id: text and "9.99" for id, text in timed["times"].items()}
    timed["layouts"]["table4"][1][1] = timed["conclusions"]["on_table4"]["text"] = "9.99"
    report.write_report(ledger, tmp_path / "after", tried, stale=True)
    changed = [
        page.name
        for page in (tmp_path / "after").iterdir()
        if page.read_bytes() != (tmp_path / "before" / page.name).read_bytes()
    ]
    assert changed == ["times.md"]


@pytest.mark.parametrize("value", ["<script>1</script>", "$x_{$", "`<b>`", "[a](b)", "\n# a"])
def test_a_parameters_value_stays_text(tmp_path, value):
    machine = dict.fromkeys(["date", "cores", "processor", "system", "blas"], "") | {"versions": {}}
    run = {"title": "", "seconds": 1, "figures": {}, "tables": {}, "machine": machine}
    ledger = Ledger([], [], {"05": run | {"parameters": {"left_out": [value]}}})
    report.write_report(ledger, tmp_path, [])
    line = (tmp_path / "claims.md").read_text("utf-8").splitlines()[-1].partition("left_out = ")[2]
    code, stop = MarkdownIt().parseInline(line)[0].children
    assert (code.type, json.loads(code.content), stop.content) == ("code_inline", [value], ".")


def test_latex_escapes_its_cells():
    text = tables.latex([["t", "η = 20"], ["a_b", tables.beside(None, ">6000")]])
    assert r"\begin{tabular}{l|r}" in text
    assert r"$t$ & $\eta$ = 20 \\" in text
    assert r"a\_b & not run ($>$6000) \\" in text
