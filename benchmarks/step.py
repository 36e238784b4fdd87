"""One whole augmented step against one bare SciPy product, and against a bare NumPy loop.

The targets are 0.8 of the product on a large matrix, and 1.3 of the loop at n = 1001.
"""

import math
import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.linalg import aslinearoperator

import extrap
import harness
from support import problems, scoring


def measure(name: str, A: Any, top: float) -> dict[str, Any]:
    """A step's time is that of the whole call, with its set-up but no final check, over its products."""
    u0 = next(problems.random_starts(A.shape[0], 1, 0))
    (product, _), (fused, result), (plain, other) = harness.timed(
        lambda: A @ u0,
        lambda: extrap.augmented(A, u0, tol=1e-7, check=False),
        lambda: extrap.augmented(aslinearoperator(A), u0, tol=1e-7, check=False),
    )
    return {
        "matrix": name,
        "products": result.matvecs,
        "scipy_product_us": 1e6 * product,
        "fused_ratio": fused / result.matvecs / product,
        "numpy_ratio": plain / other.matvecs / product,
        "eigenvalue_error": scoring.score(A, result.eigenvalue, result.eigenvector, top).error,
    }


def bare_loop(A: Any, u: Any, steps: int, eta: float = 40) -> float:
    """Algorithm 3 as one would type it, with no checks, history or statuses."""
    x = v = u
    h, d, p = np.linalg.norm(u), [1.0], [0.0]
    for k in range(steps):
        x_old, v_old, x = x, v, u / h
        v = A @ x
        p.append((v - u) @ x)
        g = 0.0 if k < 2 else -math.hypot(d[-1], p[-1]) / math.hypot(d[-2], eta * p[-2])
        u, y = (1 - g) * v + g * v_old, (1 - g) * x + g * x_old
        h, value = np.linalg.norm(u), (u @ y) / (y @ y)
        d.append(float(np.linalg.norm(u - value * y)))
    return value


def overhead() -> pd.DataFrame:
    A, ones = problems.matrix2(), np.ones(1001)
    steps = extrap.augmented(A, ones, tol=1e-7).matvecs
    (ours, result), (bare, value) = harness.timed(
        lambda: extrap.augmented(A, ones, tol=1e-7, check=False), lambda: bare_loop(A, ones, steps)
    )
    row = {"n": 1001, "step_us": 1e6 * ours / steps, "bare_us": 1e6 * bare / steps}
    return pd.DataFrame(
        [row | {"ratio": ours / bare, "difference": abs(result.eigenvalue - value)}]
    )


def main() -> int:
    chosen = harness.options(__doc__)
    cases = harness.cases(chosen, "Si5H12", "Andrews", (50, 50, 50))
    frame = pd.DataFrame([measure(name, *case) for name, case in cases.items()])
    harness.publish(chosen, "step", frame)
    harness.publish(chosen, "overhead", overhead())
    print(f"geometric mean {harness.geometric_mean(frame.fused_ratio):.2f} (target: at most 0.8)")
    return 0 if (frame.eigenvalue_error < 1e-10).all() else 1


if __name__ == "__main__":
    sys.exit(main())
