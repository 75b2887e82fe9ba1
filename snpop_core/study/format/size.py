"""Check that a study is small enough to solve. docs/reliability.md states the same limits."""

from collections.abc import Iterator, Mapping

import pandas as pd

from snpop_core.files.limits import over
from snpop_core.files.problems import Problem


def _road_states(closures: pd.DataFrame) -> int:
    """Count the versions of the road network: the usual one, plus one for each distinct set of closed roads."""
    if not len(closures):
        return 1
    by_storm = closures.query("scenario != ''").groupby("scenario")["road"]
    return 1 + len({frozenset(roads) for _, roads in by_storm})


def model_size(tables: Mapping[str, pd.DataFrame]) -> Iterator[Problem]:
    """Yield an error for each size limit that the study exceeds. Each limit bounds one of the solver's arrays."""
    origins, shelters, storms, depots, resources = (
        len(tables[name]) for name in ("origins", "shelters", "scenarios", "depots", "resources")
    )
    decisions = int((tables["shelters"]["kind"] == "candidate").sum()) * (2 + resources)
    road_states = _road_states(tables["closures"])
    routes = (origins + depots) * shelters
    routes_by_state = routes * road_states if road_states > 1 else 0
    sizes = [
        (routes, 30_000_000, "(areas + depots) × shelters", "Combine nearby shelters, or merge evacuation areas."),
        (
            routes_by_state,
            60_000_000,
            "(areas + depots) × shelters × different sets of closed roads",
            "Close the same roads in more storms, or combine nearby shelters.",
        ),
        (storms * origins, 30_000_000, "storms × areas", "Use fewer storms."),
        (
            len(tables["demand"]) * shelters,
            700_000_000,
            "demand rows × shelters",
            "Combine nearby shelters, or use fewer storms.",
        ),
        (
            storms * shelters * (depots + 1) * max(resources, 1),
            200_000_000,
            "storms × shelters × (depots + 1) × resources",
            "Use fewer storms.",
        ),
        (decisions, 7_000, "candidates × (2 + resources)", "Use fewer candidate sites."),
        (
            decisions * storms,
            10_000_000,
            "storms × candidates × (2 + resources)",
            "Use fewer storms or candidate sites.",
        ),
    ]
    for size, limit, what, fix in sizes:
        yield from over(size, limit, f"for {what}, which is {size:,} in this study", fix, "The study")
