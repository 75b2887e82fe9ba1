"""Match the text in a cell to a study's site or a US county, by id in any spelling, by name, or by coordinates."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.sources.importing.recognizing.choosing import MAJORITY

_ROW_NUMBER_HEADER = re.compile(
    r"oid|objectid\d*|fid|rowid|row(no|num(ber)?)?|index|no|num|n|column\d+|unnamed\d*|rank"
)
_KEY_HEADER = re.compile(r"fips|geoid|stcnty|zip|zcta|tract|code$|id$|key$")
_COUNTY_SUFFIX_PATTERN = r"(?:county|parish|cityandborough|borough|censusarea|municipality|municipio)$"
_SAME_PLACE_MILES = 3  # a cell that holds coordinates matches the nearest place within this distance


def is_row_number(header: str, cells: pd.Series) -> bool:
    """Return whether a column only numbers the rows, judging by its header or by values that count up."""
    if _ROW_NUMBER_HEADER.fullmatch(keyword(header)):
        return True
    steps = pd.to_numeric(cells, errors="coerce").diff()[1:]
    return not is_key_header(header) and len(steps) > 1 and bool((steps == 1).mean() > 0.9)


def is_key_header(header: str) -> bool:
    """Return whether a header suggests an identifier, such as FIPS, GEOID or ZIP."""
    return bool(_KEY_HEADER.search(keyword(header))) and not _ROW_NUMBER_HEADER.fullmatch(keyword(header))


def _normalized_ids(codes: pd.Series) -> pd.Series:
    """Normalize ids: remove case, leading zeros, a Census prefix, a tract's decimal point and a spreadsheet's ".0"."""
    codes = codes.str.replace(r"^\d{3}\w{4}US(?=\d)|^ZCTA5 |\.0$", "", regex=True).str.replace(
        r"^(\d{8,9})\.(\d\d)$", r"\1\2", regex=True
    )
    return codes.str.replace(r"^0+(?=\d)", "", regex=True).str.casefold()


def _look_up_unique(cells: pd.Series, known: pd.Series, ids: pd.Series) -> pd.Series:
    """Return the id whose `known` value equals each cell, or NaN. Values that several ids share match nothing."""
    is_unique = ~known.duplicated(keep=False) & (known != "")
    return cells.map(dict(zip(known[is_unique], ids[is_unique], strict=True))).astype(object)


def match_ids(cells: pd.Series, places: pd.DataFrame) -> pd.Series:
    """Return the id of the row of `places` that each cell refers to by id, name or coordinates, or NaN."""
    distinct = pd.Series(cells.unique(), dtype=str)
    ids = places["id"]
    found = (
        distinct.where(distinct.isin(ids))
        .astype(object)
        .fillna(_look_up_unique(_normalized_ids(distinct), _normalized_ids(ids), ids))
    )
    if "name" in places and found.isna().any():
        found = found.fillna(_look_up_unique(distinct[found.isna()].map(keyword), places["name"].map(keyword), ids))
    points = distinct.str.extract(r"^(-?\d+\.\d+),(-?\d+\.\d+)$").dropna().astype(float)
    if len(points) and len(places) and "lat" in places:
        miles, row = nearest(points[0], points[1], places["lat"], places["lon"])
        found[points.index] = np.where(miles <= _SAME_PLACE_MILES, ids.to_numpy()[row], None)
    return cells.map(dict(zip(distinct, found, strict=True))).astype(object)


def state_codes() -> dict[str, str]:
    """Return each US state's two-letter code, keyed by its normalized name and by its normalized abbreviation."""
    states = regions.counties().drop_duplicates("state")
    return {keyword(name): row.state for row in states.itertuples() for name in (row.state, row.state_name)}


def states_in(cells: pd.Series) -> pd.Series:
    """Return the two-letter code of the US state that each cell names, or NaN."""
    return cells.map(keyword).map(state_codes()).astype(object)


def state_column(cells: pd.DataFrame) -> pd.Series | None:
    """Return each row's two-letter state code from the first column that holds states, or None."""
    columns = (
        states_in(cells[header])
        for header in cells
        if re.match(r"st(ate.*|usps|abbr.*|name)?$|.*state$", keyword(header))
    )
    return next((states for states in columns if states.notna().mean() > MAJORITY), None)


def only_state(counties: pd.Series) -> str | None:
    """Return the state that holds all of these counties, given by their FIPS codes, if there is one."""
    states = regions.counties().set_index("id")["state"].reindex(counties.unique()).dropna().unique()
    return str(states[0]) if len(states) == 1 else None


def counties_named(cells: pd.Series, states: pd.Series | str | None) -> pd.Series:
    """Return the FIPS code of the US county that each cell names, or NaN.

    A cell may include its state, as in “Shelby County, Alabama”. Otherwise the state comes from `states`.
    """
    table = regions.counties()
    parts = cells.str.extract(r"^(.*?)(?:, *([^,]+))?$").fillna("").astype(str)
    state = states_in(parts[1])
    state = (state if states is None else state.fillna(states)).fillna("").astype(str).str.lower()

    def normalized(names: pd.Series) -> pd.Series:
        return (
            names.str.replace(r"(?i)^saint\b", "St", regex=True)
            .map(keyword)
            .astype(str)
            .str.replace(_COUNTY_SUFFIX_PATTERN, "", regex=True)
        )

    known = normalized(table["label"].str.rpartition(",")[0]) + table["state"].str.lower()
    name = normalized(parts[0])
    return _look_up_unique(name + state, known, table["id"]).fillna(
        _look_up_unique(name.str.removesuffix("city") + state, known, table["id"])
    )
