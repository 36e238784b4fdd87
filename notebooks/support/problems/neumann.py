"""The Neumann Laplacian with P2 elements, and the operators that the paper iterates on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import skfem
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from skfem.models.poisson import laplace, mass

from .. import ROOT

MESHES = ROOT / "data" / "meshes"
THIN_CHANNELS = {3: "channel_printed.msh", 0: "channel_printed_edge0.msh"}  # by the first edge
PI2 = np.pi**2


@dataclass(frozen=True)
class Neumann:
    basis: skfem.Basis
    K: Any
    M: Any

    @classmethod
    def on(cls, mesh: skfem.MeshTri) -> "Neumann":
        basis = skfem.Basis(mesh, skfem.ElementTriP2())
        return cls(basis, laplace.assemble(basis), mass.assemble(basis))

    @property
    def order(self) -> int:
        return int(self.K.shape[0])

    def forward(self) -> LinearOperator:
        """M⁻¹K."""
        return _quotient(self.M, self.K)

    def shifted(self, sigma: float, sign: int = 1) -> LinearOperator:
        """(K − σM)⁻¹M, or with sign = −1, (σM − K)⁻¹M."""
        return _quotient(sign * (self.K - sigma * self.M), self.M)

    def nearest(self, sigma: float, count: int) -> tuple[NDArray, NDArray]:
        """By ARPACK: the eigenvalues in ascending order, and their modes as columns."""
        start = np.random.default_rng(0).random(self.order)
        values, modes = eigsh(self.K, count, self.M, sigma=sigma, v0=start)
        return np.sort(values), modes[:, np.argsort(values)]

    def largest(self, count: int) -> NDArray:
        """By ARPACK, in descending order."""
        start = np.random.default_rng(0).random(self.order)
        return eigsh(self.K, count, self.M, which="LA", v0=start, ncv=60, tol=1e-13)[0][::-1]


def _quotient(below: Any, above: Any) -> LinearOperator:
    factors = splu(sp.csc_array(below), permc_spec="MMD_AT_PLUS_A")
    return LinearOperator(above.shape, lambda x: factors.solve(above @ x), dtype=float)


def unit_square(segments: int = 20) -> skfem.MeshTri:
    grid = np.linspace(0, 1, segments + 1)
    return skfem.MeshTri.init_tensor(grid, grid)


def read_mesh(path: Path) -> skfem.MeshTri:
    """FreeFem++'s .msh: three counts, then vertices, then triangles numbered from 1."""
    vertices, triangles, _ = np.loadtxt(path, int, max_rows=1)
    points = np.loadtxt(path, skiprows=1, max_rows=vertices, usecols=(0, 1))
    cells = np.loadtxt(path, int, skiprows=1 + vertices, max_rows=triangles, usecols=(0, 1, 2))
    return skfem.MeshTri(points.T.copy(), cells.T.copy() - 1)
