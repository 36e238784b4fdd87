"""Triplets and edge lists are refused by name, and the lines in the refusal convert them."""

import gzip
import textwrap

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import extrap
from samples import saved

WEIGHTS = np.array([[0, 5, 0], [0, 0, 7], [9, 0, 0]])
RING = np.sign(WEIGHTS)
FRAME = pd.DataFrame({"row": [0, 1, 2], "col": [1, 2, 0], "value": [5, 7, 9]})
LONG = sp.random_array((300, 300), density=0.1, rng=1)
TRIPLETS, EDGES = "triplets", "an edge list"
LISTS = {
    "square.csv": (FRAME.to_csv(index=False), TRIPLETS, WEIGHTS),
    "indexed.csv": (FRAME.to_csv(), TRIPLETS, WEIGHTS),
    "named_index.csv": (FRAME.to_csv(index_label="entry"), TRIPLETS, WEIGHTS),
    "reordered.csv": (FRAME[["value", "col", "row"]].to_csv(index=False), TRIPLETS, WEIGHTS),
    "excel.txt": (FRAME.to_csv(sep="\t", index=False).encode("utf-16"), TRIPLETS, WEIGHTS),
    "marked.csv": ("0,1,5\n1,2,7\n2,0,9\n1,1,0\n0,0,0\n".encode("utf-8-sig"), TRIPLETS, WEIGHTS),
    "r.txt": ('"i" "j" "x"\n"1" 1 2 5\n"2" 2 3 7\n"3" 3 1 9\n', TRIPLETS, WEIGHTS),
    "german.csv": ("Zeile;Spalte;Wert\n1;2;2,5\n2;3;3,5\n3;1;4,5\n", TRIPLETS, WEIGHTS / 2),
    "complex.csv": ("i,j,re,im\n1,2,0,5\n2,3,0,7\n3,1,0,9\n", TRIPLETS, 1j * WEIGHTS),
    "savetxt.txt": (saved(np.savetxt, FRAME, header="row col value"), TRIPLETS, WEIGHTS),
    "like_pandas.csv": ("0,1,2\n1,2,7\n2,0,9\n2,2,0\n", TRIPLETS, [[0, 2, 0], *WEIGHTS[1:]]),
    "two.txt": ("1 1 5\n2 2 7\n", TRIPLETS, np.diag([5, 7])),
    "long.txt.gz": (
        gzip.compress(saved(np.savetxt, np.c_[LONG.row, LONG.col, LONG.data])),
        TRIPLETS,
        LONG.toarray(),
    ),
    "snap.txt": ("# Directed\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t0\n", EDGES, RING),
    "konect.txt": ("% asym unweighted\n% 3 3 3\n1 2\n2 3\n3 1\n", EDGES, RING),
    "bare.txt": ("0 1\n1 2\n2 0\n", EDGES, RING),
    "short.csv": ("source,target\n0,1\n1,0\n", EDGES, [[0, 1], [1, 0]]),
    "gephi.csv": ("Source,Target,Weight\nal,bo,5\nbo,cy,7\ncy,al,9\n", EDGES, WEIGHTS),
    "names.txt": ("al bo\nbo cy\ncy al\n", EDGES, RING),
    "titled_names.csv": ("from,to\nal,bo\nbo,cy\ncy,al\n", EDGES, RING),
    "networkx.txt": ("0 1 {}\n1 2 {}\n2 0 {}\n", EDGES, RING),
}


def conversion(path, content, kind):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(ValueError, match=f"looks like {kind}") as refusal:
        extrap.load(path)
    return textwrap.dedent(str(refusal.value).partition("\n")[2])


@pytest.mark.parametrize("name", LISTS)
def test_the_lines_convert(tmp_path, name):
    content, kind, expected = LISTS[name]
    exec(conversion(tmp_path / name, content, kind), {})
    assert np.array_equal(extrap.load(tmp_path / f"{name}.npz").toarray(), expected)


def test_the_line_for_both_directions(tmp_path):
    lines = conversion(tmp_path / "it's", "i j value\n1 1 4\n2 1 3\n", TRIPLETS)
    exec(lines.replace("# A =", "A ="), {})
    assert np.array_equal(extrap.load(tmp_path / "it's.npz").toarray(), [[4, 3], [3, 0]])
