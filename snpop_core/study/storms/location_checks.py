"""What a planner should check about a study's places: unsafe ground, and places that the storms do not cover."""

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.geo.shore import offshore
from snpop_core.hazard.assumptions import NO_STORMS, Hazard
from snpop_core.hazard.closing import RATED_TO, ratings
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import LEVEE, LIST, SURGE_MAP, Residents, residents, site_ground
from snpop_core.memo import digest, kept_on_owner, remembered
from snpop_core.study.storms.updating import origins_of, sites_of
from snpop_core.study.study import Study
from snpop_core.words import HALF_PERSON, first_few

_NEIGHBOR_MILES = 15
_AMOUNTS = ["capacity", "cost_per_evacuee", "fixed_cost", "capacity_cost", "min_capacity"]
_COLUMNS = ["table", "id", "name", "kind", "caution"]
NO_DOUBTS = pd.DataFrame(columns=_COLUMNS, dtype=str).assign(closed=False)  # a table of `doubtful_places`
UNSAFE = ("water", "island", "zone", "shore", "listed", "flooded", "leveed")


def population_of(study: Study) -> np.ndarray:
    return study.origins["population"].fillna(0).to_numpy()


def place_tables(study: Study) -> dict[str, pd.DataFrame]:
    return {name: study.table(name) for name in ("origins", "shelters", "depots")}


def generated_storms(study: Study) -> frozenset[str]:
    """The ids of scenarios that follow the study's places. Any other is a plain table."""
    return study.hazard.scenario_ids if study.hazard else frozenset()


def _plain_storms(study: Study) -> list[str]:
    return sorted(set(study.scenarios["id"].tolist()) - generated_storms(study) - {NO_STORMS})


@kept_on_owner(1)
def site_safety(study: Study) -> pd.DataFrame:
    """Shelters, then depots: table, id, name, lat, lon, rated_to, rating_stated and the columns of `site_ground`."""
    hazard = study.hazard or Hazard()
    sites = sites_of(place_tables(study), hazard, study.settings.format)
    names = pd.concat([study.shelters["name"], study.depots["name"]], ignore_index=True)
    table = np.where(sites["kind"] == "depot", "depots", "shelters")
    rated = {RATED_TO: ratings(sites), "rating_stated": sites[RATED_TO].notna()}
    return site_ground(sites, hazard.zones, hazard.flood).assign(table=table, id=sites["id"], name=names, **rated)


def ground_of(study: Study, places: pd.DataFrame) -> pd.DataFrame:
    """`site_ground`'s columns for any table of lat and lon, by the study's maps."""
    hazard = study.hazard or Hazard()
    return site_ground(places[["lat", "lon"]], hazard.zones, hazard.flood)


def residents_of(study: Study) -> Residents:
    hazard = study.hazard or Hazard()
    return residents(origins_of(place_tables(study), hazard), hazard.zones, hazard.flood)


def _in_water(sites: pd.DataFrame) -> pd.Series:
    """Beyond the fine shoreline, only open sea can be told."""
    water = sites["water"].copy()
    unknown = ~sites["mapped"]
    unknown[unknown] = regions.county_ids(sites["lat"][unknown], sites["lon"][unknown]) == ""
    if unknown.any():
        water[unknown] = offshore(sites["lat"][unknown], sites["lon"][unknown])
    return water & ~sites["marked_safe"]


def _ground(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    water = _in_water(sites)
    kinds = {  # the first that holds counts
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
        "shore": "on ground guessed to flood",
        "listed": "listed as in the surge or a zone",
        "flooded": "on ground that the surge map floods",
        "leveed": "behind a levee that is not counted on",
    }
    where = kind.map(phrases).fillna("in zone " + sites["zone"])
    since = ("from Category " + sites["unsafe_from"].astype(str)).where(sites["unsafe_from"] > 1, "in any hurricane")
    # Plain tables close no site for its ground, and some rules close only those for which a fact speaks.
    closed = (sites["covered"] & bool(generated_storms(study))) | study.hazard_rule.closes_unmapped_ground
    unheeded = ", but these storms do not close it" if len(study.demand) else ""
    follows = ("closed " + since).where(closed, "unsafe " + since + unheeded)
    text = ("is " + where + ": it is " + follows + ".").mask(water, "is in water: check its position.")
    return sites.assign(kind=kind, caution=text, closed=closed)[(sites["unsafe_from"] < NEVER) | water]


def _uncovered(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """Origins and sites of which the storms that are plain tables say nothing, though they do of others."""
    plain = _plain_storms(study)
    demand = study.demand[study.demand["scenario"].isin(plain)]
    outages = study.outages[study.outages["scenario"].isin(plain)]
    origins = study.origins[~study.origins["id"].isin(demand["origin"].unique()) & (study.origins["population"] != 0)]
    origins = origins.assign(table="origins", caution="has no evacuees in the storms that are plain tables.")
    if demand.empty:
        origins = origins.iloc[:0]
    hit = sites["id"].isin(outages["site"].unique())
    beside = nearest(sites["lat"], sites["lon"], sites["lat"][hit], sites["lon"][hit])[0] <= _NEIGHBOR_MILES
    hardened = sites["id"].isin(study.shelters["id"][study.shelters["upgrades"] != ""])
    spared = sites[~hit & beside & ~hardened].assign(
        caution="has no outage in the storms that are plain tables, though a neighbor has."
    )
    return pd.concat([origins, spared]).assign(kind="uncovered")


class _Places:
    """A study, known by all that its cautions depend on, so that an edit of a cost or a capacity keeps them."""

    def __init__(self, study: Study) -> None:
        self.study = study
        shelters = study.shelters.drop(columns=_AMOUNTS)
        storms = (study.demand, study.outages) if _plain_storms(study) else (study.demand.empty,)
        self.fingerprint = digest(shelters, study.origins, study.depots, study.hazard, *storms)


def cautions(study: Study) -> pd.DataFrame:
    """table, id, name, kind (one of UNSAFE, outside or uncovered) and caution, a sentence."""
    return doubtful_places(study)[_COLUMNS]


@kept_on_owner(1)
def doubtful_places(study: Study) -> pd.DataFrame:
    """The columns of `cautions`, and closed: whether the storms close the site where its ground floods."""
    return _cautions(_Places(study))


@remembered(4)
def _cautions(places: _Places) -> pd.DataFrame:
    study = places.study
    sites = site_safety(study)
    excluded = study.shelters["id"][study.shelters["status"] == "exclude"]
    sites = sites[~sites["id"].isin(excluded) | (sites["table"] == "depots")]
    shelters = sites[sites["table"] == "shelters"]
    outside = shelters[~regions.in_region(study.origins, shelters) & ~shelters["water"]].assign(
        kind="outside", caution="is outside the region."
    )
    if study.hazard and study.hazard.leaving:  # that is where its people are meant to go
        outside = outside.iloc[:0]
    parts = [_ground(study, sites), outside.assign(closed=False), _uncovered(study, sites).assign(closed=False)]
    found = pd.concat([part[[*_COLUMNS, "closed"]] for part in parts], ignore_index=True)
    found["predicate"] = found["caution"]  # the sentence without its subject, by which `snpop check` groups them
    return found.assign(caution=found["name"].astype(str) + " " + found["caution"].astype(str))


def cautions_about(study: Study, table: str, ids: "pd.Series | list[str]") -> list[str]:
    """For places that were just added or moved. Plain storms never cover a new site, so that is said of them all."""
    found = cautions(study).query("table == @table")
    said = found["caution"][found["id"].isin(ids)].tolist()
    if table == "origins" or not study.demand["scenario"].isin(_plain_storms(study)).any():
        return said
    hit = set(study.outages["site"].unique().tolist())
    if spared := [id for id in ids if id not in hit]:
        who = first_few(study.table(table).set_index("id")["name"][spared].tolist(), 3)
        said.append(
            f"The storms are plain tables that do not cover {who}: none does damage there until you add outages."
        )
    return said


def new_cautions(before: Study, after: Study) -> list[str]:
    """About the places that an edit added, and those that it found to be unsafe."""
    said = []
    for table in ("shelters", "depots", "origins"):
        ids = after.table(table)["id"]
        if len(added := ids[~ids.isin(before.table(table)["id"])]):
            said += cautions_about(after, table, added)
    if getattr(before.hazard, "zones", None) is not getattr(after.hazard, "zones", None):
        said += cautions(after).query("kind == 'zone'")["caution"].tolist()
    if getattr(before.hazard, "flood", None) is not getattr(after.hazard, "flood", None):
        said += cautions(after).query("kind in ['flooded', 'leveed']")["caution"].tolist()
    return list(dict.fromkeys(said))


def people_by_zone(study: Study) -> pd.DataFrame:
    """zone, category (the first that empties it; NaN for none) and people. Beyond any map, they are guessed."""
    hazard = study.hazard or Hazard()
    first_emptied = hazard.zones.categories if hazard.zones else {}
    found = residents_of(study)
    people = population_of(study)
    by_category = people @ found.by_category
    rows = []
    for category in range(1, NEVER + 1):
        names = sorted(name for name, first in first_emptied.items() if first == category)
        rows += [(name, category, people @ found.by_zone[name].to_numpy()) for name in names]
        if category < NEVER and (flooded := people @ found.by_flood[:, category - 1]) >= HALF_PERSON:
            rows.append(("Flooded by surge", category, flooded))
        rest = by_category[category - 1] - sum(count for _, first, count in rows if first == category)
        if rest >= HALF_PERSON:
            name = "In none" if category == NEVER else "Guessed to flood"
            rows.append((name, category, rest))
    table = pd.DataFrame(rows, columns=["zone", "category", "people"])
    return table.assign(category=table["category"].where(table["category"] < NEVER), people=table["people"].round())
