"""What is a link, and may it be followed? Nothing here connects."""

import re
from collections.abc import Iterable
from urllib.parse import unquote, urlsplit

from snpop_core.files.problems import quoted, refusal

_USUAL_PORTS = {"http": 80, "https": 443}
_PLAIN_HOST = re.compile(r"(?P<host>[a-z0-9_-]+(\.[a-z0-9_-]+)*|\[[0-9a-f:]+\])\.?(:(?P<port>[0-9]{1,5}))?")


def is_link(text: object) -> bool:
    return isinstance(text, str) and re.match(r"\s*[a-z]{3,5}://", text, re.I) is not None


def host_and_port(url: str) -> tuple[str, int]:
    """Refuses an address that two programs might read differently, such as one with a user's name before its host."""
    parts = re.match(r"(https?)://([^/?#]*)", url, re.I)
    if not parts:
        raise refusal(f"{quoted(url)} is not a web link.", "Give one that starts with https://.")
    if "@" in parts[2]:
        raise refusal("A link cannot hold a user's name or password.", "Download the file in your browser.")
    plain = _PLAIN_HOST.fullmatch(parts[2].lower()) if parts[2].isascii() else None
    if not plain or not 0 < int(plain["port"] or 1) < 65536:
        raise refusal(f"{quoted(parts[2])} is not a server's name.", "Copy the link again.")
    return plain["host"], int(plain["port"] or _USUAL_PORTS[parts[1].lower()])


def require_allowed(url: str, allowed_hosts: Iterable[str] | None) -> None:
    """None allows every host. A listed `host` allows the web's two usual ports, and `host:port` that port alone."""
    host, port = host_and_port(url)
    if allowed_hosts is None:
        return
    usual = port in _USUAL_PORTS.values()
    for entry in allowed_hosts:
        listed = _PLAIN_HOST.fullmatch(entry.strip().lower())
        if listed and listed["host"] == host and (int(listed["port"]) == port if listed["port"] else usual):
            return
    place = host if usual else f"{host}:{port}"
    raise refusal(
        f"This shared server does not download from {place}.",
        "Download the file yourself and drop it in, or ask the server's operator to allow that host.",
    )


def name_of(url: str) -> str:
    """A short name for what is at a link, for messages and notes."""
    host, _ = host_and_port(url)
    return unquote(urlsplit(url).path).rstrip("/").rpartition("/")[2][-100:] or host
