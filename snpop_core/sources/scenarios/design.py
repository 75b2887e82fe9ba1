"""What a planner sets about the design storms: the rates, an official need, and whether everyone leaves."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.hazard.assumptions import Hazard, Leaving
from snpop_core.hazard.storms.categories import CATEGORIES, default_damage
from snpop_core.hazard.turnout.planning import RATE_COLUMNS, cautious_rates, default_rates
from snpop_core.sources.scenarios.history import design_storms
from snpop_core.study import Study
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.words import listed, people

_UNNAMED_HOST_MILES = 300.0  # assumed: the longest trip of a region that leaves, until its hosts are named
_DETOURS = 1.15  # a real route may be longer than the usual one


def _with_design_storms(study: Study) -> tuple[Study, Hazard]:
    if not has_planning_rates(study):
        study = design_storms(study)
    assert study.hazard is not None
    return study, study.hazard


def _check_category(category: int) -> None:
    if category not in CATEGORIES:
        raise refusal(f"There is no Category {category}.", "Give 1 to 5.")


def with_need(study: Study, category: int, need: float | None) -> Study:
    """Make this category's evacuees sum to an official figure, spread as the rates spread them. None undoes it."""
    _check_category(category)
    study, hazard = _with_design_storms(study)
    figures = {other: figure for other, figure in hazard.need.items() if other != category}
    if need is not None:
        residents = study.origins["population"].sum()
        if not 1 <= need <= residents:
            mend = f"Give 1 to {people(residents)}, the region's residents."
            raise refusal(f"A shelter demand of {need:,g} people is out of range.", mend)
        figures[category] = round(need)
    return study.with_hazard(replace(hazard, need=dict(sorted(figures.items()))))


def with_rates(study: Study, category: int, *, ordered: float | None = None, others: float | None = None) -> Study:
    """The share who need a place: of those `ordered` out, in every category; and of the `others`, in this one."""
    _check_category(category)
    study, hazard = _with_design_storms(study)
    assert hazard.rates is not None
    rates = hazard.rates.copy()
    for share in (ordered, others):
        if share is not None and not 0 <= share <= 1:
            raise refusal(f"{share:.0%} is no share of people.", "Give 0% to 100%.")
    if ordered is not None:
        for storm, column in zip(CATEGORIES, RATE_COLUMNS, strict=True):
            rates.loc[rates.index[:storm], column] = ordered
    if others is not None:
        rates.loc[rates.index[category:], RATE_COLUMNS[category - 1]] = others
    return design_storms(study, rates)


def with_cautious_rates(study: Study, cautious: bool = True) -> Study:
    """15% of everyone ordered out; or, with False, the default rates."""
    return design_storms(study, cautious_rates() if cautious else default_rates())


def with_population(study: Study, total: float) -> Study:
    """Scale every origin's residents, so that they sum to today's figure."""
    population = study.origins["population"]
    if not (total >= 1 and population.sum() > 0):
        raise refusal("The population cannot be scaled to that.", "Give 1 or more, and the origins some residents.")
    running = (population.fillna(0).cumsum() * total / population.sum()).round()
    scaled = running.diff().fillna(running).where(population.notna())
    return study.with_table("origins", study.origins.assign(population=scaled))


def has_earlier_rules(study: Study) -> bool:
    """Whether its storms leave a share of a building open, by a damage table."""
    rule = study.hazard_rule
    return rule.closes_unmapped_ground and not rule.uses_ratings


def with_current_rules(study: Study) -> Study:
    """Buildings open or close by their rating, and the design storms take the default rates."""
    hazard = replace(study.hazard or Hazard(), by_rating=True, damage=default_damage())
    if hazard.rates is None:
        return study.with_hazard(hazard)
    return design_storms(study.with_hazard(hazard), default_rates())


def _host_counties(study: Study, hosts: Iterable[str]) -> tuple[str, ...]:
    chosen = regions.counties_in(hosts)
    inside = chosen[chosen["id"].isin(regions.counties_of(study.origins))]
    if len(inside):
        raise refusal(f"{listed(inside['label'].tolist())} cannot host, being in the region.", "Pick counties inland.")
    return tuple(sorted(chosen["id"]))


def _longest_trip(study: Study, leaving: Leaving) -> float | None:
    """Far enough for every origin to reach the whole of every host, and never less than it was."""
    if leaving.usual_miles is None:
        return None
    if not leaving.hosts:
        return max(leaving.usual_miles, _UNNAMED_HOST_MILES)
    outlines = regions.outlines_of(leaving.hosts)
    lon, lat = shapely.get_coordinates(shapely.convex_hull(outlines)).T
    origins = study.origins
    straight = great_circle_miles(origins[["lat"]], origins[["lon"]], lat, lon).max()
    by_road = straight * max(study.settings.circuity, 1) * _DETOURS
    return float(np.maximum(leaving.usual_miles, 10 * math.ceil(by_road / 10)))


def with_all_leave(study: Study, category: int, hosts: Iterable[str] = ()) -> Study:
    """From this category up, the whole region is ordered out and no shelter in it opens. 0 undoes it.

    With `hosts`, which are US counties, people go only to those. The longest trip follows.
    """
    study, hazard = _with_design_storms(study)
    usual_miles = study.settings.max_miles
    if hazard.leaving and usual_miles == _longest_trip(study, hazard.leaving):  # else the planner has typed another
        usual_miles = hazard.leaving.usual_miles
    if category == 0:
        return study.with_hazard(replace(hazard, leaving=None)).with_settings(max_miles=usual_miles)
    _check_category(category)
    leaving = Leaving(category, _host_counties(study, hosts), usual_miles)
    return study.with_hazard(replace(hazard, leaving=leaving)).with_settings(max_miles=_longest_trip(study, leaving))
