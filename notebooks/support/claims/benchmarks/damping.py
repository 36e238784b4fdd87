"""What the paper says of η, the augmented method's damping."""

from collections.abc import Mapping, Sequence

import pandas as pd

import extrap

from ... import methods, problems, rules
from ...study import Between, Study
from .. import curves
from .histories import ORDERS
from .means import ETAS, Samples, by_eta

Ensembles = Mapping[int, Sequence[extrap.Result]]  # for each matrix, runs from random starts

_DOMINANT = {1: problems.WILKINSON_TOP, 2: 1.0}


def choice_of_eta(
    study: Study, sweep: Mapping[float, Ensembles], means: pd.DataFrame, samples: Samples
) -> None:
    """``means`` has the iterations of the sweep: a row for each η, and a column for each matrix."""
    damped = [
        (run, top)
        for eta in sweep
        if eta >= 100
        for n, top in _DOMINANT.items()
        for run in sweep[eta][n]
    ]
    stable = sum(methods.right(run, top) for run, top in damped)
    slower = "; ".join(f"{name}: {curves.by_eta(means[name])}" for name in means)
    best = [by_eta(samples, n).min() / samples[n, "simple"].steps.mean() for n in _DOMINANT]
    with study.assuming(m=40, tol=1e-7, order=ORDERS, sweep_starts=Between(2)):
        study.claim(
            "eta.best",
            "Each problem has a best η",
            "there appears to be one",
            rules.every({name: curves.has_a_best(means[name]) for name in means}),
            place="§5.1, before Table 2",
        )
        study.claim(
            "eta.too-large",
            "Too large an η is stable, but slower",
            "in words",
            rules.undecided(
                f"{stable} of {len(damped)} runs with η ≥ 100 converge. Iterations on {slower}",
                "sampling noise alone often makes so few means rise after their least",
            ),
            place="§4, first paragraph",
        )
        with study.assuming(table_etas=ETAS):
            study.claim(
                "eta.beats-simple",
                "With a good η the augmented method is often faster than the simple one",
                "often",
                rules.at_most(
                    best, 1, "largest share of the simple method's iterations on Matrices 1 and 2"
                ),
                place="§4, first paragraph",
            )


def early_steps(study: Study, augmented: Ensembles, simple: Ensembles) -> None:
    """Both methods from the same starts, the simple one with m = 0."""
    steadier, fades, falls = {}, {}, {}
    for n, runs in augmented.items():
        sway = [methods.sway(run, study.parameters["eta"]) for run in runs]
        early = [
            [
                run.history.residual[: methods.damped_steps(x)]
                for run, x in zip(own, sway, strict=True)
            ]
            for own in (runs, simple[n])
        ]
        steadier[f"Matrix {n}"], fades[f"Matrix {n}"] = curves.steadier(*early), curves.fades(sway)
        falls[f"Matrix {n}"] = curves.falling_weights(runs)
    with study.assuming(eta=40, tol=1e-7, order=ORDERS):
        study.claim(
            "eta.steadies",
            "Augmenting steadies the early steps",
            "stabilizes",
            rules.every(steadier),
            place="Abstract and §6, on the early steps",
        )
        study.claim(
            "eta.weights-decrease",
            "From general starts γ generally decreases",
            "need not be monotone",
            rules.undecided(
                "; ".join(f"{name}: {text}" for name, text in falls.items()),
                "the sentence has two opposite readings. The weight is negative, so it falls when "
                "its size grows, whereas Theorem 1 suggests that the size falls",
            ),
            place="§4, first paragraph",
            note="No result of the paper rests on this remark.",
        )
        study.claim(
            "eta.fades",
            "η matters early on, and less once the residual outweighs the projection",
            "in words",
            rules.every(fades),
            place="§1.1, Remark 1",
        )
