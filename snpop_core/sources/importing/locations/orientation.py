"""Detect and correct coordinates that are swapped or have the wrong sign, by comparing them with known locations."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.geo.shore import offshore
from snpop_core.geo.towns import towns
from snpop_core.sources.importing.recognizing.choosing import MAJORITY

_FAR_MILES = 300  # a row this far from the file's other rows, or from the study, may have wrong coordinates
_NEAR_KNOWN_MILES = 150  # a corrected position is believed if it is this close to the study or to the other rows
_NEAR_TOWN_MILES = 60  # a position this close to a town is plausible
_SAMPLE_ROWS = 200  # about how many rows are compared to find the middle of the file's locations
Correction = Callable[[pd.Series, pd.Series], tuple[pd.Series, pd.Series]]
# For each possible mistake: the function that corrects it, the remark for one row, and the note for a whole file.
_CORRECTIONS: list[tuple[Correction, str, str]] = [
    (
        lambda lat, lon: (lon, lat),
        "The latitude and longitude were swapped, and have been corrected.",
        "The file's latitudes and longitudes were swapped, and have been corrected.",
    ),
    (
        lambda lat, lon: (lat, -lon),
        "The longitude had the wrong sign, and has been corrected.",
        "The longitudes had no minus sign, and were read as west.",
    ),
    (
        lambda lat, lon: (-lat, lon),
        "The latitude had the wrong sign, and has been corrected.",
        "The latitudes had no minus sign, and were read as south.",
    ),
    (
        lambda lat, lon: (lon, -lat),
        "The latitude and longitude were swapped and lacked a minus sign, and have been corrected.",
        "The file's latitudes and longitudes were swapped and had no minus sign, and have been corrected.",
    ),
    (
        lambda lat, lon: (-lon, -lat),
        "The latitude and longitude were swapped, and have been corrected.",
        "The file's latitudes and longitudes were swapped, and have been corrected.",
    ),
]


def _miles_to(lat: pd.Series, lon: pd.Series, places: pd.DataFrame) -> np.ndarray:
    """Return the miles from each point to the nearest of `places`, or infinity if it is blank or out of range."""
    valid = ((lat.abs() <= 90) & (lon.abs() <= 360)).to_numpy()
    miles = np.full(len(lat), np.inf)
    if valid.any() and len(places):
        miles[valid] = nearest(lat[valid], lon[valid], places["lat"], places["lon"])[0]
    return miles


def _correction_for_file(lat: pd.Series, lon: pd.Series, known: pd.DataFrame | None) -> int | None:
    """Return the index in _CORRECTIONS of the correction that the whole file needs, or None.

    The right correction moves the rows near the `known` locations. If none does, or there are no known locations, it is
    the one that moves the rows from an invalid or uninhabited location to near a town.
    """
    if known is not None:
        near = [
            (_miles_to(*pair, known) < _NEAR_KNOWN_MILES).mean()
            for pair in [(lat, lon), *(correct(lat, lon) for correct, *_ in _CORRECTIONS)]
        ]
        if max(near) > 0:
            return int(np.argmax(near)) - 1 if max(near) > 2 * near[0] else None
    original_miles = np.median(_miles_to(lat, lon, towns()))
    corrected_miles = [np.median(_miles_to(*correct(lat, lon), towns())) for correct, *_ in _CORRECTIONS]
    if (original_miles > 1500 and corrected_miles[0] < 100) or (
        np.isinf(original_miles)
        and np.isfinite(corrected_miles[0])
        and not (corrected_miles[3] < _NEAR_TOWN_MILES < corrected_miles[0] and (lat > 0).all())
    ):
        return 0
    if np.isinf(original_miles):
        return 3 if np.isfinite(corrected_miles[3]) else None
    inhabited = original_miles < _NEAR_TOWN_MILES
    for number, unsigned in ((1, lon > 0), (2, lat > 0)):
        if (
            unsigned.mean() > MAJORITY
            and not inhabited
            and corrected_miles[number] < _NEAR_TOWN_MILES / 2
            and not offshore(*_CORRECTIONS[number][0](lat, lon)).mean() > MAJORITY
        ):
            return number
    return None


def correct_signs_and_swaps(
    lat: pd.Series, lon: pd.Series, known: pd.DataFrame | None, notes: list[str], *, trusted: bool
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Return the corrected latitudes and longitudes, and a remark for each row. Notes on the file go in `notes`.

    The whole file is corrected first, and then single rows that lie far from the others. `trusted` coordinates come
    from a map layer or a stated coordinate system. Without `known` locations, a simple swap is the only correction made
    to a whole file of them.
    """
    remarks = pd.Series("", lat.index, dtype=str)
    has_location = lat.notna() & lon.notna() & ((lat != 0) | (lon != 0))
    if not has_location.any():
        return lat, lon, remarks
    sampled = lat.index[has_location][:: max(int(has_location.sum()) // _SAMPLE_ROWS, 1)]
    number = _correction_for_file(lat[has_location], lon[has_location], known)
    if number is not None and (number == 0 or known is not None or not trusted):
        lat, lon = _CORRECTIONS[number][0](lat, lon)
        notes.append(_CORRECTIONS[number][2])
    lon = lon.mask(lon.between(180, 360, "right"), lon - 360)

    sampled = sampled[(lat[sampled].abs() <= 90).to_numpy()]
    if not len(sampled):
        return lat, lon, remarks
    north, east = lat[sampled].to_numpy(), lon[sampled].to_numpy()
    share_nearby = (great_circle_miles(north[:, None], east[:, None], north, east) < _FAR_MILES).mean(axis=1)
    is_plausible = _miles_to(lat[sampled], lon[sampled], towns() if known is None else known) < _NEAR_TOWN_MILES
    plausible_bonus = np.where(is_plausible, 0.3, 0.0)
    west_bonus = np.where(east < 0, 1e-3, 0.0)  # breaks a tie
    middle = sampled[np.argmax(share_nearby + plausible_bonus + west_bonus)]
    miles_from_middle = pd.Series(great_circle_miles(lat, lon, lat[middle], lon[middle]), lat.index).where(
        lat.abs() <= 90, np.inf
    )
    far = has_location & (
        miles_from_middle
        > max(_FAR_MILES, 8 * miles_from_middle[has_location & np.isfinite(miles_from_middle)].quantile(0.4, "lower"))
    )
    rest = pd.DataFrame({"lat": lat, "lon": lon})[has_location & ~far]
    remarks = remarks.mask(far, "This site is far from the others. Check its coordinates.")
    for correct, remark, _ in _CORRECTIONS if far.any() else ():
        new_lat, new_lon = correct(lat, lon)
        is_fixed = far & (_miles_to(new_lat, new_lon, rest) < _NEAR_KNOWN_MILES)
        lat = lat.mask(is_fixed, new_lat)
        lon = lon.mask(is_fixed, new_lon)
        remarks = remarks.mask(is_fixed, remark)
        far = far & ~is_fixed
    if known is not None and (miles := _miles_to(lat[has_location], lon[has_location], known).min()) > _FAR_MILES:
        notes.append(f"The nearest row is {miles:,.0f} miles from the study. Check the file and its coordinate system.")
    return lat, lon, remarks
