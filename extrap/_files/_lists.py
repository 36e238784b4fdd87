"""Recognises triplets and edge lists, and refuses them with the lines that convert them.

Such a file tells neither its first index, nor its order, nor whether an edge runs both ways.
"""

import re

from ._labels import Row, is_series
from ._numbers import is_number, is_word

_REFUSAL = """\
it looks like an edge list or triplets (row, column, value), not a square table. Adapt these lines \
to it and run them, then load the .npz file:
    import numpy as np, scipy.sparse as sp
    path, how = "edges.txt", dict(delimiter=None, skiprows=0, comments=["#", "%"], ndmin=2)
    ends = np.loadtxt(path, float, usecols=(0, 1), **how)  # str for float if nodes have names
    values = np.loadtxt(path, usecols=2, **how).ravel()  # or np.ones(len(ends))
    nodes, places = np.unique(ends, return_inverse=True)  # row i of A stands for nodes[i]
    A = sp.coo_array((values, tuple(places.T)), shape=(len(nodes), len(nodes)))
    # A = A + A.T - sp.diags_array(A.diagonal())  # if each line stands for both directions
    sp.save_npz(path + ".npz", A)"""

_ENDING = r"s?([_ .]?(node|vertex))?[_ .]?(id|idx|ind|index)?"
_PAIRS = (
    ("row|r", "col|column|c"),
    ("i", "j"),
    ("source|src|from|start|tail", "target|dst|dest|destination|to|end|head"),
    ("u", "v"),
    ("(node|vertex|id)_?[1a]", "(node|vertex|id)_?[2b]"),
)
_WIDEST = 5  # an index, the two places, and a real and an imaginary part

_ABAQUS_ENTRY = re.compile(r"\s*+(?:-?\d++[ \t]*+,[ \t]*+){4}[+-]?\d*+\.\d*+(?:[eEdD][+-]?\d++)?\s")
_ABAQUS_KEYWORD = re.compile(r"(?im)^\*(?:user element|matrix)\b")
_TRIPLET = re.compile(r"\s*+(?:\d++[ \t,]++){2}[+-]?\d*+\.\d")
_PETSC = re.compile(r"(?m)^ *zzz = (zeros\(|\[)|^% ?Mat Object:")
_HEAD = 2**16  # characters


def refuse_other_mtx(text: str) -> None:
    """Not every .mtx file is Matrix Market. A banner would not mend these."""
    head = text[:_HEAD]
    first = re.sub(r"(?m)^\*\*.*", "", head) + "\n"  # Abaqus's comments
    if _ABAQUS_ENTRY.match(first) or _ABAQUS_KEYWORD.search(head):
        raise ValueError(
            "it is not Matrix Market, but a matrix from Abaqus, by node and dof or by element. "
            "That format is not read. Assemble the matrix, and save it with scipy.io.mmwrite"
        )
    if _TRIPLET.match(first):
        raise ValueError(
            "it holds triplets (row, column, value), as Abaqus can write them, without Matrix "
            "Market's banner and size line. Rename it to .txt to be shown lines that convert it"
        )


def refuse_petsc(text: str) -> None:
    if _PETSC.search(text[:_HEAD]):
        raise ValueError(
            "it is PETSc's text for MATLAB, a script that is not read. Run it in MATLAB or Octave, "
            "and save the matrix with '-v7'"
        )


def refuse_list(rows: list[Row], comments: list[str], lines: int, oblong: bool = False) -> None:
    """``rows`` are the first of the file's ``lines``. ``oblong``: it failed as a dense table."""
    table = [row.cells[:-1] if row.cells[-1] == "{}" else row.cells for row in rows]  # NetworkX's
    width = len(table[-1]) if table else 0
    if not 2 <= width <= _WIDEST:
        return
    start = next(i for i, cells in enumerate(table) if _is_entry(cells, table[-1]))
    above, body = table[:start][-1:], table[start:]
    remarks = [re.split(r"[\s,;]+", comment.strip(" \t#%")) for comment in comments[-1:]]
    for titles in [table[0], *above, *remarks]:
        if _name_the_ends(titles, [cells for cells in body if cells is not titles]):
            raise ValueError(_REFUSAL)

    if width > 3 or len(body) < 2:
        return
    oblong = oblong or len(body) > width + 1
    if oblong and body[0] == [body[0][0], body[0][0], str(lines - start - 1)]:
        raise ValueError(
            "it looks like triplets under a size line: Matrix Market without its banner. Make the "
            f"first line '%%MatrixMarket matrix coordinate {'real' if width == 3 else 'pattern'} "
            "general', with symmetric for general if it holds one triangle"
        )
    if any(len(cells) != width for cells in body):
        return
    pairs = [(cells[0], cells[1]) for cells in body]
    titled = [titles for titles in above if len(titles) == width]
    if all(is_word(cell) for pair in pairs for cell in pair):
        sure = bool({i for i, _ in pairs} & {j for _, j in pairs})
    elif not all(_is_whole(cell) for pair in pairs for cell in pair):
        sure = False
    elif len(body) == width:  # a square of numbers is a matrix, unless its titles speak against it
        sure = not all(map(is_series, titled)) and _is_compact(pairs)
    else:  # within one line of square, the difference may be labels
        sure = oblong or (_is_compact(pairs) and not (titled and len(body) < width))
    if sure:
        raise ValueError(_REFUSAL)


def _is_whole(cell: str) -> bool:
    """Also as ``numpy.savetxt`` spells it."""
    return bool(re.fullmatch(r"\d+(\.\d*(e\+\d+)?)?", cell, re.ASCII)) and float(cell) % 1 == 0


def _is_entry(cells: list[str], last: list[str]) -> bool:
    """Whether it has numbers just where the last row has. A size line may be one cell longer."""
    return list(map(is_number, cells)) in (list(map(is_number, last)), [True] * 3)


def _is_compact(pairs: list[tuple[str, str]]) -> bool:
    """Whether they are distinct places in a matrix so small that they could connect it."""
    if not all(cell.isdecimal() for pair in pairs for cell in pair):
        return False
    places = {frozenset(map(int, pair)) for pair in pairs}
    used = set[int]().union(*places)
    most = len(pairs) + all(len(place) == 2 for place in places)
    gapless = min(used) <= 1 and max(used) - min(used) == len(used) - 1
    return len(places) == len(pairs) and gapless and len(used) <= most


def _name_the_ends(titles: list[str], body: list[list[str]]) -> bool:
    """Whether two titles are such as source and target, over whole numbers or over names."""
    width = len(body[-1]) if body else 0
    if len(titles) not in (width, width - 1):
        return False
    for names in (titles, titles[1:]):  # a matrix's columns may be i, j, k
        if is_series(names) and (len(names) > 2 or len(names) == len(body) == 2):
            return False
    places = list(enumerate(titles, width - len(titles)))  # R gives its row names no title
    for pair in _PAIRS:
        i, j = (
            [k for k, title in places if re.fullmatch(f"(?i)({name}){_ENDING}", title)]
            for name in pair
        )
        if i and j:
            ends = [cell for cells in body for k, cell in enumerate(cells) if k in (i[0], j[0])]
            return all(map(_is_whole, ends)) or all(map(is_word, ends))
    return False
