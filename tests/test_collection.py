"""Downloads, against a loopback server only."""

import os
import shutil
import socket
import sys
import threading

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from mirror import Mirror, Proxy, Server, like_matrix3, mat, self_signed
from support.problems import collection, download, standin

NAME = "thermomech_TC"
SMALL = sp.random_array((40, 40), density=0.5, rng=np.random.default_rng(0), format="csr")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("needs the program openssl")
    return self_signed(tmp_path_factory.mktemp("certificate"))


@pytest.fixture
def serve(request, tmp_path, monkeypatch):
    """Starts a mirror with two small matrices, "a" and "b", and hides the user's proxies."""
    record = collection.Record("G", 40, SMALL.nnz, sp.linalg.norm(SMALL), False, None)
    for name in "ab":
        monkeypatch.setitem(collection.RECORDS, name, record)
    for name in list(os.environ):
        if name.upper().endswith(("_PROXY", "_CA_BUNDLE")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
    monkeypatch.setattr(collection, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(download, "BACK_OFF", 0.001)

    def start(certificate=None):
        mirror = Mirror({"a.mat": mat(SMALL), "b.mat": mat(SMALL)}, certificate=certificate)
        request.addfinalizer(mirror.stop)
        monkeypatch.setenv("EXTRAP_COLLECTION_URL", mirror.url)
        return mirror

    return start


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def proxy(serve, certificate, monkeypatch):
    """It is named in HTTPS_PROXY alone, with a password, and its mirror speaks HTTPS."""
    proxy = Server(Proxy)
    proxy.mirror = serve(certificate)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    monkeypatch.setenv("HTTPS_PROXY", f"http://me:secret@{proxy.host}")
    monkeypatch.delenv("no_proxy")
    yield proxy
    proxy.stop()


@pytest.mark.parametrize("faults", [[], ["drop"], ["cut"], [503, 429], ["drop", "cut", 500, "cut"]])
def test_a_download_survives_redirects_and_passing_faults(server, capsys, faults):
    server.faults = faults.copy()
    for offline in (False, False, True):
        assert (collection.fetch("a", offline=offline) != SMALL).nnz == 0
    assert server.paths == ["/mat/G/a.mat"] * (len(faults) + 1)
    printed = capsys.readouterr().out
    assert "Downloading a.mat" in printed
    assert printed.count("trying again") == len(faults)


def test_a_slow_start_is_not_taken_for_a_missing_network(server, monkeypatch):
    monkeypatch.setattr(download, "CONNECT", 0.3)
    server.delay = 0.4
    assert collection.gather("a", None, False) == {}


def test_the_proxy_for_https_also_serves_the_redirect_to_http(proxy):
    assert collection.gather("a", None, False) == {}
    assert proxy.paths == [proxy.mirror.host, f"http://{proxy.mirror.store.host}/mat/G/a.mat"]
    assert proxy.mirror.store.paths == []


def test_a_host_in_no_proxy_is_asked_directly(proxy, monkeypatch):
    monkeypatch.setenv("no_proxy", "localhost")
    assert collection.gather("a", None, False) == {}
    assert (proxy.paths, proxy.mirror.store.paths) == ([proxy.mirror.host], ["/mat/G/a.mat"])


def test_a_proxy_for_http_comes_first_and_is_named_if_it_fails(proxy, monkeypatch):
    dead = Server(Proxy)
    dead.stop()
    monkeypatch.setenv("HTTP_PROXY", f"me:secret@{dead.host}")
    reason = collection.gather("a", None, False)["a"]
    assert f"{proxy.mirror.store.host} (asked through the proxy {dead.host}; HTTP_PROXY" in reason
    assert "secret" not in reason


def test_the_host_that_failed_is_named_and_not_the_one_that_redirected(server):
    server.store.stop()
    reason = collection.gather("a", None, False)["a"]
    assert f"{server.store.host} (asked without a proxy; HTTP_PROXY" in reason
    assert server.host not in reason


@pytest.mark.skipif(sys.platform != "linux", reason="no variable moves the system's store")
def test_the_systems_certificates_are_trusted(serve, certificate, monkeypatch):
    serve(certificate)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert collection.gather("a", None, False) == {}


def test_an_unknown_certificate_ends_all_downloads(serve, certificate, capsys):
    mirror = serve(certificate)
    missing = collection.gather("ab", None, False)
    assert "secure connection" in missing["b"] and "certificate" in missing["b"]
    assert (mirror.paths, capsys.readouterr().out.count("trying again")) == ([], 1)


@pytest.mark.parametrize("addresses", [1, 2, 8])
def test_a_network_that_swallows_all_costs_less_than_30_seconds(server, monkeypatch, addresses):
    """The time limits are added up, and not waited for."""
    limits = []

    def swallow(connection, _):
        limits.append(connection.gettimeout())
        raise TimeoutError

    found = socket.getaddrinfo(*server.server_address, type=socket.SOCK_STREAM) * addresses
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
    monkeypatch.setattr(socket.socket, "connect", swallow)
    assert "does not answer" in collection.gather("ab", None, False)["b"]
    assert 10 <= sum(limits) <= 20


@pytest.mark.parametrize(
    ("faults", "body", "attempts", "reason"),
    [
        (["cut"] * 5, mat(SMALL), 5, "broke"),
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
    assert (name, reason in text, server.paths.count("/mat/G/a.mat")) == ("a", True, attempts)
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
    assert server.paths.count("/mat/G/a.mat") == 2


def test_a_name_look_up_that_hangs_is_given_up(server, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(download, "CONNECT", 0.05)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: released.wait(30) and [])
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


@pytest.mark.parametrize("form", ["a/a.mtx", "a/a.rb", "a.rb", "a.tar", "a.tar.gz"])
def test_an_archive_is_read_packed_or_unpacked(server, tmp_path, form):
    (tmp_path / "packed" / "a").mkdir(parents=True)
    scipy.io.mmwrite(tmp_path / "packed" / "a" / "a.mtx", SMALL)
    path = tmp_path / "given" / form
    path.parent.mkdir(parents=True)
    if form.endswith(".mtx"):
        scipy.io.mmwrite(path, SMALL)
    elif form.endswith(".rb"):
        scipy.io.hb_write(path, SMALL.tocsc())
    else:
        kind = "gztar" if form.endswith(".gz") else "tar"
        shutil.make_archive(path.parent / "a", kind, tmp_path / "packed")
    assert abs(collection.fetch("a", tmp_path / "given", offline=True) - SMALL).max() < 1e-14


def test_order_and_nonzeros_do_not_make_a_matrix_the_papers(server, monkeypatch):
    A = sp.diags_array(np.arange(1.0, 61))
    monkeypatch.setitem(collection.RECORDS, NAME, collection.Record("G", 60, 60, None, True, None))
    server.files[f"{NAME}.mat"] = mat(A)
    third = standin.matrix3(None, False, 10)
    assert (third.real, third.A.nnz) == (True, 60)
    assert "only stands in" in third.doubt


def test_the_mirrors_matrix_3_has_the_size_of_the_papers():
    A, record = like_matrix3(), collection.RECORDS[NAME]
    assert (A.shape[0], A.nnz) == (record.order, record.nonzeros)


def test_the_log_determinant_is_that_of_the_closed_form(monkeypatch):
    A = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(99, 99), format="csr")
    monkeypatch.setitem(collection.LOG_DETERMINANTS, "chain", np.log(100))
    assert collection.doubt("chain", A) == ""
    assert collection.doubt("chain", 1.001 * A)
    assert collection.doubt("chain", 0 * A)
