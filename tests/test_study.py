"""From a measurement to a verdict, and from verdicts to what a notebook may say."""

import json

import numpy as np
import pytest

from support import rules
from support.study import Between, Open, Study, verdict

YES, NO = rules.Check("", "", True), rules.Check("", "", False)


@pytest.mark.parametrize(
    ("literal", "corrected", "stands"),
    [(NO, YES, True), (NO, None, True), (NO, NO, False), (YES, NO, False), (None, None, False)],
)
def test_an_explanation_and_its_erratum_fall_with_their_claim(tmp_path, literal, corrected, stands):
    study = Study("x", tmp_path)
    study.claim("a", "", "", literal, corrected=corrected, why="A sign.", note="Seen.")
    study.erratum("§1", "Wrong sign.", "a")
    assert study.claims["a"]["note"] == ("A sign. Seen." if stands else "Seen.")
    assert bool(study.errata) == stands


def test_a_conclusion_falls_with_what_it_rests_on(tmp_path):
    study = Study("x", tmp_path)
    for id, check in {"a.1": YES, "a.2": YES, "b": NO, "c": None}.items():
        study.claim(id, "", "", check)

    def state(*holds, **verdicts):
        study.conclude("it", "So.", *holds, **verdicts)
        return study.conclusions["it"]["state"]

    assert state(reproduced="a.*", differs="b") == "holds"
    assert state(reproduced="a.* b") == state(False, reproduced="a.*") == "lapsed"
    assert "contradicts" in study.conclusions["it"]["text"]
    assert state(reproduced="a.* c") == "unjudged"
    with pytest.raises(ValueError, match="no claim matches 'd'"):
        state(reproduced="d")


def test_claims_outside_their_settings_say_so(tmp_path):
    study = Study("x", tmp_path, m=5, ratios=[0.6, 0.9])
    with study.assuming(m=5, ratios=Between(0.5, 0.9)):
        with study.assuming(ratios=Between(0.7)):
            study.claim("outside", "", "", NO, searched="All.")
            study.erratum("§1", "Wrong.", "We saw it.")
            study.conclude("it", "So.", False)
        study.claim("inside", "", "", NO)
    assert [row["verdict"] for row in study.claims.values()] == ["not-run", "differs"]
    assert "ratios is [0.6, 0.9], and would have to be at least 0.7" in str(study.claims["outside"])
    assert (study.errata, study.conclusions["it"]["state"]) == ({}, "unjudged")


@pytest.mark.parametrize("holds", [True, False])
def test_a_stand_in_is_measured_but_not_judged(tmp_path, holds):
    study = Study("x", tmp_path)
    study.claim("a", "", "", rules.Check("3.1", "", holds), stand_in="Not theirs.")
    assert [study.claims["a"][key] for key in ("measured", "verdict")] == ["3.1", "inconclusive"]


def test_verdicts():
    pairs = [(YES, NO), (NO, YES), (NO, NO), (NO, None), (None, YES)]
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
        (lambda x: rules.identity([0, 0, x]), -1e-10, 2e-10),
        (lambda x: rules.order({"a": 1, "b": 2, "c": 3}, {"a": 1, "b": x, "c": 5}), 4, 6),
        (lambda x: rules.close([0, 1], [x, 1], 1e-10), 1e-10, 0.4),
        (lambda x: rules.comparable([5.9, 0.8], [2, 1 / x]), 5.8, 6),
        (lambda x: rules.order({"a": 1, "b": 2}, {"a": x, "b": 1}, {"a": 0.1, "b": 0}), 1.29, 1.31),
        (lambda x: rules.every({"a": YES, "b": rules.digits("1", x)}), 1, 2),
        (lambda x: rules.most([YES, NO, rules.digits("1", x)]), 1, 2),
        (lambda x: rules.at_most([0, x], 1, "size"), 1, 1.1),
    ],
)
def test_each_rule_has_its_edge_and_rejects_nan(rule, inside, outside):
    assert [bool(rule(x).holds) for x in (inside, outside, np.nan)] == [True, False, False]


@pytest.mark.parametrize(
    ("literal", "options", "expected"),
    [
        (YES, {}, "reproduced"),
        (YES, {"depends": ["m"]}, "inconclusive"),
        (NO, {"corrected": YES, "selected": True}, "inconclusive"),
        (NO, {"selected": True}, "differs"),  # not even the setting that we picked saves it
        (rules.ensemble(500, [300, 900], "runs"), {}, "inconclusive"),
        (rules.ensemble(500, [499, 501], "runs"), {}, "reproduced"),
        (rules.undecided("3", "none tells"), {}, "inconclusive"),
        (YES, {"missing": "No matrix."}, "not-run"),
    ],
)
def test_a_pass_that_shows_nothing_is_inconclusive(tmp_path, literal, options, expected):
    study = Study("x", tmp_path, m=5)
    with study.assuming(m=Open(0, 40)):
        study.claim("a", "", "", literal, **options)
    assert study.claims["a"]["verdict"] == expected
    assert ("`m = 5`" in study.claims["a"]["searched"]) == (expected != "not-run")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: study.assuming(mm=10).__enter__(), "no setting 'mm'"),
        (lambda study: study.claim("b", "", "", YES, depends=["mm"]), "no setting 'mm'"),
        (lambda study: study.show("a", "tabel"), "no claim matches 'tabel"),
        (lambda study: study.conclude("it", "So.", reprodused="a"), "'reprodused' is none of"),
    ],
)
def test_a_misspelt_name_is_an_error(tmp_path, call, message):
    study = Study("x", tmp_path, m=10)
    study.claim("a", "", "", YES)
    with pytest.raises(ValueError, match=message):
        call(study)


@pytest.mark.parametrize("by_the_runner", [False, True])
def test_only_the_runner_passes_verdicts(tmp_path, monkeypatch, capsys, by_the_runner):
    monkeypatch.setenv("EXTRAP_RUN", "full" * by_the_runner)
    study = Study("x", tmp_path)
    study.claim("a", "A claim", "7", rules.Check("8.5", "", False))
    study.conclude("it", "So.", reproduced="a")
    study.show()
    study.finish()
    shown = capsys.readouterr().out
    assert "| A claim | 7 | 8.5 |" in shown
    passed = ["differs" in shown, "contradicts" in shown, (tmp_path / "records").exists()]
    assert passed == [by_the_runner] * 3


def test_times_stay_out_of_the_claims(tmp_path, monkeypatch):
    monkeypatch.setenv("EXTRAP_RUN", "full")
    study = Study("x", tmp_path)
    study.claim("a", "", "", rules.ratios(2, 2.71))
    study.finish()
    record = json.loads((tmp_path / "records" / "x.json").read_text())
    assert record["times"] == {"a": "2.71"}
    assert "2.71" not in str(record["claims"])


def test_an_erratum_needs_a_known_claim(tmp_path):
    with pytest.raises(ValueError, match=r"no claim has the id 'table1\.compnent'"):
        Study("x", tmp_path).erratum("§1", "Wrong.", "table1.compnent")
