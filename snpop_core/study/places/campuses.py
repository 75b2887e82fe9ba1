"""Group shelter rows into campuses, such as one school's buildings and their retrofits, and name them."""

import pandas as pd

from snpop_core.geo.distance import great_circle_miles, same_name_nearby
from snpop_core.geo.towns import nearest_town
from snpop_core.memo import cached_by_content, cached_on_owner
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import served_by
from snpop_core.study.study import Study

_SAME_ADDRESS_MILES = 25  # assumed: farther apart than this, two towns merely share a name and a house number
_CAMPUS_PART_LABELS = {"existing": "hurricane-rated part", "temporary": "part not rated for major hurricanes"}


@cached_by_content(4)
def _first_rows(shelters: pd.DataFrame) -> pd.Series:
    """Return the id of the first row of each shelter's campus.

    Rows with the same name are one campus if they are close together, or if their addresses have the same house number.
    Only the number is compared because lists spell a street in several ways, and they sometimes give one school two
    positions.
    """
    shelters = shelters.set_index("id")
    first = same_name_nearby(shelters["name"], shelters["lat"], shelters["lon"])
    house_number = shelters["address"].astype(str).str.extract(r"^\s*(\d+)\s", expand=False)
    key = (house_number + " " + shelters["name"].str.casefold()).dropna()
    key = key[key.duplicated(keep=False)]
    for id, first_id in key.index.to_series().groupby(key).transform("first").items():
        if first[id] != first[first_id]:
            miles = great_circle_miles(*shelters.loc[id, ["lat", "lon"]], *shelters.loc[first_id, ["lat", "lon"]])
            if miles <= _SAME_ADDRESS_MILES:
                first[first == first[id]] = first[first_id]
    return first


@cached_on_owner(1)
def campuses(study: Study) -> pd.Series:
    """Return the id of the first row of each shelter's campus, by shelter id. A new site is its own campus."""
    shelters = study.shelters.set_index("id")
    standing = shelters[shelters["kind"] != "candidate"]
    first = _first_rows(standing.reindex(columns=["name", "address", "lat", "lon"], fill_value="").reset_index())
    first_of = first.to_dict()
    ids_and_retrofitted = zip(shelters.index.tolist(), shelters["upgrades"].tolist(), strict=True)
    ids = [first_of.get(id) or first_of.get(retrofitted) or id for id, retrofitted in ids_and_retrofitted]
    return pd.Series(ids, shelters.index, str, name=first.name)


def same_campus(study: Study, site: str) -> list[str]:
    """Return the ids of all shelter rows on the same campus as `site`, including `site` itself."""
    campus = campuses(study)
    return campus.index[campus == campus[site]].tolist()


def ids_at(study: Study, table: str, id: str) -> list[str]:
    """Return the ids of the rows that a selected site represents. Selecting a shelter selects its whole campus."""
    return same_campus(study, id) if table == "shelters" and study.shelters["id"].eq(id).any() else [id]


@cached_on_owner(1)
def campus_names(study: Study) -> pd.Series:
    """Return each shelter's campus name, by shelter id.

    A name that campuses share gets an address, town or id added.
    """
    campus = campuses(study)
    sites = study.shelters.set_index("id").loc[campus.unique()]
    alike = sites[sites["name"].str.casefold().duplicated(keep=False)]
    towns = pd.Series(map(nearest_town, alike["lat"], alike["lon"]), alike.index, str)
    detail = alike.index.to_series()
    for better in (towns, alike.get("address", towns)):
        is_distinct = (better != "") & ~(alike["name"].str.casefold() + better).duplicated(keep=False)
        detail = detail.mask(is_distinct, better)
    names = sites["name"].copy()
    names[alike.index] = [f"{name} ({text})" for name, text in zip(alike["name"], detail, strict=True)]
    return campus.map(names).astype(str)


@cached_on_owner(1)
def building_names(study: Study) -> pd.Series:
    """Return a distinct name for each building, by shelter id. A retrofit has the name of the building it replaces."""
    shelters = study.shelters.set_index("id")
    served = served_by(study).set_axis(shelters.index).str.removeprefix(GENERAL).str.strip("+")
    part = (served + " part").mask(served == "", shelters["kind"].replace(_CAMPUS_PART_LABELS))
    part = part.str.replace(r"\bspecial\b(?![-\w])", "special needs", regex=True)
    shared = campuses(study)[shelters["kind"] != "candidate"].duplicated(keep=False)
    shared = shared.reindex(shelters.index, fill_value=False)
    site = campus_names(study)
    names = site.mask(shared, site + " (" + part + ")")
    is_repeated = shared & names.where(shared).duplicated(keep=False)
    names = names.mask(is_repeated, site + " (" + part + ", " + shelters.index + ")")
    return shelters["upgrades"].map(names).fillna(names).astype(str)
