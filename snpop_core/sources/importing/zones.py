"""An outside map of evacuation or surge zones, as a study's zones."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.outlines import only
from snpop_core.hazard.recipe import Hazard
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.zones import Zones, usual_category, zone_name
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.ledger import Ledger
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.positions import shapes_in_degrees
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study

_HEADER = re.compile(r"zone|evac|surge|level|cat(egory)?$|^ez")
_TOLERANCE = 0.0001  # degrees: 11 metres
_MOST_ZONES = 40


def categories_in_words(categories: Mapping[str, int]) -> str:
    ordered = sorted(categories.items(), key=lambda pair: pair[::-1])
    return ", ".join(f"{name} {'never' if first == NEVER else f'from category {first}'}" for name, first in ordered)


@dataclass(frozen=True)
class ImportedZones(Imported):
    """`rows` has zone, category and geometry, a polygon a row. `told` has the zones whose category the user gave."""

    told: frozenset[str] = frozenset()

    @property
    def zones(self) -> Zones:
        return Zones.of(self.rows, dict(zip(self.rows["zone"], map(int, self.rows["category"]), strict=True)))

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the zones to the study's own, which keep their categories; with `replace`, take their place."""
        hazard, zones = study.hazard or Hazard(), self.zones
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


def guess_zone_column(source: Source) -> str:
    """The column whose cells most look like zones' names, and whose header agrees. Nothing where none does."""

    def likeness(header: str) -> float:
        names = source.cells[header].map(zone_name)
        kinds, titled = names[names != ""].unique(), bool(_HEADER.search(keyword(header)))
        if not 0 < len(kinds) <= _MOST_ZONES or (
            re.search("id$|^fid|shape|area|leng|fips|code$", keyword(header)) and not titled
        ):
            return 0
        letters = np.mean([usual_category(name) is not None and not name.isdigit() for name in kinds])
        numbers = np.mean([name.isdigit() and int(name) <= 9 for name in kinds])
        return 2 * titled + 2 * letters + numbers + 0.1 * (len(kinds) > 1) * (titled or letters + numbers > 0)

    scores = {header: likeness(header) for header in source.cells.columns}
    best = max(scores, key=scores.__getitem__, default="")
    return best if best and scores[best] >= 1 else ""


def _polygons(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Valid, simplified polygons, and the row of each."""
    flat = shapely.make_valid(shapely.force_2d(shapes), method="structure", keep_collapsed=False)
    parts, row = shapely.get_parts(flat, return_index=True)
    parts = shapely.simplify(parts, _TOLERANCE)
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & (shapely.area(parts) > _TOLERANCE**2)
    return parts[kept], row[kept]


def import_zones(source: Source, options: ImportOptions) -> ImportedZones:
    for name in options.columns.keys() - {"zone"}:
        raise refusal(f"zones has no field {quoted(name)}.", "Use zone.")
    if source.geometry is None or not (shapely.get_dimensions(source.geometry.to_numpy(object)) == 2).any():
        raise refusal("It holds no areas.", "Zones are polygons: export the zone layer as a map file.", source.file)
    header = options.columns.get("zone") or guess_zone_column(source)
    if not header:
        mend = f"Name it (--column zone=NAME): the columns are {', '.join(source.cells.columns[:30])}."
        raise refusal("No column seems to hold the zones' letters or numbers.", mend, source.file)
    ledger = Ledger(source, "zones", {"zone": header}, options)
    ledger.filter()
    names = ledger.rows["name"] = source.column(header).map(zone_name)
    ledger.drop(names == "", f"Its {header} says that it is in no zone.", "filtered")

    shapes = shapes_in_degrees(source, options.crs, ledger.notes)
    polygons, row = _polygons(only(shapes, ledger.kept))
    ledger.drop(pd.Series(~np.isin(np.arange(len(names)), row), names.index), "It has no readable area.")
    if options.regions:
        inside = regions.touches(polygons, regions.counties_in(options.regions))
        polygons, row = polygons[inside], row[inside]
        ledger.drop(
            pd.Series(~np.isin(np.arange(len(names)), row), names.index), "It is outside the region.", "filtered"
        )
    ledger.require_a_row()

    rows = pd.DataFrame({"zone": names.to_numpy()[row], "geometry": shapely.to_wkt(polygons, rounding_precision=5)})
    usual = {name: usual_category(name) for name in rows["zone"].unique()}
    zones = Zones.of(rows, {name: category or 1 for name, category in usual.items()}).with_categories(
        options.categories
    )
    asked = {(zone_name(name) or name).casefold() for name in options.categories}
    told = frozenset(name for name in usual if name.casefold() in asked)
    ledger.notes.append(
        f"Ordered to leave: zone {categories_in_words(zones.categories)}. Check this locally (--category ZONE=N)."
    )
    if unclear := [name for name, category in usual.items() if category is None and name not in told]:
        ledger.notes.append(
            f"The names {', '.join(unclear)} tell no order, so any hurricane empties them until you say."
        )
    rows = zones.table.assign(category=zones.table["zone"].map(zones.categories))[["zone", "category", "geometry"]]
    return ImportedZones("zones", rows, ledger.report(), ledger.columns, ledger.notes, told)
