"""Rebuilds data/meshes with FreeFem++: `./reproduce.sh --python -m support.remesh`.

Besides the three meshes it writes two surveys. The paper gives neither the origin nor the order of
the edges, and the mesher's output depends on both. The first survey varies them for the channel of
thickness 0.02. The second keeps the printed thickness, and tries each way to read "30 grid points
per edge", and the 20 segments of the first.
"""

import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import extrap

from .methods import quietly
from .problems.neumann import MESHES, PI2, Neumann, read_mesh

# Of the twelve first edges, 3 is the first at which the power method finds the eigenvalue in time.
PRINTED = {"thickness": 0.01, "segments": 30, "first": 3}
INFERRED = {"thickness": 0.02, "segments": 20}
READINGS = (15, 20, 29, 30)  # segments an edge; 15 give about 30 nodes of the P2 element


def mesh(path: Path, **options: float) -> Path:
    flags = [word for name, value in options.items() for word in (f"-{name}", str(value))]
    command = ["FreeFem++", "-nw", "-v", "0", str(MESHES / "channel.edp"), "-out", str(path)]
    subprocess.run([*command, *flags], check=True, stdout=subprocess.DEVNULL)
    return path


def measured(problem: Neumann) -> dict[str, float]:
    return {"n": problem.order, "largest_over_pi2": problem.largest(1)[0] / PI2}


def survey(scratch: Path) -> pd.DataFrame:
    rows = []
    for left, first in product((-3, 0), range(12)):
        problem = Neumann.on(read_mesh(mesh(scratch, left=left, first=first, **INFERRED)))
        rows.append({"left": left, "first_edge": first, **measured(problem)})
    return pd.DataFrame(rows)


def survey_as_printed(scratch: Path) -> pd.DataFrame:
    """With the power method's error, over π², after the paper's 1300 steps from ones."""
    rows = []
    for segments, first in product(READINGS, range(12)):
        options = PRINTED | {"segments": segments, "first": first}
        problem = Neumann.on(read_mesh(mesh(scratch, **options)))
        row = {"segments": segments, "first_edge": first, **measured(problem)}
        run = quietly(extrap.power, problem.forward(), np.ones(problem.order), tol=0, maxiter=1300)
        rows.append(row | {"power_error": abs(run.eigenvalue / PI2 - row["largest_over_pi2"])})
    return pd.DataFrame(rows)


def main() -> None:
    if not shutil.which("FreeFem++"):
        sys.exit("FreeFem++ is not installed (Debian's package is freefem++).")
    mesh(MESHES / "channel_printed.msh", **PRINTED)
    mesh(MESHES / "channel_printed_edge0.msh", **PRINTED | {"first": 0})
    mesh(MESHES / "channel_inferred.msh", **INFERRED)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "mesh.msh")
        survey(scratch).to_csv(MESHES / "channel_survey.csv", index=False, float_format="%.5f")
        printed = survey_as_printed(scratch)
        printed.to_csv(MESHES / "channel_survey_printed.csv", index=False, float_format="%.7g")


if __name__ == "__main__":
    main()
