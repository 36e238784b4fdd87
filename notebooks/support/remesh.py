"""Rebuilds data/meshes with FreeFem++: `./reproduce.sh --python -m support.remesh`.

Besides the two meshes it writes a survey. The paper gives neither the origin nor the order of the
edges, and the mesher's output depends on both.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from .fem import MESHES, PI2, Neumann, read_mesh

PRINTED = {"thickness": 0.01, "segments": 30}
INFERRED = {"thickness": 0.02, "segments": 20}


def mesh(path: Path, **options: float) -> Path:
    flags = [word for name, value in options.items() for word in (f"-{name}", str(value))]
    command = ["FreeFem++", "-nw", "-v", "0", str(MESHES / "channel.edp"), "-out", str(path)]
    subprocess.run([*command, *flags], check=True, stdout=subprocess.DEVNULL)
    return path


def main() -> None:
    if not shutil.which("FreeFem++"):
        sys.exit("FreeFem++ is not installed (Debian's package is freefem++).")
    mesh(MESHES / "channel_printed.msh", **PRINTED)
    mesh(MESHES / "channel_inferred.msh", **INFERRED)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for left in (-3, 0):
            for first in range(12):
                path = mesh(Path(scratch, "mesh.msh"), left=left, first=first, **INFERRED)
                problem = Neumann.on(read_mesh(path))
                rows.append((left, first, problem.order, problem.largest(1)[0] / PI2))
    survey = pd.DataFrame(rows, columns=["left", "first_edge", "n", "largest_over_pi2"])
    survey.to_csv(MESHES / "channel_survey.csv", index=False, float_format="%.5f")


if __name__ == "__main__":
    main()
