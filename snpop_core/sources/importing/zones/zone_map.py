"""Import a map of evacuation or surge zones as a study's zones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.geo.polygons import simplified
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.surge.listed_zones import with_floods_from_updated
from snpop_core.hazard.surge.zones import NO_ZONE, Zones, usual_categories, zone_name
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.positions import polygons_of
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import ValueMeaning
from snpop_core.sources.importing.zones.zone_columns import (
    holds_flood_insurance_zones,
    names_in,
    stated_categories,
    without_columns,
    zone_column,
)
from snpop_core.sources.importing.zones.zone_order import (
    UndecidedOrder,
    categories_by_water_level,
    categories_in_words,
    reversed_order,
    reversed_order_warning,
)
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study

_SIMPLIFY_DEGREES = 0.0001  # for simplifying outlines, in degrees: about 11 meters
_PRECISION_DEGREES = 0.00001  # the precision at which coordinates are stored
_MIN_AREA_KEPT = 0.98  # the share of a zone's area that must remain after simplifying
_CATEGORY_LABELS = {str(first): f"Evacuates from Category {first}" for first in CATEGORIES} | {
    NO_ZONE: "Does not evacuate"
}


@dataclass(frozen=True)
class ImportedZones(Imported):
    """An imported zone map. `rows` has one row for each polygon, with its zone, category and geometry.

    `user_supplied` has the zones whose category the planner gave.
    """

    user_supplied: frozenset[str] = frozenset()

    @property
    def zones(self) -> Zones:
        return Zones.of(self.rows, dict(zip(self.rows["zone"], map(int, self.rows["category"]), strict=True)))

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Return the study with these zones added, or with `replace`, with only these zones.

        A zone that the study already has keeps its category, unless the planner gave a new one.
        """
        hazard = study.hazard or Hazard()
        zones = self.zones
        if hazard.zones and not replace:
            user_supplied = {name: zones.categories[name] for name in self.user_supplied}
            zones = Zones.of(
                pd.concat([hazard.zones.table, zones.table]),
                {**zones.categories, **hazard.zones.categories, **user_supplied},
            )
        return with_zones(study, zones)


def with_zones(study: Study, zones: Zones) -> Study:
    """Return the study with this zone map. The zones named in its shelter list are reinterpreted by the new map."""
    hazard = study.hazard or Hazard()
    shelters = with_floods_from_updated(study.shelters, hazard.zones, zones)
    changed = {} if shelters.equals(study.shelters) else {"shelters": shelters}
    return study.with_hazard(replace(hazard, zones=zones), **changed)


def with_zone_categories(study: Study, categories: Mapping[str, object]) -> Study:
    """Change the weakest hurricane category that evacuates some of a study's zones.

    Shelters that their list places in one of these zones are updated to match.

    Parameters
    ----------
    study : Study
        A study that has a zone map. It is not changed.
    categories : mapping of str to int or str
        The new category for each zone, such as ``{"A": 1, "B": 3}``. Use 1 to 5, or "none" for a zone that is never
        evacuated. Zones that are not listed keep their category.

    Returns
    -------
    Study
        The new study.

    Raises
    ------
    StudyError
        If the study has no zones, or if a zone or a category is unknown.
    """
    if not (study.hazard and study.hazard.zones):
        raise refusal("The study has no zones.", "Import a zone map first.")
    return with_zones(study, study.hazard.zones.with_categories(categories))


def _polygons(pending: PendingImport, names: pd.Series) -> pd.Series:
    """Return simplified polygons, indexed by row position. A zone that would lose area is simplified less.

    The rows that are left with no polygon are dropped from the import, and a note may be added to `pending`.
    """
    # A rough filter first, to simplify fewer polygons.
    drawn = _in_regions(pending, polygons_of(pending), by_envelope=True)
    zones = [drawn.head(0)]
    for name, zone_polygons in drawn.groupby(names.to_numpy()[drawn.index], sort=False):
        area = shapely.area(zone_polygons).sum()
        for tolerance in (_SIMPLIFY_DEGREES, _PRECISION_DEGREES):
            simple, part = simplified(zone_polygons.to_numpy(copy=True), tolerance)
            if (remaining := shapely.area(simple).sum()) >= _MIN_AREA_KEPT * area:
                break
        else:
            pending.notes.append(
                f"Only {remaining / area:.0%} of zone {name}'s area could be read. Check it on the map."
            )
        zones.append(pd.Series(simple, zone_polygons.index[part], object))
    polygons = pd.concat(zones)
    pending.keep_only(polygons.index, "The polygon is too small to hold a home.", "filtered")
    return _in_regions(pending, polygons)


def _in_regions(pending: PendingImport, polygons: pd.Series, *, by_envelope: bool = False) -> pd.Series:
    """Keep the polygons that touch the chosen regions. With `by_envelope`, test only their bounding boxes."""
    if pending.options.regions:
        shapes = shapely.envelope(polygons) if by_envelope else polygons
        polygons = polygons[regions.touches(shapes.to_numpy(copy=True), regions.counties_in(pending.options.regions))]
        pending.keep_only(polygons.index, "The polygon is outside the region.", "filtered")
    return polygons


def _names_and_user_categories(
    source: Source, header: str, options: ImportOptions
) -> tuple[pd.Series, dict[str, object]]:
    """Return each row's zone and the categories that the planner gave, by zone or by the column's values.

    A value that was read as "not in a zone" becomes a zone once the planner gives it a category.
    """
    cells = source.column(header)
    names = names_in(source, header)
    name_of = dict(zip(cells, names, strict=True))
    given = {zone: category for zone, category in options.categories.items() if name_of.get(zone) != ""}
    by_value = {value: str(first) for value, first in options.categories.items() if value not in given}
    by_value |= options.values.get(header, {})
    for value in sorted(by_value.keys() & name_of.keys(), key=by_value.__getitem__, reverse=True):
        if name_of[value] or by_value[value] != NO_ZONE:
            name_of[value] = name_of[value] or value or "Unnamed"
            given[name_of[value]] = by_value[value]  # where two spellings of a zone differ, the weaker category wins
    return cells.map(name_of), given


def _meanings(source: Source, header: str, names: pd.Series, zones: Zones) -> list[ValueMeaning]:
    """Return how each value of the zone column was interpreted. Zones that were filtered out are not listed."""
    meanings = []
    for value, rows in names.groupby(source.column(header)):
        name = rows.iloc[0]
        if name in zones.categories or not name:
            first = zones.categories.get(name, NEVER)
            meaning = NO_ZONE if first == NEVER else str(first)
            meanings.append(ValueMeaning(header, "zone", str(value), len(rows), meaning, _CATEGORY_LABELS))
    return meanings


def _with_categories(
    pending: PendingImport, polygons: np.ndarray, names: np.ndarray, given: Mapping[str, object]
) -> tuple[Zones, frozenset[str]]:
    """Return the zones with their categories, and the names of the zones whose category the planner gave.

    The planner's category overrules a category column in the file, which overrules what the zone's name suggests. This
    also updates `pending.columns` and adds notes to `pending`.
    """
    source = pending.source
    options = pending.options
    header = pending.columns["zone"]
    distinct_names = sorted(set(names))
    usual = usual_categories(sorted(set(pending.rows["name"]) - {""}))
    column, stated = stated_categories(
        without_columns(source, options.ignored), pending.rows["name"][pending.is_kept], options.columns.get("category")
    )
    depths, reason = categories_by_water_level(list(usual), header)
    known = usual | depths | stated
    table = pd.DataFrame({"zone": names, "geometry": shapely.to_wkt(polygons, rounding_precision=5)})
    filtered_out = set(pending.rows["name"]) - set(distinct_names)
    given = {name: category for name, category in given.items() if name not in filtered_out}
    zones = Zones.of(table, {name: known[name] or 1 for name in distinct_names}).with_categories(given)
    asked = {spelling.casefold() for name in given for spelling in (name, zone_name(name))}
    user_supplied = frozenset(name for name in distinct_names if name.casefold() in asked)

    if holds_flood_insurance_zones(source, header) and (
        without_category := sorted(set(distinct_names) - user_supplied)
    ):
        question = (
            f"The column {header} holds FEMA flood insurance zones, which do not say who evacuates in a hurricane. "
            "Import your county's evacuation zones or a surge map instead, or give each of these zones a category."
        )
        raise UndecidedOrder(
            question, {"Use them as evacuation zones anyway": dict.fromkeys(without_category, 1)}, source.file
        )
    if not user_supplied and (warning := reversed_order_warning(polygons, names, zones.categories)):
        if not stated:
            orders = {
                "From the shore inland": reversed_order(zones.categories),
                "In the order of their names": zones.categories,
            }
            raise UndecidedOrder(warning, orders, source.file)
        pending.notes.append(warning)
    if depths and not stated:
        pending.notes.append(reason)
    according_to = ""
    if stated and column != header:
        pending.columns = {**pending.columns, "category": column}
        according_to = f", according to the column {column}"
    pending.notes.append(
        f"The zones evacuate in this order{according_to}: zone {categories_in_words(zones.categories)}. "
        "Check this against your county's evacuation plan (--category ZONE=N)."
    )
    if unclear := [name for name in distinct_names if known[name] is None and name not in user_supplied]:
        pending.notes.append(
            f"These zone names do not show when to evacuate: {', '.join(unclear)}. "
            "Every hurricane evacuates them until you give each a category."
        )
    return zones, user_supplied


def import_zones(source: Source, options: ImportOptions) -> ImportedZones:
    """Read a map layer of evacuation zones, and work out the weakest category that evacuates each zone."""
    if source.geometry is None or not (shapely.get_dimensions(source.geometry.to_numpy(object)) == 2).any():
        raise refusal(
            "The file contains no polygons.", "Export the zone layer as a map file, such as a shapefile.", source.file
        )
    header = options.columns.get("zone") or zone_column(without_columns(source, options.ignored))
    pending = PendingImport(source, "zones", {"zone": header}, options)
    pending.apply_filters()
    names, given = _names_and_user_categories(source, header, options)
    pending.rows["name"] = names
    pending.drop(names == "", f"The value in {header} says that this area is not in a zone.", "filtered")
    polygons = _polygons(pending, names)
    pending.require_a_row()

    zones, user_supplied = _with_categories(
        pending, polygons.to_numpy(copy=True), names.to_numpy()[polygons.index], given
    )
    rows = zones.table.assign(category=zones.table["zone"].map(zones.categories))[["zone", "category", "geometry"]]
    pending.values = _meanings(source, header, names, zones)
    return ImportedZones.of(pending, rows, user_supplied=user_supplied)
