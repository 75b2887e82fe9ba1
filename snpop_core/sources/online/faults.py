"""Define the ways that a download can fail, each with a message and a fix that a planner can understand."""

import re

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.online.links import host_and_port

# The message and the fix for each kind of fault.
_MESSAGES = {
    "busy": ("{host} is busy.", "Try again in a few minutes."),
    "slow": ("{host} is busy, and took too long to answer.", "Try again in a few minutes."),
    "preparing": ("{host} is still preparing this download.", "Try the same link again in a few minutes."),
    "broken": ("{host} reported an error on its side.", "Try again later."),
    "cut off": ("The download from {host} was cut off.", "Try again."),
    "offline": ("You are offline.", "Check your internet connection and proxy, or import the data as files."),
    "unknown host": ("The server {host} cannot be found.", "Check the link's spelling and your internet connection."),
    "unreachable": (
        "{host} cannot be reached. It may be down, or a firewall or proxy may be blocking it.",
        "Try again later, or import the data as a file.",
    ),
    "blocked": (
        "{host} blocked snpop's request. Some servers allow only web browsers or signed-in users.",
        "Open {url} in your browser, save the file, and import it.",
    ),
    "too large": (
        "{host} could not send this layer, even one row at a time.",
        "Try again later, or download the layer as a file from its publisher's site and import it.",
    ),
    "certificate": (
        "This computer does not trust {host}'s certificate.",
        "Ask your IT staff for help, or import the data as a file.",
    ),
    "gone": ("The data has moved or is gone from {host}.", "Find its new address on the publisher's site."),
    "private": (
        "The data at {host} is private, and requires signing in.",
        "Ask the data's owner to make it public, or to send you a file.",
    ),
    "empty": ("{host} sent no data. The source is empty.", "Try again later, or contact the publisher."),
    "page": (
        "{host} sent a web page instead of data.",
        "The data may have moved. On that page, copy the download link or the link to the ArcGIS layer (“View data "
        "source”).",
    ),
    "unreadable": ("The response from {host} cannot be read.", "Check the link, or try again later."),
    "refused": ("{host} refused the request.", "Check the link."),
}
_KINDS_BY_STATUS = {
    202: "preparing",
    204: "empty",
    **dict.fromkeys([401, 403, 498, 499], "private"),  # The last two are ArcGIS's, for a wrong or missing token.
    **dict.fromkeys([404, 410], "gone"),
    407: "unreachable",
    **dict.fromkeys([408, 502, 504], "slow"),
    **dict.fromkeys([429, 503], "busy"),
}


class Cancelled(Exception):
    """The user stopped a download. The part of the file that arrived is kept, so that the next try can resume."""


class Fault(StudyError):
    """A failed download. `kind` is a key of `_MESSAGES`, and `wait` is the seconds that the server asked us to wait."""

    def __init__(self, kind: str, url: str, detail: str = "", wait: float = 0) -> None:
        message, fix = _MESSAGES[kind]
        message = message.format(host=host_and_port(url)[0])
        super().__init__([Problem(f"{message} {detail}".strip(), mend=fix.format(url=url))])
        self.kind = kind
        self.detail = detail
        self.wait = wait

    @property
    def is_temporary(self) -> bool:
        """Whether the fault may be temporary, so that trying again might succeed."""
        return self.is_unreached or self.kind in ("busy", "slow", "preparing", "broken", "cut off")

    @property
    def is_unreached(self) -> bool:
        """Whether no connection was made."""
        return self.kind in ("offline", "unknown host", "unreachable")


class Offline(Fault):
    """This computer cannot reach the internet at all, as opposed to one server being down."""

    def __init__(self, url: str, detail: str = "") -> None:
        super().__init__("offline", url, detail)


def kind_of_status(status: int) -> str:
    """Return the kind of fault that an HTTP status code indicates."""
    if status in _KINDS_BY_STATUS:
        return _KINDS_BY_STATUS[status]
    if status < 400:
        return "gone"
    return "broken" if status >= 500 else "refused"


def require_data(start: bytes, url: str) -> None:
    """Check, from its first bytes, that a response is not empty and is not a web page."""
    if not start.strip():
        raise Fault("empty", url)
    if re.match(rb"(\xef\xbb\xbf)?\s*<.{0,500}?<title>\s*Request Rejected", start, re.I | re.S):
        raise Fault("blocked", url)  # The Census Bureau's firewall sends this page with status 200.
    if re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)?<(!doctype html|html)", start, re.I):
        signs_in = re.search(rb"""type=["']?password|<title>[^<]*\b(sign|log)[ -]?(in|on)\b""", start, re.I)
        raise Fault("private" if signs_in else "page", url)


def require_no_error(document: object, url: str) -> None:
    """Check that a JSON response is not an error report. ArcGIS reports errors in the body, with status 200."""
    error = document.get("error") if isinstance(document, dict) else None
    if not isinstance(error, dict):
        return
    details = error.get("details")
    sentences = [error.get("message"), *(details if isinstance(details, list) else ())]
    server_message = " ".join(dict.fromkeys(str(sentence) for sentence in sentences if sentence))[:200]
    code = error.get("code")
    kind = kind_of_status(code) if isinstance(code, int) and code >= 400 else "refused"
    if kind in ("refused", "broken") and re.search(r"not found|invalid url|does not exist", server_message, re.I):
        kind = "gone"
    raise Fault(kind, url, f"The server said: “{server_message}”" if server_message else "")
