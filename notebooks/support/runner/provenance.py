"""The versions and hardware that go on record with every measurement."""

import datetime
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (loads the BLAS that threadpoolctl reports)
from joblib import cpu_count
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
    }
