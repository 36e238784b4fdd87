"""The variables that make the numerical libraries round alike on every processor.

OpenBLAS, NumPy and numba each choose their kernels, the innermost loops, by the processor. Kernels
differ in the order of a sum and in fusing a product with it, and so in the last bit of a result.
"""

import os

import numpy as np
from llvmlite.binding import get_host_cpu_features

# What "x86-64-v3" adds to older processors. Intel's have it since Haswell, AMD's since Excavator.
_NEEDED = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")


def can_pin() -> bool:
    """Whether this processor can run the pinned kernels, and so the older ones too."""
    features = get_host_cpu_features()
    return all(features.get(name) for name in _NEEDED)


def pinned() -> dict[str, str]:
    """The kernels of a processor with AVX2 and nothing newer. A user's own variables win."""
    newer = [name for name in _numpy_loops() if name.startswith(("AVX512", "X86_V4"))]
    pins = _variables("Haswell", newer, "x86-64-v3") if can_pin() else {}
    return {name: os.environ.get(name) or value for name, value in pins.items()}


def older(blas: str) -> dict[str, str]:
    """These kernels of OpenBLAS, such as "Nehalem", with the plainest loops of NumPy and numba."""
    return _variables(blas, _numpy_loops(), "x86-64")


def _variables(blas: str, unused_loops: list[str], numba: str) -> dict[str, str]:
    return {
        "OPENBLAS_CORETYPE": blas,
        "NPY_DISABLE_CPU_FEATURES": " ".join(unused_loops),
        "NUMBA_CPU_NAME": numba,
        "NUMBA_CPU_FEATURES": "",  # or numba would add those of this processor to the name
    }


def _numpy_loops() -> list[str]:
    """The optional instruction sets that NumPy uses on this processor."""
    return list(np.show_config("dicts")["SIMD Extensions"].get("found", ()))
