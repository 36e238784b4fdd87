"""What each release offered and stored still works.

Commit d8940d5 wrote the files named v1 in released/, commit 318a3ab those named v2, commit
91be3a4 the one named v3, and commit 33c3d5c the one named v4.
"""

import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import extrap
from extrap.__main__ import main
from support import runner

STORED = Path(__file__).with_name("released")
STOPPING = "tol, maxiter=6000, miniter=3, callback=None, xp=None"
DOCUMENTED = {  # an argument that has no value here may have any default
    "power": f"A, u0=None, *, {STOPPING}",
    "simple": f"A, u0=None, *, m=40, {STOPPING}",
    "augmented": f"A, u0=None, *, eta=40, {STOPPING}",
    "momentum": f"A, u0=None, *, {STOPPING}",
    "extrapolate": f"A, u0=None, *, gamma, {STOPPING}",
    "solve": "A, *, k=1, M=None, sigma=None, which='LM', x0=None, trust_x0=False, rtol=None, "
    "maxiter=None, method='auto', hermitian=None, memory=2**28, seed=0, callback=None, "
    "progress=False, comm=None, xp=None",
    "load": "path, *, name=None, decimal=None",
    "plot": "*results, ax=None",
}
FIELDS = {
    "Result": "eigenvalue eigenvector residual converged status iterations matvecs history method "
    "eigenvalues eigenvectors residuals",
    "Step": "iteration eigenvalue residual gamma projection x v u x_gamma",
}
KEYS = "eigenvalue eigenvalue_imag residual converged status matvecs method seconds"
PLURAL_KEYS = "eigenvalues eigenvalues_imag residuals"
TURN = [[1, -2, 0], [2, 1, 0], [0, 0, 0.5]]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_documented_arguments(name):
    old = inspect.signature(eval(f"lambda {DOCUMENTED[name]}: 0")).parameters
    new = inspect.signature(getattr(extrap, name)).parameters
    for key, parameter in old.items():
        assert new[key].kind == parameter.kind
        assert parameter.default in (inspect.Parameter.empty, new[key].default)
    positional = [key for key in old if old[key].kind != inspect.Parameter.KEYWORD_ONLY]
    assert list(new)[: len(positional)] == positional
    assert all(new[key].default is not inspect.Parameter.empty for key in new.keys() - old.keys())


@pytest.mark.parametrize("name", FIELDS)
def test_new_fields_come_last(name):
    old = FIELDS[name].split()
    assert [field.name for field in dataclasses.fields(getattr(extrap, name))][: len(old)] == old


def test_exports():
    assert set(extrap.__all__) == {*DOCUMENTED, *FIELDS, "ConvergenceWarning"}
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
    assert list(answer)[:12] == [*KEYS.split(), "compare", *PLURAL_KEYS.split()]
    assert list(answer["compare"][0]) == KEYS.split()
    assert answer["eigenvalue"] == pytest.approx(2)
    assert np.load("x.npy") == pytest.approx([0, 1])


@pytest.mark.parametrize("which", ["LM", "LA", "LR", "SM", "SA", "SR"])
def test_the_flags_and_json_keys_for_several_pairs(tmp_path, capsys, which):
    np.save(tmp_path / "A.npy", np.diag([-9.0, -2, 1, 3, 4]))
    np.save(tmp_path / "x0.npy", np.ones(5))
    files = [str(tmp_path / "A.npy"), "--x0", str(tmp_path / "x0.npy")]
    assert main([*files, "-k", "2", "--trust-x0", "--which", which, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert list(answer)[:11] == f"{KEYS} {PLURAL_KEYS}".split()
    expected = {"LM": [-9, 4], "SM": [1, -2], "LA": [4, 3], "SA": [-9, -2]}[which.replace("R", "A")]
    assert answer["eigenvalues"] + answer["eigenvalues_imag"] == pytest.approx([*expected, 0, 0])


@pytest.mark.parametrize("method", ["power", "simple", "augmented", "momentum"])
def test_the_methods_of_the_command(tmp_path, capsys, method):
    np.save(tmp_path / "A.npy", np.diag([1.0, 4]))
    assert main([str(tmp_path / "A.npy"), "--method", method, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["method"], answer["eigenvalue"]) == (method, pytest.approx(4))


def test_the_flags_of_reproduce_sh():
    line = "2 table1 -p m 5 -p n 9 --quick --offline --matrices here --robustness"
    options = vars(runner._parser().parse_intermixed_args(line.split()))
    assert (
        options.items()
        >= {
            "notebooks": ["2", "table1"],
            "p": [["m", "5"], ["n", "9"]],
            "quick": True,
            "offline": True,
            "matrices": Path("here"),
            "robustness": True,
        }.items()
    )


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


def test_pickled_results_with_several_pairs():
    modes, turn = pickle.loads((STORED / "results_v2.pickle").read_bytes())
    K = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
    cases = [
        (modes, extrap.solve(K, M=2 * np.eye(3), k=3, which="SA"), 1 + np.arange(-1, 2) / 2**0.5),
        (turn, extrap.solve(TURN, k=2), [1 + 2j, 1 - 2j]),
    ]
    for stored, fresh, values in cases:
        for result in (stored, pickle.loads(pickle.dumps(stored)), fresh):
            assert all(getattr(result, f.name) is not None for f in dataclasses.fields(result))
            assert result.eigenvalues == pytest.approx(values)
            assert abs(result.eigenvectors) == pytest.approx(abs(stored.eigenvectors), abs=1e-12)
            assert result.residuals == pytest.approx(np.zeros(len(values)), abs=1e-12)
            assert result.history.keys() >= stored.history.keys()
            assert "eigenvalues" in repr(result)
    assert len(extrap.plot(modes, turn).lines) == 2


def test_pickled_results_with_a_shift_and_without_convergence():
    modes, cut_short = pickle.loads((STORED / "results_v3.pickle").read_bytes())
    K = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
    fresh = extrap.solve(K, M=2 * np.eye(4), k=2, sigma=0)
    assert modes.eigenvalues == pytest.approx(1 - np.cos(np.array([1, 2]) * np.pi / 5))
    assert modes.eigenvectors == pytest.approx(fresh.eigenvectors, abs=1e-12)
    assert (modes.status, modes.method) == (fresh.status, fresh.method)
    assert vars(modes).keys() == vars(fresh).keys()
    assert "maxiter (not converged)" in repr(cut_short)
    assert len(extrap.plot(modes, cut_short).lines) == 2


def test_pickled_results_from_before_the_check():
    unchecked, modes = pickle.loads((STORED / "results_v4.pickle").read_bytes())
    fresh = extrap.simple(np.diag([1, -0.9, 0.5, 0.1]), np.ones(4), tol=1e-7, check=False)
    assert (unchecked.status, unchecked.matvecs) == (fresh.status, fresh.matvecs)
    assert unchecked.history.residual == pytest.approx(fresh.history.residual, rel=1e-5)
    assert modes.eigenvalues == pytest.approx([1 + 2j, 1 - 2j])


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_stored_result_gains_the_count_of_the_check(version):
    checked = pickle.loads(pickle.dumps(extrap.power(np.diag([2.0, 1]))))
    assert checked.check_matvecs == 2
    for result in pickle.loads((STORED / f"results_v{version}.pickle").read_bytes()):
        assert vars(result).keys() == vars(checked).keys()
        assert result.check_matvecs == 0


def test_saved_vectors_serve_as_a_warm_start(tmp_path):
    np.save(tmp_path / "turn.npy", TURN)
    old, new = STORED / "vectors_v2.txt", tmp_path / "x"
    words = [tmp_path / "turn.npy", "-k", 2, "--x0", old, "--trust-x0", "--vector", new]
    assert main(list(map(str, words))) == 0
    assert np.loadtxt(new, complex) == pytest.approx(np.loadtxt(old, complex), abs=1e-9)


def test_a_saved_vector(tmp_path):
    (tmp_path / "turn.csv").write_text("1,-2\n2,1\n")
    words = [tmp_path / "turn.csv", "--x0", STORED / "vector_v1.txt", "--vector", tmp_path / "x"]
    assert main(list(map(str, words))) == 0
    old = np.loadtxt(STORED / "vector_v1.txt", complex)
    assert np.loadtxt(tmp_path / "x", complex) == pytest.approx(old)
