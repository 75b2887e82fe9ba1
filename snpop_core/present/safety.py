"""What to say beside a plan about the ground that it stands on."""

from functools import lru_cache

import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.analysis.traffic import crossing_water
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.present.roads import over_water, road_cautions
from snpop_core.solve import Solution
from snpop_core.sources.groups import PETS, SPECIAL
from snpop_core.sources.sites.proposals import may_be_proposed
from snpop_core.study import Study
from snpop_core.study.buildings import fails_standard
from snpop_core.study.completeness import no_shelters_note
from snpop_core.study.groups import groups_of, has_groups, takes
from snpop_core.study.schema import GENERAL
from snpop_core.study.standards import has_planning_rates
from snpop_core.study.storms.cautions import UNSAFE, cautions, site_safety
from snpop_core.study.storms.coverage import surge_note
from snpop_core.words import counted, first_few, percent

_SOUND = 2 / 3  # of its places


def site_cautions(solution: Solution) -> list[str]:
    """Each caution about a site that the plan builds, then one line for each kind among the rest."""
    study, found = solution.study, cautions(solution.study)
    if study.illustrative and study.hazard is None:  # its sites are drawn at random
        return []
    at_shelter = found["table"] == "shelters"
    built = at_shelter & found["id"].isin(solution.plan.ids if solution.plan else ())
    passed_over = at_shelter & ~built & found["id"].isin(study.shelters["id"][study.shelters["kind"] == "candidate"])
    away = found["kind"] == "outside"
    said, rest = found["caution"][built & ~away].tolist(), found[~passed_over & (~built | away)]
    upgrades = study.shelters.query("upgrades != ''")["id"]
    rest = rest[~(at_shelter & found["id"].isin(upgrades))[rest.index]]  # its building is named already
    for kinds, words in (
        (UNSAFE[:1], "are in water: check their positions"),
        (UNSAFE[1:], "stand where a hurricane's surge may reach"),
        (("outside",), "are outside the region"),
        (("uncovered",), "are not covered by the storms that are plain tables"),
    ):
        some = rest[rest["kind"].isin(kinds)].drop_duplicates("caution")
        if len(some) > 2:
            said.append(f"{counted(len(some), 'site')} {words} ({first_few(some['name'].tolist(), 5)}).")
        else:
            said += some["caution"].tolist()
    return said


def _upgrades_of_closed(solution: Solution) -> list[str]:
    shelters = solution.study.shelters
    hardened = shelters["upgrades"][shelters["id"].isin(solution.plan.ids if solution.plan else ())]
    names = shelters["name"][shelters["id"].isin(hardened) & (shelters["status"] == "exclude")].unique().tolist()
    return [f"The plan rebuilds {first_few(names)}, though excluded: exclude the upgrade too, to close it."] * bool(
        names
    )


def _unchecked_sites(solution: Solution) -> list[str]:
    """Sites that the planner placed on ground of which only the guess speaks. Silence would pass for a check."""
    study = solution.study
    if not (study.hazard and study.hazard.uses_stand_in and solution.plan):
        return []
    sites = site_safety(study).iloc[: len(study.shelters)]
    unchecked = sites["id"].isin(solution.plan.ids) & (sites["unsafe_from"] == NEVER) & ~may_be_proposed(sites)
    if not unchecked.any():
        return []
    named = sites[unchecked].sort_values("feet")["name"].tolist()
    return [f"No map has checked the low ground at {first_few(named)}. Check it against a surge map before you build."]


def _groups_lost(solution: Solution) -> list[str]:
    study, shelters = solution.study, solution.study.shelters
    built, said = shelters["id"].isin(solution.plan.ids if solution.plan else ()), []
    for group in groups_of(study).unique():
        taken = takes(study, group)
        if names := shelters["name"][taken & shelters["id"].isin(shelters["upgrades"][built & ~taken])].tolist():
            said.append(f"Once hardened, {first_few(names)} no longer serves “{group}”: edit its upgrade's Serves.")
    return said


def _mixed_special_needs(study: Study) -> list[str]:
    mixed = (study.shelters["kind"] != "candidate") & takes(study, SPECIAL) & takes(study, GENERAL)
    names = study.shelters["name"][mixed].unique().tolist()
    return [
        f"Special needs count as one place each in {first_few(names)}, though they need about three times the "
        "floor. List that wing as a shelter of its own."
    ] * (bool(names) and SPECIAL in set(groups_of(study)))


def _below_standard(shelters: pd.DataFrame) -> list[str]:
    names = shelters["name"][fails_standard(shelters)].unique().tolist()
    return [
        f"The shelter list says that {first_few(names)}, or a building there, does not meet the Red Cross standard "
        "for hurricane shelters. Its places are counted: exclude it if it must not open."
    ] * bool(names)


def group_cautions(study: Study) -> list[str]:
    """Where the count of places for special needs and pets is likely to be wrong."""
    if not has_groups(study):
        kept = (
            study.shelters["name"][~takes(study, GENERAL) & (study.shelters["kind"] != "candidate")].unique().tolist()
        )
        but = f" But {first_few(kept)} is kept for them, and its places are left out." * bool(kept)
        return [
            "Special needs and pets are not counted apart: any general place is taken to suit them." + but
        ] * has_planning_rates(study)
    standing, present = study.shelters["kind"] != "candidate", set(groups_of(study))
    said = [
        f"No shelter today is marked for {whom}. If one could take them, less may need building."
        for group, whom in ((SPECIAL, "special needs"), (PETS, "pets"))
        if group in present and not (takes(study, group) & standing).any()
    ]
    return said + _mixed_special_needs(study)


def _set_aside(study: Study) -> list[str]:
    names = study.shelters.query("kind != 'candidate' and status == 'exclude'")["name"].unique().tolist()
    return [f"Taken as closed, today and in the plan: {first_few(names)}."] * bool(names)


def _lost_to_the_storm(operation: Operation) -> list[str]:
    outages = operation.study.outages
    left = outages[outages["scenario"] == operation.scenario].set_index("site")["available"]
    opened = operation.open_shelters
    kept = opened["shelter"].map(left).astype(float).fillna(1)
    names = opened["name"][kept < _SOUND].tolist()
    standing = operation.study.shelters.query("kind != 'candidate'")
    closed = standing["name"][standing["id"].map(left) == 0].unique().tolist()
    damaged = (
        f"Wind is assumed to take up to {percent(1 - min(kept, default=1))} of the places at {first_few(names)}. "
        "That is an average over buildings: open none above its own wind rating."
    )
    return [f"Closed by this storm: {first_few(closed, 8)}."] * bool(closed) + [damaged] * bool(names)


@lru_cache(maxsize=1)  # the page asks at each rerun
def opening_cautions(operation: Operation) -> tuple[str, ...]:
    """What officials must check before they send people to these shelters."""
    study, found = operation.study, cautions(operation.study)
    if study.illustrative and study.hazard is None:
        return ()
    in_use = [*operation.open_shelters["shelter"], *operation.next_shelters["shelter"]]
    opened = found["id"].isin(in_use)
    unsafe = found["caution"][opened & (found["table"] == "shelters") & found["kind"].isin(UNSAFE)].unique()
    orders = (f"{said} Check it against the evacuation order." for said in unsafe)
    return (
        *filter(None, [surge_note(study)]),
        *_lost_to_the_storm(operation),
        *orders,
        *_below_standard(study.shelters[study.shelters["id"].isin(in_use)]),
        *_mixed_special_needs(study),
        *(over_water(crossing_water(study, operation.assignments)) if study.roads.empty else ()),
    )


def plan_cautions(solution: Solution) -> list[str]:
    return [
        *filter(None, [no_shelters_note(solution.study), surge_note(solution.study)]),
        *_unchecked_sites(solution),
        *_set_aside(solution.study),
        *_upgrades_of_closed(solution),
        *_groups_lost(solution),
        *_below_standard(solution.study.shelters.query("kind != 'candidate' and status != 'exclude'")),
        *site_cautions(solution),
        *group_cautions(solution.study),
        *road_cautions(solution),
    ]
