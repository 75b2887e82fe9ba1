"""Signs and swaps: checking positions against each other, the study and the map."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.geo.shore import offshore
from snpop_core.geo.towns import towns
from snpop_core.sources.importing.recognizing.choosing import MAJORITY

_FAR_MILES = 300
_NEAR_KNOWN_MILES = 150
_NEAR_TOWN_MILES = 60
_SAMPLE = 200
Turn = Callable[[pd.Series, pd.Series], tuple[pd.Series, pd.Series]]
# Each wrong reading: how to put it right, and the words for one row and for the whole file.
_TURNS: list[tuple[Turn, str, str]] = [
    (
        lambda lat, lon: (lon, lat),
        "Its latitude and longitude were swapped, and have been put right.",
        "Latitude and longitude were the wrong way round, and have been swapped.",
    ),
    (
        lambda lat, lon: (lat, -lon),
        "Its longitude had the wrong sign, and has been put right.",
        "The longitudes had no sign, and were taken as west.",
    ),
    (
        lambda lat, lon: (-lat, lon),
        "Its latitude had the wrong sign, and has been put right.",
        "The latitudes had no sign, and were taken as south.",
    ),
    (
        lambda lat, lon: (lon, -lat),
        "Its latitude and longitude were swapped and unsigned, and have been put right.",
        "Latitude and longitude were the wrong way round with no sign, and have been put right.",
    ),
    (
        lambda lat, lon: (-lon, -lat),
        "Its latitude and longitude were swapped, and have been put right.",
        "Latitude and longitude were the wrong way round, and have been swapped.",
    ),
]


def _miles_to(lat: pd.Series, lon: pd.Series, places: pd.DataFrame) -> np.ndarray:
    valid = ((lat.abs() <= 90) & (lon.abs() <= 360)).to_numpy()
    miles = np.full(len(lat), np.inf)
    if valid.any() and len(places):
        miles[valid] = nearest(lat[valid], lon[valid], places["lat"], places["lon"])[0]
    return miles


def _turn_of_all(lat: pd.Series, lon: pd.Series, known: pd.DataFrame | None) -> int | None:
    """The one that brings rows to the `known` places; with none, from nowhere to near a town."""
    if known is not None:
        near = [
            (_miles_to(*pair, known) < _NEAR_KNOWN_MILES).mean()
            for pair in [(lat, lon), *(turn(lat, lon) for turn, *_ in _TURNS)]
        ]
        if max(near) > 0:
            return int(np.argmax(near)) - 1 if max(near) > 2 * near[0] else None
    given = np.median(_miles_to(lat, lon, towns()))
    turned = [np.median(_miles_to(*turn(lat, lon), towns())) for turn, *_ in _TURNS]
    if (given > 1500 and turned[0] < 100) or (
        np.isinf(given)
        and np.isfinite(turned[0])
        and not (turned[3] < _NEAR_TOWN_MILES < turned[0] and (lat > 0).all())
    ):
        return 0
    if np.isinf(given):
        return 3 if np.isfinite(turned[3]) else None
    inhabited = given < _NEAR_TOWN_MILES
    for number, unsigned in ((1, lon > 0), (2, lat > 0)):
        if (
            unsigned.mean() > MAJORITY
            and not inhabited
            and turned[number] < _NEAR_TOWN_MILES / 2
            and not offshore(*_TURNS[number][0](lat, lon)).mean() > MAJORITY
        ):
            return number
    return None


def oriented(
    lat: pd.Series, lon: pd.Series, known: pd.DataFrame | None, notes: list[str], *, trusted: bool
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The positions put right, and a remark on each row.

    `trusted` ones are not turned as a whole without `known` places.
    """
    remarks = pd.Series("", lat.index, dtype=str)
    given = lat.notna() & lon.notna() & ((lat != 0) | (lon != 0))
    if not given.any():
        return lat, lon, remarks
    some = lat.index[given][:: max(int(given.sum()) // _SAMPLE, 1)]
    number = _turn_of_all(lat[given], lon[given], known)
    if number is not None and (number == 0 or known is not None or not trusted):
        lat, lon = _TURNS[number][0](lat, lon)
        notes.append(_TURNS[number][2])
    lon = lon.mask(lon.between(180, 360, "right"), lon - 360)

    some = some[(lat[some].abs() <= 90).to_numpy()]
    if not len(some):
        return lat, lon, remarks
    north, east = lat[some].to_numpy(), lon[some].to_numpy()
    company = (great_circle_miles(north[:, None], east[:, None], north, east) < _FAR_MILES).mean(axis=1)
    at_home = _miles_to(lat[some], lon[some], towns() if known is None else known) < _NEAR_TOWN_MILES
    for_being_at_home = np.where(at_home, 0.3, 0.0)
    for_being_west = np.where(east < 0, 1e-3, 0.0)  # it settles a tie
    middle = some[np.argmax(company + for_being_at_home + for_being_west)]
    away = pd.Series(great_circle_miles(lat, lon, lat[middle], lon[middle]), lat.index).where(lat.abs() <= 90, np.inf)
    far = given & (away > max(_FAR_MILES, 8 * away[given & np.isfinite(away)].quantile(0.4, "lower")))
    rest = pd.DataFrame({"lat": lat, "lon": lon})[given & ~far]
    remarks = remarks.mask(far, "It lies far from the rest: check its position.")
    for turn, said, _ in _TURNS if far.any() else ():
        north_now, east_now = turn(lat, lon)
        mended = far & (_miles_to(north_now, east_now, rest) < _NEAR_KNOWN_MILES)
        lat = lat.mask(mended, north_now)
        lon = lon.mask(mended, east_now)
        remarks = remarks.mask(mended, said)
        far = far & ~mended
    if known is not None and (miles := _miles_to(lat[given], lon[given], known).min()) > _FAR_MILES:
        notes.append(f"The nearest row is {miles:,.0f} miles from the study. Check the file and its coordinate system.")
    return lat, lon, remarks
