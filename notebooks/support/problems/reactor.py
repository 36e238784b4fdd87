"""The two-dimensional IAEA reactor benchmark, as notebook 10 derives it.

That notebook stands alone, and so has this code too. A test holds the two operators equal.
"""

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, SuperLU, splu
from skfem.helpers import dot, grad

# A quarter of the core, with its centre at the top left. The first row and column are 10 cm wide,
# and the others 20 cm. The digits are materials, and 0 is outside.
_CORE = """
3 2 2 2 3 2 2 1 4
2 2 2 2 2 2 2 1 4
2 2 2 2 2 2 1 1 4
2 2 2 2 2 2 1 4 4
3 2 2 2 3 1 1 4 0
2 2 2 2 1 1 4 4 0
2 2 1 1 1 4 4 0 0
1 1 1 4 4 4 0 0 0
4 4 4 4 0 0 0 0 0
"""
_MATERIALS = {  # D₁, D₂, Σa₁, Σa₂, Σ₁₂, νΣf₂
    1: (1.5, 0.4, 0.01, 0.080, 0.02, 0.135),  # outer fuel
    2: (1.5, 0.4, 0.01, 0.085, 0.02, 0.135),  # inner fuel
    3: (1.5, 0.4, 0.01, 0.130, 0.02, 0.135),  # fuel with a control rod
    4: (2.0, 0.3, 0.00, 0.010, 0.04, 0.000),  # reflector
}
_BUCKLING = 0.8e-4  # B², for the neutrons that leave through the top and the bottom
_ESCAPE = 0.4692  # D ∂φ/∂n = −0.4692 φ on the outer boundary


def next_generation() -> LinearOperator:
    """Maps a thermal flux to that of the next generation, by biquadratic elements of 5 cm."""
    core = np.loadtxt(_CORE.splitlines(), int)

    def material(points: NDArray) -> NDArray:
        column, row = ((points + 10) // 20).astype(int)
        return core[row, column]

    grid = np.linspace(0, 170, 35)
    mesh = skfem.MeshQuad.init_tensor(grid, grid).restrict(lambda centres: material(centres) > 0)
    inside = skfem.Basis(mesh, skfem.ElementQuad2(), intorder=4)
    outer = inside.boundary(mesh.facets_satisfying(lambda x: x.min(axis=0) > 0, True))
    numbers = material(mesh.p[:, mesh.t].mean(axis=1))
    D1, D2, a1, a2, s12, f2 = np.array([_MATERIALS[i] for i in numbers]).T[:, :, None]

    mass = skfem.BilinearForm(lambda u, v, w: w.c * u * v)
    diffusion = skfem.BilinearForm(lambda u, v, w: w.c * dot(grad(u), grad(v)))
    escape = mass.assemble(outer, c=_ESCAPE)

    def losses(D: NDArray, removal: NDArray) -> SuperLU:
        L = diffusion.assemble(inside, c=D) + mass.assemble(inside, c=removal + D * _BUCKLING)
        return splu((L + escape).tocsc(), permc_spec="MMD_AT_PLUS_A")

    fast, thermal = losses(D1, a1 + s12), losses(D2, a2)
    S, F = mass.assemble(inside, c=s12), mass.assemble(inside, c=f2)
    return LinearOperator(F.shape, lambda x: thermal.solve(S @ fast.solve(F @ x)), dtype=float)
