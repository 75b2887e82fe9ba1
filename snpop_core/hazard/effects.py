"""Turn a hazard's storms into a study's scenarios, demand and outages tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from snpop_core.hazard.assumptions import Hazard, design_category
from snpop_core.hazard.closing import RATED_TO
from snpop_core.hazard.earlier_rules import earlier_rule
from snpop_core.hazard.evacuation import TRACK_COLUMN, TURNOUT_COLUMN, WIND_COLUMN, Evacuations, Storm
from snpop_core.hazard.rule import Rule
from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM, SAFE, ZONE
from snpop_core.hazard.turnout.shares import SHELTER_SHARE_COLUMN
from snpop_core.memo import cached_by_content

# The storms depend only on these columns of the origins and sites.
ORIGIN_COLUMNS = ["id", "lat", "lon", "population", SHELTER_SHARE_COLUMN, "geometry", ZONE, "area"]
SITE_COLUMNS = ["id", "kind", "upgrades", "lat", "lon", ZONE, SAFE, RATED_TO, FLOODS_FROM]
# The columns of scenarios.csv that the hazard generates.
SCENARIO_COLUMNS = [
    "name",
    "probability",
    "ship_factor",
    "lat",
    "lon",
    "category",
    WIND_COLUMN,
    TURNOUT_COLUMN,
    TRACK_COLUMN,
]


@dataclass(frozen=True)
class Effects:
    """The tables that a hazard generates, and the number of storms per year (None if there are no past storms)."""

    scenarios: pd.DataFrame
    demand: pd.DataFrame
    outages: pd.DataFrame
    storms_per_year: float | None


@cached_by_content(4)
def _cached_evacuations(hazard: Hazard, origins: pd.DataFrame, required: tuple[str, ...]) -> Evacuations:
    return rule_of(hazard).evacuating(hazard, origins).evacuations(required)


def _evacuations(hazard: Hazard, origins: pd.DataFrame, required: tuple[str, ...]) -> Evacuations:
    """Return the hazard's storms.

    Fields that cannot affect them are reset first, so that the cache is hit more often.
    """
    return _cached_evacuations(replace(hazard, dropped=frozenset(), own_frequency=False), origins, required)


def storm_of(hazard: Hazard, origins: pd.DataFrame, scenario: str) -> Storm | None:
    """Return the storm that a scenario belongs to, or None if the hazard does not generate that scenario."""
    if hazard.rates is not None and design_category(scenario):  # skip the tracks, which are slow for a whole state
        hazard = replace(hazard, history=None, drawn=())
    for required in ((), (scenario,)):
        for storm in _evacuations(hazard, origins, required).storms:
            if any(each.row["id"] == scenario for each in storm.scenarios):
                return storm
    return None


def rule_of(hazard: Hazard | None) -> Rule:
    """Return the version of the storm calculations that a hazard uses. A study caches it as `hazard_rule`."""
    if hazard is None:
        return Rule()
    if earlier := earlier_rule(hazard):
        return earlier
    has_storms = bool(hazard.scenario_ids)
    return Rule(uses_ratings=True, closes_unmapped_ground=has_storms, knows_surge=has_storms)


def _as_rows(storms: pd.Series, places: pd.Series, name: str, mask: np.ndarray, **values: np.ndarray) -> pd.DataFrame:
    """Convert the cells of [scenario, place] arrays to the rows of a table, wherever `mask` is true."""
    storm, place = np.nonzero(mask)
    keys = {"scenario": storms.take(storm).array, name: places.take(place).array}
    return pd.DataFrame(keys | {column: cells[storm, place] for column, cells in values.items()})


def effects(hazard: Hazard, origins: pd.DataFrame, sites: pd.DataFrame, required: tuple[str, ...] = ()) -> Effects:
    """Generate the storm tables for origins and sites that have ORIGIN_COLUMNS and SITE_COLUMNS.

    A value in their column `zone` overrides the zone map. The scenarios in `required` are included even if they have no
    evacuees.
    """
    found = _evacuations(hazard, origins, required)
    rule = rule_of(hazard).closing(hazard, sites, origins)
    rows = []
    evacuees = []
    factors = []
    available = []
    for storm in found.storms:
        scenarios = [scenario for scenario in storm.scenarios if scenario.row["id"] not in hazard.dropped]
        if not scenarios:
            continue
        rows += [scenario.row for scenario in scenarios]
        evacuees += [scenario.evacuees for scenario in scenarios]
        factors += [storm.travel_factor] * len(scenarios)
        available += [rule.available(storm)] * len(scenarios)

    table = pd.DataFrame(rows, columns=["id", *SCENARIO_COLUMNS])
    texts = [column for column in table if column not in ("probability", "ship_factor", "lat", "lon")]
    table = table.astype({column: str if column in texts else float for column in table})
    table = table.fillna(dict.fromkeys(texts, ""))
    people = np.reshape(evacuees, (len(rows), len(origins)))
    factor = np.reshape(factors, people.shape)
    share = np.reshape(available, (len(rows), len(sites)))
    return Effects(
        table,
        _as_rows(table["id"], origins["id"], "origin", people > 0, evacuees=people, travel_factor=factor),
        _as_rows(table["id"], sites["id"], "site", share < 1, available=share),
        found.storms_per_year,
    )
