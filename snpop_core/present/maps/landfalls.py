"""Map where storms come ashore, with symbols whose areas are proportional to their probabilities."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from snpop_core.memo import cached_on_owner
from snpop_core.present.maps import layers
from snpop_core.present.maps.layers import Group, marker
from snpop_core.present.maps.plan import crowding
from snpop_core.present.maps.style import SYMBOLS
from snpop_core.study import Study
from snpop_core.study.editing.scaling import landfall_names
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import first_few

_AVERAGE_PIXELS = 28  # the size of a landfall of average probability, on a map that has only a few
_MIN_PIXELS = 8
_MAX_PIXELS = 70
_MAX_STORMS_IN_TOOLTIP = 8


@dataclass(frozen=True)
class Landfall:
    """The storms that come ashore at one point. For a track, that is its closest approach to the region."""

    id: str  # the id of its first storm
    name: str
    lat: float
    lon: float
    storms: tuple[str, ...]
    probability: float


def chance_in_words(probability: float) -> str:
    """Write a probability to three significant figures, so that a reader can see when it has doubled."""
    return f"{100 * probability:.3g}%"


@cached_on_owner(1)
def landfalls(study: Study) -> list[Landfall]:
    """List the study's landfalls.

    A landfall takes the names of its storms if it has only one, or if they come from tracks. Any other landfall is
    named for the nearest evacuation area.
    """
    titles = storm_families(study)["title"].to_numpy()
    storms = study.scenarios.assign(place=landfall_names(study), chance=study.probabilities, title=titles)
    at_point: dict[tuple[float, float], list[Any]] = {}
    for storm in layers.each_row(storms[["id", "lat", "lon", "place", "chance", "title"]].dropna()):
        at_point.setdefault((storm.lat, storm.lon), []).append(storm)
    study_landfalls = []
    for (lat, lon), storms_here in at_point.items():
        names = list(dict.fromkeys(storm.title for storm in storms_here))
        is_from_tracks = study.hazard is not None and storms_here[0].id in study.hazard.scenario_ids
        name = first_few(names, 2) if is_from_tracks or len(names) == 1 else f"Landfall near {storms_here[0].place}"
        ids = tuple(storm.id for storm in storms_here)
        study_landfalls.append(Landfall(ids[0], name, lat, lon, ids, sum(storm.chance for storm in storms_here)))
    return study_landfalls


def landfall_group(study: Study) -> Group:
    """Draw one symbol for each landfall. A click on it selects its first storm."""
    study_landfalls = landfalls(study)
    names = dict(zip(study.scenarios["id"], study.scenarios["name"], strict=True))
    chances = dict(zip(study.scenarios["id"], study.probabilities, strict=True))
    origins = set(zip(study.origins["lat"], study.origins["lon"], strict=True))
    average = _AVERAGE_PIXELS * crowding(10 * len(study_landfalls))
    most_likely = max(study_landfalls, key=lambda landfall: landfall.probability, default=None)
    rows = []
    for landfall in study_landfalls:
        size = average * math.sqrt(landfall.probability * len(study_landfalls))
        size = round(min(max(size, _MIN_PIXELS), _MAX_PIXELS), 1)
        chance = chance_in_words(landfall.probability)
        lines = [f"{names[id]}: {chance_in_words(chances[id])}" for id in landfall.storms[:_MAX_STORMS_IN_TOOLTIP]]
        row = marker(landfall, SYMBOLS["landfall"].key(), size, [f"Probability: {chance}", *lines], "scenarios")
        row |= {"fixed": True, "label": chance}
        if (landfall.lat, landfall.lon) in origins:  # Move it down, so that it does not hide the area's marker.
            row["offset"] = [0, 20 + size / 2]
        if landfall is most_likely:  # Its label gives the scale. More labels could not be matched to their symbols.
            row["rank"] = 1
        rows.append(row)
    symbol = replace(SYMBOLS["landfall"], label="Landfall, sized by probability")
    return layers.markers("landfalls", symbol, rows, opacity=0.45)


def storm_eyes(scenarios: pd.DataFrame, **fields: Any) -> Group:
    """Mark where these storms come ashore, with symbols of one size."""
    storms = scenarios.dropna(subset=["lat", "lon"]).drop_duplicates(["lat", "lon"])
    rows = [marker(storm, SYMBOLS["landfall"].key(), 26, ["Landfall"], **fields) for storm in layers.each_row(storms)]
    return layers.markers("landfall", SYMBOLS["landfall"], rows)
