"""How a download goes wrong, in a planner's words."""

import re

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.online.links import host_and_port

_WORDS = {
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
        "{host} blocked snpop's request. Some servers admit only web browsers or signed-in users.",
        "Open {url} in your browser, save the file, and drop it in.",
    ),
    "too large": (
        "{host} could not send this layer, even one row at a time.",
        "Try again later, or download the layer as a file from its publisher's site and drop it in.",
    ),
    "certificate": ("This computer does not trust {host}'s certificate.", "Ask your IT staff, or bring a file."),
    "gone": ("The data has moved or is gone from {host}.", "Find its new address on the publisher's site."),
    "private": (
        "The data at {host} is private: it asks for a sign-in.",
        "Ask its owner to share it with everyone, or to send a file.",
    ),
    "empty": ("{host} sent nothing: the source is empty.", "Try again later, or ask its publisher."),
    "page": (
        "{host} sent a web page, and not data.",
        "The data may have moved. Copy the link of the page's download, or of its ArcGIS layer (“View data source”).",
    ),
    "unreadable": ("The answer from {host} cannot be read.", "Check the link, or try again later."),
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
    """The user stopped a download. What arrived of a file is kept for the next try."""


class Fault(StudyError):
    """`kind` is a key of `_WORDS`. `wait` is the seconds that the server asked for."""

    def __init__(self, kind: str, url: str, detail: str = "", wait: float = 0) -> None:
        message, mend = _WORDS[kind]
        message = message.format(host=host_and_port(url)[0])
        super().__init__([Problem(f"{message} {detail}".strip(), mend=mend.format(url=url))])
        self.kind = kind
        self.detail = detail
        self.wait = wait

    @property
    def may_pass(self) -> bool:
        """Whether asking again might succeed."""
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
    if status in _KINDS_BY_STATUS:
        return _KINDS_BY_STATUS[status]
    if status < 400:
        return "gone"
    return "broken" if status >= 500 else "refused"


def require_data(start: bytes, url: str) -> None:
    """Refuses a body, by its first bytes, that is empty or a web page."""
    if not start.strip():
        raise Fault("empty", url)
    if re.match(rb"(\xef\xbb\xbf)?\s*<.{0,500}?<title>\s*Request Rejected", start, re.I | re.S):
        raise Fault("blocked", url)  # The Census Bureau's firewall sends this page with status 200.
    if re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)?<(!doctype html|html)", start, re.I):
        signs_in = re.search(rb"""type=["']?password|<title>[^<]*\b(sign|log)[ -]?(in|on)\b""", start, re.I)
        raise Fault("private" if signs_in else "page", url)


def require_no_error(document: object, url: str) -> None:
    """ArcGIS reports an error in the body, with status 200."""
    error = document.get("error") if isinstance(document, dict) else None
    if not isinstance(error, dict):
        return
    details = error.get("details")
    sentences = [error.get("message"), *(details if isinstance(details, list) else ())]
    said = " ".join(dict.fromkeys(str(sentence) for sentence in sentences if sentence))[:200]
    code = error.get("code")
    kind = kind_of_status(code) if isinstance(code, int) and code >= 400 else "refused"
    if kind in ("refused", "broken") and re.search(r"not found|invalid url|does not exist", said, re.I):
        kind = "gone"
    raise Fault(kind, url, f"It says: “{said}”" if said else "")
