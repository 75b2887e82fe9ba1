"""Storms from tracks, or drawn by hand."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import refusal
from snpop_core.geo.towns import nearest_town
from snpop_core.hazard.exposure import TRACK, Exposure
from snpop_core.hazard.wind import NO_SURGE, WindRule
from snpop_core.sources.starting import noted
from snpop_core.study import Study


def history_storms(
    study: Study,
    tracks: pd.DataFrame,
    rule: WindRule | None = None,
    *,
    since: int | None = None,
    until: int | None = None,
) -> Study:
    """Replace the storms with every track of those years that sends someone to a shelter, all equally likely."""
    rule = rule or WindRule()
    exposed = Exposure(study.origins, study.shelters, study.depots, rule)
    years = tracks.groupby("storm")["time"].transform("min").dt.year
    since, until = max(since or 0, years.min()), min(until or 9999, years.max())
    found = []
    for id, fixes in tracks[years.between(since, until)].groupby("storm", sort=False):
        if tables := exposed.along(id, fixes[["lat", "lon", "wind"]].to_numpy(float)):
            storm, name, start = tables["scenarios"], fixes["name"].iloc[0], fixes["time"].iloc[0]
            town = "" if name else nearest_town(storm["lat"][0], storm["lon"][0])
            storm["name"] = f"{name} {start.year}" if name else f"{start:%d %b %Y}" + f", near {town}" * bool(town)
            found.append(tables)
    if not found:
        raise refusal(
            f"No storm from {since} to {until} comes near these origins.",
            "Widen the years, or use their own basin's tracks.",
        )
    tables = {name: pd.concat([storm[name] for storm in found]) for name in found[0]}
    tables["scenarios"]["probability"] = 1 / len(found)
    study = study.with_tables(**tables).with_settings(disasters_per_year=len(found) / (until - since + 1))
    sentence = (
        f"{len(found)} NOAA best tracks of {since} to {until}; {rule.shelter_share:.0%} "
        "of evacuees are assumed to use public shelters."
    )
    return noted(study, "Storms", f"{sentence} {NO_SURGE}")


def add_drawn_storm(
    study: Study,
    name: str,
    points: Sequence[tuple[float, float]],
    wind: float,
    *,
    area: bool = False,
    rule: WindRule | None = None,
) -> Study:
    """Add a storm of `wind` knots along these (lat, lon) points, or over the area that they enclose.

    It is the last scenario, and has probability 0: it shows how a plan copes, and does not change the best one.
    """
    if len(points) < (3 if area else 2):
        raise refusal("Too few points.", "Give at least two for a track, and three for an area.")
    exposed, taken = (
        Exposure(study.origins, study.shelters, study.depots, rule or WindRule()),
        set(study.scenarios["id"]),
    )
    id, corners = next(f"X{n}" for n in range(1, len(taken) + 2) if f"X{n}" not in taken), np.array(points, float)
    if area:
        shape = shapely.make_valid(shapely.Polygon(corners[:, ::-1]))
        winds = (
            wind * shapely.intersects_xy(shape, places["lon"], places["lat"]).astype(float)
            for places in (exposed.origins, exposed.sites)
        )
        outline = shapely.to_wkt(shapely.LineString([*corners[:, ::-1], corners[0, ::-1]]), rounding_precision=3)
        tables = exposed.tables(id, *map(np.asarray, winds), name=name, probability=0, **{TRACK: outline})
    else:
        tables = exposed.along(id, np.column_stack([corners, np.full(len(corners), wind)]), name=name, probability=0)
    if tables is None:
        raise refusal("This storm sends nobody to a shelter.", "Draw it nearer to the origins, or make it stronger.")
    return study.with_tables(**{table: pd.concat([study.table(table), rows]) for table, rows in tables.items()})
