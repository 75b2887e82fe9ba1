"""What one of a study's storms does, and why: who is ordered out, and which shelters close."""

import math

import numpy as np
import pandas as pd

from snpop_core.geo.zips import resident_shares
from snpop_core.hazard.closing import RATED_TO, Harm, Sites
from snpop_core.hazard.effects import storm_of
from snpop_core.hazard.evacuation import Storm
from snpop_core.hazard.storms.categories import category_of
from snpop_core.hazard.surge.ground import LEVEE, LIST, PLANNER, SURGE_MAP, WATER, ZONE_MAP
from snpop_core.study.storms.cautions import place_tables, residents_of, site_safety
from snpop_core.study.storms.overrides import overridden
from snpop_core.study.storms.updating import origins_of, sites_of
from snpop_core.study.study import Study

SURGE = "surge"
WIND = "wind"
OTHERWISE = "otherwise"
SEATS_A_BUS = 45  # assumed, with luggage; each bus makes one trip


def _storm(study: Study, scenario: str) -> Storm | None:
    """None for one that is a plain table."""
    if study.hazard is None or scenario not in study.hazard.scenario_ids:
        return None
    return storm_of(study.hazard, origins_of(place_tables(study), study.hazard), scenario)


def _harm(study: Study, scenario: str) -> Harm | None:
    storm = _storm(study, scenario)
    if storm is None or study.hazard is None:
        return None
    tables = place_tables(study)
    sites = sites_of(tables, study.hazard, study.settings.format)
    return Sites(study.hazard, sites, origins_of(tables, study.hazard)).harm(storm)


def _causes(study: Study, scenario: str) -> pd.Series:
    """By shelter id: nothing where it is open; else typed, flooded, wind, emptied or no_host."""
    ids = study.shelters["id"]
    outages = study.outages[study.outages["scenario"] == scenario].set_index("site")
    available = outages["available"].reindex(ids, fill_value=1.0)
    harm = _harm(study, scenario)
    cause = pd.Series("typed", ids, str)
    if harm is not None:
        cause[:] = "wind"
        if study.hazard and study.hazard.by_earlier_rules:  # their surge closed other ground than today's
            cause[available == 0] = "flooded"
        count = len(ids)  # the depots come after
        cause[harm.no_host[:count]] = "no_host"
        cause[harm.emptied[:count]] = "emptied"
        cause[harm.wind_leaves[:count] == 0] = "wind"
        cause[harm.flooded[:count] & (available == 0)] = "flooded"
        cause[overridden(outages, ["available"])["available"].reindex(ids, fill_value=False)] = "typed"
    return cause.where(available < 1, "")


def closed_by(study: Study, scenario: str) -> pd.Series:
    """By shelter id, why it has less than all its places: surge, wind or otherwise. Nothing where it is open."""
    kinds = {"": "", "flooded": SURGE, "wind": WIND}
    return _causes(study, scenario).map(kinds).fillna(OTHERWISE).astype(str)


def flooding_in_words(ground: pd.Series) -> str:
    """The evidence against a site's ground, from its row of `site_safety`."""
    since = f"from category {ground['unsafe_from']}"
    if ground["evidence"] == WATER:
        return "its position is in water"
    if ground["evidence"] == LIST:
        return f"its list puts it in the surge or an evacuation zone {since}"
    if ground["evidence"] == LEVEE:
        return "behind a levee that is not counted on"
    if ground["evidence"] == SURGE_MAP:
        if pd.isna(ground[f"depth_{ground['unsafe_from']}"]):
            return f"taken to flood {since}, whose surge map is missing: a stronger one floods it"
        return f"the surge map floods it {since}"
    if ground["evidence"] in (ZONE_MAP, PLANNER):
        return f"in zone {ground['zone']}, emptied {since}"
    return f"guessed to flood {since}"


def _wind_in_words(study: Study, site: pd.Series, stated: bool) -> str:
    all_go_by_rating = study.hazard and study.hazard.closes_by_rating
    if not (stated or all_go_by_rating):
        return "the study's damage table takes places from it"
    if site[RATED_TO] == 0:
        return "not for use during a hurricane"
    if stated:
        return f"rated to category {site[RATED_TO]}"
    return f"rated to category {site[RATED_TO]} (assumed)"


def why_closed(study: Study, scenario: str) -> pd.Series:
    """By shelter id, a short phrase with the evidence. Nothing where it is open."""
    causes = _causes(study, scenario)
    phrases = {
        "": "",
        "typed": "closed in the table of outages",
        "emptied": "everyone leaves the region",
        "no_host": "not in a host county, or not known to be dry",
    }
    why = causes.map(phrases).astype(object)
    if why.isna().any():
        sites = site_safety(study)
        for row in np.flatnonzero(why.isna()):
            site = sites.iloc[row]
            if causes.iloc[row] == "wind":
                why.iloc[row] = _wind_in_words(study, site, site["rating_stated"])
            elif study.hazard and study.hazard.by_earlier_rules:
                why.iloc[row] = "closed by surge in the saved storms"
            else:
                why.iloc[row] = flooding_in_words(site)
    return why.astype(str)


def order_categories(study: Study, scenario: str) -> np.ndarray | None:
    """For each origin, the category by which its zones are emptied. None in a storm that knows no orders."""
    storm = _storm(study, scenario)
    if storm is None or storm.wind_rule:
        return None
    return category_of(storm.ordered)


def ordered_out(study: Study, scenario: str) -> pd.Series:
    """By origin id, the residents ordered out. NaN in a storm that knows no orders, such as a plain table."""
    origins = study.origins.set_index("id")
    storm = _storm(study, scenario)
    if storm is None or storm.wind_rule or study.hazard is None:
        return pd.Series(np.nan, origins.index)
    in_emptied_zones = residents_of(study).ordered_out(category_of(storm.ordered))
    share = np.where(study.hazard.all_leave(storm.ordered), 1, in_emptied_zones)
    return origins["population"].fillna(0) * share


def without_a_car(study: Study, scenario: str) -> tuple[float, int] | None:
    """The people ordered out who have no car, and the buses for them. None where that cannot be told.

    It assumes that the share of people without a car is that of households, which errs high.
    """
    carless = resident_shares(study.origins, "share_no_vehicle")
    people = ordered_out(study, scenario).to_numpy() * carless.to_numpy()
    if np.isnan(people).all():
        return None
    total = float(np.nansum(people))
    return total, math.ceil(total / SEATS_A_BUS)
