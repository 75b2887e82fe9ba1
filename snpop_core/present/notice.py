"""Names and phrases for the public notice. Only the emergency manager's own order tells anyone to evacuate."""

import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import turnout_ids
from snpop_core.hazard.evacuation import dated_name
from snpop_core.study import Study
from snpop_core.words import listed


def county_names(locations: pd.DataFrame) -> pd.Series:
    """Return the name of each location's county, or the location's own name if it is not in a US county."""
    return regions.counties_of(locations).map(regions.county_labels()).fillna(locations["name"])


def public_region_name(study: Study) -> str:
    """Return the county's name for a study of one county, and otherwise the study's name."""
    codes = regions.counties_of(study.origins).unique()
    if len(codes) == 1 and codes[0]:
        return regions.region_title([regions.county_labels()[codes[0]]])
    return study.name


def public_storm_name(study: Study, scenario: str) -> str:
    """Return the name of a forecast storm, or "" for a planning scenario, whose name means nothing to the public."""
    for storm in study.hazard.drawn if study.hazard else ():
        if storm.forecast_of and scenario in turnout_ids(storm.id, storm.turnouts):
            (track,) = storm.track
            return dated_name(storm.forecast_of, track.start)
    return ""


def zones_to_leave(operation: Operation) -> str:
    """Return the evacuated zones, such as "zones A and B", or "" if the order names no zone."""
    zones = operation.order.zones if operation.order else ()
    if not zones:
        return ""
    return f"{'zones' if len(zones) > 1 else 'zone'} {listed(zones)}"


def areas_to_leave(operation: Operation) -> list[str]:
    """Return the names of the areas that the order evacuates entirely."""
    if operation.order is None:
        return []
    origins = operation.study.origins
    return sorted(origins["name"][origins["id"].isin(operation.order.origins)])
