"""What an edit changed, in one line: sites, people and cost."""

import pandas as pd

from snpop_core.analysis import Comparison
from snpop_core.analysis.compare import mean_trip
from snpop_core.analysis.head_count import short_today
from snpop_core.memo import remembered
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import has_planning_rates, leading_level, levels, standard_of
from snpop_core.words import HALF_PERSON, counted, first_few, listed, miles, money, people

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


def _named(names: pd.Series, change: str) -> str:
    """Name the first sites that were added or dropped. Several resized sites are only counted."""
    if change == "resized" and len(names) > 1:
        return counted(len(names), "site")
    return first_few(names.tolist(), _MOST_NAMED)


@remembered(2)
def _sites(pair: "_Pair") -> str:
    comparison = pair.comparison
    sites = comparison.sites()
    verbs = {"added": "adds", "dropped": "drops", "resized": "resizes"}
    said = [
        f"{verb} {_named(names, change)}"
        for change, verb in verbs.items()
        if len(names := sites["name"][sites["change"] == change])
    ]
    return "; ".join(said) or "same sites"


def _left_out_and_trip(solution: Solution, storm: str | None) -> tuple[float, float]:
    """In this storm; with none, on average."""
    results = solution.scenario_results().set_index("scenario")
    if storm in results.index:
        return results.at[storm, "unsheltered"], results.at[storm, "mean_miles"]
    chance = solution.study.probabilities
    return results["unsheltered"] @ chance, mean_trip(results, chance)


def _without_a_place(more: float) -> str:
    return f"{people(abs(more))} {'more' if more > 0 else 'fewer'} unsheltered"


def people_changes(comparison: Comparison, storm: str | None) -> list[str]:
    """Who has no place, and how far the others go. Both sides must have a plan."""
    left_before, trip_before = _left_out_and_trip(comparison.before, storm)
    left_after, trip_after = _left_out_and_trip(comparison.after, storm)
    more = left_after - left_before
    said = []
    if abs(more) >= HALF_PERSON:
        said.append(_without_a_place(more))
    further = trip_after - trip_before
    if abs(further) >= _NOTICED_MILES:
        said.append(f"trips {miles(abs(further))} {'longer' if further > 0 else 'shorter'}")
    return said


def _cost(comparison: Comparison) -> str:
    """A county asks what it costs to build, and the paper what a storm costs."""
    before, after = comparison.before, comparison.after
    if has_planning_rates(after.study):
        more = after.capital - before.capital
        whole = after.capital
        of_what = "to build"
    else:
        more = comparison.cost_change or 0.0
        whole = after.objective or 0.0
        of_what = "a storm"
    if abs(more) <= max(_NOTICED_SHARE * whole, 0.005):
        return "same cost"
    return f"{money(abs(more))} {'more' if more > 0 else 'less'} {of_what}"


def _identity(solution: Solution) -> tuple[str, str]:
    return solution.study.fingerprint, repr(solution.plan)


class _Pair:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.fingerprint = _identity(comparison.before), _identity(comparison.after)


def _storm_to_count(comparison: Comparison, shown: str | None) -> str | None:
    """The one on screen, or else a county's leading one. Both sides must have it."""
    before, after = comparison.before.study, comparison.after.study
    shared = set(before.scenarios["id"]) & set(after.scenarios["id"])
    leading = leading_level(after) if has_planning_rates(after) else None
    return next((storm for storm in (shown, leading) if storm in shared), None)


def _storm_in_words(comparison: Comparison, storm: str | None) -> str:
    study = comparison.after.study
    if storm is None:
        return "on average"
    if storm in levels(study):
        return levels(study)[storm]
    return str(study.scenarios.set_index("id").at[storm, "name"])


def _shortfall_today(comparison: Comparison, storm: str) -> str:
    more = round(short_today(comparison.after.study, storm)) - round(short_today(comparison.before.study, storm))
    return f"{_without_a_place(more)} today" if more else "same deficit today"


@remembered(8)
def _line(pair: _Pair, shown: str | None, today: bool) -> str:
    comparison = pair.comparison
    before, after = comparison.before, comparison.after
    if after.plan is None:
        return "Now no plan meets the rules" if before.plan is not None else ""
    if before.plan is None:
        return "Now a plan meets the rules"
    storm = _storm_to_count(comparison, shown)
    has_no_standard = has_planning_rates(after.study) and standard_of(after.study) is None
    is_unplanned = has_no_standard and not before.plan.ids and not after.plan.ids
    if storm and (today or is_unplanned) and storm in levels(before.study) and storm in levels(after.study):
        of_people = _shortfall_today(comparison, storm)
    else:
        of_people = listed(people_changes(comparison, storm))
    counted_in = _storm_in_words(comparison, storm)
    if is_unplanned:
        return f"Last change: {of_people or 'same deficit'} ({counted_in})"
    if of_people:
        return f"Last change: {_sites(pair)}; {of_people} ({counted_in}); {_cost(comparison)}"
    return f"Last change: {_sites(pair)}; {_cost(comparison)}"


def prepare_change_line(before: Solution, study: Study) -> None:
    """While an edited study is solved, count what its line will probably need."""
    is_unplanned = has_planning_rates(study) and standard_of(study) is None and before.plan == Plan()
    if is_unplanned and (storm := leading_level(study)):
        short_today(study, storm)


def change_line(comparison: Comparison, storm: str | None = None, *, today: bool = False) -> str:
    """People are counted in `storm`, and with `today` in today's shelters alone."""
    return _line(_Pair(comparison), storm, today)


def road_answer(comparison: Comparison, storm: str) -> str:
    """For `close_road`'s result."""
    lead = "Closed in this storm, with the plan as it is"
    if why := comparison.after.infeasibility:
        return (
            f"{lead}: {people(max(why.shortfalls.values(), default=0))} people who must be sheltered are unsheltered."
        )
    return f"{lead}: {listed(people_changes(comparison, storm)) or 'nobody loses a space, and trips stay as long'}."
