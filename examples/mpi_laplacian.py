"""The largest eigenvalue of a 2-D Laplacian whose grid rows are shared among MPI ranks.

mpiexec -n 2 python examples/mpi_laplacian.py [ROWS COLUMNS]
"""

import sys
from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

import extrap


def strip(comm: MPI.Comm, rows: int, columns: int) -> tuple[Callable[[NDArray], NDArray], int]:
    """This rank's part of the five-point Dirichlet Laplacian, and the length of its slice."""
    if rows < comm.size:
        raise ValueError(f"{comm.size} ranks need at least as many rows, not {rows}")
    mine = len(np.array_split(range(rows), comm.size)[comm.rank])
    above = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
    below = comm.rank + 1 if comm.rank < comm.size - 1 else MPI.PROC_NULL
    u = np.zeros((mine + 2, columns + 2))  # a frame of halo rows and boundary zeros

    def apply(x: NDArray) -> NDArray:
        u[1:-1, 1:-1] = x.reshape(mine, columns)
        comm.Sendrecv(u[1], dest=above, recvbuf=u[-1], source=below)
        comm.Sendrecv(u[-2], dest=below, recvbuf=u[0], source=above)
        return (4 * u[1:-1, 1:-1] - u[:-2, 1:-1] - u[2:, 1:-1] - u[1:-1, :-2] - u[1:-1, 2:]).ravel()

    return apply, mine * columns


def main(rows: int = 60, columns: int = 50) -> int:
    comm = MPI.COMM_WORLD
    apply, size = strip(comm, rows, columns)
    result = extrap.solve(apply, x0=np.ones(size), comm=comm)
    if comm.rank == 0:
        exact = 4 + 2 * np.cos(np.pi / (rows + 1)) + 2 * np.cos(np.pi / (columns + 1))
        print(f"{result}\n{'exact':<12} {exact:.15g}")
    return 0 if result.converged else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
