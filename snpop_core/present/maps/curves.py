"""Calculate the curve and arrowhead of each flow. The screen, printed pictures and Google Earth all use them."""

import numpy as np
from numpy.typing import ArrayLike

from snpop_core.present.maps.layers import Row

MIN_LINE_PIXELS = 1.6  # pixels; a thinner line is hard to see and to click
MAX_WIDTH_RATIO = 2  # No line is more than this many times as wide as the line that sets the scale.
_PATH_FRACTIONS = np.linspace(0, 1, 17)  # where each point of a path lies, as a share of the way from start to end
_ARROWHEAD_INDEX = 10  # the point of the path that carries the arrowhead
# A flow whose length is this share of the longest flow's (_LENGTH_SHARES) bends by this share of its own length
# (_BEND_SHARES).
_LENGTH_SHARES = (0, 0.3, 1)
_BEND_SHARES = (0.18, 0.3, 0.14)


def line_widths(volumes: ArrayLike, reference_width: float, reference_volume: float) -> np.ndarray:
    """Return widths in pixels, in proportion to the volumes, so that `reference_volume` is `reference_width` wide.

    No line is thinner than MIN_LINE_PIXELS, or wider than MAX_WIDTH_RATIO times the reference width.
    """
    widths = reference_width * np.asarray(volumes, float) / reference_volume
    return np.clip(widths, MIN_LINE_PIXELS, MAX_WIDTH_RATIO * reference_width).round(1)


def head_sizes(widths: ArrayLike) -> np.ndarray:
    """Return the size in pixels of the arrowhead for each line width."""
    return (5 + 2 * np.asarray(widths, float)).round(1)


def outward_bows(ends: np.ndarray, reach: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Return each flow's bow (how far it bends) for `curves`. `reach` is its length as a share of the longest flow's.

    The bow is a share of the flow's length. It varies with `reach`, and is largest for flows of middle length, so that
    parallel flows do not merge. Each flow bends away from the center of the `sites` (lon, lat), toward the empty part
    of the map. Along a coast, that is the sea.
    """
    center = sites[0] + _wrapped(sites - sites[0]).mean(axis=0)
    start = ends[:, :2]
    east, north = _wrapped(ends[:, 2:] - start).T
    center_east, center_north = _wrapped(center - start).T
    has_center_on_left = east * center_north >= north * center_east
    bow = np.interp(reach, _LENGTH_SHARES, _BEND_SHARES)
    return np.where(has_center_on_left, bow, -bow)


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    """Bring differences in degrees into the range from -180 to 180, which is the short way around the globe."""
    return (degrees + 180) % 360 - 180


def curves(ends: ArrayLike, widths: ArrayLike, bows: ArrayLike = 0.1) -> list[Row]:
    """Return a row for `layers.flows` for each (from lon, from lat, to lon, to lat) in `ends`.

    A flow bends to its right by its bow times its length, or to its left if the bow is negative.
    """
    from_lon, from_lat, to_lon, to_lat = np.asarray(ends, float).reshape(-1, 4).T[:, :, None]
    stretch = np.cos(np.radians((from_lat + to_lat) / 2))  # the length of a degree of longitude, in degrees of latitude
    east = _wrapped(to_lon - from_lon) * stretch
    north = to_lat - from_lat
    aside = 4 * np.reshape(np.asarray(bows, float), (-1, 1)) * _PATH_FRACTIONS * (1 - _PATH_FRACTIONS)
    x = east * _PATH_FRACTIONS + north * aside
    y = north * _PATH_FRACTIONS - east * aside
    paths = np.stack([from_lon + x / stretch, from_lat + y], axis=-1).round(5).tolist()
    before, after = _ARROWHEAD_INDEX - 1, _ARROWHEAD_INDEX + 1
    angles = np.degrees(np.arctan2(y[:, after] - y[:, before], x[:, after] - x[:, before])).round().tolist()
    heads = np.where(np.hypot(east, north)[:, 0] > 0, head_sizes(widths), 0).tolist()
    return [
        {"path": path, "width": width, "middle": path[_ARROWHEAD_INDEX], "angle": angle, "head": head, "cased": True}
        for path, width, angle, head in zip(paths, np.asarray(widths).tolist(), angles, heads, strict=True)
    ]
