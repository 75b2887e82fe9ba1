"""The short way to a study: a region, whatever files there are, and sites to choose from."""

import contextlib
import math

import pandas as pd
import shapely

from snpop_core.files.problems import StudyError
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.geo.zips import zip_areas
from snpop_core.sources import starting
from snpop_core.sources.importing.guess import guess_columns
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.zones import guess_zone_column
from snpop_core.sources.readers.source import Source
from snpop_core.sources.readers.tracks import read_tracks
from snpop_core.sources.scenarios.history import design_storms, history_storms
from snpop_core.sources.sites.proposals import propose_towns, propose_upgrades, room_inside
from snpop_core.study import Study

KINDS = ("shelters", "zones", "roads", "depots", "distances")
_SPARE_SITES, _MOST_SITES = 4, 150
_SPARE = 1.15  # for what a storm takes from a new building
_LARGEST_SITE = 10_000  # places, as a few buildings in one town
_NEIGHBOUR_MILES = 25


def with_design_storms(name: str, origins: pd.DataFrame) -> Study:
    return design_storms(starting.new_study(name, origins))


def with_past_storms(study: Study) -> Study:
    """Those of the bundled tracks, where any comes near."""
    try:
        return history_storms(study, read_tracks())
    except StudyError:
        return study


def kind_of(source: Source) -> str:
    """Which of KINDS a file most likely holds."""
    places = guess_columns(source, "shelters")
    if source.geometry is not None:
        commonest = (
            pd.Series(shapely.get_dimensions(source.geometry.to_numpy(object)))
            .loc[lambda found: found >= 0]
            .mode()
            .max()
        )
        if commonest == 1:
            return "roads"
        if commonest == 2 and "capacity" not in places and guess_zone_column(source):
            return "zones"
    elif "lat" not in places and {"from", "miles"} <= guess_columns(source, "distances").keys():
        return "distances"
    is_depot = any(word in keyword(source.file + places.get("name", "")) for word in ("depot", "warehouse"))
    return "depots" if is_depot and "capacity" not in places else "shelters"


def counties_of(study: Study) -> list[str]:
    """The FIPS codes of the US counties that its origins lie in; none where any lies outside."""
    origins, known = study.origins, regions.counties().set_index("label")["id"]
    named = origins.get("area", origins["name"]).map(known)
    ids = named.fillna(regions.county_ids(origins["lat"], origins["lon"]))
    return [] if ids.eq("").any() else sorted(ids.unique())


def neighbourhood(study: Study) -> list[str]:
    """Its counties, and those near enough to hold one of its shelters."""
    own, table, origins = counties_of(study), zip_areas(), study.origins
    near = nearest(table["lat"], table["lon"], origins["lat"], origins["lon"])[0] <= _NEIGHBOUR_MILES
    return sorted({*own, *table["county"][near]} & set(regions.counties()["id"])) if own else []


def options_for(table: str, study: Study, kind: str) -> ImportOptions:
    """Shelters are read as sites. Zones are kept next door too, for any shelter there."""
    if table == "shelters":
        return ImportOptions(kind=kind, as_sites=True, groups=True)
    return ImportOptions(regions=neighbourhood(study) if table == "zones" else ())


def with_candidates(study: Study) -> Study:
    """Upgrades, and new sites that hold its largest storm: inside the region, where its ground allows."""
    most = study.demand.groupby("scenario")["evacuees"].sum().max() if len(study.demand) else 0
    if not (study.shelters["upgrades"] != "").any():
        with contextlib.suppress(StudyError):
            shelters = (study := propose_upgrades(study, _MOST_SITES)).shelters
            whole = shelters["min_capacity"].mask(shelters["upgrades"] != "", shelters["capacity"])
            study = study.with_table("shelters", shelters.assign(min_capacity=whole))  # or the rest would be lost
    if not len(study.shelters.query("kind == 'candidate' and upgrades == ''")):
        places, usual = _SPARE * most, starting.NEW_BUILD["capacity"]
        wanted = min(math.ceil(places / usual) + _SPARE_SITES, _MOST_SITES)
        count = max(room_inside(study, wanted), min(math.ceil(places / _LARGEST_SITE), _MOST_SITES), 1)
        with contextlib.suppress(StudyError):
            study = propose_towns(study, count, capacity=max(usual, 500 * math.ceil(places / count / 500)))
    return study
