import numpy as np
import pytest
import skfem
from scipy.linalg import eigvals
from scipy.sparse.linalg import eigsh
from skfem.models.poisson import laplace, mass

import cells
import extrap
from support import methods
from support.problems import neumann, standin, steklov


def spectrum(curve, N):
    return np.sort(eigvals(*steklov.pencil(curve, N)).real)


@pytest.mark.parametrize("curve", [steklov.ellipse(), lambda t: 3 + np.exp(-1j * t)])
def test_steklov_disk(curve):
    assert spectrum(curve, 32) == pytest.approx(np.ceil(np.arange(32) / 2), abs=1e-11)


def test_steklov_converges_spectrally_to_a_finite_element_solution_on_an_ellipse():
    mesh = skfem.MeshTri2.init_circle(5).scaled([1, 0.5])
    element = skfem.ElementTriP2()
    K, B = (
        laplace.assemble(skfem.Basis(mesh, element)),
        mass.assemble(skfem.FacetBasis(mesh, element)),
    )
    independent = np.sort(eigsh(K, 4, B, sigma=-1, v0=np.arange(K.shape[0]) % 7.0)[0])[1:]
    found = {N: spectrum(steklov.ellipse(1, 0.5), N)[1:4] for N in (8, 16, 32, 64)}
    assert found[32] == pytest.approx(independent, rel=1e-5)
    errors = [abs(found[N] - found[64]).max() for N in (8, 16, 32)]
    orders = -np.diff(np.log2(errors))
    assert 5 < orders[0] < orders[1] / 1.5  # an algebraic rate would keep its order


def test_the_notebooks_own_discretisations_are_these(tmp_path):
    seven = cells.run("07_steklov", "claims.spectrum", output=tmp_path, aspect=0.7)
    assert np.array_equal([seven["L"], seven["B"]], steklov.pencil(steklov.ellipse(1, 0.7), 32))
    six = cells.run("06_neumann", "exact = ", output=tmp_path, segments=5)
    square = neumann.Neumann.on(neumann.unit_square(5))
    assert abs(six["K"] - square.K).max() == abs(six["M"] - square.M).max() == 0


def test_neumann_eigenvalues_converge_at_fourth_order():
    def error(segments):
        square = neumann.Neumann.on(neumann.unit_square(segments))
        return (
            extrap.solve(square.K, M=square.M, sigma=2 * neumann.PI2).eigenvalue / neumann.PI2 - 2
        )

    assert np.log2(error(8) / error(16)) == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    ("name", "thickness", "segments"), [("printed", 0.01, 30), ("inferred", 0.02, 20)]
)
def test_channel_meshes_have_their_geometry(name, thickness, segments):
    mesh = neumann.read_mesh(neumann.MESHES / f"channel_{name}.msh")
    assert neumann.Neumann.on(mesh).M.sum() == pytest.approx(8 + 2 * thickness)
    assert len(mesh.boundary_facets()) == 12 * segments


def test_an_exactly_zero_image_moves_the_start():
    A = 4 * np.eye(4) - 1
    start = methods.ones_off_the_null_space(A, seed=0)
    assert 0 < abs(start - 1).max() < 1e-15
    assert extrap.power(A, start).eigenvalue == pytest.approx(4)


def test_stand_in_has_the_ratio_and_sparsity():
    A = standin.stand_in(25)
    values = np.linalg.eigvalsh(A.toarray())
    assert values[-2:] == pytest.approx([0.9975, 1])
    assert values[0] > 0
    assert np.diff(A.indptr).max() == 7
