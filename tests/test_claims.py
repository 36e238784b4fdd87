"""The verdicts are computed: a broken method loses them."""

import dataclasses

import nbformat
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import extrap
from support import ROOT, collection, race, rules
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


def simple_weight(m=40):
    return lambda s: 0 if s.k < m + 2 else -s.d[-1] / s.d[-2]


def augmented_weight(eta=40):
    return lambda s: (
        0 if s.k < 2 else -np.hypot(s.d[-1], s.p[-1]) / np.hypot(s.d[-2], eta * s.p[-2])
    )


def scale(monkeypatch, name, factor):
    """Put the same method, with its weight times ``factor``, behind the public name."""
    parameter, weight = {"simple": ("m", simple_weight), "augmented": ("eta", augmented_weight)}[
        name
    ]

    def method(A, u0, **options):
        right = weight(options.pop(parameter))
        result = extrap.extrapolate(A, u0, gamma=lambda s: factor * right(s), **options)
        return dataclasses.replace(result, method=name)

    monkeypatch.setattr(extrap, name, method)


SMALL = {"starts": 5, "stand_in_starts": 2, "stand_in_side": 10, "nudges": 2, "sweep_starts": 1}
SHORT = {"nudges": 0, "value_nudges": 1, "printed_steps": 30, "channel_steps": 30, "long_steps": 30}


@pytest.mark.parametrize(
    ("notebook", "parameters", "method", "factor", "ids"),
    [
        ("01_idealized", {}, "simple", 0.5, "theorem.gamma theorem.second gamma.recovers-r"),
        ("02_table1", {}, "simple", 0.5, "table1.ratio table1.component table1.residual"),
        (
            "03_benchmarks",
            SMALL | {"offline": True},
            "augmented",
            0.5,
            "table3.augmented table2.matrix2-eta80 fig1.matrix2-accelerates",
        ),
        ("04_bad_data", {}, "simple", 0.1, "fig2.weights fig3.second"),
        ("06_neumann", SHORT, "simple", 0.1, "fig4.shift-converges fig4.shift-exponential"),
        ("07_steklov", {"nudges": 4}, "simple", 0.1, "fig7.oscillates"),
    ],
)
def test_a_broken_method_differs(monkeypatch, tmp_path, notebook, parameters, method, factor, ids):
    monkeypatch.setattr(Study, "figure", lambda *_: None)

    def differing():
        claims = run(notebook, output=tmp_path, **parameters)["study"].claims
        return [id for id in ids.split() if claims[id]["verdict"] == "differs"]

    assert differing() == []
    scale(monkeypatch, method, factor)
    assert differing() == ids.split()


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
        (lambda x: rules.identity([x]), -1e-10, 2e-10),
        (lambda x: rules.order({"a": 1, "b": 2, "c": 3}, {"a": 1, "b": x, "c": 5}), 4, 6),
        (lambda x: rules.every({"a": YES, "b": rules.digits("1", x)}), 1, 2),
        (lambda x: rules.most([YES, NO, rules.digits("1", x)]), 1, 2),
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


def test_the_readers_weight_runs_beside_the_papers():
    explorer = run("explorer")["explorer"]
    assert explorer.results["yours"].eigenvalue == pytest.approx(1)
    explorer.compare(simple_weight(40))
    assert explorer.results["yours"].matvecs == explorer.results["simple"].matvecs
    assert "yours" in explorer.summary.value
    explorer.compare(lambda s: np.nan)
    assert "gamma" in explorer.summary.value
    with pytest.raises(IndexError):
        explorer.compare(lambda s: s.d[-1])
    explorer.gap.value = 0.1
    assert "yours" not in explorer.results
    assert "converged" in explorer.summary.value


def test_table4_is_judged_on_order_and_against_the_papers_own_ratio(monkeypatch, tmp_path):
    """The paper's own times pass. Times on a par with BLEIGIFP's within 2, the other way, fail."""
    printed = {
        1001: [3.89e-02, 1.03e-02, 9.00e-03, 2.70e-02],
        2: [1.73, 0.722, 2.25, 0.681],
        3: [2.91e-02, 1.45e-02, 4.12, 8.55e-02],
        4: [8.30, 2.39, 19.5, 1.84],
    }
    stubs = {"Si5H12": sp.eye_array(2), "c-65": sp.eye_array(3), "Andrews": sp.eye_array(4)}
    monkeypatch.setattr(collection, "fetch", lambda name, *_: stubs.get(name))
    monkeypatch.setattr(Study, "figure", lambda *_: None)

    def differing(change):
        def times(A, **_):
            simple, augmented, eigifp, block = change(*printed[A.shape[0]])
            frame = pd.DataFrame({"method": race.NAMES})
            frame["seconds"] = frame["products"] = [simple, augmented, eigifp, 1, block, 1e-3, 1]
            return frame.assign(starts=10, seconds_sd=0, products_sd=0)

        monkeypatch.setattr(race, "race", times)
        claims = run("05_krylov", output=tmp_path)["study"].claims.values()
        assert {row["kind"] for row in claims} == {"timing"}
        return {row["id"] for row in claims if row["verdict"] == "differs"}

    assert differing(lambda *times: times) == set()
    assert "table4.comparable" in differing(lambda s, a, e, _: (s, a, e, a / 1.79))
    assert differing(lambda s, a, e, b: (s, a, e / 1.5, b)) == {"table4.Si5H12-order"}
