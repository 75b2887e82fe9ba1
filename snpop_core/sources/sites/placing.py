"""Edit sites on the map: add one with the study's typical values, move one, or add a retrofit."""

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
from snpop_core.study.derived.retrofits import NAME_ENDING, SHARED_COLUMNS
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import EXPANDS_COLUMN, is_expansion, is_school
from snpop_core.study.places.groups import accepts_group
from snpop_core.study.storms.location_checks import generated_storms
from snpop_core.study.storms.overrides import overridden
from snpop_core.words import counted

_CANDIDATE_COLUMNS = [*starting_values.NEW_BUILD, "cost_per_evacuee"]


@dataclass(frozen=True)
class Placed:
    """The result of adding or moving a site.

    Attributes
    ----------
    study : Study
        The edited study.
    table, id : str
        The table that holds the site, and the site's id.
    description : str
        The edit in a few words, such as "Added depot Mobile".
    note : str
        Anything else that the edit changed or assumed.
    """

    study: Study
    table: str
    id: str
    description: str
    note: str = ""


def free_ids(study: Study, prefix: str) -> Iterator[str]:
    """Yield numbered ids with this prefix, such as C7 and C8, that no shelter, depot or origin uses."""
    used_ids = {*study.shelters["id"], *study.depots["id"], *study.origins["id"]}
    start = sum(id.startswith(prefix) and id[len(prefix) :].isdigit() for id in used_ids) + 1
    return (id for number in itertools.count(start) if (id := f"{prefix}{number}") not in used_ids)


def _new_site_fields(study: Study, prefix: str, lat: float, lon: float) -> dict[str, object]:
    """Return the id, name and position of a new site. The site is named after the nearest town."""
    id = next(free_ids(study, prefix))
    return {"id": id, "name": nearest_town(lat, lon) or id, "lat": round(lat, 5), "lon": round(lon, 5)}


def _with_rows_appended(study: Study, table: str, rows: pd.DataFrame) -> Study:
    return study.with_table(table, pd.concat([study.table(table), rows], ignore_index=True)) if len(rows) else study


def as_candidates(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """Return the sites as candidates. If the table has no id column, the sites get unused numbered ids."""
    ids = sites.get("id", list(itertools.islice(free_ids(study, "C"), len(sites))))
    return sites.assign(id=ids, kind="candidate")


def retrofits_of(study: Study, buildings: pd.DataFrame) -> pd.DataFrame:
    """Return a retrofit for each of these shelters, with its building's position and size but no id or costs."""
    shared = [column for column in SHARED_COLUMNS if column != "serves" or study.settings.format > 1]
    return buildings.filter(shared).assign(name=buildings["name"] + NAME_ENDING, upgrades=buildings["id"])


def with_sites(study: Study, sites: pd.DataFrame) -> Study:
    """Add candidate sites that record their assumed costs. Sites saved by an earlier release get that record too."""
    return study.with_table("shelters", pd.concat([costs.with_records(study.shelters), as_candidates(study, sites)]))


def typical_candidate(study: Study, *, upgrading: bool) -> tuple[pd.DataFrame, str]:
    """Return one row with the size and costs of a typical retrofit or new shelter, and a sentence on their source."""
    shelters = costs.without_quotes(study.shelters)  # a quote holds for its own site only
    if upgrading:
        similar = shelters.query("kind == 'candidate' and upgrades != ''")
    else:
        similar = shelters[accepts_group(study, GENERAL) & ~is_school(shelters)].query(
            "kind == 'candidate' and upgrades == ''"
        )
    if similar.empty:
        site = costs.with_starting_values(
            pd.DataFrame(index=[0]), starting_values.NEW_BUILD | (starting_values.UPGRADE if upgrading else {})
        )
        return (
            site,
            f"The site's size and costs are starting assumptions, in {starting_values.PRICE_YEAR} prices. "
            "Replace them with your own figures.",
        )
    site = similar[_CANDIDATE_COLUMNS].median().round(2).to_frame().T
    assumed = costs.assumed(similar)
    is_assumed = {cost: assumed[cost].mean() >= 0.5 for cost in assumed}
    site = costs.mark_as_assumed(site, is_assumed, min(costs.price_years(similar), default=""))
    return site, f"The site's size and costs are the median of the other candidates. {costs.caveat(site)}".strip()


def add_candidate(study: Study, lat: float, lon: float) -> Placed:
    """Add a candidate site at this position, with the size and costs of a typical new shelter."""
    fields = _new_site_fields(study, "C", lat, lon)
    site, note = typical_candidate(study, upgrading=False)
    study = with_sites(study, site.assign(**fields))
    return Placed(study, "shelters", str(fields["id"]), f"Added candidate {fields['name']}", note)


def add_depot(study: Study, lat: float, lon: float) -> Placed:
    """Add a supply depot at this position, with the median stock of the other depots."""
    fields = _new_site_fields(study, "D", lat, lon)
    stock = study.stock
    typical = stock[stock["site"].isin(study.depots["id"])].groupby("resource", sort=False)["amount"].median().round()
    study = _with_rows_appended(
        study.with_row("depots", **fields), "stock", typical.reset_index().assign(site=fields["id"])
    )
    if len(typical):
        note = "The depot starts with the median stock of the other depots."
    else:
        note = "The depot is empty until you enter its stock."
    return Placed(study, "depots", str(fields["id"]), f"Added depot {fields['name']}", note)


def add_origin(study: Study, lat: float, lon: float) -> Placed:
    """Add an evacuation area at this position, with the median population of the other areas.

    In storms whose evacuees the user supplied, the same share of its people evacuate as in the nearest area.
    """
    fields = _new_site_fields(study, "O", lat, lon)
    origins = study.origins
    generated = generated_storms(study)
    demand = study.demand[~study.demand["scenario"].isin(generated)]
    population = origins["population"].median()
    note = "The area has no evacuees until you add them."
    if generated:
        note = "The area starts with the median population of the other areas. Enter its actual population."
    evacuating = origins[origins["id"].isin(demand["origin"])]
    study = study.with_row("origins", **fields, population=None if pd.isna(population) else round(population))
    if len(evacuating):
        near = evacuating.iloc[great_circle_miles(lat, lon, evacuating["lat"], evacuating["lon"]).argmin()]
        share = population / near["population"] if near["population"] > 0 else 1.0
        rows = demand[demand["origin"] == near["id"]]
        study = _with_rows_appended(
            study, "demand", rows.assign(origin=fields["id"], evacuees=(rows["evacuees"] * share).round())
        )
        note = f"The area evacuates in the same storms, and at the same rates, as {near['name']}."
    return Placed(study, "origins", str(fields["id"]), f"Added evacuation area {fields['name']}", note)


def upgrade_shelter(study: Study, shelter: str) -> Placed:
    """Add a retrofit candidate for a temporary shelter. The retrofit shares its position and its road distances."""
    old = study.shelters.set_index("id").loc[shelter]
    if old["kind"] != "temporary" or shelter in set(study.shelters["upgrades"]):
        fix = "Choose a building not rated for major hurricanes (its kind is “temporary”) that has no retrofit yet."
        raise refusal(f"{old['name']} cannot be retrofitted.", fix)
    id = next(free_ids(study, "C"))
    site = typical_candidate(study, upgrading=True)[0]
    retrofit = retrofits_of(study, study.shelters[study.shelters["id"] == shelter]).iloc[0]
    smallest = site["min_capacity"].clip(upper=old["capacity"])
    study = with_sites(study, site.assign(id=id, min_capacity=smallest, **retrofit))
    note = "The retrofit can cover up to all of the building's spaces. Its costs are typical ones, so check them."
    return Placed(study, "shelters", id, f"Added a retrofit of {old['name']}", note)


def _user_supplied_outages(study: Study) -> pd.DataFrame:
    """Return the outages that the user supplied or edited, which snpop does not recalculate."""
    outages = study.outages
    return outages[~outages["scenario"].isin(generated_storms(study)) | overridden(outages, ["available"])["available"]]


def after_move(study: Study, table: str, id: str) -> tuple[Study, list[str]]:
    """Remove the facts that no longer apply to a site that has moved, such as its road distances.

    Outages that the user supplied are kept. The result is the new study, and notes on what was removed or kept.
    """
    distances = study.distances
    notes = []
    if table != "origins" and SAFE in study.table(table) and study.table(table).set_index("id").at[id, SAFE]:
        study = study.with_values(table, id, **{SAFE: ""})
        notes.append("The site is no longer marked safe, because that applied to its old location.")
    if table == "shelters" and id in set(study.shelters["id"][is_expansion(study.shelters)]):
        study = study.with_values(table, id, **{FLOODS_FROM: "", EXPANDS_COLUMN: ""})
        notes.append("The site has left its campus, so the shelter list no longer shows that its ground is dry.")
    if (stale := distances["to" if table == "shelters" else "from"] == id).any():
        study = study.with_table("distances", distances[~stale])
        instead = "routes on the road network" if len(study.roads) else "estimates based on straight-line distance"
        notes.append(f"The move removed the site's {counted(stale.sum(), 'road distance')}, so {instead} now apply.")
    if table != "origins" and (outages := int(_user_supplied_outages(study)["site"].eq(id).sum())):
        notes.append(
            f"The site keeps its {counted(outages, 'outage')}. Check that the same storms reach the new location."
        )
    return study, notes


def move_site(study: Study, table: str, id: str, lat: float, lon: float) -> Placed:
    """Move a shelter, depot or origin to a new position."""
    study, notes = after_move(study.with_values(table, id, lat=round(lat, 5), lon=round(lon, 5)), table, id)
    name = study.table(table).set_index("id").at[id, "name"]
    town = nearest_town(lat, lon)
    default_note = "The site has no road distances or outages to update."
    if generated_storms(study):
        default_note = "Storm effects were recalculated for the new location."
    where = f"near {town}" if town else f"{lat:.3f}, {lon:.3f}"
    return Placed(study, table, id, f"Moved {name} to {where}", " ".join(notes) or default_note)
