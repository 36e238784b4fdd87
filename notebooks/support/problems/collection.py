"""Matrices of the SuiteSparse collection: from a folder, else the cache, else a download."""

import math
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import norm, splu

import extrap

from .. import ROOT
from .download import Unreachable, download

CACHE = ROOT / "data" / "matrices"
_SUFFIXES = (".mat", ".mtx", ".mtx.gz", ".rb", ".rua", ".tar.gz", ".tar")
# thermomech_TK has the order and nonzeros of thermomech_TC, and we have no copy of the latter from
# which to take a norm. Published Matlab scripts on trace estimation give its log-determinant.
LOG_DETERMINANTS = {"thermomech_TC": -546786.561681857}


class Record(NamedTuple):
    """Copies differ in their bytes, so a matrix is known by its order, nonzeros and norm."""

    group: str
    order: int
    nonzeros: int
    frobenius: float | None
    hermitian: bool
    eigenvalue: complex | None  # the dominant one, by ARPACK at 1e-12 (fv1: dense LAPACK)


RECORDS = {
    "Si5H12": Record("PARSEC", 19896, 738598, 3.8575809618e3, True, 58.56094200187),
    "c-65": Record("Schenk_IBMNA", 48066, 360428, 1.6132008272e5, True, 131413.0518707),
    "Andrews": Record("Andrews", 60000, 760154, 3.0935290527e3, True, 36.48528005592),
    "thermomech_TC": Record("Botonakis", 102158, 711558, None, True, None),  # no copy measured
    "bcsstk17": Record("HB", 10974, 428650, 4.8272402664e10, True, 12960615797.98),
    "fv1": Record("Norris", 9604, 85264, 3.6081953727e2, True, 4.51015174653),
    "mario001": Record("GHS_indef", 38434, 204912, 3.1444376964e2, True, 2.607803293131),
    "ca-GrQc": Record("SNAP", 5242, 28980, 1.7023513151e2, True, 45.61666217625),
    "rail_5177": Record("Oberwolfach", 5177, 35185, 1.7824620455e-3, True, -4.992242408113e-5),
    "ash292": Record("HB", 292, 2208, 4.6989360498e1, True, 9.152220505985),
    "mhd1280b": Record("Bai", 1280, 22778, 1.1021057775e2, True, 70.32203242353),
    "California": Record("Pajek", 9664, 16150, 1.2708265027e2, False, 7.405124837953),
    "cryg2500": Record("Bai", 2500, 12349, 4.2849996356e4, False, -9552.635301506),
    "cavity14": Record(
        "DRIVCAV", 2597, 76258, 4.1521657193e2, False, 8.247827038491 + 24.68539245278j
    ),
    "west0479": Record("HB", 479, 1888, 7.1045915184e5, False, 0.009213609036 + 1700.662320574j),
}


def fetch(
    name: str, folder: str | Path | None = None, offline: bool = False
) -> sp.csr_array | None:
    """The matrix; or None, after printing why. A wrong local file is an error."""
    if reason := gather([name], folder, offline).get(name):
        print(f"{name} is missing: {reason}.")
    path = find(name, folder)
    return _verified(name, path) if path else None


def gather(names: Iterable[str], folder: str | Path | None, offline: bool) -> dict[str, str]:
    """Download those that are not at hand. Returns the reason for each that stays missing."""
    missing = {}
    hopeless = "it is not on disk, and this run downloads nothing" if offline else ""
    for name in (name for name in names if not find(name, folder)):
        if hopeless:
            missing[name] = hopeless
            continue
        try:
            _download(name)
        except (OSError, ValueError) as error:
            missing[name] = f"the download failed, as {error}"
            if isinstance(error, Unreachable):
                hopeless = missing[name]
    return missing


def address(name: str) -> str:
    site = os.environ.get("EXTRAP_COLLECTION_URL") or "https://sparse.tamu.edu"
    return f"{site.rstrip('/')}/mat/{RECORDS[name].group}/{name}.mat"


def doubt(name: str, A: sp.csr_array) -> str:
    """Empty if A is the named matrix. Otherwise it only stands in, and this sentence says why."""
    if name not in LOG_DETERMINANTS:
        return ""  # its norm has identified it
    try:
        options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        pivots = splu(sp.csc_array(A), diag_pivot_thresh=0, **options).U.diagonal()
        found = float(np.log(abs(pivots)).sum())
    except RuntimeError:  # it is singular
        found = -math.inf
    if math.isclose(found, LOG_DETERMINANTS[name], rel_tol=1e-6):
        return ""
    return (
        f"The file for {name} has the right order and nonzeros but another log-determinant, so it "
        f"only stands in. We find {found:.1f}, and {LOG_DETERMINANTS[name]:.1f} is published."
    )


def find(name: str, folder: str | Path | None) -> Path | None:
    """An archive of the collection unpacks into a folder that has the matrix's name."""
    folders = [Path(folder), CACHE] if folder else [CACHE]
    places = [place for top in folders for place in (top, top / name)]
    paths = (place / (name + suffix) for place in places for suffix in _SUFFIXES)
    return next((path for path in paths if path.is_file()), None)


def _download(name: str) -> None:
    """Only a verified file enters the cache."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        path = Path(scratch, f"{name}.mat")
        download(address(name), path)
        try:
            _verified(name, path)
        except ValueError:
            raise ValueError("the server sent something other than this matrix") from None
        path.replace(CACHE / path.name)


def _verified(name: str, path: Path) -> sp.csr_array:
    A, record = sp.csr_array(extrap.load(path)), RECORDS[name]
    A.eliminate_zeros()
    size = float(norm(A))
    if (A.shape[0], A.nnz) != (record.order, record.nonzeros) or not math.isclose(
        size, record.frobenius or size, rel_tol=1e-9
    ):
        raise ValueError(
            f"{path} is not {name}: its order, nonzeros and norm are {A.shape[0]}, {A.nnz} and "
            f"{size:.10e}, not {record.order}, {record.nonzeros} and {record.frobenius or 'any'}"
        )
    return A
