"""Propose schools as retrofit candidates. Counties retrofit a school far more often than they build a shelter."""

import pandas as pd

from snpop_core.hazard.surge.unsafe_ground import may_be_proposed
from snpop_core.sources import costs, starting_values
from snpop_core.sources.sites.matching import matching_ids
from snpop_core.sources.sites.proposals import can_receive_evacuees, stays_open, usable_by_evacuees, with_proposed
from snpop_core.study import Study
from snpop_core.study.places.buildings import is_school
from snpop_core.study.storms.location_checks import ground_of, site_safety
from snpop_core.words import counted, listed

SCHOOLS_NOTE_TOPIC = "Schools as candidates"
_MAX_SCHOOLS = 150  # more candidates than this make solving slow
_MIN_RETROFIT_SPACES = 200.0  # assumed: the spaces in one wing or gym


def school_spaces(study: Study) -> float:
    """Return the total spaces in the candidate schools that evacuees could use in the largest storm."""
    schools = study.shelters[is_school(study.shelters)].query("status != 'exclude'")
    return float(schools["capacity"][can_receive_evacuees(study, schools)].sum())


def propose_schools(study: Study, schools: pd.DataFrame) -> tuple[Study, str]:
    """Propose the largest schools that are on dry ground and are not yet shelters as retrofit candidates.

    `schools` has the columns id, name, lat, lon, capacity and places_from. The result is the new study, and a summary
    of how many schools were proposed and why the rest were not.
    """
    near = usable_by_evacuees(study, schools)
    buildings = study.shelters[is_school(study.shelters) | (study.shelters["kind"] != "candidate")]
    not_listed = near[(matching_ids(near, buildings) == "") & ~near["id"].isin(study.shelters["id"])]
    dry = not_listed
    if len(not_listed):
        dry = not_listed[may_be_proposed(ground_of(study, not_listed)) & stays_open(study, not_listed[["lat", "lon"]])]
    proposed = usable_by_evacuees(study, study.shelters[is_school(study.shelters)])
    chosen = dry.nlargest(max(_MAX_SCHOOLS - len(proposed), 0), "capacity")
    skipped = {
        "outside the region or its host counties": len(schools) - len(near),
        "already in the study": len(near) - len(not_listed),
        "on ground not known to be dry": len(not_listed) - len(dry),
        f"smaller than the {_MAX_SCHOOLS} largest": len(dry) - len(chosen),
    }
    summary = f"Of {counted(len(schools), 'school')}, {len(chosen):,} can be retrofitted."
    if reasons := [f"{count:,} {reason}" for reason, count in skipped.items() if count]:
        summary += f" The rest were skipped: {listed(reasons)}."
    if chosen.empty:
        return study, summary
    sites = chosen.assign(min_capacity=chosen["capacity"].clip(upper=_MIN_RETROFIT_SPACES))
    study = with_proposed(study, costs.with_starting_values(sites, starting_values.UPGRADE))
    note = (
        "Each school is assumed to have one space per student, or a typical number for its grade level if enrollment "
        "is unknown. "
        "A retrofit is assumed to raise a building's rating to Category 5, but only a survey can confirm that. "
        f"{costs.describe_costs(starting_values.UPGRADE)}"
    )
    return starting_values.with_note(study, SCHOOLS_NOTE_TOPIC, note), summary


def without_unfit_schools(study: Study) -> Study:
    """Remove the proposed schools that have turned out to be shelters already, or are not known to be dry.

    A school stays if the planner has changed its costs or its status.
    """
    shelters = study.shelters
    as_proposed = costs.assumed(shelters).all(axis=1)
    schools = shelters[is_school(shelters) & as_proposed & (shelters["status"] == "auto")]
    if schools.empty:
        return study
    is_dry = may_be_proposed(site_safety(study)).reindex(schools.index)
    unfit = schools["id"][~is_dry | (matching_ids(schools, shelters.query("kind != 'candidate'")) != "")]
    return study.without("shelters", *unfit) if len(unfit) else study
