"""Compressed files and archives give what is in them, within the limits on size."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from extrap._files import _limits, load_vector
from samples import BANNER, CSV, MARKET, A, load, saved, tarred


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def alone_in_zip(content):
    return zipped({"matrix": content})


PACKERS = [gzip.compress, bz2.compress, lzma.compress, alone_in_zip]
TWO = saved(scipy.io.savemat, {"K": A, "M": 2 * A})


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize(
    "content",
    [
        MARKET.encode(),
        MARKET.replace(" 30", " +30").encode(),  # is read twice
        CSV.encode("utf-16"),
        saved(np.save, A),
        saved(np.savez, A),
        saved(scipy.io.savemat, {"K": A}),
    ],
    ids=["mtx", "strict", "csv", "npy", "npz", "mat"],
)
def test_any_format_in_any_packing(pack, content):
    assert np.array_equal(load("m", pack(content)), A)
    with pytest.raises(ValueError, match="damaged or cut short"):
        load("m", pack(content)[:-12])


@pytest.mark.parametrize(
    "content",
    [
        zipped({"m/": "", "m/m.csv": CSV, "m/README.txt": "?", "__MACOSX/m/._m.csv": "?"}),
        zipped({"m/m_b.mtx": "?", "m/m.mtx.gz": gzip.compress(MARKET.encode()), "notes.txt": "?"}),
        tarred({"m/m.mtx": MARKET}, "bz2"),
        tarred({"m.csv": CSV, "plot.png": "?"}, "xz"),
    ],
    ids=range(4),
)
def test_the_matrix_is_found_among_other_files(content):
    assert np.array_equal(load("m", content), A)


def test_a_name_picks_a_member_or_its_variable():
    both = zipped({"K.mtx": MARKET, "M.mtx": MARKET.replace("4.5", "8")})
    with pytest.raises(ValueError, match=r"K.mtx, M.mtx.*--name"):
        load("m.zip", both)
    assert load("m.zip", both, name="M.mtx")[0, 0] == 8
    assert load("m.zip", zipped({"two.mat": TWO}), name="M")[0, 0] == 9


ARRAY, VECTOR, OTHER = (saved(np.save, x) for x in (A, A[0], np.eye(3)))
COLUMN = saved(scipy.io.mmwrite, A[:, :1])
BESIDE_ARRAYS = {
    "market_first": {"K.mtx": MARKET, "mass.npy": OTHER},
    "table_and_vector": {"K.csv": CSV, "x0.npy": VECTOR},
    "finder": {"K.npy": ARRAY, "__MACOSX/._K.npy": b"\0\5\26\7"},
    "notes": {"K.npy": ARRAY, "x0.npy": VECTOR, "notes.txt": "The stiffness.", "run.json": "{}"},
    "vectors": {"K.npy": ARRAY, "b.mtx": COLUMN, "c.csv": "1.5\n2.5\n3.5\n"},
}


@pytest.mark.parametrize("name", BESIDE_ARRAYS)
def test_arrays_in_a_zip_hide_no_other_file(name):
    members = BESIDE_ARRAYS[name]
    assert np.array_equal(load("m.zip", zipped(members)), A)
    assert np.array_equal(load("m.zip", zipped(members), name=next(iter(members))), A)


def test_choosing_between_an_array_and_another_file(tmp_path):
    both = zipped({"K.csv": CSV, "mass.npy": OTHER, "x0.npy": VECTOR})
    with pytest.raises(ValueError, match=r"several matrices: K.csv, mass.npy.*--name"):
        load("m.zip", both)
    for name in ("mass", "mass.npy"):
        assert np.array_equal(load("m.zip", both, name=name), np.eye(3))
    with pytest.raises(ValueError, match=r"no matrix named 'B'; it holds: K.csv, mass.npy, x0.npy"):
        load("m.zip", both, name="B")
    with pytest.raises(ValueError, match=r"K.mtx: .*cut short"):
        load("m.zip", zipped({"K.mtx": MARKET[:-4], "mass.npy": OTHER}))
    (tmp_path / "both.zip").write_bytes(both)
    assert np.array_equal(load_vector(tmp_path / "both.zip"), A[0])


def test_a_sparse_npz_with_a_file_added():
    stream = io.BytesIO()
    sp.save_npz(stream, sp.csr_array(2 * A))
    with zipfile.ZipFile(stream, "a") as archive:
        archive.writestr("README.txt", CSV)
    assert np.array_equal(load("m.npz", stream.getvalue()), 2 * A)
    assert np.array_equal(load("m.npz", stream.getvalue(), name="README.txt"), A)


def test_refusals():
    with pytest.raises(ValueError, match="spreadsheet"):
        load("m.xlsx", zipped({"xl/workbook.xml": "?"}))
    with pytest.raises(ValueError, match=r"m.zip: in.mtx: line 4"):
        load("m.zip", zipped({"in.mtx": MARKET.replace("4.5", "4,5")}))
    content = MARKET.encode()
    for pack in PACKERS * 2:
        content = pack(content)
    with pytest.raises(ValueError, match="too many times"):
        load("m", content)


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("text", [MARKET, CSV], ids=["mtx", "csv"])
def test_the_limit_on_unpacked_size(monkeypatch, pack, text):
    monkeypatch.setattr(_limits, "MAX_UNPACKED", 1000)
    with pytest.raises(ValueError, match="too large"):
        load("m", pack((text + "\n" * 1000).encode()))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize(
    "content",
    [
        f"{BANNER}400000000 400000000 1\n1 1 1\n".encode(),
        b"# name: A\n# type: sparse matrix\n# nnz: 0\n# rows: 400000000\n# columns: 400000000\n",
        saved(np.savez, format="coo", shape=[4 * 10**8] * 2, data=[1.0], row=[0], col=[0]),
    ],
    ids=["mtx", "octave", "npz"],
)
def test_an_order_beyond_the_memory_is_refused_before_allocating(python, tmp_path, content):
    (tmp_path / "huge").write_bytes(content)
    capped = ["sh", "-c", 'ulimit -v 2000000 && exec "$@"', "sh"]
    run = python("-m", "extrap", "huge", launcher=capped, OPENBLAS_NUM_THREADS="1")
    assert (run.returncode, "this process may have 2.05 GB" in run.stderr) == (2, True)
