"""Rules that judge a measurement. Each follows from the kind of number, not from the outcome."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

KINDS = ("exact", "statistical", "rounding", "qualitative", "timing")


@dataclass(frozen=True)
class Check:
    measured: str
    rule: str
    holds: Any
    kind: str = "qualitative"


def digits(printed: str | Sequence[str], values: Any) -> Check:
    """For deterministic values: each must round to what is printed."""
    texts = [printed] if isinstance(printed, str) else list(printed)
    shown, holds = [], len(texts) == np.size(values)
    for text, value in zip(texts, np.ravel(values), strict=False):
        _, figures, exponent = Decimal(text).as_tuple()
        holds &= bool(abs(value - float(text)) <= 0.5 * 10.0 ** int(exponent))
        form = f".{len(figures) - 1}e" if "e" in text else f".{-int(exponent)}f"
        shown.append(format(value, form))
    return Check(" ".join(shown), "every printed digit", holds, "exact")


def rounding(printed: str, value: float, order: int) -> Check:
    """For values printed to all 16 digits, of which the last depend on the order of sums."""
    error = abs(value / float(printed) - 1)
    limit = order * np.finfo(float).eps
    rule = f"relative difference at most n·ε = {limit:.1e}"
    return Check(f"{value:.16g} (off by {error:.1e})", rule, error <= limit, "exact")


def steps(printed: Sequence[int], counts: Sequence[int]) -> Check:
    """For deterministic counts, where the paper does not say whether the first product counts."""
    holds = len(printed) == len(counts) and np.abs(np.subtract(printed, counts)).max() <= 1
    return Check(" ".join(map(str, counts)), "within one step", holds, "exact")


def mean(printed: float, samples: Sequence[float], paper_samples: int = 100) -> Check:
    """For means over random starts. The paper's mean is taken to have our sample's variance."""
    n, average = len(samples), float(np.mean(samples))
    spread = float(np.std(samples, ddof=1)) if n > 1 else math.nan
    limit = 3 * spread * math.sqrt(1 / n + 1 / paper_samples)
    return Check(
        f"{average:.1f} ± {spread / math.sqrt(n):.1f} ({n} starts)",
        f"within 3 standard errors of the difference, {limit:.1f}",
        abs(average - printed) <= limit,
        "statistical",
    )


def ensemble(printed: float, samples: Any, what: str, form: str = "g") -> Check:
    """For values that rounding, or a detail that the paper omits, decides."""
    low, high = np.min(samples), np.max(samples)
    measured = f"{low:{form}} to {high:{form}} over {len(samples)} {what}"
    return Check(measured, "inside the ensemble's range", low <= printed <= high, "rounding")


def ratios(printed: Any, values: Any) -> Check:
    """For ratios of times taken on another machine, in another language."""
    quotients = np.ravel(values) / np.ravel(printed)
    measured = " ".join(f"{value:.3g}" for value in np.ravel(values))
    holds = np.all((quotients >= 0.5) & (quotients <= 2))
    return Check(measured, "each ratio within a factor of 2", holds, "timing")


def at_most(value: Any, limit: float, what: str) -> Check:
    worst = float(np.max(value))
    return Check(f"{worst:.3g}", f"{what} at most {limit:g}", worst <= limit)


def identity(differences: Any, limit: float = 1e-10) -> Check:
    """For a formula against the iteration itself. The median is blind to a cancelling case."""
    typical = float(np.median(np.abs(differences)))
    rule = f"relative difference (of several, the median) at most {limit:g}"
    return Check(f"{typical:.2g}", rule, typical <= limit, "exact")


def order(printed: Mapping[str, float], times: Mapping[str, float]) -> Check:
    """For a ranking by time."""
    theirs, ours = (sorted(row, key=row.__getitem__) for row in (dict(printed), dict(times)))
    holds = ours == theirs and np.isfinite(list(dict(times).values())).all()
    return Check(" < ".join(ours), "the same order", holds, "timing")


def every(checks: Mapping[str, Check]) -> Check:
    """One rule on several named cases, all of which must hold."""
    first = next(iter(checks.values()))
    measured = "; ".join(f"{name}: {check.measured}" for name, check in checks.items())
    return Check(measured, first.rule, all(check.holds for check in checks.values()), first.kind)


def most(checks: Sequence[Check]) -> Check:
    """For words about one run whose start is rounding error. The first is from exact ones."""
    count = sum(bool(check.holds) for check in checks)
    measured = checks[0].measured + f" (holds from {count} of {len(checks)} starts)" * (
        len(checks) > 1
    )
    rule = f"{checks[0].rule}, from most one-ulp starts"
    return Check(measured, rule, 2 * count > len(checks), "rounding")
