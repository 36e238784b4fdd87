"""No cell that looks like a number is dropped, and no label or total gets into the matrix."""

import re

import numpy as np
import pandas as pd
import pytest

from samples import CSV, A, load

COUNTS = np.array([[10, 2, 1], [3, 20, 4], [0, 5, 30]])
SEPARATORS = [",", ";", "\t", " "]
SPELLINGS = {
    "1/3": 1 / 3,
    "-7/20": -0.35,
    "1//3": 1 / 3,
    "2.5f-1": 0.25,
    "2.5D-1": 0.25,
    "2.5*^-7": 2.5e-7,
    "1.0 - 0.5im": 1 - 0.5j,
    "-1.0e-5 + 2.0e-7im": -1e-5 + 2e-7j,
    "1//2 + 3//4*im": 0.5 + 0.75j,
    "0.5*I": 0.5j,
    "1.*^3 - 2.5*^-7*I": 1000 - 2.5e-7j,
    "I": 1j,
    "-I": -1j,
    "2 - I/4": 2 - 0.25j,
    "1/2 + (3*I)/4": 0.5 + 0.75j,
    "(-3*I)/4": -0.75j,
    "(1.5e+00+-2.5e-01j)": 1.5 - 0.25j,
    "1.0000 + 2.0000i": 1 + 2j,
}


def bordered(cell, separator=","):
    """A table with this cell all along its first row and column, where labels would stand."""
    rows = [[cell] * 3, [cell, "0.75", "0"], [cell, "2", "0.5"]]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("cell", SPELLINGS)
def test_spellings_of_a_number(cell):
    x = SPELLINGS[cell]
    for separator in SEPARATORS:
        matrix = load("m.txt", bordered(cell, separator))
        assert matrix.tolist() == [[x, x, x], [x, 0.75, 0], [x, 2, 0.5]], separator


@pytest.mark.parametrize(
    "cell", ["5%", "$3", "1/0", "3O", "½", "NA", "#N/A", "?", "1.2.3", "sqrt(2)", "<0.1", "5 mol"]
)
def test_what_does_not_parse_is_refused_by_name(cell):
    for text in (bordered(cell), CSV.replace("4.5", cell), CSV.replace("30", cell)):
        with pytest.raises(ValueError, match=rf"line \d.*'{re.escape(cell)}'"):
            load("m.csv", text)


@pytest.mark.parametrize(
    "text", ["25%,5%,70%\n" + CSV, "0.5,oops,2\n" + CSV, "a,1,2\nb,3,4\nc,5,6"]
)
def test_no_row_of_entries_is_dropped_to_make_a_square(text):
    with pytest.raises(ValueError, match="line"):
        load("m.csv", text)


@pytest.mark.parametrize("labels", ["S I R", "1s 2s 2p", "5% 25% 50%", "1/4 1/2 3/4", "0.5 1.5 >2"])
def test_the_layout_shows_labels_that_look_like_entries(labels):
    labels = labels.split()
    assert np.array_equal(load("m.csv", pd.DataFrame(A, labels, labels).to_csv()), A)
    assert np.array_equal(load("m.csv", pd.DataFrame(A, labels).to_csv(index_label="id")), A)


@pytest.mark.parametrize(
    ("rows", "columns"), [("abc", "bcd"), ("abc", "abd"), ("abc", "BCD"), ([0, 1, 2], [1, 2, 3])]
)
def test_labels_that_overlap_must_be_the_same(rows, columns):
    frame = pd.DataFrame(A, list(rows), list(columns))
    for text in (frame.to_csv(), frame.to_csv(sep="\t", index_label="id"), frame.to_string()):
        with pytest.raises(ValueError, match=r"line 1: the labels .* partly .* row \d is '"):
            load("m.csv", text)


def test_labels_are_compared_across_a_second_line_of_titles():
    frame = pd.crosstab(pd.Series(list("abc"), name="tail"), pd.Series(list("bcd"), name="head"))
    for text in (frame.to_string(), frame.to_csv().replace("\na", "\nunit,kg,-,kg\na")):
        with pytest.raises(ValueError, match="row 1 is 'a', but column 1 is 'b'"):
            load("m.txt", text)


def test_labels_as_r_respells_them_are_the_same():
    frame = pd.DataFrame(A, ["New York", "Rome", "Oslo"], ["New.York", "Rome", "Oslo"])
    assert np.array_equal(load("m.csv", frame.to_csv()), A)


def with_totals(matrix):
    matrix = np.c_[matrix, matrix.sum(axis=1)]
    return np.r_[matrix, [matrix.sum(axis=0)]]


@pytest.mark.parametrize("name", ["All", "Sum", "Grand Total", "Gesamt", "Σ", "9"])
@pytest.mark.parametrize("table", [with_totals(COUNTS), (with_totals(COUNTS) / 76).round(3)])
def test_totals_are_refused(name, table):
    frame = pd.DataFrame(table, [*"abc", name], [*"abc", name])
    bare = frame.to_csv(index=False, header=False)
    for text in (frame.to_csv(), frame.iloc[::-1, ::-1].to_csv(), frame.to_csv(index=False), bare):
        with pytest.raises(ValueError, match=r"line \d: .*totals"):
            load("m.csv", text)


@pytest.mark.parametrize("text", [",a,b,All\na,1,3,2\nb,5,7,6\nAll,3,5,4", "a,Total\n1,1\n5,5\n"])
def test_margins_that_are_means_or_on_one_side_are_refused(text):
    with pytest.raises(ValueError, match="totals"):
        load("m.csv", text)


@pytest.mark.parametrize(
    "matrix",
    [
        np.zeros((4, 4)),
        np.ones((2, 2)),
        np.outer([1, 2, 3], [1, 2, 3]),
        4 * np.eye(4) - 1,
        np.pad(3 * np.eye(3) - 1, (0, 1)),
    ],
)
def test_singular_matrices_are_no_totals(matrix):
    assert np.array_equal(load("m.csv", pd.DataFrame(matrix).to_csv()), matrix)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_labels_and_signs_outside_ascii(encoding):
    minus = "–" if encoding == "cp1252" else "−"
    text = f";é;à\né;{minus}1,5;1\xa0234,5\nà;3;{minus}4\n"
    assert load("m.csv", text.encode(encoding)).tolist() == [[-1.5, 1234.5], [3, -4]]
    with pytest.raises(ValueError, match="row 1 is 'é', but column 1 is 'à'"):
        load("m.csv", text.replace("é;à", "à;é").encode(encoding))
    with pytest.raises(ValueError, match="'½'"):
        load("m.csv", bordered("½").encode(encoding))


@pytest.mark.parametrize(
    ("labels", "encoding"), [("Тверь Омск Уфа", "cp1251"), ("東京 大阪 京都", "shift_jis")]
)
def test_labels_in_other_code_pages(labels, encoding):
    frame = pd.DataFrame(A, labels.split(), labels.split())
    assert np.array_equal(load("m.csv", frame.to_csv().encode(encoding)), A)
