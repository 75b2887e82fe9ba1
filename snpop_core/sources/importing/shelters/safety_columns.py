"""Find the columns of a shelter list that affect safety, from their headers and their values.

A column is used if its header and its values agree on what it holds. If only one of them suggests a safety field, the
planner is asked.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from snpop_core.files.sheet import bare_keyword, headers_like, keyword
from snpop_core.hazard.closing import RATED_TO
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.listed_zones import LISTED_SURGE, LISTED_ZONE, zones_named
from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM
from snpop_core.sources.importing.recognizing.choosing import MAJORITY, words_of
from snpop_core.sources.importing.shelters import cell_words, rating_cells
from snpop_core.sources.importing.shelters.cell_words import IN_USE, NO, OUT_OF_USE, YES
from snpop_core.sources.importing.shelters.rating_cells import meaning_of
from snpop_core.study.format.schema import GENERAL, PETS, SPECIAL

# This and the next two are names of fields that a shelter list can fill.
STATUS = "status"
SERVES = "serves"
RETROFITTED = "retrofitted"
GROUP_FIELDS = (SERVES, GENERAL, SPECIAL, PETS)

_NOT_STATED = {"": "Not stated"}
_YES_OR_NO = {YES: "Yes", NO: "No", **_NOT_STATED}
# For each field that is read value by value: its possible meanings, with their labels.
MEANINGS_BY_FIELD = {
    RATED_TO: {"0": "Never opens in a hurricane"}
    | {str(category): f"Opens up to Category {category}" for category in CATEGORIES}
    | _NOT_STATED,
    FLOODS_FROM: {str(category): f"Floods from Category {category}" for category in CATEGORIES}
    | {"never": "Stays dry"}
    | _NOT_STATED,
    STATUS: {IN_USE: "In use", OUT_OF_USE: "Out of use", "build": "Must be built", **_NOT_STATED},
    SERVES: {
        "general": "General population",
        "general+pets": "General population and pets",
        "special": "Special needs",
        "special+pets": "Special needs and pets",
        "general+special": "General population and special needs",
        "general+special+pets": "General population, special needs and pets",
        **_NOT_STATED,
    },
    GENERAL: _YES_OR_NO,
    SPECIAL: _YES_OR_NO,
    PETS: _YES_OR_NO,
    RETROFITTED: _YES_OR_NO,
}

# Patterns for a whole normalized header. The short forms are headers that a shapefile truncated to ten characters.
USAGE_CODE_HEADER = "facilityu(sage(code)?)?"
PRE_LANDFALL_HEADER = "prelandfa(ll(shelter)?)?"
_FACILITY_USE_HEADER = "(shelter|facility)?(use|usage|type|role|purpose)|shelterty"
_USE_READERS_BY_HEADER = {
    USAGE_CODE_HEADER: rating_cells.usage_code,
    PRE_LANDFALL_HEADER: rating_cells.pre_landfall,
    _FACILITY_USE_HEADER: rating_cells.facility_use,
}
_FLOODS_FROM_HEADER = (
    r"floodsfrom.*|insurges|(in)?(an?)?(hurricane|storm)?(surge|slosh|surgeslosh|evac(uation)?(?=zone|level))"
    r"(evac(uation)?)?(zone|area|cat(egory)?|level)?(yn|yesno)?"
)
_RETROFIT_HEADER = r"(is)?(ehpa|hardened|saferoom|retrofit(ted)?|asisaretrofitr)(yn|yesno)?"
# For each group, the headers that ask whether a shelter takes that group.
_GROUP_HEADERS = {
    PETS: r"(takes|accepts|allows)?pets?(friendly|allowed|accepted|welcome|ok|shelter|accomm(odations?(code)?)?)?",
    SPECIAL: r"special(needs)?(shelter)?|spns|medical(needs|shelter)",
    GENERAL: r"general(pop(ulation)?)?",
}
_SHELTER_TYPE_HEADER = (
    r"population(code)?|subfacilit(y(code)?)?|.*type|serves.*|.*served|(shelter)?(use|category|class)"
)
_MAX_VALUES = 500  # this many distinct values are enough to recognize a column


@dataclass
class SafetyColumns:
    """`used` has the headers that each field is read from. `doubtful` has, by header, the fields that it may hold."""

    used: dict[str, list[str]] = field(default_factory=dict)
    doubtful: dict[str, list[str]] = field(default_factory=dict)


def is_like(header: str, pattern: str) -> bool:
    """Return whether a whole header matches a pattern. A hint in parentheses at the end is ignored."""
    return bool(re.fullmatch(pattern, bare_keyword(header).removeprefix("source")))


def _mentions(header: str, pattern: str) -> bool:
    """Return whether the pattern appears anywhere in a header, or in one of its words."""
    return bool(re.search(pattern, " ".join([keyword(header), *sorted(words_of(header))])))


def _is_depth(header: str) -> bool:
    return bool(words_of(header) & {"ft", "feet", "m", "meters", "metres", "depth", "height"})


def zones_in(cells: pd.DataFrame) -> pd.DataFrame:
    """Return the evacuation zone, such as "E" or "D/E", in each cell of a list's surge and zone columns, or "".

    A number counts as a zone only in a zone column. If there is a zone column, a surge column holds categories.
    """
    zone_headers = [h for h in cells if _mentions(h, "evac|zone|level") and not _mentions(h, r"\bcat|category")]
    zone_headers = [h for h in zone_headers if _mentions(h, "evac") or not _mentions(h, "surge|slosh|inundat|flood")]
    named = cells.map(lambda cell: "/".join(zones_named(cell)))
    for header in cells.columns.difference(zone_headers):
        named[header] = "" if zone_headers else named[header].replace(r".*\d.*", "", regex=True)
    return named


def is_state_type(cells: pd.DataFrame, header: str) -> bool:
    """Return whether this is the type column of a state's inventory, recognized by its "risk capacity" column."""
    return is_like(header, "shelterty(pe)?") and bool(headers_like(cells, "riskcapac.*"))


def _wind_reader(cells: pd.DataFrame, header: str, speed_unit: str) -> Callable[[str], float]:
    """Return the function that reads this column's cells as wind ratings."""
    if is_state_type(cells, header):
        return rating_cells.state_type
    for pattern, reader in _USE_READERS_BY_HEADER.items():
        if is_like(header, pattern):
            return reader
    unit = rating_cells.speed_unit(header) or speed_unit
    if rating_cells.speed_unit(header) or _mentions(header, "designwind|winddesign|speed|windload"):
        return partial(rating_cells.design_speed, unit=unit)
    return partial(rating_cells.wind_rating, unit=unit)


def _status_reader(cells: pd.DataFrame, header: str) -> Callable[[str], str]:
    """Return the function that reads this column's cells as in use or out of use."""
    if is_like(header, "(is)?(active|inuse|usable|available|operational)(yn)?"):
        return lambda cell: {YES: IN_USE, NO: OUT_OF_USE, "": ""}[cell_words.yes_or_no(cell)]
    if is_like(header, "(is)?(inactive|retired|demolished|decommissioned|donotuse)(yn)?"):
        return lambda cell: {YES: OUT_OF_USE, NO: IN_USE, "": ""}[cell_words.yes_or_no(cell)]
    if not _mentions(header, "status|condition|availability"):
        return cell_words.status_in_note
    beside_active = cells[header].str.casefold().eq("active").any()

    def read(cell: str) -> str:
        if beside_active and keyword(cell) == "closed":  # it may be closed permanently, or only today
            raise ValueError(cell)
        return cell_words.status(cell)

    return read


def reader_for(name: str, cells: pd.DataFrame, header: str, speed_unit: str = "mph") -> Callable[[str], str]:
    """Return the function that turns a cell of this column into one of the field's meanings, or raises ValueError."""
    if name == RATED_TO:
        return partial(meaning_of, _wind_reader(cells, header, speed_unit))
    if name == FLOODS_FROM:
        return partial(meaning_of, rating_cells.flood_depth if _is_depth(header) else rating_cells.first_flooding)
    if name == STATUS:
        return _status_reader(cells, header)
    if name == SERVES and keyword(header) == SERVES:  # a study's own column may name any group
        return lambda cell: cell if re.fullmatch(r"[a-z]+(\+[a-z]+)*", cell) else cell_words.groups_named(cell)
    if name == SERVES:
        return cell_words.groups_named
    if name == RETROFITTED:
        return cell_words.retrofit_mark
    return partial(cell_words.takes_group, group=name)


def meanings_of(reader: Callable[[str], str], values: Collection[str]) -> dict[str, str | None]:
    """Return the meaning of each value, or None for a value that is not understood."""
    meanings: dict[str, str | None] = {}
    for value in values:
        try:
            meanings[value] = reader(value)
        except ValueError:
            meanings[value] = None
    return meanings


class _Column:
    """The evidence about one column: its header, and its distinct values."""

    def __init__(self, cells: pd.DataFrame, header: str) -> None:
        self.cells = cells
        self.header = header
        self.values = [value for value in cells[header].astype(str).unique() if value.strip()]

    def meanings(self, name: str) -> list[str | None]:
        return list(meanings_of(reader_for(name, self.cells, self.header), self.values[:_MAX_VALUES]).values())

    def reads_as(self, name: str) -> bool:
        """Return whether at least half of the informative values can be understood as this field."""
        informative = [meaning for meaning in self.meanings(name) if meaning != ""]
        return bool(informative) and 2 * informative.count(None) <= len(informative)

    def share_with(self, pattern: str) -> float:
        """Return the share of the distinct values that contain the pattern."""
        search = re.compile(pattern, re.IGNORECASE).search
        return sum(bool(search(value)) for value in self.values) / len(self.values)

    def mentions(self, pattern: str) -> bool:
        return _mentions(self.header, pattern)


# Each `_as_...` function below judges a column for one field. It returns _USED to read the column as that field, _ASK
# to ask the planner, or "" if the column is unrelated.
_USED = "used"
_ASK = "ask"
_CATEGORY_CELL = r"\bcat(egory)?\W*([1-5]|i{1,3}|iv|v)\b"
_SURGE_HINT_IN_HEADER = r"surge|slosh|inundat|evac.*(zone|level|area)|\bezone|hurr.*zone"


def _as_wind(column: _Column) -> str:
    """Return _USED if the column holds wind ratings, _ASK if it may, and otherwise ""."""
    header = column.header
    if is_like(header, f"{USAGE_CODE_HEADER}|{PRE_LANDFALL_HEADER}") or is_state_type(column.cells, header):
        return _USED
    if is_like(header, _FACILITY_USE_HEADER):
        return _USED if "0" in column.meanings(RATED_TO) else ""
    if column.mentions(f"{_SURGE_HINT_IN_HEADER}|flood|window|zone"):
        return ""
    names_storms = column.share_with(rf"{_CATEGORY_CELL}|\d ?(mph|knots|kts?)\b") > 0
    is_yes_or_no = column.share_with("^(y|yes|true|x)$") > 0
    if column.mentions(r"wind|withstand|ratedto|ratedfor|(hurricane|storm|max)\w*(cat|rating|resist)|cat\w*rating"):
        is_rating = column.mentions("rating|rated|cat|speed") or column.reads_as(RATED_TO)
        return _USED if is_rating and not is_yes_or_no else _ASK
    if column.mentions(r"\brat(ed|ing)|upto|strength|design|resist") and names_storms and column.reads_as(RATED_TO):
        return _USED
    if column.mentions(r"\brat(ed|ing)|\bcat(egory)?\b") and column.reads_as(RATED_TO) and not is_yes_or_no:
        return _ASK
    if column.mentions(r"^(is)?(hurricane|storm|evacuation|risk)(shelter|use)\b") and is_yes_or_no:
        return _ASK if "0" in column.meanings(RATED_TO) else ""
    return _ASK if names_storms or column.share_with("post.?(storm|impact)|recovery only|host only") else ""


def _as_surge(column: _Column) -> str:
    """Return _USED if the column holds the category that floods each site, _ASK if it may, and otherwise ""."""
    header = column.header
    if is_like(header, _FLOODS_FROM_HEADER) and not _is_depth(header):
        return _USED
    if is_like(header, "evacuation") and column.share_with("^[A-E]$"):
        return _USED
    if column.mentions(_SURGE_HINT_IN_HEADER):
        return _USED if column.reads_as(FLOODS_FROM) and not _is_depth(header) else _ASK
    if column.mentions("flood"):
        is_all_dry = column.share_with(r"^(no?|none|false|0|x|unk\w*|n/a)$") == 1
        return "" if is_all_dry else _ASK
    if column.mentions("zone") and not column.mentions("time|utm|school"):
        return _ASK if column.reads_as(FLOODS_FROM) else ""
    if column.share_with(r"surge|\bflood(s|ed)\b|evac\w* zone|^zone [a-f1-5]$"):
        return _ASK
    return _ASK if column.share_with(_CATEGORY_CELL) and _as_wind(column) != _USED else ""


def _as_status(column: _Column) -> str:
    """Return _USED if the column holds whether each building is in use, _ASK if it may, and otherwise ""."""
    if reader_for(STATUS, column.cells, column.header) is cell_words.status_in_note:
        if column.share_with(rf"^\W*(?:{cell_words.OUT_OF_USE_WORDS})\b"):
            return _USED
        return _ASK if column.share_with(rf"\b(?:{cell_words.OUT_OF_USE_WORDS})\b") else ""
    if any(column.meanings(STATUS)):
        return _USED
    is_geocoders_code = column.share_with("^[MTU]$") == 1
    return _ASK if None in column.meanings(STATUS) and not is_geocoders_code else ""


def _as_serves(column: _Column) -> str:
    """Return _USED if the column holds the groups that each shelter takes, _ASK if it may, and otherwise ""."""
    if keyword(column.header) == SERVES:
        return _USED
    if not column.share_with(f"{cell_words.GROUP_WORDS[SPECIAL]}|{cell_words.GROUP_WORDS[PETS]}"):
        return ""
    is_a_name = is_like(column.header, "building|bldg|.*name") or column.share_with("^https?:")
    if is_a_name or not set(column.meanings(SERVES)) - {"", GENERAL}:
        return ""
    starts_with_group = column.cells[column.header].str.match(r"(?i)\W*(general|special|pet)").mean()
    return _USED if is_like(column.header, _SHELTER_TYPE_HEADER) or starts_with_group >= MAJORITY else _ASK


def _as_group(column: _Column, group: str) -> str:
    """Return _USED if the column holds whether each shelter takes this group, _ASK if it may, and otherwise ""."""
    holds_counts = column.share_with(r"^([2-9]|\d[\d,]+)(\.0)?$") > 0
    if is_like(column.header, f"({_GROUP_HEADERS[group]})(y(es)?(or)?no?)?") and not holds_counts:
        return _USED
    about = {PETS: r"\bpets?\b|\banimals?\b", SPECIAL: r"special ?needs|needs special|\bspns\b|\bmedical\b"}
    if group in about and column.mentions(about[group]) and column.reads_as(group) and not holds_counts:
        return _ASK if YES in column.meanings(group) else ""
    return ""


def _as_retrofit(column: _Column) -> str:
    """Return _USED if the column holds whether each building is retrofitted, _ASK if it may, and otherwise ""."""
    if is_like(column.header, _RETROFIT_HEADER):
        return _USED
    about = r"harden|retrofit|saferoom|fema(p)?361|icc500|hurricane(rated|proof|safe|resist)|windrated"
    is_a_quantity = column.share_with(r"^\d[\d,.]+$") > 0 or column.mentions("capacity|spaces|footage")
    return _ASK if column.mentions(about) and column.reads_as(RETROFITTED) and not is_a_quantity else ""


def safety_columns(cells: pd.DataFrame, unavailable: Collection[str] = ()) -> SafetyColumns:
    """Sort the columns into those to use and those to ask about. Columns in `unavailable` are skipped."""
    found = SafetyColumns()
    if FLOODS_FROM in cells:  # in a study's own table, this column already combines the two below
        unavailable = [*unavailable, LISTED_ZONE, LISTED_SURGE]
    for header in cells.columns.difference(list(unavailable), sort=False):
        column = _Column(cells, header)
        if not column.values:
            continue
        verdicts = {RATED_TO: _as_wind(column), FLOODS_FROM: _as_surge(column), RETROFITTED: _as_retrofit(column)}
        verdicts |= {group: _as_group(column, group) for group in _GROUP_HEADERS}
        if _USED not in verdicts.values() or is_like(
            header, _FACILITY_USE_HEADER
        ):  # a type may give both a use and a group
            verdicts |= {STATUS: _as_status(column), SERVES: _as_serves(column)}
        used = [name for name, verdict in verdicts.items() if verdict == _USED]
        for name in used:
            found.used.setdefault(name, []).append(header)
        if not used and _ASK in verdicts.values():
            found.doubtful[header] = [name for name, verdict in verdicts.items() if verdict == _ASK]
    if FLOODS_FROM in found.used:  # a floodplain column is not needed if the list has a surge column
        for header in headers_like(found.doubtful, ".*(floodzone|floodplain|fldzone).*"):
            del found.doubtful[header]
    return found


def groups_served(meanings_by_field: dict[str, pd.DataFrame], index: pd.Index) -> pd.Series:
    """Combine the meanings of the group columns, given by field, into each row's `serves`."""
    named: list[list[str]] = [[] for _ in index]
    for name, columns in meanings_by_field.items():
        is_special_only = columns.eq(SPECIAL).any(axis=1)
        for _, meanings in columns.items():
            meanings = meanings.mask(is_special_only & (meanings == GENERAL))  # the more specific column wins
            for groups, meaning in zip(named, meanings.fillna(""), strict=True):
                if name == SERVES:
                    groups += filter(None, meaning.split("+"))
                elif meaning == YES:
                    groups.append(name)
    return pd.Series([_joined(groups) for groups in named], index, str)


def _joined(groups: list[str]) -> str:
    """Join groups with "+" in a standard order.

    A shelter with no group, or only pets, serves the general population.
    """
    if set(groups) <= {PETS}:
        groups = [GENERAL, *groups]
    usual = [group for group in (GENERAL, SPECIAL, PETS) if group in groups]
    return "+".join(dict.fromkeys([*usual, *groups]))


def groups_in(cells: pd.DataFrame) -> pd.Series:
    """Return the groups that each row serves, as its own columns suggest."""
    meanings_by_field = {}
    for name, headers in safety_columns(cells).used.items():
        if name in GROUP_FIELDS:
            read = {h: cells[h].map(meanings_of(reader_for(name, cells, h), cells[h].unique())) for h in headers}
            meanings_by_field[name] = pd.DataFrame(read)
    return groups_served(meanings_by_field, cells.index)
