"""The formulas of Sections 2 and 4, which motivate the simple and the augmented method."""

from collections.abc import Iterator
from math import prod

from .formula import Step
from .iteration import Case

IDEALIZED = Step("proof.idealized", "The idealized iteration", "§2, formulas (2.1) to (2.3)")
AUGMENTED = Step(
    "proof.section4", "The first three iterates from any start", "§4, formulas (4.1) to (4.3)"
)


@IDEALIZED.identity("2.1")
def _(z: Case, mended: bool) -> Iterator:
    γ = z.ideal.γ[z.m + 1]
    yield z.ideal.u[z.m + 2], (1, ((1 - γ) * z.r + γ) * z.c * z.r ** (z.m + 1))


@IDEALIZED.identity("2.2")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, s, t in z.later(1):
        yield z.ideal.v[J], (1, z.c * z.r ** (z.m + 1 + s))
        yield z.ideal.v[J + 1], (1, z.c * z.r ** (z.m + 1 + t))


@IDEALIZED.identity("2.3")
def _(z: Case, mended: bool) -> Iterator:
    for j, J, _, t in z.later(1):
        yield z.ideal.u[J + 1], (1, z.c * z.r ** (z.m + t + j + 1))
        yield z.ideal.v[J + 2], (1, z.c * z.r ** (z.m + 1 + t + j + 1))


@AUGMENTED.identity("4.1")
def _(z: Case, mended: bool) -> Iterator:
    μ, c, (run, _) = z.wide
    for k in (0, 1):
        norms = prod(run.h[j] for j in range(k + 1))
        yield run.u[k + 1], μ ** (k + 1) * c / norms
        yield run.quotient[k], (μ ** (2 * k + 1) * c**2).sum() / norms**2


@AUGMENTED.identity(
    "after 4.1", r"the residual needs $\lambda_k$ for $\lambda_1$, and $h_0\cdots h_k$ for $h_k$"
)
def _(z: Case, mended: bool) -> Iterator:
    μ, c, (run, _) = z.wide
    for k in (0, 1):
        norms = prod(run.h[j] for j in range(0 if mended else k, k + 1))
        yield run.d[k + 1], μ**k * (μ - run.quotient[k if mended else 1]) * c / norms


@AUGMENTED.identity("4.2", "it gives the correction $u_3-v_3$, not $u_3$")
def _(z: Case, mended: bool) -> Iterator:
    μ, c, runs = z.wide
    for run in runs:
        part = run.u[3] - run.v[3] if mended else run.u[3]
        h = run.h
        yield part[:2], c[:2] * (μ[0] ** 2 * run.γ[2] * (h[2] - μ[0]) / (h[0] * h[1] * h[2]))


@AUGMENTED.identity("4.3", r"likewise, and its factor is $\mu_M^2$, not $(\mu_M/\mu_1)^2$")
def _(z: Case, mended: bool) -> Iterator:
    μ, c, runs = z.wide
    for run in runs:
        part, factor = (run.u[3] - run.v[3], μ[-1]) if mended else (run.u[3], μ[-1] / μ[0])
        h = run.h
        yield part[-1], factor**2 * run.γ[2] * c[-1] * (h[2] - μ[-1]) / (h[0] * h[1] * h[2])
