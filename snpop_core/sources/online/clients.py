"""Request each kind of data from its public source, and turn the response into an import review."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.sheet import Sheet
from snpop_core.geo import regions
from snpop_core.geo.polygons import polygons_in
from snpop_core.hazard.closing import UNRATED_BUILDING_RATING
from snpop_core.sources import first_study
from snpop_core.sources.importing.imported import FEMA_ID_PREFIX
from snpop_core.sources.importing.locations.positions import shapes_in_degrees
from snpop_core.sources.importing.options import NO_ANSWERS
from snpop_core.sources.importing.pipeline import review_surge_maps, review_table
from snpop_core.sources.importing.review import Review
from snpop_core.sources.online.arcgis import is_arcgis, layer_file
from snpop_core.sources.online.catalog import FEMA_SOURCE_ID, Entry
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.links import name_of
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.source import Source, from_features
from snpop_core.sources.sites.matching import matching_ids
from snpop_core.study import Study
from snpop_core.words import counted, first_few

UNRATED_NOTE = (
    f"Unrated buildings are assumed not to be retrofitted, so they close above Category {UNRATED_BUILDING_RATING}."
)
_MARGIN_DEGREES = 0.05  # the bundled outlines leave out some islands


def county_names(counties: list[str]) -> str:
    """Return the names of the first few of these counties (FIPS codes), for a message."""
    return first_few(regions.counties().set_index("id")["name"][counties].tolist())


@dataclass
class Request:
    """A request to one source for some counties. `fetched` is the date of the oldest file in the response."""

    entry: Entry
    counties: list[str]
    downloader: Downloader
    fetched: date = field(default_factory=date.today)

    def files(self) -> dict[str, Path]:
        """Download the source's files for these counties, and return their paths by URL."""
        urls = self.entry.addresses(self.counties)
        downloads = {url: self.downloader.file(url) for url in urls}
        self.fetched = min(download.fetched for download in downloads.values())
        return {url: download.path for url, download in downloads.items()}

    def table(self, counties: list[str] | None = None) -> Source:
        """Return a layer's rows around these counties (by default the request's own), or the rows of its files."""
        entry = self.entry
        if not is_arcgis(entry.url):
            return _combined([read_bytes(path.read_bytes(), name_of(url)) for url, path in self.files().items()])
        outlines = regions.outlines_of(counties or self.counties)
        box = shapely.total_bounds(outlines) + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])
        name, data = layer_file(
            self.downloader, entry.url, layer_names=entry.layers, box=tuple(box), fields=entry.fields
        )
        return read_bytes(data, name)


def _combined(sources: list[Source]) -> Source:
    """Combine the rows of several downloaded files into one table."""
    first = sources[0]
    if len(sources) == 1:
        return first
    cells = pd.concat([source.cells for source in sources], ignore_index=True).fillna("")
    cells.index += 1
    shapes = [source.geometry for source in sources if source.geometry is not None]
    geometry = pd.concat(shapes).set_axis(cells.index) if len(shapes) == len(sources) else None
    return Source(Sheet(first.file, cells), geometry, first.crs)


def _review_zones(study: Study, request: Request) -> Review:
    """Download and review evacuation zones, including those of neighboring counties in case a site is there.

    Counties that the study's zone map already covers are skipped.
    """
    entry = request.entry
    mapped = list(study.hazard.zones.counties) if study.hazard and study.hazard.zones else []
    source = request.table(
        [id for id in first_study.neighborhood(study) if entry.covers_county(id) and id not in mapped]
    )
    if mapped and source.geometry is not None:
        source = _without_counties(source, mapped)
    options = replace(NO_ANSWERS, columns={"zone": entry.column} if entry.column else {})
    return review_table(source, "zones", options, study)


def _without_counties(source: Source, counties: list[str]) -> Source:
    """Cut these counties out of a map. A polygon centered in one is removed whole, so that no slivers remain."""
    ground = shapely.union_all(shapely.make_valid(regions.outlines_of(counties)))
    polygons, row = polygons_in(shapes_in_degrees(source, None, []))
    polygons = shapely.make_valid(polygons)
    is_outside = ~shapely.contains(ground, shapely.point_on_surface(polygons))
    shapes = shapely.difference(polygons[is_outside], ground)
    return from_features(source.file, source.cells.iloc[row[is_outside]], shapes, "EPSG:4326")


def _review_shelters(study: Study, request: Request) -> Review:
    """Download and review shelters. An unrated building counts as not retrofitted until the planner rates it."""
    options = replace(NO_ANSWERS, kind="temporary", regions=request.counties)
    return review_table(request.table(), "shelters", options, study)


def without_known_shelters(review: Review, entry: Entry, study: Study) -> Review:
    """Remove the downloaded shelters that the study already has, so that none is overwritten or counted twice.

    FEMA's rows get a prefix on their ids, so that a row for the same building in any other list can replace them.
    """
    imported = review.imported
    if imported is None or review.table != "shelters":
        return review
    rows = imported.rows
    current_shelters = study.shelters.query("kind != 'candidate'")
    if entry.id == FEMA_SOURCE_ID:
        rows = rows.assign(id=FEMA_ID_PREFIX + rows["id"])
        is_known = (matching_ids(rows, current_shelters) != "") | rows["id"].isin(study.shelters["id"])
    else:
        is_known = matching_ids(rows, current_shelters[~current_shelters["id"].str.startswith(FEMA_ID_PREFIX)]) != ""
    notes = list(imported.notes)
    if imported.assumed and review.options.kind == "temporary":  # snpop suggested this; the planner did not choose it
        imported = replace(imported, assumed="")
        notes.insert(0, UNRATED_NOTE)
    if is_known.any():
        notes.append(
            f"The study already has {counted(is_known.sum(), 'building')} on this list. The study's own rows were kept."
        )
    return replace(review, imported=replace(imported, rows=rows[~is_known].reset_index(drop=True), notes=notes))


def _review_roads(study: Study, request: Request) -> Review:
    return review_table(request.table(), "roads", NO_ANSWERS, study)


def _review_surge(study: Study, request: Request) -> Review:
    return review_surge_maps(study, request.files().values(), request.downloader.report)


def _review_schools(study: Study, request: Request) -> Review:
    return review_table(request.table(), "schools", replace(NO_ANSWERS, regions=request.counties), study)


# Block groups have no client, because they need no review: they replace the origins that snpop itself created.
CLIENTS: dict[str, Callable[[Study, Request], Review]] = {
    "zones": _review_zones,
    "shelters": _review_shelters,
    "roads": _review_roads,
    "surge": _review_surge,
    "schools": _review_schools,
}
