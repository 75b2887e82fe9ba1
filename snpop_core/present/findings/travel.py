"""Findings about travel: people who are cut off from every shelter, and straight-line trips that cross water."""

from collections.abc import Iterator

from snpop_core.present.findings.record import Finding, Level, places_in
from snpop_core.present.traffic import ROAD_DATA_HELP, stranded
from snpop_core.solve import Solution
from snpop_core.words import first_few, people, percent

_WATER_CROSSING_SHARE = 0.1  # if this share of trips crosses water, the finding needs a check


def check_cut_off(solution: Solution) -> Iterator[Finding]:
    """Report the areas with no route to any shelter, in the storm that cuts off the most people."""
    cut_off = stranded(solution)
    if cut_off.empty:
        return
    worst = cut_off.groupby("scenario")["people"].sum().idxmax()
    areas = cut_off[cut_off["scenario"] == worst].sort_values("people", ascending=False, kind="stable")
    storm = solution.study.scenarios.set_index("id").at[worst, "name"]
    named = first_few([f"{area.name} ({people(area.people)})" for area in areas.itertuples()], 6)
    yield Finding(
        "cut-off",
        Level.SERIOUS,
        "People cut off from every shelter",
        f"Up to {people(areas['people'].sum())} people are cut off from every shelter ({storm}): {named}.",
        "These people must leave before the roads close. If a road is missing, upload a more complete road file.",
        places_in("origins", areas["origin"]),
        step="roads",
    )


def check_straight_lines(share_over_water: float) -> Iterator[Finding]:
    """Report the share of straight-line trips that cross open water, where real trips would be longer."""
    if share_over_water:
        about = percent(round(share_over_water, 2) or share_over_water)
        yield Finding(
            "over-water",
            Level.CHECK if share_over_water >= _WATER_CROSSING_SHARE else Level.NOTE,
            "Trips cross open water",
            f"Trips are modeled as straight lines, and about {about} of them cross open water.",
            f"Add a road network. {ROAD_DATA_HELP}",
            step="roads",
        )
