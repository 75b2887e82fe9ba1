"""Distance tables: which columns name the two ends, in what unit, and which pairs have no route."""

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

MILES_IN = {"miles": 1.0, "km": 1 / 1.609344, "m": 1 / 1609.344, "ft": 1 / 5280}
_UNIT_WORDS = {
    "km": r"km|kms|.*kilomet.*",
    "miles": r"mi|.*miles?|millas",
    "m": r"m|.*met(er|re|ro)s?",
    "ft": r"ft|.*feet|foot",
}
_UNREACHABLE = r"|null|none|nan|na|inf|infinity|noroute|nopath|unreachable|zeroresults|notfound"
_BIG_NUMBER = r"-1(\.0+)?|-?9{5,}(\.\d+)?|[\d.]+[eE]\+?(09|[1-9]\d+)"  # what programs write for no route
_LEAST_RATIO = 0.9  # this and the next three are of a route to the straight line
_USUAL_RATIO = 1.7
_MOST_RATIO = 3.5
_ABSURD = 30
_SHORTEST_TO_COMPARE = 0.1  # miles in a straight line


def _ends(study: Study) -> dict[str, pd.DataFrame]:
    return {
        "from": pd.concat([study.origins, study.depots], ignore_index=True).drop_duplicates("id"),
        "to": study.shelters,
    }


def _from_matrix(source: Source, study: Study | None, guessed: dict[str, str]) -> Source | None:
    """One row a place, and one column for each at the other end."""
    cells = source.cells
    headers = pd.Series(source.cells.columns[1:], dtype=str)
    if {"to", "miles"} <= guessed.keys() or headers.empty:
        return None
    if study:
        matches = {end: headers[keys.named(headers, places).notna()] for end, places in reversed(_ends(study).items())}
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
        "It was read as a matrix, whose cells are counted as rows.",
    )


def _from_arcgis(source: Source, study: Study | None) -> Source | None:
    """Its OriginID and DestinationID are row numbers. The ids are in Name, as “origin - destination”."""
    headers = {keyword(header): header for header in source.cells}
    if not {"name", "originid", "destinationid"} <= headers.keys():
        return None
    names = source.cells[headers["name"]]
    splits = [names.str.extract(pattern).fillna("").astype(str) for pattern in (r"^(.*?) - (.*)$", r"^(.*) - (.*)$")]
    parts = splits[0]
    if study:  # a name may hold a dash of its own
        parts = parts.where(keys.named(parts[0], _ends(study)["from"]).notna(), splits[1])
    if parts[0].eq("").all():
        return None
    if study and keys.named(parts[1], study.shelters).isna().all():
        mend = (
            "Load the places with their ids as Name. Or, where the numbers are your ids, "
            "say so (--column from=OriginID --column to=DestinationID)."
        )
        raise refusal(
            "Its OriginID and DestinationID are row numbers, and Name holds none of the study's shelters.",
            mend,
            source.file,
        )
    cells = source.cells.assign(**{"from": parts[0], "to": parts[1]})
    return Source(source.sheet).reshaped(
        cells, "The ids were taken from Name: OriginID and DestinationID are row numbers."
    )


def as_pairs(source: Source, options: ImportOptions, study: Study | None, guessed: dict[str, str]) -> Source:
    if {"from", "to"} & options.columns.keys() and all(name in source.cells for name in options.columns.values()):
        return source
    return _from_arcgis(source, study) or _from_matrix(source, study, guessed) or source


def end_columns(source: Source, study: Study, columns: dict[str, str], given: set[str]) -> dict[str, str]:
    """The columns that do name the study's places, whatever their headers say."""
    columns = dict(columns)
    some = source.cells.iloc[:: max(len(source.cells) // 2000, 1)]
    for end, places in _ends(study).items():
        others = {
            columns.get("miles"),
            *(columns.get(name) for name in ("from",) if end == "to"),
            *(columns.get(name) for name in given),
        }
        named = {header: keys.named(some[header], places) for header in some if header not in others}
        if end in given or (columns.get(end) in named and named[columns[end]].notna().any()):
            continue
        readings = {
            header: ids.fillna("")
            for header, ids in named.items()
            if ids.notna().mean() > MAJORITY and not keys.is_row_number(header, source.cells[header])
        }
        if readings:
            columns[end] = agreed_column(source, end, readings, f"be the trips' “{end}”")
    return columns


def _unit_of(header: str) -> str | None:
    return next(
        (
            unit
            for unit, pattern in _UNIT_WORDS.items()
            if any(re.fullmatch(pattern, word) for word in words_of(header))
        ),
        None,
    )


def _straight(pending: PendingImport, study: Study | None) -> pd.Series:
    if study is None:
        return pd.Series(np.nan, pending.rows.index)
    start, end = (
        places.set_index("id").reindex(pending.rows[name])[["lat", "lon"]].to_numpy(float)
        for name, places in _ends(study).items()
    )
    return pd.Series(great_circle_miles(*start.T, *end.T), pending.rows.index)


def _unit(pending: PendingImport, header: str, values: pd.Series, straight: pd.Series) -> str:
    """The header's unit, or else the one in which routes are a little longer than straight lines."""
    if pending.options.unit:
        if pending.options.unit not in MILES_IN:
            raise refusal(f"{quoted(pending.options.unit)} is no unit of distance.", "Use miles, km, m or ft.")
        return pending.options.unit
    stated = _unit_of(header)
    ratio = (values / straight)[straight > _SHORTEST_TO_COMPARE].median()
    if np.isnan(ratio):
        if stated or not values.median() > 1000:
            return stated or "miles"
        fitting = list(MILES_IN)
    elif stated and 1 / _ABSURD < ratio * MILES_IN[stated] < _ABSURD:
        return stated
    else:
        fitting = [unit for unit, miles in MILES_IN.items() if _LEAST_RATIO <= ratio * miles <= _MOST_RATIO]
        if not stated and (len(fitting) == 1 or (fitting and ratio * MILES_IN[fitting[0]] <= _USUAL_RATIO)):
            return fitting[0]
        if not stated and not fitting and 1 / _ABSURD < ratio < _ABSURD:
            return "miles"
    row = values.first_valid_index()
    beside = "" if np.isnan(straight[row]) else f", where the straight line is {straight[row]:,.1f}"
    choices = {
        unit: f"{values[row]:,g} is {values[row] * MILES_IN[unit]:,.1f} miles{beside}"
        for unit in dict.fromkeys([*fitting, *([stated] if stated else [])] or MILES_IN)
    }
    raise Undecided(f"The unit of {header} is not clear.", "unit", choices, pending.source.file)


def read_miles(pending: PendingImport, header: str, study: Study | None) -> None:
    cells = pending.source.column(header)
    values, _ = pending.source.numbers(header, kind="measure")
    none = cells.map({cell: keyword(cell) for cell in cells.unique()}).astype(str).str.fullmatch(
        _UNREACHABLE
    ) | cells.str.fullmatch(_BIG_NUMBER)
    values = values.mask(none)
    pending.drop(~none & ~values.between(0, 1e15), f"Its {header}, " + cells.map(quoted) + ", is not a usable number.")
    if pending.kept.any() and none[pending.kept].all() and cells.eq("").all():
        raise refusal(
            f"Its {header} is blank in every row.",
            "Name the column of distances (--column miles=NAME).",
            pending.source.file,
        )
    straight = _straight(pending, study)
    unit = _unit(pending, header, values.where(pending.kept), straight)
    miles = values * MILES_IN[unit]
    ratio = (miles / straight)[pending.kept & (straight > _SHORTEST_TO_COMPARE)].median()
    pending.notes.append(
        f"{header} was read as {unit}"
        + ("." if np.isnan(ratio) else f": typically {ratio:.2f} times the straight line.")
    )
    pending.remark(miles < _LEAST_RATIO * straight - 1, "It is shorter than the straight line: check both ends.")
    if count := int((none & pending.kept).sum()):
        pending.notes.append(f"{counted(count, 'pair')} had no distance, and now have no route.")
    pending.rows["miles"] = miles.astype(object).mask(none, NO_ROUTE) if count else miles
    if study is None:
        return
    given = int((pending.kept & pending.rows["from"].isin(study.origins["id"])).sum())
    missing = len(study.origins) * len(study.shelters) - given
    if missing > 0:
        pending.notes.append(
            f"{counted(missing, 'pair')} of origin and shelter are not in the file. "
            "Where the study has no other distance, they go by road or in a straight line."
        )
