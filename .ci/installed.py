"""Run by .ci/installs in an environment that has only extrap and its core dependencies."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import extrap


def command(*arguments: str) -> subprocess.CompletedProcess[str]:
    line = [sys.executable, "-m", "extrap", *arguments]
    return subprocess.run(line, capture_output=True, text=True, check=False)


package = Path(extrap.__file__).parent
assert package.is_relative_to(sys.prefix)
assert (package / "py.typed").exists()
assert not importlib.util.find_spec("matplotlib")

large = sp.diags_array(np.append(3, np.linspace(0, 1, 50_000)))
assert abs(extrap.solve(large).eigenvalue - 3) < 1e-12
assert "numba" in sys.modules

sp.save_npz("large.npz", large)
run = command("large.npz", "--json", "--progress")
assert run.returncode == 0, run.stderr
assert abs(json.loads(run.stdout)["eigenvalue"] - 3) < 1e-12

run = command("large.npz", "--plot", "history.png")
assert run.returncode == 2
assert "needs matplotlib" in run.stderr

if folder := os.environ.get("EXTRAP_MATRICES"):
    run = command(str(Path(folder, "west0479.rua")), "--json")
    assert abs(json.loads(run.stdout)["eigenvalue_imag"] - 1700.662320574) < 1e-6
