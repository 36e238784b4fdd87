"""The fast way through a Matrix Market file ends exactly as the strict one does."""

import random
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from extrap._files import _market, _scan
from samples import MARKET, A, load, saved

ROUNDS = 500
NUMBERS = ["1", "-2", "0.5", ".5", "-.25", "3.", "1e3", "2.5E-2", "1.e+1", "4D1", "-0", "007"]
NUMBERS += ["0.1234567890123456789012", "4.9e-324", "1e-400", "9" * 30, "1.7976931348623157e308"]
DAMAGE = [*"0123456789 \t\r\n.,+-eEdDx%_/:\0\x0b\x1a−\xa0", "", "nan", "inf", "e999", "0x1", " 1"]
DAMAGE += ["9" * 70, " " * 70, "\n\n", "\n% note\n", "4294967297"]


def damaged(text, draw):
    for _ in range(draw.choice([0, 1, 1, 2])):
        at = draw.randrange(len(text) + 1)
        text = text[:at] + draw.choice(DAMAGE) + text[at + draw.randrange(2) :]
    return text


def entries(draw, places, reals):
    blank, end = draw.choice([" ", "\t", "   "]), draw.choice(["\n", "\r\n", " \n"])
    return "".join(blank.join([*at, *draw.choices(NUMBERS, k=reals)]) + end for at in places)


def random_file(draw):
    field, reals = draw.choice([("pattern", 0), ("real", 1), ("integer", 1), ("complex", 2)])
    symmetry = draw.choice(["general", "general", "symmetric", "hermitian", "skew-symmetric"])
    if reals and draw.random() < 0.3:
        layout, size, places = "array", "3 3", [()] * {"ge": 9, "sk": 3}.get(symmetry[:2], 6)
    else:
        places = [sorted(draw.choices("123456789", k=2)) for _ in range(draw.randrange(9))]
        layout, size = "coordinate", f"9 9 {len(places)}"
    body = damaged(entries(draw, places, reals), draw)
    return f"%%MatrixMarket matrix {layout} {field} {symmetry}\n{size}\n{body}"


def outcome(text):
    try:
        return load("m.mtx", text).tolist()
    except ValueError as error:
        return str(error).partition("m.mtx")[2]


@pytest.mark.parametrize("block", [40, _scan._BLOCK])
def test_fast_and_strict_agree_on_damaged_files(monkeypatch, block):
    texts = [random_file(random.Random(seed + block * ROUNDS)) for seed in range(ROUNDS)]
    strict, reached = _market._strict, []
    monkeypatch.setattr(_scan, "_BLOCK", block)
    monkeypatch.setattr(_market, "_strict", lambda *given: reached.append(1) or strict(*given))
    both = [outcome(text) for text in texts]
    assert 0.2 * ROUNDS < len(reached) < 0.8 * ROUNDS
    monkeypatch.setattr(_market, "_fast", lambda *given: None)
    for text, expected in zip(texts, both, strict=True):
        assert outcome(text) == expected, text


@pytest.mark.parametrize(("indices", "reals"), [(2, 0), (2, 1), (2, 2), (0, 1), (0, 2)])
def test_the_scan_is_this_regular_expression(indices, reals):
    fields = [r"\d+"] * indices + [r"-?(\d++\.?\d*+|\.\d+)([eE][+-]?\d+)?"] * reals
    grammar = re.compile((r"([ \t]*" + r"[ \t]+".join(fields) + r"[ \t]*\r?\n)+").encode())
    draw, verdicts = random.Random(indices + 3 * reals), set()
    for _ in range(ROUNDS):
        places = [["12", "345"][:indices]] * draw.randint(1, 12)
        text = damaged(entries(draw, places, reals).replace("D", "e"), draw).encode()
        plain, expected = _scan.is_plain(text, indices, reals), bool(grammar.fullmatch(text))
        assert plain == expected or (expected and re.search(rb"\d{64}|\s{64}", text)), text
        verdicts.add(plain)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    "text",
    [
        MARKET.replace("note", "Grüße"),
        MARKET.replace("note", "Grüße").encode("cp1252"),
        MARKET.replace("\n", "\r\n").encode("utf-8-sig"),
        MARKET.replace("30", "3.0D+01"),
        MARKET.replace("3 2 1\n", "\n% more\n  3\t2  1.\n"),
        MARKET.rstrip(),
        MARKET + "\n\n",
    ],
)
def test_everyday_files_take_the_fast_way(monkeypatch, text):
    monkeypatch.delattr(_market, "_strict")
    assert np.array_equal(load("m.mtx", text), A)


@pytest.mark.parametrize("text", [MARKET.replace("\n", "\r"), MARKET.replace(" 30", " +30")])
def test_rarer_spellings(text):
    assert np.array_equal(load("m.mtx", text), A)


def test_a_fault_far_into_a_long_file_is_found_with_its_line(monkeypatch):
    matrix = sp.random_array((400, 400), density=0.9, rng=0)
    text = saved(scipy.io.mmwrite, matrix)
    with monkeypatch.context() as patch:
        patch.delattr(_market, "_strict")
        assert np.array_equal(load("m.mtx", text), matrix.toarray())
    with pytest.raises(ValueError, match=f"line {matrix.nnz + 3}: '.*,.*' is not a number"):
        load("m.mtx", b",".join(text.rsplit(b".", 1)))


def test_both_triangles_are_told_apart_at_a_large_order():
    text = "%%MatrixMarket matrix coordinate real symmetric\n99999 99999 2\n99999 70000 1\n"
    with pytest.raises(ValueError, match=r"both \(70000, 99999\)"):
        load("m.mtx", text + "70000 99999 1\n")
