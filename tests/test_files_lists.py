"""Triplets and edge lists are refused by name, and the lines in the refusal convert them."""

import gzip
import textwrap

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import extrap
from samples import load, saved

FRAME = pd.DataFrame({"row": [0, 1, 2], "col": [1, 2, 0], "value": [5, 7, 9]})
LONG = sp.random_array((300, 300), density=0.1, rng=1)
LISTS = {
    "square.csv": FRAME.to_csv(index=False),
    "indexed.csv": FRAME.to_csv(),
    "named_index.csv": FRAME.to_csv(index_label="entry"),
    "reordered.csv": FRAME[["value", "col", "row"]].to_csv(index=False),
    "excel.txt": FRAME.to_csv(sep="\t", index=False).encode("utf-16"),
    "marked.csv": "0,1,5\n1,2,7\n2,0,9\n1,1,0\n0,0,0\n".encode("utf-8-sig"),
    "r.txt": '"i" "j" "x"\n"1" 1 2 5\n"2" 2 3 7\n"3" 3 1 9\n',
    "german.csv": "Zeile;Spalte;Wert\n1;2;2,5\n2;3;3,5\n3;1;4,5\n",
    "complex.csv": "i,j,re,im\n1,2,0,5\n2,3,0,7\n3,1,0,9\n",
    "savetxt.txt": saved(np.savetxt, FRAME, header="row col value"),
    "like_pandas.csv": "0,1,2\n1,2,7\n2,0,9\n2,2,0\n",
    "two.txt": "1 1 5\n2 2 7\n",
    "long.txt.gz": gzip.compress(saved(np.savetxt, np.c_[LONG.row, LONG.col, LONG.data])),
    "snap.txt": "# Directed\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t0\n",
    "konect.txt": "% asym unweighted\n% 3 3 3\n1 2\n2 3\n3 1\n",
    "bare.txt": "0 1\n1 2\n2 0\n",
    "short.csv": "source,target\n0,1\n1,0\n",
    "gephi.csv": "Source,Target,Weight\nal,bo,5\nbo,cy,7\ncy,al,9\n",
    "names.txt": "al bo\nbo cy\ncy al\n",
    "titled_names.csv": "from,to\nal,bo\nbo,cy\ncy,al\n",
    "networkx.txt": "0 1 {}\n1 2 {}\n2 0 {}\n",
}


@pytest.mark.parametrize("name", LISTS)
def test_lists_are_refused(name):
    with pytest.raises(ValueError, match="looks like an edge list or triplets"):
        load(name, LISTS[name])


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        ("# i j value\n0 1 5\n1 10 7\n10 0 9\n", {}, [[0, 5, 0], [0, 0, 7], [9, 0, 0]]),
        ("1 1 4\n2 1 3\n", {"# A =": "A ="}, [[4, 3], [3, 0]]),
        (
            "from,to,weight\nal,bo,5\nbo,al,7\n",
            {"None, skiprows=0": "',', skiprows=1", "path, float": "path, str"},
            [[0, 5], [7, 0]],
        ),
    ],
)
def test_the_lines_convert(tmp_path, monkeypatch, text, edits, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text(text)
    with pytest.raises(ValueError, match="edge list") as refusal:
        extrap.load("edges.txt")
    lines = textwrap.dedent(str(refusal.value).partition("\n")[2])
    for old, new in edits.items():
        lines = lines.replace(old, new)
    exec(lines, {})
    assert extrap.load("edges.txt.npz").toarray().tolist() == expected
