"""What the tests of the file readers share."""

import io
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import extrap

A = np.array([[4.5, -1.25, 0], [2, 30, 0.5], [0, 1, -7]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"
MARKET = BANNER + "% note\n3 3 7\n1 1 4.5\n2 1 2\n1 2 -1.25\n2 2 30\n3 2 1\n2 3 0.5\n3 3 -7\n"
CSV = "4.5,-1.25,0\n2,30,0.5\n0,1,-7\n"


def load(filename, content, /, **options):
    """The dense matrix in a file with this name and content."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, filename)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        matrix = extrap.load(path, **options)
    return matrix.toarray() if sp.issparse(matrix) else matrix


def saved(writer, *args, **options):
    stream = io.BytesIO()
    writer(stream, *args, **options)
    return stream.getvalue()


def tarred(members, compression="gz"):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode=f"w:{compression}") as tar:
        for name, text in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(text)
            tar.addfile(info, io.BytesIO(text.encode()))
    return stream.getvalue()
