"""Rules for what the paper says in words about its curves.

Each has a control: like runs for which the sentence is false. tests/test_controls.py holds the rule
to rejecting nine in ten of them. A sentence without such a rule gets only a measurement.

Where the start is an eigenvector, the first steps are its tiny residual and the spike that follows.
The rules that meet such runs leave out the first SETTLED steps.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import extrap

from ..methods import listed, right
from ..rules import Check, undecided
from ..text import joined

Runs = Mapping[str, extrap.Result]

SETTLED = 10
BOTH = ("simple", "augmented")


def finds(run: extrap.Result, target: float) -> Check:
    measured = f"λ = {run.eigenvalue:.6g} at product {run.matvecs}"
    return Check(measured, "converges to the dominant eigenvalue", right(run, target))


def both_converge(runs: Runs) -> Check:
    holds = all(runs[name].converged for name in BOTH)
    measured = "residuals " + listed(runs, "residual", ".1e")
    return Check(measured, "both extrapolations reach the tolerance", holds)


def faster(runs: Runs) -> Check:
    holds = both_converge(runs).holds and _agree(runs)
    holds = holds and all(runs[name].matvecs < runs["power"].matvecs for name in BOTH)
    rule = "both converge to the power method's eigenvalue, in fewer products"
    return Check("products " + listed(runs, "matvecs"), rule, holds)


def _agree(runs: Runs) -> bool:
    """Whether the extrapolations end where the power method does, to within the residuals."""
    power = runs["power"]
    limits = {name: 10 * (power.residual + runs[name].residual) for name in BOTH}
    return all(abs(runs[name].eigenvalue - power.eigenvalue) <= limits[name] for name in BOTH)


def _down_to_a_common_level(runs: Runs) -> dict[str, NDArray]:
    """Each run's residuals, as far as the lowest level that all of them reach."""
    level = max(run.history.residual.min() for run in runs.values())
    curves = {name: run.history.residual for name, run in runs.items()}
    return {name: d[: np.argmax(d <= level) + 1] for name, d in curves.items()}


def sooner(runs: Runs) -> Check:
    """Like `faster`, for a figure whose tolerance is not stated."""
    steps = {name: len(d) for name, d in _down_to_a_common_level(runs).items()}
    return Check(
        "products to the lowest residual that all three reach: "
        + ", ".join(f"{name} {count}" for name, count in steps.items()),
        "both extrapolations need fewer than the power method, and end on its eigenvalue",
        _agree(runs) and all(steps[name] < steps["power"] for name in BOTH),
    )


def simple_oscillates_more(runs: Runs) -> Check:
    curves = _down_to_a_common_level({name: runs[name] for name in BOTH})
    simple, augmented = (rises(curves[name]) for name in BOTH)
    return Check(
        f"steps that raise the residual: {simple} (simple) and {augmented} (augmented)",
        "more such steps than the augmented method, down to the lowest residual that both reach",
        simple > augmented,
    )


def rises(residual: NDArray) -> int:
    return int((np.diff(residual) > 0).sum())


def pace(run: extrap.Result) -> Check:
    """For the paper's "exponential" convergence, in which each step gains more than the last."""
    logs = np.log10(np.maximum(run.history.residual[SETTLED:], np.finfo(float).tiny))
    envelope = np.minimum.accumulate(logs)  # ripples would decide where a third ends
    ends = np.linspace(0, len(logs) - 1, 4).astype(int)
    gains = joined(-np.diff(envelope[ends]) + 0.0, ".1f") if len(logs) > 3 else "too few"
    return undecided(
        f"{gains} digits gained in the three thirds of the run after step {SETTLED}",
        "we have no rule that tells the theorem's acceleration from a ripple, or from the bend "
        "that a constant weight can give",
    )


def misleads(inverse: pd.DataFrame) -> Check:
    """From runs of inverse iteration, with the columns t, shift, converged and error."""
    false = inverse[inverse.converged & (inverse.error > 0.01)]
    shifts = inverse["shift"].nunique()
    return Check(
        f"{len(false)} of {len(inverse)} runs stop far from every eigenvalue"
        + f", from t = {false.t.min()} on, by up to {false.error.max():.2g}" * (not false.empty),
        "for each shift and some t, the residual meets the tolerance while the eigenvalue "
        "estimate is over 0.01 from every eigenvalue",
        false["shift"].nunique() == shifts,
    )


def power_ends_higher(runs: Runs) -> Check:
    ratio = runs["power"].residual / max(runs[name].residual for name in BOTH)
    measured = f"a factor of {ratio:.2g} at the end"
    return Check(measured, "over 10 times the extrapolations' at the end", ratio > 10)


def projection_outruns(run: extrap.Result) -> Check:
    """Fitted slopes of log|p| and log‖d‖, until p is rounding error. Parallel curves give 1."""
    p, d = np.abs(run.history.projection), run.history.residual
    k = np.flatnonzero(p > 1000 * np.finfo(float).eps * abs(run.eigenvalue))
    k = k[k >= SETTLED]
    of_p, of_d = np.polyfit(k, np.log10([p[k], d[k]]).T, 1)[0] if len(k) > 2 else (np.nan,) * 2
    return Check(
        f"the projection gains {-of_p:.2g} digits a step, the residual {-of_d:.2g}",
        "the fitted slope of the projection is over 1.25 times that of the residual",
        of_p < 1.25 * of_d < 0,
    )


def least_residual(runs: Runs) -> Check:
    """Judged over the whole history, because the last residuals may all be rounding error."""
    steps = min(len(run.history.residual) for run in runs.values())
    curves = {name: run.history.residual[SETTLED:steps] for name, run in runs.items()}
    lowest = curves.pop("augmented") < np.min([*curves.values()], axis=0)
    measured = f"the least at {lowest.sum()} of {len(lowest)} steps; at the end, "
    rule = "the augmented method's residual is the least of the three at most steps"
    return Check(measured + listed(runs, "residual", ".1e"), rule, 2 * lowest.sum() > len(lowest))


def once_found(found: Check, check: Check) -> Check:
    """What is said of converging runs means nothing for runs that never find the eigenvalue."""
    measured = check.measured + ", with the eigenvalue not found" * (not found.holds)
    return Check(
        measured, f"the eigenvalue is found, and {check.rule}", found.holds and check.holds
    )


def sign_is_the_cause(dominant: float, runs: Runs, opposite: Runs) -> Check:
    """``opposite`` differs from ``runs`` in the operator's sign alone."""
    fail = not any(runs[name].converged for name in BOTH)
    last = " and ".join(f"{runs[name].history.residual[-1]:.0e} ({name})" for name in BOTH)
    return Check(
        f"λ₁ = {dominant:.2f}, and the last residuals are {last}",
        "λ₁ < 0, neither converges in a long run, and both do with the opposite sign",
        dominant < 0 and fail and both_converge(opposite).holds,
    )


def falling_weights(runs: Sequence[extrap.Result]) -> str:
    """In how many runs γ falls, by its rank correlation with the step, and in how many its size."""

    def falls(values: NDArray) -> bool:
        ranks = pd.Series(values).rank()
        return bool(ranks @ (ranks.index - np.mean(ranks.index)) < 0)

    weights = [run.history.gamma[2:] for run in runs]
    signed, size = sum(map(falls, weights)), sum(falls(abs(gamma)) for gamma in weights)
    return f"γ falls in {signed} of {len(runs)} runs, and its size in {size}"


def steadier(augmented: list[NDArray], simple: list[NDArray]) -> Check:
    """From the residuals of the early steps, one array a start."""
    ours, theirs = (
        np.mean([np.diff(np.log10(d)).clip(min=0).sum() for d in runs])
        for runs in (augmented, simple)
    )
    rule = "rises of the residual cost fewer digits, on average, than in the simple method"
    return Check(
        f"{ours:.2g} digits lost, against {theirs:.2g} by the simple method", rule, ours < theirs
    )


def fades(ratios: list[NDArray]) -> Check:
    """From η|p|/‖d‖ at each step, one array a start."""
    first, last = (np.median([ratio[k] for ratio in ratios]) for k in (1, -1))
    rule = "the median of η|p|/‖d‖ is above 1 at the second step, and below 1 at the last"
    return Check(f"η|p|/‖d‖ goes from {first:.2g} to {last:.1g}", rule, last < 1 < first)


def has_a_best(steps: pd.Series) -> Check:
    """From the iterations for each η, in ascending order of η."""
    holds = min(steps.iloc[0], steps.iloc[-1]) > 1.1 * steps.min()
    rule = "both ends of the sweep take over 10% longer than the best"
    return Check(by_eta(steps), rule, holds)


def by_eta(steps: pd.Series) -> str:
    return ", ".join(f"{count:.0f} at η = {eta:g}" for eta, count in steps.items())
