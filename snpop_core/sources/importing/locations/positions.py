"""Read each row's latitude and longitude from columns or geometry, in any coordinate system."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.outlines import outline_text, shapes_where
from snpop_core.geo.polygons import polygons_in
from snpop_core.sources.importing.locations.angles import parse_angle
from snpop_core.sources.importing.locations.orientation import correct_signs_and_swaps
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.choosing import words_of
from snpop_core.sources.readers.source import Source
from snpop_core.words import counted

_SAME_POINT_MILES = 0.1  # coordinate columns agree with a row's shape if they are this close to it
_NEGATIVE_HEMISPHERE_WORDS = {"lat": {"s", "south", "sur"}, "lon": {"w", "west", "o", "oeste", "ouest"}}


def _coordinate(source: Source, axis: str, header: str, notes: list[str], *, projected: bool) -> pd.Series:
    """Read a latitude or longitude column as numbers. A header that says "west" or "south" makes them negative.

    Anything that the planner should know about the reading is appended to `notes`.
    """
    values, unread = source.numbers(header, small=not projected)
    values = values.fillna(source.column(header)[unread.index].map(parse_angle).astype(float))
    negative = words_of(header) & _NEGATIVE_HEMISPHERE_WORDS[axis] and not words_of(header) & {
        "n",
        "e",
        "north",
        "east",
    }
    if negative and not projected and 0 < values.median() <= 180:
        notes.append(f"The column {header} was read as {'south' if axis == 'lat' else 'west'}, as its header says.")
        return -values.abs()
    return values


def _transformer(crs: object, file: str, notes: list[str]) -> tuple[Any, bool]:
    """Return the transformer from this coordinate system to WGS 84 (or None), and whether the system is projected.

    A note about the coordinate system may be appended to `notes`.
    """
    if not crs:
        return None, False
    import pyproj

    try:
        if isinstance(crs, str) and not re.fullmatch(r"(?:[A-Za-z]+:)?\w+", crs := crs.strip()):
            raise pyproj.exceptions.CRSError(crs)  # a PROJ string could name a file
        system = pyproj.CRS.from_user_input(int(crs) if str(crs).isdigit() else crs)  # type: ignore[call-overload]
        transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise refusal(
            f"{quoted(crs)} is not a known coordinate system.", "Give its code, such as EPSG:2263 (--crs).", file
        ) from None
    if not system.is_geographic:
        notes.append(f"The coordinates were converted to latitude and longitude from {system.name}.")
    return transformer, not system.is_geographic


def _transformed(geometry: pd.Series, transformer: Any) -> np.ndarray:
    """Apply the transformer, if there is one. A shape whose coordinates come out infinite or NaN becomes None."""
    shapes = geometry.to_numpy(object)
    with np.errstate(all="ignore"):
        if transformer:
            shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
        return shapes_where(shapes, (np.abs(shapely.bounds(shapes)) < 1e12).all(axis=1))


def _crs_advice(crs: str | None) -> str:
    """Return the advice for a file whose coordinates are not in degrees."""
    if crs:
        return f"Check that {crs} is the file's coordinate system."
    return "Give the code of the file's coordinate system (--crs), such as EPSG:2263."


def shapes_in_degrees(source: Source, crs: str | None, notes: list[str]) -> np.ndarray:
    """Return a map layer's shapes in longitude and latitude (WGS 84). A shape that is out of range becomes None."""
    transformer, _ = _transformer(crs or source.crs, source.file, notes)
    shapes = _transformed(source.geometry, transformer)
    out_of_range = (np.abs(shapely.bounds(shapes)) > [180, 90, 180, 90]).any(axis=1)
    if out_of_range.sum() > shapely.is_geometry(shapes).sum() / 2:
        raise refusal("The file's coordinates are not longitudes and latitudes.", _crs_advice(crs), source.file)
    return shapes_where(shapes, ~out_of_range)


def polygons_of(pending: PendingImport) -> pd.Series:
    """Return the kept rows' polygons, indexed by row position. A row with no polygon is dropped from the import."""
    shapes = shapes_in_degrees(pending.source, pending.options.crs, pending.notes)
    polygons, row = polygons_in(shapes_where(shapes, pending.is_kept))
    pending.keep_only(row, "The row has no readable polygon.")
    return pd.Series(polygons, row, object)


def _columns_match_shapes(shapes: np.ndarray, lat: pd.Series, lon: pd.Series) -> np.ndarray:
    """Return whether each row's coordinate columns agree with its shape.

    Any point in a polygon's bounding box agrees, because the columns may give the area's center of population.
    """
    west, south, east, north = shapely.bounds(shapes).T
    return (
        great_circle_miles(lat, lon, np.clip(lat.to_numpy(), south, north), np.clip(lon.to_numpy(), west, east))
        <= _SAME_POINT_MILES
    )


def positions_of(pending: PendingImport, known: pd.DataFrame | None) -> pd.DataFrame:
    """Read each row's position from columns, geometry or both. `known` has points that the rows are expected near.

    The result has the columns lat, lon, outline (an area's WKT), fault (why the row has no position) and remark.
    """
    source = pending.source
    columns = pending.columns
    index = source.cells.index
    file = source.file
    crs = pending.options.crs
    notes = pending.notes
    x = pd.Series(np.nan, index)
    y = pd.Series(np.nan, index)
    outline = pd.Series("", index, dtype=str)
    transformer, projected = _transformer(crs or source.crs, file, notes)
    shapes = np.full(len(index), None)
    if source.geometry is not None:
        shapes = _transformed(source.geometry, transformer)
        centers = shapely.centroid(shapes)
        x[:], y[:] = shapely.get_x(centers), shapely.get_y(centers)
        outline[:] = [outline_text(shape) for shape in shapes]
    if "lat" in columns and "lon" in columns:
        east, north = (_coordinate(source, name, columns[name], notes, projected=projected) for name in ("lon", "lat"))
        if transformer and (source.geometry is None or (projected and east.abs().median() > 360)):
            east[:], north[:] = transformer.transform(east.to_numpy(), north.to_numpy())
        shapeless = x.isna() | ((x == 0) & (y == 0))
        usable = east.notna() & north.notna() & (shapeless | ((east.abs() <= 180) & (north.abs() <= 90) & (east != 0)))
        conflicts = (
            usable & ~shapeless & (x.abs() <= 180) & (y.abs() <= 90) & ~_columns_match_shapes(shapes, north, east)
        )
        if conflicts.any() and not {"lat", "lon"} & pending.options.columns.keys():
            usable &= ~conflicts
            notes.append(
                f"In {counted(conflicts.sum(), 'row')}, the columns {columns['lat']} and {columns['lon']} "
                "disagree with the map layer, so the map layer's locations were used."
            )
        x, y = x.mask(usable, east), y.mask(usable, north)

    out_of_range = (x.abs() > 360) | (y.abs() > 360)
    if out_of_range.sum() > x.notna().sum() / 2:
        row = out_of_range.idxmax()
        message = f"The point ({x[row]:.10g}, {y[row]:.10g}) is not a longitude and latitude."
        raise refusal(message, _crs_advice(crs), file, int(row))
    y, x, remarks = correct_signs_and_swaps(y, x, known, notes, trusted=source.geometry is not None or bool(crs))
    faults = pd.Series("", index, dtype=str).mask((y.abs() > 90) | (x.abs() > 180), "The coordinates are out of range.")
    faults = faults.mask(x.isna() | y.isna() | ((x == 0) & (y == 0)), "The row has no readable location.")
    faults = faults.mask(shapely.get_dimensions(shapes) == 1, "The shape is a line, not a point or an area.")
    return pd.DataFrame(
        {
            "lat": y.round(8),
            "lon": x.round(8),
            "outline": outline,
            "fault": faults,
            "remark": remarks.where(faults == "", ""),
        }
    )
