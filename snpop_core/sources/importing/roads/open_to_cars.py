"""Decide which roads in a file are open to cars, from the values in its class, status and access columns."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from snpop_core.files.problems import quoted
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.choosing import MAJORITY
from snpop_core.words import counted, first_few

ACCESS_CHOICES = {"open": "Open to cars", "closed": "Not open to cars"}
BRIDGE_KINDS = "((road|highway|draw) ?)?bridge|causeway|viaduct"
# OpenStreetMap's access keys, from general to specific. A later key overrules an earlier one. Shapefiles truncate
# "motor_vehicle" to "motor_vehi".
ACCESS_KEYS = ("access", "vehicle", "motor_vehicle", "motor_vehi", "motorcar")
# The values of an access key that close a road to the public.
_NO_ACCESS_VALUES = (
    "no|private|agricultural|forestry|emergency|military|official|delivery|permit|psv|bus|taxi|hgv|goods|service|foot"
)
# Other OpenStreetMap keys, with the values that close a road to through traffic.
OTHER_RESTRICTIONS = {"service": "parking_aisle|driveway|drive-through|emergency_access", "area": "yes"}

_STATUS_HEADERS = (
    "(road|rd|st|street|seg(ment)?|feat(ure)?|struct(ure)?|rw|f|func(t|tional)?|carto|route|fac(ility)?"
    "|const(ruction)?)?"
    "(type?|class(ification)?|cls|desc|stat(us)?|category|use)|structure|fow|formofway|route|lifecycle(status)?"
)
# Headers of yes-or-no columns in which "yes", or for the next pattern "no", closes a road to cars.
_CLOSED_IF_YES_HEADERS = (
    "(is)?(ferry(type)?|proposed|planned|paper(street)?|unbuilt|closed|abandoned|vacated)(yn|flag)?"
)
_CLOSED_IF_NO_HEADERS = "(is)?(built|constructed|drive?able|open(totraffic)?|active)(yn|flag)?"
_FERRY_PATTERN = "ferry( route| crossing| line)?|l4165"
_NOT_BUILT_PATTERN = (
    "proposed|planned|future|paper|platted|unbuilt|unopened|undeveloped|unconstructed"
    "|not (yet )?(built|constructed|open)"
    "|under construction|abandoned|vacated|closed|retired|removed|demolished|inactive|impassable"
)
_IN_USE_PATTERN = r"(?<!not )\b(existing|open|built|widening|resurfacing|improvements?)\b"
_NOT_FOR_CARS_PATTERN = (
    r"\b(trails?|(foot|bike|cycle|bridle|walk|path|green|rail|stair|run|taxi)way|(foot|bike)?paths?|(side|board)?walks?"
    r"|pedestrian|footbridge|bike|bicycle|stairs|steps|rail(road)?|non ?(vehicular|motorized))\b"
)
_FOR_CARS_PATTERN = r"\b(road|street|highway|local|collector|arterial|residential|with|lanes?)\b"
_STREET_SUFFIXES = {"st", "rd", "ave", "av", "avenue", "dr", "drive", "ln", "lane", "ct", "court", "blvd", "cir", "pl"}
_MAX_ROAD_TYPES = 60


def items_of(cell: str) -> list[str]:
    """Split a cell that may hold a list into its values. OSMnx writes ['a', 'b'], and OpenStreetMap writes a;b."""
    return [item.strip("[]()'\" ") for item in re.split("[;,|]", re.sub(r"^\(\d+:", "", cell.casefold()))]


def _holds_names(cells: pd.Series, names: pd.Series | None) -> bool:
    """Return whether a column holds road names or their suffixes. Tamiami Trail is a highway, despite its "Trail"."""
    values = {keyword(cell) for cell in cells.unique()}
    if keyword(str(cells.name)) == "route" or len(values) > _MAX_ROAD_TYPES or values & _STREET_SUFFIXES:
        return True
    if names is None:
        return False
    filled = cells[cells != ""].head(500)
    return bool((names[filled.index].str.casefold().str.split().str[-1] == filled.str.casefold()).mean() > MAJORITY)


def _status_closes(header: str, cell: str, *, holds_names: bool) -> bool:
    """Return whether a value of a status or type column means that cars cannot use the road."""
    text = re.sub(r"[\W_]+", " ", cell.casefold()).strip()
    if re.fullmatch(_CLOSED_IF_YES_HEADERS, keyword(header)):
        return text in ("y", "yes", "t", "true", "1")
    if re.fullmatch(_CLOSED_IF_NO_HEADERS, keyword(header)):
        return text in ("n", "no", "f", "false", "0")
    if re.fullmatch(f"{_FERRY_PATTERN}|{_NOT_BUILT_PATTERN}", text):
        return True
    if holds_names:
        return False
    if re.search(rf"(?<!not )\b({_NOT_BUILT_PATTERN})\b", text) and not re.search(_IN_USE_PATTERN, text):
        return True
    return bool(re.search(_NOT_FOR_CARS_PATTERN, text)) and not re.search(_FOR_CARS_PATTERN, text)


def status_headers(cells: pd.DataFrame, names: pd.Series | None) -> list[str]:
    """Return the columns that say what kind of road each line is, or whether it has been built."""
    found = []
    for header in headers_like(cells, f"{_STATUS_HEADERS}|{_CLOSED_IF_YES_HEADERS}|{_CLOSED_IF_NO_HEADERS}"):
        values = [cell for cell in cells[header].unique() if cell]
        is_informative = any(
            _status_closes(header, cell, holds_names=True) or re.fullmatch(BRIDGE_KINDS, cell.casefold())
            for cell in values
        )
        if is_informative or (values and not _holds_names(cells[header], names)):
            found.append(header)
    return found


def _closed_rows(pending: PendingImport, field: str, header: str, closes: Callable[[str], bool]) -> pd.Series:
    """Return the rows that one column closes to cars. The planner's answers override `closes`."""
    suggested = {cell: "closed" if closes(cell) else "open" for cell in pending.source.cells[header].unique()}
    if not closes(""):
        suggested[""] = ""
    return pending.meanings(header, field, suggested, ACCESS_CHOICES) == "closed"


def _all_match(pattern: str, cell: str) -> bool:
    return all(re.fullmatch(pattern, item) for item in items_of(cell))


def keep_open_roads(pending: PendingImport, classes: Mapping[str, float]) -> None:
    """Filter out the roads that cars cannot use.

    `classes` holds the drivable classes of an OpenStreetMap or TIGER file, and is empty for any other.
    """
    for field in ("status", "class"):
        for header in pending.headers(field):
            cells = pending.source.column(header)
            if field == "class" and classes:
                closed = _closed_rows(pending, field, header, lambda cell: not classes.keys() & items_of(cell))
            else:
                closes = partial(_status_closes, header, holds_names=_holds_names(cells, pending.rows["name"]))
                closed = _closed_rows(pending, field, header, closes)
            if (dropped := cells[closed & pending.is_kept]).size:
                pending.notes.append(
                    f"The import skips {counted(len(dropped), 'line')} that cars cannot use, "
                    f"according to the column {header}: {first_few([quoted(cell) for cell in dropped.unique()])}."
                )
                pending.drop(
                    closed,
                    f"The value in {header}, " + dropped.map(quoted) + ", means that the road is not open to cars.",
                    "filtered",
                )
    barred = pd.Series(False, pending.rows.index)
    order = {key: position for position, key in enumerate(ACCESS_KEYS)}
    for header in sorted(pending.headers("access"), key=lambda header: order.get(header, len(order))):
        closed = _closed_rows(
            pending, "access", header, partial(_all_match, OTHER_RESTRICTIONS.get(header, _NO_ACCESS_VALUES))
        )
        if header in ACCESS_KEYS:
            is_blank = pending.source.column(header).str.casefold().isin(["", "unknown", "nan"])
            barred &= is_blank
        barred |= closed
    pending.drop(barred, "The road is private, or closed to cars.", "filtered")
