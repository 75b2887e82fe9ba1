"""Read the hurricane category of each surge polygon, and convert the polygons to a grid of flooded cells."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.surge.flood_map import CENTER_FLOODS_BIT, UNKNOWN_DEPTH, Box, Patch, overlap
from snpop_core.hazard.surge.zones import NO_ZONE, zone_name
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import Choice, Question, ValueMeaning
from snpop_core.sources.importing.recognizing.choosing import agreed_column
from snpop_core.sources.importing.zones.zone_columns import (
    category_columns,
    category_in,
    without_columns,
)
from snpop_core.sources.readers.source import Source

_CATEGORY_LABELS = {str(first): f"Floods from Category {first}" for first in CATEGORIES} | {NO_ZONE: "Does not flood"}
_FINEST_DEGREES = 0.0001  # about 35 feet
_MAX_CELLS = 6_000_000  # for each category


def category_column(source: Source, options: ImportOptions) -> str:
    """Find the column that gives each polygon's category. Raise Undecided if several columns disagree."""
    if given := options.columns.get("category"):
        return str(source.column(given).name)
    headers = category_columns(without_columns(source, options.ignored))
    if not headers:
        fix = (
            "Choose the column that holds the category (--column category=NAME). "
            "If these are evacuation zones, import them as zones."
        )
        raise refusal("No column or layer name gives the hurricane category of the polygons.", fix, source.file)
    readings = {header: source.cells[header].map(_usual_meaning).fillna("") for header in headers}
    return agreed_column(source, "category", readings, "give the category that floods an area")


def _usual_meaning(value: str) -> str | None:
    """Return the category that a value names, NO_ZONE if it means dry ground, or None if it is not understood."""
    first = category_in(value, bare=True)
    if first == NEVER or not zone_name(value):
        return NO_ZONE
    return str(first) if first else None


def read_categories(pending: PendingImport, header: str) -> pd.Series:
    """Return the meaning of each row's value in the category column, and ask about values that are not understood."""
    options = pending.options
    user_categories = {value: str(first).casefold() for value, first in options.categories.items()}
    pending.options = replace(options, values={header: user_categories | dict(options.values.get(header, {}))})
    suggested = {value: _usual_meaning(value) for value in pending.source.cells[header].unique()}
    meanings = pending.meanings(header, "category", suggested, _CATEGORY_LABELS)
    pending.questions = [_question_about(value) for value in pending.values if value.meaning is None]
    return meanings


def _question_about(unread: ValueMeaning) -> Question:
    choices = tuple(
        Choice(label, f'--category "{unread.value}={meaning}"', {"categories": {unread.value: meaning}})
        for meaning, label in _CATEGORY_LABELS.items()
    )
    return Question(f"Which hurricanes flood the areas whose {unread.header} is {quoted(unread.value)}?", choices)


def rasterize_polygons(
    polygons: np.ndarray, first_categories: np.ndarray, windows: Sequence[Box], file: str
) -> tuple[list[Patch], Box]:
    """Convert polygons to a grid of flooded cells (a patch) for each category and window. Also return their extent.

    `first_categories` has the weakest category that floods each polygon, or NEVER. Stronger categories flood it too.
    """
    from rasterio import Affine, features

    west, south, east, north = shapely.total_bounds(polygons).tolist()
    extent = (west, south, east, north)
    boxes = [box for window in windows if (box := overlap(window, extent))]
    area = sum(shapely.box(*box).area for box in boxes)
    side = max(_FINEST_DEGREES, math.sqrt(area / _MAX_CELLS))
    patches = []
    for box in boxes:
        shape = (math.ceil((box[3] - box[1]) / side), math.ceil((box[2] - box[0]) / side))
        grid = Affine((box[2] - box[0]) / shape[1], 0, box[0], 0, (box[1] - box[3]) / shape[0], box[3])
        is_near = shapely.intersects(shapely.envelope(polygons), shapely.box(*box))
        touched = np.zeros(shape, np.uint8)
        centered = np.zeros(shape, np.uint8)
        for category in sorted(set(first_categories.tolist()) - {NEVER}):
            if added := list(polygons[is_near & (first_categories == category)]):
                features.rasterize(added, out=touched, transform=grid, default_value=UNKNOWN_DEPTH, all_touched=True)
                features.rasterize(added, out=centered, transform=grid, default_value=CENTER_FLOODS_BIT)
            packed = zlib.compress((touched | centered).tobytes())
            patches.append(Patch(category, file, window=box, bounds=box, shape=shape, packed=packed))
    return patches, extent
