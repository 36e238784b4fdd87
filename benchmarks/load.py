"""Time and peak memory of extrap.load against SciPy's readers, each in a new process. Linux only.

The target is at most twice SciPy's time and memory on Matrix Market files of 10⁷ entries, and
about SciPy's time, imports included, on SuiteSparse's .mat files. The two readers take turns.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

import harness
from support import ROOT
from support.problems import collection

ENTRIES, ROUNDS = 10**7, 5

# The memory is what the reading adds to the peak. SciPy's reader is measured alone, and then with
# the conversion to CSR that extrap.load includes.
PROGRAM = """
import json, re, sys, time
def peak(): return int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024
{before}
path, base, began = sys.argv[1], peak(), time.perf_counter()
{read}
alone = time.perf_counter() - began, peak() - base
A = A.tocsr()
print(json.dumps([*alone, time.perf_counter() - began, peak() - base, abs(A @ A.diagonal()).sum()]))
"""
OURS = "import extrap; A = extrap.load(path)"
THEIRS = {
    ".mtx": "A = scipy.io.mmread(path, spmatrix=False)",
    ".mat": "import scipy.io; A = scipy.io.loadmat(path, spmatrix=False)['Problem']['A'][0, 0]",
}


def write(path: Path) -> Path:
    """Column by column, as the collection's files are. The name tells the kind."""
    random, n = np.random.default_rng(0), ENTRIES // 10
    if "scattered" in path.name:
        columns, rows = random.integers(n, size=(2, ENTRIES))
    else:
        columns = np.repeat(np.arange(n), 10)
        rows = columns + np.tile(np.arange(10) ** 3, n)
    values = random.normal(size=ENTRIES)
    order = n + 9**3
    scipy.io.mmwrite(
        path,
        sp.csc_array((values, (rows, columns)), shape=(order, order)),
        comment="Grüße",
        field="pattern" if "pattern" in path.name else "real",
        symmetry="symmetric" if "symmetric" in path.name else "general",
    )
    return path


def measure(path: Path) -> dict[str, Any]:
    def run(read: str) -> list[float]:
        before = "import scipy.io" if path.suffix == ".mtx" else ""
        command = [sys.executable, "-c", PROGRAM.format(before=before, read=read), str(path)]
        return json.loads(subprocess.check_output(command, cwd=ROOT))

    rounds = ROUNDS if path.suffix == ".mtx" else 2 * ROUNDS + 1
    ours, theirs = np.median([(run(OURS), run(THEIRS[path.suffix])) for _ in range(rounds)], axis=0)
    if not np.isclose(ours[4], theirs[4], rtol=1e-12):
        sys.exit(f"the two readers disagree on {path.name}")
    return {
        "file": path.name,
        "seconds": ours[0],
        "time_over_scipy": ours[0] / theirs[0],
        "time_over_scipy_csr": ours[0] / theirs[2],
        "peak_mib": ours[1],
        "memory_over_scipy": ours[1] / theirs[1],
        "memory_over_scipy_csr": ours[1] / theirs[3],
    }


def main() -> None:
    chosen = harness.options(__doc__)
    rows = []
    for kind in ("banded", "scattered", "banded_symmetric", "banded_pattern"):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(write(Path(folder, f"{kind}.mtx"))))
    for name in harness.cases(chosen, "c-65", "bcsstk17", "Si5H12"):
        if (path := collection.find(name, chosen.matrices)) and path.suffix == ".mat":
            rows.append(measure(path))
    harness.publish(chosen, "load", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
