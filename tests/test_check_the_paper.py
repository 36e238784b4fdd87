"""The script for the paper's authors stands alone, covers our findings, and can fail."""

import ast
import sys

import pandas as pd
import pytest

from support import ROOT

SCRIPT = ROOT / "examples" / "check_the_paper.py"
SOURCE = SCRIPT.read_text(encoding="utf-8")

# For each check, a change to the script after which its finding is no longer true.
CONTROLS = {
    "negative_eigenvalues": ("0.7, -0.5, 0.1]", "0.7, -0.1, 0.1]"),
    "larger_weight": ("np.array([1.0, 1, 10])", "np.array([1.0, 1, 100])"),
    "table_2_mean": ("{20: 58.6", "{20: 44.0"),
    "stopping_test": ("disk(), np.ones(32)", "disk(), np.arange(32.0)"),
    "theorem_factor": ("0.6, 3.0, 30", "0.6, 1.0, 30"),
    "proof_exponent": ("plain=m + 1))[-1].residual", "plain=m + 2))[-1].residual"),
    "section_4_formulas": ("(mu**2 * common)", "((mu / mu[0]) ** 2 * common)"),
    "table_1_label": ("plain=12", "plain=11"),
    "matrix_2_order": ("np.linspace(0.75, 0.999, 1000)", "np.linspace(0.75, 0.999, 999)"),
    "square_list": ("/ 40**2", "/ 41**2"),
    "square_largest": ("< 5439.464585998008 <", "< 5439.4646042 <"),
    "shifted_operator": ('"as printed": K - sigma * M', '"as printed": sigma * M - K'),
}


def loaded(source=SOURCE):
    variables = {"__name__": "check_the_paper"}
    exec(source, variables)
    return variables


def test_it_confirms_every_finding(python):
    done = python(SCRIPT, PYTHONPATH="")
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert done.stdout.count(": confirmed\n") == len(CONTROLS)


def test_it_needs_numpy_and_scipy_only():
    nodes = list(ast.walk(ast.parse(SOURCE)))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [
        alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
    ]
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"numpy", "scipy"}


def test_its_list_is_the_replications():
    script = loaded()
    claims, errata = (pd.read_csv(ROOT / "data" / name) for name in ("claims.csv", "errata.csv"))
    assert sorted(script["DIFFERS"]) == sorted(claims.id[claims.verdict == "differs"])
    assert sorted([*script["CORRECTIONS"], *script["NOT_COMPUTED"]]) == sorted(errata["where"])
    checks = [*(check for _, check in script["DIFFERS"].values()), *script["CORRECTIONS"].values()]
    assert [check.__name__ for check in checks] == list(CONTROLS)


@pytest.mark.parametrize("check", CONTROLS)
def test_each_check_can_fail(check):
    old, new = CONTROLS[check]
    assert SOURCE.count(old) == 1
    assert not loaded(SOURCE.replace(old, new))[check]().confirmed


def test_a_finding_that_fails_is_named_and_sets_the_exit_status(capsys):
    script = loaded(SOURCE.replace(*CONTROLS["table_1_label"]))
    script.update(DIFFERS={}, CORRECTIONS={"Table 1": script["table_1_label"]})
    assert script["main"]() == 1
    assert "Table 1: NOT CONFIRMED" in capsys.readouterr().out
