"""Starts numba's thread pool, which the whole process shares, and undoes what else that changes."""

import ctypes
import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numba


def threads() -> int:
    """How many threads a pass may use. NUMBA_NUM_THREADS=1 starts no pool."""
    if numba.config.NUMBA_NUM_THREADS == 1:  # type: ignore[attr-defined]
        return 1
    _start()
    return numba.get_num_threads()


@cache
def _start() -> None:
    # Starting it from a thread of our own would spare this thread's OpenMP settings too, but a
    # TBB pool survives a fork only by the thread that started it.
    with _start_method_kept(), _openmp_threads_kept():
        numba.get_num_threads()


@contextmanager
def _start_method_kept() -> Iterator[None]:
    """Numba asks for multiprocessing's start method, after which the program cannot choose one."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    try:
        yield
    finally:
        if chosen is None:
            multiprocessing.set_start_method(None, force=True)


@contextmanager
def _openmp_threads_kept() -> Iterator[None]:
    """Numba overwrites OpenMP's thread count, which is PyTorch's too, but never reads it back."""
    runtime = _openmp()
    count = runtime.omp_get_max_threads() if runtime else 0
    try:
        yield
    finally:
        if runtime:
            runtime.omp_set_num_threads(count)


def _openmp() -> ctypes.CDLL | None:
    """The OpenMP that numba would call, sought in the linker's order: first one that is loaded for
    the whole process, as PyTorch's is, and then the one that numba was built with.
    """
    with suppress(ImportError, OSError, TypeError):  # no OpenMP; or Windows, with no such order
        from numba.np.ufunc import omppool  # type: ignore[attr-defined]

        for path in (None, omppool.__file__):
            if hasattr(library := ctypes.CDLL(path), "omp_get_max_threads"):
                return library
    return None
