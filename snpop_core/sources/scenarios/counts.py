"""Reading counts of people in shelters, by storm and perhaps by area, shelter and day, as each storm's peak."""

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

FILE = "The counts"

# A header goes to the first field that has one of its words.
_WORDS = {
    "people": "people persons population pop count peak occupants occupancy evacuees sheltered census clients guests",
    "year": "year season",
    "day": "day date night time datetime timestamp reported",
    "state": "state",
    "area": "area county parish fips geoid jurisdiction region origin municipality",
    "shelter": "shelter site facility building school location",
    "storm": "storm hurricane event incident disaster",
}
_NO_HEADCOUNT = {"capacity", "spaces", "beds", "cots", "pets", "staff", "meals", "percent", "pct", "rate", "shelters"}
_TOTAL = r"(?i)(grand |sub-? ?)?totals?:?|.* totals?:?|all( shelters| counties| sites| days)?|sum"
_NO_COUNT = r"(?i)|[-–—?]+|n/?a|n\.a\.|nan|null|unk(nown)?|tbd|no (data|count|report)|not (reported|available|counted)"
_DATE = r"\d{1,4}[-/]\d\d?([-/]\d{1,4})?([ T].*)?"
_MOST_CELLS = 0.5  # a column is of one kind when more than this share of its cells are
_CLOCK = r"[ T]+\d\d?:\d\d.*"


class Peak(NamedTuple):
    """The most people in an area's shelters at once, with the first row that it came from."""

    storm: str
    year: str
    area: str
    people: float
    row: int


def _bare_area(name: str) -> str:
    return keyword(re.sub(r"(?i)\s+(county|parish)\b", "", name.partition(",")[0]))


def _area_names(study: Study) -> set[str]:
    origins = study.origins
    counties = regions.counties()
    local = counties[counties["id"].isin(regions.county_ids(origins["lat"], origins["lon"]))]
    return set(map(_bare_area, [*local["name"], *origins["name"], *origins.get("area", ())])) - {""}


def _field_of(header: str, cells: pd.Series, areas: set[str]) -> str | None:
    """By its header, checked against its cells; failing that, by its cells alone."""
    words = words_of(header)
    filled = cells[~cells.str.fullmatch(_NO_COUNT)]
    if filled.empty:
        return None
    numeric = filled.str.fullmatch(r"(?i)[\d.,\s']+(k|thousand|million)?").mean() > _MOST_CELLS
    if words & {"population", "pop"} and words & {"county", "area", "state", "census", "resident", "2010", "2020"}:
        return None
    for field, known in _WORDS.items():
        if field == "people" and (not numeric or words & _NO_HEADCOUNT or "%" in header):
            continue
        if words & set(known.split()):
            return field
    if filled.str.fullmatch(_DATE).all():
        return "day"
    if not numeric and filled.map(_bare_area).isin(areas).mean() > _MOST_CELLS:
        return "area"
    return None


def _merit(field: str, cells: pd.Series, areas: set[str]) -> tuple[bool, int, float]:
    """Rank the columns that could hold a field. The finest wins, but a county's name beats its short code."""
    is_short_code = field in ("area", "state") and cells.str.fullmatch(r"\d{0,3}").all()
    return not is_short_code, cells.nunique(), cells.map(_bare_area).isin(areas).mean()


def _headers(study: Study, text: pd.DataFrame, told: Mapping[str, str]) -> dict[str, str]:
    """The header of each field that the table has."""
    by_keyword = {keyword(header): header for header in text}
    found = {field: by_keyword[field] for field in _WORDS if field in by_keyword}
    for field, header in told.items():
        if field not in _WORDS:
            raise refusal(f"Counts have no field {quoted(field)}.", f"Use {', '.join(_WORDS)}.", FILE)
        if keyword(header) not in by_keyword:
            mend = suggestion(header, text.columns) or f"Its columns are {', '.join(text.columns[:40])}."
            raise refusal(f"There is no column {quoted(header)}.", mend.strip(), FILE)
        found = {other: taken for other, taken in found.items() if keyword(taken) != keyword(header)}
        found[field] = by_keyword[keyword(header)]
    areas = _area_names(study)
    fields = {header: _field_of(header, text[header], areas) for header in text if header not in found.values()}
    for field in _WORDS:
        rivals = [header for header in fields if fields[header] == field]
        if field in found or not rivals:
            continue
        if field == "people" and len(rivals) > 1:
            choices = {header: sample(text[header]) for header in rivals}
            raise Undecided("Several columns could be the people in shelters.", field, choices, FILE)
        found[field] = max(rivals, key=lambda header: _merit(field, text[header], areas))
    if "storm" not in found and "name" in by_keyword:
        found["storm"] = by_keyword["name"]
    if "storm" in found and "people" not in found:
        numbers = [header for header in fields if fields[header] is None and text[header].str.match(r"\d").any()]
        if numbers:
            choices = {header: sample(text[header]) for header in numbers}
            raise Undecided("No column is clearly the people in shelters.", "people", choices, FILE)
    if not {"storm", "people"} <= set(found):
        raise refusal("A column is missing.", "Give the columns storm and people, and perhaps area.", FILE)
    return found


def _people(cells: pd.Series) -> pd.Series:
    people = as_numbers(cells, decimal_marks({"": (cells, False)}, ",")[""], kind="count")[0]
    for row, text in as_text(cells).items():
        in_doubt = people[row] < 1000 and re.fullmatch(r"\d+[.,]\d{3}", text)  # 34.000
        if in_doubt or not 0 <= people[row] <= 1e8:
            raise refusal(
                f"{quoted(text)} is no count of people.", "Give a plain number, or leave it blank.", FILE, row
            )
    if words_of(str(cells.name)) & {"thousands", "000s", "1000s"}:
        return people * 1000
    return people


def _with_state(area: str, state: str) -> str:
    """An area with its state. Either may be a FIPS code: county 3 of state 1 is 01003."""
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
    """Of one storm in one area: shelters add up within a day, and the fullest day counts."""
    total = table["shelter"].str.fullmatch(_TOTAL)
    if not total.all():
        table = table[~total]
    total = table["day"].str.fullmatch(_TOTAL)
    if not total.all():
        table = table[~total]
    reports = table.groupby(["day", "shelter"], as_index=False)["people"]

    def fullest(how: str) -> float:
        counted = reports.agg(how)
        day = counted["day"].str.replace(_CLOCK, "", regex=True)
        return float(counted.groupby([day, "shelter"])["people"].max().groupby(level=0).sum().max())

    readings = {"sum": fullest("sum"), "peak": fullest("max")}
    if rows or readings["sum"] == readings["peak"]:
        return readings[rows or "peak"]
    choices = {
        "sum": f"they are parts that add up, to {readings['sum']:,.0f}",
        "peak": f"they count the same people again, at most {readings['peak']:,.0f}",
    }
    question = f"{table['storm'].iloc[0]} has several rows that no shelter, day or area tells apart."
    raise Undecided(question, "rows", choices, FILE)


def peak_counts(
    study: Study, given: pd.DataFrame, columns: Mapping[str, str], rows: str | None
) -> tuple[list[Peak], list[int]]:
    """Return the peaks, and the rows that were skipped because they have no count.

    `columns` and `rows` answer what an earlier call left `Undecided`.
    """
    if rows not in (None, "sum", "peak"):
        raise refusal(f"Rows cannot be read as {quoted(str(rows))}.", "Use sum or peak.", FILE)
    if given.empty:
        raise refusal("Every row is missing.", "Give the columns storm and people, and perhaps area.", FILE)
    given = given.rename(columns=str)
    text = given.apply(as_text)
    headers = _headers(study, text, columns)
    table = pd.DataFrame({field: text[header] for field, header in headers.items()})
    table = table.reindex(columns=list(_WORDS), fill_value="")
    table["storm"] = table["storm"].mask(table["storm"] == "").ffill().fillna("")  # named once, above its rows
    table = table[~table["storm"].str.fullmatch(_TOTAL)]
    if table.empty:
        raise refusal("No row names a storm.", "Give each row's storm, such as Irma 2017.", FILE)
    uncounted = table.index[table["people"].str.fullmatch(_NO_COUNT)]
    table = table.drop(uncounted)
    if table.empty:
        raise refusal("No row has a count of people.", "Give the count for at least one storm.", FILE)
    table["people"] = _people(given[headers["people"]][table.index])
    whole = table["area"].str.fullmatch(_TOTAL)
    has_parts = (~whole).groupby(table["storm"]).transform("any")
    table = table.assign(area=table["area"].mask(whole, ""))[~(whole & has_parts)]
    if "shelter" in headers and "area" not in headers and table["state"].nunique() == 1:
        table["state"] = ""  # only a part of each shelter's address
    table["area"] = list(map(_with_state, table["area"], table["state"]))
    table["year"] = table["year"].mask(table["storm"].str.contains(r"\d{4}"), "")
    peaks = []
    for _, part in table.groupby([table["storm"].map(keyword), "year", table["area"].map(keyword)], sort=False):
        first = part.iloc[0]
        peaks.append(Peak(first["storm"], first["year"], first["area"], _peak(part, rows), part.index[0]))
    return peaks, uncounted.tolist()
