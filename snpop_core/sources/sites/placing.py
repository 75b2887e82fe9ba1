"""Putting sites on the map: added with the study's typical values, moved, or upgraded."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.towns import nearest_town
from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM, SAFE
from snpop_core.sources import costs, starting_values
from snpop_core.study import Study
from snpop_core.study.derived.retrofits import NAME_ENDING, SHARED
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import EXPANDS, is_expansion, is_school
from snpop_core.study.places.groups import takes
from snpop_core.study.storms.location_checks import generated_storms
from snpop_core.study.storms.overrides import overridden
from snpop_core.words import counted

_CANDIDATE_COLUMNS = [*starting_values.NEW_BUILD, "cost_per_evacuee"]


@dataclass(frozen=True)
class Placed:
    """The edited study, the site's table and id, the edit in words, and what else it changed or assumed."""

    study: Study
    table: str
    id: str
    description: str
    note: str = ""


def free_ids(study: Study, prefix: str) -> Iterator[str]:
    """Numbered ids that no site has."""
    taken = {*study.shelters["id"], *study.depots["id"], *study.origins["id"]}
    start = sum(id.startswith(prefix) and id[len(prefix) :].isdigit() for id in taken) + 1
    return (id for number in itertools.count(start) if (id := f"{prefix}{number}") not in taken)


def _spot(study: Study, prefix: str, lat: float, lon: float) -> dict[str, object]:
    id = next(free_ids(study, prefix))
    return {"id": id, "name": nearest_town(lat, lon) or id, "lat": round(lat, 5), "lon": round(lon, 5)}


def _appended(study: Study, table: str, rows: pd.DataFrame) -> Study:
    return study.with_table(table, pd.concat([study.table(table), rows], ignore_index=True)) if len(rows) else study


def as_candidates(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """Make the sites candidates. If they have no ids of their own, they are numbered."""
    ids = sites.get("id", list(itertools.islice(free_ids(study, "C"), len(sites))))
    return sites.assign(id=ids, kind="candidate")


def retrofits_of(study: Study, buildings: pd.DataFrame) -> pd.DataFrame:
    """Return a retrofit for each of these shelters, with its building's position and size but no id or costs."""
    shared = [column for column in SHARED if column != "serves" or study.settings.format > 1]
    return buildings.filter(shared).assign(name=buildings["name"] + NAME_ENDING, upgrades=buildings["id"])


def with_sites(study: Study, sites: pd.DataFrame) -> Study:
    """Add candidates that record their assumed costs. Sites from an earlier release get their record too."""
    return study.with_table("shelters", pd.concat([costs.with_records(study.shelters), as_candidates(study, sites)]))


def typical_candidate(study: Study, *, upgrading: bool) -> tuple[pd.DataFrame, str]:
    """One row with the size and costs of a typical retrofit or new shelter, and a sentence on where they come from."""
    shelters = costs.without_quotes(study.shelters)  # a quote holds for its own site only
    if upgrading:
        alike = shelters.query("kind == 'candidate' and upgrades != ''")
    else:
        alike = shelters[takes(study, GENERAL) & ~is_school(shelters)].query("kind == 'candidate' and upgrades == ''")
    if alike.empty:
        site = costs.priced(
            pd.DataFrame(index=[0]), starting_values.NEW_BUILD | (starting_values.UPGRADE if upgrading else {})
        )
        return (
            site,
            f"Its size and costs are starting assumptions, in {starting_values.PRICE_YEAR} prices: set your own.",
        )
    site = alike[_CANDIDATE_COLUMNS].median().round(2).to_frame().T
    assumed = costs.assumed(alike)
    is_assumed = {cost: assumed[cost].mean() >= 0.5 for cost in assumed}
    site = costs.marked(site, is_assumed, min(costs.price_years(alike), default=""))
    return site, f"Its size and costs are the median of the other candidates. {costs.caveat(site)}".strip()


def add_candidate(study: Study, lat: float, lon: float) -> Placed:
    spot = _spot(study, "C", lat, lon)
    site, note = typical_candidate(study, upgrading=False)
    study = with_sites(study, site.assign(**spot))
    return Placed(study, "shelters", str(spot["id"]), f"Added candidate {spot['name']}", note)


def add_depot(study: Study, lat: float, lon: float) -> Placed:
    spot = _spot(study, "D", lat, lon)
    stock = study.stock
    typical = stock[stock["site"].isin(study.depots["id"])].groupby("resource", sort=False)["amount"].median().round()
    study = _appended(study.with_row("depots", **spot), "stock", typical.reset_index().assign(site=spot["id"]))
    if len(typical):
        note = "It holds the median stock of the other depots."
    else:
        note = "It holds nothing until you give it stock."
    return Placed(study, "depots", str(spot["id"]), f"Added depot {spot['name']}", note)


def add_origin(study: Study, lat: float, lon: float) -> Placed:
    """It takes the median population, and in plain storms evacuates in the same shares as the nearest origin."""
    spot = _spot(study, "O", lat, lon)
    origins = study.origins
    ruled = generated_storms(study)
    demand = study.demand[~study.demand["scenario"].isin(ruled)]
    population = origins["population"].median()
    note = "It takes the median population: set its own." if ruled else "It has no evacuees until you add them."
    evacuating = origins[origins["id"].isin(demand["origin"])]
    study = study.with_row("origins", **spot, population=None if pd.isna(population) else round(population))
    if len(evacuating):
        near = evacuating.iloc[great_circle_miles(lat, lon, evacuating["lat"], evacuating["lon"]).argmin()]
        share = population / near["population"] if near["population"] > 0 else 1.0
        rows = demand[demand["origin"] == near["id"]]
        study = _appended(study, "demand", rows.assign(origin=spot["id"], evacuees=(rows["evacuees"] * share).round()))
        note = f"It evacuates in the same storms, and in the same shares, as {near['name']}."
    return Placed(study, "origins", str(spot["id"]), f"Added origin {spot['name']}", note)


def upgrade_shelter(study: Study, shelter: str) -> Placed:
    """Add a candidate that would replace a temporary shelter, at its place and with its road distances."""
    old = study.shelters.set_index("id").loc[shelter]
    if old["kind"] != "temporary" or shelter in set(study.shelters["upgrades"]):
        mend = "Choose a building not rated for major hurricanes (kind temporary) that has no retrofit yet."
        raise refusal(f"{old['name']} cannot be retrofitted.", mend)
    id = next(free_ids(study, "C"))
    site = typical_candidate(study, upgrading=True)[0]
    retrofit = retrofits_of(study, study.shelters[study.shelters["id"] == shelter]).iloc[0]
    smallest = site["min_capacity"].clip(upper=old["capacity"])
    study = with_sites(study, site.assign(id=id, min_capacity=smallest, **retrofit))
    note = "It can grow to the shelter's size, at typical candidate costs."
    return Placed(study, "shelters", id, f"Added a retrofit of {old['name']}", note)


def _kept_outages(study: Study) -> pd.DataFrame:
    """Those that no rule works out again."""
    outages = study.outages
    return outages[~outages["scenario"].isin(generated_storms(study)) | overridden(outages, ["available"])["available"]]


def after_move(study: Study, table: str, id: str) -> tuple[Study, list[str]]:
    """A moved site's road distances no longer hold, so they go. Outages that no rule made stay. Both are said."""
    distances = study.distances
    notes = []
    if table != "origins" and SAFE in study.table(table) and study.table(table).set_index("id").at[id, SAFE]:
        study = study.with_values(table, id, **{SAFE: ""})
        notes.append("It is no longer marked safe: that was said of the old place.")
    if table == "shelters" and id in set(study.shelters["id"][is_expansion(study.shelters)]):
        study = study.with_values(table, id, **{FLOODS_FROM: "", EXPANDS: ""})
        notes.append("It has left its campus, so the shelter list no longer says that its ground is dry.")
    if (stale := distances["to" if table == "shelters" else "from"] == id).any():
        study = study.with_table("distances", distances[~stale])
        instead = "its routes" if len(study.roads) else "straight lines times circuity"
        notes.append(f"Removed its {counted(stale.sum(), 'road distance')}: {instead} now apply.")
    if table != "origins" and (outages := int(_kept_outages(study)["site"].eq(id).sum())):
        notes.append(f"Kept its {counted(outages, 'outage')}: check that the same storms reach the new place.")
    return study, notes


def move_site(study: Study, table: str, id: str, lat: float, lon: float) -> Placed:
    study, notes = after_move(study.with_values(table, id, lat=round(lat, 5), lon=round(lon, 5)), table, id)
    name = study.table(table).set_index("id").at[id, "name"]
    town = nearest_town(lat, lon)
    unchanged = "The storms follow it." if generated_storms(study) else "It has no road distances or outages."
    where = f"near {town}" if town else f"{lat:.3f}, {lon:.3f}"
    return Placed(study, table, id, f"Moved {name} to {where}", " ".join(notes) or unchanged)
