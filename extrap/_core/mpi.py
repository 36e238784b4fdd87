"""Vectors spread over the ranks of an mpi4py communicator."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._result import Array, Scalar
from .space import Space

T = TypeVar("T")


class RankSpace(Space):
    """Errors and requests to stop travel with the next reduction, so they cost none of their own.

    Every decision of the solver rests on reduced numbers, so all ranks take the same one.
    """

    whole = False

    def __init__(self, comm: Any) -> None:
        if not all(hasattr(comm, name) for name in ("Allreduce", "allgather", "Get_rank")):
            raise TypeError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
        super().__init__()
        self.comm, self.rank = comm, comm.Get_rank()
        self.error: Exception | None = None
        self.wants_stop = False

    def guard(self, action: Callable[[], T], otherwise: T) -> T:
        # The action runs even after an error: neighbours may be waiting for its messages.
        try:
            return action()
        except Exception as error:
            self.error = self.error or error
            return otherwise

    def stop(self) -> None:
        self.wants_stop = True

    def dot(self, x: Array, y: Array) -> Scalar:
        return self.total(super().dot(x, y))

    def total(self, local: Any) -> Any:
        # Always complex, so that the buffers agree even if one rank's function returned reals.
        values = np.asarray(local)
        flags = [self.error is not None, self.wants_stop, values.dtype.kind == "c"]
        mine = np.append(values, flags).astype(np.complex128)
        sums = np.empty_like(mine)
        self.comm.Allreduce(mine, sums)
        failed, self.stopped, is_complex = (bool(flag) for flag in sums[-3:])
        if failed:
            self.gather(None)
        result = sums[:-3] if is_complex else sums[:-3].real
        return result.astype(values.dtype).reshape(values.shape) if values.ndim else result.item()

    def gather(self, local: T) -> list[T]:
        fault = self.error and f"{type(self.error).__name__}: {self.error}"
        everyone = self.comm.allgather((local, fault))
        if self.error:
            raise self.error
        for rank, (_, fault) in enumerate(everyone):
            if fault:
                raise RuntimeError(f"rank {rank} failed with {fault}")
        return [value for value, _ in everyone]
