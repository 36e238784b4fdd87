"""What the first call of solve costs in a new process, with and without numba's disk cache."""

import os
import subprocess
import sys
import tempfile

import pandas as pd

import harness

PROGRAM = """
import sys, time
from extrap import solve
from support.problems import laplacian
A = laplacian(*[int(sys.argv[1])] * 3)
for _ in range(2):
    began = time.perf_counter()
    solve(A)
    print(time.perf_counter() - began)
"""


def main() -> None:
    chosen = harness.options(__doc__)
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for case, side in [("small, NumPy path", 10), ("empty cache", 30), ("warm cache", 30)]:
            command = [sys.executable, "-c", PROGRAM, str(side)]
            output = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
            first, second = map(float, output.split())
            rows.append({"case": case, "n": side**3, "first_s": first, "second_s": second})
    harness.publish(chosen, "first_call", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
