"""A mirror of the SuiteSparse collection on loopback, which behaves as badly as it is told to.

    ./reproduce.sh --python tests/mirror.py DIR [ARGS of reproduce.sh]

times a run against it. The mirror then serves the three matrices in DIR and a stand-in for Matrix
3, is slow, and drops its first connection.
"""

import http.server
import io
import os
import select
import socket
import ssl
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp


class Server(http.server.ThreadingHTTPServer):
    """Serves on loopback from the moment it is made. With a certificate, it speaks HTTPS."""

    daemon_threads = True

    def __init__(self, handler, certificate=None):
        super().__init__(("127.0.0.1", 0), handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"{'https' if certificate else 'http'}://{self.host}"
        self.paths, self.closing = [], threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.005], daemon=True).start()

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class Mirror(Server):
    """Like the collection's site, it redirects each request to another host, on plain HTTP.

    There ``faults`` befall the first requests, one each: "drop", "cut", "silent" or a status.
    """

    def __init__(self, files, faults=(), delay=0.0, rate=None, certificate=None):
        self.files, self.faults, self.delay, self.rate = files, list(faults), delay, rate
        self.store = Server(Files)
        self.store.mirror, self.store.host = self, f"localhost:{self.store.server_port}"
        super().__init__(Redirect, certificate)

    def stop(self):
        super().stop()
        self.store.stop()


class Handler(http.server.BaseHTTPRequestHandler):
    def answer(self, status, **headers):
        self.server.paths.append(self.path)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


class Redirect(Handler):
    def do_GET(self):
        self.answer(301, Location=f"http://{self.server.store.host}{self.path}")


class Files(Handler):
    def do_GET(self):
        mirror = self.server.mirror
        fault = mirror.faults.pop(0) if mirror.faults else None
        body = mirror.files.get(self.path.rpartition("/")[2])
        mirror.closing.wait(30 if fault == "silent" else mirror.delay)
        if fault in ("drop", "silent"):
            return
        if body is None or isinstance(fault, int):
            self.answer(fault or 404)
            return
        self.answer(200, **{"Content-Length": len(body)})
        for first in range(0, len(body) // 2 if fault == "cut" else len(body), 2**10):
            self.wfile.write(body[first : first + 2**10])
            if mirror.rate:
                time.sleep(2**10 / mirror.rate)


class Proxy(Files):
    """Tunnels to its server's mirror whatever it is asked for, and hands out that one's files."""

    def do_CONNECT(self):
        with socket.create_connection(self.server.mirror.server_address) as site:
            self.answer(200)
            other = {site: self.connection, self.connection: site}
            while ready := select.select(list(other), [], [], 30)[0]:
                if not (data := ready[0].recv(2**16)):
                    return
                other[ready[0]].sendall(data)


def self_signed(folder):
    """A file with a new key, and its certificate for 127.0.0.1."""
    key, certificate = Path(folder, "key.pem"), Path(folder, "certificate.pem")
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=mirror"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    certificate.write_text(certificate.read_text() + key.read_text())
    return certificate


def mat(A):
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"Problem": {"A": sp.csc_array(A)}}, do_compression=True)
    return stream.getvalue()


def like_matrix3():
    """The order and nonzeros of thermomech_TC, λ₂/λ₁ = 0.9975, and nothing else of it.

    It is a diagonal that falls away from its top entry, plus weak links to the neighbours in a
    triangular mesh. Its largest eigenvalue of about 0.02 makes the power method take about as many
    steps as the paper reports.
    """
    n, width, rng = 102158, 320, np.random.default_rng(0)
    rows = np.concatenate([np.arange(n - offset) for offset in (1, width, width + 1)])
    offsets = np.repeat([1, width, width + 1], [n - 1, n - width, n - width - 1])
    kept = np.sort(rng.permutation(len(rows))[: (711558 - n) // 2])
    entries = rng.uniform(0.5, 1, len(kept)) * 1e-4
    links = sp.coo_array((entries, (rows[kept], rows[kept] + offsets[kept])), shape=(n, n))
    diagonal = rng.permutation(np.maximum(0.9975 ** (np.arange(n) ** 0.8), 0.1))
    return sp.csr_array(0.02 * (sp.diags_array(diagonal) + links + links.T))


if __name__ == "__main__":
    folder, *arguments = sys.argv[1:]
    names = ("Si5H12.mat", "c-65.mat", "Andrews.mat")
    files = {name: Path(folder, name).read_bytes() for name in names}
    files["thermomech_TC.mat"] = mat(like_matrix3())
    script = Path(__file__).resolve().parents[1] / "reproduce.sh"
    with tempfile.TemporaryDirectory() as scratch:
        certificate = self_signed(scratch)
        mirror = Mirror(files, ["drop"], delay=6, rate=1e6, certificate=certificate)
        variables = {
            "EXTRAP_COLLECTION_URL": mirror.url,
            "REQUESTS_CA_BUNDLE": str(certificate),
            "no_proxy": "127.0.0.1,localhost",
        }
        sys.exit(subprocess.run([script, *arguments], env=os.environ | variables).returncode)
