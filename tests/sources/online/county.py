"""Made public sources for Lee County, on a stand-in, and the list of sources that points at them."""

import io
import tomllib
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import tomli_w

from snpop_core import paths
from tests.surge_maps import write_map

SHELTERS = "/fema/FeatureServer"
ZONES = "/florida/FeatureServer"
ROADS = "/roads/"
COAST = (-82.3, 26.3, -81.9, 26.8)


def _shelter(id, name, lat, lon, places, usage="EVAC"):
    cells = {"shelter_id": id, "shelter_name": name, "evacuation_capacity": places, "facility_usage_code": usage}
    return cells | {"in_surge_slosh_area": "UNK", "org_poc_phone": "555-0100"}, shapely.Point(lon, lat)


def _school(id, name, lat, lon, pupils, virtual="Not Virtual", status="Currently operational"):
    cells = {"NCESSCH": id, "SCH_NAME": name, "SCHOOL_LEVEL": "High", "MEMBER": pupils}
    return cells | {"VIRTUAL": virtual, "SY_STATUS_TEXT": status}, shapely.Point(lon, lat)


def _zipped(folder):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name)
    return data.getvalue()


def _roads(folder):
    lons, lats = np.linspace(-82.2, -81.55, 14), np.linspace(26.35, 26.75, 9)
    lines = [shapely.LineString([(x, y) for x in lons]) for y in lats]
    lines += [shapely.LineString([(x, y) for y in lats]) for x in lons]
    cells = {"LINEARID": [str(1100 + n) for n in range(len(lines))], "FULLNAME": "Palm Rd", "MTFCC": "S1200"}
    folder.mkdir()
    gpd.GeoDataFrame(cells, geometry=lines, crs=4269).to_file(folder / "tl_2025_12071_roads.shp")
    return _zipped(folder)


def _surge(folder):
    folder.mkdir()
    for category in range(1, 6):
        write_map(folder / f"us_Category{category}_MOM_Inundation_HIGH.tif", {COAST: category}, cell=0.005)
    return _zipped(folder)


def serve_lee(server, folder):
    """Returns the path of a sources.toml in which every other source is turned off."""
    shelters = [
        _shelter(1, "LAKESIDE HIGH SCHOOL", 26.60, -81.65, 2000),
        _shelter(2, "Lakeside High School", 26.601, -81.65, 1800),
        _shelter(3, "Harbour Hall", 26.60, -81.97, 500),
        _shelter(4, "Pine Elementary School", 26.55, -81.62, 270135),
        _shelter(5, "Grace Church", 26.65, -81.70, 300, "POST"),
        _shelter(6, "Hendry Arena", 26.74, -81.53, 900),
        _shelter(7, "Orlando Arena", 28.5, -81.4, 900),
    ]
    schools = [
        _school("120001", "Lakeside HS", 26.603, -81.652, 1900),
        _school("120002", "RIDGE HIGH SCHOOL", 26.62, -81.61, 1730),
        _school("120003", "New High School", 26.57, -81.68, -1),
        _school("120004", "Shore High School", 26.63, -81.98, 1500),
        _school("120005", "Connections Academy", 26.58, -81.60, 900, virtual="Full Virtual"),
        _school("120006", "Old High School", 26.52, -81.66, 800, status="School has closed"),
    ]
    zones = [({"EZone": "A"}, shapely.box(*COAST)), ({"EZone": "C"}, shapely.box(-81.9, 26.3, -81.8, 26.8))]
    centers = """\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE
12,071,010302,1,30000,+26.630000,-081.960000
12,071,001100,2,20000,+26.600000,-081.850000
12,071,040100,1,50000,+26.610000,-081.640000
12,071,990000,0,0,+26.400000,-082.300000
12,021,000100,1,1000,+26.150000,-081.790000
"""
    server.layer(f"{ZONES}/0", "Counties", [({"NAME": "Lee"}, shapely.box(*COAST))])
    server.layer(f"{ZONES}/51", "Evacuation Zones", zones)
    server.file("/people/12.txt", centers.encode())
    server.file(f"{ROADS}12071.zip", _roads(folder / "roads"))
    urls = {
        "shelters": server.layer(f"{SHELTERS}/5", "Shelter Locations", shelters, page_size=4),
        "schools": server.layer("/nces/MapServer/1", "School Characteristics", schools),
        "zones-florida": f"{server.url}{ZONES}/46",
        "people": server.url + "/people/{state}.txt",
        "roads": server.url + ROADS + "{county}.zip",
        "surge": server.file("/surge.zip", _surge(folder / "surge")),
    }
    return _sources_file(folder, urls)


def serve_florida(server, folder, shelters, zones):
    """Serve the state's real shelter list and a real zone map as layers, and return the path of a sources.toml."""
    listed = pd.read_csv(shelters, dtype=str, keep_default_na=False)
    points = shapely.points(listed.pop("geom_lon").astype(float), listed.pop("geom_lat").astype(float))
    mapped = gpd.read_file(zones)
    rows = zip(listed.to_dict("records"), points, strict=True)
    areas = [({"EZone": zone}, shape) for zone, shape in zip(mapped["zone"], mapped.geometry, strict=True)]
    urls = {
        "shelters-florida": server.layer("/inventory/FeatureServer/0", "Risk Shelter Inventory", rows),
        "zones-florida": server.layer(f"{ZONES}/46", "Evacuation Zones", areas),
    }
    return _sources_file(folder, urls)


def _sources_file(folder, urls):
    shipped = tomllib.loads(paths.SOURCES.read_text(encoding="utf-8"))
    path = folder / "sources.toml"
    path.write_text(tomli_w.dumps({id: {"url": urls.get(id, "")} for id in shipped}), encoding="utf-8")
    return path
