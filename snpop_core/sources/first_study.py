"""Build a first study quickly: start from a region, add storms, and propose candidate sites to choose from."""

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
    TOWNS_NOTE_TOPIC,
    can_receive_evacuees,
    propose_enough,
    propose_upgrades,
    without_proposed_towns,
    without_stale,
)
from snpop_core.sources.sites.schools import school_spaces, without_unfit_schools
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.groups import accepts_group, has_groups

_SPARE_SITES = 4  # sites to propose beyond the number that the peak shelter demand would fill
_MAX_SITES = 150
_DEMAND_MARGIN = 1.15  # extra demand to plan for, to allow for spaces that a storm puts out of use in a new building
_MAX_NEEDED_SITES = 400  # the limit on new sites when _MAX_SITES would not shelter everyone in the largest storm
_NEIGHBOR_MILES = 25  # a county this close to an origin is near enough to hold a shelter


def with_design_storms(name: str, origins: pd.DataFrame) -> Study:
    """Create a study of these origins that has the five design storms."""
    return design_storms(starting_values.new_study(name, origins))


def with_past_storms(study: Study) -> Study:
    """Add storms from the bundled historical tracks. If none comes near the region, return the study unchanged."""
    try:
        return history_storms(study, read_tracks())
    except StudyError:
        return study


def counties_of(study: Study) -> list[str]:
    """Return the FIPS codes of the US counties that contain the origins, or [] if any origin is outside the US."""
    origins = study.origins
    known = regions.counties().set_index("label")["id"]
    named = origins.get("area", origins["name"]).map(known)
    ids = named.fillna(regions.county_ids(origins["lat"], origins["lon"]))
    return [] if ids.eq("").any() else sorted(ids.unique())


def counties_and_hosts(study: Study) -> list[str]:
    """Return the FIPS codes of the study's counties, and of its host counties if the whole region evacuates."""
    hosts = study.hazard.leaving.hosts if study.hazard and study.hazard.leaving else ()
    return [*counties_of(study), *hosts]


def neighborhood(study: Study) -> list[str]:
    """Return the FIPS codes of the study's counties, its host counties, and counties near enough to hold a shelter."""
    own = counties_and_hosts(study)
    table = zip_areas()
    origins = study.origins
    near = nearest(table["lat"], table["lon"], origins["lat"], origins["lon"])[0] <= _NEIGHBOR_MILES
    return sorted({*own, *table["county"][near]} & set(regions.counties()["id"])) if own else []


def _with_whole_retrofits(study: Study) -> Study:
    """Propose a retrofit for each suitable building that has none yet.

    Each retrofit covers the whole building, because a partial retrofit would give up the rest of the building's spaces.
    """
    before = study.shelters["id"]
    retrofits_allowed = _MAX_SITES - int(study.shelters["upgrades"].ne("").sum())
    if retrofits_allowed <= 0:
        return study
    try:
        study = propose_upgrades(study, retrofits_allowed)
    except StudyError:
        return study
    shelters = study.shelters
    added = (shelters["upgrades"] != "") & ~shelters["id"].isin(before)
    whole = shelters["min_capacity"].mask(added, shelters["capacity"])
    return study.with_table("shelters", shelters.assign(min_capacity=whole))


def _peak_demand_and_deficit(study: Study) -> tuple[float, float]:
    """Return the largest shelter demand in any storm, and the largest deficit of general population spaces today.

    Both figures include a margin on demand.
    """
    demand = _DEMAND_MARGIN * study.demand.groupby("scenario")["evacuees"].sum()
    if demand.empty:
        return 0, 0
    current_shelters = study.shelters[accepts_group(study, GENERAL)].query(
        "kind != 'candidate' and status != 'exclude'"
    )
    spaces = current_shelters.set_index("id")["capacity"]
    outages = study.outages
    lost = (outages["site"].map(spaces).astype(float) * (1 - outages["available"])).groupby(outages["scenario"]).sum()
    deficit = demand - spaces.sum() + lost.reindex(demand.index, fill_value=0)
    return demand.max(), max(deficit.max(), 0)


def _new_sites(study: Study) -> pd.DataFrame:
    """Return the candidates for a new general population shelter that evacuees could use.

    Schools and campus expansions are not included.
    """
    shelters = study.shelters
    general = shelters[accepts_group(study, GENERAL) & ~is_school(shelters) & ~is_expansion(shelters)]
    new = general.query("kind == 'candidate' and upgrades == ''")
    return new[can_receive_evacuees(study, new)]


def with_candidates(study: Study) -> Study:
    """Propose retrofits, and enough new sites for the largest storm, in the region or in its host counties.

    If schools are candidates, new sites are proposed only for the people that the schools cannot hold. If too little
    ground is known to be dry, expansions are proposed at the campuses that the shelter list says are dry. Call this
    function again after shelters or maps are added, or after the host counties change.
    """
    study = _with_whole_retrofits(without_unfit_expansions(without_unfit_schools(without_stale(study))))
    peak_demand, deficit = _peak_demand_and_deficit(study)
    if _new_sites(study).empty:
        study = _with_towns(study, peak_demand, deficit)
    if _new_sites(study)["capacity"].sum() + school_spaces(study) < deficit:
        study = with_expansions(study)
    return study


def _with_towns(study: Study, peak_demand: float, deficit: float) -> Study:
    """Propose new sites at towns, given the largest shelter demand and the largest deficit in any storm."""
    size = starting_values.NEW_BUILD["capacity"]
    if in_schools := school_spaces(study):
        needed = min(math.ceil((deficit - in_schools) / size), _MAX_NEEDED_SITES)
        return (
            propose_enough(study, needed, needed)
            if needed > 0
            else starting_values.without_note(study, TOWNS_NOTE_TOPIC)
        )
    count = min(math.ceil(peak_demand / size) + _SPARE_SITES, _MAX_SITES)
    needed = min(max(math.ceil(deficit / size), 1), _MAX_NEEDED_SITES)
    return propose_enough(study, count, needed)


def with_fresh_candidates(study: Study) -> Study:
    """Do what `with_candidates` does, but choose the sites at towns again. Use it after adding schools or maps."""
    study = with_candidates(without_proposed_towns(study))
    return with_group_sites(study) if has_groups(study) else study
