"""Find the locations that a planner should check, such as sites that flood or that the storms do not cover."""

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.geo.shore import offshore
from snpop_core.hazard.assumptions import NO_STORMS, Hazard
from snpop_core.hazard.closing import RATED_TO, ratings
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import LEVEE, LIST, SURGE_MAP, Residents, residents, site_ground
from snpop_core.memo import cached_by_content, cached_on_owner, digest
from snpop_core.study.storms.updating import origins_of, sites_of
from snpop_core.study.study import Study
from snpop_core.words import HALF_PERSON, first_few

_NEIGHBOR_MILES = 15  # a site with no outage gets a caution if a site this close has one
_SIZE_AND_COST_COLUMNS = ["capacity", "cost_per_evacuee", "fixed_cost", "capacity_cost", "min_capacity"]
_CAUTION_COLUMNS = ["table", "id", "name", "kind", "caution"]
NO_CAUTIONS = pd.DataFrame(columns=_CAUTION_COLUMNS, dtype=str).assign(
    closed=False
)  # an empty result of `location_cautions`
FLOOD_CAUTION_KINDS = (
    "water",
    "island",
    "zone",
    "shore",
    "listed",
    "flooded",
    "leveed",
)  # kinds of caution about flooding

ESTIMATED_ZONE = "Estimated to flood"  # the zone name for residents whom no map covers


def population_of(study: Study) -> np.ndarray:
    """Return each origin's population, with 0 for a blank."""
    return study.origins["population"].fillna(0).to_numpy()


def place_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return the tables that have locations, by name: origins, shelters and depots."""
    return {name: study.table(name) for name in ("origins", "shelters", "depots")}


def generated_storms(study: Study) -> frozenset[str]:
    """Return the ids of the scenarios that the hazard generates. Any other scenario is a fixed table."""
    return study.hazard.scenario_ids if study.hazard else frozenset()


def _fixed_storms(study: Study) -> list[str]:
    return sorted(set(study.scenarios["id"].tolist()) - generated_storms(study) - {NO_STORMS})


@cached_on_owner(1)
def site_safety(study: Study) -> pd.DataFrame:
    """Return the wind rating and flood risk of each shelter, followed by each depot.

    The columns are table, id, name, lat, lon, rated_to, rating_stated and the columns of `site_ground`.
    """
    hazard = study.hazard or Hazard()
    sites = sites_of(place_tables(study), hazard, study.settings.format)
    names = pd.concat([study.shelters["name"], study.depots["name"]], ignore_index=True)
    table = np.where(sites["kind"] == "depot", "depots", "shelters")
    rated = {RATED_TO: ratings(sites), "rating_stated": sites[RATED_TO].notna()}
    return site_ground(sites, hazard.zones, hazard.flood).assign(table=table, id=sites["id"], name=names, **rated)


def ground_of(study: Study, places: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of `site_ground` for any table with lat and lon, using the study's maps."""
    hazard = study.hazard or Hazard()
    return site_ground(places[["lat", "lon"]], hazard.zones, hazard.flood)


def residents_of(study: Study) -> Residents:
    """Return how each origin's residents are divided among evacuation zones and flood areas."""
    hazard = study.hazard or Hazard()
    return residents(origins_of(place_tables(study), hazard), hazard.zones, hazard.flood)


def _in_water(sites: pd.DataFrame) -> pd.Series:
    """Flag the sites that are in water. Outside the detailed shoreline data, only the open sea can be detected."""
    water = sites["water"].copy()
    unknown = ~sites["mapped"]
    unknown[unknown] = regions.county_ids(sites["lat"][unknown], sites["lon"][unknown]) == ""
    if unknown.any():
        water[unknown] = offshore(sites["lat"][unknown], sites["lon"][unknown])
    return water & ~sites["marked_safe"]


def _flood_cautions(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """Return the sites that are in water or that flood in some category, each with a caution."""
    water = _in_water(sites)
    kinds = {  # a site gets the first kind that applies
        "water": water,
        "leveed": sites["evidence"] == LEVEE,
        "flooded": sites["evidence"] == SURGE_MAP,
        "listed": sites["evidence"] == LIST,
        "zone": sites["zone"] != "",
        "island": sites["island"],
    }
    kind = pd.Series(np.select(list(kinds.values()), list(kinds), default="shore"), sites.index, str)
    phrases = {
        "island": "on an island",
        "shore": "on land that is estimated to flood",
        "listed": "in a surge area or evacuation zone according to the shelter list",
        "flooded": "on land that floods on the surge map",
        "leveed": "behind a levee that is not assumed to hold",
    }
    where = kind.map(phrases).fillna("in zone " + sites["zone"])
    since = "in a Category " + sites["unsafe_from"].astype(str) + " or stronger"
    since = since.mask(sites["unsafe_from"] == 5, "in a Category 5").where(sites["unsafe_from"] > 1, "in any hurricane")
    # Fixed storms never close a site for flooding, and some rules close only the sites that a map or list covers.
    closed = (sites["covered"] & bool(generated_storms(study))) | study.hazard_rule.closes_unmapped_ground
    not_closed = ", but the study's storms do not close it" if len(study.demand) else ""
    consequence = ("closed " + since).where(closed, "unsafe " + since + not_closed)
    text = ("is " + where + ", so it would be " + consequence + ".").mask(water, "is in water. Check its coordinates.")
    return sites.assign(kind=kind, caution=text, closed=closed)[(sites["unsafe_from"] < NEVER) | water]


def _coverage_cautions(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """Return the origins that have no evacuees in the fixed storms, and the sites with no outage despite one nearby."""
    fixed = _fixed_storms(study)
    demand = study.demand[study.demand["scenario"].isin(fixed)]
    outages = study.outages[study.outages["scenario"].isin(fixed)]
    origins = study.origins[~study.origins["id"].isin(demand["origin"].unique()) & (study.origins["population"] != 0)]
    origins = origins.assign(table="origins", caution="has no evacuees in any storm that was entered as a table.")
    if demand.empty:
        origins = origins.iloc[:0]
    has_outage = sites["id"].isin(outages["site"].unique())
    near_an_outage = (
        nearest(sites["lat"], sites["lon"], sites["lat"][has_outage], sites["lon"][has_outage])[0] <= _NEIGHBOR_MILES
    )
    is_retrofit = sites["id"].isin(study.shelters["id"][study.shelters["upgrades"] != ""])
    undamaged = sites[~has_outage & near_an_outage & ~is_retrofit].assign(
        caution="has no outage in any storm that was entered as a table, although a nearby site does."
    )
    return pd.concat([origins, undamaged]).assign(kind="uncovered")


class _CautionInputs:
    """A cache key for a study's cautions. It ignores costs and capacities, so that editing them keeps the cache."""

    def __init__(self, study: Study) -> None:
        self.study = study
        shelters = study.shelters.drop(columns=_SIZE_AND_COST_COLUMNS)
        storms = (study.demand, study.outages) if _fixed_storms(study) else (study.demand.empty,)
        self.fingerprint = digest(shelters, study.origins, study.depots, study.hazard, *storms)


def cautions(study: Study) -> pd.DataFrame:
    """List the shelters, depots and evacuation areas whose locations a planner should check.

    Parameters
    ----------
    study : Study
        The study to check. Excluded shelters are skipped.

    Returns
    -------
    pandas.DataFrame
        One row per caution, with these columns:

        table : str
            The table that holds the location: "shelters", "depots" or "origins".
        id, name : str
            The location's id and name.
        kind : str
            "water" (its coordinates are in water), "island" (on an island that is estimated to flood), "shore" (on
            other land that is estimated to flood), "zone" (in an evacuation zone), "listed" (the shelter list says
            that it floods), "flooded" (it floods on the surge map), "leveed" (behind a levee that is not assumed to
            hold), "outside" (outside the region) or "uncovered" (storms that were entered as tables give it no
            evacuees or no damage).
        caution : str
            The caution in full, as text to show to a planner.
    """
    return location_cautions(study)[_CAUTION_COLUMNS]


@cached_on_owner(1)
def location_cautions(study: Study) -> pd.DataFrame:
    """Return the columns of `cautions`, plus `closed` and `predicate`.

    `closed` says whether the storms close the site when it floods. `predicate` is the caution without the site's name.
    """
    return _cautions(_CautionInputs(study))


@cached_by_content(4)
def _cautions(places: _CautionInputs) -> pd.DataFrame:
    study = places.study
    sites = site_safety(study)
    excluded = study.shelters["id"][study.shelters["status"] == "exclude"]
    sites = sites[~sites["id"].isin(excluded) | (sites["table"] == "depots")]
    shelters = sites[sites["table"] == "shelters"]
    outside = shelters[~regions.in_region(study.origins, shelters) & ~shelters["water"]].assign(
        kind="outside", caution="is outside the region."
    )
    if study.hazard and study.hazard.leaving:  # evacuees are meant to go to shelters outside the region
        outside = outside.iloc[:0]
    parts = [
        _flood_cautions(study, sites),
        outside.assign(closed=False),
        _coverage_cautions(study, sites).assign(closed=False),
    ]
    found = pd.concat([part[[*_CAUTION_COLUMNS, "closed"]] for part in parts], ignore_index=True)
    found["predicate"] = found["caution"]  # the sentence without its subject, by which `snpop check` groups them
    return found.assign(caution=found["name"].astype(str) + " " + found["caution"].astype(str))


def cautions_about(study: Study, table: str, ids: "pd.Series | list[str]") -> list[str]:
    """Return the cautions about locations that were just added or moved.

    Storms that are fixed tables have no outages for a new site, so one sentence says that for all such sites.
    """
    found = cautions(study).query("table == @table")
    sentences = found["caution"][found["id"].isin(ids)].tolist()
    if table == "origins" or not study.demand["scenario"].isin(_fixed_storms(study)).any():
        return sentences
    has_outage = set(study.outages["site"].unique().tolist())
    if undamaged := [id for id in ids if id not in has_outage]:
        names = first_few(study.table(table).set_index("id")["name"][undamaged].tolist(), 3)
        sentences.append(f"Storm damage to {names} is not modeled. To model it, add rows to the Outages table.")
    return sentences


def new_cautions(before: Study, after: Study) -> list[str]:
    """Return the cautions about locations that an edit added, and about sites that a new map shows to be unsafe."""
    sentences = []
    for table in ("shelters", "depots", "origins"):
        ids = after.table(table)["id"]
        if len(added := ids[~ids.isin(before.table(table)["id"])]):
            sentences += cautions_about(after, table, added)
    if getattr(before.hazard, "zones", None) is not getattr(after.hazard, "zones", None):
        sentences += cautions(after).query("kind == 'zone'")["caution"].tolist()
    if getattr(before.hazard, "flood", None) is not getattr(after.hazard, "flood", None):
        sentences += cautions(after).query("kind in ['flooded', 'leveed']")["caution"].tolist()
    return list(dict.fromkeys(sentences))


def people_by_zone(study: Study) -> pd.DataFrame:
    """Estimate how many residents live in each evacuation zone.

    Parameters
    ----------
    study : Study
        The study whose populations, zone map and surge maps are used.

    Returns
    -------
    pandas.DataFrame
        One row per zone and category, in the order of evacuation. The rows are not cumulative: each resident counts
        once, so add the rows up to a category to get everyone whom it evacuates. The columns are:

        zone : str
            The zone's name. Other rows count the residents that the surge map floods before any zone evacuates them
            ("Flooded by surge"), those that no map covers and that are "Estimated to flood", and everyone else ("Not
            in any zone"). The first two of these names can have a row for each category.
        category : float
            The weakest hurricane category (1 to 5) that evacuates these residents, or NaN if none does.
        people : float
            The number of residents, rounded to whole people.
    """
    hazard = study.hazard or Hazard()
    first_evacuated = hazard.zones.categories if hazard.zones else {}
    found = residents_of(study)
    people = population_of(study)
    by_category = people @ found.by_category
    rows = []
    for category in range(1, NEVER + 1):
        names = sorted(name for name, first in first_evacuated.items() if first == category)
        rows += [(name, category, people @ found.by_zone[name].to_numpy()) for name in names]
        if category < NEVER and (flooded := people @ found.by_flood[:, category - 1]) >= HALF_PERSON:
            rows.append(("Flooded by surge", category, flooded))
        rest = by_category[category - 1] - sum(count for _, first, count in rows if first == category)
        if rest >= HALF_PERSON:
            name = "Not in any zone" if category == NEVER else ESTIMATED_ZONE
            rows.append((name, category, rest))
    table = pd.DataFrame(rows, columns=["zone", "category", "people"])
    return table.assign(category=table["category"].where(table["category"] < NEVER), people=table["people"].round())
