"""One whole augmented step against one bare SciPy product. The target is a ratio of 0.8."""

import sys
from typing import Any

import pandas as pd
from scipy.sparse.linalg import aslinearoperator

import extrap
import harness
from support import problems, scoring


def measure(name: str, A: Any, top: float) -> dict[str, Any]:
    """A step's time is that of the whole call, checks and set-up included, over its products."""
    u0 = next(problems.random_starts(A.shape[0], 1, 0))
    (product, _), (fused, result), (plain, other) = harness.timed(
        lambda: A @ u0,
        lambda: extrap.augmented(A, u0),
        lambda: extrap.augmented(aslinearoperator(A), u0),
    )
    return {
        "matrix": name,
        "products": result.matvecs,
        "scipy_product_us": 1e6 * product,
        "fused_ratio": fused / result.matvecs / product,
        "numpy_ratio": plain / other.matvecs / product,
        "eigenvalue_error": scoring.score(A, result.eigenvalue, result.eigenvector, top).error,
    }


def main() -> int:
    chosen = harness.options(__doc__)
    cases = harness.cases(chosen, "Si5H12", "Andrews", (50, 50, 50))
    frame = pd.DataFrame([measure(name, *case) for name, case in cases.items()])
    harness.publish(chosen, "step", frame)
    print(f"geometric mean {harness.geometric_mean(frame.fused_ratio):.2f} (target: at most 0.8)")
    return 0 if (frame.eigenvalue_error < 1e-10).all() else 1


if __name__ == "__main__":
    sys.exit(main())
