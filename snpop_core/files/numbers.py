"""Numbers as people type them: $60,000.00, 1 200, 0,25 and 3.2%."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MONEY = r"(?:US\$|USD|EUR|GBP|[$€£¥])"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?{_MONEY}? ?(?P<late>[-+]?)(?P<body>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    r"(?:e(?P<power>[-+]?[0-9]{1,4}))?"
    rf" ?(?:(?P<percent>%)|{_MONEY}|°)?",
    re.IGNORECASE,
)
_GROUPED = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}})(?:[{mark}]([0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark with which it is a finite number."""
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    match = _DRESSED.fullmatch(text) if len(text) <= 400 else None
    if not match or (match["sign"] and match["late"]):
        return {}
    power = int(match["power"] or 0)
    if match["percent"]:
        power -= 2
    values: dict[str, float] = {}
    for mark, pattern in _GROUPED.items():
        if (parts := pattern.fullmatch(match["body"])) and (parts[1] or parts[3]):
            whole = re.sub(r"\D", "", parts[1])
            value = float(f"{match['sign']}{match['late']}{whole or 0}.{parts[3] or 0}e{power}")
            if math.isfinite(value):
                values[mark] = value + 0.0
    return values


def marks_shown(texts: Iterable[str], *, small: bool = False) -> set[str]:
    """The decimal marks that these cells can only be read with. A `small` quantity never has thousands."""
    shown = set()
    for text in texts:
        if "." in text or "," in text:
            values = readings(text)
            if len(values) == 1:
                shown |= set(values)
            elif values and small:
                shown.add("." if "." in text else ",")
            if len(shown) == 2:
                break
    return shown


def read_number(text: str, mark: str | None, *, small: bool = False) -> float:
    """`mark` settles 1,234 and 1.234. Raises ValueError, in a planner's words."""
    values = readings(text)
    if not values:
        raise ValueError(f"“{text[:60]}” is not a number.")
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if small:
        return min(values.values(), key=abs)
    if mark is None:
        low, high = sorted(values.values(), key=abs)
        raise ValueError(f"“{text}” could mean {low:g} or {high:g}.")
    return values[mark]


def parse_number(text: str) -> float:
    """One typed number. 1,200 is twelve hundred, and 0,25 a quarter."""
    return read_number(text, ".")


def parse_money(text: str) -> float:
    """The same, and also $10M, 250k and 1.5 million."""
    size = re.fullmatch(r"(.*\d)\s*(k|thousand|m|mm|million|b|bn|billion)", text.strip(), re.IGNORECASE)
    if not size:
        return parse_number(text)
    return round(parse_number(size[1]) * {"k": 1e3, "t": 1e3, "m": 1e6, "b": 1e9}[size[2][0].lower()], 2)


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number; nothing for NaN."""
    if math.isnan(value):
        return ""
    return str(int(value)) if abs(value) < 1e15 and value == int(value) else repr(float(value))
