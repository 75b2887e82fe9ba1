"""The one parser of numbers, for files, input boxes and commands: $12M, 1,850, 0,25, 3.2% and +20%."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

# A "share" is out of 1 and includes factors, and a "percent" is out of 100. A "measure" has a unit, such as miles.
# A "number" is a file's column that may hold either a count or money.
Kind = Literal["count", "money", "share", "percent", "measure", "number"]

_ADVICE: dict[Kind, str] = {
    "count": "Enter a number, such as 1,850, 12k or 1.2 million.",
    "money": "Enter a dollar amount, such as 250,000 or $12M.",
    "share": "Enter a decimal or a percentage, such as 0.25 or 25%.",
    "percent": "Enter a percentage, such as 25%.",
    "measure": "Enter a plain number without a unit, such as 30 or 2.5.",
    "number": "Enter a plain number, such as 1200 or 0.25.",
}
_POWERS = {"k": 3, "thousand": 3, "m": 6, "mm": 6, "mil": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_SIZED = re.compile(rf"(?P<figure>.*[0-9]) ?(?P<size>{'|'.join(_POWERS)})", re.IGNORECASE)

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


def _normalized(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def readings(text: str, power: int = 0) -> dict[str, float]:
    """The text's value, times ten to the `power`, under each decimal mark with which it is a finite number."""
    text = _normalized(text)
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    match = _DRESSED.fullmatch(text) if len(text) <= 400 else None
    if not match or (match["sign"] and match["late"]):
        return {}
    power += int(match["power"] or 0)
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


def _split_size(text: str, kind: Kind, *, in_file: bool) -> tuple[str, int]:
    """Split "12k" into "12" and the power 3, where this kind of number can have such a size."""
    sized = _SIZED.fullmatch(text)
    if not sized or kind in ("share", "percent", "measure"):
        return text, 0
    size = sized["size"]
    is_money = kind == "money" or re.search(_MONEY, text)
    is_clear = size.lower() in ("k", "thousand", "million", "billion") or (size == "M" and not in_file)
    if is_money or is_clear:  # elsewhere, 12m may be meters
        return sized["figure"], _POWERS[size.lower()]
    return text, 0


def is_signed_percentage(text: str) -> bool:
    """Whether the text asks for a change, as +20% and -5% do."""
    text = _normalized(text)
    return text.startswith(("+", "-")) and text.endswith("%")


def _changed(current: float, share: float, kind: Kind) -> float:
    value = current * (1 + share)
    if kind == "count" and float(current).is_integer() and current >= 100:
        return float(round(value))
    return float(f"{value:.12g}")


def parse_number(
    text: str,
    kind: Kind = "count",
    *,
    current: float | None = None,
    small: bool = False,
    mark: str | None = ".",
    in_file: bool = False,
) -> float:
    """Read one number, or raise a ValueError that says what to enter instead.

    Parameters
    ----------
    kind
        What the number stands for, which decides whether it may have a dollar sign, a percent sign or a size.
    current
        The value that the box holds now. A signed percentage, such as +20%, changes it by that much.
    small
        Whether the quantity never runs to thousands, so that 1,219 can only be a fraction.
    mark
        The decimal mark, which settles 1,234 and 1.234. With None, both are refused.
    in_file
        Whether the text is a cell of a file, where 12M is read only as money.
    """
    text = _normalized(text)

    def refused(fault: str) -> ValueError:
        return ValueError(f"“{text[:60]}” {fault}. {_ADVICE[kind]}")

    figure, power = _split_size(text[:401], kind, in_file=in_file)
    is_percentage = figure.rstrip(") ").endswith("%")
    is_change = is_signed_percentage(figure)
    if is_percentage and kind == "percent" and not is_change:
        power = 2
    values = readings(figure, power)
    if not values:
        raise refused("is not a number")
    may_be_money = kind in ("money", "number") or (in_file and not power)  # a spreadsheet may format any column so
    if re.search(_MONEY, figure, re.IGNORECASE) and not may_be_money:
        raise refused("is an amount of money, which does not belong here")
    if len(set(values.values())) == 1 or small or is_percentage:
        value = min(values.values(), key=abs)
    elif mark is None:
        low, high = sorted(values.values(), key=abs)
        raise refused(f"could mean {low:g} or {high:g}")
    else:
        value = values[mark]
    if is_change and current is not None and math.isfinite(current):
        return _changed(current, value, kind)
    if is_change and not in_file:
        raise refused("is a change, but there is no value here to change")
    if is_percentage and kind not in ("share", "percent"):
        raise refused("needs a sign to change the value, as in +20% or -20%" if current else "is a percentage")
    return value


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number; nothing for NaN."""
    if math.isnan(value):
        return ""
    return str(int(value)) if abs(value) < 1e15 and value == int(value) else repr(float(value))
