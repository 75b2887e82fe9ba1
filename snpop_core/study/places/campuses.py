"""Shelters that are one place to a planner: a school's buildings, and the upgrades that would replace them."""

import pandas as pd

from snpop_core.geo.distance import great_circle_miles, same_name_nearby
from snpop_core.geo.towns import nearest_town
from snpop_core.memo import kept_on_owner, remembered
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import served_by
from snpop_core.study.study import Study

_SAME_ADDRESS_MILES = 25  # assumed: farther apart than this, two towns merely share a name and a house number


@remembered(4)
def _first_rows(shelters: pd.DataFrame) -> pd.Series:
    """Rows with one name are one campus if they lie together, or if their addresses have one house number.

    Lists spell a street in several ways, and sometimes give one school two positions.
    """
    shelters = shelters.set_index("id")
    first = same_name_nearby(shelters["name"], shelters["lat"], shelters["lon"])
    house_number = shelters["address"].astype(str).str.extract(r"^\s*(\d+)\s", expand=False)
    key = (house_number + " " + shelters["name"].str.casefold()).dropna()
    key = key[key.duplicated(keep=False)]
    for id, lead in key.index.to_series().groupby(key).transform("first").items():
        if first[id] != first[lead]:
            miles = great_circle_miles(*shelters.loc[id, ["lat", "lon"]], *shelters.loc[lead, ["lat", "lon"]])
            if miles <= _SAME_ADDRESS_MILES:
                first[first == first[id]] = first[lead]
    return first


@kept_on_owner(1)
def campuses(study: Study) -> pd.Series:
    """By shelter id, the id of its campus's first row. A new site is a campus of its own."""
    shelters = study.shelters.set_index("id")
    standing = shelters[shelters["kind"] != "candidate"]
    first = _first_rows(standing.reindex(columns=["name", "address", "lat", "lon"], fill_value="").reset_index())
    first_of = first.to_dict()
    own_or_upgraded = zip(shelters.index.tolist(), shelters["upgrades"].tolist(), strict=True)
    ids = [first_of.get(id) or first_of.get(upgraded) or id for id, upgraded in own_or_upgraded]
    return pd.Series(ids, shelters.index, str, name=first.name)


def same_campus(study: Study, site: str) -> list[str]:
    campus = campuses(study)
    return campus.index[campus == campus[site]].tolist()


def ids_at(study: Study, table: str, id: str) -> list[str]:
    """The rows that a picked site stands for: a shelter is its whole campus."""
    return same_campus(study, id) if table == "shelters" and study.shelters["id"].eq(id).any() else [id]


@kept_on_owner(1)
def campus_names(study: Study) -> pd.Series:
    """By shelter id, its campus's name. Campuses that share a name are told apart by address, town or id."""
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


@kept_on_owner(1)
def building_names(study: Study) -> pd.Series:
    """By shelter id. A campus's buildings are told apart, and an upgrade has the name of the building that it is."""
    shelters = study.shelters.set_index("id")
    served = served_by(study).set_axis(shelters.index).str.removeprefix(GENERAL).str.strip("+")
    part = served.mask(served == "", shelters["kind"].replace({"existing": "hardened", "temporary": "ordinary"}))
    shared = campuses(study)[shelters["kind"] != "candidate"].duplicated(keep=False)
    shared = shared.reindex(shelters.index, fill_value=False)
    site = campus_names(study)
    names = site.mask(shared, site + " (" + part + " part)")
    is_repeated = shared & names.where(shared).duplicated(keep=False)
    names = names.mask(is_repeated, site + " (" + part + " part, " + shelters.index + ")")
    return shelters["upgrades"].map(names).fillna(names).astype(str)
