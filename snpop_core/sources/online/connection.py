"""Make HTTP requests with the computer's proxy and certificates, checking first that each host is allowed.

Import this module only when a download starts, because the requests package is slow to load.
"""

import contextlib
import errno
import os
import socket
import ssl
import time
from collections.abc import Iterator
from email.utils import parsedate_to_datetime
from typing import Any

import requests
import truststore
from requests.adapters import HTTPAdapter

from snpop_core.files.problems import StudyError
from snpop_core.sources.online.faults import Fault, Offline, kind_of_status
from snpop_core.sources.online.links import host_and_port, require_allowed

_CONNECT_TIMEOUT_SECONDS = 10
_READ_TIMEOUT_SECONDS = 60
_NO_NETWORK_ERRORS = (errno.ENETDOWN, errno.ENETUNREACH, socket.EAI_AGAIN)


class _Transport(HTTPAdapter):
    """An adapter that trusts the operating system's certificates, and that honors SNPOP_OFFLINE."""

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, ssl_context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT), **options)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        return super().proxy_manager_for(proxy, ssl_context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT), **options)

    def send(self, request: Any, *arguments: Any, **options: Any) -> requests.Response:
        if os.environ.get("SNPOP_OFFLINE"):
            if host_and_port(request.url)[0] != "127.0.0.1":
                raise Offline(request.url, "SNPOP_OFFLINE is set.")
            options["proxies"] = {}
        return super().send(request, *arguments, **options)


class Connection(requests.Session):
    """An HTTP session that contacts only the allowed hosts, and that never sends stored passwords."""

    def __init__(self, allowed_hosts: frozenset[str] | None) -> None:
        super().__init__()
        self.allowed_hosts = allowed_hosts
        self.unknown_hosts: set[str] = set()  # names that could not be looked up since a server last answered
        self.max_redirects = 10
        self.headers["User-Agent"] = "snpop"
        self.auth = lambda request: request  # Without this, requests would send the passwords in .netrc.
        self.mount("http://", _Transport())
        self.mount("https://", _Transport())

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """Do nothing, so that the passwords in .netrc are not sent after a redirect either."""

    def get_adapter(self, url: str) -> Any:
        """Check that the host is allowed. Every request and every redirect calls this before it connects."""
        require_allowed(url, self.allowed_hosts)
        return super().get_adapter(url)

    @contextlib.contextmanager
    def opened(self, url: str, headers: dict[str, str], params: Any = None) -> Iterator[requests.Response]:
        """Yield a response whose body has not been read yet. A status other than 200, 206, 304 or 416 raises Fault."""
        require_allowed(url, self.allowed_hosts)  # Check the link as typed, before requests rewrites it.
        timeouts = _CONNECT_TIMEOUT_SECONDS, _READ_TIMEOUT_SECONDS
        try:
            response = self.get(url, params=params, headers=headers, stream=True, timeout=timeouts)
        except StudyError:
            raise
        except requests.exceptions.SSLError as error:
            raise Fault("certificate" if "certificate" in str(error).lower() else "unreachable", url) from None
        except (requests.TooManyRedirects, ValueError):
            raise Fault("gone", url, "The link is invalid, or redirects too many times.") from None
        except requests.ReadTimeout:
            raise Fault("slow", url, wait=_READ_TIMEOUT_SECONDS) from None
        except OSError as error:
            raise self._connection_fault(error, url) from None
        self.unknown_hosts.clear()
        with response:
            if response.status_code == 403 and not params:  # A browser can fetch a file, but not a layer's pages.
                raise Fault("blocked", url)
            if response.status_code not in (200, 206, 304, 416):
                wait = _retry_seconds(response.headers.get("Retry-After", ""))
                raise Fault(kind_of_status(response.status_code), url, wait=wait)
            try:
                yield response
            except requests.RequestException:
                raise Fault("cut off", url) from None

    def _connection_fault(self, error: OSError, url: str) -> Fault:
        """Return the fault for a failed connection: either this computer is offline, or one server is down.

        No other server is contacted to find out. Windows and macOS report being offline in the same way as a misspelled
        host name, so on those systems it takes two unknown names to conclude that the computer is offline.
        """
        cause: BaseException = error
        while earlier := cause.__cause__ or cause.__context__:
            cause = earlier
            if getattr(cause, "errno", None):
                break
        code = getattr(cause, "errno", None)
        if code and isinstance(error, requests.exceptions.ProxyError):
            return Offline(url, "This computer's proxy server is not responding.")
        if code in _NO_NETWORK_ERRORS:
            return Offline(url)
        if isinstance(cause, socket.gaierror):
            self.unknown_hosts.add(host_and_port(url)[0])
            return Offline(url) if len(self.unknown_hosts) > 1 else Fault("unknown host", url)
        return Fault("unreachable", url)


def _retry_seconds(retry_after: str) -> float:
    """Return the seconds to wait from a Retry-After header, which holds either a number of seconds or a date."""
    try:
        if retry_after.isdecimal():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
