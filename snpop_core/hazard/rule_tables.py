"""Small tables of values that a planner edits."""

import re
from collections.abc import Collection

import pandas as pd

from snpop_core.files.cells import as_numbers, as_text
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword

_UNIT = re.compile(
    r"(?:\bin )?(?:(?P<percent>%|per ?cent(?:age)?|pct)|(?:per|/)[ _]?(?P<per>1[0, ]*0|thousand|hundred)"
    r"|share|fraction)"
    r"(?: of)?(?: people| residents| population)?",
    re.IGNORECASE,
)
_LIKE_A_SHARE = 0.3  # if no figure under a unit is larger, they may be shares that a spreadsheet showed as percentages


def _out_of(header: str) -> int:
    """100 for “cat1 (%)”, 1000 for “cat1 per 1,000”, and 1 with no unit."""
    unit = _UNIT.search(header)
    if unit and unit["per"]:
        return {"thousand": 1000, "hundred": 100}.get(unit["per"].lower()) or int(re.sub(r"\D", "", unit["per"]))
    return 100 if unit and unit["percent"] else 1


def _bare(header: str) -> str:
    return keyword(_UNIT.sub("", header)).replace("category", "cat").removesuffix("rate")


def _in_header_units(given: pd.DataFrame, headers: list[str], title: str) -> pd.DataFrame:
    """These columns as shares of 1. A cell with its own % sign is one already."""
    given = given.copy()
    largest = {}
    for header in headers:
        if _out_of(header) == 1:
            continue
        values = as_numbers(given[header], ".", small=True)[0]
        plain = values.notna() & ~as_text(given[header]).str.contains("%")
        if values[plain].any():
            largest[header] = values[plain].max()
        given[header] = values.mask(plain, (values / _out_of(header)).round(12))
    if largest and max(largest.values()) <= _LIKE_A_SHARE:
        header = max(largest, key=largest.__getitem__)
        value = largest[header]
        doubt = f"Under {quoted(header)}, {value:g} may mean {100 * value / _out_of(header):g}% or {100 * value:g}%."
        raise refusal(doubt, "Write each figure as a percentage, with its % sign.", title)
    return given


def numbers_in(
    cells: pd.Series, title: str, *, most: float = 1e15, blank: float | None = None, small: bool = True
) -> pd.Series:
    values, unread = as_numbers(cells, ".", small=small)
    if blank is not None:
        values = values.fillna(blank).mask(values.index.isin(unread.index))
    if (bad := ~values.between(0, most)).any():
        wanted = "a number from 0 to 1, or a percentage with its % sign" if most == 1 else "a number, 0 or more"
        raise refusal(f"Line {bad.to_numpy().argmax() + 1} has no usable {cells.name}.", f"Give {wanted}.", title)
    return values


def checked_table(given: pd.DataFrame, like: pd.DataFrame, title: str, shares: Collection[str]) -> pd.DataFrame:
    """A table with `like`'s columns: a first of text, and the rest numbers. A share's header may give its unit."""
    names = {header: name for header in given for name in like if _bare(str(header)) == _bare(name)}
    for name in like:
        if len(twins := [header for header in names if names[header] == name]) > 1:
            raise refusal(f"Both {quoted(twins[0])} and {quoted(twins[1])} could be {name}.", "Keep one.", title)
    given = _in_header_units(given, [header for header in names if names[header] in shares], title)
    given = given.rename(columns=names)
    if given.empty or not set(like.columns) <= set(given.columns):
        raise refusal("A column or every row is missing.", f"Give the columns {', '.join(like.columns)}.", title)
    first, *rest = like.columns
    return pd.DataFrame(
        {
            first: as_text(given[first]),
            **{name: numbers_in(given[name], title, most=1 if name in shares else 1e15) for name in rest},
        }
    )
