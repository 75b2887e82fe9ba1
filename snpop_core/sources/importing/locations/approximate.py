"""Place rows that have only an address at their ZIP area, town or county. Nothing is looked up online."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.zips import zip_areas
from snpop_core.sources.importing.recognizing import keys
from snpop_core.sources.readers.source import Source

POSITION_NOTE_COLUMN = "position"  # says how a row was placed, if its location is only approximate
_ADDRESS_HEADER = r"add?r|street|direcci|domicil|location|住所"
_STREET_SUFFIX_PATTERN = (
    r"(?i)\b(?:st|street|rd|road|ave?|avenue|dr|drive|blvd|boulevard|ln|lane|way|ct|court|cir|circle|pl|place|loop"
    r"|pkwy|parkway|trl|trail|ter|terrace|hwy|highway|[ns][ew]|\d+)\b\.? +"
)
_ZIP_CODE_PATTERN = r"(?i)(?<=[^\d#])(?<!box )(?<!road )(?<!route )(?<!suite )\b(\d{5})(?:[- ]?\d{4})?$"
_TOWN_ABBREVIATIONS = {"saint": "st", "fort": "ft", "mount": "mt"}


class _Address(NamedTuple):
    """The town, state and ZIP code of a typed address. `towns` has each part that could be the town, longest first."""

    towns: list[str]
    state: str
    zip: str


def has_addresses(source: Source) -> bool:
    """Return whether any header suggests an address, a ZIP code or a town."""
    return any(
        re.search(rf"{_ADDRESS_HEADER}|zip|postal|^(?!.*capa).*(city|town)", keyword(header)) for header in source.cells
    )


def _column(source: Source, pattern: str) -> pd.Series:
    """Return the first column whose header matches the pattern, or blank cells if none does."""
    found = [header for header in source.cells if re.search(pattern, keyword(header))]
    return source.cells[found[0]] if found else pd.Series("", source.cells.index, str)


def _town_key(name: str) -> str:
    """Normalize a town's name for matching, so that "Saint Cloud" equals "St. Cloud"."""
    return keyword(" ".join(_TOWN_ABBREVIATIONS.get(word, word) for word in name.casefold().split()))


def _possible_towns(text: str) -> list[str]:
    """Return the parts of an address that could be the town: after the last comma, or after the street's name."""
    last = re.split(r"[,;\n]", text)[-1].strip()
    street = re.sub(r"^\d+\w? +", "", last)
    after_street = [street[match.end() :] for match in re.finditer(_STREET_SUFFIX_PATTERN, street) if match.start() > 0]
    return [_town_key(town) for town in (last, *after_street)]


def _parse_address(text: str, states: Mapping[str, str], towns: Collection[tuple[str, str]]) -> _Address:
    """Split the town, state and ZIP code off the end of an address.

    `states` maps each state's name and abbreviation to its abbreviation, and `towns` holds known (town, state) pairs.
    """
    ends = " ,.;\n"
    text = re.sub(r"(?i)\([^()]*\)|\b(USA|United States)\W*$", "", text[-300:]).strip(ends)
    code = ""
    if found := re.search(_ZIP_CODE_PATTERN, text):
        code = found[1]
        text = text[: found.start()].strip(ends)
    for word in list(re.finditer(r"\b\w", text))[-3:]:
        state = states.get(keyword(text[word.start() :]))
        before = text[: word.start()]
        possible = _possible_towns(before.strip(ends))
        # "Oak Ct" and "1st St NE" do not name states. A state must follow one of its towns, or be an abbreviation after
        # a comma.
        is_set_apart = before.rstrip().endswith(",") and len(text[word.start() :]) == 2 and state != "NE"
        if state and (is_set_apart or any((town, state) in towns for town in possible)):
            return _Address(possible, state, code)
    return _Address(_possible_towns(text), "", code)


def _addresses(source: Source, towns: Collection[tuple[str, str]]) -> pd.DataFrame:
    """Return each row's possible towns, state and ZIP code, from the most informative address column."""
    states = keys.state_codes()
    names = {name for name, _ in towns}
    columns = [source.cells[header] for header in source.cells if re.search(_ADDRESS_HEADER, keyword(header))]
    parsed = [
        [_parse_address(cell, states, towns) for cell in cells]
        for cells in columns or [_column(source, _ADDRESS_HEADER)]
    ]
    best = max(parsed, key=lambda rows: sum(bool(row.zip or names.intersection(row.towns)) for row in rows))
    return pd.DataFrame(best, index=source.cells.index, columns=list(_Address._fields))


def _one_state(names: Collection[str], known: pd.DataFrame) -> str | None:
    """Return the one state that has most of these town or county names, or None if no state clearly does."""
    wanted = {name.removesuffix("county") for name in names} - {""}
    hits = known[known["name"].isin(wanted)].groupby("state")["name"].nunique().nlargest(2)
    clear = len(hits) and hits.iloc[0] >= max(3, 0.7 * len(wanted), 1.5 * hits.iloc[1:].sum())
    return str(hits.index[0]) if clear else None


def approximate_positions(source: Source, state: str | None) -> pd.DataFrame:
    """Return an approximate `lat` and `lon` for each row, and `placed_by`: "ZIP area", "town" or "county".

    The coordinates are NaN for a row that cannot be placed. `state` is the study's state, if it has one, and is used if
    the file does not show its own.
    """
    counties = regions.counties()
    zips = zip_areas().set_index("id")
    zips = zips.assign(
        name=zips["town"].astype(str).map(_town_key), state=zips["county"].map(counties.set_index("id")["state"])
    )
    # A town's most populous ZIP area may be mostly countryside, so density counts too.
    zips["weight"] = zips["population"] ** 2 / zips["square_miles"].clip(lower=1)
    towns = zips.sort_values("weight").drop_duplicates(["name", "state"], keep="last").set_index(["name", "state"])
    known_towns = set(towns.index)
    address = _addresses(source, known_towns)
    county = _column(source, "county|parish")
    town = _column(source, "^(?!.*capa).*(city|town)").map(_town_key)
    possible = [[own, *others] for own, others in zip(town, address["towns"], strict=True)]

    stated = address["state"].astype(object).mask(address["state"] == "")
    if (state_column := keys.state_column(source.cells)) is not None:
        stated = state_column.fillna(stated)
    code = _column(source, "zip|postal").str.extract(r"^(\d{3,5})(?!\d)")[0].str.zfill(5).fillna(address["zip"])
    zip_state = code.map(zips["state"]).astype(object)
    code = code.mask(stated.notna() & (zip_state != stated))  # a mistyped ZIP code must not move a row out of its state
    stated = stated.fillna(zip_state)
    state = (
        _one_state([names[0] or names[-1] for names in possible], zips)
        or _one_state(county.map(keyword), counties.assign(name=counties["name"].map(keyword)))
        or (stated.dropna().iloc[0] if stated.nunique() == 1 else state)
    )
    states = stated.fillna(state or "")
    in_town = [
        next(((name, own) for name in names if name and (name, own) in known_towns), ("", "?"))
        for names, own in zip(possible, states, strict=True)
    ]

    found = pd.DataFrame({"lat": np.nan, "lon": np.nan, "placed_by": ""}, index=source.cells.index)
    for how, places in (
        ("county", counties.set_index("id").reindex(keys.counties_named(county, states))),
        ("town", towns.reindex(in_town)),
        ("ZIP area", zips.reindex(code)),
    ):
        known = places["lat"].notna().to_numpy()
        found.loc[known, ["lat", "lon"]] = places[["lat", "lon"]].to_numpy(float)[known]
        found.loc[known, "placed_by"] = how
    return found
