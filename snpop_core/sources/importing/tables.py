"""An outside file as a study table, with every row accounted for."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from snpop_core.files.cells import LARGEST
from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.sources.importing.guess import IMPORTABLE, codes, fields_of, guess_columns
from snpop_core.sources.importing.positions import positions_of
from snpop_core.sources.readers.source import Source
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.columns import is_small, means_a_column
from snpop_core.study.schema import TABLES

_PREFIXES = {"shelters": "S", "origins": "O", "depots": "D"}
_MILES_IN = {"miles": 1.0, "km": 1 / 1.609344, "m": 1 / 1609.344}
_PLACEHOLDERS = (99_999, 999_999, 9_999_999)
OUTLINE = "geometry"


@dataclass(frozen=True)
class ImportOptions:
    """`columns` corrects the guess: field → header, or "" for none. A+B joins two headers."""

    columns: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None
    kind: str = "existing"  # of shelters that name none
    default_capacity: float | None = None  # for unknown ones; without it their rows are left out, and listed
    area_per_person: float | None = None  # in the floor area column's unit; 20 sq ft where its header names feet
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # keep rows whose column has one of these values
    regions: Sequence[str] = ()  # keep rows in these US states or counties
    merge_by: Sequence[str] = ()  # rows that agree in these columns are buildings of one site
    unit: str | None = None  # of distances: miles, km or m


@dataclass(frozen=True)
class Imported:
    """`report` has a line for each row of the file: row, name, outcome (imported, merged, filtered or left out),
    reason."""

    table: str
    rows: pd.DataFrame
    report: pd.DataFrame
    columns: Mapping[str, str]
    notes: Sequence[str]

    def summary(self) -> str:
        counts = self.report["outcome"].value_counts()
        return (
            f"Of {len(self.report):,} rows: "
            + ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
            + "."
        )

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the rows to a study. A row with the same id or pair is updated; with `replace`, all others go."""
        key, old = list(TABLES[self.table].key), study.table(self.table)
        rows = self.rows
        if len(key) == 1 and "id" not in self.columns:  # ids of our own making name none of the study's rows
            rows = rows.assign(id=list(itertools.islice(free_ids(study, _PREFIXES[self.table]), len(rows))))
        others = old[~old.set_index(key).index.isin(rows.set_index(key).index)]
        study = study.with_table(self.table, pd.concat([rows] if replace and len(key) > 1 else [others, rows]))
        return study.without(self.table, *others["id"]) if replace and len(key) == 1 else study


class _Ledger:
    """What becomes of each row. The first reason to drop a row stands."""

    def __init__(self, index: pd.Index) -> None:
        self.outcome, self.reason = pd.Series("imported", index, dtype=str), pd.Series("", index, dtype=str)

    @property
    def kept(self) -> pd.Series:
        return self.outcome == "imported"

    def drop(self, where: pd.Series, reason: "str | pd.Series", outcome: str = "left out") -> None:
        where = where.reindex(self.outcome.index, fill_value=False) & self.kept
        self.outcome, self.reason = self.outcome.mask(where, outcome), self.reason.mask(where, reason)

    def remark(self, where: pd.Series, remark: "str | pd.Series") -> None:
        self.reason = self.reason.mask(where & self.kept, (self.reason + " " + remark).str.strip())


def _capacity(
    source: Source, columns: Mapping[str, str], options: ImportOptions, ledger: _Ledger, notes: list[str]
) -> pd.Series:
    capacity, why = (
        pd.Series(np.nan, source.cells.index),
        pd.Series("the file has no capacity column", source.cells.index),
    )
    if header := columns.get("capacity"):
        capacity, cells = source.numbers(header)[0], source.column(header)
        capacity = capacity.where((capacity > 0) & (capacity <= LARGEST) & ~capacity.isin(_PLACEHOLDERS))
        why = (header + " is " + cells.map(quoted)).mask(cells == "", f"{header} is blank")
    if header := columns.get("floor_area"):
        each = options.area_per_person or (20 if re.search("ft|foot|feet", keyword(header)) else None)
        if each:
            area = source.numbers(header)[0]
            capacity = capacity.fillna(
                np.floor(area / each).where(area.between(each, LARGEST) & ~area.isin(_PLACEHOLDERS))
            )
            notes.append(f"Unknown capacities are {header} divided by {each:g} a person.")
        elif options.default_capacity is None and capacity.isna().all():
            mend = "Give the floor area for one person in that column's unit (--area-per-person): 20 sq ft, or 1.86 m²."
            raise refusal(f"Capacity would have to come from {header}.", mend, source.file)
    unknown, reason = capacity.isna(), "Its capacity is unknown: " + why + "."
    count, mend = int((unknown & ledger.kept).sum()), "Give a default capacity (--default-capacity N)"
    if options.default_capacity is not None:
        ledger.remark(unknown, reason + f" It takes the default, {options.default_capacity:g}.")
        notes += [f"{count:,} rows have an unknown capacity, and take the default."] * bool(count)
        return capacity.fillna(options.default_capacity)
    if count and count == ledger.kept.sum():
        raise refusal(
            f"The capacity of all {count:,} rows is unknown; in the first, {why[ledger.kept].iloc[0]}.",
            f"{mend}.",
            source.file,
        )
    ledger.drop(unknown, reason)
    notes += [f"{count:,} rows have an unknown capacity, and are left out. {mend} to keep them."] * bool(count)
    return capacity


def _unique(ids: pd.Series, prefix: str, ledger: _Ledger) -> pd.Series:
    ids = ids.mask(ids == "", prefix + pd.Series(ids.index.astype(str), ids.index))
    taken, seen = set(ids[ledger.kept]), Counter[str]()
    renamed: dict[int, str] = {}
    for row, id in ids[ledger.kept][ids[ledger.kept].duplicated()].items():
        while (new := f"{id}-{seen[id] + 2}") in taken:
            seen[id] += 1
        taken.add(renamed.setdefault(row, new))
    again = pd.Series(renamed, dtype=str).reindex(ids.index)
    ledger.remark(again.notna(), "Its id was used above, so it is now " + again + ".")
    return again.fillna(ids)


def _merged(rows: pd.DataFrame, source: Source, by: Sequence[str], ledger: _Ledger) -> pd.DataFrame:
    keys = pd.concat([source.column(header).str.casefold() for header in by], axis=1, ignore_index=True)
    mergeable = ledger.kept & keys.ne("").all(axis=1)
    first = rows.index.to_series()[mergeable].groupby([keys[column] for column in keys]).transform("first")
    groups = rows[mergeable].groupby(first)
    rows.loc[first.index, ["lat", "lon"]] = groups[["lat", "lon"]].transform("mean").round(8)
    for total in {"capacity", "population"} & set(rows.columns):
        rows.loc[first.index, total] = groups[total].transform("sum", min_count=1)
    ledger.drop(first != first.index, "It is part of the site in row " + first.astype(str) + ".", "merged")
    return rows


def _place(
    rows: pd.DataFrame, source: Source, table: str, columns: Mapping[str, str], options: ImportOptions, ledger: _Ledger
) -> list[str]:
    found = positions_of(source, columns, options.crs)
    rows["lat"], rows["lon"] = found.lat, found.lon
    ledger.drop(found.faults != "", found.faults)
    if options.regions:
        inside = regions.county_ids(found.lat, found.lon).isin(regions.counties_in(options.regions)["id"])
        ledger.drop(~inside, "It is outside the region.", "filtered")
    ledger.remark(found.remarks != "", found.remarks)
    if table == "origins" and found.outline.ne("").any():
        rows[OUTLINE] = found.outline
    return found.notes


def _in_miles(distances: pd.Series, header: str, unit: str | None, notes: list[str]) -> pd.Series:
    words = re.findall("[a-z]+", header.lower())
    metric = (
        "km" if re.search("km|kilomet", keyword(header)) else "m" if {"m", "meters", "metres"} & set(words) else "miles"
    )
    if (unit := unit or metric) not in _MILES_IN:
        raise refusal(f"{quoted(unit)} is no unit of distance.", "Use miles, km or m.")
    notes.append(f"{header} was read as {unit}.")
    return distances * _MILES_IN[unit]


def chosen_columns(source: Source, table: str, given: Mapping[str, str]) -> dict[str, str]:
    if table not in IMPORTABLE:
        raise refusal(f"{quoted(table)} cannot be imported.", f"Use one of {', '.join(IMPORTABLE)}.")
    for name in given.keys() - set(fields_of(table)):
        raise refusal(
            f"{table} has no field {quoted(name)}.",
            f"{suggestion(name, fields_of(table))}Use {', '.join(fields_of(table))}.",
        )
    guessed = {name: header for name, header in guess_columns(source, table).items() if header not in given.values()}
    if given.get("floor_area"):
        guessed.pop("capacity", None)
    return {name: header for name, header in (guessed | dict(given)).items() if header}


def import_table(
    source: Source, table: str, options: ImportOptions | None = None, study: Study | None = None
) -> Imported:
    """With a `study`, rows that name an id it lacks are left out. Raises StudyError where no row can be used."""
    options, index = options or ImportOptions(), source.cells.index
    columns, ledger, schema = chosen_columns(source, table, options.columns), _Ledger(index), TABLES[table]
    notes, rows = [str(warning) for warning in source.sheet.warnings], pd.DataFrame(index=index)
    if options.kind not in TABLES["shelters"].field("kind").choices:
        raise refusal(f"{quoted(options.kind)} is no kind of shelter.", "Use existing, temporary or candidate.")
    for header, values in options.where.items():
        cells = source.column(header)
        ledger.drop(
            ~cells.str.casefold().isin([value.strip().casefold() for value in values]),
            f"Its {header} is not wanted.",
            "filtered",
        )
    if table in _PREFIXES:
        notes += _place(rows, source, table, columns, options, ledger)
    for spec in (spec for spec in schema.fields if spec.name not in ("lat", "lon")):
        if (header := columns.get(spec.name, "")) == "" or spec.name == "capacity":
            if spec.required and table not in _PREFIXES:
                raise refusal(
                    f"No column was found for {spec.name}.", f"Name it (--column {spec.name}=NAME).", source.file
                )
        elif spec.type == "text":
            rows[spec.name] = source.column(header).map(keyword) if spec.choices else codes(source, header)
            if spec.choices:
                ledger.drop(
                    ~rows[spec.name].isin([*spec.choices, ""]), f"Its {header} is none of {', '.join(spec.choices)}."
                )
            elif spec.required and spec.refers_to:
                known = pd.concat([study.table(name)["id"] for name in spec.refers_to]) if study else rows[spec.name]
                ledger.drop(
                    ~rows[spec.name].isin(known) | (rows[spec.name] == ""), f"Its {header} is not in the study."
                )
        else:
            values, unread = source.numbers(header, small=is_small(spec))
            bad = (
                pd.Series(index.isin(unread.index), index)
                | (values < 0)
                | (values > LARGEST)
                | (values.isna() & spec.required)
            )
            ledger.drop(bad, f"Its {header}, " + source.column(header).map(quoted) + ", is not a usable number.")
            rows[spec.name] = _in_miles(values, header, options.unit, notes) if spec.name == "miles" else values
    if table == "shelters":
        rows["kind"] = rows["kind"].replace("", options.kind) if "kind" in rows else options.kind
        rows["capacity"] = _capacity(source, columns, options, ledger, notes)
    if table in _PREFIXES:
        rows = _merged(rows, source, options.merge_by, ledger) if options.merge_by else rows
        rows["id"] = _unique(rows.get("id", pd.Series("", index, dtype=str)), _PREFIXES[table], ledger)
    else:
        ledger.drop(rows[ledger.kept].duplicated(list(schema.key)), "The same pair stands above.")
    if not ledger.kept.any():
        first = f" Row {index[0]}: {ledger.reason.iloc[0]}" if len(index) else ""
        raise refusal(
            f"None of its {len(index):,} rows can be used.{first}", "Check the columns and filters.", source.file
        )

    if study and "id" in columns and (known := rows["id"].isin(study.table(table)["id"]) & ledger.kept).any():
        ledger.remark(known, "It takes the place of the study's row with this id.")
        notes.append(f"{known.sum():,} rows have ids that the study already has, and take those rows' place.")

    report = pd.DataFrame(
        {"row": index, "name": rows.get("name", rows.get("id", "")), "outcome": ledger.outcome, "reason": ledger.reason}
    )
    ours = [name for name in schema.columns if name in rows]
    own = source.cells.drop(columns=list(columns.values()), errors="ignore")
    own = own.loc[:, own.ne("").any()].rename(
        columns=lambda name: f"source {name}" if means_a_column(schema, name) or name == OUTLINE else name
    )
    rows = pd.concat([rows[ours], own, rows.drop(columns=ours)], axis=1)[ledger.kept]
    return Imported(table, rows.reset_index(drop=True), report.reset_index(drop=True), columns, notes)
