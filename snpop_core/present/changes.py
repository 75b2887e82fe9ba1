"""What an edit changed, in one line: sites, people and cost."""

from functools import lru_cache

from snpop_core.analysis import Comparison
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.analysis.head_count import short_today
from snpop_core.present.headline import storm_result
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import has_planning_rates, leading_level, levels, standard_of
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

_MOST_NAMED = 2
_NOTICED_MILES = 0.05
_NOTICED_SHARE = 1e-4  # of a cost: less is within the solver's gap


def changed_sites(comparison: Comparison) -> list[list[str]]:
    """Return the name, the change and the spaces of each site that was added, dropped or resized, in that order."""
    sites = comparison.sites().sort_values(["change", "after", "before"], ascending=[True, False, False])
    rows = []
    for site in sites[sites["change"] != "same"].itertuples():
        spaces = " → ".join(people(size) for size in (site.before, site.after) if size)
        rows.append([site.name, site.change.capitalize(), spaces])
    return rows


def _sites(comparison: Comparison) -> str:
    """Name the first sites that were added or dropped. Several resized sites are only counted."""
    sites = comparison.sites()
    said = []
    for change, verb in (("added", "adds"), ("dropped", "drops"), ("resized", "resizes")):
        names = sites["name"][sites["change"] == change].tolist()
        if change == "resized" and len(names) > 1:
            said.append(f"{verb} {counted(len(names), 'site')}")
        elif names:
            said.append(f"{verb} {first_few(names, _MOST_NAMED)}")
    return "; ".join(said) or "same sites"


def _people_changes(comparison: Comparison, storm: str) -> str:
    """Say how many more are unsheltered, and how much farther the others go. Both sides must have a plan."""
    before, after = storm_result(comparison.before, storm), storm_result(comparison.after, storm)
    more = after["unsheltered"] - before["unsheltered"]
    further = after["mean_miles"] - before["mean_miles"]
    said = []
    if abs(more) >= HALF_PERSON:
        said.append(f"{more_or_fewer(more)} unsheltered")
    if abs(further) >= _NOTICED_MILES:
        said.append(f"trips {miles(abs(further))} {'longer' if further > 0 else 'shorter'}")
    return listed(said)


def _cost(comparison: Comparison) -> str:
    """A county asks what it costs to build, and the paper what a storm costs."""
    before, after = comparison.before, comparison.after
    if has_planning_rates(after.study):
        return _cost_change(after.capital - before.capital, after.capital, "to build")
    return _cost_change(comparison.cost_change or 0, after.objective or 0, "a storm")


def _cost_change(more: float, whole: float, of_what: str) -> str:
    is_noticed = abs(more) > max(_NOTICED_SHARE * whole, HALF_CENT)
    return f"{more_or_less(more)} {of_what}" if is_noticed else "same cost"


def _storm_to_count(comparison: Comparison, shown: str | None) -> str:
    """Choose the storm on screen, or else a county's leading one, or else the average. Both sides must have it."""
    before, after = comparison.before.study, comparison.after.study
    shared = set(before.scenarios["id"]) & set(after.scenarios["id"])
    leading = leading_level(after) if has_planning_rates(after) else None
    return next((storm for storm in (shown, leading) if storm and storm in shared), AVERAGE)


def _shortfall_today(comparison: Comparison, storm: str) -> str:
    more = round(short_today(comparison.after.study, storm)) - round(short_today(comparison.before.study, storm))
    return f"{more_or_fewer(more)} unsheltered today" if more else "same deficit today"


def _is_unplanned(study: Study, *solutions: Solution) -> bool:
    """Whether this is a county with no planning standard, for which these solutions build nothing."""
    builds_nothing = all(solution.plan == Plan() for solution in solutions)
    return builds_nothing and has_planning_rates(study) and standard_of(study) is None


@lru_cache(maxsize=2)  # each run of a page asks for it twice
def change_line(comparison: Comparison, storm: str | None = None, *, today: bool = False) -> str:
    """People are counted in `storm`, and with `today` in today's shelters alone."""
    before, after = comparison.before, comparison.after
    if after.plan is None:
        return "Now no plan meets the rules" if before.plan is not None else ""
    if before.plan is None:
        return "Now a plan meets the rules"
    storm = _storm_to_count(comparison, storm)
    is_unplanned = _is_unplanned(after.study, before, after)
    if (today or is_unplanned) and storm in levels(before.study) and storm in levels(after.study):
        of_people = _shortfall_today(comparison, storm)
    else:
        of_people = _people_changes(comparison, storm)
    titles = after.study.scenarios.set_index("id")["name"].to_dict() | levels(after.study)
    counted_in = titles.get(storm, "on average")
    if is_unplanned:
        return f"Last change: {of_people or 'same deficit'} ({counted_in})"
    if of_people:
        return f"Last change: {_sites(comparison)}; {of_people} ({counted_in}); {_cost(comparison)}"
    return f"Last change: {_sites(comparison)}; {_cost(comparison)}"


def prepare_change_line(before: Solution, study: Study) -> None:
    """While an edited study is solved, count what its line will probably need."""
    if _is_unplanned(study, before) and (storm := leading_level(study)):
        short_today(study, storm)


def road_answer(comparison: Comparison, storm: str) -> str:
    """For `close_road`'s result."""
    lead = "Closed in this storm, with the plan as it is"
    if why := comparison.after.infeasibility:
        return (
            f"{lead}: {people(max(why.shortfalls.values(), default=0))} people who must be sheltered are unsheltered."
        )
    return f"{lead}: {_people_changes(comparison, storm) or 'nobody loses a space, and trips stay as long'}."
