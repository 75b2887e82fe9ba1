"""Roads in plain words."""

from functools import lru_cache

import pandas as pd

from snpop_core.analysis.traffic import cut_off, share_over_water
from snpop_core.present.plans import plan_or_closest
from snpop_core.solve import Solution
from snpop_core.words import first_few, people, percent

FREE_FLOW = "Minutes are free-flow drive times. They are no clearance time."
WHERE_TO_GET = (
    "Get your county's centre lines or evacuation routes, the Census Bureau's TIGER/Line roads, "
    "or your state's OpenStreetMap file (.osm.pbf) from Geofabrik."
)


def road_title(name: str, is_bridge: bool) -> str:
    if not is_bridge:
        return name or "Unnamed road"
    return (
        name if name.lower().endswith((" brg", " cswy")) or "bridge" in name.lower() else f"{name or 'Unnamed'} bridge"
    )


def _named(stranded: pd.DataFrame) -> str:
    worst_first = stranded.sort_values("people", ascending=False, kind="stable")
    return first_few([f"{row.name} ({people(row.people)})" for row in worst_first.itertuples()], 6)


@lru_cache(maxsize=2)
def stranded(solution: Solution) -> pd.DataFrame:
    return cut_off(solution.study, plan_or_closest(solution))


def over_water(share: float) -> list[str]:
    about = percent(round(share, 2) or share)
    return [f"Trips are straight lines, and about {about} of them cross open water."] * bool(share)


@lru_cache(maxsize=2)
def road_cautions(solution: Solution) -> tuple[str, ...]:
    """Who is cut off; or, without roads, how much of the travel crosses open water."""
    study, said = solution.study, []
    if len(found := stranded(solution)):
        worst = found.groupby("scenario")["people"].sum().idxmax()
        some, storm = found[found["scenario"] == worst], study.scenarios.set_index("id").at[worst, "name"]
        said.append(
            f"Up to {people(some['people'].sum())} people are cut off from every shelter ({storm}): {_named(some)}."
        )
    if study.roads.empty and solution.plan is not None:
        said += over_water(share_over_water(solution))
    return tuple(said)
