"""Recognize web links, and check whether a link may be followed. Nothing in this module uses the network."""

import re
from collections.abc import Iterable
from urllib.parse import unquote, urlsplit

from snpop_core.files.problems import quoted, refusal

_DEFAULT_PORTS = {"http": 80, "https": 443}
_HOST_AND_PORT_PATTERN = re.compile(r"(?P<host>[a-z0-9_-]+(\.[a-z0-9_-]+)*|\[[0-9a-f:]+\])\.?(:(?P<port>[0-9]{1,5}))?")


def is_link(text: object) -> bool:
    return isinstance(text, str) and re.match(r"\s*[a-z]{3,5}://", text, re.I) is not None


def host_and_port(url: str) -> tuple[str, int]:
    """Return a link's host and port.

    A link that two programs might read differently, such as one with a user name before its host, is rejected.
    """
    parts = re.match(r"(https?)://([^/?#]*)", url, re.I)
    if not parts:
        raise refusal(f"{quoted(url)} is not a web link.", "Enter a link that starts with https://.")
    if "@" in parts[2]:
        raise refusal("A link cannot contain a user name or password.", "Download the file in your browser instead.")
    plain = _HOST_AND_PORT_PATTERN.fullmatch(parts[2].lower()) if parts[2].isascii() else None
    if not plain or not 0 < int(plain["port"] or 1) < 65536:
        raise refusal(f"{quoted(parts[2])} is not a valid server name.", "Copy the link again.")
    return plain["host"], int(plain["port"] or _DEFAULT_PORTS[parts[1].lower()])


def require_allowed(url: str, allowed_hosts: Iterable[str] | None) -> None:
    """Check that a link's host is in `allowed_hosts`. None allows every host.

    An entry of the form `host` allows ports 80 and 443. An entry of the form `host:port` allows only that port.
    """
    host, port = host_and_port(url)
    if allowed_hosts is None:
        return
    is_usual_port = port in _DEFAULT_PORTS.values()
    for entry in allowed_hosts:
        listed = _HOST_AND_PORT_PATTERN.fullmatch(entry.strip().lower())
        if listed and listed["host"] == host and (int(listed["port"]) == port if listed["port"] else is_usual_port):
            return
    server = host if is_usual_port else f"{host}:{port}"
    raise refusal(
        f"This shared server does not download from {server}.",
        "Download the file yourself and upload it, or ask the server's operator to allow that host.",
    )


def name_of(url: str) -> str:
    """Return a short name for the data at a link, for use in messages and notes."""
    host, _ = host_and_port(url)
    return unquote(urlsplit(url).path).rstrip("/").rpartition("/")[2][-100:] or host
