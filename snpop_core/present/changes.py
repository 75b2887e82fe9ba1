"""What an edit changed, in one line: sites, people and cost."""

import pandas as pd

from snpop_core.analysis import Comparison
from snpop_core.memo import remembered
from snpop_core.solve import Solution
from snpop_core.study.standards import has_planning_rates, leading_level
from snpop_core.words import counted, first_few, listed, miles, money, people

_NOTICED_MILES = 0.05
_NOTICED_SHARE = 1e-4  # of a cost: less is within the solver's gap


def _named(names: pd.Series) -> str:
    return first_few(names.tolist()) if len(names) == 1 else counted(len(names), "site")


def _sites(comparison: Comparison) -> str:
    sites = comparison.sites()
    verbs = {"added": "adds", "dropped": "drops", "resized": "resizes"}
    said = [
        f"{verb} {_named(names)}"
        for change, verb in verbs.items()
        if len(names := sites["name"][sites["change"] == change])
    ]
    return listed(said) or "same sites"


def _left_out_and_trip(solution: Solution, storm: str | None) -> tuple[float, float]:
    """In this storm; with none, on average."""
    results = solution.scenario_results().set_index("scenario")
    if storm in results.index:
        return results.at[storm, "unsheltered"], results.at[storm, "mean_miles"]
    chance = solution.study.probabilities
    sheltered = (results["evacuees"] - results["unsheltered"]) * chance
    return results["unsheltered"] @ chance, (sheltered * results["mean_miles"]).sum() / (sheltered.sum() or 1)


def people_changes(comparison: Comparison, storm: str | None) -> list[str]:
    """Who has no place, and how far the others go. Both sides must have a plan."""
    left_before, trip_before = _left_out_and_trip(comparison.before, storm)
    left_after, trip_after = _left_out_and_trip(comparison.after, storm)
    more = left_after - left_before
    said = []
    if abs(more) >= 0.5:
        said.append(f"{people(abs(more))} {'more' if more > 0 else 'fewer'} without a place")
    further = trip_after - trip_before
    if abs(further) >= _NOTICED_MILES:
        said.append(f"trips {miles(abs(further))} {'longer' if further > 0 else 'shorter'}")
    return said


def _cost(comparison: Comparison) -> str:
    """A county asks what it costs to build, and the paper what a storm costs."""
    before, after = comparison.before, comparison.after
    if has_planning_rates(after.study):
        more, whole, of_what = after.capital - before.capital, after.capital, "to build"
    else:
        more, whole, of_what = comparison.cost_change or 0.0, after.objective or 0.0, "a storm"
    if abs(more) <= max(_NOTICED_SHARE * whole, 0.005):
        return "same cost"
    return f"{money(abs(more))} {'more' if more > 0 else 'less'} {of_what}"


def _identity(solution: Solution) -> tuple[str, str]:
    return solution.study.fingerprint, repr(solution.plan)


class _Pair:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.fingerprint = _identity(comparison.before), _identity(comparison.after)


@remembered(4)
def _line(pair: _Pair) -> str:
    comparison = pair.comparison
    if comparison.after.plan is None:
        return "Now no plan meets the rules" if comparison.before.plan is not None else ""
    if comparison.before.plan is None:
        return "Now a plan meets the rules"
    study = comparison.after.study
    storm = leading_level(study) if has_planning_rates(study) else None
    parts = [_sites(comparison), *people_changes(comparison, storm), _cost(comparison)]
    return f"Last change: {'; '.join(parts)}"


def change_line(comparison: Comparison) -> str:
    return _line(_Pair(comparison))


def road_answer(comparison: Comparison, storm: str) -> str:
    """For `close_road`'s result."""
    lead = "Closed in this storm, with the plan as it is"
    if why := comparison.after.infeasibility:
        return f"{lead}: {people(max(why.shortfalls.values(), default=0))} who must have a place lose it."
    return f"{lead}: {listed(people_changes(comparison, storm)) or 'nobody loses a place, and trips stay as long'}."
