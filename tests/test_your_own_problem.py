"""Notebook 10 stands alone, and its answers are the published ones."""

import ast
import json
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest

import extrap
from support import ROOT, suites

NOTEBOOK = json.loads((ROOT / "notebooks" / "10_your_own_problem.ipynb").read_text("utf-8"))
CELLS = ["".join(cell["source"]) for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]


@pytest.fixture(scope="module")
def notebook():
    """Its variables after a run. The figures are slow, and left to the runner."""
    variables = {}
    with matplotlib.rc_context():
        for cell in CELLS:
            if "plt.show()" not in cell:
                exec(cell, variables)
    return SimpleNamespace(**variables)


def test_it_imports_public_libraries_only():
    nodes = list(ast.walk(ast.parse("\n".join(CELLS))))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    libraries = {"extrap", "matplotlib", "numpy", "scipy", "skfem"}
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == libraries


def test_the_reactors_k_is_the_published_one(notebook):
    for run in notebook.reactor.values():
        assert run.converged
        # Elements of 5 cm leave an error of 1e-5; those of 10 cm leave 1e-4.
        assert run.eigenvalue == pytest.approx(1.029585, abs=1.5e-5)
        assert run.eigenvalue == pytest.approx(notebook.first, abs=1e-7)
    assert notebook.reactor["augmented"].matvecs < notebook.reactor["power"].matvecs / 5


def test_the_test_beds_reactor_is_the_notebooks(notebook):
    [case] = suites.reactor()
    x = np.random.default_rng(0).random(len(case.start))
    assert case.A @ x == pytest.approx(notebook.next_generation(x), rel=1e-10)
    assert case.start.tolist() == notebook.flat.tolist()
    assert case.eigenvalue == pytest.approx(notebook.k, abs=1e-7)


def test_the_membranes_error_is_that_of_its_corner(notebook):
    coarse, fine = notebook.coarse - 9.6397238, notebook.fine - 9.6397238
    assert 0 < fine < 0.01
    assert coarse / fine == pytest.approx(2 ** (4 / 3), rel=0.02)
    assert notebook.limit == pytest.approx(9.6397238, abs=2e-4)


def test_the_cluster_is_at_five_pi_squared(notebook):
    for run in notebook.cluster.values():
        assert run.converged
        assert 49 + 1 / run.eigenvalue == pytest.approx(5 * np.pi**2, rel=1e-4)
    counts = {label: run.matvecs for label, run in notebook.cluster.items()}
    assert counts["solve"] < counts["simple"] < counts["momentum"] < counts["power"] / 10


def test_the_traps_spring_as_the_text_says(notebook):
    ones, random = notebook.by_start.values()
    assert (ones.status, random.status) == ("not_dominant", "converged")
    assert 13 + 1 / random.eigenvalue == pytest.approx(15.19725, rel=1e-4)
    absolute, default = (1e-6 / run.eigenvalue for run in notebook.by_tolerance.values())
    assert default == pytest.approx(notebook.fine, rel=1e-7)
    assert absolute != pytest.approx(notebook.fine, rel=1e-2)


def test_only_the_methods_that_find_the_ranks_say_so(notebook):
    found = {label for label, error in notebook.rank_errors.items() if error < 1e-6}
    converged = {label for label, run in notebook.web.items() if run.converged}
    assert found == converged == {"power", "solve"}
    assert notebook.web["simple"].eigenvalue == pytest.approx(-0.85)


def test_the_loop_takes_the_packages_steps(notebook):
    assert all(ours == packaged for ours, packaged in notebook.counts.values())
    assert [flag for (_, flag), _ in notebook.counts.values()] == [True, True, False]


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_loop_is_right_in_any_units(notebook, scale):
    diagonal = np.linspace(1, 0, 30)
    value, x, products, converged = notebook.augmented(lambda x: scale * diagonal * x, np.ones(30))
    assert converged
    assert np.linalg.norm(diagonal * x - value / scale * x) < 1e-7
    assert products == extrap.augmented(np.diag(diagonal), np.ones(30), tol=1e-7).matvecs


@pytest.mark.parametrize(
    ("diagonal", "expected"),
    [([2, 0], True), ([-2, 1], False), ([0, 0], False), ([1, np.nan], False), ([1, -0.9], False)],
)
def test_the_loops_flag(notebook, diagonal, expected):
    *_, converged = notebook.augmented(lambda x: diagonal * x, np.ones(2), maxiter=200)
    assert converged is expected
