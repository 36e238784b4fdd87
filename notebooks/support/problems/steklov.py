"""Steklov eigenvalues of a smooth domain, by the modified single-layer formulation.

With P the mean over the boundary, the pencil is (T + ½)(1 − P)φ = λ(S(1 − P) + P)φ. The kernel
of T is smooth, so the trapezoidal rule serves. That of S is split as in Kress's quadrature into
log(4 sin²((t − s)/2)), which is integrated exactly against trigonometric polynomials, and a
smooth rest. Notebook 7 explains this code in its own cells, which a test holds to it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import circulant, lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator

Curve = Callable[[NDArray], NDArray]  # t in [0, 2π) ↦ x + iy


def ellipse(a: float = 1.0, b: float = 1.0) -> Curve:
    return lambda t: a * np.cos(t) + 1j * b * np.sin(t)


def pencil(curve: Curve, N: int) -> tuple[NDArray, NDArray]:
    """The dense matrices (A, B) at N equally spaced parameter values, for either orientation."""
    if N < 4 or N % 2:
        raise ValueError(f"N must be even and at least 4, not {N}")
    t = 2 * np.pi * np.arange(N) / N
    z = curve(t)
    waves = np.fft.fftfreq(N, 1 / N)
    dz = np.fft.ifft(1j * np.where(waves == -N // 2, 0, waves) * np.fft.fft(z))
    ddz = np.fft.ifft(-(waves**2) * np.fft.fft(z))
    speed = np.abs(dz)
    orientation = np.sign((z.conj() * dz).imag.sum())
    normal = -1j * orientation * dz / speed
    curvature = orientation * (dz.conj() * ddz).imag / speed**3
    ds = speed * 2 * np.pi / N

    diagonal = np.eye(N, dtype=bool)
    chord = np.where(diagonal, 1, z[:, None] - z)
    T = -(chord.conj() * normal[:, None]).real / np.abs(chord) ** 2 / (2 * np.pi)
    T[diagonal] = -curvature / (4 * np.pi)

    m = np.arange(1, N // 2)
    singular = -2 * (np.cos(np.outer(t, m)) / m).sum(axis=1) - 2 * np.cos(N * t / 2) / N
    arc = np.where(diagonal, 1 / speed, 2 * np.sin((t[:, None] - t) / 2))
    S = -(circulant(singular) + np.log(np.abs(chord / arc) ** 2)) / (4 * np.pi)

    mean = np.tile(ds / ds.sum(), (N, 1))
    centred = np.eye(N) - mean
    return (T * ds + np.eye(N) / 2) @ centred, (S * ds) @ centred + mean


def operator(A: NDArray, B: NDArray) -> LinearOperator:
    """B⁻¹A, through a factorisation."""
    factors = lu_factor(B)
    return LinearOperator(A.shape, lambda x: lu_solve(factors, A @ x), dtype=float)
