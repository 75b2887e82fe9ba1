"""Format numbers and lists for screens, messages and reports. A missing number is shown as a dash."""

import math
from collections.abc import Sequence

# The solver's amounts are fractional. Anything below these rounds to nothing when shown, and so counts as none.
HALF_PERSON = 0.5  # or half of one person's space
HALF_DOLLAR = 0.5
HALF_UNIT = 0.5  # half of one unit of a supply
HALF_CENT = 0.005
SOLVER_ROUNDING = 1e-6  # a flow of fewer people than this is rounding error


def _three_significant_digits(number: float) -> str:
    if number < 9.995:
        return f"{number:,.2f}"
    if number < 99.95:
        return f"{number:,.1f}"
    return f"{number:,.0f}"


def money(dollars: float) -> str:
    """Format dollars as "$11.1M", "$640K", "$9,500" or "$4.20"."""
    size = abs(dollars)
    sign = "−" if dollars <= -HALF_CENT else ""
    if math.isnan(size):
        return "–"
    for unit, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "K")):
        if size >= max(0.9995 * unit, 99_950):
            scaled = size / unit
            return f"{sign}${_three_significant_digits(scaled)}{suffix}"
    has_cents = HALF_CENT <= size < 99.995 and size != round(size)
    return f"{sign}${size:,.2f}" if has_cents else f"{sign}${size:,.0f}"


def people(count: float) -> str:
    """Format a count of people or spaces as a whole number, such as "1,200"."""
    return "–" if math.isnan(count) else f"{round(count):,}"


def percent(share: float) -> str:
    """Format a share from 0 to 1 with at least two significant digits, such as "45%", "3.2%" or "0.012%"."""
    if math.isnan(share):
        return "–"
    if abs(share) >= 0.0995 or not share:
        return f"{share:,.0%}"
    two_figures = float(f"{100 * share:.2g}")
    return f"{two_figures:.10f}".rstrip("0").rstrip(".") + "%"


def miles(distance: float) -> str:
    """Format a distance as "4.2 miles" or "106 miles"."""
    if math.isnan(distance):
        return "–"
    decimals = 1 if distance < 9.95 else 0
    return f"{distance:,.{decimals}f} miles"


def more_or_fewer(change: float) -> str:
    """Describe a change in a number of people, such as "12 more" or "1,200 fewer"."""
    return f"{people(abs(change))} {'more' if change > 0 else 'fewer'}"


def more_or_less(dollars: float) -> str:
    """Describe a change in a cost, such as "$830 more" or "$4.31M less"."""
    return f"{money(abs(dollars))} {'more' if dollars > 0 else 'less'}"


def counted(count: float, noun: str, plural: str = "") -> str:
    """Return a count with its singular or plural noun, such as "1 shelter" or "1,200 shelters"."""
    return f"{people(count)} {noun if round(count) == 1 else plural or noun + 's'}"


def listed(items: Sequence[str]) -> str:
    """Join items into a phrase, such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def first_few(items: Sequence[str], most: int = 4) -> str:
    """Join items into a phrase of at most `most` parts, such as "a, b, c and 12 more"."""
    return listed(items if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} more"])


def sentences(*parts: str) -> str:
    """Join sentences into a paragraph, and skip those that are empty."""
    return " ".join(filter(None, parts))


def duration(seconds: float) -> str:
    """Format a time as "35 seconds" or "2 minutes", rounded up so that a wait is never understated."""
    if seconds < 90:
        return counted(5 * math.ceil(seconds / 5) or 5, "second")
    return counted(math.ceil(seconds / 60), "minute")
