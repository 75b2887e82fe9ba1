"""Review outside files and add them to a study. Uploaded, local, linked and downloaded files all go through here."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from snpop_core.files.problems import StudyError
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.sources import first_study
from snpop_core.sources.importing.options import NO_ANSWERS, ImportOptions
from snpop_core.sources.importing.questions import Question
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.importing.recognizing.layers import SURE_SCORE, layer_for, layer_score, layers_of
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.shelters.schools import is_school_list
from snpop_core.sources.importing.surge import import_surge_rasters, is_surge_polygons
from snpop_core.sources.importing.tables import SUGGESTED, import_layer
from snpop_core.sources.importing.zones.zone_columns import dimension_of, is_zone_map
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study

# Tables are added in this order. Distances and demand refer to other tables' rows, and schools depend on all the rest.
TABLE_LABELS = {
    "origins": "Origins (where people live)",
    "shelters": "Shelters",
    "zones": "Evacuation zones",
    "surge": "Surge map",
    "roads": "Roads",
    "depots": "Supply depots",
    "distances": "Road distances",
    "demand": "Evacuees in each storm",
    "schools": "Schools that could be retrofitted",
}


def table_in(source: Source) -> str:
    """Return the table, as a key of TABLE_LABELS, that one layer of a file most likely holds."""
    if is_school_list(source):
        return "schools"
    if dimension_of(source) == 1:
        return "roads"
    if is_surge_polygons(source):
        return "surge"
    if is_zone_map(source):
        return "zones"
    columns = guess_columns(source, "shelters")
    if source.geometry is None and "lat" not in columns:
        if {"from", "miles"} <= guess_columns(source, "distances").keys():
            return "distances"
        if {"scenario", "origin", "evacuees"} <= guess_columns(source, "demand").keys():
            return "demand"
    title = keyword(source.file + source.layer + columns.get("name", ""))
    is_depot = any(word in title for word in ("depot", "warehouse"))
    return "depots" if is_depot and "capacity" not in columns else "shelters"


def tables_in(source: Source) -> list[str]:
    """Return the tables that the layers of a map file clearly hold, or else the file's one most likely table."""
    layers = layers_of(source) if source.geometry is not None else []
    tables = {layer: table_in(layer) for layer in layers} if len(layers) > 1 else {}
    sure = [table for layer, table in tables.items() if table == "surge" or layer_score(layer, table) >= SURE_SCORE]
    return list(dict.fromkeys(sure)) or [table_in(source)]


def _with_suggestions(options: ImportOptions, table: str, study: Study | None) -> ImportOptions:
    """Add options that trim a statewide file to the study's surroundings, unless the planner chose a region."""
    if study is None or options.regions or options.outside == "all":
        return options
    if table == "zones" and (nearby := first_study.neighborhood(study)):
        with_shelters = set(regions.county_ids(study.shelters["lat"], study.shelters["lon"])) - {""}
        return replace(options, regions=sorted({*nearby, *with_shelters}))
    return replace(options, outside=options.outside or SUGGESTED)


def review_table(source: Source, table: str, options: ImportOptions, study: Study | None) -> Review:
    """Read one table of a file with the planner's answers so far. A bad file gives a review with a `problem`."""
    try:
        source = layer_for(source, table, options)
        imported = import_layer(source, table, _with_suggestions(options, table, study), study)
    except Undecided as doubt:
        question = Question(doubt.question, tuple(map(doubt.choice_for, doubt.choices)))
        return Review(source.file, table, options, source=source, questions=[question])
    except StudyError as problem:
        return Review(source.file, table, options, source=source, problem=problem)
    return Review(source.file, table, options, source=source, imported=imported, questions=imported.questions)


def review_surge_maps(
    study: Study,
    paths: Iterable[str | Path],
    progress: Callable[[int, int], None] | None = None,
    cancel: threading.Event | None = None,
) -> Review:
    """Read surge maps that are GeoTIFFs, or a zip or folder of them."""
    files = [Path(path) for path in paths]
    names = ", ".join(file.name for file in files)
    try:
        imported = import_surge_rasters(study, files, progress=progress, cancel=cancel)
    except StudyError as problem:
        return Review(names, "surge", NO_ANSWERS, problem=problem)
    return Review(names, "surge", NO_ANSWERS, imported=imported)


def with_reviews(study: Study, reviews: Sequence[Review], replace: bool = False, *, propose: bool = True) -> Study:
    """Add the reviewed files to a study, and propose candidate sites."""
    for review in sorted(reviews, key=lambda review: list(TABLE_LABELS).index(review.table)):
        if review.imported and (review.table != "shelters" or len(review.imported.rows)):
            study = review.imported.into(study, replace=replace)
    tables = {review.table for review in reviews}
    if not propose or (tables and tables <= {"origins", "depots", "distances", "demand"}):
        return study
    if "schools" in tables:
        return first_study.with_fresh_candidates(study)
    return first_study.with_candidates(study)
