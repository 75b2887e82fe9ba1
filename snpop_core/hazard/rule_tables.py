"""Parse and check the small tables of assumptions that a planner edits, such as the planning rates."""

import re
from collections.abc import Collection

import pandas as pd

from snpop_core.files.cells import as_numbers, as_text
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword

_UNIT_IN_HEADER = re.compile(
    r"(?:\bin )?(?:(?P<percent>%|per ?cent(?:age)?|pct)|(?:per|/)[ _]?(?P<per>1[0, ]*0|thousand|hundred)"
    r"|share|fraction)"
    r"(?: of)?(?: people| residents| population)?",
    re.IGNORECASE,
)
_AMBIGUOUS_UP_TO = 0.3  # if a column marked % has no larger value, its values may really be fractions of 1


def _denominator(header: str) -> int:
    """Return the denominator that a header states: 100 for "cat1 (%)", 1000 for "cat1 per 1,000", and otherwise 1."""
    unit = _UNIT_IN_HEADER.search(header)
    if unit and unit["per"]:
        return {"thousand": 1000, "hundred": 100}.get(unit["per"].lower()) or int(re.sub(r"\D", "", unit["per"]))
    return 100 if unit and unit["percent"] else 1


def _without_unit(header: str) -> str:
    """Normalize a header for matching, so that "Category 1 rate (%)" becomes "cat1"."""
    return keyword(_UNIT_IN_HEADER.sub("", header)).replace("category", "cat").removesuffix("rate")


def _as_shares(given: pd.DataFrame, headers: list[str], title: str) -> pd.DataFrame:
    """Convert these columns from the unit in their header to fractions of 1.

    A cell with its own % sign keeps that unit.
    """
    given = given.copy()
    largest = {}
    for header in headers:
        if _denominator(header) == 1:
            continue
        values = as_numbers(given[header], ".", small=True)[0]
        plain = values.notna() & ~as_text(given[header]).str.contains("%")
        if values[plain].any():
            largest[header] = values[plain].max()
        given[header] = values.mask(plain, (values / _denominator(header)).round(12))
    if largest and max(largest.values()) <= _AMBIGUOUS_UP_TO:
        header = max(largest, key=largest.__getitem__)
        value = largest[header]
        message = (
            f"Under {quoted(header)}, {value:g} may mean {100 * value / _denominator(header):g}% or {100 * value:g}%."
        )
        raise refusal(message, "Write each figure as a percentage, with its % sign.", title)
    return given


def numbers_in(
    cells: pd.Series, title: str, *, maximum: float = 1e15, blank: float | None = None, small: bool = True
) -> pd.Series:
    """Parse a column of numbers from 0 to `maximum`, or raise StudyError. A blank cell becomes `blank`, if given."""
    values, unread = as_numbers(cells, ".", small=small)
    if blank is not None:
        values = values.fillna(blank).mask(values.index.isin(unread.index))
    if (bad := ~values.between(0, maximum)).any():
        wanted = "a number from 0 to 1, or a percentage with its % sign" if maximum == 1 else "a number, 0 or more"
        raise refusal(
            f"Line {bad.to_numpy().argmax() + 1} does not have a valid value for {cells.name}.",
            f"Give {wanted}.",
            title,
        )
    return values


def checked_table(given: pd.DataFrame, like: pd.DataFrame, title: str, shares: Collection[str]) -> pd.DataFrame:
    """Parse `given` as a table with the columns of `like`, where the first is text and the rest are numbers.

    The columns in `shares` are fractions of 1, and their headers may state a unit such as %. `title` names the table in
    error messages.
    """
    names = {header: name for header in given for name in like if _without_unit(str(header)) == _without_unit(name)}
    for name in like:
        if len(matches := [header for header in names if names[header] == name]) > 1:
            raise refusal(
                f"Both {quoted(matches[0])} and {quoted(matches[1])} could be the column {name}.",
                "Delete or rename one of them.",
                title,
            )
    given = _as_shares(given, [header for header in names if names[header] in shares], title)
    given = given.rename(columns=names)
    if given.empty or not set(like.columns) <= set(given.columns):
        raise refusal(
            "The table has no rows, or a column is missing.", f"Give the columns {', '.join(like.columns)}.", title
        )
    first, *rest = like.columns
    return pd.DataFrame(
        {
            first: as_text(given[first]),
            **{name: numbers_in(given[name], title, maximum=1 if name in shares else 1e15) for name in rest},
        }
    )
