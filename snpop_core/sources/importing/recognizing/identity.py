"""Which rows of an import are the same thing, and what each is called."""

from collections.abc import Collection
from itertools import count

import numpy as np
import pandas as pd

from snpop_core.files.sheet import headers_like, keyword
from snpop_core.geo.distance import great_circle_miles, pairs_within, same_name_nearby
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.study.format.schema import GENERAL, TABLES
from snpop_core.study.places.buildings import JOINED, per_building

_CLOSE_MILES = 0.25
_SAME_SPOT_MILES = 0.01
_RENAMED_MILES = 0.5  # assumed, as is the next: how far a building's point moves from one list to the next
_NAMELESS_MILES = 2
_NO_ID = (
    r"|(not|no|un)(available|avail|applicable|assigned|listed|known|provided|data|id|value)|na|nan|null|none|nil|unk"
    r"|tb[acd]|tobe(determined|assigned)|pending|missing|blank|new|x{2,}|9{4,}"
)


def merge_buildings(pending: PendingImport) -> None:
    """Rows that agree in the `merge_by` columns, or are of one site, become the first, at their mean position."""
    columns = [pending.source.column(header).str.casefold() for header in pending.options.merge_by]
    if pending.options.as_sites and {"name", "kind"} <= set(pending.rows):
        standing = pending.rows[pending.kept & (pending.rows["kind"] != "candidate")]
        site = same_name_nearby(standing["name"], standing["lat"], standing["lon"]).astype(str)
        columns += [site.reindex(pending.rows.index, fill_value=""), pending.rows["kind"]]
    if not columns:
        return
    rows = pending.rows
    keys = pd.concat(columns, axis=1, ignore_index=True)
    if "serves" in rows:  # a wing with its own groups keeps its own places
        keys[len(columns)] = rows["serves"].replace("", GENERAL)
    closing = ["rated_to", "floods_from", "listed_zone", "listed_surge", "status"]
    for fact in rows.columns.intersection(closing):  # so does one that closes sooner
        keys[fact] = rows[fact].map(repr)
    mergeable = pending.kept & keys.ne("").all(axis=1)
    first = rows.index.to_series()[mergeable].groupby([keys[column] for column in keys]).transform("first")
    groups = rows[mergeable].groupby(first)
    rows.loc[first.index, ["lat", "lon"]] = groups[["lat", "lon"]].transform("mean").round(8)
    for total in {"capacity", "population"} & set(rows.columns):
        rows.loc[first.index, total] = groups[total].transform("sum", min_count=1)
    for header in per_building(pending.source.cells):
        cells = pending.source.cells[header][first.index].groupby(first)
        pending.joined[header] = cells.agg(lambda some: JOINED.join(filter(None, dict.fromkeys(some))))
    pending.drop(first != first.index, "It is part of the site in row " + first.astype(str) + ".", "merged")


def give_ids(pending: PendingImport, prefix: str) -> frozenset[str]:
    """A row with no id, or a placeholder, is named for its number, and a repeated id gets a suffix.

    Returns the ids that do not say which of a study's rows is meant.
    """
    index = pending.rows.index
    ids = pending.rows.get("id", pd.Series("", index, dtype=str))
    repeated = ids[pending.kept].duplicated(keep=False).reindex(index, fill_value=False)
    placeholder = ids.map(keyword).astype(str).str.fullmatch(_NO_ID) | ids.str.fullmatch(r"-(1|9+)(\.0+)?")
    zero = ids.str.fullmatch(r"0+(\.0+)?")  # alone, it may be the first of a count
    missing = (ids == "") | ((placeholder | zero) & repeated)
    doubtful = missing | repeated
    if pending.table != "origins":  # an origin's code is named by other files, however odd it is
        missing |= placeholder
        doubtful |= placeholder | zero
    pending.remark(missing & (ids != ""), "Its id, " + ids + ", is a placeholder, so it gets a new one.")
    ids = ids.mask(missing, prefix + pd.Series(index.astype(str), index))
    kept = pd.concat([ids[pending.kept & ~missing], ids[pending.kept & missing]])  # a given id beats a made one
    taken = set(kept)
    renamed: dict[int, str] = {}
    for id, repeats in kept[kept.duplicated()].groupby(kept):
        free = (f"{id}-{number}" for number in count(2) if f"{id}-{number}" not in taken)
        renamed.update(zip(repeats.index, free, strict=False))
    again = pd.Series(renamed, dtype=str).reindex(index)
    pending.remark(again.notna(), "Its id was used above, so it is now " + again + ".")
    pending.rows["id"] = again.fillna(ids)
    return frozenset(pending.rows["id"][doubtful & pending.kept])


def known_by_id(table: str, rows: pd.DataFrame, known: pd.DataFrame, doubtful: Collection[str]) -> pd.Series:
    """Whether each row is the study's row of that id. Two lists may give one id to buildings that are miles apart."""
    same = rows["id"].isin(known["id"]) & ~rows["id"].isin(doubtful)
    if table == "origins" or not same.any():  # an area's centre moves with the way that it is measured
        return same
    ours = rows[same]
    theirs = known.set_index("id").loc[ours["id"]].set_axis(ours.index)
    miles = great_circle_miles(ours["lat"], ours["lon"], theirs["lat"], theirs["lon"])
    name = ours.get("name", pd.Series("", ours.index, str)).map(keyword).astype(str)
    nameless = (name == "") | (theirs["name"] == ours["id"])
    same_name = ~nameless & (name == theirs["name"].map(keyword).astype(str))
    close = miles <= np.where(nameless, _NAMELESS_MILES, _RENAMED_MILES)
    moved = nameless & ~ours["id"].str.isdigit()  # nothing says that it is another, and the id is no row number
    return (same_name | close | moved).reindex(rows.index, fill_value=False)


def is_femas_list(pending: PendingImport) -> bool:
    """FEMA's National Shelter System is known by its columns, whole or cut to a shapefile's ten letters."""
    cells = pending.source.cells
    return bool(headers_like(cells, "shelterid")) and bool(
        headers_like(cells, "facilityu(sagecode)?|evacuationcapacity")
    )


def repeated_rows(pending: PendingImport) -> pd.Series:
    """Return which rows are the same as an earlier one in every cell. Rows without a name or an id may only look so."""
    rows = pending.rows
    cells = pd.concat([pending.source.cells, rows[["lat", "lon"]]], axis=1, ignore_index=True)[pending.kept]
    return cells.duplicated().reindex(rows.index, fill_value=False) & ("name" in rows or "id" in rows)


def drop_smaller_entries(pending: PendingImport) -> None:
    """FEMA lists some buildings several times, under one name. Only the largest entry of each counts."""
    rows = pending.rows[pending.kept].sort_values("capacity", ascending=False, kind="stable")
    if "name" in rows and len(rows):
        site = same_name_nearby(rows["name"], rows["lat"], rows["lon"])
        repeated = rows.filter(["serves"]).assign(site=site).duplicated()
        pending.drop(repeated, "The list has a larger entry for the same building (--keep-marked keeps both).")


def drop_repeated_pairs(pending: PendingImport) -> None:
    repeated = pending.rows[pending.kept].duplicated(list(TABLES[pending.table].key))
    pending.drop(repeated, "The same pair stands above.")


def same_places(rows: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """For rows that a study already has, the id there: the same name close by, or with no name the same spot."""
    if rows.empty or known.empty:
        return pd.Series(None, rows.index, object)
    near = pairs_within(rows, known, _CLOSE_MILES)
    ours, theirs = rows.iloc[near["i"]].reset_index(drop=True), known.iloc[near["j"]].reset_index(drop=True)
    name = ours.get("name", pd.Series("", ours.index, str)).map(keyword).astype(str)
    nameless = (name == "") | (theirs["name"] == theirs["id"])
    same = ((name == theirs["name"].map(keyword).astype(str)) & (name != "")) | (
        nameless & (near["v"] < _SAME_SPOT_MILES)
    )
    other_size = np.zeros(len(ours), bool)
    if "kind" in known:
        same &= (ours["kind"] == "candidate") == (theirs["kind"] == "candidate")
        other_size = (ours["capacity"] != theirs["capacity"]).to_numpy()
    found: dict[int, int] = {}
    taken = set()
    order = np.lexsort((near["j"], near["i"], other_size, near["v"]))
    for row, place, _ in near[order[same.to_numpy(bool)[order]]]:
        if row not in found and place not in taken:
            found[row] = place
            taken.add(place)
    return pd.Series(known["id"].to_numpy()[list(found.values())], rows.index[list(found)], object).reindex(rows.index)
