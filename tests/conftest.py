import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")
ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def python(tmp_path):
    """Runs a fresh interpreter in an empty folder."""

    def run(*arguments, launcher=(), **variables):
        environment = (
            os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'notebooks'}"} | variables
        )
        command = [*launcher, sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )

    return run


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def project_with_kernels(tmp_path, monkeypatch):
    """Two tiny notebooks, in a folder whose name papermill could take for a template."""
    from scratch import write
    from support.runner import site

    monkeypatch.setattr(site, "build", lambda *_: "is left to test_site.py")
    for name in ("01_first", "02_second"):
        write(tmp_path / "a {clone}", name)
    return tmp_path / "a {clone}"


@pytest.fixture
def project(project_with_kernels, monkeypatch):
    """The same, for tests in which the kernels play no part. Each would take seconds to start."""
    from scratch import start_without_a_kernel
    from support.runner import execute

    monkeypatch.setattr(execute, "_start", start_without_a_kernel)
    return project_with_kernels
