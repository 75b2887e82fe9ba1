"""Which of a file's sheets or layers holds a table."""

import re
from dataclasses import replace

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.importing.recognising.choosing import Undecided
from snpop_core.sources.importing.recognising.guess import guess_columns
from snpop_core.sources.importing.shelters.schools import is_school_list
from snpop_core.sources.importing.zones.zone_columns import dimension_of, is_zone_map, zone_columns
from snpop_core.sources.readers.source import Source

_MOST_LAYERS = 40
_NAMES = {
    "zones": r"zone|evac|surge",
    "roads": r"road|route|street|centerline|highway|edges",
    "shelters": r"shelter|refug|albergue",
    "schools": r"school",
    "depots": r"depot|warehouse",
    "origins": r"origin|tract|block|count(y|ies)|zip|popul",
    "distances": r"distance|matrix",
    "demand": r"demand|evacuee",
}
_MAIN_FIELD = {"shelters": "capacity", "origins": "population", "distances": "miles", "demand": "evacuees"}
SURE = 2  # of `fit`: more speaks for it than its shape


def _content_fit(layer: Source, table: str) -> float:
    if table == "zones":
        return max(zone_columns(layer).values(), default=1) / 2 if is_zone_map(layer) else 0
    if table == "roads":
        return int(dimension_of(layer) == 1)
    if table == "schools":
        return SURE if is_school_list(layer) else 0
    columns = guess_columns(layer, table)
    has_main = _MAIN_FIELD.get(table) in columns
    if table in ("distances", "demand"):
        return SURE if has_main and len(columns) > 1 else 0
    is_placed = "lat" in columns or dimension_of(layer) in (0, 2)
    if not is_placed or (table != "origins" and is_zone_map(layer)):
        return 0
    return SURE if has_main else 1


def fit(layer: Source, table: str) -> float:
    """How much speaks for a layer's holding this table: its shapes, columns and name. 0 where it cannot."""
    content = _content_fit(layer, table)
    if content and table in _NAMES and re.search(_NAMES[table], layer.layer.rpartition("/")[2], re.IGNORECASE):
        return content + 1
    return content


def layers_of(source: Source) -> list[Source]:
    """The source, then each other layer of its file that can be read. Only the source, where one was asked for."""
    found = [source]
    for name in source.layers[:_MOST_LAYERS]:
        if source.read_layer and name != source.layer:
            try:
                found.append(source.read_layer(name))
            except StudyError:  # such as a read-me
                continue
    return found


def layer_for(source: Source, table: str, answer: str | None = None) -> Source:
    """The layer that clearly fits best, or the one read already. Raises Undecided among equals, until `answer`."""
    if source.read_layer is None:
        return source
    if answer:
        return source.read_layer(answer)
    if source.geometry is None and _content_fit(source, table) >= SURE:  # its list may go on over other sheets
        return source
    fits = {layer: fit(layer, table) for layer in layers_of(source)}
    best = [layer for layer, score in fits.items() if score and max(fits.values()) - score < 0.5]
    if not best or (source in best and (len(best) == 1 or table not in ("zones", "roads"))):
        return source
    if len(best) > 1:
        choices = {layer.layer: f"{len(layer.cells):,} rows of {', '.join(layer.cells.columns[:4])}" for layer in best}
        raise Undecided(f"Several layers could hold the {table}.", "layer", choices, source.file)
    chosen = best[0]
    others = ", ".join(name for name in source.layers if name != chosen.layer)
    said = Problem(f"Read from {chosen.layer}.", source.file, mend=f"It also holds {others} (--layer).")
    return replace(chosen, sheet=replace(chosen.sheet, warnings=[*chosen.sheet.warnings, said]))
