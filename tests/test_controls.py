"""Each rule for a sentence about a curve rejects nine in ten of its controls.

A control is a run like the paper's, from a random start, for which the sentence is false.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import extrap
from support import methods, problems
from support.claims import curves
from support.claims import steklov as steklov_claims
from support.problems import steklov

WILKINSON, CROWDED = problems.wilkinson(), problems.spread(60, 0.02)
DISK = steklov.operator(*steklov.pencil(steklov.ellipse(), 32))


def start(A, seed):
    return next(problems.random_starts(A.shape[0], 1, seed))


@cache
def run(matrix, method, seed, tol=1e-10):
    """``method`` names one of the paper's, or is a constant weight."""
    A = MATRICES[matrix]
    if isinstance(method, str):
        return methods.methods(m=0, eta=10)[method](A, start(A, seed), tol=tol)
    options = {"gamma": lambda s: method * (s.k >= 2), "tol": tol, "check": False}
    return methods.quietly(extrap.extrapolate, A, start(A, seed), **options)


def three(matrix, simple, augmented, seed):
    chosen = {"power": "power", "simple": simple, "augmented": augmented}
    return {name: run(matrix, method, seed) for name, method in chosen.items()}


MATRICES = {
    "Wilkinson": WILKINSON,
    "crowded": CROWDED,
    "disk": DISK,
    "two components": np.diag([16.0, 15]),
    # Far from symmetric, so that the eigenvalue's error is as large as the vector's.
    "skew": np.diag(np.arange(1.0, 17)) + np.diag(np.full(15, 4.0), 1),
    "negated": -WILKINSON,
}


def a_weight_that_holds_the_run_back(seed):
    return three("Wilkinson", 0.05, 0.05, seed)


def means_that_ignore_eta(seed):
    """Five values of η, none of which has any effect, each on its own ten starts."""
    counts = [run("Wilkinson", "augmented", 50 * seed + k, 1e-7).matvecs for k in range(50)]
    return pd.Series(np.reshape(counts, (5, 10)).mean(axis=1), [1, 10, 100, 1000, 10_000])


def early_steps(method, seed):
    return [run("Wilkinson", method, 5 * seed + k).history.residual[:20] for k in range(5)]


CONTROLS = {
    "sooner": lambda seed: curves.sooner(a_weight_that_holds_the_run_back(seed)),
    "faster": lambda seed: curves.faster(a_weight_that_holds_the_run_back(seed)),
    "power ends higher": lambda seed: curves.power_ends_higher(three("disk", -0.3, -0.3, seed)),
    "oscillates more": lambda seed: curves.simple_oscillates_more(
        three("crowded", -0.5, "augmented", seed)
    ),
    "oscillates": lambda seed: steklov_claims.oscillates(three("disk", -0.3, -0.3, seed)),
    "calmer with two": lambda seed: steklov_claims.calmer_with_two(
        three("two components", -0.9, -0.9, seed), three("disk", -0.9, -0.9, seed)
    ),
    "projection outruns": lambda seed: curves.projection_outruns(run("skew", "augmented", seed)),
    "least residual": lambda seed: curves.least_residual(three("disk", "simple", -0.1, seed)),
    "steadier": lambda seed: curves.steadier(early_steps(-0.99, seed), early_steps(-0.5, seed)),
    "fades": lambda seed: curves.fades([methods.sway(run("negated", "augmented", seed), 10)]),
    "has a best": lambda seed: curves.has_a_best(means_that_ignore_eta(seed)),
}


@pytest.mark.parametrize("rule", CONTROLS)
def test_the_rule_rejects_its_controls(rule):
    assert sum(bool(CONTROLS[rule](seed).holds) for seed in range(20)) <= 2
