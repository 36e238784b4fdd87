"""Downloads, against a loopback server only."""

import http.server
import io
import threading

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from support import collection, standin

NAME = "thermomech_TC"


def mat(A):
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"Problem": {"A": sp.csc_array(A)}}, do_compression=True)
    return stream.getvalue()


@pytest.fixture(scope="module")
def lookalike():
    """The real order and number of nonzeros: a band of width seven, thinned at its edge."""
    n = 102158
    outer = np.arange(n - 3) >= 1768
    bands = [outer, 1, 1, 9, 1, 1, outer]
    return mat(sp.diags_array(bands, offsets=range(-3, 4), shape=(n, n), dtype=float))


@pytest.fixture
def server(tmp_path, monkeypatch, lookalike):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_response(200)
            self.end_headers()

        def do_GET(self):
            server.paths.append(self.path)
            self.send_response(server.code)
            self.send_header("Content-Length", str(len(server.body) + server.withheld))
            self.end_headers()
            self.wfile.write(server.body)

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    server.paths, server.body, server.code, server.withheld = [], lookalike, 200, 0
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("EXTRAP_COLLECTION_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(collection, "CACHE", tmp_path / "cache")
    collection._answers.cache_clear()
    yield server
    server.shutdown()
    server.server_close()


def test_the_real_matrix_is_downloaded_once_and_replaces_the_stand_in(server):
    for offline in (False, False, True):
        third = standin.matrix3(None, offline, 10)
        assert (third.real, third.A.nnz) == (True, 711558)
    assert server.paths == [f"/mat/Botonakis/{NAME}.mat"]


@pytest.mark.parametrize(
    "fault", [{"withheld": 99}, {"code": 404}, {"body": b"<html>"}, {"body": mat(np.eye(3))}]
)
def test_a_failed_download_leaves_nothing(server, capsys, fault):
    vars(server).update(fault)
    assert collection.fetch(NAME) is None
    assert list(collection.CACHE.iterdir()) == []
    assert f"{NAME}.mat in data/matrices/" in capsys.readouterr().out


def test_no_server(server, capsys):
    server.shutdown()
    server.server_close()
    assert collection.fetch(NAME) is None
    assert "does not answer" in capsys.readouterr().out


def test_offline_asks_nobody_and_labels_the_stand_in(server):
    assert standin.matrix3(None, True, 10)[1:] == ("stand-in", False)
    assert server.paths == []


def test_a_folder_comes_first_and_its_norm_is_checked(server, tmp_path, monkeypatch):
    monkeypatch.setitem(collection.RECORDS, "four", collection.Record("G", 4, 4, 2.0, True, 1))
    (tmp_path / "four.mat").write_bytes(mat(np.eye(4)))
    assert collection.fetch("four", tmp_path).nnz == 4
    (tmp_path / "four.mat").write_bytes(mat(2 * np.eye(4)))
    with pytest.raises(ValueError, match="is not four"):
        collection.fetch("four", tmp_path)
    assert server.paths == []
