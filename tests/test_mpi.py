import os
import shutil
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
MPIEXEC = shutil.which(
    "mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
)
if not os.environ.get("CI") and not MPIEXEC:
    pytest.skip("needs the mpi extra", allow_module_level=True)


@pytest.mark.parametrize("ranks", ["2", "3"])
def test_ranks_agree_with_the_serial_result_and_fail_together(python, ranks):
    run = python(
        "-m",
        "mpi4py",
        HERE / "mpi_checks.py",
        launcher=[MPIEXEC, "-n", ranks],
        OPENBLAS_NUM_THREADS="1",
    )
    assert run.stdout == f"passed on {ranks}\n", run.stderr


def test_example(python):
    run = python(HERE.parent / "examples" / "mpi_laplacian.py", launcher=[MPIEXEC, "-n", "2"])
    lines = dict(line.split(maxsplit=1) for line in run.stdout.splitlines())
    assert float(lines["eigenvalue"]) == pytest.approx(float(lines["exact"]), rel=1e-13)
