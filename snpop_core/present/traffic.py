"""Names and notes about roads and drive times."""

import pandas as pd

from snpop_core.analysis.traffic import cut_off
from snpop_core.memo import cached_on_owner
from snpop_core.present.plans import plan_or_closest
from snpop_core.solve import Solution

NO_TRAFFIC_NOTE = "Drive times assume no traffic. They are not evacuation clearance times."
ROAD_DATA_HELP = (
    "You can use your county's road centerlines or evacuation routes, the Census Bureau's TIGER/Line roads, "
    "or your state's OpenStreetMap file (.osm.pbf) from Geofabrik."
)


def road_title(name: str, is_bridge: bool) -> str:
    """Return a display name for a road, and add "bridge" to a bridge's name unless the name already says so."""
    if not is_bridge:
        return name or "Unnamed road"
    if name.lower().endswith((" brg", " cswy")) or "bridge" in name.lower():
        return name
    return f"{name or 'Unnamed'} bridge"


@cached_on_owner(1)
def stranded(solution: Solution) -> pd.DataFrame:
    """Return the `cut_off` table for a solution's plan, or for its closest plan if none is feasible."""
    return cut_off(solution.study, plan_or_closest(solution))
