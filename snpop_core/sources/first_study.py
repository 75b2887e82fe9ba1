"""The short way to a study: a region, whatever files there are, and sites to choose from."""

import math

import pandas as pd

from snpop_core.files.problems import StudyError
from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.geo.zips import zip_areas
from snpop_core.sources import starting_values
from snpop_core.sources.groups import with_group_sites
from snpop_core.sources.readers.tracks import read_tracks
from snpop_core.sources.scenarios.history import design_storms, history_storms
from snpop_core.sources.sites.expansions import with_expansions, without_unfit_expansions
from snpop_core.sources.sites.proposals import (
    TOWNS,
    propose_enough,
    propose_upgrades,
    receives,
    without_own_towns,
    without_stale,
)
from snpop_core.sources.sites.schools import school_places, without_unfit_schools
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.groups import has_groups, takes

_SPARE_SITES = 4
_MOST_SITES = 150
_SPARE = 1.15  # for what a storm takes from a new building
_MOST_NEEDED = 400  # new sites, where fewer would not hold the largest storm
_NEIGHBOR_MILES = 25


def with_design_storms(name: str, origins: pd.DataFrame) -> Study:
    return design_storms(starting_values.new_study(name, origins))


def with_past_storms(study: Study) -> Study:
    """Those of the bundled tracks, where any comes near."""
    try:
        return history_storms(study, read_tracks())
    except StudyError:
        return study


def counties_of(study: Study) -> list[str]:
    """The FIPS codes of the US counties that its origins lie in; none where any lies outside."""
    origins = study.origins
    known = regions.counties().set_index("label")["id"]
    named = origins.get("area", origins["name"]).map(known)
    ids = named.fillna(regions.county_ids(origins["lat"], origins["lon"]))
    return [] if ids.eq("").any() else sorted(ids.unique())


def with_hosts(study: Study) -> list[str]:
    """Its counties, and those that host it when everyone leaves."""
    hosts = study.hazard.leaving.hosts if study.hazard and study.hazard.leaving else ()
    return [*counties_of(study), *hosts]


def neighborhood(study: Study) -> list[str]:
    """Its counties and hosts, and those near enough to hold one of its shelters."""
    own = with_hosts(study)
    table = zip_areas()
    origins = study.origins
    near = nearest(table["lat"], table["lon"], origins["lat"], origins["lon"])[0] <= _NEIGHBOR_MILES
    return sorted({*own, *table["county"][near]} & set(regions.counties()["id"])) if own else []


def _with_whole_upgrades(study: Study) -> Study:
    """One for each building that has none yet. It is hardened whole, or the rest of its places would be lost."""
    before = study.shelters["id"]
    room = _MOST_SITES - int(study.shelters["upgrades"].ne("").sum())
    if room <= 0:
        return study
    try:
        study = propose_upgrades(study, room)
    except StudyError:
        return study
    shelters = study.shelters
    added = (shelters["upgrades"] != "") & ~shelters["id"].isin(before)
    whole = shelters["min_capacity"].mask(added, shelters["capacity"])
    return study.with_table("shelters", shelters.assign(min_capacity=whole))


def _places_to_find(study: Study) -> tuple[float, float]:
    """The most people in any storm, and the most that today's general shelters leave out; each with some to spare."""
    need = _SPARE * study.demand.groupby("scenario")["evacuees"].sum()
    if need.empty:
        return 0, 0
    standing = study.shelters[takes(study, GENERAL)].query("kind != 'candidate' and status != 'exclude'")
    places = standing.set_index("id")["capacity"]
    outages = study.outages
    lost = (outages["site"].map(places).astype(float) * (1 - outages["available"])).groupby(outages["scenario"]).sum()
    short = need - places.sum() + lost.reindex(need.index, fill_value=0)
    return need.max(), max(short.max(), 0)


def _new_sites(study: Study) -> pd.DataFrame:
    """The candidates for a new general population shelter where its people would go, other than expansions."""
    shelters = study.shelters
    general = shelters[takes(study, GENERAL) & ~is_school(shelters) & ~is_expansion(shelters)]
    new = general.query("kind == 'candidate' and upgrades == ''")
    return new[receives(study, new)]


def with_candidates(study: Study) -> Study:
    """Propose retrofits, and enough new sites for the largest storm, in the region or in its host counties.

    Where schools are candidates, new sites are only for what they cannot hold. Where too little ground is known to be
    dry, expansions are proposed at the campuses that the shelter list says are dry.
    Call it again after more shelters or maps are added, or the host counties change.
    """
    study = _with_whole_upgrades(without_unfit_expansions(without_unfit_schools(without_stale(study))))
    most, short = _places_to_find(study)
    if _new_sites(study).empty:
        study = _with_towns(study, most, short)
    if _new_sites(study)["capacity"].sum() + school_places(study) < short:
        study = with_expansions(study)
    return study


def _with_towns(study: Study, most: float, short: float) -> Study:
    size = starting_values.NEW_BUILD["capacity"]
    if in_schools := school_places(study):
        needed = min(math.ceil((short - in_schools) / size), _MOST_NEEDED)
        return propose_enough(study, needed, needed) if needed > 0 else starting_values.without_note(study, TOWNS)
    count = min(math.ceil(most / size) + _SPARE_SITES, _MOST_SITES)
    needed = min(max(math.ceil(short / size), 1), _MOST_NEEDED)
    return propose_enough(study, count, needed)


def with_fresh_candidates(study: Study) -> Study:
    """As `with_candidates`, with the sites at towns chosen again: for when there are schools, or better maps."""
    study = with_candidates(without_own_towns(study))
    return with_group_sites(study) if has_groups(study) else study
