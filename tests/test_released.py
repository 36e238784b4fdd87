"""What commit d8940d5 offered and stored still works. The files in released/ were written by it."""

import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import extrap
from extrap.__main__ import main

STORED = Path(__file__).with_name("released")
STOPPING = "tol=1e-7, maxiter=6000, miniter=3, callback=None"
SIGNATURES = {
    "power": f"A, u0=None, *, {STOPPING}",
    "simple": f"A, u0=None, *, m=40, {STOPPING}",
    "augmented": f"A, u0=None, *, eta=40, {STOPPING}",
    "momentum": f"A, u0=None, *, {STOPPING}",
    "solve": "A, *, M=None, sigma=None, which='LM', x0=None, rtol=None, maxiter=None, "
    "method='auto', hermitian=None, memory=2**28, seed=0, callback=None, progress=False, comm=None",
    "load": "path, *, name=None, decimal=None",
    "plot": "*results, ax=None",
    "Result": "eigenvalue, eigenvector, residual, converged, status, iterations, matvecs, history, "
    "method",
    "Step": "iteration, eigenvalue, residual, gamma=0.0, projection=None, x=None, v=None, u=None, "
    "x_gamma=None",
}
KEYS = "eigenvalue eigenvalue_imag residual converged status matvecs method seconds"


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    old = inspect.signature(eval(f"lambda {SIGNATURES[name]}: 0")).parameters
    new = inspect.signature(getattr(extrap, name)).parameters
    assert [(new[key].kind, new[key].default) for key in old] == [
        (parameter.kind, parameter.default) for parameter in old.values()
    ]
    positional = [key for key in old if old[key].kind != inspect.Parameter.KEYWORD_ONLY]
    assert list(new)[: len(positional)] == positional
    assert all(new[key].default is not inspect.Parameter.empty for key in new.keys() - old.keys())


def test_exports():
    assert set(extrap.__all__) == {*SIGNATURES, "ConvergenceWarning", "extrapolate"}
    assert issubclass(extrap.ConvergenceWarning, UserWarning)


def test_every_flag_and_json_key(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("both.npz", K=np.diag([1.0, 4]), M=2 * np.eye(2))
    np.save("start.npy", np.ones(2))
    line = (
        "both.npz --name K --mass both.npz --mass-name M --decimal . --x0 start.npy --which LM "
        "--sigma 3 --rtol 1e-9 --maxiter 99 --method auto --no-hermitian --hermitian --memory 1e6 "
        "--seed 2 --json --vector x.npy --plot p.png --compare --progress --no-progress"
    )
    assert main(line.split()) == 0
    answer = json.loads(capsys.readouterr().out)
    assert list(answer)[:9] == [*KEYS.split(), "compare"]
    assert list(answer["compare"][0]) == KEYS.split()
    assert answer["eigenvalue"] == pytest.approx(2)
    assert np.load("x.npy") == pytest.approx([0, 1])


def test_pickled_results():
    augmented, solved = pickle.loads((STORED / "results_v1.pickle").read_bytes())
    assert (augmented.eigenvalue, solved.eigenvalue) == pytest.approx((3, 1 + 2j))
    again = extrap.augmented([[2, 1], [1, 2]], [1, 0])
    assert augmented.history.residual == pytest.approx(again.history.residual)
    for result in (augmented, solved, pickle.loads(pickle.dumps(solved))):
        assert all(getattr(result, f.name) is not None for f in dataclasses.fields(result))
        assert result.eigenvalues.tolist() == [result.eigenvalue]
        assert result.residuals.tolist() == [result.residual]
        assert np.array_equal(result.eigenvectors.T, [result.eigenvector])
        assert "converged" in repr(result)
    assert len(extrap.plot(augmented, solved).lines) == 2


def test_a_saved_vector(tmp_path):
    (tmp_path / "turn.csv").write_text("1,-2\n2,1\n")
    words = [tmp_path / "turn.csv", "--x0", STORED / "vector_v1.txt", "--vector", tmp_path / "x"]
    assert main(list(map(str, words))) == 0
    old = np.loadtxt(STORED / "vector_v1.txt", complex)
    assert np.loadtxt(tmp_path / "x", complex) == pytest.approx(old)
