"""A call leaves the caller's process as it was: its threads, its workers and its warnings."""

import sys
import warnings

import pytest
import scipy.io

from samples import BANNER, MARKET, A, load, saved

LARGE_SOLVE = """
import extrap, numpy as np, scipy.sparse as sp
top = extrap.solve(sp.diags_array(np.append(np.linspace(0, 1, 30_000), 2))).eigenvalue
assert abs(top - 2) < 1e-9
"""
OWN_PARALLEL_CODE_IN_A_FORK = """
import numba, os
@numba.njit(parallel=True)
def total(n):
    count = 0
    for i in numba.prange(n):
        count += i
    return count
if os.fork() == 0:
    os._exit(total(10))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it names Linux's OpenMP library")
def test_the_start_method_and_the_threads_of_openmp_stay(python):
    pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    before = """
import ctypes, multiprocessing, numba.np.ufunc.omppool
openmp = ctypes.CDLL("libgomp.so.1")
openmp.omp_set_num_threads(5)
"""
    after = """
multiprocessing.set_start_method("spawn")
print(numba.threading_layer(), numba.get_num_threads(), openmp.omp_get_max_threads())
"""
    variables = {"NUMBA_NUM_THREADS": "2", "NUMBA_THREADING_LAYER": "omp"}
    run = python("-c", before + LARGE_SOLVE + after, **variables)
    assert run.stdout == "omp 2 5\n", run.stderr


@pytest.mark.parametrize(
    ("before", "variables"),
    [("import torch; torch.set_num_threads(1)", {}), ("", {"OMP_NUM_THREADS": "1"})],
)
def test_pytorch_keeps_its_threads(python, before, variables):
    pytest.importorskip("torch")
    code = before + LARGE_SOLVE + "import torch; print(torch.get_num_threads())"
    run = python("-c", code, NUMBA_NUM_THREADS="2", **variables)
    assert run.stdout == "1\n", run.stderr


@pytest.mark.parametrize(
    ("variable", "value"), [("NUMBA_NUM_THREADS", "1"), ("NUMBA_THREADING_LAYER", "forksafe")]
)
def test_the_documented_ways_to_keep_forked_workers_alive(python, variable, value):
    chosen = "import multiprocessing; multiprocessing.set_start_method('fork')"
    kept = "assert multiprocessing.get_start_method(allow_none=True) == 'fork'"
    code = chosen + LARGE_SOLVE + kept + OWN_PARALLEL_CODE_IN_A_FORK
    run = python("-c", code, **{variable: value})
    assert run.stdout == "45\n", run.stderr


OCTAVE = "# name: A\n# type: sparse matrix\n# nnz: {}\n# rows: 3\n# columns: 3\n"
FILES = {
    "matlab": (saved(scipy.io.savemat, {"K": A}), A.sum()),
    "octave": (OCTAVE.format(1) + "2 1 7\n", 7),
    "octave_without_entries": (OCTAVE.format(0), 0),
    "market": (MARKET.replace(" 30", " +30"), A.sum()),
    "market_without_entries": (f"{BANNER}3 3 0\n% none\n".replace("\n", "\r"), 0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_load_never_touches_the_warning_filters(name):
    """Even a passing change is seen by other threads, and one of them may make it last."""
    content, total = FILES[name]
    load("m", content)  # a library may add filters as it is imported
    before, seen = list(warnings.filters), set()
    sys.setprofile(lambda *_: seen.add(warnings.filters == before))
    try:
        matrix = load("m", content)
    finally:
        sys.setprofile(None)
    assert (seen, matrix.sum()) == ({True}, total)


def test_the_papers_module_is_there_after_a_plain_import(python):
    code = "import extrap; print(extrap.algorithms.power([[2, 1], [1, 2]]).eigenvalue)"
    assert float(python("-c", code).stdout or "nan") == pytest.approx(3)
