"""Schools as candidates: counties harden one far more often than they build a shelter."""

import pandas as pd

from snpop_core.hazard.surge.unsafe_ground import may_be_proposed
from snpop_core.sources import costs, starting_values
from snpop_core.sources.sites.matching import twins
from snpop_core.sources.sites.proposals import receives, stays_open, where_people_go, with_proposed
from snpop_core.study import Study
from snpop_core.study.places.buildings import is_school
from snpop_core.study.storms.location_checks import ground_of, site_safety
from snpop_core.words import counted, listed

SCHOOLS = "Schools as candidates"
_MOST = 150  # more make a solve slow
_LEAST_HARDENED = 200.0  # assumed: places in one wing or gym


def school_places(study: Study) -> float:
    """In the schools that could take its people in the largest storm."""
    schools = study.shelters[is_school(study.shelters)].query("status != 'exclude'")
    return float(schools["capacity"][receives(study, schools)].sum())


def propose_schools(study: Study, schools: pd.DataFrame) -> tuple[Study, str]:
    """With the largest of these on dry ground that are not yet shelters, and what became of the list in words.

    `schools` has id, name, lat, lon, capacity and places_from.
    """
    near = where_people_go(study, schools)
    buildings = study.shelters[is_school(study.shelters) | (study.shelters["kind"] != "candidate")]
    free = near[(twins(near, buildings) == "") & ~near["id"].isin(study.shelters["id"])]
    dry = free
    if len(free):
        dry = free[may_be_proposed(ground_of(study, free)) & stays_open(study, free[["lat", "lon"]])]
    proposed = where_people_go(study, study.shelters[is_school(study.shelters)])
    chosen = dry.nlargest(max(_MOST - len(proposed), 0), "capacity")
    others = {
        "elsewhere": len(schools) - len(near),
        "in the study already": len(near) - len(free),
        "on ground not known to be dry": len(free) - len(dry),
        f"smaller than the {_MOST} largest": len(dry) - len(chosen),
    }
    said = f"Of {counted(len(schools), 'school')}, {len(chosen):,} can be retrofitted."
    if reasons := [f"{count:,} {why}" for why, count in others.items() if count]:
        said += f" Left out: {listed(reasons)}."
    if chosen.empty:
        return study, said
    sites = chosen.assign(min_capacity=chosen["capacity"].clip(upper=_LEAST_HARDENED))
    study = with_proposed(study, costs.priced(sites, starting_values.UPGRADE))
    assumed = (
        "their spaces are assumed: one for each pupil, or else by the school's level. A retrofit is assumed to rate "
        f"a building to Category 5. Only a survey can tell whether it would. {costs.in_words(starting_values.UPGRADE)}"
    )
    return starting_values.noted(study, SCHOOLS, assumed), said


def without_unfit_schools(study: Study) -> Study:
    """Without those since found to be shelters, or not to be dry. Those that the planner priced or forced stay."""
    shelters = study.shelters
    as_proposed = costs.assumed(shelters).all(axis=1)
    schools = shelters[is_school(shelters) & as_proposed & (shelters["status"] == "auto")]
    if schools.empty:
        return study
    is_dry = may_be_proposed(site_safety(study)).reindex(schools.index)
    unfit = schools["id"][~is_dry | (twins(schools, shelters.query("kind != 'candidate'")) != "")]
    return study.without("shelters", *unfit) if len(unfit) else study
