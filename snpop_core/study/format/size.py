"""How large a study may be. docs/reliability.md states the same figures."""

from collections.abc import Iterator, Mapping

import pandas as pd

from snpop_core.files.limits import over
from snpop_core.files.problems import Problem


def _road_states(closures: pd.DataFrame) -> int:
    """The usual one, and one for each different set of roads that a storm closes."""
    if not len(closures):
        return 1
    by_storm = closures.query("scenario != ''").groupby("scenario")["road"]
    return 1 + len({frozenset(roads) for _, roads in by_storm})


def model_size(tables: Mapping[str, pd.DataFrame]) -> Iterator[Problem]:
    """Each is the size of an array that the solver holds."""
    origins, shelters, storms, depots, resources = (
        len(tables[name]) for name in ("origins", "shelters", "scenarios", "depots", "resources")
    )
    decisions = int((tables["shelters"]["kind"] == "candidate").sum()) * (2 + resources)
    road_states = _road_states(tables["closures"])
    routes = (origins + depots) * shelters
    routes_by_state = routes * road_states if road_states > 1 else 0
    sizes = [
        (routes, 30_000_000, "(origins + depots) × shelters", "Pool the shelters, or merge origins."),
        (
            routes_by_state,
            60_000_000,
            "(origins + depots) × shelters × different sets of closed roads",
            "Close the same roads in more storms, or pool the shelters.",
        ),
        (storms * origins, 30_000_000, "storms × origins", "Use fewer storms."),
        (
            len(tables["demand"]) * shelters,
            700_000_000,
            "demand rows × shelters",
            "Pool the shelters, or use fewer storms.",
        ),
        (
            storms * shelters * (depots + 1) * max(resources, 1),
            200_000_000,
            "storms × shelters × (depots + 1) × resources",
            "Use fewer storms.",
        ),
        (decisions, 7_000, "candidates × (2 + resources)", "Use fewer candidates."),
        (decisions * storms, 10_000_000, "storms × candidates × (2 + resources)", "Use fewer storms or candidates."),
    ]
    for size, limit, what, mend in sizes:
        yield from over(size, limit, f"for {what}, at {size:,}", mend, "The study")
