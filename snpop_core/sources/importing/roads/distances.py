"""Read a table of distances: find the two ends of each trip, the unit, and the pairs that have no route."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.numbers import readings
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.geo.distance import great_circle_miles
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing import keys
from snpop_core.sources.importing.recognizing.choosing import MAJORITY, Undecided, agreed_column, words_of
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.format.schema import NO_ROUTE
from snpop_core.words import counted

MILES_PER_UNIT = {"miles": 1.0, "km": 1 / 1.609344, "m": 1 / 1609.344, "ft": 1 / 5280}
_UNIT_WORDS = {
    "km": r"km|kms|.*kilomet.*",
    "miles": r"mi|.*miles?|millas",
    "m": r"m|.*met(er|re|ro)s?",
    "ft": r"ft|.*feet|foot",
}
_NO_ROUTE_WORDS = r"|null|none|nan|na|inf|infinity|noroute|nopath|unreachable|zeroresults|notfound"
# Values that routing software writes for "no route".
_NO_ROUTE_NUMBERS = r"-1(\.0+)?|-?9{5,}(\.\d+)?|[\d.]+[eE]\+?(09|[1-9]\d+)"
# The next four limits apply to the ratio of a route's length to the straight-line distance.
_MIN_RATIO = 0.9
_USUAL_RATIO = 1.7  # if several units fit, the first is accepted without a question up to this ratio
_MAX_RATIO = 3.5
_ABSURD_RATIO = 30  # beyond this ratio, or below its inverse, a unit is not believed even if the file states it
_MIN_MILES_TO_COMPARE = 0.1  # miles in a straight line


def _ends(study: Study) -> dict[str, pd.DataFrame]:
    """Return the sites that a trip can start "from" (origins and depots) and go "to" (shelters)."""
    return {
        "from": pd.concat([study.origins, study.depots], ignore_index=True).drop_duplicates("id"),
        "to": study.shelters,
    }


def _from_matrix(source: Source, study: Study | None, guessed: dict[str, str]) -> Source | None:
    """Reshape a distance matrix into one row for each pair of sites. Return None if the table is not a matrix."""
    cells = source.cells
    headers = pd.Series(source.cells.columns[1:], dtype=str)
    if {"to", "miles"} <= guessed.keys() or headers.empty:
        return None
    if study:
        matches = {
            end: headers[keys.match_ids(headers, places).notna()] for end, places in reversed(_ends(study).items())
        }
        across = max(matches, key=lambda end: len(matches[end]))
        columns = matches[across].tolist()
    else:
        across = "to"
        columns = headers.tolist() if all(any(map(readings, cells[name].head(50))) for name in headers) else []
    if len(columns) < len(headers) / 2:
        return None
    rest = [name for name in cells if name not in columns]
    unit = _unit_of(rest[0]) or ""
    long = (
        cells[rest]
        .iloc[np.repeat(np.arange(len(cells)), len(columns))]
        .rename(columns={rest[0]: "from" if across == "to" else "to"})
    )
    long = long.assign(
        **{across: np.tile(columns, len(cells)), f"distance {unit}".strip(): cells[columns].to_numpy().ravel()}
    )
    return Source(source.sheet).reshaped(
        long.set_axis(range(1, len(long) + 1)).astype(str),
        "The file was read as a distance matrix, so each of its cells counts as one row.",
    )


def _from_arcgis(source: Source, study: Study | None) -> Source | None:
    """Add "from" and "to" columns to an ArcGIS cost matrix. Return None if the table is not one.

    ArcGIS writes row numbers in OriginID and DestinationID. The real ids are in Name, as “origin - destination”.
    """
    headers = {keyword(header): header for header in source.cells}
    if not {"name", "originid", "destinationid"} <= headers.keys():
        return None
    names = source.cells[headers["name"]]
    splits = [names.str.extract(pattern).fillna("").astype(str) for pattern in (r"^(.*?) - (.*)$", r"^(.*) - (.*)$")]
    parts = splits[0]
    if study:  # a name may itself contain a dash
        parts = parts.where(keys.match_ids(parts[0], _ends(study)["from"]).notna(), splits[1])
    if parts[0].eq("").all():
        return None
    if study and keys.match_ids(parts[1], study.shelters).isna().all():
        fix = (
            "In ArcGIS, load the locations with their ids in the Name field. If the numbers really are your ids, "
            "choose those two columns (--column from=OriginID --column to=DestinationID)."
        )
        raise refusal(
            "The columns OriginID and DestinationID hold row numbers, and the column Name holds none of the "
            "study's shelters.",
            fix,
            source.file,
        )
    cells = source.cells.assign(**{"from": parts[0], "to": parts[1]})
    return Source(source.sheet).reshaped(
        cells, "The ids were read from the column Name, because OriginID and DestinationID hold row numbers."
    )


def as_pairs(source: Source, options: ImportOptions, study: Study | None, guessed: dict[str, str]) -> Source:
    """Return the table with one row for each pair of sites, reshaping a matrix or an ArcGIS export if needed."""
    if {"from", "to"} & options.columns.keys() and all(name in source.cells for name in options.columns.values()):
        return source
    return _from_arcgis(source, study) or _from_matrix(source, study, guessed) or source


def end_columns(source: Source, study: Study, columns: dict[str, str], given: set[str]) -> dict[str, str]:
    """Return `columns` with "from" and "to" set to the columns whose values match the study's sites.

    The values decide, whatever the headers say. The fields in `given` were chosen by the planner, and are not changed.
    """
    columns = dict(columns)
    sampled = source.cells.iloc[:: max(len(source.cells) // 2000, 1)]
    for end, places in _ends(study).items():
        others = {
            columns.get("miles"),
            *(columns.get(name) for name in ("from",) if end == "to"),
            *(columns.get(name) for name in given),
        }
        named = {header: keys.match_ids(sampled[header], places) for header in sampled if header not in others}
        if end in given or (columns.get(end) in named and named[columns[end]].notna().any()):
            continue
        readings = {
            header: ids.fillna("")
            for header, ids in named.items()
            if ids.notna().mean() > MAJORITY and not keys.is_row_number(header, source.cells[header])
        }
        if readings:
            columns[end] = agreed_column(source, end, readings, f"name the “{end}” end of each trip")
    return columns


def _unit_of(header: str) -> str | None:
    """Return the unit of distance that a header names, or None."""
    return next(
        (
            unit
            for unit, pattern in _UNIT_WORDS.items()
            if any(re.fullmatch(pattern, word) for word in words_of(header))
        ),
        None,
    )


def _straight_line_miles(pending: PendingImport, study: Study | None) -> pd.Series:
    """Return the straight-line miles between the two ends of each row. They are NaN if there is no study."""
    if study is None:
        return pd.Series(np.nan, pending.rows.index)
    start, end = (
        places.set_index("id").reindex(pending.rows[name])[["lat", "lon"]].to_numpy(float)
        for name, places in _ends(study).items()
    )
    return pd.Series(great_circle_miles(*start.T, *end.T), pending.rows.index)


def _unit(pending: PendingImport, header: str, values: pd.Series, straight: pd.Series) -> str:
    """Return the unit of the distances. Raise Undecided if it is not clear.

    The planner's choice comes first, then a plausible unit in the header, and then the unit in which routes are a
    little longer than straight lines.
    """
    if pending.options.unit:
        if pending.options.unit not in MILES_PER_UNIT:
            raise refusal(f"{quoted(pending.options.unit)} is not a unit of distance.", "Use miles, km, m or ft.")
        return pending.options.unit
    stated = _unit_of(header)
    ratio = (values / straight)[straight > _MIN_MILES_TO_COMPARE].median()
    if np.isnan(ratio):
        if stated or not values.median() > 1000:
            return stated or "miles"
        fitting = list(MILES_PER_UNIT)
    elif stated and 1 / _ABSURD_RATIO < ratio * MILES_PER_UNIT[stated] < _ABSURD_RATIO:
        return stated
    else:
        fitting = [unit for unit, miles in MILES_PER_UNIT.items() if _MIN_RATIO <= ratio * miles <= _MAX_RATIO]
        if not stated and (len(fitting) == 1 or (fitting and ratio * MILES_PER_UNIT[fitting[0]] <= _USUAL_RATIO)):
            return fitting[0]
        if not stated and not fitting and 1 / _ABSURD_RATIO < ratio < _ABSURD_RATIO:
            return "miles"
    row = values.first_valid_index()
    comparison = "" if np.isnan(straight[row]) else f", and the straight-line distance is {straight[row]:,.1f} miles"
    choices = {
        unit: f"{values[row]:,g} is {values[row] * MILES_PER_UNIT[unit]:,.1f} miles{comparison}"
        for unit in dict.fromkeys([*fitting, *([stated] if stated else [])] or MILES_PER_UNIT)
    }
    raise Undecided(f"The unit of the column {header} is not clear.", "unit", choices, pending.source.file)


def read_miles(pending: PendingImport, header: str, study: Study | None) -> None:
    """Convert the distance column to miles, and mark the pairs that have no route.

    The miles are stored in `pending.rows`. Rows without a usable distance are dropped from the import.
    """
    cells = pending.source.column(header)
    values, _ = pending.source.numbers(header, kind="measure")
    has_no_route = cells.map({cell: keyword(cell) for cell in cells.unique()}).astype(str).str.fullmatch(
        _NO_ROUTE_WORDS
    ) | cells.str.fullmatch(_NO_ROUTE_NUMBERS)
    values = values.mask(has_no_route)
    pending.drop(
        ~has_no_route & ~values.between(0, 1e15),
        f"The value in {header}, " + cells.map(quoted) + ", is not a usable number.",
    )
    if pending.is_kept.any() and has_no_route[pending.is_kept].all() and cells.eq("").all():
        raise refusal(
            f"The column {header} is blank in every row.",
            "Choose the column of distances (--column miles=NAME).",
            pending.source.file,
        )
    straight = _straight_line_miles(pending, study)
    unit = _unit(pending, header, values.where(pending.is_kept), straight)
    miles = values * MILES_PER_UNIT[unit]
    ratio = (miles / straight)[pending.is_kept & (straight > _MIN_MILES_TO_COMPARE)].median()
    pending.notes.append(
        f"The column {header} was read as {unit}"
        + ("." if np.isnan(ratio) else f". A typical route is {ratio:.2f} times the straight-line distance.")
    )
    pending.remark(
        miles < _MIN_RATIO * straight - 1,
        "The distance is shorter than a straight line. Check the locations of both ends.",
    )
    if count := int((has_no_route & pending.is_kept).sum()):
        pending.notes.append(
            f"The file gives no distance for {counted(count, 'pair')}, which snpop treats as having no route."
        )
    pending.rows["miles"] = miles.astype(object).mask(has_no_route, NO_ROUTE) if count else miles
    if study is None:
        return
    given = int((pending.is_kept & pending.rows["from"].isin(study.origins["id"])).sum())
    missing = len(study.origins) * len(study.shelters) - given
    if missing > 0:
        pending.notes.append(
            f"The file does not list {counted(missing, 'pair')} of origin and shelter. "
            "Unless the study already has those distances, they are measured on its road network or in a straight line."
        )
