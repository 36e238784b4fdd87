"""papermill on one notebook, as a process of its own. `execute` starts it by its path.

It is `python -m papermill` with three things that papermill's command line cannot ask for: printed
text in one piece, a kernel without TCP ports, and an end when the runner ends. The first line of
its input holds the arguments of `papermill.execute_notebook`, in JSON.
"""

import json
import os
import sys
import threading
import uuid
from contextlib import suppress
from pathlib import Path

import psutil


def _end_with_the_runner() -> None:
    """The input ends when the runner closes it, and also when the runner is killed."""
    os.read(0, 1)
    for kernel in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            kernel.kill()
    os._exit(1)


def _main() -> None:
    arguments = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_the_runner, daemon=True).start()

    import papermill
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_core.utils import run_sync

    manager = AsyncKernelManager(
        # With no folder to search, "python3" is this interpreter, and not a kernel of the user's.
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        connection_file=str(Path(os.environ["IPYTHONDIR"], f"{os.getpid()}.json")),
    )
    if sys.platform == "linux":
        # Jupyter picks TCP ports before the kernel binds them, and in between another kernel can
        # take one. A named socket with an "@" needs neither port nor file.
        manager.transport, manager.ip = "ipc", f"@extrap-{uuid.uuid4().hex}"
    try:
        papermill.execute_notebook(
            **arguments,
            km=manager,
            progress_bar=False,
            request_save_on_cell_execute=False,
            coalesce_streams=True,  # or timing would decide where printed text is split
        )
    finally:
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=True)


if __name__ == "__main__":
    _main()
