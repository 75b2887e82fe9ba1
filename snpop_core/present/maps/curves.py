"""The curve and the arrowhead of a flow. The screen, the printed picture and Google Earth all draw these paths."""

import numpy as np
from numpy.typing import ArrayLike

from snpop_core.present.maps.layers import Row

THINNEST = 1.6  # pixels; a thinner line is hard to see and to click
OVERSIZE = 2  # no line is wider than this many times the one that sets the scale
_ALONG = np.linspace(0, 1, 13)
_HEAD_AT = 8  # the point of the path that carries the arrowhead
_LEAST_BOW = 0.08  # how far a flow strays from the straight line, as a share of its length
_MOST_BOW = 0.24


def line_widths(volumes: ArrayLike, widest: float, full: float) -> np.ndarray:
    """Return widths in pixels, in proportion to the volumes. A volume of `full` is `widest` pixels wide."""
    return np.clip(widest * np.asarray(volumes, float) / full, THINNEST, OVERSIZE * widest).round(1)


def head_sizes(widths: ArrayLike) -> np.ndarray:
    return (6 + 1.6 * np.asarray(widths, float)).round(1)


def curves(ends: ArrayLike, widths: ArrayLike, reach: ArrayLike = 0.0) -> list[Row]:
    """Return a row for `layers.flows` for each (from lon, from lat, to lon, to lat).

    A flow bows to its right, which parts opposite flows. `reach` runs from 0 for a short flow to 1 for the longest.
    A longer flow bows more, so that flows along one coast nest inside each other and do not merge.
    """
    from_lon, from_lat, to_lon, to_lat = np.asarray(ends, float).reshape(-1, 4).T[:, :, None]
    stretch = np.cos(np.radians((from_lat + to_lat) / 2))  # a degree of longitude over a degree of latitude
    east = ((to_lon - from_lon + 180) % 360 - 180) * stretch
    north = to_lat - from_lat
    bow = _LEAST_BOW + (_MOST_BOW - _LEAST_BOW) * np.clip(reach, 0, 1).reshape(-1, 1)
    aside = 4 * bow * _ALONG * (1 - _ALONG)
    x = east * _ALONG + north * aside
    y = north * _ALONG - east * aside
    paths = np.stack([from_lon + x / stretch, from_lat + y], axis=-1).round(5).tolist()
    before, after = _HEAD_AT - 1, _HEAD_AT + 1
    angles = np.degrees(np.arctan2(y[:, after] - y[:, before], x[:, after] - x[:, before])).round().tolist()
    heads = np.where(np.hypot(east, north)[:, 0] > 0, head_sizes(widths), 0).tolist()
    return [
        {"path": path, "width": width, "middle": path[_HEAD_AT], "angle": angle, "head": head, "cased": True}
        for path, width, angle, head in zip(paths, np.asarray(widths).tolist(), angles, heads, strict=True)
    ]
