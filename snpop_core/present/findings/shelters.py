"""Findings about shelters: which ones are counted, how safe they are, and which groups they accept."""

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
from snpop_core.study.places.groups import accepts_group, groups_of, has_groups
from snpop_core.study.places.missing_shelter_data import is_unrated, lacks_capacity, stated_ratings
from snpop_core.study.storms.closing import closed_by
from snpop_core.study.storms.standards import has_planning_rates, leading_level, storms_by_strength
from snpop_core.words import first_few, listed, people, percent

_RATING_FIELD = TABLES["shelters"].field(RATED_TO)
_MIN_OPEN_SHARE = 2 / 3  # a shelter that keeps less than this share of its spaces is reported as damaged


def _names(shelters: pd.DataFrame) -> str:
    return first_few(shelters["name"].unique().tolist())


def _finding_about(
    shelters: pd.DataFrame, id: str, level: Level, *, title: str, message: str, fix: str
) -> Iterator[Finding]:
    """Yield one finding about these shelters, unless there are none."""
    if len(shelters):
        yield Finding(id, level, title, message, fix, places_in("shelters", shelters["id"]))


def _exists_today(study: Study) -> pd.Series:
    return study.shelters["kind"] != "candidate"


def check_shelter_list(study: Study) -> Iterator[Finding]:
    """Report a missing shelter list, excluded shelters, and shelters with no capacity."""
    if note := no_shelters_note(study):
        fix = "Upload a shelter list with locations and capacities."
        yield Finding("no-shelters", Level.SERIOUS, "Today's shelters are not listed", note, fix, step="your-files")
    excluded = study.shelters[_exists_today(study) & (study.shelters["status"] == "exclude")]
    yield from _finding_about(
        excluded,
        "excluded",
        Level.NOTE,
        title="Excluded shelters are treated as closed",
        message=f"These shelters are treated as closed, today and in the plan: {_names(excluded)}.",
        fix="If one of them would open, change its status under Data, Tables.",
    )
    unsized = study.shelters[lacks_capacity(study)]
    yield from _finding_about(
        unsized,
        "no-capacity",
        Level.CHECK,
        title="Shelters with no capacity",
        message=f"No capacity is listed for {_names(unsized)}. Each counts as 0 spaces, so a deficit may be too high.",
        fix="Enter the spaces on the Deficit page, or under Data, Tables.",
    )


def check_wind_ratings(study: Study) -> Iterator[Finding]:
    """Report assumed wind ratings if they close more of today's spaces than surge does, and so drive the answer."""
    storm = leading_level(study)
    if storm is None or not (study.hazard_rule.closes_by_rating and has_planning_rates(study)):
        return
    shelters = study.shelters[_exists_today(study) & (study.shelters["status"] != "exclude")]
    cause = shelters["id"].map(closed_by(study, storm))
    assumed = shelters[(cause == WIND) & stated_ratings(study)[shelters.index].isna()]
    lost = assumed["capacity"].sum()
    if lost > shelters["capacity"][cause == SURGE].sum():
        unrated = int(is_unrated(study).sum())
        in_all = f" In all, {unrated:,} buildings are unrated, but wind closes only {len(assumed):,} in this storm."
        yield Finding(
            "wind-assumed",
            Level.CHECK,
            "Wind ratings are assumed",
            f"{storms_by_strength(study)[storm]}: wind closes {people(lost)} spaces, at {_names(assumed)}. "
            "These buildings have no wind rating, so they are assumed to open only up to "
            f"Category {UNRATED_BUILDING_RATING}.{in_all if unrated > len(assumed) else ''}",
            "Ask each building's owner for its rating. Enter it on the Deficit page, "
            f"or in the “{_RATING_FIELD.label}” column under Data, Tables.",
            places_in("shelters", assumed["id"]),
        )


def check_buildings(relied_on: pd.DataFrame) -> Iterator[Finding]:
    """Report the shelters in `relied_on` that the shelter list marks as below standard or not yet surveyed."""
    failing = relied_on[fails_standard(relied_on)]
    yield from _finding_about(
        failing,
        "below-standard",
        Level.CHECK,
        title="Shelters below the Red Cross standard",
        message="The shelter list says that at least one building does not meet the Red Cross standard for hurricane "
        f"shelters at {_names(failing)}.",
        fix="These spaces are counted. Exclude any shelter that must not open.",
    )
    unsurveyed = relied_on[needs_survey(relied_on)]
    yield from _finding_about(
        unsurveyed,
        "unsurveyed",
        Level.CHECK,
        title="Shelters that still need a hurricane shelter survey",
        message="The shelter list says that at least one building still needs a hurricane shelter survey at "
        f"{_names(unsurveyed)}. Up to {people(unsurveyed['capacity'].sum())} spaces depend on the results.",
        fix="These spaces are counted. Exclude any shelter that fails its survey.",
    )


def check_retrofits(study: Study, built: Collection[str]) -> Iterator[Finding]:
    """Report retrofits that reopen an excluded shelter, or that stop serving a group."""
    shelters = study.shelters
    is_built = shelters["id"].isin(built)
    excluded = shelters[shelters["id"].isin(shelters["upgrades"][is_built]) & (shelters["status"] == "exclude")]
    yield from _finding_about(
        excluded,
        "rebuilt",
        Level.CHECK,
        title="The plan retrofits an excluded shelter",
        message=f"The plan retrofits {_names(excluded)}, which the study excludes.",
        fix="To keep a shelter closed, exclude its retrofit too.",
    )
    for group in groups_of(study).unique():
        is_accepted = accepts_group(study, group)
        lost = shelters[is_accepted & shelters["id"].isin(shelters["upgrades"][is_built & ~is_accepted])]
        yield from _finding_about(
            lost,
            f"group-lost-{group}",
            Level.CHECK,
            title="A retrofitted shelter stops serving a group",
            message=f"Once retrofitted, {_names(lost)} no longer serves “{group}”.",
            fix="Add the group to the retrofit's Groups served column, under Data, Tables.",
        )


def check_special_needs_floor(study: Study) -> Iterator[Finding]:
    """Report shelters that mix special needs with the general population, although their floor areas differ."""
    mixed = study.shelters[_exists_today(study) & accepts_group(study, SPECIAL) & accepts_group(study, GENERAL)]
    if len(mixed) and SPECIAL in set(groups_of(study)):
        yield Finding(
            "special-needs-floor",
            Level.CHECK,
            "Special needs spaces may be overcounted",
            f"Each person with special needs counts as one space in {_names(mixed)}, "
            "but needs about three times the usual floor area.",
            "List the special needs wing as a separate shelter.",
            places_in("shelters", mixed["id"]),
        )


def _groups_not_counted(study: Study) -> Finding:
    reserved = study.shelters[_exists_today(study) & ~accepts_group(study, GENERAL)]
    message = "People with special needs or pets are assumed to be able to use any general population space."
    if len(reserved):
        message += f" The spaces reserved for them at {_names(reserved)} are not counted."
    fix = "Add the groups under Plan, Deficit."
    return Finding(
        "no-groups",
        Level.NOTE,
        "Special needs and pets are not counted separately",
        message,
        fix,
        places_in("shelters", reserved["id"]),
    )


def check_groups(study: Study) -> Iterator[Finding]:
    """Report cases in which the spaces for special needs or pets are likely to be miscounted."""
    if not has_groups(study):
        if has_planning_rates(study):
            yield _groups_not_counted(study)
        return
    present = set(groups_of(study))
    unserved = [
        whom
        for group, whom in ((SPECIAL, "special needs"), (PETS, "pets"))
        if group in present and not (accepts_group(study, group) & _exists_today(study)).any()
    ]
    if unserved:
        yield Finding(
            "group-unserved",
            Level.CHECK,
            f"No shelter accepts {' or '.join(unserved)}",
            f"No shelter today is marked for {listed(unserved)}. If one accepts them, you may need to build less.",
            "Mark any such shelter in the Groups served column, under Data, Tables.",
        )
    yield from check_special_needs_floor(study)


def check_wind_damage(operation: Operation) -> Iterator[Finding]:
    """Report open shelters that are expected to lose more than a third of their spaces in this storm."""
    outages = operation.study.outages
    available = outages[outages["scenario"] == operation.scenario].set_index("site")["available"]
    open_share = operation.open_shelters["shelter"].map(available).astype(float).fillna(1)
    open_share = open_share.mask(operation.open_shelters["overrides"] != "", 1)  # an override has a warning of its own
    damaged = operation.open_shelters[open_share < _MIN_OPEN_SHARE]
    if len(damaged):
        yield Finding(
            "wind-damage",
            Level.SERIOUS,
            "Open shelters that wind may damage",
            f"Wind is assumed to close up to {percent(1 - open_share.min())} of the spaces at {_names(damaged)}.",
            "That share is an average. Do not open any building in wind that exceeds its rating.",
            places_in("shelters", damaged["shelter"]),
        )
