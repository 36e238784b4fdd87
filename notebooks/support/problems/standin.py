"""The paper's Matrix 3, thermomech_TC, or a generated stand-in where it cannot be had."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
import skfem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dot, grad

from .collection import doubt, fetch

RATIO = 0.9975  # λ₂/λ₁ of thermomech_TC, as the paper gives it


class Matrix3(NamedTuple):
    A: sp.csr_array
    name: str
    real: bool  # it is the collection's file, and not generated here
    doubt: str = ""  # why that file only stands in all the same


def matrix3(folder: str | None, offline: bool, side: int) -> Matrix3:
    A = fetch("thermomech_TC", folder, offline)
    if A is None:
        return Matrix3(stand_in(side), "stand-in", False)
    return Matrix3(A, "thermomech_TC", True, doubt("thermomech_TC", A))


def stand_in(side: int, seed: int = 0) -> sp.csr_array:
    """Heat conduction with P1 elements and random conductivities, plus a multiple of I.

    The multiple sets λ₂/λ₁ to RATIO, and a factor sets λ₁ = 1. That ratio, seven entries a row and,
    at side = 320, the order are all that it shares with the real matrix.
    """
    grid = np.linspace(0, 1, side)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(grid, grid), skfem.ElementTriP1())
    generator = np.random.default_rng(seed)
    conductivity = generator.uniform(0.5, 1.5, (basis.nelems, 1))
    form = skfem.BilinearForm(
        lambda u, v, _: conductivity * dot(grad(u), grad(v)) + side**2 * u * v
    )
    K = sp.csr_array(form.assemble(basis))
    K = (K + K.T) / 2
    second, first = eigsh(K, 2, which="LA", v0=generator.random(side**2), tol=1e-8)[0]
    shift = (RATIO * first - second) / (1 - RATIO)
    return sp.csr_array((K + shift * sp.eye_array(side**2)) / (first + shift))
