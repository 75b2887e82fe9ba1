"""An outside map of evacuation or surge zones, as a study's zones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.geo.outlines import only
from snpop_core.geo.polygons import polygons_in, simplified
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.surge.zones import Zones, usual_categories, zone_name
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.positions import shapes_in_degrees
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.zones.zone_columns import names_in, stated_categories, zone_column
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
    return study.with_hazard(replace(study.hazard or Hazard(), zones=zones))


def with_zone_categories(study: Study, categories: Mapping[str, object]) -> Study:
    """Change the category of hurricane, 1 to 5 or "none", that first empties some zones."""
    if not (study.hazard and study.hazard.zones):
        raise refusal("The study has no zones.", "Import a zone map first.")
    return with_zones(study, study.hazard.zones.with_categories(categories))


def _polygons(pending: PendingImport, names: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Valid, simplified polygons, and the row of each. A zone that would lose ground keeps its detail."""
    options = pending.options
    every_row = pd.Series(np.arange(len(names)), names.index)
    drawn, row = polygons_in(only(shapes_in_degrees(pending.source, options.crs, pending.notes), pending.kept))
    pending.drop(~every_row.isin(row), "It has no readable area.")
    if options.regions:
        counties = regions.counties_in(options.regions)
        near = regions.touches(shapely.envelope(drawn), counties)
        drawn = drawn[near]
        row = row[near]
        pending.drop(~every_row.isin(row), "It is outside the region.", "filtered")

    polygons = [drawn[:0]]
    rows = [row[:0]]
    zone_of = names.to_numpy()[row]
    for name in pd.unique(zone_of):
        own = zone_of == name
        area = shapely.area(drawn[own]).sum()
        for tolerance in (_TOLERANCE, _FINEST):
            simple, part = simplified(drawn[own], tolerance)
            if (left := shapely.area(simple).sum()) >= _SURVIVING * area:
                break
        else:
            pending.notes.append(f"Only {left / area:.0%} of zone {name}'s area could be read. Check it on the map.")
        polygons.append(simple)
        rows.append(row[own][part])
    kept = np.concatenate(polygons)
    row = np.concatenate(rows)
    pending.drop(~every_row.isin(row), "It is a sliver, too small to hold a home.", "filtered")
    if options.regions:
        inside = regions.touches(kept, counties)
        kept = kept[inside]
        row = row[inside]
        pending.drop(~every_row.isin(row), "It is outside the region.", "filtered")
    return kept, row


def _in_order(pending: PendingImport, polygons: np.ndarray, names: np.ndarray) -> tuple[Zones, frozenset[str]]:
    """The zones with their categories, and those that the user gave. That word beats the file's, which beats a name."""
    source = pending.source
    options = pending.options
    header = pending.columns["zone"]
    kinds = sorted(set(names))
    usual = usual_categories(sorted(set(pending.rows["name"]) - {""}))
    column, stated = stated_categories(source, pending.rows["name"][pending.kept], options.columns.get("category"))
    depths, reason = by_feet(list(usual), header)
    known = usual | depths | stated
    table = pd.DataFrame({"zone": names, "geometry": shapely.to_wkt(polygons, rounding_precision=5)})
    zones = Zones.of(table, {name: known[name] or 1 for name in kinds}).with_categories(options.categories)
    asked = {(zone_name(name) or name).casefold() for name in options.categories}
    told = frozenset(name for name in kinds if name.casefold() in asked)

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
            f"The names {', '.join(unclear)} tell no order, so any hurricane empties them until you say."
        )
    return zones, told


def import_zones(source: Source, options: ImportOptions) -> ImportedZones:
    for name in options.columns.keys() - {"zone", "category"}:
        raise refusal(f"zones has no field {quoted(name)}.", "Use zone or category.")
    if source.geometry is None or not (shapely.get_dimensions(source.geometry.to_numpy(object)) == 2).any():
        raise refusal("It holds no areas.", "Zones are polygons: export the zone layer as a map file.", source.file)
    header = options.columns.get("zone") or zone_column(source)
    pending = PendingImport(source, "zones", {"zone": header}, options)
    pending.filter()
    names = pending.rows["name"] = names_in(source, header)
    pending.drop(names == "", f"Its {header} says that it is in no zone.", "filtered")
    polygons, row = _polygons(pending, names)
    pending.require_a_row()

    zones, told = _in_order(pending, polygons, names.to_numpy()[row])
    rows = zones.table.assign(category=zones.table["zone"].map(zones.categories))[["zone", "category", "geometry"]]
    return ImportedZones("zones", rows, pending.report(), pending.columns, pending.notes, told)
