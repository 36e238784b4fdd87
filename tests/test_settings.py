"""The notebooks' parameters: declared once, and checked."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

from scratch import in_git
from support import ROOT, settings
from support.plots import style
from support.study import Study


@pytest.mark.parametrize("name", [*settings.names(), "explorer"])
def test_a_stored_notebook_has_no_outputs_and_the_declared_parameters(name):
    cells = json.loads(in_git(f"notebooks/{name}.ipynb"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    found = ["".join(c["source"]) for c in cells if "parameters" in c["metadata"].get("tags", ())]
    assert found == ([] if name == "explorer" else [settings.load(name).cell()])


@pytest.mark.parametrize("name", settings.names())
def test_every_declared_value_is_allowed(name):
    own = settings.load(name)
    varied = [(key, value) for key, values in own.open.items() for value in values]
    for key, value in [*own.defaults.items(), *own.quick.items(), *own.sparing.items(), *varied]:
        assert own.checked(key, value) == value


@pytest.mark.parametrize(
    ("name", "value"),
    [("m", 0), ("m", 2.0), ("m", "10"), ("r", 1), ("r", np.nan), ("c", 1j), ("ratios", [])],
)
def test_a_bad_value_is_named(tmp_path, name, value):
    namespace = settings.load("01_idealized").defaults | {name: value}
    with pytest.raises(settings.ParameterError, match=f"^{name} = "):
        Study("01_idealized", tmp_path, namespace)


def test_numpy_values_and_ranges_are_welcome():
    own = settings.load("01_idealized")
    assert own.checked("m", np.int64(3)) == 3
    assert own.checked("ratios", np.array([0.6, 0.7])) == [0.6, 0.7]
    assert own.checked("proof_beyond", range(2)) == [0, 1]


def test_a_caption_follows_a_parameter_that_is_set_again(tmp_path):
    namespace = settings.load("02_table1").defaults
    study = Study("02_table1", tmp_path, namespace)
    namespace["m"] = 20
    assert study.parameters == {"n": 50, "m": 20}


def test_no_notebook_writes_into_the_committed_results():
    with pytest.raises(settings.ParameterError, match="repository itself"):
        Study("02_table1", ROOT / "notebooks" / "..")


def test_a_readers_style_and_sizes_are_kept(tmp_path):
    with plt.rc_context({"font.size": 14}):
        Study("x", tmp_path)
        assert (plt.rcParams["font.size"], plt.rcParams["legend.frameon"]) == (14, False)
    figure, ax = style.panels(1, figsize=(3, 2))
    ax.plot([1], **style.line_style("extrapolate"))
    assert list(figure.get_size_inches()) == [3, 2]
