"""Each row's latitude and longitude, from columns or geometry, in any coordinate system."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.outlines import only, outline_text
from snpop_core.geo.towns import towns
from snpop_core.sources.readers.source import Source

_ANGLE = re.compile(
    r"([NSEW]?)\s*(\d+(?:[.,]\d+)?)(?:[°\s:]+(\d+(?:[.,]\d+)?))?(?:['′\s:]+(\d+(?:[.,]\d+)?))?[\s°'′\"″]*([NSEW]?)"
)
_FAR_MILES = 300


@dataclass(frozen=True)
class Positions:
    """NaN where `faults` says why. `outline` is an area's WKT, and `remarks` are about rows that were kept."""

    lat: pd.Series
    lon: pd.Series
    outline: pd.Series
    faults: pd.Series
    remarks: pd.Series
    notes: list[str]


def _angle(text: str) -> float:
    """30°24'12"N, or 88.5 W."""
    if not (match := _ANGLE.fullmatch(text.upper()[:40])) or not (side := match[1] or match[5]):
        return np.nan
    parts = [float((part or "0").replace(",", ".")) for part in match.groups()[1:4]]
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if side in "SW" else 1)


def _coordinate(source: Source, header: str, *, projected: bool) -> pd.Series:
    values, unread = source.numbers(header, small=not projected)
    return values.fillna(source.column(header)[unread.index].map(_angle).astype(float))


def _transformer(crs: object, file: str):  # type: ignore[no-untyped-def]
    import pyproj

    try:
        if isinstance(crs, str) and not re.fullmatch(r"(?:[A-Za-z]+:)?\w+", crs := crs.strip()):
            raise pyproj.exceptions.CRSError(crs)  # a PROJ string could name a file
        system = pyproj.CRS.from_user_input(int(crs) if str(crs).isdigit() else crs)  # type: ignore[call-overload]
        return pyproj.Transformer.from_crs(system, 4326, always_xy=True), not system.is_geographic
    except pyproj.exceptions.ProjError:
        raise refusal(
            f"{quoted(crs)} is no coordinate system.", "Give its code, such as EPSG:2263 (--crs).", file
        ) from None


def _transformed(geometry: pd.Series, transformer: Any) -> np.ndarray:
    shapes = geometry.to_numpy(object)
    with np.errstate(all="ignore"):
        if transformer:
            shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
        return only(shapes, (np.abs(shapely.bounds(shapes)) < 1e12).all(axis=1))


def shapes_in_degrees(source: Source, crs: str | None, notes: list[str]) -> np.ndarray:
    """A map layer's shapes in WGS 84."""
    transformer, projected = _transformer(crs or source.crs, source.file) if crs or source.crs else (None, False)
    shapes = _transformed(source.geometry, transformer)
    beyond = (np.abs(shapely.bounds(shapes)) > [180, 90, 180, 90]).any(axis=1)
    if beyond.sum() > shapely.is_geometry(shapes).sum() / 2:
        mend = (
            f"Check that {crs} is its coordinate system."
            if crs
            else "Give the code of its coordinate system (--crs), such as EPSG:2263."
        )
        raise refusal("Its coordinates are not longitudes and latitudes.", mend, source.file)
    if transformer and projected:
        notes.append(f"Reprojected from {transformer.source_crs.name}.")
    return only(shapes, ~beyond)


def _miles_to_a_town(lat: float, lon: float) -> float:
    return float(great_circle_miles(lat, lon, towns()["lat"], towns()["lon"]).min()) if abs(lat) <= 90 else np.inf


def _all_swapped(lat: pd.Series, lon: pd.Series) -> bool:
    """Whether a typical row is nowhere as it stands, and near a town once swapped."""
    known = lat.notna() & lon.notna()
    if not known.any():
        return False
    typical = (lat[known] - lat[known].median()).abs().idxmin()
    given, swapped = _miles_to_a_town(lat[typical], lon[typical]), _miles_to_a_town(lon[typical], lat[typical])
    return (given > 1500 and swapped < 100) or (np.isinf(given) and np.isfinite(swapped))


def positions_of(source: Source, columns: Mapping[str, str], crs: str | None) -> Positions:
    index, file = source.cells.index, source.file
    has_columns = "lat" in columns and "lon" in columns
    if not has_columns and source.geometry is None:
        raise refusal("No coordinates were found.", "Name their columns (--column lat=NAME --column lon=NAME).", file)
    x, y, outline = pd.Series(np.nan, index), pd.Series(np.nan, index), pd.Series("", index, dtype=str)
    transformer, projected = _transformer(crs or source.crs, file) if crs or source.crs else (None, False)
    if source.geometry is not None:
        shapes = _transformed(source.geometry, transformer)
        centres = shapely.centroid(shapes)
        x[:], y[:] = shapely.get_x(centres), shapely.get_y(centres)
        outline[:] = [outline_text(shape) for shape in shapes]
    if has_columns:
        east, north = (_coordinate(source, columns[name], projected=projected) for name in ("lon", "lat"))
        if transformer and (source.geometry is None or (projected and east.abs().median() > 360)):
            east[:], north[:] = transformer.transform(east.to_numpy(), north.to_numpy())
        # Columns come first: for an area they give its centre of population.
        usable = east.notna() & north.notna() & (x.isna() | ((east.abs() <= 180) & (north.abs() <= 90) & (east != 0)))
        x, y = x.mask(usable, east), y.mask(usable, north)

    beyond = (x.abs() > 360) | (y.abs() > 360)
    if beyond.sum() > x.notna().sum() / 2:
        row = beyond.idxmax()
        mend = (
            "Give the code of its coordinate system (--crs), such as EPSG:2263."
            if not crs
            else f"Check that {crs} is its coordinate system."
        )
        raise refusal(
            f"The point ({x[row]:.10g}, {y[row]:.10g}) is not a longitude and latitude.", mend, file, int(row)
        )
    notes = [f"Reprojected from {transformer.source_crs.name}."] if transformer and projected else []
    if _all_swapped(y, x):
        x, y = y, x
        notes.append("Latitude and longitude were the wrong way round, and have been swapped.")
    x = x.mask(x.between(180, 360, "right"), x - 360)

    middle = y[y.abs() <= 90].median(), x[y.abs() <= 90].median()
    away = pd.Series(great_circle_miles(y, x, *middle), index).where(y.abs() <= 90, np.inf)
    far = max(_FAR_MILES, 5 * away[np.isfinite(away)].quantile(0.9)) if np.isfinite(away).any() else np.inf
    swapped = (away > far) & (x.abs() <= 90) & (great_circle_miles(x, y, *middle) <= far / 2)
    x, y = x.mask(swapped, y), y.mask(swapped, x)
    faults = pd.Series("", index, dtype=str).mask((y.abs() > 90) | (x.abs() > 180), "Its coordinates are out of range.")
    faults = faults.mask(x.isna() | y.isna() | ((x == 0) & (y == 0)), "It has no readable position.")
    remarks = pd.Series("", index, dtype=str).mask(away > far, "It lies far from the rest: check its position.")
    remarks = remarks.mask(swapped, "Its latitude and longitude were swapped, and have been put right.")
    return Positions(y.round(8), x.round(8), outline, faults, remarks.where(faults == "", ""), notes)
