import os
import signal
import sys

from . import main


def _leave(*_: object) -> None:
    """Nothing has begun yet, and an import that Ctrl-C interrupts can raise anything."""
    print("Interrupted.", file=sys.stderr, flush=True)
    os._exit(130)


if __name__ == "__main__":
    usual = signal.signal(signal.SIGINT, _leave)
    sys.exit(main(on_ready=lambda: signal.signal(signal.SIGINT, usual)))
