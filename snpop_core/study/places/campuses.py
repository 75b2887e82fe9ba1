"""Shelters that are one place to a planner: a school's buildings, and the upgrades that would replace them."""

import pandas as pd

from snpop_core.geo.distance import same_name_nearby
from snpop_core.memo import kept_on_owner, remembered
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import served_by
from snpop_core.study.study import Study


@remembered(4)
def _first_rows(shelters: pd.DataFrame) -> pd.Series:
    shelters = shelters.set_index("id")
    return same_name_nearby(shelters["name"], shelters["lat"], shelters["lon"])


@kept_on_owner(1)
def campuses(study: Study) -> pd.Series:
    """By shelter id, the id of its campus's first row. A new site is a campus of its own."""
    shelters = study.shelters.set_index("id")
    standing = shelters[shelters["kind"] != "candidate"]
    first = _first_rows(standing[["name", "lat", "lon"]].reset_index())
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
def building_names(study: Study) -> pd.Series:
    """By shelter id. A campus's buildings are told apart, and an upgrade has the name of the building that it is."""
    shelters = study.shelters.set_index("id")
    served = served_by(study).set_axis(shelters.index).str.removeprefix(GENERAL).str.strip("+")
    part = served.mask(served == "", shelters["kind"].replace({"existing": "hardened", "temporary": "ordinary"}))
    shared = campuses(study)[shelters["kind"] != "candidate"].duplicated(keep=False)
    shared = shared.reindex(shelters.index, fill_value=False)
    names = shelters["name"].mask(shared, shelters["name"] + " (" + part + " part)")
    return shelters["upgrades"].map(names).fillna(names).astype(str)
