"""Change the design storms: their planning rates, official shelter demand, and full evacuation of the region."""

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

_UNNAMED_HOST_MILES = 300.0  # assumed: the longest trip in a full evacuation, until host counties are named
_DETOUR_FACTOR = 1.15  # a margin, because a real route may be longer than the typical one


def _with_design_storms(study: Study) -> tuple[Study, Hazard]:
    """Return the study and its hazard, adding the design storms first if the study has none."""
    if not has_planning_rates(study):
        study = design_storms(study)
    assert study.hazard is not None
    return study, study.hazard


def _check_category(category: int) -> None:
    if category not in CATEGORIES:
        raise refusal(f"There is no Category {category}.", "Enter a category from 1 to 5.")


def with_need(study: Study, category: int, need: float | None) -> Study:
    """Set the shelter demand of one design storm to an official figure.

    The total is spread across the evacuation areas in the same proportions as the planning rates give. The design
    storms are added first if the study has none.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    category : int
        The hurricane category of the design storm, from 1 to 5.
    need : float or None
        The official shelter demand, in people. None removes the figure, so that the planning rates apply again.

    Returns
    -------
    Study
        A copy of the study with the design storms' evacuees recalculated.

    Raises
    ------
    StudyError
        If the category is not 1 to 5, the demand is below 1 or above the region's population, or the areas have no
        population.
    """
    _check_category(category)
    study, hazard = _with_design_storms(study)
    figures = {other: figure for other, figure in hazard.need.items() if other != category}
    if need is not None:
        residents = study.origins["population"].sum()
        if not 1 <= need <= residents:
            fix = f"Enter a number from 1 to {people(residents)}, which is the region's population."
            raise refusal(f"A shelter demand of {need:,g} people is out of range.", fix)
        figures[category] = round(need)
    return study.with_hazard(replace(hazard, need=dict(sorted(figures.items()))))


def with_rates(study: Study, category: int, *, ordered: float | None = None, others: float | None = None) -> Study:
    """Set the shares of people, from 0 to 1, who need a shelter space in the design storms.

    `ordered` is the share of people under an evacuation order, and applies to every category. `others` is the share of
    everyone else, and applies only to this category.
    """
    _check_category(category)
    study, hazard = _with_design_storms(study)
    assert hazard.rates is not None
    rates = hazard.rates.copy()
    for share in (ordered, others):
        if share is not None and not 0 <= share <= 1:
            raise refusal(f"{share:.0%} is not a valid share of people.", "Enter a share from 0% to 100%.")
    if ordered is not None:
        for storm, column in zip(CATEGORIES, RATE_COLUMNS, strict=True):
            rates.loc[rates.index[:storm], column] = ordered
    if others is not None:
        rates.loc[rates.index[category:], RATE_COLUMNS[category - 1]] = others
    return design_storms(study, rates)


def with_cautious_rates(study: Study, cautious: bool = True) -> Study:
    """Plan to shelter 15% of the people under an evacuation order. With `cautious` False, restore the default rates."""
    return design_storms(study, cautious_rates() if cautious else default_rates())


def with_population(study: Study, total: float) -> Study:
    """Scale every origin's population by the same factor, so that the region has `total` residents."""
    population = study.origins["population"]
    if not (total >= 1 and population.sum() > 0):
        raise refusal(
            "The population cannot be scaled to that total.",
            "Enter a total of 1 or more, and check that the evacuation areas have residents.",
        )
    running_total = (population.fillna(0).cumsum() * total / population.sum()).round()
    scaled = running_total.diff().fillna(running_total).where(population.notna())
    return study.with_table("origins", study.origins.assign(population=scaled))


def has_earlier_rules(study: Study) -> bool:
    """Return whether the study uses an earlier release's rule, in which a damage table leaves buildings partly open."""
    rule = study.hazard_rule
    return rule.closes_unmapped_ground and not rule.uses_ratings


def with_current_rules(study: Study) -> Study:
    """Switch to the current rules: buildings open or close by their ratings, and design storms use default rates."""
    hazard = replace(study.hazard or Hazard(), by_rating=True, damage=default_damage())
    if hazard.rates is None:
        return study.with_hazard(hazard)
    return design_storms(study.with_hazard(hazard), default_rates())


def _host_counties(study: Study, hosts: Iterable[str]) -> tuple[str, ...]:
    """Return the FIPS codes of the named host counties, after checking that none is inside the region."""
    chosen = regions.counties_in(hosts)
    inside = chosen[chosen["id"].isin(regions.counties_of(study.origins))]
    if len(inside):
        raise refusal(
            f"A host county must be outside the evacuated region, which includes {listed(inside['label'].tolist())}.",
            "Choose counties farther inland.",
        )
    return tuple(sorted(chosen["id"]))


def _longest_trip(study: Study, leaving: Leaving) -> float | None:
    """Return a trip limit, in miles, that lets every origin reach every part of every host county.

    The limit is never below the study's usual one. It is None if the study has no limit.
    """
    if leaving.usual_miles is None:
        return None
    if not leaving.hosts:
        return max(leaving.usual_miles, _UNNAMED_HOST_MILES)
    outlines = regions.outlines_of(leaving.hosts)
    lon, lat = shapely.get_coordinates(shapely.convex_hull(outlines)).T
    origins = study.origins
    straight = great_circle_miles(origins[["lat"]], origins[["lon"]], lat, lon).max()
    by_road = straight * max(study.settings.circuity, 1) * _DETOUR_FACTOR
    return float(np.maximum(leaving.usual_miles, 10 * math.ceil(by_road / 10)))


def with_all_leave(study: Study, category: int, hosts: Iterable[str] = ()) -> Study:
    """Plan for a full evacuation of the region in the design storms of this category and above.

    In those storms, everyone is under an evacuation order and no shelter inside the region opens. If the study limits
    the length of a trip (``max_miles``), the limit is raised so that evacuees can reach the host counties, or to 300
    miles if none are named. The design storms are added first if the study has none.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    category : int
        The weakest hurricane category, from 1 to 5, in which the whole region evacuates. Use 0 to turn the full
        evacuation off and restore the earlier trip limit.
    hosts : iterable of str, optional
        The US counties that take in the evacuees, as names such as "Orange, FL" or as FIPS codes. Evacuees go only to
        these counties. By default, they may go to any shelter outside the region.

    Returns
    -------
    Study
        A copy of the study with the design storms' evacuees and outages recalculated.

    Raises
    ------
    StudyError
        If the category is not 0 to 5, a host county is unknown or inside the region, or the areas have no population.
    """
    study, hazard = _with_design_storms(study)
    usual_miles = study.settings.max_miles
    # Go back to the earlier limit, unless the planner has entered a different limit since.
    if hazard.leaving and usual_miles == _longest_trip(study, hazard.leaving):
        usual_miles = hazard.leaving.usual_miles
    if category == 0:
        return study.with_hazard(replace(hazard, leaving=None)).with_settings(max_miles=usual_miles)
    _check_category(category)
    leaving = Leaving(category, _host_counties(study, hosts), usual_miles)
    return study.with_hazard(replace(hazard, leaving=leaving)).with_settings(max_miles=_longest_trip(study, leaving))
