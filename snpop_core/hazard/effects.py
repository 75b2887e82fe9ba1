"""What a recipe's storms do to a study's places, as the study's tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from snpop_core.geo.distance import nearest
from snpop_core.hazard.evacuation import TRACK, TURNOUT, WIND, Storm, evacuations, felt_by_wind_rule
from snpop_core.hazard.recipe import Hazard
from snpop_core.hazard.storms.categories import NEVER, category_of, damage_at
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.surge.ground import SAFE, ZONE, site_ground
from snpop_core.hazard.turnout.shares import SHARE

# All that the storms depend on.
ORIGIN_COLUMNS = ["id", "lat", "lon", "population", SHARE, "geometry", ZONE]
SITE_COLUMNS = ["id", "kind", "upgrades", "lat", "lon", ZONE, SAFE]
SCENARIO_COLUMNS = ["name", "probability", "ship_factor", "lat", "lon", "category", WIND, TURNOUT, TRACK]
_SAME_ORDER_MILES = 25  # a site this near an origin is under that origin's order to leave


@dataclass(frozen=True)
class Effects:
    scenarios: pd.DataFrame
    demand: pd.DataFrame
    outages: pd.DataFrame
    a_year: float | None


class _Sites:
    def __init__(self, hazard: Hazard, sites: pd.DataFrame, origins: pd.DataFrame) -> None:
        self.hazard, self.table, self.places = hazard, sites, Places(sites)
        self.ground = site_ground(sites, hazard.zones)
        miles, self.origin = nearest(sites["lat"], sites["lon"], origins["lat"], origins["lon"])
        self.near = miles <= _SAME_ORDER_MILES

    def available(self, storm: Storm) -> np.ndarray:
        """The share of each that the wind leaves usable; none where its ground is unsafe in this storm."""
        track, rule, kinds = storm.track, storm.wind_rule, self.table["kind"]
        if track is None and not storm.ordered.any():  # it stands in for no storm
            return np.ones(len(kinds))
        if track is None:
            felt = ordered = np.full(len(kinds), storm.ordered.max())
        elif track.has_winds and (not rule or self.hazard.zones):
            winds = winds_of(track)
            felt = winds.felt(self.places).round()
            ordered = np.maximum(
                winds.surging(self.places).round(), storm.ordered[self.origin] * (self.near & (not track.area))
            )
        else:
            felt = ordered = np.zeros(len(kinds))
        unsafe_from = self.ground["unsafe_from"].to_numpy()
        if rule and track:
            level = np.searchsorted(rule.classes["wind"], felt_by_wind_rule(rule, track, self.table)[0], "right") - 1
            usable = np.where(level >= 0, rule.classes[kinds].to_numpy(float)[level, np.arange(len(level))], 1)
            unsafe_from = np.where(self.ground["zone"] != "", unsafe_from, NEVER)
        else:
            built_as = kinds.mask(self.table["upgrades"] != "", "existing")  # a retrofit is no new building
            usable = damage_at(self.hazard.damage, felt, built_as)
        return usable * (category_of(ordered) < unsafe_from)


def _long(storms: pd.Series, places: pd.Series, name: str, kept: np.ndarray, **values: np.ndarray) -> pd.DataFrame:
    """The kept cells of [scenario, place] arrays, as rows."""
    storm, place = np.nonzero(kept)
    keys = {"scenario": storms.take(storm).array, name: places.take(place).array}
    return pd.DataFrame(keys | {column: cells[storm, place] for column, cells in values.items()})


def effects(hazard: Hazard, origins: pd.DataFrame, sites: pd.DataFrame, kept: tuple[str, ...] = ()) -> Effects:
    """From tables of ORIGIN_COLUMNS and SITE_COLUMNS. A `zone` in them overrules the map's."""
    found = evacuations(replace(hazard, dropped=frozenset(), own_frequency=False), origins, kept)
    exposed, rows, evacuees, factors, available = _Sites(hazard, sites, origins), [], [], [], []
    for storm in found.storms:
        scenarios = [scenario for scenario in storm.scenarios if scenario.row["id"] not in hazard.dropped]
        rows += [scenario.row for scenario in scenarios]
        evacuees += [scenario.evacuees for scenario in scenarios]
        factors += [storm.travel_factor] * len(scenarios)
        available += [exposed.available(storm)] * len(scenarios) if scenarios else []

    table = pd.DataFrame(rows, columns=["id", *SCENARIO_COLUMNS])
    texts = [column for column in table if column not in ("probability", "ship_factor", "lat", "lon")]
    table = table.astype({column: str if column in texts else float for column in table})
    table = table.fillna(dict.fromkeys(texts, ""))
    people, factor = (np.reshape(lines, (len(rows), len(origins))) for lines in (evacuees, factors))
    share = np.reshape(available, (len(rows), len(sites)))
    return Effects(
        table,
        _long(table["id"], origins["id"], "origin", people > 0, evacuees=people, travel_factor=factor),
        _long(table["id"], sites["id"], "site", share < 1, available=share),
        found.a_year,
    )
