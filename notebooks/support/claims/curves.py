"""Rules for what the paper says in words about its curves. Each compares with a stated null case.

Where the start is an eigenvector, the first steps are its tiny residual and the spike that follows.
The rules that meet such runs leave out the first SETTLED steps.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import extrap

from ..methods import listed, right
from ..rules import Check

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


def _quarters(residual: NDArray) -> NDArray:
    """The five places that cut the longest unbroken descent of the residuals into quarters."""
    with np.errstate(divide="ignore", invalid="ignore"):
        falls = (np.diff(residual) < 0) & (residual[1:] > 0)
    breaks = np.r_[0, np.flatnonzero(~falls) + 1, len(residual)]
    longest = np.diff(breaks).argmax()
    return np.linspace(breaks[longest], breaks[longest + 1] - 1, 5)


def speeds_up(residual: NDArray) -> Check:
    """Whether the curve bends downwards, as it does in Theorem 1, where each step gains more.

    A ripple from a third component ends what the theorem covers, so only the descent up to one is
    judged. Its last quarter gains 7/3 of its second in the theorem, and as much at a constant rate.
    """
    places = _quarters(residual)
    logs = np.log10(np.maximum(residual, np.finfo(float).tiny))
    gains = -np.diff(np.interp(places, np.arange(len(logs)), logs))
    return Check(
        f"the descent over steps {places[0] + 1:.0f}–{places[-1] + 1:.0f} gains {gains[1]:.1f} "
        f"digits in its second quarter and {gains[3]:.1f} in its last",
        "the longest unbroken descent gains over 1.25 times as much in its last quarter as in its "
        "second (in the first, other components are still dying)",
        gains[3] > 1.25 * gains[1] > 0,
    )


def follows_the_theorem(run: extrap.Result) -> Check:
    """The paper's "exponential" convergence: the curve bends, and does so as the weights shrink.

    The bend alone shows little. Under a constant weight a component can swing through zero, and the
    curve then bends as well.
    """
    residual, sizes = run.history.residual, abs(run.history.gamma)
    bend = speeds_up(residual)
    _, _, middle, _, end = _quarters(residual).round().astype(int)
    factors = residual[middle + 1 : end + 1] / residual[middle:end]
    steepest = middle + 1 + int(factors.argmin()) if len(factors) else middle
    stretch = sizes[middle : steepest + 1]
    return Check(
        f"{bend.measured}; the weight's size is {stretch[-1]:.2f} at its steepest step, and "
        f"{stretch.max():.2f} at most before that in its second half",
        f"{bend.rule}, and by its steepest step the weight has shrunk by over that factor from its "
        "largest size in the second half",
        bend.holds and stretch.max() > 1.25 * stretch[-1],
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


def power_lags(runs: Runs) -> Check:
    """Compared at the first step by which both extrapolations have got as far as they will."""
    curves = {name: run.history.residual[SETTLED:] for name, run in runs.items()}
    if not all(map(len, curves.values())):
        return Check("too few steps", f"over {SETTLED} steps of each method", False)
    reached = {name: int(np.argmax(curves[name] <= 2 * curves[name].min())) for name in BOTH}
    step = min(max(reached.values()), len(curves["power"]) - 1)
    ratio = curves["power"][step] / max(curves[name][k] for name, k in reached.items())
    return Check(
        f"a factor of {ratio:.2g} at step {step + SETTLED + 1}",
        "over 10 times the extrapolations', once both are within a factor of 2 of their least",
        ratio > 10,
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


def trend(values: NDArray) -> float:
    """The rank correlation with the step: −1 for a steady fall, 0 for none."""
    if len(np.unique(values)) < 2:
        return 0
    return float(np.corrcoef(np.arange(len(values)), pd.Series(values).rank())[0, 1])


def generally_decreases(sequences: list[NDArray]) -> Check:
    falling = sum(trend(values) < 0 for values in sequences)
    rule = "the rank correlation with the step is negative in most runs"
    return Check(f"falls in {falling} of {len(sequences)} runs", rule, 2 * falling > len(sequences))


def weights_decrease(runs: Sequence[extrap.Result]) -> Check:
    """The paper's "γ generally decreases", as written: with its sign. The size is shown too."""
    weights = [run.history.gamma[2:] for run in runs]
    signed, size = generally_decreases(weights), generally_decreases(list(map(np.abs, weights)))
    return Check(f"γ {signed.measured}, and its size {size.measured}", signed.rule, signed.holds)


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
    return Check(_by_eta(steps), rule, holds)


def slower_but_stable(steps: pd.Series, converged: bool) -> Check:
    beyond = steps.loc[steps.idxmin() :]
    holds = converged and len(beyond) > 1 and (np.diff(beyond) > 0).all()
    rule = "all runs converge, and beyond the best η each larger one takes longer"
    return Check(_by_eta(beyond), rule, holds)


def _by_eta(steps: pd.Series) -> str:
    return ", ".join(f"{count:.0f} at η = {eta:g}" for eta, count in steps.items())
