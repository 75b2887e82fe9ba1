"""What a shelter list says of wind, use and surge, as each building's `rated_to` and `floods_from`."""

import math
import re
from collections.abc import Callable, Collection
from functools import partial

import pandas as pd

from snpop_core.files.problems import quoted
from snpop_core.files.sheet import bare_keyword, headers_like
from snpop_core.geo import regions
from snpop_core.hazard.closing import ORDINARY_RATING
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognising.guess import is_after_the_storm
from snpop_core.sources.importing.shelters import rating_cells
from snpop_core.words import counted, first_few, listed

RATED_TO = "rated_to"
FLOODS_FROM = "floods_from"

# Patterns for the whole of a header's keyword. The short ones are a shapefile's ten letters.
_UNIT = "(in)?(mph|knots|kts?|kmh|kph|ms)?"
_SPEED = rf"(max|ultimate|rated)?(designwind|winddesign|windspeed|windload)(speed|rating)?{_UNIT}"
_WIND = (
    rf"ratedto(cat(egory)?)?|(max)?(wind|hurricane|storm)(cat(egory)?(rating)?|rating|resistance){_UNIT}"
    rf"|cat(egory)?rating|rated(cat(egory)?|wind{_UNIT})|windratin|{_SPEED}"
)
_USAGE_CODE = "facilityu(sage(code)?)?"
_USE = "(shelter|facility)?(use|usage|type|role|purpose)|shelterty"
_PRE_LANDFALL = "prelandfa(ll(shelter)?)?"
_SURGE = (
    r"floodsfrom(cat(egory)?)?|insurges|(in)?(an?)?(hurricane|storm)?"
    r"((surge|slosh|surgeslosh)(evac(uation)?)?(zone|area|cat(egory)?|level)?|evac(uation)?(zone|level))(yn|yesno)?"
)


def _state_type_headers(cells: pd.DataFrame) -> list[str]:
    """A state's inventory is known by its “risk” capacity."""
    return headers_like(cells, "shelterty(pe)?") if headers_like(cells, "riskcapac.*") else []


def _like(cells: pd.DataFrame, pattern: str) -> list[str]:
    """A header may end in a hint in brackets."""
    return [header for header in cells if re.fullmatch(pattern, bare_keyword(header))]


def _is_depth(header: str) -> bool:
    return bool(re.search(r"(?i)\((ft|feet|m|met(er|re)s)\)", header))


def headers_that_speak(cells: pd.DataFrame, taken: Collection[str] = ()) -> dict[str, list[str]]:
    """For each of the two fields, the columns that it is read from."""
    state_types = _state_type_headers(cells)
    cells = cells.drop(columns=list(taken), errors="ignore")
    uses = [header for header in _like(cells, _USE) if any(rating_cells.use(c) == 0 for c in cells[header].unique())]
    cut_short = [header for header in _like(cells, "evacuation") if cells[header].str.fullmatch("[A-E]").any()]
    return {
        RATED_TO: list(dict.fromkeys(_like(cells, f"{_WIND}|{_USAGE_CODE}|{_PRE_LANDFALL}") + uses + state_types)),
        FLOODS_FROM: [header for header in _like(cells, _SURGE) if not _is_depth(header)] + cut_short,
    }


def read_ratings(pending: PendingImport) -> pd.Series:
    """Adds each column only where the list says something. Returns the rows whose rating cannot be read."""
    others = [header for field, header in pending.columns.items() if field not in (RATED_TO, FLOODS_FROM)]
    headers = headers_that_speak(pending.source.cells, others)
    if pending.options.kind == "candidate":  # how a site is used today says nothing of what would be built there
        headers[RATED_TO] = [header for header in headers[RATED_TO] if header in _like(pending.source.cells, _WIND)]
    for field in headers.keys() & pending.options.columns.keys():
        given = pending.options.columns[field]
        parts = [given] if given in pending.source.cells else filter(None, given.split("+"))
        headers[field] = [str(pending.source.column(part).name) for part in parts]
    unread = _read_wind(pending, headers[RATED_TO])
    _read_surge(pending, headers[FLOODS_FROM])
    return unread


def _read_column(pending: PendingImport, header: str, reader: Callable[[str], float]) -> tuple[pd.Series, pd.Series]:
    """Its values, and where it cannot be read, which is said."""
    cells = pending.source.cells[header]
    values = {}
    nonsense = []
    for cell in cells[pending.kept].unique():
        try:
            values[cell] = reader(cell)
        except ValueError:
            nonsense.append(cell)
    unread = cells.isin(nonsense) & pending.kept
    if nonsense:
        pending.remark(unread, f"Its {header}, " + cells.map(quoted) + ", cannot be read.")
        pending.notes.append(
            f"{header} cannot be read for {counted(int(unread.sum()), 'building')} "
            f"({first_few([quoted(cell) for cell in nonsense])}), and is left blank there. "
            "Write a category, such as 3, or none."
        )
    return cells.map(values).astype(float).where(pending.kept), unread


def _unit_of_bare_speeds(pending: PendingImport, header: str) -> str:
    """The header's; or else mph, in a list of places in the US."""
    if unit := rating_cells.speed_unit(header):
        return unit
    places = pending.rows[pending.kept & pending.source.cells[header].str.match(r"\d\d")]
    return "mph" if len(places) and regions.county_ids(places["lat"], places["lon"]).ne("").any() else ""


def _wind_reader(pending: PendingImport, header: str) -> Callable[[str], float]:
    cells = pending.source.cells
    if header in _state_type_headers(cells):
        return rating_cells.state_type
    for pattern, reader in (
        (_USAGE_CODE, rating_cells.usage_code),
        (_PRE_LANDFALL, rating_cells.pre_landfall),
        (_USE, rating_cells.use),
    ):
        if header in _like(cells, pattern):
            return reader
    unit = _unit_of_bare_speeds(pending, header)
    if any(rating_cells.speed_in(cell, unit) > 0 for cell in cells[header][pending.kept].unique()):
        in_unit = f", in {unit} where they name no unit" if unit else ""
        pending.notes.append(
            f"The speeds in {header} are taken as gusts{in_unit}, and as {rating_cells.GUST_FACTOR:g} times the "
            "sustained wind (assumed). A building is rated to the last category that it withstands whole: "
            f"150 mph is {rating_cells.wind_rating('150 mph')}."
        )
    if rating_cells.speed_unit(header) or header in _like(cells, _SPEED):
        return partial(rating_cells.design_speed, unit=unit)
    return partial(rating_cells.wind_rating, unit=unit)


def _read_wind(pending: PendingImport, headers: list[str]) -> pd.Series:
    cells = pending.source.cells
    said = pd.DataFrame(index=cells.index)
    unread = pd.Series(False, cells.index)
    for header in headers:
        said[header], nonsense = _read_column(pending, header, _wind_reader(pending, header))
        unread |= nonsense
    for code in _like(said, _USAGE_CODE):  # the usage code outranks the pre-landfall mark
        opens = cells[code].map(rating_cells.opens_before_landfall).astype(bool)
        said.loc[opens, _like(said, _PRE_LANDFALL)] = math.nan
    capacity = pending.columns.get("capacity", "")
    if is_after_the_storm(capacity) and RATED_TO not in pending.options.columns:
        said[capacity] = pd.Series(0.0, cells.index).where(pending.kept)
    rating = said.min(axis=1).astype(float)
    rating = rating.mask(unread & (rating > ORDINARY_RATING))
    if rating.notna().any():
        pending.rows[RATED_TO] = rating
        words = {0: "never open in a hurricane"} | {n: f"rated to category {n}" for n in range(1, 6)}
        _note(pending, RATED_TO, "Wind and use were", said, rating, words)
    if said[said.columns.intersection(_state_type_headers(cells))].eq(5).any(axis=None):
        pending.notes.append(
            "It is a state's list of hurricane (risk) shelters, so they count as the state counts them."
        )
    return unread & rating.isna()


def _read_surge(pending: PendingImport, headers: list[str]) -> None:
    index = pending.rows.index
    said = pd.DataFrame(index=index)
    unread = pd.Series(False, index)
    for header in headers:
        said[header], nonsense = _read_column(pending, header, rating_cells.first_flooding)
        unread |= nonsense
    first = said.min(axis=1).astype(float)
    first = first.mask(unread & (first == NEVER))
    if first.notna().any():
        choices = {n: str(n) for n in range(1, 6)} | {NEVER: "never"}
        pending.rows[FLOODS_FROM] = first.map(choices).fillna("").astype(str)
        words = {n: f"flooded from category {n}" for n in range(1, 6)} | {NEVER: "dry"}
        _note(pending, FLOODS_FROM, "Surge was", said, first, words)


def _note(
    pending: PendingImport, field: str, topic: str, said: pd.DataFrame, found: pd.Series, words: dict[int, str]
) -> None:
    headers = list(said.columns[said.notna().any()])
    counts = [f"{count:,} {words[int(value)]}" for value, count in found.value_counts().sort_index().items()]
    if silent := int(found[pending.kept].isna().sum()):
        counts.append(f"{silent:,} not stated")
    cautious = ", whichever is more cautious" if len(headers) > 1 else ""
    pending.notes.append(f"{topic} read from {listed(headers)}{cautious}: {', '.join(counts)} (--column {field}=NAME).")
