"""The verdicts are computed: a broken method loses them."""

import csv
import dataclasses
import io

import numpy as np
import pytest

import extrap
from cells import run
from scratch import in_git
from support import ROOT
from support import study as study_module
from support.rules import VERDICTS
from support.runner.ledger import Ledger
from support.study import Study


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
        right = weight(options.pop(parameter, 40))
        result = extrap.extrapolate(A, u0, gamma=lambda s: factor * right(s), **options)
        return dataclasses.replace(result, method=name)

    monkeypatch.setattr(extrap, name, method)


SMALL = {"starts": 5, "stand_in_starts": 2, "stand_in_side": 10, "nudges": 2, "sweep_starts": 1}
SHORT = {"nudges": 0, "value_nudges": 1, "printed_steps": 30, "channel_steps": 30, "long_steps": 30}
SHORT |= {"other_shifts": []}
UNTIL = {  # the first cell that these tests do not need
    "01_idealized": "def cost(",
    "04_bad_data": "section4.compare",
    "06_neumann": "long = {}",
}
BRIEF = {"proof_ratios": [0.9], "proof_mixes": [1.0], "proof_beyond": [0], "last_j": 4}


@pytest.mark.parametrize(
    ("notebook", "parameters", "method", "factor", "ids"),
    [
        ("01_idealized", BRIEF, "simple", 0.5, "theorem.gamma theorem.second gamma.recovers-r"),
        ("02_table1", {}, "simple", 0.5, "table1.ratio table1.component table1.residual"),
        (
            "03_benchmarks",
            SMALL | {"offline": True, "order": 2},
            "augmented",
            0.5,
            "table3.augmented table2.matrix1-eta80",
        ),
        ("04_bad_data", {}, "simple", 0.1, "fig2.weights fig3.second"),
        ("06_neumann", SHORT, "simple", 0.1, "fig4.shift-converges fig4.shift-power"),
        ("07_steklov", {"nudges": 4}, "simple", 0.1, "fig7.oscillates"),
    ],
)
def test_a_broken_method_differs(monkeypatch, tmp_path, notebook, parameters, method, factor, ids):
    monkeypatch.setattr(Study, "figure", lambda *_, **__: None)

    def differing():
        study = run(notebook, UNTIL.get(notebook, "exercises.show"), output=tmp_path, **parameters)[
            "study"
        ]
        verdicts = {id: row["verdict"] for id, row in study.claims.items()} | study.regardless
        return [id for id in ids.split() if verdicts[id] == "differs"]

    assert differing() == []
    scale(monkeypatch, method, factor)
    assert differing() == ids.split()


@pytest.mark.parametrize(
    ("notebook", "parameters", "id"),
    [
        ("02_table1", {"m": 0}, "table1.ratio"),
        ("07_steklov", {"curve": "kite", "nudges": 0}, "steklov.spectrum"),
    ],
)
def test_other_parameters_do_not_accuse_the_paper(monkeypatch, tmp_path, notebook, parameters, id):
    monkeypatch.setattr(Study, "figure", lambda *_, **__: None)
    study = run(notebook, output=tmp_path, **parameters)["study"]
    assert study.regardless[id] == "differs"
    assert "does not apply" in study.claims[id]["note"]
    assert "differs" not in {row["verdict"] for row in study.claims.values()}
    assert "lapsed" not in {item["state"] for item in study.conclusions.values()}


@pytest.mark.parametrize(("damping", "state"), [(0, "holds"), (5, "lapsed")])
def test_the_loop_to_take_away_is_checked(monkeypatch, tmp_path, damping, state):
    monkeypatch.setattr(Study, "figure", lambda *_, **__: None)
    right = extrap.augmented
    monkeypatch.setattr(
        extrap, "augmented", lambda *args, eta, **more: right(*args, eta=eta + damping, **more)
    )
    variables = run("00_method", output=tmp_path, gap=0.1, negative=-0.1)
    assert variables["eigenvalue"] == pytest.approx(1)
    assert variables["study"].conclusions["method_loop"]["state"] == state


def test_each_committed_claim_has_its_section_and_each_failure_its_search():
    claims = list(csv.DictReader(io.StringIO(in_git("data/claims.csv"))))
    failures = [row for row in claims if row["verdict"] in ("reinterpreted", "differs")]
    assert failures
    assert [row["id"] for row in failures if not row["searched"]] == []
    assert [row["id"] for row in claims if not (row["section"] and row["place"])] == []


def test_each_id_can_be_found_in_the_source():
    folders = [ROOT / "notebooks" / "support" / name for name in ("claims", "theory")]
    source = "".join(path.read_text("utf-8") for f in folders for path in f.rglob("*.py"))
    ids = [row["id"] for row in Ledger.read(ROOT).claims]
    assert len(set(ids)) == len(ids) > 100
    assert [id for id in ids if f'"{id}"' not in source] == []


def test_a_readers_own_domain_gets_no_verdict_and_no_false_caption(monkeypatch, tmp_path):
    shown = []
    monkeypatch.delenv("EXTRAP_RUN", raising=False)
    monkeypatch.setattr(study_module, "say", lambda text, **_: shown.append(text))
    star = (
        "z = np.cos(t) + 1j * aspect * np.sin(t)",
        "z = (1 + np.cos(5 * t) / 9) * np.exp(1j * t)",
    )
    run("07_steklov", edit=star, output=tmp_path, nudges=1)["study"].finish()
    text = " ".join(shown)
    assert "claims.md#fig7digits" in text
    assert "a domain of perimeter" in text
    assert [word for word in (*VERDICTS, "unit disk", "contradicts") if word in text] == []
    assert not (tmp_path / "records").exists()


@pytest.mark.parametrize("seed", [7, 21, 23, 25])
def test_cancellation_accuses_no_formula_of_section_4(monkeypatch, tmp_path, seed):
    monkeypatch.setattr(Study, "figure", lambda *_, **__: None)
    claims = run("04_bad_data", "leading, ones", output=tmp_path, seed=seed)["study"].claims
    verdicts = {claims[f"section4.{part}"]["verdict"] for part in ("dominant", "ratio", "largest")}
    assert verdicts == {"reinterpreted"}


@pytest.mark.parametrize(
    ("notebook", "until", "parameters"),
    [("06_neumann", "def shifted(", {"segments": 4}), ("07_steklov", "origin} for", {})],
)
def test_a_random_start_is_no_eigenvector(tmp_path, notebook, until, parameters):
    found = run(notebook, until, output=tmp_path, start="random", nudges=0, **parameters)
    [runs] = found.get("top") or found["ensemble"]
    assert runs["power"].history.residual[0] > 1
