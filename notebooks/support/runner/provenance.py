"""The versions and hardware that go on record with every measurement."""

import datetime
import json
import os
import platform
import re
import subprocess
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads the BLAS that threadpoolctl reports)
from joblib import cpu_count
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_info

_PACKAGES = ("numpy", "scipy", "numba", "scikit-fem", "matplotlib", "pandas")


def machine(*more_packages: str) -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text() if cpuinfo.exists() else "")
    blas = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'default')} kernels)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    loops = np.show_config("dicts")["SIMD Extensions"]
    return {
        "date": datetime.date.today().isoformat(),
        "processor": model[1] if model else platform.processor(),
        "cores": cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": sorted(blas),
        "versions": {
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in (*_PACKAGES, *more_packages)},
        },
        "numpy_loops": [*loops.get("baseline", ()), *loops.get("found", ())],
        "numba_target": os.environ.get("NUMBA_CPU_NAME") or get_host_cpu_name(),
        "libc": " ".join(platform.libc_ver()).strip(),
    }


@cache
def machine_with(**variables: str) -> dict[str, Any]:
    """As a process with these variables sees it. The libraries read them only when they load."""
    command = [sys.executable, "-I", __file__]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


if __name__ == "__main__":
    print(json.dumps(machine("pillow", "fonttools")))  # these two write the figures' files
