"""Write a plan's sites, areas and flows as GIS layers in WGS 84, in a GeoPackage or a GeoJSON file."""

import json
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from snpop_core.analysis import service_by_origin
from snpop_core.export.report import Report
from snpop_core.geo.outlines import shapes_in
from snpop_core.present.maps.plan import shelter_roles
from snpop_core.study.editing.closures import roads_of
from snpop_core.study.places.groups import has_groups

MAX_GEOJSON_FLOWS = 60_000  # about this many flows are written, over all storms


def _with_geometry(table: pd.DataFrame, shapes: object) -> gpd.GeoDataFrame:
    """Attach a geometry to each row of a table, and drop the rows that have none."""
    return gpd.GeoDataFrame(table, geometry=shapes, crs=4326)[shapely.is_geometry(shapes)]


def _sites(report: Report) -> pd.DataFrame:
    """Return the shelters and depots. A shelter's `places` column holds the spaces that it has under the plan."""
    shelters = shelter_roles(report.study, report.plan)
    shelters["places"] = shelters["places"].mask(shelters["role"].isin(["candidate", "out"]), 0)
    sites = pd.concat([shelters, report.study.depots.assign(kind="depot", role="depot")], ignore_index=True)
    columns = ["id", "name", "kind", "role", "lat", "lon", "places", "building_cost"]
    return sites[[*columns, "serves"] if has_groups(report.study) else columns]


def _layers(report: Report, most: int) -> tuple[dict[str, gpd.GeoDataFrame], list[str]]:
    """Return the layers by name, with about `most` flows in all, and notes on anything that was left out."""
    evacuees, supplies, omissions = report.flows(most, geometry=True)
    sites = _sites(report)
    columns = ["population", "priority", "group"] if has_groups(report.study) else ["population", "priority"]
    origins = service_by_origin(report.solution).assign(**report.study.origins[columns])
    layers = {
        "sites": _with_geometry(sites, shapely.points(sites[["lon", "lat"]].to_numpy(float))),
        "origins": _with_geometry(origins, shapely.points(origins[["lon", "lat"]].to_numpy(float))),
        "evacuee_flows": evacuees,
        "resource_flows": supplies,
        "origin_areas": _with_geometry(origins, shapes_in(report.study.origins, "geometry")),
        "storm_tracks": _with_geometry(report.solution.scenario_results(), shapes_in(report.study.scenarios, "track")),
    }
    if roads := roads_of(report.study):
        closed = (
            report.study.closures.replace({"scenario": {"": "every storm"}}).groupby("road")["scenario"].agg(", ".join)
        )
        table = roads.table[["id", "name", "oneway", "mph"]].assign(closed_in=roads.table["id"].map(closed))
        layers["roads"] = _with_geometry(table, roads.shapes)
        if len(table) > most:
            layers["roads"] = layers["roads"].dropna(subset="closed_in")
            omissions.append("This file has only the closed roads. The GeoPackage export has every road.")
    return {name: layer for name, layer in layers.items() if len(layer)}, omissions


def geopackage_bytes(report: Report) -> bytes:
    """Return a GeoPackage that holds every layer in full, and tables of results and assumptions."""
    layers, omissions = _layers(report, sys.maxsize)
    tables = {
        "scenario_results": report.solution.scenario_results(),
        "new_stock": report.solution.new_stock(),
        "about": pd.DataFrame(report.facts(omissions), columns=["item", "value"]),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.gpkg")
        for name, layer in (layers | tables).items():
            report.check()
            pyogrio.write_dataframe(layer, path, layer=name, dataset_options={"VERSION": "1.3"})
        return path.read_bytes()


def _cut_at_180(shape: shapely.Geometry) -> shapely.Geometry:
    """Split a line or polygon into parts on each side of longitude 180."""
    whole = shapely.make_valid(
        shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    )
    west, east = (shapely.intersection(whole, shapely.box(edge, -90, edge + 180, 90)) for edge in (0, 180))
    parts = shapely.get_parts([west, shapely.transform(east, lambda points: points - [360, 0])])
    parts = parts[(shapely.get_dimensions(parts) == shapely.get_dimensions(shape)) & ~shapely.is_empty(parts)]
    return shapely.multipolygons(parts) if shapely.get_dimensions(shape) == 2 else shapely.multilinestrings(parts)


def _as_rfc_7946(shapes: np.ndarray) -> np.ndarray:
    """Follow the GeoJSON standard: outer rings run counterclockwise, and shapes are split at longitude 180."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    for row in np.flatnonzero((east - west > 180) | (east > 180)):
        shapes[row] = _cut_at_180(shapes[row])
    return shapely.orient_polygons(shapes)


def geojson_bytes(report: Report) -> bytes:
    """Return one FeatureCollection. Each feature's `layer` property names the layer that it belongs to."""
    layers, omissions = _layers(report, MAX_GEOJSON_FLOWS)
    features = [
        feature
        for name, layer in layers.items()
        for feature in layer.assign(layer=name, geometry=_as_rfc_7946(layer.geometry.to_numpy())).iterfeatures(
            na="null", drop_id=True
        )
    ]
    about = dict(report.facts(omissions)) | {"summary": report.solution.summary()}
    collection = {"type": "FeatureCollection", "name": report.study.name, "about": about, "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()
