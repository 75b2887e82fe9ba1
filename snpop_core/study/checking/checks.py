"""Check what a column's type and range cannot: rules that compare cells, rows or tables of a study.

Each table is indexed by its row number in the file. A table that could not be read is missing from `tables`.
"""

from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from snpop_core.files.problems import Problem, quoted, suggestion
from snpop_core.study.checking.columns import first_problems
from snpop_core.study.format.schema import TABLES, Field, Table
from snpop_core.study.format.size import model_size
from snpop_core.study.format.versions import Tables
from snpop_core.study.places.road_network import off_network, roads_in, size_errors


def _problem_per_row(
    table: str, rows: pd.DataFrame, column: str, describe: Callable[[Any], tuple[str, str]]
) -> Iterator[Problem]:
    """Report a problem for each of the first 100 `rows`, and count the rest. `describe` gives a message and a fix."""

    def problems() -> Iterator[Problem]:
        for number, row in rows.iterrows():
            message, fix = describe(row)
            yield Problem(message, TABLES[table].file, number, column, fix)

    if not len(rows):
        return iter(())
    return first_problems(problems(), len(rows))


def _unique_keys(table: Table, frame: pd.DataFrame) -> Iterator[Problem]:
    """Yield an error for each row that repeats the key of an earlier row."""
    keys = frame[list(table.key)]
    required = [name for name in table.key if table.field(name).required]
    is_duplicate = keys.duplicated() & keys[required].ne("").all(axis=1)
    if is_duplicate.any():

        def describe(row: Any) -> tuple[str, str]:
            first = keys.index[keys.eq(row).all(axis=1)][0]
            fix = "Give each row its own ID." if len(table.key) == 1 else "Keep only one row for this pair."
            return f"{quoted(', '.join(row))} is already in row {first}.", fix

        yield from _problem_per_row(table.name, keys[is_duplicate], table.key[-1], describe)


def _references(table: Table, field: Field, tables: Tables) -> Iterator[Problem]:
    """Yield an error for each cell that should name a row of another table, but matches no row or two rows."""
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
        return (
            f"{quoted(cell)} is not an ID in {' or '.join(files)}.",
            f"{hint}Correct the ID, or add a row with that ID.",
        )

    yield from _problem_per_row(table.name, frame[(matches == 0) & (cells != "")], field.name, unknown)
    yield from _problem_per_row(
        table.name,
        frame[(matches > 1) & (cells != "")],
        field.name,
        lambda row: (
            f"{quoted(row[field.name])} is an ID in both {' and '.join(files)}.",
            "Give one of them a different ID.",
        ),
    )


def _shelter_errors(shelters: pd.DataFrame) -> Iterator[Problem]:
    """Yield an error for each minimum size above its capacity, and for each retrofit that is not allowed."""
    candidates = shelters[shelters["kind"] == "candidate"]
    yield from _problem_per_row(
        "shelters",
        candidates[candidates["min_capacity"] > candidates["capacity"]],
        "min_capacity",
        lambda row: (
            f"The minimum size, {row['min_capacity']:,g}, is above the capacity, {row['capacity']:,g}.",
            "Lower the minimum size, or raise the capacity.",
        ),
    )
    in_service = shelters[shelters["kind"].isin(["existing", "temporary"])]
    yield from _problem_per_row(
        "shelters",
        in_service[in_service["upgrades"] != ""],
        "upgrades",
        lambda _: ("Only a candidate site can retrofit a shelter.", "Clear the cell."),
    )
    retrofits = candidates[candidates["upgrades"] != ""]
    not_temporary = shelters["id"][shelters["kind"].isin(["existing", "candidate"])]
    yield from _problem_per_row(
        "shelters",
        retrofits[retrofits["upgrades"].isin(not_temporary)],
        "upgrades",
        lambda row: (
            f"{quoted(row['upgrades'])} is not a temporary shelter.",
            "Enter the ID of a shelter whose kind is temporary, or clear the cell.",
        ),
    )
    yield from _problem_per_row(
        "shelters",
        retrofits[retrofits["upgrades"].duplicated()],
        "upgrades",
        lambda row: (
            f"Another candidate already retrofits {quoted(row['upgrades'])}.",
            "Keep only one retrofit for each shelter.",
        ),
    )


def _rating_errors(shelters: pd.DataFrame) -> Iterator[Problem]:
    """Yield an error for each wind rating that is not a whole number."""
    yield from _problem_per_row(
        "shelters",
        shelters[shelters["rated_to"] % 1 > 0],
        "rated_to",
        lambda row: (
            f"{row['rated_to']:g} is not a hurricane category.",
            "Give a whole number from 0 to 5, or leave it blank.",
        ),
    )


def _stock_errors(tables: Tables) -> Iterator[Problem]:
    """Yield an error for each row of stock at a candidate site, because the plan chooses that stock."""
    stock = tables["stock"]
    shelters = tables["shelters"]
    at_candidate = stock["site"].isin(shelters["id"][shelters["kind"] == "candidate"])
    yield from _problem_per_row(
        "stock",
        stock[at_candidate & ~stock["site"].isin(tables["depots"]["id"])],
        "site",
        lambda row: (
            f"{quoted(row['site'])} is a candidate site, so the plan chooses its stock.",
            "Delete its stock rows.",
        ),
    )


def _road_errors(roads: pd.DataFrame) -> Iterator[Problem]:
    """Yield an error if the network is too large, and for each road whose geometry cannot be read."""
    parsed = roads_in(roads)
    yield from size_errors(parsed.shapes, "roads.csv")
    yield from _problem_per_row(
        "roads",
        roads[parsed.unreadable & (roads["geometry"] != "")],
        "geometry",
        lambda _: ("This is not a line of longitudes and latitudes.", "Write it as LINESTRING (-82.5 27.9, -82.4 28)."),
    )


def _scenario_errors(scenarios: pd.DataFrame) -> Iterator[Problem]:
    """Yield an error if there are no storms, or if every probability is 0."""
    if scenarios.empty:
        yield Problem("There are no storms.", "scenarios.csv", mend="Add at least one storm.")
    elif scenarios["probability"].eq(0).all():
        yield Problem(
            "Every probability is 0.",
            "scenarios.csv",
            None,
            "probability",
            "Give at least one storm a probability above 0.",
        )


def errors_in(
    tables: Tables, changed: Collection[str], format: int, *, storms_pending: bool = False
) -> Iterator[Problem]:
    """Yield the errors that involve any of the `changed` tables, and any size limit that the study exceeds.

    If `storms_pending` is true, the hazard has yet to generate its storms, so the storms table may still be empty.
    """

    def needs_check(*names: str) -> bool:
        return all(name in tables for name in names) and any(name in changed for name in names)

    for name, table in TABLES.items():
        if needs_check(name):
            yield from _unique_keys(table, tables[name])
        for field in table.fields:
            if field.refers_to and needs_check(name, *field.refers_to) and len(tables[name]):
                yield from _references(table, field, tables)
    if len(tables) == len(TABLES):
        yield from model_size(tables)
    if needs_check("roads") and len(tables["roads"]):
        yield from _road_errors(tables["roads"])
    if needs_check("shelters"):
        yield from _shelter_errors(tables["shelters"])
    if needs_check("shelters") and format >= 3:
        yield from _rating_errors(tables["shelters"])
    if needs_check("stock", "shelters", "depots"):
        yield from _stock_errors(tables)
    if needs_check("origins") and tables["origins"].empty:
        yield Problem("There are no evacuation areas.", "origins.csv", mend="Add at least one area.")
    if needs_check("scenarios") and not storms_pending:
        yield from _scenario_errors(tables["scenarios"])


def errors_in_updated_storms(tables: Tables) -> Iterator[Problem]:
    """Yield the errors that can appear only after the hazard has generated its storms."""
    yield from _scenario_errors(tables["scenarios"])
    yield from model_size(tables)
    if tables["shelters"]["id"].isin(tables["depots"]["id"]).any():
        yield from islice(_references(TABLES["outages"], TABLES["outages"].field("site"), tables), 1)


def _unserved_groups(tables: Tables) -> Iterator[Problem]:
    """Yield a warning for each group of evacuees that no shelter accepts."""
    shelters = tables["shelters"]
    if not len(shelters):
        return
    served = {
        group for groups in shelters["serves"][shelters["status"] != "exclude"].unique() for group in groups.split("+")
    }
    for group in sorted(set(tables["origins"]["group"]) - served):
        fix = f"{suggestion(group, served)}Add the group to the serves column of at least one shelter."
        yield Problem(f"No shelter accepts the group {quoted(group)}.", "origins.csv", None, "group", fix)


def warnings_in(tables: Tables, format: int) -> Iterator[Problem]:
    """Yield warnings about values that are valid but probably not what the user meant."""
    if format > 1:
        yield from _unserved_groups(tables)
        yield from off_network(tables)
    total = tables["scenarios"]["probability"].sum()
    if abs(total - 1) > 0.001 + 1e-12:
        message = f"The probabilities sum to {total:.6g}, not 1, so each is divided by that sum."
        yield Problem(message, "scenarios.csv", None, "probability")
    for name, frame in tables.items():
        if TABLES[name].key == ("id",) and len(frame) > 1 and frame["id"].iloc[-1].lower() in ("total", "sum"):
            yield Problem(
                "The last row looks like a total, but it is read as data.",
                TABLES[name].file,
                mend="Delete that row if it is a total.",
            )
    shelters = tables["shelters"]
    for name in (field.name for field in TABLES["shelters"].fields if field.candidates_only and field.type == "number"):
        if unused := int(((shelters["kind"] != "candidate") & (shelters[name] > 0)).sum()):
            message = f"This column applies only to candidate sites, so it is ignored for {unused:,} of the shelters."
            yield Problem(message, "shelters.csv", None, name)
