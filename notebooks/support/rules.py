"""Rules that judge a measurement. Each follows from the kind of number, not from the outcome."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, pairwise
from typing import Any

import numpy as np

VERDICTS = ("reproduced", "reinterpreted", "differs", "inconclusive", "not-run")
KINDS = ("exact", "statistical", "rounding", "qualitative", "timing")


@dataclass(frozen=True)
class Check:
    measured: str
    rule: str
    holds: Any
    kind: str = "qualitative"
    weak: bool = False  # the rule can hardly fail, so that a pass is inconclusive


def undecided(measured: str, reason: str) -> Check:
    """A measurement without a rule, for a sentence that we cannot tell from its opposite."""
    return Check(measured, f"none, because {reason}", True, weak=True)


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


def close(printed: Sequence[float], values: Any, limit: float) -> Check:
    """For exact values, such as whole numbers, whose printed digits say nothing of accuracy."""
    error = np.abs(np.subtract(values, printed)).max()
    measured = (
        " ".join(f"{value:.4f}" for value in np.abs(values)) + f" (largest error {error:.0e})"
    )
    return Check(measured, f"each within {limit:g}", error <= limit, "exact")


def rounding(printed: str, value: float, order: int) -> Check:
    """For values printed to all 16 digits, of which the last depend on the order of sums."""
    error = abs(value / float(printed) - 1)
    limit = order * np.finfo(float).eps
    rule = f"relative difference at most n·ε = {limit:.1e}"
    return Check(f"{value:.16g} (relative difference {error:.1e})", rule, error <= limit, "exact")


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
    """For values that rounding, or a detail that the paper omits, decides.

    A range that holds the paper's value is consistent with it, which is less than matching it. The
    rule counts as weak if the range does not even fix the value to within a tenth.
    """
    low, high = np.min(samples), np.max(samples)
    measured = f"{low:{form}} to {high:{form}} over {len(samples)} {what}"
    weak = bool(high - low > 0.1 * abs(printed))
    rule = "inside the range of the ensemble" + ", which is too wide to confirm it" * weak
    return Check(measured, rule, low <= printed <= high, "rounding", weak)


def ratios(printed: Any, values: Any) -> Check:
    """For ratios of times taken on another machine, in another language."""
    quotients = np.ravel(values) / np.ravel(printed)
    measured = " ".join(f"{value:.3g}" for value in np.ravel(values))
    holds = np.all((quotients >= 0.5) & (quotients <= 2))
    return Check(measured, "each ratio within a factor of 2", holds, "timing")


def comparable(printed: Any, values: Any) -> Check:
    """For "roughly comparable": no ratio is further from 1 than those that the authors call so."""
    limit, worst = (np.exp(np.abs(np.log(np.ravel(x))).max()) for x in (printed, values))
    measured = " ".join(f"{x:.2g}" for x in np.ravel(values)) + f"; a factor of {worst:.2g} at most"
    rule = f"within the largest factor in the paper's own table, {limit:.2g}"
    return Check(measured, rule, worst <= limit, "timing")


def at_most(value: Any, limit: float, what: str) -> Check:
    worst = float(np.max(value))
    return Check(f"{what}: {worst:.3g}", f"at most {limit:g}", worst <= limit)


def identity(differences: Any, limit: float = 1e-10) -> Check:
    """For a formula against the iteration itself."""
    worst = float(np.max(np.abs(differences)))
    rule = f"largest relative difference at most {limit:g}"
    return Check(f"relative error {worst:.2g}", rule, worst <= limit, "exact")


def order(
    printed: Mapping[str, float],
    times: Mapping[str, float],
    errors: Mapping[str, float] | None = None,
) -> Check:
    """For a ranking by time. Means within three standard ``errors`` of each other are a tie."""
    theirs, ours = (sorted(row, key=row.__getitem__) for row in (dict(printed), dict(times)))

    def tied(a: str, b: str) -> bool:
        noise = 0 if errors is None else 3 * math.hypot(errors[a], errors[b])
        return abs(times[a] - times[b]) <= noise

    measured = ours[0] + "".join(f" {'≈' if tied(a, b) else '<'} {b}" for a, b in pairwise(ours))
    holds = all(times[a] < times[b] or tied(a, b) for a, b in combinations(theirs, 2))
    return Check(measured, "the same order, but for ties within the noise", holds, "timing")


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
