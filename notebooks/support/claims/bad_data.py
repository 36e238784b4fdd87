"""Notebook 4: Figures 2 and 3, the formulas of Section 4, and negative eigenvalues."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import extrap

from .. import rules
from ..methods import right
from ..study import Open, Study
from ..text import joined, named
from . import USUAL_ETA, USUAL_M, curves
from .curves import BOTH, Runs

_TOLERANCES = Open(1e-13, 5e-11)  # above rounding level, and below both starts' own residuals
_USUAL = 1e-7  # the paper's usual tolerance, and the loosest that it uses anywhere


def _recovers(study: Study, place: str, ids: Sequence[str], runs: Runs, target: float) -> None:
    """The runs test their residual as printed: Algorithm 1 at once, the others from product 3."""
    for id, (name, run) in zip(ids, runs.items(), strict=True):
        first = run.history.residual[0 if name == "power" else 2]
        study.claim(
            id,
            f"The {name} method recovers from the bad start",
            target,
            curves.finds(run, target),
            place=place,
            depends=["tol"] * bool(first < _USUAL),
            note=f"It would stop early, on a wrong value, if the tolerance were above "
            f"{first:.0e}, the residual at its first test."
            + " The paper plots this run, but says nothing of it."
            * (id == "fig2.power"),
        )


def figure2(study: Study, runs: Runs) -> None:
    with study.assuming(tol=_TOLERANCES):
        _recovers(study, "§5.2, Figure 2", ["fig2.power", "fig2.simple", "fig2.augmented"], runs, 2)
        gammas = [np.resize(runs[name].history.gamma, 4)[2:] for name in BOTH]
        with np.errstate(invalid="ignore"):  # a loose tolerance ends a run before it has weights
            apart = abs(gammas[1] / gammas[0] - 1)
        study.claim(
            "fig2.weights",
            "The two methods agree on γ₂, and first differ in γ₃",
            3,
            rules.Check(
                f"relative differences: {apart[0]:.0e} in γ₂ and {apart[1]:.0f} in γ₃",
                "γ₂ agrees to 1% and γ₃ does not",
                apart[0] < 0.01 < apart[1],
            ),
            place="§5.2, Figure 2",
        )
        study.conclude(
            "result_fig2",
            "Both extrapolations recover from a start that is almost the wrong eigenvector.",
            show=False,
            reproduced="fig2.simple fig2.augmented fig2.weights",
        )


def settling(paths: Mapping[str, NDArray], component: int) -> dict[str, int]:
    """The step from which the first component stays above 0.5, or another stays below 0.01."""
    unsettled = {
        name: x[:, component] > 0.01 if component else x[:, 0] < 0.5 for name, x in paths.items()
    }
    return {name: int(np.flatnonzero(x).max(initial=-1)) + 1 for name, x in unsettled.items()}


def figure3(study: Study, runs: Runs, paths: Mapping[str, NDArray]) -> None:
    """``paths`` has for each method the sizes of the entries of x_k, one row a step."""
    first, second, fourth = (settling(paths, component) for component in (0, 1, 3))
    with study.assuming(tol=_TOLERANCES):
        _recovers(
            study, "§5.2, Figure 3", ["fig3.power", "fig3.simple", "fig3.augmented"], runs, 1.01
        )
        study.conclude(
            "on_bad_starts",
            f"The paper names no tolerance here, and ours is {study.parameters['tol']:g}. At its "
            "usual 10⁻⁷, the power method's test as printed accepts the start of Figure 3 at once. "
            "With its small gap, our runs take "
            f"{named({k: run.matvecs for k, run in runs.items()})} products.",
            runs["power"].history.residual[0] < _USUAL
            and all(right(run, 1.01) for run in runs.values()),
        )
    study.claim(
        "fig3.first",
        "All methods soon raise the dominant component",
        "first few iterations",
        rules.Check(
            f"above 0.5 from step {named(first)}", "within 10 steps", max(first.values()) <= 10
        ),
        place="§5.2, Figure 3",
    )
    study.claim(
        "fig3.second",
        "The extrapolations damp the second component far sooner",
        "much more efficient",
        rules.Check(
            f"below 0.01 from step {named(second)}",
            "in under half the power method's steps",
            2 * max(second[name] for name in BOTH) < second["power"],
        ),
        place="§5.2, Figure 3",
    )
    study.claim(
        "fig3.fourth",
        "All methods soon damp the fourth component",
        "first few iterations",
        rules.Check(
            f"below 0.01 from step {named(fourth)}", "within 10 steps", max(fourth.values()) <= 10
        ),
        place="§5.2, Figure 3",
    )
    study.conclude(
        "result_fig3",
        "With a small gap, the extrapolations damp the second component far sooner: "
        f"in {second['simple']} and {second['augmented']} steps, against the "
        f"power method's {second['power']}.",
        show=False,
        reproduced="fig3.second fig3.first fig3.fourth",
    )


def _projections(study: Study, found: pd.DataFrame) -> None:
    for id, place, text, printed, more in [
        (
            "section4.dominant",
            "§4, formula (4.2)",
            "The dominant part of $u_3$",
            r"$\mu_1^2\gamma c_1(h_2-\mu_1)/(h_0h_1h_2)$",
            "",
        ),
        (
            "section4.ratio",
            "§4, after formula (4.2)",
            "The ratio of the two methods' dominant parts",
            "the ratio of their weights",
            " A ratio of corrections says nothing of the Rayleigh quotients of $u_3$, so the "
            "argument that follows in the paper no longer goes through.",
        ),
        (
            "section4.largest",
            "§4, formula (4.3)",
            "The part of $u_3$ along the start's largest component, the $M$-th",
            r"$(\mu_M/\mu_1)^2\gamma c_M(h_2-\mu_M)/(h_0h_1h_2)$",
            r" Its factor is $\mu_M^2$, not $(\mu_M/\mu_1)^2$.",
        ),
    ]:
        key = id.removeprefix("section4.")
        study.claim(
            id,
            text,
            printed,
            rules.identity(found[key]),
            place=place,
            corrected=rules.identity(found[f"{key}, corrected"]),
            why=f"The formula describes the correction $u_3-v_3$, not $u_3$.{more}",
            searched=f"As printed it holds in {(found[key].abs() < 1e-8).sum()} of our "
            f"{len(found)} random choices of the spectrum, the start and η.",
        )
    study.erratum(
        "§4, formulas (4.2) and (4.3)",
        "They give components of the correction $u_3-v_3$, not of $u_3$. The second is also "
        "divided by the square of the dominant eigenvalue.",
        "section4.largest",
        printed=r"parts of $u_3$; the factor $(\mu_M/\mu_1)^2$",
        should_read=r"parts of $u_3-v_3$; $\mu_M^2$",
    )


def section4(study: Study, found: pd.DataFrame, case: Mapping[str, Any], limit: Runs) -> None:
    """`theory.section4.compare` on random problems and on one small case; runs with a huge η."""
    _projections(study, found)
    agree, larger = ((found.weights > 1) == found.condition).sum(), found[found.weights > 1]
    study.claim(
        "section4.condition",
        "When the augmented weight exceeds the simple one",
        r"iff $\vert p_2/p_1\vert \gt \eta\Vert d_2\Vert/\Vert d_1\Vert$",
        rules.Check(
            f"right in {agree} of {len(found)} cases; in {len(larger)} that weight is the larger",
            "agrees in all, with both outcomes present",
            agree == len(found) and 0 < len(larger) < len(found),
            "exact",
        ),
        place="§4, after formula (4.2)",
    )
    better = (larger.augmented > larger.simple).sum()
    study.claim(
        "section4.better",
        "The method with the larger first weight gets the better estimate of the eigenvalue",
        "as motivation, without proof",
        rules.Check(
            "on diag(4, 2, 1) from (1, 1, 10) with η = 1, the augmented weight is "
            f"{case['weights']:.2f} times the simple one, and its estimate of 4 is "
            f"{case['augmented']:.4f} against {case['simple']:.4f}",
            "no exception, here or in the random cases",
            (case["weights"] <= 1 or case["augmented"] > case["simple"]) and better == len(larger),
            "exact",
        ),
        place="§4, after formula (4.2)",
        why="A larger weight can overshoot. This case came from a search.",
        searched="The paper offers this as motivation, for any matrix, start and η. It holds in "
        f"{better} of the {len(larger)} random cases in which the augmented weight is the larger.",
    )
    study.claim(
        "section4.projection",
        "$p_k$ is the Rayleigh quotient of $x_k$, less $h_k$",
        "identity",
        rules.identity(found.projection),
        place="§1.1, Remark 1",
    )
    study.claim(
        "section4.rayleigh",
        r"$\lambda_k$ is the Rayleigh quotient of $x_k^\gamma$",
        "identity",
        rules.identity(found.rayleigh),
        place="§1.1, Remark 1",
    )
    study.claim(
        "section4.large-eta",
        "For very large η the augmented method is the power method",
        "in the limit",
        rules.at_most(
            abs(limit["augmented"].history.residual / limit["power"].history.residual - 1),
            1e-6,
            "relative difference of 40 residuals on Matrix 1 at η = 1e15",
        ),
        place="§1.1, Remark 1",
    )
    study.conclude(
        "result_section4",
        "Formulas (4.2) and (4.3) hold for the correction to a step, and not for the iterate.",
        show=False,
        reinterpreted="section4.dominant section4.largest",
    )
    study.conclude(
        "result_section4_better",
        f"A larger first weight need not give a better eigenvalue, though it did in {better} of "
        f"{len(larger)} random cases. No experiment rests on this.",
        show=False,
        differs="section4.better",
    )


def magnifies(study: Study, papers: pd.DataFrame, random: pd.DataFrame) -> None:
    """`section4.magnification` on the paper's two bad starts, and on random ones."""
    ours, theirs = papers["over a power step"], random > 1
    study.claim(
        "section4.magnifies",
        "From a bad start, the augmented step magnifies the dominant component against the "
        "start's largest",
        "magnifies the difference",
        rules.Check(
            f"by the factors {joined(ours, '.3g')} on the starts of Figures 2 and 3, and on "
            f"{theirs['over a power step'].sum()} of {len(random)} random bad starts",
            "their ratio in u₃ is over 1.1 times that after a power step on both of the paper's "
            "starts, and exceeds it on most random ones",
            (ours > 1.1).all() and theirs["over a power step"].mean() > 0.5,
        ),
        place="§4, after formula (4.3)",
        selected=bool(theirs["over the simple method"].mean() <= 0.5),
        searched="The paper does not say with what it compares, and we take a power step. Against "
        f"the simple method, the ratio is larger on {theirs['over the simple method'].sum()} of "
        "the random starts.",
    )


def negative(
    study: Study,
    signs: pd.DataFrame,
    rescues: Mapping[str, Mapping[float, bool]],
    added: extrap.Result,
) -> None:
    """``rescues`` tells for other values of m and η whether the method is right for every s.

    ``added`` is the simple method's run on Matrix 2 with one more eigenvalue, −0.35.
    """
    m, eta = study.parameters["m"], study.parameters["eta"]
    failed = signs[~signs.right]
    failures = "; ".join(
        f"the {name} method fails at s = {joined(rows.s)}"
        for name, rows in failed.groupby("method")
    )
    beyond_a_third = (failed.s < -1 / 3).all() and "power" not in set(failed.method)
    searched = (
        f"We tried {symbol} = {joined(tried, 'g')}, and "
        f"{joined((value for value, right in tried.items() if right), 'g')} kept the {name} "
        "method right for every s."
        for (name, tried), symbol in zip(rescues.items(), "mη", strict=True)
    )
    with study.assuming(m=USUAL_M, eta=USUAL_ETA):
        study.claim(
            "negative.either-sign",
            "Eigenvalues that are not close to the first in magnitude may have either sign",
            "effective",
            rules.Check(
                f"with seven positive eigenvalues from 1 to 0.7, a negative one s, m = {m} and "
                f"η = {eta}, {failures or 'nothing fails'}. With −0.35 added to the paper's "
                f"Matrix 2, whose run is longer, the simple method ends on {added.eigenvalue:.4g} "
                f"after {added.matvecs} products",
                f"all converge to 1 for s = {joined(signs.s.unique())}, and on Matrix 2",
                failed.empty and right(added, 1),
            ),
            place="§1, second paragraph, and §5.4",
            why=beyond_a_third
            * r"With γ near −1, a component whose eigenvalue is below $-\lambda_1/3$ grows. The "
            r"paper does not say how close is close, and its own Matrix 1, at $-0.1\lambda_1$, is "
            "safe.",
            searched=" ".join(searched) + " The paper itself uses m up to 40 and η up to 80.",
        )
        study.conclude(
            "result_scope",
            "Smaller eigenvalues are allowed either sign. But add the eigenvalue −0.35 to the "
            f"paper's own Matrix 2, and the simple method ends on it, after {added.matvecs} "
            "products.",
            right(added, -0.35),
            differs="negative.either-sign",
        )
