"""Describe in one line what an edit changed: the plan's sites, the people it shelters, and its cost."""

from functools import lru_cache

from snpop_core.analysis import Comparison
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.analysis.space_accounting import deficit_today
from snpop_core.present.headline import storm_result
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import has_planning_rates, leading_level, standard_of, storms_by_strength
from snpop_core.words import (
    HALF_CENT,
    HALF_PERSON,
    counted,
    first_few,
    listed,
    miles,
    more_or_fewer,
    more_or_less,
    people,
)

_MAX_SITES_NAMED = 2  # in one phrase; the rest are only counted
_MIN_REPORTED_MILES = 0.05  # a smaller change in the average trip is not mentioned
_MIN_REPORTED_SHARE = 1e-4  # a smaller share of a cost is within the solver's optimality gap


def changed_sites(comparison: Comparison) -> list[list[str]]:
    """Return the name, the change and the spaces of each site that was added, dropped or resized, in that order."""
    sites = comparison.sites().sort_values(["change", "after", "before"], ascending=[True, False, False])
    rows = []
    for site in sites[sites["change"] != "same"].itertuples():
        spaces = " → ".join(people(size) for size in (site.before, site.after) if size)
        rows.append([site.name, site.change.capitalize(), spaces])
    return rows


def _site_changes(comparison: Comparison) -> str:
    """Name the first sites that were added or dropped. Several resized sites are only counted."""
    sites = comparison.sites()
    phrases = []
    for change, verb in (("added", "adds"), ("dropped", "drops"), ("resized", "resizes")):
        names = sites["name"][sites["change"] == change].tolist()
        if change == "resized" and len(names) > 1:
            phrases.append(f"{verb} {counted(len(names), 'site')}")
        elif names:
            phrases.append(f"{verb} {first_few(names, _MAX_SITES_NAMED)}")
    return "; ".join(phrases) or "no sites change"


def _people_changes(comparison: Comparison, storm: str) -> str:
    """Describe the change in unsheltered people and in the average trip. Both solutions must have a plan."""
    before, after = storm_result(comparison.before, storm), storm_result(comparison.after, storm)
    more = after["unsheltered"] - before["unsheltered"]
    farther = after["mean_miles"] - before["mean_miles"]
    phrases = []
    if abs(more) >= HALF_PERSON:
        phrases.append(f"{more_or_fewer(more)} unsheltered")
    if abs(farther) >= _MIN_REPORTED_MILES:
        phrases.append(f"average trip {miles(abs(farther))} {'longer' if farther > 0 else 'shorter'}")
    return listed(phrases)


def _cost_summary(comparison: Comparison) -> str:
    """Describe the change in the cost to build for a county study, or in the cost per storm for any other study."""
    before, after = comparison.before, comparison.after
    if has_planning_rates(after.study):
        return _cost_change(after.capital - before.capital, after.capital, "to build")
    return _cost_change(comparison.cost_change or 0, after.objective or 0, "per storm")


def _cost_change(more: float, total: float, suffix: str) -> str:
    is_reportable = abs(more) > max(_MIN_REPORTED_SHARE * total, HALF_CENT)
    return f"{more_or_less(more)} {suffix}" if is_reportable else "no change in cost"


def _storm_to_count(comparison: Comparison, shown: str | None) -> str:
    """Choose the storm on screen, or else a county's main design storm, or else the average of all storms.

    The storm must be in both studies.
    """
    before, after = comparison.before.study, comparison.after.study
    shared = set(before.scenarios["id"]) & set(after.scenarios["id"])
    leading = leading_level(after) if has_planning_rates(after) else None
    return next((storm for storm in (shown, leading) if storm and storm in shared), AVERAGE)


def _change_in_todays_deficit(comparison: Comparison, storm: str) -> str:
    more = round(deficit_today(comparison.after.study, storm)) - round(deficit_today(comparison.before.study, storm))
    return f"{more_or_fewer(more)} unsheltered today" if more else "no change in today's deficit"


def _is_unplanned(study: Study, *solutions: Solution) -> bool:
    """Return whether this is a county study with no planning standard, for which these solutions build nothing."""
    builds_nothing = all(solution.plan == Plan() for solution in solutions)
    return builds_nothing and has_planning_rates(study) and standard_of(study) is None


@lru_cache(maxsize=2)  # each run of a page asks for the line twice
def change_line(comparison: Comparison, storm: str | None = None, *, today: bool = False) -> str:
    """Summarize the last edit for the banner.

    People are counted in `storm`. With `today`, only today's shelters count, without the plan.
    """
    before, after = comparison.before, comparison.after
    if after.plan is None:
        return "After the last change, no plan meets the study's rules" if before.plan is not None else ""
    if before.plan is None:
        return "After the last change, a plan meets the study's rules"
    storm = _storm_to_count(comparison, storm)
    is_unplanned = _is_unplanned(after.study, before, after)
    if (
        (today or is_unplanned)
        and storm in storms_by_strength(before.study)
        and storm in storms_by_strength(after.study)
    ):
        people_change = _change_in_todays_deficit(comparison, storm)
    else:
        people_change = _people_changes(comparison, storm)
    titles = after.study.scenarios.set_index("id")["name"].to_dict() | storms_by_strength(after.study)
    counted_in = titles.get(storm, "all storms")
    if is_unplanned:
        return f"Last change: {people_change or 'no change in the deficit'} ({counted_in})"
    if people_change:
        return f"Last change: {_site_changes(comparison)}; {people_change} ({counted_in}); {_cost_summary(comparison)}"
    return f"Last change: {_site_changes(comparison)}; {_cost_summary(comparison)}"


def prepare_change_line(before: Solution, study: Study) -> None:
    """Cache the deficit that `change_line` will probably need, while the edited study is being solved."""
    if _is_unplanned(study, before) and (storm := leading_level(study)):
        deficit_today(study, storm)


def road_answer(comparison: Comparison, storm: str) -> str:
    """Describe the result of `close_road` in one storm."""
    lead = "Effect of the closure in this storm, with the plan unchanged"
    if why := comparison.after.infeasibility:
        unsheltered = people(max(why.shortfalls.values(), default=0))
        return f"{lead}: {unsheltered} people who must be sheltered are unsheltered."
    effect = _people_changes(comparison, storm) or "nobody loses a space, and the average trip is the same"
    return f"{lead}: {effect}."
