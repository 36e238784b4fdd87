"""The scoreboard, the closing summary and the tables."""

from support import tables
from support.runner import robustness, summary
from support.runner.ledger import Ledger


def claim(id, verdict, kind="exact"):
    return {"id": id, "notebook": "01", "verdict": verdict, "kind": kind}


def test_times_and_missing_inputs_stand_apart():
    claims = [
        claim("same", "reproduced"),
        claim("real", "differs"),
        claim("time", "differs", "timing"),
        claim("absent", "not-run"),
    ]
    ledger = Ledger(claims, [], {"01": {"conclusions": {"so": {"state": "lapsed"}}}})
    assert ledger.scoreboard()[-2:] == [
        ["all", "1", "0", "2", "1"],
        ["of which timing", "0", "0", "1", "0"],
    ]
    text = summary.closing(ledger, {row["id"]: "reproduced" for row in claims}, ["01"])
    lines = text.partition("committed verdicts:\n")[2].splitlines()
    assert lines[::2] == [
        "  real: reproduced -> differs",
        "  01: so",
        "  time: reproduced -> differs",
        "  absent",
    ]


def test_flips_ignore_times_and_notice_conclusions():
    def record(verdict, state):
        claims = [claim("a", "reproduced"), claim("t", verdict, "timing")]
        return {"claims": claims, "depends": {}, "conclusions": {"so": {"state": state}}}

    found = robustness.flips(record("reproduced", "holds"), record("differs", "lapsed"), "seed")
    assert found == {"claims": "1", "declared": "", "undeclared": "conclusion so"}


def test_latex_escapes_its_cells():
    text = tables.latex([["t", "η = 20"], ["a_b", tables.beside(None, ">6000")]])
    assert r"\begin{tabular}{l|r}" in text
    assert r"$t$ & $\eta$ = 20 \\" in text
    assert r"a\_b & not run ($>$6000) \\" in text
