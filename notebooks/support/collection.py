"""Matrices of the SuiteSparse collection: from a folder, else the cache, else a download."""

import math
import os
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pooch
import requests
import scipy.sparse as sp
from scipy.sparse.linalg import norm

import extrap

from . import ROOT

CACHE = ROOT / "data" / "matrices"
_SUFFIXES = (".mat", ".mtx", ".mtx.gz", ".tar.gz", ".rua")
_PATIENCE = 5  # seconds of silence from the server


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
    """The matrix; or None, after printing how to get it. A wrong local file is an error."""
    path = find(name, folder)
    if path:
        return _verified(name, path)
    site = os.environ.get("EXTRAP_COLLECTION_URL", "https://sparse.tamu.edu").rstrip("/")
    url = f"{site}/mat/{RECORDS[name].group}/{name}.mat"
    if offline:
        reason = "this run is offline"
    elif not _answers(site):
        reason = "the collection does not answer"
    else:
        try:
            return _download(name, url)
        except (OSError, ValueError) as error:
            reason = f"the download failed: {error}"
    print(f"missing: {name} ({reason}). Put {url} in data/matrices/, or pass --matrices DIR.")
    return None


def find(name: str, folder: str | Path | None) -> Path | None:
    places = [Path(folder), CACHE] if folder else [CACHE]
    paths = (place / (name + suffix) for place in places for suffix in _SUFFIXES)
    return next((path for path in paths if path.is_file()), None)


@cache
def _answers(site: str) -> bool:
    """Asked on a thread, because no time-out covers a name look-up that hangs."""
    answered = threading.Event()

    def ask() -> None:
        try:
            requests.head(site, timeout=_PATIENCE)
        except OSError:
            return
        answered.set()

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(_PATIENCE)
    return answered.is_set()


def _download(name: str, url: str) -> sp.csr_array:
    """Only a verified file enters the cache."""
    CACHE.mkdir(parents=True, exist_ok=True)
    pooch.get_logger().setLevel("WARNING")
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        downloader = pooch.HTTPDownloader(timeout=_PATIENCE, chunk_size=2**16)
        path = Path(pooch.retrieve(url, None, f"{name}.mat", scratch, downloader=downloader))
        A = _verified(name, path)
        path.replace(CACHE / path.name)
    return A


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
