"""Match the evacuation zone that a shelter list gives for a building to the zone map of the building's county.

The list's zone and surge category are stored beside `floods_from`, which is the more cautious of the two. The storms
read only `floods_from`.
"""

import re

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo import regions
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM
from snpop_core.hazard.surge.zones import Zones, usual_category, zone_name

# This column and the next keep the evacuation zone and the surge category that a shelter list gave.
LISTED_ZONE = "listed_zone"
LISTED_SURGE = "listed_surge"
OVERRULED = "set by you"  # in LISTED_SURGE, this means that the planner set `floods_from`, so the map is ignored

_ZONE_LETTERS = "ABCDEFGH"
_ZONE_DIGITS = "12345678"
_DIGIT_BY_ROMAN_NUMERAL = {"I": "1", "II": "2", "III": "3", "IV": "4", "V": "5"}


def zones_named(text: str) -> list[str]:
    """Return the single zones in a name: D and E for “DE”, “D/E” or “Zones D and E”, and A, B and C for “A-C”."""
    text = re.sub(r"\b(?:EVAC\w*|HURRICANE|STORM|SURGE|ZONES?|LEVEL|AND|OR)\b|\.0\b", " ", text.upper())
    text = re.sub(r"\b[IV]+\b", lambda numeral: _DIGIT_BY_ROMAN_NUMERAL.get(numeral[0], numeral[0]), text)
    for order in (_ZONE_LETTERS, _ZONE_DIGITS):
        for first, last in re.findall(rf"\b([{order}]) ?[-–] ?([{order}])\b", text):
            text += " " + " ".join(order[order.index(first) : order.index(last)])
    words = re.findall(r"\w+", text)
    if not all(word in _ZONE_LETTERS or word in list(_ZONE_DIGITS) for word in words):
        return []
    return sorted(set("".join(words)))


def _zone_on_map(zones: Zones | None, single: str, position: shapely.Point, county: str) -> str:
    """Return the map's name for one zone in a county, or "". Of several that include it, the nearest counts."""
    if zones is None or (county and county not in zones.counties):
        return ""
    names = [name for name in zones.categories if single in zones_named(zone_name(name))]
    rows = np.flatnonzero(zones.table["zone"].isin(names))
    if county:
        rows = rows[shapely.intersects(zones.shapes.geometries[rows], regions.outlines_of([county])[0])]
    if not len(rows):
        return ""
    nearest = rows[shapely.distance(zones.shapes.geometries[rows], position).argmin()]
    return str(zones.table["zone"].iloc[nearest])


def read_on_map(shelters: pd.DataFrame, zones: Zones | None) -> pd.DataFrame:
    """For each shelter with a listed zone, return the map's `zone` (or "") and the `category` that evacuates it.

    A zone that the county's map lacks has its usual category, from 1 for A to 5 for E.
    """
    listed = shelters.reindex(columns=["lat", "lon", LISTED_ZONE], fill_value="").fillna({LISTED_ZONE: ""})
    listed = listed[listed[LISTED_ZONE].map(zones_named).astype(bool)]
    listed = listed.astype({"lat": float, "lon": float})
    categories = zones.categories if zones else {}
    counties = regions.county_ids(listed["lat"], listed["lon"])
    found = []
    for (lat, lon, text), county in zip(listed.to_numpy(), counties, strict=True):
        names = {single: _zone_on_map(zones, single, shapely.Point(lon, lat), county) for single in zones_named(text)}
        category = min(categories.get(name) or usual_category(single) or 1 for single, name in names.items())
        found.append((min(filter(None, names.values()), key=categories.__getitem__, default=""), category))
    return pd.DataFrame(found, listed.index, ["zone", "category"])


def _floods_from(shelters: pd.DataFrame, zones: Zones | None) -> pd.Series:
    """Return `floods_from` for each shelter with a listed zone: the lower of its zone's and its surge's category."""
    by_zone = read_on_map(shelters, zones)["category"]
    by_surge = pd.to_numeric(shelters[LISTED_SURGE][by_zone.index], errors="coerce").fillna(NEVER)
    return by_zone.clip(upper=by_surge).astype(int).astype(str).replace(str(NEVER), "never")


def with_floods_from_updated(shelters: pd.DataFrame, old: Zones | None, new: Zones | None) -> pd.DataFrame:
    """Update the shelters' `floods_from` for a new zone map.

    A value that the old map would not have given was set by the planner, so it is kept.
    """
    if not {FLOODS_FROM, LISTED_ZONE, LISTED_SURGE} <= set(shelters):
        return shelters
    shelters = shelters.copy()
    by_old_map = _floods_from(shelters, old)
    is_edited = shelters[FLOODS_FROM][by_old_map.index] != by_old_map
    shelters.loc[by_old_map.index[is_edited], LISTED_SURGE] = OVERRULED
    by_new_map = _floods_from(shelters[shelters[LISTED_SURGE] != OVERRULED], new)
    shelters.loc[by_new_map.index, FLOODS_FROM] = by_new_map
    return shelters
