"""Theorem 1 and the inductive step of its proof, for each j from 2 on.

Slips that leave a line without a meaning, such as a lost φ or the index m + z for J, are read as
they are evidently meant. (3.24) only defines δ, which `Case` takes from there.
"""

from collections.abc import Iterator

from .formula import Step
from .iteration import Case, Real

WEIGHT = Step(
    "proof.inductive-weight", "Induction: the next weight", "§3, formulas (3.23) to (3.31)"
)
ITERATE = Step(
    "proof.inductive-iterate",
    "Induction: the next iterate, and Theorem 1",
    "§3, formulas (3.32) to (3.36)",
)

_FACTOR = r"the $\psi$-term lacks the factor $c$"
_BARS = (
    r"$1+\eta$ stands for $\vert1+\eta\vert$, which is right only if $m$ is large enough to keep "
    r"$\eta$ above $-1$; the theorem's hypothesis does not ensure that"
)


def _parts(z: Case, n: int, lower: int = 1) -> tuple[Real, Real]:
    """1 + θ_n and c·r^(e − lower)·(1 + η_n), where r^e is the power in u_n."""
    return 1 + z.θ[n], z.c * z.r ** (z.exponent(n - z.m) - lower) * (1 + z.η[n])


def _stretch(z: Case, n: int, lower: int) -> Real:
    """1 + c²r^(2(e − lower))·(1 + ε)², with 1 + ε = (1 + η_n)/(1 + θ_n)."""
    a, b = _parts(z, n, lower)
    return 1 + (b / a) ** 2


def _sign(z: Case, mended: bool, *indices: int) -> int:
    """A norm needs |1 + η| at these indices, where the proof writes 1 + η."""
    return (-1) ** sum(z.η[n] < -1 for n in indices) if mended else 1


@WEIGHT.order("3.23", rf"the exponent should be $m+1+\dots+(k+1)$, and {_FACTOR}")
def _(z: Case, mended: bool) -> Iterator:
    for j, J, _, t in z.later(1):
        size = z.c * z.r ** z.exponent(j + 1) if mended else z.r ** (z.m * t)
        yield from (z.ε[J], z.θ[J + 1], z.run.u[J + 1][1] * z.δ[J] / z.λ / size - 1)


@WEIGHT.identity("3.25", r"$x^\gamma$ has no factor $\lambda$")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        yield z.run.u[J] * (z.δ[J - 1] / z.λ), _parts(z, J, 0)
        yield z.run.xγ[J - 1] * (z.δ[J - 1] / (1 if mended else z.λ)), _parts(z, J)


@WEIGHT.identity("3.26")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        a, b = _parts(z, J)
        yield z.run.quotient[J - 1], z.λ * (a**2 + z.r * b**2) / (a**2 + b**2)


@WEIGHT.identity("3.27")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        (a, b), Z = _parts(z, J), z.run.quotient[J - 1] / z.λ
        yield z.run.d[J] * (z.δ[J - 1] / z.λ), (a * (1 - Z), b * (z.r - Z))


@WEIGHT.identity("3.28")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        (a, b), Z = _parts(z, J), z.run.quotient[J - 1] / z.λ
        yield 1 - Z, b**2 * (1 - z.r) / (a**2 + b**2)
        yield z.r - Z, a**2 * (z.r - 1) / (a**2 + b**2)


@WEIGHT.identity("3.29")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        a, b = _parts(z, J)
        yield z.run.d[J] / (z.λ * a * b * (1 - z.r) / (z.δ[J - 1] * (a**2 + b**2))), (b, -a)


@WEIGHT.identity("3.30", _BARS)
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        a, b = _parts(z, J)
        size = z.λ * a * b * (1 - z.r) / (z.δ[J - 1] * (a**2 + b**2) ** 0.5)
        yield z.run.size[J], _sign(z, mended, J) * size


@WEIGHT.identity("3.31", _BARS)
def _(z: Case, mended: bool) -> Iterator:
    for j, J, _, _ in z.later():
        lengths = z.δ[J - 2] / z.δ[J - 1] * (_stretch(z, J - 1, 1) / _stretch(z, J, 1)) ** 0.5
        errors = _sign(z, mended, J - 1, J) * (1 + z.η[J]) / (1 + z.η[J - 1])
        yield -z.run.γ[J], z.r**j * errors * lengths


@WEIGHT.order("3.31")
def _(z: Case, mended: bool) -> Iterator:
    yield from (z.ε[J] for _, J, _, _ in z.later())


@ITERATE.identity("3.32")
def _(z: Case, mended: bool) -> Iterator:
    for j, J, s, _ in z.later():
        γ, ratio = z.run.γ[J], z.δ[J] / z.δ[J - 1]
        a, b = 1 + z.θ[J], z.r**j * (1 + z.η[J])
        first = a - γ * (a - (1 + z.θ[J - 1]) * ratio)
        second = z.c * z.r ** (z.m + s + 1) * (b - γ * (b - (1 + z.η[J - 1]) * ratio))
        yield z.run.u[J + 1] * (z.δ[J] / z.λ), (first, second)


def _cancelling(z: Case, j: int, J: int) -> Real:
    """The left side of (3.33): the two terms that must nearly cancel."""
    return z.r**j * (1 + z.η[J]) + z.run.γ[J] * (1 + z.η[J - 1]) * z.δ[J] / z.δ[J - 1]


@ITERATE.identity("3.33", _BARS)
def _(z: Case, mended: bool) -> Iterator:
    for j, J, _, _ in z.later():
        root = _sign(z, mended, J - 1, J) * (_stretch(z, J - 1, 1) / _stretch(z, J, 1)) ** 0.5
        bracket = 1 - z.δ[J - 2] * z.δ[J] / z.δ[J - 1] ** 2 * root
        yield _cancelling(z, j, J), z.r**j * (1 + z.η[J]) * bracket


@ITERATE.order("3.33")
def _(z: Case, mended: bool) -> Iterator:
    yield from (_cancelling(z, j, J) for j, J, _, _ in z.later())


def _curvature(z: Case, J: int) -> Real:
    return (1 + z.θ[J - 2]) * (1 + z.θ[J]) / (1 + z.θ[J - 1]) ** 2


@ITERATE.identity("3.34")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later(3):
        first = (_stretch(z, J - 2, 0) * _stretch(z, J, 0)) ** 0.5 / _stretch(z, J - 1, 0)
        yield z.δ[J - 2] * z.δ[J] / z.δ[J - 1] ** 2, first * _curvature(z, J)


@ITERATE.identity("3.35")
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later(4):
        a, b, c = z.θ[J - 2], z.θ[J - 1], z.θ[J]
        yield _curvature(z, J), 1 + ((c - b) - (b - a) + (c * a - b**2)) / (1 + b) ** 2


@ITERATE.order("3.36", _FACTOR)
def _(z: Case, mended: bool) -> Iterator:
    for _, J, _, _ in z.later():
        yield from (z.θ[J + 1], (1 + z.η[J + 1]) * (1 if mended else z.c) - 1)


@ITERATE.order("3.22", _FACTOR)
def _(z: Case, mended: bool) -> Iterator:
    for j, J, _, _ in z.later(1):
        first, second = z.run.u[J + 1] / z.λ
        size = (z.c if mended else 1) * z.r ** z.exponent(j + 1)
        yield from (z.ε[J], first - 1, second / size - 1)
