"""Files as other programs write them give the matrix that went in; broken ones name their fault."""

import gzip
import io
import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import extrap
from extrap._command.run import _save_vector
from extrap._files import load_vector
from samples import BANNER, CSV, MARKET, A, load, saved, tarred
from support import collection

HARWELL = (
    f"{'A symmetric matrix with a right-hand side':72}KEY\n"
    f"{4:14}{1:14}{1:14}{1:14}{1:14}\nRSA{'':11}{2:14}{2:14}{3:14}{0:14}\n"
    "(3I1)           (3I1)           (1P,3D10.3)         (2D10.3)\n"
    f"F{'':13}{1:14}\n134\n122\n 2.000D+00-1.500D+00 3.000-100\n 1.000D+00 1.000D+00\n"
)


FRAME = pd.DataFrame(A)
NAMED = pd.DataFrame(A, list("abc"), list("xyz"))
SAME = {
    "plain.mtx": MARKET,
    "upper.mtx": MARKET.upper(),
    "crlf.mtx": MARKET.replace("\n", "\r\n\r\n"),
    "fortran.mtx": MARKET.replace("30", "3.0D+01").replace("0.5", "5d-1"),
    "marked.mtx": MARKET.encode("utf-8-sig"),
    "zipped.mtx.gz": gzip.compress(MARKET.encode()),
    "misnamed.txt": MARKET,
    "suite.tar.gz": tarred({"m/m_b.mtx": "not the matrix", "m/m.mtx": MARKET}),
    "plain.csv": CSV,
    "excel.txt": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked.txt": CSV.encode("utf-16-le"),
    "german.csv": CSV.replace(",", ";").replace(".", ","),
    "german.tsv": CSV.replace(",", "\t").replace(".", ","),
    "german.txt": CSV.replace(",", " ").replace(".", ","),
    "quoted.csv": '"4,5","-1,25",0\n2,30,"0,5"\n0,1,-7\n',
    "declared.csv": "sep=|\n" + CSV.replace(",", "|"),
    "title.csv": ("Stiffness, größe 3,,\n,,\n" + CSV + ",,\n").encode("cp1252"),
    "title.txt": "Run 7 of 2024\n\n" + CSV.replace(",", "   "),
    "margin.csv": "".join(f",{line},\n" for line in CSV.split()),
    "margin_title.csv": "Stiffness\n" + "".join(f",{line}\n" for line in CSV.split()),
    "minus.csv": CSV.replace("-", "−"),
    "numpy.txt": saved(np.savetxt, A, header="a b c"),
    "pandas.csv": FRAME.to_csv(),
    "pandas.tsv": FRAME.to_csv(sep="\t"),
    "pandas.txt": FRAME.to_string(),
    "no_index.csv": FRAME.to_csv(index=False),
    "no_header.csv": FRAME.to_csv(header=False),
    "index_name.csv": FRAME.to_csv(index_label="node"),
    "row_names.csv": FRAME.set_axis(list("abc")).to_csv(),
    "column_names.csv": FRAME.set_axis(list("abc"), axis=1).to_csv(),
    "years.csv": pd.DataFrame(A, [1990, 2000, 2010], [1990, 2000, 2010]).to_csv(),
    "both_reversed.csv": pd.DataFrame(A, list("cba"), list("cba")).to_csv(),
    "unsorted.csv": pd.DataFrame(A, [7, 3, 9], [7, 3, 9]).to_csv(),
    "unsorted.txt": pd.DataFrame(A, [7, 3, 9], [7, 3, 9]).to_string(),
    "decimal.csv": pd.DataFrame(A, [0.5, -2, 1], [0.5, -2, 1]).to_csv(sep=";", decimal=","),
    "spelled_apart.csv": pd.DataFrame(A, [7, 3, 9], [7.0, 3.0, 9.0]).to_csv(index_label="site"),
    "named_index.csv": NAMED.set_axis([12, 10, 30]).to_csv(index_label="id"),
    "ids.csv": NAMED.set_axis([10, 20, 30]).to_csv(),
    "dates.csv": NAMED.set_axis(pd.date_range("2020-01-01", periods=3)).to_csv(index_label="day"),
    "regions.csv": "EU,NA,SA\n" + CSV,
    "units.csv": "a,b,c\n-,kg,-\n" + CSV,
    "census.csv": "2024 census\n" + CSV,
    "ages.csv": "0-4,5-9,10+\n" + CSV,
    "year.txt": "Matrix of 2024\n" + CSV.replace(",", " "),
    "named.csv": NAMED.to_csv(),
    "row_taken_out.csv": NAMED.to_csv().replace("\nb", "\n# b,9,9,9\nb"),
    "first_row_taken_out.csv": "#d,9,9,9\n" + NAMED.to_csv(header=False),
    "bare_row_taken_out.csv": CSV.replace("\n2", "\n%9,9,9\n2"),
    "named.txt": NAMED.to_string(),
    "named_german.csv": NAMED.to_csv(sep=";", decimal=","),
    "array.npy": saved(np.save, np.asfortranarray(A).astype(">f8")),
    "arrays.npz": saved(np.savez_compressed, K=A, b=np.ones(3)),
    "sparse.npz": saved(sp.save_npz, sp.coo_array(A)),
    "plain.mat": saved(scipy.io.savemat, {"K": A, "n": 3, "title": "K"}),
    "old.mat": saved(scipy.io.savemat, {"K": A}, format="4"),
    "suite.mat": saved(
        scipy.io.savemat,
        {"Problem": {"A": sp.csc_array(A), "Zeros": sp.eye_array(3).tocsc(), "name": "m"}},
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_matrix(name):
    assert np.array_equal(load(name, SAME[name]), A)


@pytest.mark.parametrize("layout", [np.asarray, sp.coo_array])
@pytest.mark.parametrize(
    "matrix",
    [
        A,
        A + A.T,
        A - A.T,
        (4 * A).astype(int),
        1j * A + 1,
        A + A.T + 1j * (A - A.T),
        1j * (A + A.T),
    ],
)
def test_matrix_market_fields_and_symmetries(layout, matrix):
    assert np.array_equal(load("m.mtx", saved(scipy.io.mmwrite, layout(matrix))), matrix)


def test_pattern_triangle():
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n3 1\n3 2\n"
    assert np.array_equal(load("m.mtx", text), 1 - np.eye(3))


def test_harwell_boeing(tmp_path):
    assert np.array_equal(load("m.rsa", HARWELL), [[2, -1.5], [-1.5, 3e-100]])
    for matrix in (A, -abs(A).astype(np.float32)):
        scipy.io.hb_write(tmp_path / "m.hb", sp.csc_array(matrix))
        assert np.array_equal(load("m.hb", (tmp_path / "m.hb").read_bytes()), matrix)


@pytest.mark.parametrize(
    ("indices", "values", "lines"),
    [
        ("(1X,3I1)", "(3(1P,D10.3))", " 134\n 122\n 2.000D+00-1.500D+00 3.000D-01\n"),
        ("(3(1X,I1))", "(2(1PE9.3))", " 1 3 4\n 1 2 2\n2.000E+00-1.50E+00\n3.000E-01\n"),
        ("(I1,2I2)", "(1P,2X,3F4.1)", "1 3 4\n1 2 2\n  20.0-150 3.0\n"),
    ],
)
def test_fortran_formats_with_gaps_and_groups(indices, values, lines):
    text = f"title\n3 1 1 1 0\nRSA 2 2 3 0\n{indices:16}{indices:16}{values:20}\n{lines}"
    assert load("m.rsa", text).tolist() == [[2, -1.5], [-1.5, 0.3]]


def test_complex_tables():
    expected = np.array([[1 + 2j, 3], [-1.5j, 4 - 1j]])
    assert np.array_equal(load("matlab.csv", "1+2i,3+0i\n0-1.5i,4-i\n"), expected)
    assert np.array_equal(load("numpy.txt", saved(np.savetxt, expected)), expected)
    assert np.array_equal(load("pandas.csv", pd.DataFrame(expected).to_csv()), expected)


@pytest.mark.parametrize("text", ["0,1\n1,0\n", "0,1,2\n1,5,6\n2,7,8\n", "7\n"])
def test_numbers_that_look_like_labels_stay(text):
    assert np.array_equal(
        load("m.csv", text), np.loadtxt(io.StringIO(text), delimiter=",", ndmin=2)
    )


@pytest.mark.parametrize("labels", [[7, 3, 9], [0.25, 0.75, 1.5], [-10, 20, 40]])
def test_shared_labels_around_a_symmetric_matrix(labels):
    assert np.array_equal(load("m.csv", pd.DataFrame(A + A.T, labels, labels).to_csv()), A + A.T)


@pytest.mark.parametrize(
    "labels",
    [
        ["4", "5", "6+"],
        ["AAPL", "7203", "IBM"],
        ["income", "% urban", "age"],
        ["# rooms", "7", "age"],
        ["#1", "#2", "#3"],
        ["0-4", "5 to 9", ">9"],
    ],
    ids=str,
)
def test_mixed_labels_and_labels_that_look_like_comments(labels):
    both = pd.DataFrame(A, labels, labels)
    layouts = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"index_label": "site"}]
    layouts += [{"index_label": "# site"}]
    frames = [both, FRAME.set_axis(labels), FRAME.set_axis(labels, axis=1)]
    texts = [frame.to_csv(**layout) for frame in frames for layout in layouts]
    for text in [*texts, both.to_csv(header=False), both.to_csv(index=False)]:
        assert np.array_equal(load("m.csv", text), A), text
        assert np.array_equal(load("m.csv", f"# as of 3 May 2024\n{text}% end\n"), A), text
    with pytest.raises(ValueError, match="line 3, matrix column 2: '3O"):
        load("m.csv", both.to_csv().replace("30", "3O"))
    with pytest.raises(ValueError, match="another order"):
        load("m.csv", both.iloc[::-1].to_csv())


@pytest.mark.parametrize("titles", ["a,b,c", "i,j,k", "V1,V2,V3", "u,v,w"])
def test_a_counting_column_under_a_series_of_titles_is_data(titles):
    matrix = load("m.csv", f"{titles}\n1,1,5\n2,2,7\n3,3,9\n")
    assert np.array_equal(matrix, [[1, 1, 5], [2, 2, 7], [3, 3, 9]])
    frame = pd.DataFrame(matrix.astype(int), columns=titles.split(","))
    assert np.array_equal(load("m.csv", frame.to_csv()), matrix)


@pytest.mark.parametrize("options", [{"index": False}, {"header": False}, {}])
@pytest.mark.parametrize("matrix", [[[2, 1], [1, 2]], [[2, 1, 0], [1, 2, 1], [0, 1, 2]]])
def test_small_whole_numbers_from_pandas_are_no_list(matrix, options):
    assert np.array_equal(load("m.csv", pd.DataFrame(matrix).to_csv(**options)), matrix)


@pytest.mark.parametrize("x", [np.array([0.1, -2.5, 3e-30]), np.array([1j, 0.5 - 2j]), np.ones(1)])
def test_vectors(tmp_path, x):
    np.save(tmp_path / "x.npy", x)
    scipy.io.mmwrite(tmp_path / "x.mtx", x[:, None])
    scipy.io.mmwrite(tmp_path / "sparse.mtx", sp.coo_array(x[None]))
    scipy.io.savemat(tmp_path / "x.mat", {"x": x}, oned_as="column")
    np.savetxt(tmp_path / "x.txt.gz", x, fmt="%.17g%+.17gj" if x.dtype.kind == "c" else "%.17g")
    for name in ("x.npy", "x.mtx", "sparse.mtx", "x.mat", "x.txt.gz"):
        assert load_vector(tmp_path / name).tolist() == x.tolist()


@pytest.mark.parametrize("name", ["x.npy", "x.mtx", "x.mat", "x.txt"])
@pytest.mark.parametrize("unit", [1, 0.5 - 2j])
def test_several_vectors_come_back_as_saved(tmp_path, name, unit):
    X = unit * np.random.default_rng(0).normal(size=(5, 3))
    _save_vector(tmp_path / name, X)
    assert load_vector(tmp_path / name, 3).tolist() == X.tolist()
    with pytest.raises(ValueError, match="vector"):
        load_vector(tmp_path / name, 2)


@pytest.mark.parametrize("name", ["plain.mtx", "plain.csv", "plain.mat", "sparse.npz"])
def test_a_matrix_is_no_vector(tmp_path, name):
    content = SAME[name]
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(ValueError, match="vector"):
        load_vector(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "unneeded"),
    [("suite.mat", "h5py tarfile pandas numba"), ("array.npy", "scipy"), ("pandas.csv", "scipy")],
)
def test_only_the_files_own_reader_is_imported(python, tmp_path, name, unneeded):
    content = SAME[name]
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    modules = python("-c", f"import extrap, sys; extrap.load('{name}'); print(*sys.modules)").stdout
    assert set(modules.split()) & {"numpy", *unneeded.split()} == {"numpy"}


def test_rows_that_all_have_names_of_an_index_are_rows():
    assert load("m.csv", "first node,0,1\nlast node,2,3\n").tolist() == [[0, 1], [2, 3]]


def test_options_settle_what_is_ambiguous():
    assert load("m.csv", "1,234;0\n0;1\n", decimal=",")[0, 0] == 1.234
    assert load("m.csv", "1,234;0\n0;1\n", decimal=".")[0, 0] == 1234
    assert load("m.mat", saved(scipy.io.savemat, {"K": A, "M": 2 * A}), name="M")[0, 0] == 9


BROKEN = {
    "short.mtx": (MARKET.removesuffix("3 3 -7\n"), "cut short"),
    "torn.mtx": (MARKET[:-4], "line 10.*cut short"),
    "long.mtx": (MARKET + "1 3 2\n", "line 11.*more entries"),
    "no_banner.mtx": (MARKET.removeprefix(BANNER), "banner is missing"),
    "no_size.mtx": (MARKET.replace("3 3 7\n", ""), "size line"),
    "no_size_integers.mtx": (BANNER + "1 1 4\n2 2 5\n", "size line"),
    "only_banner.mtx": (BANNER, "size line .* is missing"),
    "huge.mtx": (BANNER + f"{10**12} {10**12} 1\n1 1 1\n", "too large"),
    "zero_based.mtx": (MARKET.replace("1 1 4.5", "0 0 4.5"), "line 4.*from 1 to 3"),
    "comma.mtx": (MARKET.replace("4.5", "4,5"), "line 4: '4,5' is not a number"),
    "nan.mtx": (MARKET.replace("30", "nan"), "line 7.*NaN"),
    "both.mtx": (MARKET.replace("general", "symmetric"), "gives both"),
    "cut.mtx.gz": (gzip.compress(MARKET.encode())[:-9], "cut short"),
    "cut.rsa": (HARWELL[: HARWELL.index("3.000-100") + 3], "cut short"),
    "empty.csv": ("", "empty"),
    "prose.txt": ("no numbers\nat all\n", "no rows of numbers"),
    "ragged.csv": ("1,2,3\n4,5\n6,7,8\n", "line 2 has 2 numbers"),
    "hole.csv": ("1,2,3\n4,,6\n7,8,9\n", "line 2.*empty"),
    "typo.csv": (CSV.replace("30", "3O"), "line 2.*'3O'"),
    "corner_typo.csv": ("1O,1,2\n1,5,6\n2,7,8\n", "line 1"),
    "corner_nan.csv": ("#N/A,1,2\n1,5,6\n2,7,8\n", "line 1"),
    "shuffled.csv": (",b,a\na,1,2\nb,3,4\n", "line 1.*another order"),
    "shuffled_index.csv": (",1,0\n0,1,2\n1,3,4\n", "line 1.*another order"),
    "narrow.csv": (NAMED.reset_index(drop=True)[["x", "y"]].to_csv(), "3 rows of 2"),
    "oblong.mat": (saved(scipy.io.savemat, {"A": np.ones((5, 4)), "n": 5}), "no square"),
    "id.csv": (NAMED[["x", "y"]].set_axis([9, 2, 5]).to_csv(index_label="id"), "labels or data"),
    "year.csv": ("year,a,b\n1990,1.5,2.0\n2000,3.0,4.0\n2010,5.0,6.0\n", "labels or data"),
    "numbered.csv": (FRAME[[0, 1]].to_csv(index_label="site"), "'site', may be labels or data"),
    "time.csv": ("time,x,y\n0.1,1,2\n0.2,3,4\n0.3,5,6\n", "'time', may be labels or data"),
    "years.csv": ("year,EU,US\n1990,25,4\n1991,36,2\n1992,22,4\n", "labels or data"),
    "step.csv": ("step,up,down\n0,15,2\n1,30,4\n2,50,6\n", "'step', may be labels or data"),
    "other_labels.csv": (pd.DataFrame(A, [7, 3, 9], [1, 5, 2]).to_csv(), "may be labels, or data"),
    "shuffled_numbers.csv": (pd.DataFrame(A, [7, 3, 9], [3.0, 7.0, 9.0]).to_csv(), "another order"),
    "banded_hole.csv": (",1,0\n1,2,1\n0,1,2\n", "may be labels, or data"),
    "reversed.csv": ("c,b,a\n" + CSV, "line 1.*c, b, a are out of order"),
    "swapped.csv": (FRAME.set_axis(["V1", "V3", "V2"], axis=1).to_csv(), "out of order"),
    "no_banner.txt": (MARKET.removeprefix(BANNER), "without its banner"),
    "corner_hole.csv": (CSV.removeprefix("4.5"), "line 1.*empty"),
    "symmetric_hole.csv": (",-1,0\n-1,2,-1\n0,-1,2\n", "line 1.*empty"),
    "lost_row.csv": (
        "id,7,3,9\n7,0.5,1,2\n3,4,5,6\n",
        "line 1 may be a labelled row, or the titles",
    ),
    "row_or_comment.csv": ("% urban,3,5,4\n72,0,2,2\n1,3,8,5\n", "2 rows of 4"),
    "mixed_wide.csv": (FRAME.set_axis([1, 2, "3+"], axis=1)[:2].to_csv(), "2 rows of 3"),
    "pandas_wide.csv": (FRAME[:2].to_csv(), "square.*2 rows of 3"),
    "pandas_tall.csv": (FRAME[[0, 1]].to_csv(), "square.*3 rows of 2"),
    "years_wide.csv": (",1990,1995,2000\n7,0.5,1,2\n3,4,5,6\n", "square.*2 rows of 3"),
    "named_wide.csv": ("id,0,1,2\na,0.5,1,2\nb,4,5,6\n", "titles of a table that lacks a row"),
    "r_tall.txt": ("V1 V2\n1 0.5 2\n2 3 4\n3 5 6\n", "no title, may be labels or data"),
    "petsc.m": ("% Size = 1 1\nzzz = zeros(1,3);\nzzz = [\n1 1 2.0\n];\n", "PETSc"),
    "format.rsa": (HARWELL.replace("(1P,3D10.3)", "(1P,3A10.3)"), "line 4.*Fortran format"),
    "site_wide.csv": (NAMED.set_axis(range(3), axis=1)[:2].to_csv(index_label="site"), "lacks"),
    "oblong.csv": ("5,2,3\n4,5,6\n", "square"),
    "doubtful.csv": ("1,234;0\n0;1\n", "line 1.*ambiguous.*--decimal"),
    "two.npz": (saved(np.savez, K=A, M=A), "K, M.*--name"),
    "two.mat": (saved(scipy.io.savemat, {"K": A, "M": A}), "K, M.*--name"),
    "pickled.npy": (saved(np.save, np.array([[{}]])), "pickled"),
    "cut.npy": (saved(np.save, A)[:-8], "cut short"),
    "cut.mat": (saved(scipy.io.savemat, {"K": A})[:-8], "cut short"),
    "wild.npz": (
        saved(np.savez, format="csr", shape=[2, 2], data=[1.0], indices=[99], indptr=[0, 1, 1]),
        "indices",
    ),
    "hdf.mat": (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400), "damaged"),
    "picture.png": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "neither text"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_broken_files_name_their_fault(name):
    content, message = BROKEN[name]
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        load(name, content)


@pytest.mark.parametrize("name", [name for name in collection.RECORDS if name != "thermomech_TC"])
def test_real_matrices_give_their_known_eigenvalue(name):
    path = collection.find(name, os.environ.get("EXTRAP_MATRICES"))
    if path is None:
        pytest.skip("set EXTRAP_MATRICES to a folder of SuiteSparse matrices")
    result = extrap.solve(extrap.load(path))
    assert result.eigenvalue == pytest.approx(collection.RECORDS[name].eigenvalue, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    ["1.5{}2\n3 4\n", "{0}1.5 2{0}\n3\t4", "1.5,{}2\n3,4", "# Created by Octave{}x\n1.5 2\n3 4\n"],
)
def test_a_long_run_of_spaces(text):
    """A pattern that backtracks would take hours here."""
    assert load("a.txt", text.format(" " * 2_000_000)).tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_a_table_takes_under_four_times_its_size_in_memory(tmp_path, sep, decimal, labels):
    matrix, path = np.random.default_rng(0).random((220, 220)), tmp_path / "a.csv"
    how = {"index": labels, "header": labels, "index_label": "id", "float_format": "%.18e"}
    pd.DataFrame(matrix).to_csv(path, sep=sep, decimal=decimal, **how)
    load("a.csv", CSV)  # imports the reader
    tracemalloc.start()
    try:
        assert np.array_equal(extrap.load(path), matrix)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * path.stat().st_size + 2**22  # the reader's buffer


@pytest.mark.parametrize(
    "text",
    [
        "1,1, 1,1,  2.000000000000000e+00\n1,2, 1,1, -1.000000000000000e+00\n",
        "** Assembled matrix\r\n-1,1, -1,1, 2.5\r\n",
        "**\n** ELEMENT NUMBER 1\n*USER ELEMENT, NODES=2, LINEAR\n*MATRIX,TYPE=STIFFNESS\n 2.0,\n",
        "1 1  2.000000000000000e+00\n2 1 -1.000000000000000e+00\n",
    ],
)
def test_abaqus_is_named(text):
    with pytest.raises(ValueError, match="Abaqus"):
        load("Job-1_STIF1.mtx", text)
