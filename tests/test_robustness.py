"""The robustness check: what it varies, what counts as a failure, and when its record is stale."""

import pytest

from scratch import write
from support import settings
from support.runner import main, pins, robustness
from support.runner.fingerprint import fingerprint

OPEN = "[open]\nvalue = [2]"
NEHALEM = 'other = environment.get("OPENBLAS_CORETYPE") == "Nehalem"; '


@pytest.fixture(autouse=True)
def on_x86(monkeypatch):
    """No kernel starts here, so any processor may pretend."""
    monkeypatch.setattr(pins, "can_pin", lambda: True)
    monkeypatch.setattr(pins, "pinned", dict)
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)


def test_a_flip_fails_unless_its_claim_declares_it(project, capsys):
    write(project, "01_first", tail=OPEN)
    assert main(["1", "--robustness"], project) == 1
    assert "unannounced:\n  01_first, value = 2: 01_first.x (differs)" in capsys.readouterr().out
    write(project, "01_first", last='record["depends"]["01_first.x"] = ["value"]', tail=OPEN)
    assert main(["--robustness"], project) == 0
    assert main(["1"], project) == 0
    assert "01_first.x (differs)" in (project / "docs" / "claims.md").read_text()


@pytest.mark.parametrize(
    ("last", "head", "failure"),
    [
        ("claim['verdict'] = 'differs' if other else 'reproduced'", "", "01_first.x (differs)"),
        ("table('t', 600 + 50 * other)", "", "t/600/x (moves)"),
        ("table('t', 600 + 50 * other)", 'rounding = ["t/*"]', ""),
        ("table('t', 600 + other)", "", ""),
    ],
)
def test_other_kernels_move_only_what_is_declared(project, capsys, last, head, failure):
    write(project, "01_first", last=NEHALEM + last, head=head)
    assert main(["1", "--robustness"], project) == bool(failure)
    assert (f'kernels = "Nehalem": {failure}' in capsys.readouterr().out) == bool(failure)


def test_every_value_and_every_seed_is_tried_once():
    own = settings.Settings("01", {}, open={"seed": [1, 2, 3], "m": [10], "eta": [5]})
    assert robustness._changes(own) == [
        {"m": 10, "seed": 1},
        {"eta": 5, "seed": 2},
        {"seed": 3},
        {"kernels": "Nehalem"},
    ]


def test_flips_ignore_times_and_notice_conclusions():
    def record(verdict, state):
        claims = [{"id": "a", "verdict": "reproduced", "kind": "exact"}]
        claims += [{"id": "t", "verdict": verdict, "kind": "timing"}]
        claims += [{"id": "spared", "verdict": "not-run", "kind": "exact"}]
        return {
            "claims": claims,
            "regardless": {"spared": verdict},
            "depends": {},
            "conclusions": {"so": {"state": state}},
        }

    found = robustness.flips(record("reproduced", "holds"), record("differs", "lapsed"), "seed")
    assert found == {"claims": "1", "declared": "", "undeclared": "conclusion so"}


def test_the_record_is_stale_until_it_covers_todays_code(project):
    for notebook in "12":
        assert robustness.is_stale(project)
        assert main([notebook, "--robustness"], project) == 0
    assert not robustness.is_stale(project)
    write(project, "02_second", last="1 + 1")
    assert robustness.is_stale(project)


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("extrap/algorithms.py", True),
        ("notebooks/support/claims/table1.py", True),
        ("notebooks/settings/01_first.toml", True),
        ("notebooks/settings/02_second.toml", False),
        ("notebooks/support/runner/report.py", False),
        ("notebooks/support/.ipynb_checkpoints/study.py", False),
        ("docs/study.md", False),
    ],
)
def test_the_fingerprint_is_of_the_code_that_decides_verdicts(project, file, counts):
    own = settings.load("01_first", project)
    before = fingerprint(project, own)
    (project / file).parent.mkdir(parents=True, exist_ok=True)
    (project / file).write_text("edited = true")
    assert (fingerprint(project, own) != before) == counts
