"""A stretch of Lee County, with two invented zones and three invented storms."""

import json

import pandas as pd
import shapely

from snpop_core import sources
from snpop_core.sources.readers.formats import read_bytes

ORIGINS = [
    {"id": "shore", "lat": 26.56, "lon": -81.98, "population": 40_000},
    {"id": "town", "lat": 26.60, "lon": -81.83, "population": 90_000},
    {"id": "inland", "lat": 26.61, "lon": -81.63, "population": 60_000},
]
SHELTERS = """id,lat,lon,capacity,kind
low,26.57,-81.99,900,existing
mid,26.61,-81.82,700,temporary
high,26.6,-81.6,500,temporary
"""


def tracks():
    paths = {"HIT": (2001, -82.2, 130), "NEAR": (2005, -82.6, 85), "EAST": (2010, -66.0, 120)}
    fixes = [
        {
            "storm": id,
            "name": id.title(),
            "time": pd.Timestamp(year, 9, 1 + day),
            "lat": 16 + 4 * day,
            "lon": lon,
            "wind": wind,
        }
        for id, (year, lon, wind) in paths.items()
        for day in range(5)
    ]
    return pd.DataFrame(fixes)


def zones(boxes=(("Zone A", -82.1, -81.9), ("Zone C", -81.9, -81.75)), **options):
    features = [
        {"properties": {"OBJECTID": n, "EZ": name}, "geometry": shapely.box(west, 26.4, east, 26.75).__geo_interface__}
        for n, (name, west, east) in enumerate(boxes)
    ]
    source = read_bytes(json.dumps({"features": features}).encode(), "zones.geojson")
    return sources.import_table(source, "zones", sources.ImportOptions(**options))


def shelters():
    return sources.import_table(read_bytes(SHELTERS.encode(), "shelters.csv"), "shelters")


def coast(*, zoned=True):
    study = shelters().into(sources.new_study("Coast", ORIGINS))
    return sources.design_storms(sources.history_storms(zones().into(study) if zoned else study, tracks()))
