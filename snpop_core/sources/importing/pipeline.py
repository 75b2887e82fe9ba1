"""The one way into a study for an outside file, whether it is dropped, named in a command, linked or downloaded."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path

from snpop_core.files.problems import StudyError
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.sources import first_study
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.options import NO_ANSWERS, ImportOptions
from snpop_core.sources.importing.questions import USE_LABELS, Choice, Question
from snpop_core.sources.importing.recognising.choosing import Undecided
from snpop_core.sources.importing.recognising.guess import fields_of, guess_columns
from snpop_core.sources.importing.recognising.layers import SURE, fit, layer_for, layers_of
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.roads.road_columns import ROAD_FIELDS
from snpop_core.sources.importing.shelters.schools import is_school_list
from snpop_core.sources.importing.surge import import_surge_polygons, import_surge_rasters, is_surge_polygons
from snpop_core.sources.importing.tables import SUGGESTED, import_table
from snpop_core.sources.importing.zones.zone_columns import dimension_of, is_zone_map
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.format.schema import TABLES

# In the order of adding. Distances and demand name the other tables' rows, and schools depend on all that is known.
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
_MAP_FIELDS = {
    "zones": {"zone": "Zone name", "category": "Category that evacuates it"},
    "surge": {"category": "Category that floods it"},
    "roads": ROAD_FIELDS,
}


def table_in(source: Source) -> str:
    """Return which of TABLE_LABELS one layer of a file most likely holds."""
    if is_school_list(source):
        return "schools"
    if dimension_of(source) == 1:
        return "roads"
    if is_surge_polygons(source):
        return "surge"
    if is_zone_map(source):
        return "zones"
    places = guess_columns(source, "shelters")
    if source.geometry is None and "lat" not in places:
        if {"from", "miles"} <= guess_columns(source, "distances").keys():
            return "distances"
        if {"scenario", "origin", "evacuees"} <= guess_columns(source, "demand").keys():
            return "demand"
    title = keyword(source.file + source.layer + places.get("name", ""))
    is_depot = any(word in title for word in ("depot", "warehouse"))
    return "depots" if is_depot and "capacity" not in places else "shelters"


def tables_in(source: Source) -> list[str]:
    """Return each table that some layer of a map file surely holds, or else the one that the file most likely holds."""
    layers = layers_of(source) if source.geometry is not None else []
    tables = {layer: table_in(layer) for layer in layers} if len(layers) > 1 else {}
    sure = [table for layer, table in tables.items() if table == "surge" or fit(layer, table) >= SURE]
    return list(dict.fromkeys(sure)) or [table_in(source)]


def uses_of(table: str) -> dict[str, str]:
    """Return a label for each field that a column of this table can be used as."""
    if table in _MAP_FIELDS:
        return _MAP_FIELDS[table]
    if table not in TABLE_LABELS:
        return {}
    return {name: USE_LABELS.get(name) or TABLES[table].field(name).label for name in fields_of(table)}


def _as_question(doubt: Undecided) -> Question:
    choices = []
    for answer, sample in doubt.choices.items():
        answered = doubt.answered(NO_ANSWERS, answer)
        names = [field.name for field in fields(answered)]
        changes = {
            name: getattr(answered, name) for name in names if getattr(answered, name) != getattr(NO_ANSWERS, name)
        }
        choices.append(Choice(f"{answer}: {sample}", doubt.flag_for(answer), changes))
    return Question(doubt.question, tuple(choices))


def _with_suggestions(options: ImportOptions, table: str, study: Study | None) -> ImportOptions:
    """A state's file is cut down to the study's surroundings, unless the planner says otherwise."""
    if study is None or options.regions or options.outside == "all":
        return options
    if table == "zones" and (nearby := first_study.neighbourhood(study)):
        with_shelters = set(regions.county_ids(study.shelters["lat"], study.shelters["lon"])) - {""}
        return replace(options, regions=sorted({*nearby, *with_shelters}))
    return replace(options, outside=options.outside or SUGGESTED)


def review_table(source: Source, table: str, options: ImportOptions, study: Study | None) -> Review:
    """Read one table of a file with the planner's answers so far. A bad file gives a review with a `problem`."""
    review = Review(source.file, table, options, source, {}, uses_of(table))
    imported: Imported
    try:
        review = replace(review, source=layer_for(source, table, options.layer))
        if table == "surge" and study:
            imported = import_surge_polygons(source, options, study)
        else:
            imported = import_table(source, table, _with_suggestions(options, table, study), study)
        return replace(review, fields=imported.columns, imported=imported, questions=imported.questions)
    except Undecided as doubt:
        review = replace(review, questions=[_as_question(doubt)])
    except StudyError as problem:
        review = replace(review, problem=problem)
    guessed = {}
    if review.source and review.uses and table not in _MAP_FIELDS:
        guessed = guess_columns(review.source, table, [*options.ignored, *options.columns.values()])
    return replace(review, fields=guessed | dict(options.columns))


def review_surge_maps(
    study: Study,
    paths: Iterable[str | Path],
    progress: Callable[[int, int], None] | None = None,
    cancel: threading.Event | None = None,
) -> Review:
    """Read surge maps that are GeoTIFFs, or a zip or folder of them."""
    files = [Path(path) for path in paths]
    review = Review(", ".join(file.name for file in files), "surge", NO_ANSWERS, None, {}, {})
    try:
        return replace(review, imported=import_surge_rasters(study, files, progress=progress, cancel=cancel))
    except StudyError as problem:
        return replace(review, problem=problem)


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
