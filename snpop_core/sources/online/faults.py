"""How a download goes wrong, in a planner's words."""

import re

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.online.links import host_and_port

_WORDS = {
    "busy": ("{host} is busy.", "Try again in a few minutes."),
    "broken": ("{host} has a fault of its own.", "Try again later."),
    "cut off": ("The download from {host} was cut off.", "Try again."),
    "no network": ("{host} cannot be reached.", "Check your connection and proxy, or bring the data as a file."),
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


class Cancelled(Exception):
    """The user stopped a download. What arrived of a file is kept for the next try."""


class Fault(StudyError):
    """`kind` is a key of `_WORDS`. `wait` is the seconds that the server asked for."""

    def __init__(self, kind: str, url: str, detail: str = "", wait: float = 0) -> None:
        message, mend = _WORDS[kind]
        message = message.format(host=host_and_port(url)[0])
        super().__init__([Problem(f"{message} {detail}".strip(), mend=mend)])
        self.kind = kind
        self.wait = wait

    @property
    def may_pass(self) -> bool:
        return self.kind in ("busy", "broken", "cut off", "no network")


def kind_of_status(status: int) -> str:
    """498 and 499 are ArcGIS's, for a wrong or missing token."""
    if status in (408, 429, 502, 503, 504):
        return "busy"
    if status in (401, 403, 498, 499):
        return "private"
    if status in (404, 410) or status < 400:
        return "gone"
    if status == 407:
        return "no network"
    return "broken" if status >= 500 else "refused"


def require_data(start: bytes, url: str) -> None:
    """Refuses a body, by its first bytes, that is empty or a web page."""
    if not start.strip():
        raise Fault("empty", url)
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
