"""Decide which imported rows are the same site, as each other or as a study's row, and give each row an id."""

from collections.abc import Collection
from itertools import count

import numpy as np
import pandas as pd

from snpop_core.files.sheet import headers_like, keyword
from snpop_core.geo.distance import great_circle_miles, pairs_within, same_name_nearby
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.study.format.schema import GENERAL, TABLES
from snpop_core.study.places.buildings import BUILDING_SEPARATOR, per_building

_SAME_NAME_MILES = 0.25  # sites with the same name that are this close are the same site
_SAME_SPOT_MILES = 0.01  # so are sites this close, if one has no name
# Assumed: how far apart two lists may place one building, if they give it the same id but another name or no name.
_RENAMED_MILES = 0.5
_NAMELESS_MILES = 2  # the limit that applies instead if a name is missing
_PLACEHOLDER_ID_PATTERN = (
    r"|(not|no|un)(available|avail|applicable|assigned|listed|known|provided|data|id|value)|na|nan|null|none|nil|unk"
    r"|tb[acd]|tobe(determined|assigned)|pending|missing|blank|new|x{2,}|9{4,}"
)


def merge_buildings(pending: PendingImport) -> None:
    """Merge rows that match in the `merge_by` columns or, with `as_sites`, are nearby and have the same name.

    The first row of each set is kept, with the mean location and the total capacity or population.
    """
    columns = [pending.source.column(header).str.casefold() for header in pending.options.merge_by]
    if pending.options.as_sites and {"name", "kind"} <= set(pending.rows):
        standing = pending.rows[pending.is_kept & (pending.rows["kind"] != "candidate")]
        site = same_name_nearby(standing["name"], standing["lat"], standing["lon"]).astype(str)
        columns += [site.reindex(pending.rows.index, fill_value=""), pending.rows["kind"]]
    if not columns:
        return
    rows = pending.rows
    keys = pd.concat(columns, axis=1, ignore_index=True)
    if "serves" in rows:  # a building that serves different groups is not merged
        keys[len(columns)] = rows["serves"].replace("", GENERAL)
    closing = ["rated_to", "floods_from", "listed_zone", "listed_surge", "status"]
    for fact in rows.columns.intersection(closing):  # nor is one that closes in different storms
        keys[fact] = rows[fact].map(repr)
    mergeable = pending.is_kept & keys.ne("").all(axis=1)
    first = rows.index.to_series()[mergeable].groupby([keys[column] for column in keys]).transform("first")
    groups = rows[mergeable].groupby(first)
    rows.loc[first.index, ["lat", "lon"]] = groups[["lat", "lon"]].transform("mean").round(8)
    for total in {"capacity", "population"} & set(rows.columns):
        rows.loc[first.index, total] = groups[total].transform("sum", min_count=1)
    for header in per_building(pending.source.cells):
        cells = pending.source.cells[header][first.index].groupby(first)
        pending.merged_cells[header] = cells.agg(
            lambda some: BUILDING_SEPARATOR.join(filter(None, dict.fromkeys(some)))
        )
    pending.drop(first != first.index, "This row was merged into the site in row " + first.astype(str) + ".", "merged")


def give_ids(pending: PendingImport, prefix: str) -> frozenset[str]:
    """Give each row a unique id. A blank or placeholder id is built from the row number, and a repeat gets a suffix.

    Return the doubtful ids, which cannot be trusted to identify one of a study's rows.
    """
    index = pending.rows.index
    ids = pending.rows.get("id", pd.Series("", index, dtype=str))
    repeated = ids[pending.is_kept].duplicated(keep=False).reindex(index, fill_value=False)
    placeholder = ids.map(keyword).astype(str).str.fullmatch(_PLACEHOLDER_ID_PATTERN) | ids.str.fullmatch(
        r"-(1|9+)(\.0+)?"
    )
    zero = ids.str.fullmatch(r"0+(\.0+)?")  # a single 0 may be a real id, in a list numbered from 0
    missing = (ids == "") | ((placeholder | zero) & repeated)
    doubtful = missing | repeated
    if pending.table != "origins":  # other files refer to an origin by its id, so even an odd one is kept
        missing |= placeholder
        doubtful |= placeholder | zero
    pending.remark(missing & (ids != ""), "The id, " + ids + ", is a placeholder, so the row gets a new id.")
    ids = ids.mask(missing, prefix + pd.Series(index.astype(str), index))
    kept_ids = pd.concat([ids[pending.is_kept & ~missing], ids[pending.is_kept & missing]])  # the file's ids come first
    used_ids = set(kept_ids)
    renamed: dict[int, str] = {}
    for id, repeats in kept_ids[kept_ids.duplicated()].groupby(kept_ids):
        free = (f"{id}-{number}" for number in count(2) if f"{id}-{number}" not in used_ids)
        renamed.update(zip(repeats.index, free, strict=False))
    new_ids = pd.Series(renamed, dtype=str).reindex(index)
    pending.remark(new_ids.notna(), "An earlier row has the same id, so this row's id is now " + new_ids + ".")
    pending.rows["id"] = new_ids.fillna(ids)
    return frozenset(pending.rows["id"][doubtful & pending.is_kept])


def known_by_id(table: str, rows: pd.DataFrame, known: pd.DataFrame, doubtful: Collection[str]) -> pd.Series:
    """Return whether each row is the same site as the study's row with that id.

    A matching id is not enough, because two lists may give the same id to buildings that are miles apart.
    """
    same = rows["id"].isin(known["id"]) & ~rows["id"].isin(doubtful)
    if table == "origins" or not same.any():  # an area's center depends on how it is measured
        return same
    imported = rows[same]
    in_study = known.set_index("id").loc[imported["id"]].set_axis(imported.index)
    miles = great_circle_miles(imported["lat"], imported["lon"], in_study["lat"], in_study["lon"])
    name = imported.get("name", pd.Series("", imported.index, str)).map(keyword).astype(str)
    nameless = (name == "") | (in_study["name"] == imported["id"])
    same_name = ~nameless & (name == in_study["name"].map(keyword).astype(str))
    close = miles <= np.where(nameless, _NAMELESS_MILES, _RENAMED_MILES)
    moved = nameless & ~imported["id"].str.isdigit()  # no name contradicts the id, and it is not a row number
    return (same_name | close | moved).reindex(rows.index, fill_value=False)


def is_fema_list(pending: PendingImport) -> bool:
    """Return whether the file has the columns of FEMA's National Shelter System, in full or truncated."""
    cells = pending.source.cells
    return bool(headers_like(cells, "shelterid")) and bool(
        headers_like(cells, "facilityu(sagecode)?|evacuationcapacity")
    )


def repeated_rows(pending: PendingImport) -> pd.Series:
    """Return which rows repeat an earlier row in every cell. A list with no names or ids has no certain repeats."""
    rows = pending.rows
    cells = pd.concat([pending.source.cells, rows[["lat", "lon"]]], axis=1, ignore_index=True)[pending.is_kept]
    return cells.duplicated().reindex(rows.index, fill_value=False) & ("name" in rows or "id" in rows)


def drop_smaller_entries(pending: PendingImport) -> None:
    """Keep only the largest entry for each building, because FEMA lists some buildings several times."""
    rows = pending.rows[pending.is_kept].sort_values("capacity", ascending=False, kind="stable")
    if "name" in rows and len(rows):
        site = same_name_nearby(rows["name"], rows["lat"], rows["lon"])
        repeated = rows.filter(["serves"]).assign(site=site).duplicated()
        pending.drop(repeated, "The list has a larger entry for the same building (--keep-marked keeps both).")


def drop_repeated_pairs(pending: PendingImport) -> None:
    """Drop each demand or distance row whose pair of ids appears in an earlier row."""
    repeated = pending.rows[pending.is_kept].duplicated(list(TABLES[pending.table].key))
    pending.drop(repeated, "An earlier row has the same pair of ids.")


def match_known_sites(rows: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """Return the id of the study's site that each row matches, or NaN. Each site is matched at most once.

    A row matches a nearby site with the same name, or a site at the same spot if either has no name.
    """
    if rows.empty or known.empty:
        return pd.Series(None, rows.index, object)
    near = pairs_within(rows, known, _SAME_NAME_MILES)
    imported, in_study = rows.iloc[near["i"]].reset_index(drop=True), known.iloc[near["j"]].reset_index(drop=True)
    name = imported.get("name", pd.Series("", imported.index, str)).map(keyword).astype(str)
    nameless = (name == "") | (in_study["name"] == in_study["id"])
    same = ((name == in_study["name"].map(keyword).astype(str)) & (name != "")) | (
        nameless & (near["v"] < _SAME_SPOT_MILES)
    )
    other_size = np.zeros(len(imported), bool)
    if "kind" in known:
        same &= (imported["kind"] == "candidate") == (in_study["kind"] == "candidate")
        other_size = (imported["capacity"] != in_study["capacity"]).to_numpy()
    found: dict[int, int] = {}
    matched_sites = set()
    order = np.lexsort((near["j"], near["i"], other_size, near["v"]))
    for row, site, _ in near[order[same.to_numpy(bool)[order]]]:
        if row not in found and site not in matched_sites:
            found[row] = site
            matched_sites.add(site)
    return pd.Series(known["id"].to_numpy()[list(found.values())], rows.index[list(found)], object).reindex(rows.index)
