"""Findings about the buildings: which are counted, how sound they are, and whom they take."""

from collections.abc import Collection, Iterator

import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.hazard.causes import SURGE, WIND
from snpop_core.hazard.closing import RATED_TO, UNRATED_BUILDING_RATING
from snpop_core.present.findings.record import Finding, Level, places_in
from snpop_core.study import Study
from snpop_core.study.completeness import no_shelters_note
from snpop_core.study.format.schema import GENERAL, PETS, SPECIAL, TABLES
from snpop_core.study.places.buildings import fails_standard, needs_survey
from snpop_core.study.places.groups import groups_of, has_groups, takes
from snpop_core.study.places.unknowns import lacks_capacity, stated_ratings
from snpop_core.study.storms.closing import closed_by
from snpop_core.study.storms.standards import has_planning_rates, leading_level, levels
from snpop_core.words import first_few, listed, people, percent

_RATING = TABLES["shelters"].field(RATED_TO)
_SOUND = 2 / 3  # of its places


def _names(shelters: pd.DataFrame) -> str:
    return first_few(shelters["name"].unique().tolist())


def _if_any(shelters: pd.DataFrame, id: str, level: Level, *, title: str, message: str, mend: str) -> Iterator[Finding]:
    """Yield one finding about these shelters, unless there are none."""
    if len(shelters):
        yield Finding(id, level, title, message, mend, places_in("shelters", shelters["id"]))


def _stands(study: Study) -> pd.Series:
    return study.shelters["kind"] != "candidate"


def check_list(study: Study) -> Iterator[Finding]:
    if note := no_shelters_note(study):
        mend = "Bring a list with positions and capacities."
        yield Finding("no-shelters", Level.SERIOUS, "Today's shelters are not listed", note, mend, step="your-files")
    excluded = study.shelters[_stands(study) & (study.shelters["status"] == "exclude")]
    yield from _if_any(
        excluded,
        "excluded",
        Level.NOTE,
        title="Shelters taken as closed",
        message=f"Taken as closed, today and in the plan: {_names(excluded)}.",
        mend="If one would open, change its status under Data, Tables.",
    )
    unsized = study.shelters[lacks_capacity(study)]
    yield from _if_any(
        unsized,
        "no-capacity",
        Level.CHECK,
        title="Shelters with no capacity",
        message=f"No capacity is listed for {_names(unsized)}. Each counts as 0 spaces, so a deficit may be too high.",
        mend="Enter the spaces on the Deficit page, or under Data, Tables.",
    )


def check_wind_ratings(study: Study) -> Iterator[Finding]:
    """Where assumed ratings close more of today's places than surge does, the answer rests on them."""
    storm = leading_level(study)
    if storm is None or not (study.hazard_rule.closes_by_rating and has_planning_rates(study)):
        return
    shelters = study.shelters[_stands(study) & (study.shelters["status"] != "exclude")]
    cause = shelters["id"].map(closed_by(study, storm))
    assumed = shelters[(cause == WIND) & stated_ratings(study)[shelters.index].isna()]
    lost = assumed["capacity"].sum()
    if lost > shelters["capacity"][cause == SURGE].sum():
        yield Finding(
            "wind-assumed",
            Level.CHECK,
            "Wind strength is assumed",
            f"{levels(study)[storm]}: wind closes {people(lost)} spaces, at {_names(assumed)}. They have no wind "
            f"rating, so they are assumed to open only up to Category {UNRATED_BUILDING_RATING}.",
            f"Ask who runs them, and enter each rating on the Deficit page, or under Data, Tables, in {_RATING.label}.",
            places_in("shelters", assumed["id"]),
        )


def check_buildings(counted: pd.DataFrame) -> Iterator[Finding]:
    """What their own list doubts. `counted` are the shelters whose places the answer relies on."""
    failing = counted[fails_standard(counted)]
    yield from _if_any(
        failing,
        "below-standard",
        Level.CHECK,
        title="Shelters below the Red Cross standard",
        message=f"The shelter list says that {_names(failing)}, or a building there, does not meet the Red Cross "
        "standard for hurricane shelters.",
        mend="Its spaces are counted: exclude it if it must not open.",
    )
    unsurveyed = counted[needs_survey(counted)]
    yield from _if_any(
        unsurveyed,
        "unsurveyed",
        Level.CHECK,
        title="Shelters that await a survey",
        message=f"The shelter list says that {_names(unsurveyed)}, or a building there, still needs a survey. "
        f"Up to {people(unsurveyed['capacity'].sum())} spaces rest on that.",
        mend="They are counted: exclude one that fails.",
    )


def check_upgrades(study: Study, built: Collection[str]) -> Iterator[Finding]:
    shelters = study.shelters
    is_built = shelters["id"].isin(built)
    excluded = shelters[shelters["id"].isin(shelters["upgrades"][is_built]) & (shelters["status"] == "exclude")]
    yield from _if_any(
        excluded,
        "rebuilt",
        Level.CHECK,
        title="An excluded shelter is rebuilt",
        message=f"The plan rebuilds {_names(excluded)}, though excluded.",
        mend="To close it, exclude the retrofit too.",
    )
    for group in groups_of(study).unique():
        taken = takes(study, group)
        lost = shelters[taken & shelters["id"].isin(shelters["upgrades"][is_built & ~taken])]
        yield from _if_any(
            lost,
            f"group-lost-{group}",
            Level.CHECK,
            title="A retrofit drops a group",
            message=f"Once retrofitted, {_names(lost)} no longer serves “{group}”.",
            mend="Edit its retrofit's Serves.",
        )


def check_special_needs_floor(study: Study) -> Iterator[Finding]:
    mixed = study.shelters[_stands(study) & takes(study, SPECIAL) & takes(study, GENERAL)]
    if len(mixed) and SPECIAL in set(groups_of(study)):
        yield Finding(
            "special-needs-floor",
            Level.CHECK,
            "Special needs spaces may be overcounted",
            f"Special needs count as one space each in {_names(mixed)}, though they need about three times the floor.",
            "List that wing as a shelter of its own.",
            places_in("shelters", mixed["id"]),
        )


def _groups_not_counted(study: Study) -> Finding:
    kept = study.shelters[_stands(study) & ~takes(study, GENERAL)]
    message = "Special needs and pets are not counted apart: any general population space is taken to suit them."
    if len(kept):
        message += f" But {_names(kept)} is kept for them, and its spaces are not counted."
    mend = "Add the groups under Plan, Deficit."
    return Finding(
        "no-groups",
        Level.NOTE,
        "Special needs and pets are not counted apart",
        message,
        mend,
        places_in("shelters", kept["id"]),
    )


def check_groups(study: Study) -> Iterator[Finding]:
    """Where the count of places for special needs and pets is likely to be wrong."""
    if not has_groups(study):
        if has_planning_rates(study):
            yield _groups_not_counted(study)
        return
    present = set(groups_of(study))
    unserved = [
        whom
        for group, whom in ((SPECIAL, "special needs"), (PETS, "pets"))
        if group in present and not (takes(study, group) & _stands(study)).any()
    ]
    if unserved:
        yield Finding(
            "group-unserved",
            Level.CHECK,
            f"No shelter takes {' or '.join(unserved)}",
            f"No shelter today is marked for {listed(unserved)}. If one could take them, less may need building.",
            "Mark it under Data, Tables, in the Serves column.",
        )
    yield from check_special_needs_floor(study)


def check_wind_damage(operation: Operation) -> Iterator[Finding]:
    outages = operation.study.outages
    available = outages[outages["scenario"] == operation.scenario].set_index("site")["available"]
    kept = operation.open_shelters["shelter"].map(available).astype(float).fillna(1)
    kept = kept.mask(operation.open_shelters["overrides"] != "", 1)  # an override has a warning of its own
    damaged = operation.open_shelters[kept < _SOUND]
    if len(damaged):
        yield Finding(
            "wind-damage",
            Level.SERIOUS,
            "Open shelters that wind may damage",
            f"Wind is assumed to take up to {percent(1 - kept.min())} of the spaces at {_names(damaged)}.",
            "That is an average over buildings: open none above its own wind rating.",
            places_in("shelters", damaged["shelter"]),
        )
