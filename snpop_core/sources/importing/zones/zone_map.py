"""An outside map of evacuation or surge zones, as a study's zones."""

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
from snpop_core.hazard.surge.listed_zones import following_the_map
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
    by_feet,
    categories_in_words,
    runs_seaward,
    turned_round,
)
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study

_TOLERANCE = 0.0001  # degrees: 11 metres
_FINEST = 0.00001  # as fine as coordinates are stored
_SURVIVING = 0.98  # of a zone's area
_MEANINGS = {str(first): f"Evacuates from Category {first}" for first in CATEGORIES} | {NO_ZONE: "Does not evacuate"}


@dataclass(frozen=True)
class ImportedZones(Imported):
    """`rows` has zone, category and geometry, a polygon a row. `told` has the zones whose category the user gave."""

    told: frozenset[str] = frozenset()

    @property
    def zones(self) -> Zones:
        return Zones.of(self.rows, dict(zip(self.rows["zone"], map(int, self.rows["category"]), strict=True)))

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the zones to the study's own, which keep their categories; with `replace`, take their place."""
        hazard = study.hazard or Hazard()
        zones = self.zones
        if hazard.zones and not replace:
            told = {name: zones.categories[name] for name in self.told}
            zones = Zones.of(
                pd.concat([hazard.zones.table, zones.table]), {**zones.categories, **hazard.zones.categories, **told}
            )
        return with_zones(study, zones)


def with_zones(study: Study, zones: Zones) -> Study:
    """Give the study this zone map. The zones that its shelter list gives are read again by the new map."""
    hazard = study.hazard or Hazard()
    shelters = following_the_map(study.shelters, hazard.zones, zones)
    changed = {} if shelters.equals(study.shelters) else {"shelters": shelters}
    return study.with_hazard(replace(hazard, zones=zones), **changed)


def with_zone_categories(study: Study, categories: Mapping[str, object]) -> Study:
    """Change the category of hurricane, 1 to 5 or "none", that first empties some zones."""
    if not (study.hazard and study.hazard.zones):
        raise refusal("The study has no zones.", "Import a zone map first.")
    return with_zones(study, study.hazard.zones.with_categories(categories))


def _polygons(pending: PendingImport, names: pd.Series) -> pd.Series:
    """Return simplified polygons, each under its row's position. A zone that would lose ground keeps its detail."""
    drawn = _in_regions(pending, polygons_of(pending), by_envelope=True)  # which spares simplifying the rest
    zones = [drawn.head(0)]
    for name, own in drawn.groupby(names.to_numpy()[drawn.index], sort=False):
        area = shapely.area(own).sum()
        for tolerance in (_TOLERANCE, _FINEST):
            simple, part = simplified(own.to_numpy(copy=True), tolerance)
            if (left := shapely.area(simple).sum()) >= _SURVIVING * area:
                break
        else:
            pending.notes.append(f"Only {left / area:.0%} of zone {name}'s area could be read. Check it on the map.")
        zones.append(pd.Series(simple, own.index[part], object))
    polygons = pd.concat(zones)
    pending.keep_only(polygons.index, "It is a sliver, too small to hold a home.", "filtered")
    return _in_regions(pending, polygons)


def _in_regions(pending: PendingImport, polygons: pd.Series, *, by_envelope: bool = False) -> pd.Series:
    if pending.options.regions:
        shapes = shapely.envelope(polygons) if by_envelope else polygons
        polygons = polygons[regions.touches(shapes.to_numpy(copy=True), regions.counties_in(pending.options.regions))]
        pending.keep_only(polygons.index, "It is outside the region.", "filtered")
    return polygons


def _corrected(source: Source, header: str, options: ImportOptions) -> tuple[pd.Series, dict[str, object]]:
    """Return each row's zone and the categories that the planner gave, by zone or by the column's values.

    A value that was taken for ground in no zone becomes a zone once the planner gives it a category.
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
    """Say what each value of the zone column was taken to mean. Zones that were filtered out are not listed."""
    meanings = []
    for value, rows in names.groupby(source.column(header)):
        name = rows.iloc[0]
        if name in zones.categories or not name:
            first = zones.categories.get(name, NEVER)
            meaning = NO_ZONE if first == NEVER else str(first)
            meanings.append(ValueMeaning(header, "zone", str(value), len(rows), meaning, _MEANINGS))
    return meanings


def _in_order(
    pending: PendingImport, polygons: np.ndarray, names: np.ndarray, given: Mapping[str, object]
) -> tuple[Zones, frozenset[str]]:
    """The zones with their categories, and those that the user gave. That word beats the file's, which beats a name."""
    source = pending.source
    options = pending.options
    header = pending.columns["zone"]
    kinds = sorted(set(names))
    usual = usual_categories(sorted(set(pending.rows["name"]) - {""}))
    column, stated = stated_categories(
        without_columns(source, options.ignored), pending.rows["name"][pending.kept], options.columns.get("category")
    )
    depths, reason = by_feet(list(usual), header)
    known = usual | depths | stated
    table = pd.DataFrame({"zone": names, "geometry": shapely.to_wkt(polygons, rounding_precision=5)})
    filtered_out = set(pending.rows["name"]) - set(kinds)
    given = {name: category for name, category in given.items() if name not in filtered_out}
    zones = Zones.of(table, {name: known[name] or 1 for name in kinds}).with_categories(given)
    asked = {spelling.casefold() for name in given for spelling in (name, zone_name(name))}
    told = frozenset(name for name in kinds if name.casefold() in asked)

    if holds_flood_insurance_zones(source, header) and (untold := sorted(set(kinds) - told)):
        question = (
            f"The column {header} holds FEMA flood insurance zones, which do not say who evacuates in a hurricane. "
            "Import your county's evacuation zones or a surge map instead, or give each of these zones a category."
        )
        raise UndecidedOrder(question, {"Use them as evacuation zones anyway": dict.fromkeys(untold, 1)}, source.file)
    if not told and (doubt := runs_seaward(polygons, names, zones.categories)):
        if not stated:
            orders = {"From the shore inland": turned_round(zones.categories), "As they are named": zones.categories}
            raise UndecidedOrder(doubt, orders, source.file)
        pending.notes.append(doubt)
    if depths and not stated:
        pending.notes.append(reason)
    said_by = ""
    if stated and column != header:
        pending.columns = {**pending.columns, "category": column}
        said_by = f", by its column {column}"
    pending.notes.append(
        f"Ordered to leave{said_by}: zone {categories_in_words(zones.categories)}. "
        "Check this locally (--category ZONE=N)."
    )
    if unclear := [name for name in kinds if known[name] is None and name not in told]:
        pending.notes.append(
            f"The names {', '.join(unclear)} tell no order, so any hurricane evacuates them until you say."
        )
    return zones, told


def import_zones(source: Source, options: ImportOptions) -> ImportedZones:
    if source.geometry is None or not (shapely.get_dimensions(source.geometry.to_numpy(object)) == 2).any():
        raise refusal("It holds no areas.", "Zones are polygons: export the zone layer as a map file.", source.file)
    header = options.columns.get("zone") or zone_column(without_columns(source, options.ignored))
    pending = PendingImport(source, "zones", {"zone": header}, options)
    pending.filter()
    names, given = _corrected(source, header, options)
    pending.rows["name"] = names
    pending.drop(names == "", f"Its {header} says that it is in no zone.", "filtered")
    polygons = _polygons(pending, names)
    pending.require_a_row()

    zones, told = _in_order(pending, polygons.to_numpy(copy=True), names.to_numpy()[polygons.index], given)
    rows = zones.table.assign(category=zones.table["zone"].map(zones.categories))[["zone", "category", "geometry"]]
    pending.values = _meanings(source, header, names, zones)
    return ImportedZones.of(pending, rows, told=told)
