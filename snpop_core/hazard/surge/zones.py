"""Store a map of evacuation zones, and work out which hurricane category evacuates each zone."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_PER_DEGREE
from snpop_core.geo.shore import containing, land_under
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.memo import digest

NO_ZONE = "none"
_FILLER_WORDS = (
    r"(?i)\b(?:hurricane|storm|surge|evac\w*|zip|zon[ea]s?|level|category|cat|area|sector|phase|tier)(?=\b|\d)\.?"
)
_NUMBER_SIGN = re.compile(r"\b(?i:no|n[º°]|nr|num|number)(?:[.:# ]*(?=\d)|\. *(?=[A-Z]+\b))")  # as in “Zone No. 1”
_ZONE_CODE_PATTERN = re.compile(
    r"(?:[A-Z]{1,3}\d?|\d{1,2}[A-Z]?)(?=$| *[(:]| +[-–] +[A-Za-z]{3})"
)  # alone, or before a remark
_DIGIT_BY_WORD = {word: str(number) for number, word in enumerate(("one", "two", "three", "four", "five", "six"), 1)}
_ROMAN_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII")
_FEET_PATTERN = re.compile(r"(?i)\d\s*\+?\s*(?:ft\b|feet|foot|')")
_COASTAL_NAMES = ("coastal", "coast")
# Names that maps give to ground that is outside every zone.
_NO_ZONE_PATTERN = re.compile(r"(?i)|0|X|N/?A|NE|NZ|no(?:n|ne|t)?\b.*|out(?:side)?\b.*|dry|null|-\d+")
_GAP_DEGREES = 0.0004  # zone maps leave slivers along canals and roads
_MAPPED_MILES = 5  # ground this close to a zone counts as covered by the map
_ROUGH_DEGREES = 0.001  # fine enough to tell which counties a map covers
# An overlap below both of these shares is only a neighboring county's zone that crosses the county line.
_MIN_SHARE_OF_COUNTY = 0.02
_MIN_SHARE_OF_MAP = 0.25


def zone_name(text: str) -> str:
    """Shorten a zone's name, so that "Evacuation Zone A" and "Zone A (red)" become "A". Return "" for no zone."""
    text = " ".join(_NUMBER_SIGN.sub("", text.replace("_", " ")).split())
    if _NO_ZONE_PATTERN.fullmatch(text):
        return ""
    if (
        _FEET_PATTERN.search(text)
        and not re.search(r"(?i)\b(?:zone|level|cat)", text)
        and not re.match(r"[A-Z]\b", text)
    ):
        return text
    pieces = [piece.strip(" :-–(),#") for piece in re.split(_FILLER_WORDS, text)]
    pieces = [_DIGIT_BY_WORD.get(piece.casefold(), piece.removesuffix(".0")) for piece in pieces if piece] or [text]
    if len(pieces) > 1 and not re.match(_FILLER_WORDS, text) and not re.fullmatch(r"[A-Z\d]", pieces[0]):
        pieces = pieces[1:]  # a county's name came first
    name = next((code[0] for piece in pieces if (code := _ZONE_CODE_PATTERN.match(piece))), pieces[0])
    if _NO_ZONE_PATTERN.fullmatch(name):
        return ""
    return name.upper() if len(name) <= 3 else name


def feet_in(name: str) -> float | None:
    """Return the water depth in feet that a zone's name states, or None if it states no depth.

    A range such as "3-6 ft" gives its midpoint. "9+ ft" gives slightly more than 9, and "under 3 ft" slightly less than
    3.
    """
    if not _FEET_PATTERN.search(name):
        return None
    feet = float(np.mean([float(number) for number in re.findall(r"\d+(?:\.\d+)?", name)[:2]]))
    if re.search(r"(?i)[+>]|over|more|greater", name):
        return feet + 0.1
    if re.search(r"(?i)<|under|less|up to", name):
        return feet - 0.1
    return feet


def usual_category(name: str) -> int | None:
    """Return the category that usually evacuates a zone with this name, or None if the name does not show it.

    Zone A, 1 or I is evacuated first. A combined zone such as BC is evacuated with its first part.
    """
    if name in ("T", "TS", "V", "VE") or name.casefold().startswith(("tropical", *_COASTAL_NAMES)):
        return 1
    if name in _ROMAN_NUMERALS:
        return min(_ROMAN_NUMERALS.index(name) + 1, 5)
    if _FEET_PATTERN.search(name):
        return None
    if number := re.match(r"\d+", name):
        return min(max(int(number[0]), 1), 5)
    lettered = name in "ABCDEFGH" or re.fullmatch(r"A[AEHO]|[A-H][ /-].+|[A-Z](?:[-/&, ]+[A-Z]|[-/&, ]*\d\d?)?", name)
    if name and lettered:
        return min(ord(name[0]) - ord("A") + 1, 5)
    return None


def usual_categories(names: Iterable[str]) -> dict[str, int | None]:
    """Return `usual_category` for each name, using the map's other names to resolve ambiguous ones such as V and I."""
    suggested = {name: usual_category(name) for name in names}
    letters = [name for name, category in suggested.items() if category and re.match(r"[A-H](?![a-z])", name)]
    for name in suggested:
        if (name == "V" and "IV" in suggested) or (name == "I" and letters and "II" not in suggested):
            suggested[name] = 5
        elif re.match(r"[J-SUWYZ](?![A-Za-z])", name) and not letters:  # N, S and W imply no order
            suggested[name] = None
    if any(name.casefold() in _COASTAL_NAMES for name in suggested):  # as around Houston: Coastal, A, B, C
        suggested |= {name: min((suggested[name] or 0) + 1, 5) for name in letters}
    return suggested


@dataclass(frozen=True, eq=False)
class Zones:
    """A map of evacuation zones.

    `table` has one polygon per row, in the columns `zone` and `geometry` (WKT). `categories` maps each zone to the
    weakest category that evacuates it.
    """

    table: pd.DataFrame
    categories: Mapping[str, int]

    @staticmethod
    def of(table: pd.DataFrame, categories: Mapping[str, int]) -> "Zones":
        """Build a zone map in a standard row order, so that the same polygons always give the same fingerprint."""
        table = table[["zone", "geometry"]].drop_duplicates().sort_values(["zone", "geometry"], ignore_index=True)
        return Zones(table, {name: categories[name] for name in table["zone"].unique()})

    def with_categories(self, changes: Mapping[str, object]) -> "Zones":
        """Change the categories of some zones. Each is 1 to 5, or "none" for a zone that no hurricane evacuates."""
        names = {name.casefold(): name for name in self.categories}
        categories = dict(self.categories)
        allowed = {str(category): category for category in CATEGORIES} | {NO_ZONE: NEVER, str(NEVER): NEVER}
        for zone, category in changes.items():
            name = zone.casefold() if zone.casefold() in names else (zone_name(zone) or zone).casefold()
            typed = str(category).strip().casefold()
            if name not in names:
                raise refusal(f"There is no zone {quoted(zone)}.", f"The zones are {', '.join(self.categories)}.")
            if typed not in allowed:
                raise refusal(f"{quoted(category)} is not a valid category for zone {zone}.", "Give 1 to 5, or none.")
            categories[names[name]] = allowed[typed]
        return Zones(self.table, categories)

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.table, sorted(self.categories.items()))

    @cached_property
    def shapes(self) -> shapely.STRtree:
        shapes = shapely.from_wkt(self.table["geometry"].to_numpy(object))
        shapely.prepare(shapes)
        return shapely.STRtree(shapes)

    def _within(self, lat: np.ndarray, lon: np.ndarray, degrees: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the indexes of the (point, polygon) pairs that are within `degrees` of each other."""
        point, shape = self.shapes.query(shapely.box(lon - degrees, lat - degrees, lon + degrees, lat + degrees))
        near = shapely.dwithin(self.shapes.geometries[shape], shapely.points(lon[point], lat[point]), degrees)
        return point[near], shape[near]

    def at(self, lat: np.ndarray, lon: np.ndarray, gap: float = _GAP_DEGREES) -> np.ndarray:
        """Return the zone that contains each point, or else a zone within `gap` degrees, or else "".

        Where zones overlap, the one that is evacuated first is used.
        """
        point, shape = containing(self.shapes, lat, lon)
        outside = np.setdiff1d(np.arange(len(lat)), point)
        near, beside = self._within(lat[outside], lon[outside], gap)
        point = np.append(point, outside[near])
        names = self.table["zone"].iloc[np.append(shape, beside)]
        hits = pd.DataFrame({"zone": names.to_numpy(), "category": names.map(self.categories).to_numpy()}, point)
        first = hits.sort_values(["category", "zone"])["zone"].groupby(level=0).first()
        return first.reindex(range(len(lat)), fill_value="").to_numpy(object)

    @cached_property
    def counties(self) -> tuple[str, ...]:
        """The FIPS codes of the US counties that the map covers."""
        outlines = regions.county_outlines()
        drawn = self.shapes.geometries
        rough = shapely.simplify(drawn, _ROUGH_DEGREES, preserve_topology=False)
        has_collapsed = shapely.area(rough) < shapely.area(drawn) / 2
        shapes = shapely.make_valid(np.where(has_collapsed, drawn, rough))
        shape, county = outlines.query(shapes)
        shared = shapely.area(shapely.intersection(shapes[shape], shapely.make_valid(outlines.geometries[county])))
        area = pd.Series(shared).groupby(county).sum()
        min_area = np.minimum(
            _MIN_SHARE_OF_COUNTY * shapely.area(outlines.geometries[area.index]), _MIN_SHARE_OF_MAP * area.sum()
        )
        return tuple(regions.counties()["id"].iloc[area.index[(area >= min_area) & (area > 0)]])

    def are_near(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Flag the points that have a zone within a few miles."""
        near = np.zeros(len(lat), bool)
        near[self._within(lat, lon, _MAPPED_MILES / MILES_PER_DEGREE)[0]] = True
        return near

    def reach_the_island(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Flag the points that are on an island where the map draws at least one zone."""
        codes, islands = pd.factorize(land_under(lat, lon))
        island, zone = self.shapes.query(np.asarray(islands, object))
        reached = island[shapely.intersects(self.shapes.geometries[zone], islands[island])]
        return np.isin(codes, reached)
