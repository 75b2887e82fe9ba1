"""Checks across rows and across tables. Frames are indexed by row number; a table that could not be read is absent."""

from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from snpop_core.files.problems import Problem, quoted, suggestion
from snpop_core.study.checking.columns import listed
from snpop_core.study.format.schema import TABLES, Field, Table
from snpop_core.study.format.size import model_size
from snpop_core.study.format.versions import Tables
from snpop_core.study.places.road_network import off_network, roads_in, size_errors


def _each(table: str, rows: pd.DataFrame, column: str, words: Callable[[Any], tuple[str, str]]) -> Iterator[Problem]:
    def problems() -> Iterator[Problem]:
        for number, row in rows.iterrows():
            message, mend = words(row)
            yield Problem(message, TABLES[table].file, number, column, mend)

    if not len(rows):
        return iter(())
    return listed(problems(), len(rows))


def _unique_keys(table: Table, frame: pd.DataFrame) -> Iterator[Problem]:
    keys = frame[list(table.key)]
    required = [name for name in table.key if table.field(name).required]
    again = keys.duplicated() & keys[required].ne("").all(axis=1)
    if again.any():

        def words(row: Any) -> tuple[str, str]:
            first = keys.index[keys.eq(row).all(axis=1)][0]
            mend = "Give each row its own id." if len(table.key) == 1 else "Keep one row for the pair."
            return f"{quoted(', '.join(row))} is already in row {first}.", mend

        yield from _each(table.name, keys[again], table.key[-1], words)


def _references(table: Table, field: Field, tables: Tables) -> Iterator[Problem]:
    frame = tables[table.name]
    targets = [tables[name]["id"] for name in field.refers_to]
    if any(len(ids) and ids.eq("").all() for ids in targets):  # their id column is missing, and has been reported
        return
    cells = frame[field.name]
    files = [TABLES[name].file for name in field.refers_to]
    matches = sum(cells.isin(ids).astype(int) for ids in targets)

    def unknown(row: Any) -> tuple[str, str]:
        cell = row[field.name]
        known = pd.concat(targets)
        padded = known[known.str.lstrip("0") == cell.lstrip("0")]
        hint = f"Did {quoted(padded.iloc[0])} lose its leading zeros? " if len(padded) else suggestion(cell, known)
        return f"{quoted(cell)} is no id in {' or '.join(files)}.", f"{hint}Correct it, or add it there."

    yield from _each(table.name, frame[(matches == 0) & (cells != "")], field.name, unknown)
    yield from _each(
        table.name,
        frame[(matches > 1) & (cells != "")],
        field.name,
        lambda row: (
            f"{quoted(row[field.name])} is an id in both {' and '.join(files)}.",
            "Give one of them another id.",
        ),
    )


def _shelter_rules(shelters: pd.DataFrame) -> Iterator[Problem]:
    candidates = shelters[shelters["kind"] == "candidate"]
    yield from _each(
        "shelters",
        candidates[candidates["min_capacity"] > candidates["capacity"]],
        "min_capacity",
        lambda row: (
            f"The smallest size, {row['min_capacity']:,g}, is above the capacity, {row['capacity']:,g}.",
            "Lower it, or raise the capacity.",
        ),
    )
    standing = shelters[shelters["kind"].isin(["existing", "temporary"])]
    yield from _each(
        "shelters",
        standing[standing["upgrades"] != ""],
        "upgrades",
        lambda _: ("Only a candidate can retrofit a shelter.", "Clear the cell."),
    )
    upgrading = candidates[candidates["upgrades"] != ""]
    permanent = shelters["id"][shelters["kind"].isin(["existing", "candidate"])]
    yield from _each(
        "shelters",
        upgrading[upgrading["upgrades"].isin(permanent)],
        "upgrades",
        lambda row: (
            f"{quoted(row['upgrades'])} is not a temporary shelter.",
            "Name a temporary one, or clear the cell.",
        ),
    )
    yield from _each(
        "shelters",
        upgrading[upgrading["upgrades"].duplicated()],
        "upgrades",
        lambda row: (f"Another candidate already retrofits {quoted(row['upgrades'])}.", "Keep one for each shelter."),
    )


def _rating_rules(shelters: pd.DataFrame) -> Iterator[Problem]:
    yield from _each(
        "shelters",
        shelters[shelters["rated_to"] % 1 > 0],
        "rated_to",
        lambda row: (f"{row['rated_to']:g} is no category.", "Give a whole number from 0 to 5, or leave it blank."),
    )


def _stock_rules(tables: Tables) -> Iterator[Problem]:
    stock = tables["stock"]
    shelters = tables["shelters"]
    at_candidate = stock["site"].isin(shelters["id"][shelters["kind"] == "candidate"])
    yield from _each(
        "stock",
        stock[at_candidate & ~stock["site"].isin(tables["depots"]["id"])],
        "site",
        lambda row: (f"{quoted(row['site'])} is a candidate, whose stock the plan chooses.", "Delete its stock rows."),
    )


def _road_rules(roads: pd.DataFrame) -> Iterator[Problem]:
    parsed = roads_in(roads)
    yield from size_errors(parsed.shapes, "roads.csv")
    yield from _each(
        "roads",
        roads[parsed.unreadable & (roads["geometry"] != "")],
        "geometry",
        lambda _: ("This is no line in longitudes and latitudes.", "Write it as LINESTRING (-82.5 27.9, -82.4 28)."),
    )


def _scenario_rules(scenarios: pd.DataFrame) -> Iterator[Problem]:
    if scenarios.empty:
        yield Problem("There are no storms.", "scenarios.csv", mend="Add at least one.")
    elif scenarios["probability"].eq(0).all():
        yield Problem(
            "Every probability is 0.", "scenarios.csv", None, "probability", "Give at least one storm a chance."
        )


def errors_in(
    tables: Tables, changed: Collection[str], format: int, *, storms_to_come: bool = False
) -> Iterator[Problem]:
    """The errors that the `changed` tables can be part of. With `storms_to_come`, a rule will yet add to the storms."""

    def due(*names: str) -> bool:
        return all(name in tables for name in names) and any(name in changed for name in names)

    for name, table in TABLES.items():
        if due(name):
            yield from _unique_keys(table, tables[name])
        for field in table.fields:
            if field.refers_to and due(name, *field.refers_to) and len(tables[name]):
                yield from _references(table, field, tables)
    if len(tables) == len(TABLES):
        yield from model_size(tables)
    if due("roads") and len(tables["roads"]):
        yield from _road_rules(tables["roads"])
    if due("shelters"):
        yield from _shelter_rules(tables["shelters"])
    if due("shelters") and format >= 3:
        yield from _rating_rules(tables["shelters"])
    if due("stock", "shelters", "depots"):
        yield from _stock_rules(tables)
    if due("origins") and tables["origins"].empty:
        yield Problem("There are no origins.", "origins.csv", mend="Add at least one.")
    if due("scenarios") and not storms_to_come:
        yield from _scenario_rules(tables["scenarios"])


def errors_in_updated_storms(tables: Tables) -> Iterator[Problem]:
    yield from _scenario_rules(tables["scenarios"])
    yield from model_size(tables)
    if tables["shelters"]["id"].isin(tables["depots"]["id"]).any():
        yield from islice(_references(TABLES["outages"], TABLES["outages"].field("site"), tables), 1)


def _unserved_groups(tables: Tables) -> Iterator[Problem]:
    shelters = tables["shelters"]
    if not len(shelters):
        return
    served = {
        group for groups in shelters["serves"][shelters["status"] != "exclude"].unique() for group in groups.split("+")
    }
    for group in sorted(set(tables["origins"]["group"]) - served):
        mend = f"{suggestion(group, served)}Add it to a shelter's serves."
        yield Problem(f"No shelter takes the group {quoted(group)}.", "origins.csv", None, "group", mend)


def warnings_in(tables: Tables, format: int) -> Iterator[Problem]:
    if format > 1:
        yield from _unserved_groups(tables)
        yield from off_network(tables)
    total = tables["scenarios"]["probability"].sum()
    if abs(total - 1) > 0.001 + 1e-12:
        message = f"The probabilities sum to {total:.6g}, not 1, and are divided by that sum."
        yield Problem(message, "scenarios.csv", None, "probability")
    for name, frame in tables.items():
        if TABLES[name].key == ("id",) and len(frame) > 1 and frame["id"].iloc[-1].lower() in ("total", "sum"):
            yield Problem("The last row looks like a total, but counts as a row.", TABLES[name].file, mend="Delete it.")
    shelters = tables["shelters"]
    for name in (field.name for field in TABLES["shelters"].fields if field.candidates_only and field.type == "number"):
        if unused := int(((shelters["kind"] != "candidate") & (shelters[name] > 0)).sum()):
            message = f"It is set for {unused:,} of the shelters that are no candidates, where it has no effect."
            yield Problem(message, "shelters.csv", None, name)
