"""Fetches one file over a network that may be slow, flaky or absent."""

import socket
import threading
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import requests
import tenacity
from urllib3.exceptions import MaxRetryError

from ..progress import Progress

CONNECT = 5.0  # seconds to find a host's address, and again to connect to it
SILENCE = 60.0  # seconds that a server may stay silent, once it has taken the connection
BACK_OFF = 1.0  # seconds before the second attempt; each later wait is twice as long
ATTEMPTS = 5


class DownloadError(OSError):
    """The server answered, but the file did not arrive."""


class Unreachable(DownloadError):
    """No server answers, so it is no use asking for other files."""


class _Refused(DownloadError):
    """The server's answer is final."""


def download(url: str, path: Path) -> None:
    """Follows redirects and the user's proxy settings. A broken transfer begins anew."""
    with Progress(f"downloading {path.name}") as progress:

        def exhausted(state: tenacity.RetryCallState) -> bool:
            return state.attempt_number >= (
                2 if isinstance(fault(state), Unreachable) else ATTEMPTS
            )

        def fault(state: tenacity.RetryCallState) -> BaseException | None:
            return state.outcome.exception() if state.outcome else None

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(lambda e: type(e) in (DownloadError, Unreachable)),
            stop=exhausted,
            wait=tenacity.wait_exponential(multiplier=BACK_OFF),
            before_sleep=lambda state: progress.say(f"{path.name}: {fault(state)}; trying again."),
            reraise=True,
        )
        retrying(_attempt, url, path, progress)


def _attempt(url: str, path: Path, progress: Progress) -> None:
    try:
        _look_up(url)
        with requests.get(url, stream=True, timeout=(CONNECT, SILENCE)) as answer:
            if not answer.ok:
                passing = answer.status_code in (408, 429) or answer.status_code >= 500
                kind = DownloadError if passing else _Refused
                raise kind(f"the server answered {answer.status_code} {answer.reason}")
            length = answer.headers.get("Content-Length", "")
            progress.done, progress.total = 0, int(length) if length.isdecimal() else None
            size = f"{progress.total / 1e6:.1f} MB" if progress.total else "size unknown"
            progress.say(f"Downloading {path.name} ({size}).")
            with path.open("wb") as file:
                for chunk in answer.iter_content(2**16):
                    progress.advance(file.write(chunk))
    except requests.exceptions.SSLError as error:
        raise DownloadError(f"the secure connection failed: {error}") from None
    except requests.ReadTimeout:
        raise Unreachable(f"the server was silent for {SILENCE:g} s") from None
    except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError) as error:
        if error.args and isinstance(error.args[0], MaxRetryError):  # it never connected
            raise Unreachable("the server does not answer") from None
        raise DownloadError("the connection broke") from None
    except (requests.RequestException, ValueError) as error:  # a bad address, endless redirects
        raise _Refused(str(error)) from None


def _look_up(url: str) -> None:
    """On a thread, because no time-out of requests covers a name look-up that hangs."""
    proxy = requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url))
    host = urlsplit(requests.utils.prepend_scheme_if_needed(proxy or url, "http")).hostname

    def ask() -> None:
        with suppress(OSError, UnicodeError):  # requests will meet the same fault, and at once
            socket.getaddrinfo(host, None)

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(CONNECT)
    if thread.is_alive():
        raise Unreachable("the server's name cannot be looked up")
