"""Draw a map as a PNG without a browser, from the same MapView that the dashboard draws."""

import json
import math
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageOps

from snpop_core.export.icons import font, png, symbol_picture
from snpop_core.export.report import ILLUSTRATIVE_CAUTION, Report
from snpop_core.geo.basemap import base_map_json, ring_points
from snpop_core.present.headline import demand_caveat, headline, storm_headline
from snpop_core.present.maps.layers import Group, MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.maps.style import CASING_PIXELS, INK

_SCALE = 3  # The picture is drawn this many times larger than on screen and then halved, which smooths its lines.
_WIDTH_PIXELS = 1100 * _SCALE
_HEIGHT_PIXELS = 640 * _SCALE
_MARGIN_PIXELS = 50 * _SCALE
_FINE_DEGREES = 4  # A map narrower than this gets the detailed shoreline.
_MAX_SITES_NAMED = 7  # With more numbered sites than this, only their numbers are shown.
_EXTRA_PRINT_SIZE = 8  # This makes labels about 9 points on a map that is printed a page wide.
_LABEL_PADDING = 4 * _SCALE  # pixels around a label, so that two labels never read as one
_WATER_COLOR = "#d3e3ee"
_MUTED_COLOR = "#566a7c"


def _mercator(points: Any) -> np.ndarray:
    """Project (lon, lat) points to Web Mercator, in radians, with y increasing southward."""
    lon, lat = np.radians(np.reshape(points, (-1, 2))).T
    return np.column_stack([lon, -np.arcsinh(np.tan(np.clip(lat, -1.48, 1.48)))])


def _single_ring(rings: list[list[Any]]) -> list[Any]:
    """Join a polygon's rings into one ring that detours around each hole, so that filling it leaves the holes empty."""
    return [point for ring in rings for point in (*ring, rings[0][0])]


def _clipped_to_picture(ring: np.ndarray) -> list[np.ndarray]:
    """Clip a ring of pixels that reaches far outside the picture. Pillow would take minutes to fill a continent."""
    if np.ptp(ring, axis=0).max() < 10 * _WIDTH_PIXELS:
        return [ring]
    frame = shapely.box(
        -_MARGIN_PIXELS, -_MARGIN_PIXELS, _WIDTH_PIXELS + _MARGIN_PIXELS, _HEIGHT_PIXELS + _MARGIN_PIXELS
    )
    parts = shapely.get_parts(shapely.intersection(shapely.Polygon(ring).buffer(0), frame))
    return [np.array(part.exterior.coords) for part in parts if part.area > 0]


class _Canvas:
    """A picture that is fitted to a map's bounds. It remembers which boxes labels occupy, so that none overlap."""

    def __init__(self, view: MapView) -> None:
        corners = _mercator(view.bounds)
        self.past_180 = view.bounds[2] > 180
        self.southwest = view.bounds[:2]
        self.middle = corners.mean(axis=0)
        self.zoom = min(
            (np.array([_WIDTH_PIXELS, _HEIGHT_PIXELS]) - 2 * _MARGIN_PIXELS) / np.maximum(np.ptp(corners, axis=0), 1e-3)
        )
        self.image = Image.new("RGB", (_WIDTH_PIXELS, _HEIGHT_PIXELS), _WATER_COLOR)
        self.draw = ImageDraw.Draw(self.image, "RGBA")
        self.occupied: list[tuple[float, ...]] = []  # boxes that a label must not cover
        self.unlabeled: list[tuple[float, ...]] = []  # boxes of unlabeled sites, which a town's name must not cover

    def pixels(self, points: Any) -> np.ndarray:
        """Convert (lon, lat) points to pixels."""
        return (_mercator(points) - self.middle) * self.zoom + [_WIDTH_PIXELS / 2, _HEIGHT_PIXELS / 2]

    def outline(self, points: Any, fill: Any, stroke: Any) -> None:
        """Draw a polygon from one ring of (lon, lat) points, unless it is outside the picture."""
        points = np.reshape(points, (-1, 2))
        if not len(points):
            return
        if self.past_180 and points[:, 0].mean() < 0:
            points = np.add(points, [360, 0])
        ring = self.pixels(points)
        if (
            len(ring) > 2
            and (ring.max(axis=0) > 0).all()
            and (ring.min(axis=0) < [_WIDTH_PIXELS, _HEIGHT_PIXELS]).all()
        ):
            for part in _clipped_to_picture(ring):
                if fill:
                    self.draw.polygon(part.ravel().tolist(), fill)
                self.draw.line([*part.ravel().tolist(), *part[0]], stroke, 2)

    def base_outline(self, steps: list[int], units: int, fill: Any, stroke: Any) -> None:
        """Draw one encoded ring of the base map. Most rings are far away, and are skipped without being decoded."""
        west, south = self.southwest
        degrees_away = max(abs(steps[0] / units - west), abs(steps[1] / units - south))
        ring_length = sum(map(abs, steps[2:])) / units
        picture_width = math.degrees(max(_WIDTH_PIXELS, _HEIGHT_PIXELS) / self.zoom)
        if self.past_180 or degrees_away <= ring_length + picture_width:
            self.outline(ring_points(steps, units), fill, stroke)

    def stamp(self, symbol: str, center: Any, size: float, angle: float = 0) -> None:
        """Draw a symbol, given by its `Symbol.key`, centered on a pixel."""
        icon = symbol_picture(symbol, max(round(size * _SCALE), 2)).rotate(angle, Image.Resampling.BICUBIC, expand=True)
        self.image.paste(icon, (round(center[0] - icon.width / 2), round(center[1] - icon.height / 2)), icon)

    def path(self, row: dict[str, Any], width: float, color: tuple[int, ...]) -> None:
        """Draw a row's line, with its white border and arrowhead if it has them."""
        points = self.pixels(row["path"]).ravel().tolist()
        if row.get("cased"):
            self.draw.line(points, (255, 255, 255, color[3]), round((width + 2 * CASING_PIXELS) * _SCALE))
        joint = "curve" if color[3] == 255 else None  # On a translucent line, the joints would show as dark spots.
        self.draw.line(points, color, round(width * _SCALE), joint)
        if row.get("head"):
            self.stamp(row["symbol"], self.pixels(row["middle"])[0], row["head"], row["angle"])

    def claim(self, box: tuple[float, ...]) -> bool:
        """Reserve a box for a label, and return True, if the box is free and inside the picture."""
        left, top, right, bottom = box
        if left <= 0 or top <= 0 or right >= _WIDTH_PIXELS or bottom >= _HEIGHT_PIXELS:
            return False
        if any(left < b[2] and right > b[0] and top < b[3] and bottom > b[1] for b in self.occupied):
            return False
        self.occupied.append(box)
        return True

    def label(self, text: str, center: Any, gap: float, color: str, size: int) -> None:
        """Write a label on the first free side of a point. If no side is free, leave the label out."""
        for east, south, anchor in ((0, -1, "md"), (1, 0, "lm"), (-1, 0, "rm"), (0, 1, "ma")):
            spot = (center[0] + east * (gap + _LABEL_PADDING), center[1] + south * (gap + _LABEL_PADDING))
            text_style = {"font": font(size * _SCALE), "anchor": anchor}
            left, top, right, bottom = self.draw.textbbox(spot, text, **text_style)
            if self.claim(
                (left - _LABEL_PADDING, top - _LABEL_PADDING, right + _LABEL_PADDING, bottom + _LABEL_PADDING)
            ):
                self.draw.text(spot, text, color, stroke_width=4, stroke_fill="white", **text_style)
                return

    def badge(self, number: int, center: Any, gap: float, size: int) -> None:
        """Draw a site's number at the nearest free spot, with a line back to the site."""
        radius = 0.75 * size * _SCALE
        for step in range(96):
            reach = gap + radius * (1.1 + step // 12)
            angle = (step - 3) * math.pi / 6
            x, y = center + reach * np.array([math.cos(angle), math.sin(angle)])
            box = (x - radius, y - radius, x + radius, y + radius)
            if self.claim(box):
                self.draw.line([*center, x, y], INK, _SCALE)
                self.draw.ellipse(box, INK)
                self.draw.text((x, y), str(number), "white", font(size * _SCALE), "mm")
                return

    def center(self, row: dict[str, Any]) -> np.ndarray:
        """Return the pixel at the center of a marker."""
        return self.pixels(row["position"])[0] + np.multiply(row["offset"], _SCALE)

    def group(self, group: Group) -> None:
        """Draw all of the polygons, lines and markers of one group."""
        color = getattr(group.layers[0], "get_color", ())
        for row in group.rows:
            if "polygon" in row:
                self.outline(
                    _single_ring(row["polygon"]),
                    tuple(row["color"]),
                    tuple(getattr(group.layers[0], "get_line_color", (0, 0, 0, 0))),
                )
            elif "path" in row:
                self.path(row, row.get("width", group.layers[0].get_width), tuple(row.get("color", color)))
            else:
                x, y = self.center(row)
                reach = row["size"] * _SCALE / 2
                self.stamp(row["symbol"], (x, y), row["size"])
                if row.get("rank"):
                    self.occupied.append((x - reach, y - reach, x + reach, y + reach))
                elif group.symbol.shape != "circle":
                    self.unlabeled.append((x - reach, y - reach, x + reach, y + reach))


def _draw_detailed_shore(canvas: _Canvas, shore: dict[str, Any]) -> None:
    """Paint the detailed shoreline over the coarse one, in the one-degree cells that have it."""
    for lon, lat in shore["cells"]:
        canvas.outline([(lon, lat), (lon + 1, lat), (lon + 1, lat + 1), (lon, lat + 1)], _WATER_COLOR, _WATER_COLOR)
    for name, color in (("land", "#fbfaf6"), ("lakes", _WATER_COLOR)):
        for shell, *_ in shore[name]:
            canvas.base_outline(shell, shore["units"], color, color)


def _draw_map(view: MapView, extra_font_size: int) -> _Canvas:
    """Draw the base map, the view's groups and the labels. `extra_font_size` is added to the size of every label."""
    canvas = _Canvas(view)
    base = json.loads(base_map_json())
    counties = [polygon for county in base["counties"].values() for polygon in county]
    for polygons, fill, stroke in (
        (base["land"], "#f1efe9", "#bcc6cc"),
        (base["states"], "#fbfaf6", "#a9b5be"),
        (counties, None, "#0000000d"),
        (base["lakes"], _WATER_COLOR, "#b9cad6"),
    ):
        for shell, *_ in polygons:
            canvas.base_outline(shell, base["units"], fill, stroke)
    if view.bounds[2] - view.bounds[0] < _FINE_DEGREES:
        _draw_detailed_shore(canvas, base["shore"])
    for group in reversed(view.groups):
        canvas.group(group)
    named = sorted(
        (row for group in view.groups for row in group.rows if row.get("rank")), key=lambda row: -row["rank"]
    )
    numbered = {row["number"]: row for row in reversed(named) if row.get("number")}
    for number, row in sorted(numbered.items()):
        canvas.badge(number, canvas.center(row), row["size"] / 2 * _SCALE, 12 + extra_font_size)
    if len(numbered) > _MAX_SITES_NAMED:
        named = [row for row in named if not row.get("number")]
    for row in named[:40]:
        name = textwrap.shorten(row.get("label") or row["title"], 40, placeholder="…")
        canvas.label(name, canvas.center(row), (row["size"] / 2 + 3) * _SCALE, INK, 13 + extra_font_size)
    canvas.occupied += canvas.unlabeled
    spots = canvas.pixels([town[1:3] for town in base["towns"]])
    shown = {row["title"].split(",")[0] for row in named}
    for town in np.flatnonzero(((spots > 0) & (spots < [_WIDTH_PIXELS, _HEIGHT_PIXELS])).all(axis=1))[:20]:
        if base["towns"][town][0] not in shown:
            canvas.label(base["towns"][town][0], spots[town], 10 * _SCALE, "#6c7c8a", 11 + extra_font_size)
    return canvas


def backdrop(view: MapView) -> tuple[bytes, tuple[int, int], Callable[[Any], np.ndarray]]:
    """Return a map to draw on: its PNG, its width and height, and a function from (lon, lat) to those units."""
    canvas = _draw_map(view, _EXTRA_PRINT_SIZE - 1)

    def pixels(points: Any) -> np.ndarray:
        points = np.array(points, float).reshape(-1, 2)
        if canvas.past_180:
            points[:, 0] %= 360
        return canvas.pixels(points)

    return png(canvas.image.reduce(2)), (_WIDTH_PIXELS, _HEIGHT_PIXELS), pixels


def _write(page: Image.Image, text: str, spot: tuple[float, float], size: int, color: str = INK) -> None:
    """Write one line of text. The position and the size are in screen pixels, before scaling."""
    ImageDraw.Draw(page).text((spot[0] * _SCALE, spot[1] * _SCALE), " ".join(text.split()), color, font(size * _SCALE))


def _map_with_legend(view: MapView, *, in_print: bool) -> Image.Image:
    """Draw a map with its legend below it."""
    size = 18 if in_print else 13
    widest = max((font(size).getlength(group.label) for group in view.legend), default=0)
    columns = min(max(int(1080 // (widest + 30)), 1), 5)
    symbol_rows = math.ceil(len(view.legend) / columns)
    page = Image.new(
        "RGB", (_WIDTH_PIXELS, _HEIGHT_PIXELS + (22 * (symbol_rows + len(view.width_keys)) + 20) * _SCALE), "white"
    )
    page.paste(_draw_map(view, _EXTRA_PRINT_SIZE if in_print else 0).image)
    below = _HEIGHT_PIXELS // _SCALE + 10
    for number, group in enumerate(view.legend):
        x = 10 + 1080 // columns * (number % columns)
        y = below + 22 * (number // columns)
        icon = symbol_picture(group.symbol.key(), 14 * _SCALE)
        page.paste(icon, (x * _SCALE, y * _SCALE), icon)
        _write(page, group.label, (x + 20, y - 3 if in_print else y), size)
    for number, key in enumerate(view.width_keys):
        y = below + 22 * (symbol_rows + number)
        _write(page, key.label, (10, y), min(size, 15))
        for column, (width, amount) in enumerate(key.samples):
            x = 220 + 130 * column
            sample = [_SCALE * value for value in (x, y + 8, x + 30, y + 8)]
            ImageDraw.Draw(page).line(sample, key.color, round(width * _SCALE))
            _write(page, amount, (x + 36, y), min(size, 15))
    return page


def printed_map(view: MapView) -> bytes:
    """Return a PNG of a map above its legend, with labels large enough to read when printed a page wide."""
    return png(_map_with_legend(view, in_print=True).reduce(2))


def notebook_png(view: MapView) -> bytes:
    """Return a PNG of a map above its legend. It has only 256 colors, which keeps a notebook small."""
    return png(_map_with_legend(view, in_print=False).reduce(2).quantize(256, Image.Quantize.FASTOCTREE))


def picture_subject(report: Report) -> tuple[str, MapView]:
    """Return the headline and the map of the report's scenario, or of its plan if it names no scenario."""
    solution = report.solution
    if report.scenario:
        return storm_headline(solution, report.scenario)[0], scenario_map(solution, report.scenario)
    return f"{headline(solution)} {demand_caveat(solution)}".strip(), plan_map(report.study, solution.plan)


def picture_bytes(report: Report) -> bytes:
    """Return a PNG of the plan or the report's scenario, with its headline, legend, assumptions and credits."""
    sentence, view = picture_subject(report)
    figure = _map_with_legend(view, in_print=False)
    title = textwrap.wrap(sentence, 110)
    subtitle = [report.study.name, ILLUSTRATIVE_CAUTION if report.study.illustrative else ""]
    assumptions_text = "; ".join(f"{label}: {value}" for label, value in report.assumptions())
    footnotes = [
        line
        for text in (*view.notes, report.proof, assumptions_text, report.credits)
        for line in textwrap.wrap(text, 175)
    ]
    top = 32 + 24 * len(title)
    page = ImageOps.expand(figure, (0, top * _SCALE, 0, 15 * len(footnotes) * _SCALE), "white")
    for number, line in enumerate(title):
        _write(page, line, (10, 8 + 24 * number), 18)
    _write(page, " · ".join(filter(None, subtitle)), (10, top - 22), 12, _MUTED_COLOR)
    for number, line in enumerate(footnotes):
        _write(page, line, (10, top + figure.height // _SCALE - 10 + 15 * number), 11, _MUTED_COLOR)
    return png(page.reduce(2))
