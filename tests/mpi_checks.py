"""Run on every rank by test_mpi.py. Each check compares with the serial solver."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import extrap
from support import problems

comm = MPI.COMM_WORLD
last = comm.rank == comm.size - 1
example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "mpi_laplacian.py"))
apply, size = example["strip"](comm, 20, 15)
ones = np.ones(size)


class Counting:
    def __init__(self):
        self.collectives = 0

    def __getattr__(self, name):
        self.collectives += 1
        return getattr(comm, name)


def agree(function, A, **options):
    ours = extrap.solve(function, x0=ones, comm=comm, **options)
    serial = extrap.solve(A.dot, x0=np.ones(300), **options)
    assert ours.eigenvalues == pytest.approx(serial.eigenvalues, rel=1e-10)
    assert np.concatenate(comm.allgather(ours.eigenvectors)) == pytest.approx(
        serial.eigenvectors, abs=1e-7
    )
    if options.get("which") != "SM":  # which one process finds by a shift
        assert ours.history.residual[:5] == pytest.approx(serial.history.residual[:5])
    assert len(set(comm.allgather((ours.eigenvalue, ours.residual, ours.matvecs)))) == 1


for options in ({}, {"memory": 0}, {"which": "SA"}, {"hermitian": False}, {"method": "momentum"}):
    agree(apply, problems.laplacian(15, 20), **options)
for options in ({"k": 4}, {"k": 3, "hermitian": False}, {"k": 2, "which": "SM"}):
    agree(apply, problems.laplacian(15, 20), **options)
agree(apply, problems.laplacian(15, 20), trust_x0=True, which="SA")
agree(lambda x: 1e200 * apply(x), 1e200 * problems.laplacian(15, 20))

G = np.random.default_rng(0).normal(size=(300, 300))
offset = comm.exscan(size) or 0
for A in (G, G + G.T + 1j * (G - G.T)):
    for k in (1, 3):
        agree(lambda x, A=A: A[offset : offset + size] @ np.concatenate(comm.allgather(x)), A, k=k)

square, part = example["strip"](comm, 16, 16)
double = extrap.solve(square, x0=np.ones(part), k=3, comm=comm).eigenvalues
assert double == pytest.approx(np.linalg.eigvalsh(problems.laplacian(16, 16).toarray())[:-4:-1])

short, long = Counting(), Counting()
for counter, steps in ((short, 10), (long, 30)):
    with pytest.warns(extrap.ConvergenceWarning):
        extrap.solve(apply, x0=ones, comm=counter, maxiter=steps)
assert long.collectives - short.collectives == 2 * 20

result = extrap.solve(apply, x0=ones, comm=comm, callback=lambda step: last and step.iteration == 5)
assert comm.allgather((result.status, result.iterations)) == [("stopped", 6)] * comm.size


def failing(at):
    calls = iter(range(1000))

    def function(x):
        y = apply(x)
        if next(calls) == at and last:
            raise OSError("disk gone")
        return y

    return function


for at in (0, 1, 2, 9):
    with pytest.raises(OSError if last else RuntimeError, match="disk gone"):
        extrap.solve(failing(at), x0=ones, comm=comm)
for message, function, options in [
    ("division", apply, {"x0": ones, "callback": lambda step: 0 / (not last)}),
    ("NaN", apply, {"x0": ones * (np.nan if last else 1)}),
    ("shape", lambda x: apply(x)[int(last) :], {"x0": ones}),
    ("same options", apply, {"x0": ones, "seed": comm.rank}),
]:
    with pytest.raises((RuntimeError, ValueError, ZeroDivisionError), match=message):
        extrap.solve(function, comm=comm, **options)

if comm.allreduce(1) == comm.size and last:
    print("passed on", comm.size)
