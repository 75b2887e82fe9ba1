"""Parse numbers from files, input boxes and commands, in forms such as $12M, 1,850, 0,25, 3.2% and +20%."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

# The kinds of number that can be parsed. A "share" is a fraction of 1 or a multiplier, and a "percent" is out of 100.
# A "measure" has a unit, such as miles. A "number" comes from a file's column that may hold either a count or money.
Kind = Literal["count", "money", "share", "percent", "measure", "number"]

_ADVICE_BY_KIND: dict[Kind, str] = {
    "count": "Enter a number, such as 1,850, 12k or 1.2 million.",
    "money": "Enter a dollar amount, such as 250,000 or $12M.",
    "share": "Enter a decimal or a percentage, such as 0.25 or 25%.",
    "percent": "Enter a percentage, such as 25%.",
    "measure": "Enter a plain number without a unit, such as 30 or 2.5.",
    "number": "Enter a plain number, such as 1200 or 0.25.",
}
_POWER_OF_TEN_BY_SUFFIX = {
    "k": 3,
    "thousand": 3,
    "m": 6,
    "mm": 6,
    "mil": 6,
    "million": 6,
    "b": 9,
    "bn": 9,
    "billion": 9,
}
_NUMBER_WITH_SUFFIX = re.compile(
    rf"(?P<figure>.*[0-9]) ?(?P<suffix>{'|'.join(_POWER_OF_TEN_BY_SUFFIX)})", re.IGNORECASE
)

_CURRENCY_PATTERN = r"(?:US\$|USD|EUR|GBP|[$€£¥])"
_FORMATTED_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?{_CURRENCY_PATTERN}? ?(?P<late>[-+]?)(?P<body>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    r"(?:e(?P<power>[-+]?[0-9]{1,4}))?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY_PATTERN}|°)?",
    re.IGNORECASE,
)
_DIGITS_BY_DECIMAL_MARK = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}})(?:[{mark}]([0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_ASCII_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})


def _normalized(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_ASCII_SIGNS).strip()


def readings(text: str, power: int = 0) -> dict[str, float]:
    """Return the possible values of the text, keyed by the decimal mark (a point or a comma) that gives each value.

    For example, 1,234 is 1234 if the mark is a point, and 1.234 if it is a comma. Each value is multiplied by ten to
    the `power`. The result is empty if the text is not a finite number.
    """
    text = _normalized(text)
    if text.startswith("(") and text.endswith(")"):  # Accountants write a negative number in parentheses.
        text = "-" + text[1:-1].strip()
    match = _FORMATTED_NUMBER.fullmatch(text) if len(text) <= 400 else None
    if not match or (match["sign"] and match["late"]):
        return {}
    power += int(match["power"] or 0)
    if match["percent"]:
        power -= 2
    values: dict[str, float] = {}
    for mark, pattern in _DIGITS_BY_DECIMAL_MARK.items():
        if (parts := pattern.fullmatch(match["body"])) and (parts[1] or parts[3]):
            whole = re.sub(r"\D", "", parts[1])
            value = float(f"{match['sign']}{match['late']}{whole or 0}.{parts[3] or 0}e{power}")
            if math.isfinite(value):
                values[mark] = value + 0.0
    return values


def proven_decimal_marks(texts: Iterable[str], *, small: bool = False) -> set[str]:
    """Return the decimal marks that these cells prove to be in use, because a cell can be read in only one way.

    A `small` quantity never reaches the thousands, so any mark in it must be a decimal mark.
    """
    marks = set()
    for text in texts:
        if "." in text or "," in text:
            values = readings(text)
            if len(values) == 1:
                marks |= set(values)
            elif values and small:
                marks.add("." if "." in text else ",")
            if len(marks) == 2:
                break
    return marks


def _split_suffix(text: str, kind: Kind, *, in_file: bool) -> tuple[str, int]:
    """Split a magnitude suffix from a number, so that "12k" becomes "12" and the power of ten 3.

    The text is returned whole, with the power 0, if this kind of number cannot have that suffix.
    """
    suffixed = _NUMBER_WITH_SUFFIX.fullmatch(text)
    if not suffixed or kind in ("share", "percent", "measure"):
        return text, 0
    suffix = suffixed["suffix"]
    is_money = kind == "money" or re.search(_CURRENCY_PATTERN, text)
    is_unambiguous = suffix.lower() in ("k", "thousand", "million", "billion") or (suffix == "M" and not in_file)
    if is_money or is_unambiguous:  # Otherwise, 12m may mean 12 meters.
        return suffixed["figure"], _POWER_OF_TEN_BY_SUFFIX[suffix.lower()]
    return text, 0


def is_signed_percentage(text: str) -> bool:
    """Return whether the text asks for a relative change, as +20% and -5% do."""
    text = _normalized(text)
    return text.startswith(("+", "-")) and text.endswith("%")


def _apply_change(current: float, share: float, kind: Kind) -> float:
    """Return `current` changed by this fraction of itself. A whole count of 100 or more stays whole."""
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
        What the number stands for, which decides whether it may have a dollar sign, a percent sign or a suffix
        such as k or M.
    current
        The value that the box holds now. A signed percentage, such as +20%, changes it by that much.
    small
        Whether the quantity never reaches the thousands, so that 1,219 can only mean 1.219.
    mark
        The decimal mark, which decides how 1,234 and 1.234 are read. With None, both are rejected as ambiguous.
    in_file
        Whether the text is a cell of a file, where 12M is read only as money.
    """
    text = _normalized(text)

    def error_for(reason: str) -> ValueError:
        return ValueError(f"“{text[:60]}” {reason}. {_ADVICE_BY_KIND[kind]}")

    figure, power = _split_suffix(text[:401], kind, in_file=in_file)
    is_percentage = figure.rstrip(") ").endswith("%")
    is_change = is_signed_percentage(figure)
    if is_percentage and kind == "percent" and not is_change:
        power = 2
    values = readings(figure, power)
    if not values:
        raise error_for("is not a number")
    # A spreadsheet may format any column as currency.
    may_be_money = kind in ("money", "number") or (in_file and not power)
    if re.search(_CURRENCY_PATTERN, figure, re.IGNORECASE) and not may_be_money:
        raise error_for("is an amount of money, which does not belong here")
    if len(set(values.values())) == 1 or small or is_percentage:
        value = min(values.values(), key=abs)
    elif mark is None:
        low, high = sorted(values.values(), key=abs)
        raise error_for(f"could mean {low:g} or {high:g}")
    else:
        value = values[mark]
    if is_change and current is not None and math.isfinite(current):
        return _apply_change(current, value, kind)
    if is_change and not in_file:
        raise error_for("is a change, but there is no value here to change")
    if is_percentage and kind not in ("share", "percent"):
        raise error_for("needs a sign to change the value, as in +20% or -20%" if current else "is a percentage")
    return value


def number_text(value: float) -> str:
    """Return the shortest text that reads back as exactly this number, or an empty string for NaN."""
    if math.isnan(value):
        return ""
    return str(int(value)) if abs(value) < 1e15 and value == int(value) else repr(float(value))
