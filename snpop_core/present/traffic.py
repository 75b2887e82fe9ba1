"""Roads in plain words."""

import pandas as pd

from snpop_core.analysis.traffic import cut_off
from snpop_core.memo import kept_on_owner
from snpop_core.present.plans import plan_or_closest
from snpop_core.solve import Solution

FREE_FLOW = "Minutes are free-flow drive times. They are no clearance time."
WHERE_TO_GET = (
    "Get your county's centerlines or evacuation routes, the Census Bureau's TIGER/Line roads, "
    "or your state's OpenStreetMap file (.osm.pbf) from Geofabrik."
)


def road_title(name: str, is_bridge: bool) -> str:
    if not is_bridge:
        return name or "Unnamed road"
    if name.lower().endswith((" brg", " cswy")) or "bridge" in name.lower():
        return name
    return f"{name or 'Unnamed'} bridge"


@kept_on_owner(1)
def stranded(solution: Solution) -> pd.DataFrame:
    return cut_off(solution.study, plan_or_closest(solution))
