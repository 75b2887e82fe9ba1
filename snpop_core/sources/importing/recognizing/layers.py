"""Find the sheet or map layer of a file that holds a given table."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.importing.locations.positions import shapes_in_degrees
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.importing.shelters.schools import is_school_list
from snpop_core.sources.importing.zones.zone_columns import (
    category_columns,
    category_in,
    dimension_of,
    guess_zone_column,
    is_zone_map,
    names_in,
    zone_columns,
)
from snpop_core.sources.readers.source import Source, from_features

_MAX_LAYERS = 40
# For each table, the words in a layer's name that suggest that the layer holds it.
_LAYER_NAME_PATTERNS = {
    "zones": r"zone|evac|surge",
    "roads": r"road|route|street|centerline|highway|edges",
    "shelters": r"shelter|refug|albergue",
    "schools": r"school",
    "depots": r"depot|warehouse",
    "origins": r"origin|tract|block|count(y|ies)|zip|popul",
    "distances": r"distance|matrix",
    "demand": r"demand|evacuee",
}
_MAIN_FIELD_BY_TABLE = {"shelters": "capacity", "origins": "population", "distances": "miles", "demand": "evacuees"}
_ZONE_IN_NAME = re.compile(r"(?i)zone[ _-]?([A-F1-6])(?![a-z\d])")
_MIN_SCORE_LEAD = 0.5  # how far the best `layer_score` must be above the next for a clear winner
SURE_SCORE = 2  # a `layer_score` this high has more evidence than the type of geometry alone


def _content_score(layer: Source, table: str) -> float:
    """Score how well a layer's geometry and columns fit a table, without looking at its name."""
    if table == "zones":
        return max(zone_columns(layer).values(), default=1) / 2 if is_zone_map(layer) else 0
    if table == "roads":
        return int(dimension_of(layer) == 1)
    if table == "schools":
        return SURE_SCORE if is_school_list(layer) else 0
    columns = guess_columns(layer, table)
    has_main = _MAIN_FIELD_BY_TABLE.get(table) in columns
    if table in ("distances", "demand"):
        return SURE_SCORE if has_main and len(columns) > 1 else 0
    is_placed = "lat" in columns or dimension_of(layer) in (0, 2)
    if not is_placed or (table != "origins" and is_zone_map(layer)):
        return 0
    return SURE_SCORE if has_main else 1


def layer_score(layer: Source, table: str) -> float:
    """Score how likely a layer is to hold a table, from its geometry, columns and name. It is 0 if it cannot."""
    content = _content_score(layer, table)
    if content and re.search(_LAYER_NAME_PATTERNS[table], layer.layer.rpartition("/")[2], re.IGNORECASE):
        return content + 1
    return content


def layers_of(source: Source) -> list[Source]:
    """Return this layer and every other readable layer of its file, or only this one if the user chose it."""
    found = [source]
    for name in source.layers[:_MAX_LAYERS]:
        if source.read_layer and name != source.layer:
            try:
                found.append(source.read_layer(name))
            except StudyError:  # a sheet that is not a table, such as a page of notes
                continue
    return found


def _sole_category(layer: Source) -> str:
    """Return the one hurricane category that a whole layer shows, from its column or else its name, or ""."""
    headers = category_columns(layer)
    if headers:
        found = {category_in(cell, bare=True) for cell in layer.cells[headers[0]].unique()}
    else:
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", (layer.layer or layer.file).rpartition("/")[2])
        found = {category_in(name, bare=False)}
    return f"Category {found.pop()}" if len(found) == 1 and None not in found else ""


def _sole_zone(layer: Source) -> str:
    """Return the name of the one zone that a whole layer shows, or "" if it does not show exactly one."""
    if named := _ZONE_IN_NAME.search(layer.layer.rpartition("/")[2]):
        return f"Zone {named[1].upper()}"
    header = guess_zone_column(layer)
    names = set(names_in(layer, header)) - {""} if header else set()
    return f"Zone {names.pop()}" if len(names) == 1 and header not in category_columns(layer) else ""


def _stacked(labels: Mapping[Source, str], header: str) -> Source:
    """Join several layers into one, with a column that holds each layer's label."""
    layers = list(labels)
    crs = layers[0].crs
    if all(layer.crs == crs for layer in layers):
        shapes = [np.asarray(layer.geometry, object) for layer in layers]
    else:
        shapes = [shapes_in_degrees(layer, None, []) for layer in layers]
        crs = None
    cells = pd.DataFrame({header: [label for layer, label in labels.items() for _ in layer.cells.index]})
    stacked = from_features(layers[0].file, cells, np.concatenate(shapes), crs)
    read = ", ".join(f"{layer.layer or layer.file} as {label}" for layer, label in labels.items())
    stacked.sheet.warnings.append(Problem(f"Each layer was read as one zone or category: {read}.", stacked.file))
    return stacked


def surge_layer(source: Source) -> Source:
    """Return surge polygons as one layer with a category column, combining the layers if each shows one category."""
    areas = [layer for layer in layers_of(source) if dimension_of(layer) == 2]
    labels = {layer: label for layer in areas if (label := _sole_category(layer))}
    with_column = [layer for layer in areas if category_columns(layer)]
    if len(labels) > 1 or (labels and not with_column):
        return _stacked(labels, "Category")
    return with_column[0] if with_column else source


def _stacked_zones(source: Source) -> Source | None:
    """Combine the layers of a file that has one per zone or category. Return None for any other file."""
    areas = [layer for layer in layers_of(source) if dimension_of(layer) == 2]
    zones = {layer: label for layer in areas if (label := _sole_zone(layer))}
    categories = {layer: label for layer in areas if (label := _sole_category(layer))}
    if any(guess_zone_column(layer) for layer in areas if layer not in zones | categories):
        return None
    parts = zones or categories
    return _stacked(parts, "Zone") if len(set(parts.values())) > 1 else None


def layer_for(source: Source, table: str, options: ImportOptions) -> Source:
    """Return the layer that the planner chose, or else the one that clearly fits best. Raise Undecided on a tie."""
    if options.layer and source.read_layer:
        source = source.read_layer(options.layer)
    if table == "surge" and options.columns.get("category") not in source.cells:
        return surge_layer(source)
    if source.read_layer is None or options.layer or table not in _LAYER_NAME_PATTERNS:
        return source
    if table == "zones" and (stacked := _stacked_zones(source)):
        return stacked
    if source.geometry is None and _content_score(source, table) >= SURE_SCORE:  # the list may continue on other sheets
        return source
    scores = {layer: layer_score(layer, table) for layer in layers_of(source)}
    best = [layer for layer, score in scores.items() if score and max(scores.values()) - score < _MIN_SCORE_LEAD]
    if not best or (source in best and (len(best) == 1 or table not in ("zones", "roads"))):
        return source
    if len(best) > 1:
        choices = {layer.layer: f"{len(layer.cells):,} rows of {', '.join(layer.cells.columns[:4])}" for layer in best}
        raise Undecided(f"Several layers could hold the {table}.", "layer", choices, source.file)
    chosen = best[0]
    others = ", ".join(name for name in source.layers if name != chosen.layer)
    warning = Problem(
        f"The layer {chosen.layer} was read.", source.file, mend=f"The file also contains {others} (--layer)."
    )
    return replace(chosen, sheet=replace(chosen.sheet, warnings=[*chosen.sheet.warnings, warning]))
