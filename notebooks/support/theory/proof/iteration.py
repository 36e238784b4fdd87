"""The paper's iteration on a diagonal matrix in high precision, and the symbols of its proof.

Nothing here uses a formula of Sections 2 to 4 except as a definition, so those can be tested on it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mpmath
import numpy as np

Real = Any  # an mpmath number
Vector = Any  # a NumPy array of them


@dataclass
class Iterates:
    """Each quantity of Algorithms 1–3 under the index that the paper gives it."""

    u: dict[int, Vector] = field(default_factory=dict)
    v: dict[int, Vector] = field(default_factory=dict)
    x: dict[int, Vector] = field(default_factory=dict)
    xγ: dict[int, Vector] = field(default_factory=dict)
    d: dict[int, Vector] = field(default_factory=dict)
    size: dict[int, Real] = field(default_factory=dict)  # ‖d_k‖
    h: dict[int, Real] = field(default_factory=dict)
    p: dict[int, Real] = field(default_factory=dict)
    γ: dict[int, Real] = field(default_factory=dict)
    quotient: dict[int, Real] = field(default_factory=dict)  # λ_k


def norm(x: Vector) -> Real:
    return (x @ x) ** 0.5


def iterate(
    diagonal: Sequence[Real], u0: Sequence[Real], plain: int, steps: int, eta: float | None = None
) -> Iterates:
    """``plain`` power steps, and then Algorithm 2's weight, or Algorithm 3's if there is an η."""
    A, z = np.array(diagonal), Iterates(u={0: np.array(u0)})
    for k in range(steps):
        z.h[k] = norm(z.u[k])
        z.x[k] = z.xγ[k] = z.u[k] / z.h[k]
        z.v[k + 1] = z.u[k + 1] = A * z.x[k]
        z.p[k] = (z.v[k + 1] - z.u[k]) @ z.x[k]
        if k >= plain:
            above, below = (0, 0) if eta is None else (z.p[k], eta * z.p[k - 1])
            z.γ[k] = γ = -(((z.size[k] ** 2 + above**2) / (z.size[k - 1] ** 2 + below**2)) ** 0.5)
            z.u[k + 1] = z.v[k + 1] * (1 - γ) + z.v[k] * γ
            z.xγ[k] = z.x[k] * (1 - γ) + z.x[k - 1] * γ
        z.quotient[k] = z.u[k + 1] @ z.xγ[k] / (z.xγ[k] @ z.xγ[k])
        z.d[k + 1] = z.u[k + 1] - z.xγ[k] * z.quotient[k]
        z.size[k + 1] = norm(z.d[k + 1])
    return z


def _context(digits: int) -> Callable[[Any], Real]:
    """Makes numbers of this precision, and leaves mpmath's own setting alone."""
    context = mpmath.MPContext()
    context.dps = digits
    return context.mpf


DIGITS = 80
_NUMBER = _context(DIGITS)


class Case:
    """Algorithm 2 on diag(λ, λr) from φ + cψ = (1, c), up to the weight γ_(m+last).

    As in Theorem 1, γ_(m+1) is the first weight. λ is 3, so that a stray factor λ shows.
    """

    def __init__(self, r: float, c: float, m: int, last: int = 6, digits: int = DIGITS) -> None:
        number = _NUMBER if digits == DIGITS else _context(digits)
        self.r, self.c, self.λ, self.m, self.last = number(r), number(c), number(3), m, last
        self.run = iterate([self.λ, self.λ * self.r], [number(1), self.c], m + 1, m + last + 1)
        # The proof defines θ_n, η_n and δ_n by u_n = (λ/δ_(n−1))·((1 + θ_n)φ + c·r^e·(1 + η_n)ψ).
        self.δ = {n: (1 + self.c**2 * self.r ** (2 * n)) ** 0.5 for n in (m - 1, m, m + 1)}
        self.θ, self.η = {m + 1: number(0)}, {m + 1: number(0)}
        for n in range(m + 2, m + last + 2):
            parts = self.run.u[n] * (self.δ[n - 1] / self.λ)
            self.θ[n] = parts[0] - 1
            self.η[n] = parts[1] / (self.c * self.r ** self.exponent(n - m)) - 1
            self.δ[n] = norm(parts)
        self.ε = {m + j: -self.run.γ[m + j] / self.r**j - 1 for j in range(1, last + 1)}
        self.εu = 1 - self.δ[m + 1] / self.δ[m]

    def exponent(self, j: int) -> int:
        """m + 1 + 2 + … + j, the power of r in the ψ-part of u_(m+j)."""
        return self.m + j * (j + 1) // 2

    def later(self, first: int = 2) -> Iterator[tuple[int, int, int, int]]:
        """The proof's indices j, J = m + j, s = 1 + … + (j − 1) and t = s + j."""
        for j in range(first, self.last + 1):
            yield j, self.m + j, j * (j - 1) // 2, j * (j + 1) // 2

    @cached_property
    def ideal(self) -> Iterates:
        """Section 2: each product is divided by λ, and γ_(m+k) is −rᵏ."""
        A, z = np.array([1, self.r]), Iterates(v={0: np.array([1, self.c])})
        for n in range(1, self.m + self.last + 3):
            z.v[n] = z.u[n] = A * z.u.get(n - 1, z.v[0])
            if n > self.m + 1:
                z.γ[n - 1] = γ = -(self.r ** (n - 1 - self.m))
                z.u[n] = z.v[n] * (1 - γ) + z.v[n - 1] * γ
        return z

    @cached_property
    def wide(self) -> tuple[Vector, Vector, list[Iterates]]:
        """Section 4: eigenvalues μ with a double μ₁, a start that is largest in its last entry,
        and three steps of the simple and of the augmented method."""
        r, c, λ = self.r, self.c, self.λ
        μ = np.array([λ, λ, λ * r, λ * r**2, λ * r / (self.m + 2)])
        start = np.array([r, r / 2, c, -c / 3, 2 + 2 * c])
        return μ, start, [iterate(list(μ), list(start), 2, 3, eta) for eta in (None, 2)]
