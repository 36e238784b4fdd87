"""Fetches one file over a network that may be slow, flaky or absent.

pooch would do this in one call, but could not promise that a run without a network goes on within
30 s. It retries every fault alike, whether a transfer broke or no server is there, and it waits for
as long as the look-up of a name hangs.
"""

import socket
import ssl
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
import tenacity
import truststore
from requests.adapters import HTTPAdapter
from requests.utils import get_environ_proxies, select_proxy
from tqdm import tqdm
from urllib3.exceptions import MaxRetryError

CONNECT = 5.0  # seconds to find a host's addresses, and again to connect to one
SILENCE = 60.0  # seconds that a server may stay silent, once it has taken the connection
BACK_OFF = 1.0  # seconds before the second attempt; each later wait is twice as long


class DownloadError(OSError):
    """The file did not arrive, and another attempt would end alike."""

    attempts = 1


class Interrupted(DownloadError):
    """The server is busy, or the transfer broke."""

    attempts = 5


class Unreachable(DownloadError):
    """We cannot talk to the server, so it is no use asking for other files."""

    attempts = 2


def download(url: str, path: Path) -> None:
    """Follows redirects and the user's proxy settings. A broken transfer begins anew."""

    def fault(state: tenacity.RetryCallState) -> BaseException | None:
        return state.outcome.exception() if state.outcome else None

    print(f"Downloading {path.name}.", flush=True)
    retrying = tenacity.Retrying(
        stop=lambda state: state.attempt_number >= getattr(fault(state), "attempts", 1),
        wait=tenacity.wait_exponential(multiplier=BACK_OFF),
        before_sleep=lambda state: print(f"{path.name}: {fault(state)}; trying again.", flush=True),
        reraise=True,
    )
    retrying(_attempt, url, path)


def _attempt(url: str, path: Path) -> None:
    route = _Route()
    try:
        with requests.Session() as session:
            session.mount("http://", route)
            session.mount("https://", route)
            with session.get(url, stream=True) as answer:
                if not answer.ok:
                    busy = answer.status_code in (408, 429) or answer.status_code >= 500
                    kind = Interrupted if busy else DownloadError
                    raise kind(f"{route.server} answered {answer.status_code} {answer.reason}")
                _save(answer, path)
    except requests.ReadTimeout:
        raise Unreachable(f"{route.server} was silent for {SILENCE:g} s") from None
    except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError) as error:
        cause = error.args[0] if error.args else None
        if not isinstance(cause, MaxRetryError):  # which means that no connection was made
            raise Interrupted(f"the connection to {route.server} broke") from None
        if isinstance(error, requests.exceptions.SSLError):
            message = f"the secure connection to {route.server} failed: {cause.reason}"
            raise Unreachable(message) from None
        raise Unreachable(f"{route.server} does not answer") from None
    except (requests.RequestException, ValueError) as error:  # a bad address, endless redirects
        raise DownloadError(str(error)) from None


def _save(answer: requests.Response, path: Path) -> None:
    length = answer.headers.get("Content-Length", "")
    size = int(length) if length.isdecimal() else None
    bar = tqdm(total=size, unit="B", unit_scale=True, leave=False, disable=None)
    with bar, path.open("wb") as file:
        for chunk in answer.iter_content(2**16):
            bar.update(file.write(chunk))


class _Route(HTTPAdapter):
    """Chooses the proxy, time limits and certificates for each request, redirected ones too."""

    server = ""  # the last that was asked, and by which way, in the words of a message

    def send(self, request: Any, **options: Any) -> requests.Response:  # type: ignore[override]
        # The collection redirects from HTTPS to plain HTTP, so HTTPS_PROXY alone must serve both.
        proxies = get_environ_proxies(request.url)
        proxy = select_proxy(request.url, proxies) or proxies.get("https")
        if proxy and "://" not in proxy:
            proxy = f"http://{proxy}"
        variable = f"{urlsplit(request.url).scheme}_proxy".upper()
        way = f"through the proxy {_host(proxy)}" if proxy else "without a proxy"
        self.server = f"{_host(request.url)} (asked {way}; {variable} sets one)"

        addresses = _count_addresses(proxy or request.url)
        connect = min(CONNECT, 2 * CONNECT / addresses)  # each address gets this long
        options |= {"proxies": {"all": proxy} if proxy else {}, "timeout": (connect, SILENCE)}
        return super().send(request, **options)

    def build_connection_pool_key_attributes(self, *args: Any, **options: Any) -> Any:
        """Trust the system's certificates, besides those of requests."""
        host, pool = super().build_connection_pool_key_attributes(*args, **options)
        return host, {**pool, "ssl_context": truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}


def _host(url: str) -> str:
    """With its port, but without a user's name and password."""
    return urlsplit(url).netloc.rpartition("@")[2]


def _count_addresses(url: str) -> int:
    """On a thread, because no time limit of requests covers a look-up that hangs."""
    host = urlsplit(url).hostname
    found: list[Any] = []

    def ask() -> None:
        with suppress(OSError, UnicodeError):
            found.extend(socket.getaddrinfo(host, None, type=socket.SOCK_STREAM))

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(CONNECT)
    if not found:
        raise Unreachable(f"the name {host} cannot be looked up")
    return len(found)
