"""The base of the induction in Section 3: the power steps and the first two extrapolations.

A vector is written as its pair of parts along φ and ψ. Of a chain of equalities, the quantity
itself is compared with the last member, and with a middle one where that seems to have a slip.
"""

from collections.abc import Iterator

from .formula import Step
from .iteration import Case, Real

POWER = Step(
    "proof.power-steps", "The power steps, and the first weight", "§3, formulas (3.1) to (3.5)"
)
FIRST = Step("proof.first-step", "The first extrapolated iterate", "§3, formulas (3.6) to (3.10)")
RESIDUAL = Step(
    "proof.next-residual", "Its residual, and the second weight", "§3, formulas (3.11) to (3.16)"
)
SECOND = Step(
    "proof.second-step", "The second extrapolated iterate", "§3, formulas (3.17) to (3.21)"
)

_SQUARE = r"$1+\eta^2$ should be $(1+\eta)^2$"
_NORM = r"the exponent of $r$ in $\delta_{m+2}$ should be $2(m+2)$ here"


@POWER.identity("3.1")
def _(z: Case, mended: bool) -> Iterator:
    r, c, λ, δ = z.r, z.c, z.λ, z.δ
    for n in (z.m, z.m + 1):
        yield z.run.x[n - 1] * δ[n - 1], (1, c * r ** (n - 1))
        yield z.run.u[n] * (δ[n - 1] / λ), (1, c * r**n)
        yield z.run.quotient[n - 1], λ * (1 + c**2 * r ** (2 * n - 1)) / δ[n - 1] ** 2


@POWER.identity("3.2")
def _(z: Case, mended: bool) -> Iterator:
    for n in (z.m, z.m + 1):
        part = z.c * z.r ** (n - 1)
        yield z.run.d[n] / (z.λ * (1 - z.r) * part / z.δ[n - 1] ** 3), (part, -1)


@POWER.identity("3.3")
def _(z: Case, mended: bool) -> Iterator:
    for n in (z.m, z.m + 1):
        part = z.c * z.r ** (n - 1)
        yield z.run.size[n], z.λ * (1 - z.r) * part / (1 + part**2)


@POWER.identity("3.4")
def _(z: Case, mended: bool) -> Iterator:
    r, c, m = z.r, z.c, z.m
    excess = c**2 * r ** (2 * (m - 1)) * (1 - r**2) / (1 + c**2 * r ** (2 * m))
    yield z.run.size[m + 1] / z.run.size[m], r * (1 + excess)


@POWER.bound("3.5")
def _(z: Case, mended: bool) -> Iterator:
    yield 0, z.ε[z.m + 1], z.c**2 * z.r ** (2 * (z.m - 1)) * (1 - z.r**2)


@FIRST.identity("3.6")
def _(z: Case, mended: bool) -> Iterator:
    r, m, γ, ratio = z.r, z.m, z.run.γ[z.m + 1], z.δ[z.m + 1] / z.δ[z.m]
    parts = 1 - γ * (1 - ratio), z.c * r ** (m + 1) * (r - γ * (r - ratio))
    yield z.run.u[m + 2] * (z.δ[m + 1] / z.λ), parts


@FIRST.identity("3.6, first line", r"the second term lacks the factor $\delta_{m+1}/\delta_m$")
def _(z: Case, mended: bool) -> Iterator:
    r, m, γ = z.r, z.m, z.run.γ[z.m + 1]
    old = γ * (z.δ[m + 1] / z.δ[m] if mended else 1)
    parts = 1 - γ + old, z.c * r ** (m + 1) * ((1 - γ) * r + old)
    yield z.run.u[m + 2] * (z.δ[m + 1] / z.λ), parts


@FIRST.identity("3.7")
def _(z: Case, mended: bool) -> Iterator:
    small = z.c**2 * z.r ** (2 * z.m)
    yield z.εu, 1 - (1 - small * (1 - z.r**2) / (1 + small)) ** 0.5


@FIRST.bound("3.7")
def _(z: Case, mended: bool) -> Iterator:
    yield 0, z.εu, z.c**2 * z.r ** (2 * z.m) * (1 - z.r**2)


@FIRST.identity("3.8")
def _(z: Case, mended: bool) -> Iterator:
    yield z.r - z.run.x[z.m][0] / z.run.x[z.m + 1][0], z.r - (1 - z.εu)  # x_n's φ-part is 1/δ_n


@FIRST.identity("3.9")
def _(z: Case, mended: bool) -> Iterator:
    r, m, ε = z.r, z.m, z.ε[z.m + 1]
    parts = 1 + r * z.εu * (1 + ε), z.c * r ** (m + 2) * (-ε + (1 + ε) * (r + z.εu))
    yield z.run.u[m + 2] * (z.δ[m + 1] / z.λ), parts


@FIRST.bound("3.10")
def _(z: Case, mended: bool) -> Iterator:
    r, c, m = z.r, z.c, z.m
    yield 0, z.θ[m + 2], 2 * r * z.εu, 2 * c**2 * r ** (2 * m + 1) * (1 - r**2)
    yield abs(z.η[m + 2]), 2 * z.ε[m + 1], 2 * c**2 * r ** (2 * (m - 1)) * (1 - r**2)


def _errors(z: Case, mended: bool = True) -> tuple[Real, Real, Real]:
    """1 + θ and 1 + η at index m + 2, and c²r^(2(m+2))·(1 + η)², or that with 1 + η²."""
    η = z.η[z.m + 2]
    square = (1 + η) ** 2 if mended else 1 + η**2
    return 1 + z.θ[z.m + 2], 1 + η, z.c**2 * z.r ** (2 * (z.m + 2)) * square


def _length(z: Case, mended: bool) -> Real:
    """δ_(m+2), or the length of the extrapolated preimage, which belongs in the residual."""
    a, _, tail = _errors(z)
    return (a**2 + tail) ** 0.5 if mended else z.δ[z.m + 2]


def _alpha(z: Case) -> Real:
    """The α that (3.15) defines by the ratio of residuals."""
    r, c, m, (_, b, _) = z.r, z.c, z.m, _errors(z)
    below = r**2 * b * (1 + c**2 * r ** (2 * m)) / -z.run.γ[m + 2]
    return (below - 1) / (c**2 * r ** (2 * (m + 1)))


@RESIDUAL.identity("3.11")
def _(z: Case, mended: bool) -> Iterator:
    r, m, (a, b, _) = z.r, z.m, _errors(z)
    yield z.run.xγ[m + 1] * z.δ[m + 1], (a, z.c * r ** (m + 2) * b)
    yield z.run.x[m + 2] * z.δ[m + 2], (a, z.c * r ** (m + 3) * b)
    yield z.run.v[m + 3] * (z.δ[m + 2] / z.λ), (a, z.c * r ** (m + 4) * b)


@RESIDUAL.identity("3.12", _SQUARE)
def _(z: Case, mended: bool) -> Iterator:
    a, _, tail = _errors(z, mended)
    yield z.run.quotient[z.m + 1], z.λ * (a**2 + z.r * tail) / (a**2 + tail)


@RESIDUAL.identity("3.13", _SQUARE)
def _(z: Case, mended: bool) -> Iterator:
    (a, _, tail), Z = _errors(z, mended), z.run.quotient[z.m + 1] / z.λ
    yield 1 - Z, (1 - z.r) * tail / _length(z, True) ** 2
    yield z.r - Z, (z.r - 1) * a**2 / (a**2 + tail)


@RESIDUAL.identity(
    "after 3.13", rf"$r^{{2(m+2)}}$ in front should be $r^{{m+2}}$, $\psi$ needs a minus, {_SQUARE}"
)
def _(z: Case, mended: bool) -> Iterator:
    r, c, m, (a, b, tail) = z.r, z.c, z.m, _errors(z, mended)
    front = z.λ / z.δ[m + 1] * c * r ** ((m + 2) * (1 if mended else 2)) * (1 - r) * a * b
    yield z.run.d[m + 2] / (front / (a**2 + tail)), (c * r ** (m + 2) * b, -a if mended else a)


@RESIDUAL.identity("3.14", f"$r^{{2(m+2)}}$ in front should be $r^{{m+2}}$, and {_NORM}")
def _(z: Case, mended: bool) -> Iterator:
    r, m, (a, b, _) = z.r, z.m, _errors(z)
    above = z.λ * z.c * r ** ((m + 2) * (1 if mended else 2)) * (1 - r) * a * b
    yield z.run.size[m + 2], above / (z.δ[m + 1] * _length(z, mended))


@RESIDUAL.identity("3.15", _NORM)
def _(z: Case, mended: bool) -> Iterator:
    m, (a, b, _) = z.m, _errors(z)
    yield -z.run.γ[m + 2], z.r**2 * a * b * z.δ[m] ** 2 / (z.δ[m + 1] * _length(z, mended))


@RESIDUAL.bound("3.15")
def _(z: Case, mended: bool) -> Iterator:
    a, b, _ = _errors(z)
    low, high = sorted([1, z.r**4 * (b / a) ** 2])
    yield low, _alpha(z), high


@RESIDUAL.identity("3.16")
def _(z: Case, mended: bool) -> Iterator:
    r, m, α, small = z.r, z.m, _alpha(z), z.c**2 * z.r ** (2 * z.m)
    yield z.ε[m + 2], (z.η[m + 2] * (1 + small) + small * (1 - r**2 * α)) / (1 + α * small * r**2)


@RESIDUAL.bound("3.16")
def _(z: Case, mended: bool) -> Iterator:
    r, m, α, small = z.r, z.m, _alpha(z), z.c**2 * z.r ** (2 * z.m)
    middle = 2 * abs(z.η[m + 2]) + small * (1 - r**2 * α)
    yield abs(z.ε[m + 2]), middle, small / r**2 * (2 * (1 - r**2) + r**2 * (1 - r**2 * α))


def _brackets(z: Case) -> tuple[Real, Real]:
    """The two large brackets of (3.17)."""
    γ, ratio, (a, b, _) = z.run.γ[z.m + 2], z.δ[z.m + 2] / z.δ[z.m + 1], _errors(z)
    return a - γ * (a - ratio), z.r**2 * b - γ * (z.r**2 * b - ratio)


@SECOND.identity("3.17")
def _(z: Case, mended: bool) -> Iterator:
    first, second = _brackets(z)
    yield z.run.u[z.m + 3] * (z.δ[z.m + 2] / z.λ), (first, z.c * z.r ** (z.m + 2) * second)


@SECOND.identity("3.18")
def _(z: Case, mended: bool) -> Iterator:
    m, γ = z.m, z.run.γ[z.m + 2]
    yield z.θ[m + 2] * (1 - γ) - γ * (1 - z.δ[m + 2] / z.δ[m + 1]), z.θ[m + 3]


@SECOND.identity("3.18, second line", "the last term has the wrong sign, and the slip of (3.15)")
def _(z: Case, mended: bool) -> Iterator:
    m, δ, (a, b, _) = z.m, z.δ, _errors(z)
    last = z.r**2 * a * b * δ[m] ** 2 * (1 / (δ[m + 1] * δ[m + 2]) - 1 / δ[m + 1] ** 2)
    factor = δ[m + 2] / _length(z, True) if mended else -1
    yield 1 + z.θ[m + 3], 1 + z.θ[m + 2] * (1 - z.run.γ[m + 2]) + factor * last


@SECOND.identity(
    "3.19, second line",
    r"$1-\theta$ should be $1+\theta$, the denominator needs $r^{2(m+1)}$, and it has the slip of "
    "(3.15)",
)
def _(z: Case, mended: bool) -> Iterator:
    r, m, δ, (a, b, _) = z.r, z.m, z.δ, _errors(z)
    small = z.c**2 * r ** (2 * m)
    if mended:
        product = a * (1 + small * (1 - r**2) / (1 + small * r**2)) * δ[m + 2] / _length(z, True)
    else:
        product = (2 - a) * (1 + small * (1 - r**2) / (1 + small))
    yield r**2 * b + z.run.γ[m + 2] * δ[m + 2] / δ[m + 1], r**2 * b * (1 - product)


@SECOND.order("3.19")
def _(z: Case, mended: bool) -> Iterator:
    m = z.m
    yield z.r**2 * (1 + z.η[m + 2]) + z.run.γ[m + 2] * z.δ[m + 2] / z.δ[m + 1]


@SECOND.order("3.20", r"$O(r^{2(m-1)})$ should be $1+O(r^{2(m-1)})$")
def _(z: Case, mended: bool) -> Iterator:
    yield _brackets(z)[1] / z.r**4 - (1 if mended else 0)


@SECOND.order("3.21")
def _(z: Case, mended: bool) -> Iterator:
    yield from (z.θ[z.m + 3], z.η[z.m + 3])
