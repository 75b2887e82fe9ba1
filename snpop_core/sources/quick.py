"""The short way to a study: a region, whatever files there are, and sites to choose from."""

import contextlib
import math

import pandas as pd
import shapely

from snpop_core.files.problems import StudyError
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.sources import starting
from snpop_core.sources.importing.guess import guess_columns
from snpop_core.sources.importing.zones import guess_zone_column
from snpop_core.sources.readers.source import Source
from snpop_core.sources.readers.tracks import read_tracks
from snpop_core.sources.scenarios.history import design_storms, history_storms
from snpop_core.sources.sites.proposals import propose_towns, propose_upgrades
from snpop_core.study import Study

KINDS = ("shelters", "zones", "roads", "depots", "distances")
_SPARE_SITES, _MOST_SITES = 4, 150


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


def with_candidates(study: Study) -> Study:
    """Upgrades and new sites on safe ground, enough for its largest storm where the ground allows."""
    most = study.demand.groupby("scenario")["evacuees"].sum().max() if len(study.demand) else 0
    if not (study.shelters["upgrades"] != "").any():
        with contextlib.suppress(StudyError):
            study = propose_upgrades(study, _MOST_SITES)
    if not len(study.shelters.query("kind == 'candidate' and upgrades == ''")):
        with contextlib.suppress(StudyError):
            study = propose_towns(
                study, min(math.ceil(most / starting.NEW_BUILD["capacity"]) + _SPARE_SITES, _MOST_SITES)
            )
    return study
