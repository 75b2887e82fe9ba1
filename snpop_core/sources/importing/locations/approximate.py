"""Positions for a list that has addresses only: each row's ZIP area, town or county. Nothing is looked up online."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.zips import zip_areas
from snpop_core.sources.importing.recognising import keys
from snpop_core.sources.readers.source import Source

POSITION = "position"
_ADDRESS = r"add?r|street|direcci|domicil|location|住所"


def has_addresses(source: Source) -> bool:
    return any(
        re.search(rf"{_ADDRESS}|zip|postal|^(?!.*capa).*(city|town)", keyword(header)) for header in source.cells
    )


def _column(source: Source, pattern: str) -> pd.Series:
    found = [header for header in source.cells if re.search(pattern, keyword(header))]
    return source.cells[found[0]] if found else pd.Series("", source.cells.index, str)


def _one_state(names: pd.Series, known: pd.DataFrame) -> str | None:
    """The state that alone has most of these towns or counties."""
    wanted = {keyword(name).removesuffix("county") for name in names} - {""}
    hits = known[known["name"].isin(wanted)].groupby("state")["name"].nunique().nlargest(2).tolist()
    clear = bool(hits) and hits[0] >= max(3, 0.7 * len(wanted), 1.5 * sum(hits[1:]))
    return str(known[known["name"].isin(wanted)].groupby("state")["name"].nunique().idxmax()) if clear else None


def approximate_positions(source: Source, state: str | None) -> pd.DataFrame:
    """lat, lon and `position`, which says how each was found; NaN where none is.

    `state` is the study's, if it has one.
    """
    zips = zip_areas()
    counties = regions.counties()
    address = _column(source, _ADDRESS)
    tail = (
        address.str.extract(r"(?s)(?:^|[,\n] *)([^,\n\d]+), *([A-Z]{2})\b *(\d{5})?(?:-\d{4})?\W*$")
        .fillna("")
        .astype(str)
    )
    code = _column(source, "zip|postal").str.extract(r"^(\d{3,5})(?!\d)")[0].str.zfill(5).fillna(tail[2])
    town = _column(source, "^(?!.*capa).*(city|town)").mask(lambda cells: cells == "", tail[0])
    county = _column(source, "county|parish")
    towns = zips.assign(
        name=zips["town"].astype(str).map(keyword), state=zips["county"].map(counties.set_index("id")["state"])
    )
    state = _one_state(town, towns) or _one_state(county, counties.assign(name=counties["name"].map(keyword))) or state
    stated = keys.state_column(source.cells)
    states = (keys.states_in(tail[1]) if stated is None else stated).fillna(state or "")
    largest = (
        towns.sort_values("population").drop_duplicates(["name", "state"], keep="last").set_index(["name", "state"])
    )
    found = pd.DataFrame({"lat": np.nan, "lon": np.nan, POSITION: ""}, index=source.cells.index)
    for how, places in (
        ("county", counties.set_index("id").reindex(keys.counties_named(county, states))),
        ("town", largest.reindex(pd.MultiIndex.from_arrays([town.map(keyword), states]))),
        ("ZIP area", zips.set_index("id").reindex(code)),
    ):
        known = places["lat"].notna().to_numpy()
        found.loc[known, ["lat", "lon"]] = places[["lat", "lon"]].to_numpy(float)[known]
        found.loc[known, POSITION] = f"approximate: its {how}"
    return found
