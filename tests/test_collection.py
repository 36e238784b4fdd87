"""Downloads, against a loopback server only."""

import socket
import threading

import numpy as np
import pytest
import scipy.sparse as sp

from mirror import Mirror, like_matrix3, mat
from support import progress
from support.problems import collection, download, standin

NAME = "thermomech_TC"
SMALL = sp.random_array((40, 40), density=0.5, rng=np.random.default_rng(0), format="csr")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """With two small matrices, "a" and "b"."""
    record = collection.Record("G", 40, SMALL.nnz, sp.linalg.norm(SMALL), False, None)
    for name in "ab":
        monkeypatch.setitem(collection.RECORDS, name, record)
    mirror = Mirror({"a.mat": mat(SMALL), "b.mat": mat(SMALL)})
    monkeypatch.setenv("EXTRAP_COLLECTION_URL", mirror.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(collection, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(download, "BACK_OFF", 0.001)
    yield mirror
    mirror.stop()


@pytest.mark.parametrize("faults", [[], ["drop"], ["cut"], [503, 429], ["drop", "cut", 500, "cut"]])
def test_a_download_survives_redirects_and_passing_faults(server, capsys, faults):
    server.faults = faults.copy()
    for offline in (False, False, True):
        assert (collection.fetch("a", offline=offline) != SMALL).nnz == 0
    assert server.paths == ["/mat/G/a.mat", "/files/a.mat"] * (len(faults) + 1)
    printed = capsys.readouterr().out
    assert "Downloading a.mat (0.0 MB)" in printed
    assert printed.count("trying again") == len(faults)


def test_a_slow_start_is_not_taken_for_a_missing_network(server, monkeypatch, capsys):
    monkeypatch.setattr(download, "CONNECT", 0.2)
    monkeypatch.setattr(progress, "INTERVAL", 0.05)
    server.delay = 0.6
    assert collection.gather("a", None, False) == {}
    assert "      downloading a.mat (" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("faults", "body", "attempts", "reason"),
    [
        (["cut"] * 5, mat(SMALL), 5, "the connection broke"),
        ([404], mat(SMALL), 1, "404"),
        ([], b"<html>", 1, "other than this matrix"),
        ([], mat(2 * SMALL), 1, "other than this matrix"),
    ],
)
def test_a_failed_download_leaves_nothing_and_costs_no_other(
    server, faults, body, attempts, reason
):
    server.faults, server.files["a.mat"] = faults, body
    [(name, text)] = collection.gather("ab", None, False).items()
    assert (name, reason in text, server.paths.count("/files/a.mat")) == ("a", True, attempts)
    assert [path.name for path in collection.CACHE.iterdir()] == ["b.mat"]


def test_without_a_server_only_the_first_matrix_is_asked_for(server, capsys):
    server.stop()
    missing = collection.gather("ab", None, False)
    assert ["does not answer" in reason for reason in missing.values()] == [True, True]
    assert "b.mat" not in capsys.readouterr().out


def test_a_silent_server_is_given_up(server, monkeypatch):
    monkeypatch.setattr(download, "SILENCE", 0.1)
    server.faults = ["silent"] * 9
    assert "silent" in collection.gather("ab", None, False)["b"]
    assert server.paths.count("/files/a.mat") == 2


def test_a_name_look_up_that_hangs_is_given_up(server, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(download, "CONNECT", 0.05)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: released.wait(30))
    try:
        assert "cannot be looked up" in collection.gather("a", None, False)["a"]
    finally:
        released.set()


def test_offline_asks_nobody_and_labels_the_stand_in(server):
    assert standin.matrix3(None, True, 10)[1:3] == ("stand-in", False)
    assert server.paths == []


def test_a_folder_comes_first_and_its_norm_is_checked(server, tmp_path):
    (tmp_path / "a.mat").write_bytes(mat(SMALL))
    assert collection.fetch("a", tmp_path).nnz == SMALL.nnz
    (tmp_path / "a.mat").write_bytes(mat(2 * SMALL))
    with pytest.raises(ValueError, match="is not a:"):
        collection.fetch("a", tmp_path)
    assert server.paths == []


def test_order_and_nonzeros_do_not_make_a_matrix_the_papers(server):
    server.files[f"{NAME}.mat"] = mat(like_matrix3())
    third = standin.matrix3(None, False, 10)
    assert (third.real, third.A.nnz) == (True, 711558)
    assert "only stands in" in third.doubt


def test_the_log_determinant_is_that_of_the_closed_form(monkeypatch):
    A = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(99, 99), format="csr")
    monkeypatch.setitem(collection.LOG_DETERMINANTS, "chain", np.log(100))
    assert collection.doubt("chain", A) == ""
    assert collection.doubt("chain", 1.001 * A)
    assert collection.doubt("chain", 0 * A)
