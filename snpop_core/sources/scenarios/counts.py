"""Read a table of shelter population counts, and find each storm's peak in each area.

The counts are listed by storm, and may also be broken down by area, shelter and day.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from snpop_core.files.cells import as_numbers, as_text, decimal_marks
from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.sources.importing.recognizing.choosing import Undecided, sample, words_of
from snpop_core.study import Study

COUNTS_LABEL = "The counts"  # stands in for a file name in error messages

# The header words that indicate each field. A header is assigned to the first field that lists one of its words.
_FIELD_WORDS = {
    "people": "people persons population pop count peak occupants occupancy evacuees sheltered census clients guests",
    "year": "year season",
    "day": "day date night time datetime timestamp reported",
    "state": "state",
    "area": "area county parish fips geoid jurisdiction region origin municipality",
    "shelter": "shelter site facility building school location",
    "storm": "storm hurricane event incident disaster",
}
_NOT_HEADCOUNT_WORDS = {
    "capacity",
    "spaces",
    "beds",
    "cots",
    "pets",
    "staff",
    "meals",
    "percent",
    "pct",
    "rate",
    "shelters",
}
_TOTAL_ROW_PATTERN = r"(?i)(grand |sub-? ?)?totals?:?|.* totals?:?|all( shelters| counties| sites| days)?|sum"
_MISSING_COUNT_PATTERN = (
    r"(?i)|[-–—?]+|n/?a|n\.a\.|nan|null|unk(nown)?|tbd|no (data|count|report)|not (reported|available|counted)"
)
_DATE_PATTERN = r"\d{1,4}[-/]\d\d?([-/]\d{1,4})?([ T].*)?"
_MAJORITY = 0.5  # a column is of one kind when more than this share of its cells are
_TIME_OF_DAY_PATTERN = r"[ T]+\d\d?:\d\d.*"


class Peak(NamedTuple):
    """The largest number of people in an area's shelters at one time in one storm. `row` is its first source row."""

    storm: str
    year: str
    area: str
    people: float
    row: int


def _area_key(name: str) -> str:
    """Return an area's name in a form for comparison, without its state or the word "County" or "Parish"."""
    return keyword(re.sub(r"(?i)\s+(county|parish)\b", "", name.partition(",")[0]))


def _area_names(study: Study) -> set[str]:
    """Return the names of the study's counties and origins, in a form for comparison."""
    origins = study.origins
    counties = regions.counties()
    local = counties[counties["id"].isin(regions.county_ids(origins["lat"], origins["lon"]))]
    return set(map(_area_key, [*local["name"], *origins["name"], *origins.get("area", ())])) - {""}


def _field_of(header: str, cells: pd.Series, areas: set[str]) -> str | None:
    """Return the field that a column holds, or None. The header decides if the cells agree, and otherwise the cells."""
    words = words_of(header)
    filled = cells[~cells.str.fullmatch(_MISSING_COUNT_PATTERN)]
    if filled.empty:
        return None
    numeric = filled.str.fullmatch(r"(?i)[\d.,\s']+(k|thousand|million)?").mean() > _MAJORITY
    if words & {"population", "pop"} and words & {"county", "area", "state", "census", "resident", "2010", "2020"}:
        return None
    for field, known in _FIELD_WORDS.items():
        if field == "people" and (not numeric or words & _NOT_HEADCOUNT_WORDS or "%" in header):
            continue
        if words & set(known.split()):
            return field
    if filled.str.fullmatch(_DATE_PATTERN).all():
        return "day"
    if not numeric and filled.map(_area_key).isin(areas).mean() > _MAJORITY:
        return "area"
    return None


def _column_rank(field: str, cells: pd.Series, areas: set[str]) -> tuple[bool, int, float]:
    """Return a sort key for the columns that could hold a field.

    The column with the most distinct values wins, except that a county's name beats its short code.
    """
    is_short_code = field in ("area", "state") and cells.str.fullmatch(r"\d{0,3}").all()
    return not is_short_code, cells.nunique(), cells.map(_area_key).isin(areas).mean()


def _headers_by_field(study: Study, text: pd.DataFrame, user_columns: Mapping[str, str]) -> dict[str, str]:
    """Return the header of each field that the table has. `user_columns` holds the headers that the user named."""
    by_keyword = {keyword(header): header for header in text}
    found = {field: by_keyword[field] for field in _FIELD_WORDS if field in by_keyword}
    for field, header in user_columns.items():
        if field not in _FIELD_WORDS:
            raise refusal(
                f"Shelter counts have no field called {quoted(field)}.",
                f"Use one of {', '.join(_FIELD_WORDS)}.",
                COUNTS_LABEL,
            )
        if keyword(header) not in by_keyword:
            fix = suggestion(header, text.columns) or f"The table's columns are {', '.join(text.columns[:40])}."
            raise refusal(f"There is no column {quoted(header)}.", fix.strip(), COUNTS_LABEL)
        found = {other: its_header for other, its_header in found.items() if keyword(its_header) != keyword(header)}
        found[field] = by_keyword[keyword(header)]
    areas = _area_names(study)
    fields = {header: _field_of(header, text[header], areas) for header in text if header not in found.values()}
    for field in _FIELD_WORDS:
        candidates = [header for header in fields if fields[header] == field]
        if field in found or not candidates:
            continue
        if field == "people" and len(candidates) > 1:
            choices = {header: sample(text[header]) for header in candidates}
            raise Undecided(
                "Several columns could hold the number of people in shelters.", field, choices, COUNTS_LABEL
            )
        found[field] = max(candidates, key=lambda header: _column_rank(field, text[header], areas))
    if "storm" not in found and "name" in by_keyword:
        found["storm"] = by_keyword["name"]
    if "storm" in found and "people" not in found:
        numbers = [header for header in fields if fields[header] is None and text[header].str.match(r"\d").any()]
        if numbers:
            choices = {header: sample(text[header]) for header in numbers}
            raise Undecided(
                "No column clearly holds the number of people in shelters.", "people", choices, COUNTS_LABEL
            )
    if not {"storm", "people"} <= set(found):
        raise refusal(
            "A required column is missing.",
            "Include the columns “storm” and “people”. An “area” column is optional.",
            COUNTS_LABEL,
        )
    return found


def _parse_people(cells: pd.Series) -> pd.Series:
    """Parse a column of counts as numbers of people. A column whose header says thousands is multiplied by 1,000."""
    people = as_numbers(cells, decimal_marks({"": (cells, False)}, ",")[""], kind="count")[0]
    for row, text in as_text(cells).items():
        is_ambiguous = people[row] < 1000 and re.fullmatch(r"\d+[.,]\d{3}", text)  # "34.000" may be 34 or 34,000
        if is_ambiguous or not 0 <= people[row] <= 1e8:
            raise refusal(
                f"{quoted(text)} is not a count of people.",
                "Enter a plain number, or leave the cell blank.",
                COUNTS_LABEL,
                row,
            )
    if words_of(str(cells.name)) & {"thousands", "000s", "1000s"}:
        return people * 1000
    return people


def _with_state(area: str, state: str) -> str:
    """Combine an area with its state. Either may be a FIPS code: county 3 of state 1 becomes 01003."""
    if state.isdecimal() or (state and area.isdecimal()):
        counties = regions.counties()
        names = counties[["state", "state_name"]].assign(code=counties["id"].str[:2])
        inside = counties[names.map(str.casefold).eq(state.casefold().zfill(2)).any(axis=1)]
        if len(inside) and area.isdecimal() and len(area) <= 3:
            return str(inside["id"].iloc[0][:2] + area.zfill(3))
        if len(inside):
            state = inside["state"].iloc[0]
    if area and state and "," not in area and not area.isdecimal():
        return f"{area}, {state}"
    return area or state


def _peak(table: pd.DataFrame, rows: str | None) -> float:
    """Return the peak count for one storm in one area: the total of all shelters on the busiest day."""
    total = table["shelter"].str.fullmatch(_TOTAL_ROW_PATTERN)
    if not total.all():
        table = table[~total]
    total = table["day"].str.fullmatch(_TOTAL_ROW_PATTERN)
    if not total.all():
        table = table[~total]
    reports = table.groupby(["day", "shelter"], as_index=False)["people"]

    def busiest_day(how: str) -> float:
        counted = reports.agg(how)
        day = counted["day"].str.replace(_TIME_OF_DAY_PATTERN, "", regex=True)
        return float(counted.groupby([day, "shelter"])["people"].max().groupby(level=0).sum().max())

    readings = {"sum": busiest_day("sum"), "peak": busiest_day("max")}
    if rows or readings["sum"] == readings["peak"]:
        return readings[rows or "peak"]
    choices = {
        "sum": f"the rows count different people, who add up to {readings['sum']:,.0f}",
        "peak": f"the rows count the same people more than once, with a peak of {readings['peak']:,.0f}",
    }
    question = f"{table['storm'].iloc[0]} has several rows with the same shelter, day and area."
    raise Undecided(question, "rows", choices, COUNTS_LABEL)


def peak_counts(
    study: Study, given: pd.DataFrame, columns: Mapping[str, str], rows: str | None
) -> tuple[list[Peak], list[int]]:
    """Return the peak of each storm in each area, and the rows that were skipped because they have no count.

    `columns` and `rows` answer the questions that an earlier call raised as `Undecided`.
    """
    if rows not in (None, "sum", "peak"):
        raise refusal(f"Rows cannot be read as {quoted(str(rows))}.", "Use sum or peak.", COUNTS_LABEL)
    if given.empty:
        raise refusal(
            "The table has no rows.",
            "Include the columns “storm” and “people”. An “area” column is optional.",
            COUNTS_LABEL,
        )
    given = given.rename(columns=str)
    text = given.apply(as_text)
    headers = _headers_by_field(study, text, columns)
    table = pd.DataFrame({field: text[header] for field, header in headers.items()})
    table = table.reindex(columns=list(_FIELD_WORDS), fill_value="")
    table["storm"] = table["storm"].mask(table["storm"] == "").ffill().fillna("")  # a storm may be named only once
    table = table[~table["storm"].str.fullmatch(_TOTAL_ROW_PATTERN)]
    if table.empty:
        raise refusal("No row names a storm.", "Give each row's storm, such as Irma 2017.", COUNTS_LABEL)
    uncounted = table.index[table["people"].str.fullmatch(_MISSING_COUNT_PATTERN)]
    table = table.drop(uncounted)
    if table.empty:
        raise refusal("No row has a count of people.", "Give the count for at least one storm.", COUNTS_LABEL)
    table["people"] = _parse_people(given[headers["people"]][table.index])
    is_total = table["area"].str.fullmatch(_TOTAL_ROW_PATTERN)
    has_parts = (~is_total).groupby(table["storm"]).transform("any")
    table = table.assign(area=table["area"].mask(is_total, ""))[~(is_total & has_parts)]
    if "shelter" in headers and "area" not in headers and table["state"].nunique() == 1:
        table["state"] = ""  # The state is only part of each shelter's address, and is not the area counted.
    table["area"] = list(map(_with_state, table["area"], table["state"]))
    table["year"] = table["year"].mask(table["storm"].str.contains(r"\d{4}"), "")
    peaks = []
    for _, part in table.groupby([table["storm"].map(keyword), "year", table["area"].map(keyword)], sort=False):
        first = part.iloc[0]
        peaks.append(Peak(first["storm"], first["year"], first["area"], _peak(part, rows), part.index[0]))
    return peaks, uncounted.tolist()
