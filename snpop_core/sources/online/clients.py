"""Each kind of public source: how it is asked, and what it adds to a study."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import refusal
from snpop_core.files.sheet import Sheet
from snpop_core.geo import regions
from snpop_core.hazard.closing import ORDINARY_RATING
from snpop_core.hazard.surge.zones import Zones
from snpop_core.sources import first_study
from snpop_core.sources.importing.imported import FETCHED_PREFIX, Imported
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pipeline import review_table
from snpop_core.sources.importing.surge import import_surge_rasters
from snpop_core.sources.importing.zones.zone_map import ImportedZones
from snpop_core.sources.importing.zones.zone_order import categories_in_words
from snpop_core.sources.online.arcgis import is_arcgis, read_layer
from snpop_core.sources.online.block_groups import with_block_groups
from snpop_core.sources.online.catalogue import Entry
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.links import name_of
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.source import Source
from snpop_core.sources.sites.matching import twins
from snpop_core.sources.sites.schools import propose_schools
from snpop_core.study import Study
from snpop_core.study.format.schema import TABLES
from snpop_core.words import counted, first_few, people

_MARGIN_DEGREES = 0.05  # the bundled outlines leave out some islands
# No field that names a person or a telephone is asked for.
_SHELTER_FIELDS = (
    *("shelter_id", "shelter_name", "address", "address_1", "city", "evacuation_capacity", "facility_usage_code"),
    *("pre_landfall_shelter", "in_surge_slosh_area", "pet_accommodations_code", "population_code"),
)
_SCHOOL_FIELDS = (
    *("ncessch", "ncesid", "sch_name", "name", "school_level", "level_", "virtual", "sy_status_text", "status"),
    *("member", "total", "enrollment"),
)


def names_of(counties: list[str]) -> str:
    return first_few(regions.counties().set_index("id")["name"][counties].tolist())


@dataclass
class Request:
    """One source, asked about some counties. `fetched` is the date of the oldest part of its answer."""

    entry: Entry
    counties: list[str]
    downloader: Downloader
    fetched: date = field(default_factory=date.today)

    def files(self) -> dict[str, Path]:
        """By address."""
        urls = dict.fromkeys(map(self.entry.address, self.counties))
        downloads = {url: self.downloader.file(url) for url in urls}
        self.fetched = min(download.fetched for download in downloads.values())
        return {url: download.path for url, download in downloads.items()}

    def tables(self) -> list[Source]:
        return [read_bytes(path.read_bytes(), name_of(url)) for url, path in self.files().items()]

    def table(self, fields: tuple[str, ...] | None = None) -> Source:
        """A layer's rows around the counties, or those of its files."""
        if not is_arcgis(self.entry.url):
            return _as_one(self.tables())
        box = shapely.total_bounds(regions.outlines_of(self.counties)) + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])
        return read_layer(self.downloader, self.entry.url, layer_names=self.entry.layers, box=tuple(box), fields=fields)


def _as_one(sources: list[Source]) -> Source:
    first = sources[0]
    if len(sources) == 1:
        return first
    cells = pd.concat([source.cells for source in sources], ignore_index=True).fillna("")
    cells.index += 1
    shapes = [source.geometry for source in sources if source.geometry is not None]
    geometry = pd.concat(shapes).set_axis(cells.index) if len(shapes) == len(sources) else None
    return Source(Sheet(first.file, cells), geometry, first.crs)


def _people(study: Study, request: Request) -> tuple[Study, str]:
    return with_block_groups(study, request.tables())


def _zones(study: Study, request: Request) -> tuple[Study, str]:
    """Those next door come too, for any site there. Counties that the study's own map speaks for are left to it."""
    mapped = list(study.hazard.zones.counties) if study.hazard and study.hazard.zones else []
    around = [id for id in first_study.neighbourhood(study) if request.entry.speaks_for(id) and id not in mapped]
    columns = {"zone": request.entry.column} if request.entry.column else {}
    imported = _reviewed(
        replace(request, counties=around).table(), "zones", ImportOptions(columns, regions=around), study
    )
    assert isinstance(imported, ImportedZones)
    rows = imported.rows
    if mapped:
        theirs = shapely.union_all(shapely.make_valid(regions.outlines_of(mapped)))
        inner_points = shapely.point_on_surface(shapely.from_wkt(rows["geometry"].to_numpy(object)))
        rows = _without_ground(rows[~shapely.contains(theirs, inner_points)], theirs)
    zones: Zones | None = replace(imported, rows=rows).zones if len(rows) else None
    missing = [id for id in request.counties if zones is None or id not in zones.counties]
    if len(missing) == len(request.counties):
        return study, f"It has no zones for {names_of(missing)}."
    study = replace(imported, rows=rows).into(study)
    assert study.hazard and study.hazard.zones
    said = f"Ordered to leave, as assumed from their names: zone {categories_in_words(study.hazard.zones.categories)}."
    return study, f"{said} It has none for {names_of(missing)}." if missing else said


def _without_ground(zones: pd.DataFrame, ground: shapely.Geometry) -> pd.DataFrame:
    shapes = shapely.make_valid(shapely.from_wkt(zones["geometry"].to_numpy(object)))
    parts, row = shapely.get_parts(shapely.difference(shapes, ground), return_index=True)
    cut = zones.iloc[row].assign(geometry=shapely.to_wkt(parts, rounding_precision=5))
    return cut[shapely.area(parts) > 0]


def _reviewed(source: Source, table: str, options: ImportOptions, study: Study) -> Imported:
    """A download is read as any other file is."""
    review = review_table(source, table, options, study)
    if review.imported is None:
        raise review.problem or refusal(review.questions[0].text, "Import it as a file, and answer there.", source.file)
    return review.imported


def _shelters(study: Study, request: Request) -> tuple[Study, str]:
    options = ImportOptions(kind="temporary", regions=request.counties)
    imported = _reviewed(request.table(_SHELTER_FIELDS), "shelters", options, study)
    rows = imported.rows.assign(id=FETCHED_PREFIX + imported.rows["id"])
    rows = rows.filter([*TABLES["shelters"].columns, "address"])
    standing = study.shelters.query("kind != 'candidate'")
    new = rows[(twins(rows, standing) == "") & ~rows["id"].isin(study.shelters["id"])]
    if new.empty:
        return study, "The study has each of its buildings already."
    said = [
        f"{counted(len(new), 'building')} with {people(new['capacity'].sum())} places.",
        "It lists every building that could be a shelter, and not those that you would open.",
        f"None is known to be hardened, so each is assumed to close in winds above category {ORDINARY_RATING}.",
    ]
    if lost := int(imported.report["outcome"].eq("left out").sum()):
        said.append(f"Left out as repeats, or for want of a usable capacity or position: {lost:,}.")
    if len(new) < len(rows):
        said.append(f"Already in the study, and left as they are: {len(rows) - len(new):,}.")
    return replace(imported, rows=new.reset_index(drop=True), assumed="").into(study), " ".join(said)


def _roads(study: Study, request: Request) -> tuple[Study, str]:
    imported = _reviewed(request.table(), "roads", ImportOptions(), study)
    return imported.into(study), f"{counted(len(imported.rows), 'road')}, at assumed speeds."


def _surge(study: Study, request: Request) -> tuple[Study, str]:
    downloader = request.downloader
    study = import_surge_rasters(study, request.files().values(), progress=downloader.report).into(study)
    return study, "The ground that floods in each category. It is no replacement for evacuation zones."


def _schools(study: Study, request: Request) -> tuple[Study, str]:
    imported = _reviewed(request.table(_SCHOOL_FIELDS), "schools", ImportOptions(regions=request.counties), study)
    return propose_schools(study, imported.rows)


# In the order of fetching: the largest download comes late, and schools need all that is known of the ground.
CLIENTS: dict[str, Callable[[Study, Request], tuple[Study, str]]] = {
    "people": _people,
    "zones": _zones,
    "shelters": _shelters,
    "roads": _roads,
    "surge": _surge,
    "schools": _schools,
}
