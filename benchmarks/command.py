"""The whole command against a three-line SciPy script, in new processes. The target is 1.15."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial

import pandas as pd

import harness
from support.problems import collection

SCRIPT = """import sys, scipy.io, scipy.sparse.linalg
A = scipy.io.loadmat(sys.argv[1])["Problem"]["A"][0, 0]
print(scipy.sparse.linalg.eigsh(A, 1, tol=1e-10)[0][0])"""


def main() -> int:
    chosen = harness.options(__doc__)
    rows = []
    with tempfile.TemporaryDirectory() as cache:  # for bytecode, as an installed package has it
        variables = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.check_output, env=variables)
        for name, (_, top) in harness.cases(chosen, "c-65", "bcsstk17", "Si5H12").items():
            path = str(collection.find(name, chosen.matrices))
            (ours, answer), (theirs, printed) = harness.timed(
                partial(run, [sys.executable, "-m", "extrap", path, "--json"]),
                partial(run, [sys.executable, "-c", SCRIPT, path]),
            )
            error = max(
                abs(x / top - 1) for x in (json.loads(answer)["eigenvalue"], float(printed))
            )
            rows.append((name, ours, theirs, ours / theirs, error))
    frame = pd.DataFrame(rows, columns=["matrix", "command_s", "script_s", "ratio", "error"])
    harness.publish(chosen, "command", frame)
    print(f"geometric mean {harness.geometric_mean(frame.ratio):.2f} (target: at most 1.15)")
    return 0 if (frame.error < 1e-9).all() else 1


if __name__ == "__main__":
    sys.exit(main())
