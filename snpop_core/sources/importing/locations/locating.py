"""Where each row of an import is, and which rows are no place at all."""

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.sources.importing.locations.approximate import POSITION, approximate_positions, has_addresses
from snpop_core.sources.importing.locations.positions import positions_of
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.keys import only_state
from snpop_core.sources.readers.kml import FOLDER
from snpop_core.study import Study

OUTLINE = "geometry"
_TOTAL = r"\W*((grand|sub|county|state)[ -]?)?(totale?s?|sum|suma|合計)\W*"
_SHELTER_WORDS = r"shelter|refug|albergue|abri|evac\w* (?:cent|site)|避難所|避难"


def _known_places(pending: PendingImport, study: Study | None) -> pd.DataFrame | None:
    if pending.options.regions:
        return regions.counties_in(pending.options.regions)[["lat", "lon"]]
    return pd.concat([study.origins, study.shelters], ignore_index=True)[["lat", "lon"]] if study else None


def _keep_shelter_folders(pending: PendingImport) -> None:
    """Of a map with several folders, those named for shelters, where some are and some are not."""
    folders = pending.source.cells.get(FOLDER)
    if folders is None or pending.table != "shelters" or pending.options.where:
        return
    wanted = folders.str.casefold().str.contains(_SHELTER_WORDS)
    if wanted.any():
        pending.drop(~wanted, "Its folder is not named for shelters.", "filtered")
    pending.notes.append(
        f"Read from {', '.join(folders[pending.kept].unique()[:8])}. "
        f"Its folders are {', '.join(pending.source.layers[:20])} (--layer)."
    )


def _drop_totals(pending: PendingImport, nowhere: pd.Series) -> None:
    """A row called Total; or one with no position that starts so, or holds only a few figures."""
    cells = pending.source.cells
    first = [cells[header].str.casefold() for header in cells.columns[:3]]
    bare = nowhere & cells.iloc[:, :3].eq("").all(axis=1) & (cells.ne("").sum(axis=1) <= 3) & (cells.shape[1] > 3)
    for words in first:
        bare |= words.str.fullmatch(_TOTAL) | (nowhere & words.str.match(r"(sub)?total\b"))
    pending.drop(bare, "It is a total.", "filtered")


def _approximate(pending: PendingImport, known: pd.DataFrame | None) -> pd.DataFrame:
    state = None if known is None else only_state(regions.county_ids(known["lat"], known["lon"]))
    return approximate_positions(pending.source, state)


def _refuse_without_coordinates(pending: PendingImport, known: pd.DataFrame | None) -> None:
    file = pending.source.file
    if not has_addresses(pending.source):
        raise refusal("No coordinates were found.", "Name their columns (--column lat=NAME --column lon=NAME).", file)
    mend = "Geocode it first, as with the Census Bureau's Geocoder: snpop looks up no address."
    ways = _approximate(pending, known).dropna()["placed_by"]
    if len(ways):
        mend += (
            f" Or put {len(ways):,} of its {len(pending.rows):,} rows at their "
            f"{' or '.join(ways.unique())}, marked approximate (--approximate)."
        )
    raise refusal("It has addresses, but no coordinates.", mend, file)


def locate(pending: PendingImport, study: Study | None) -> None:
    source = pending.source
    options = pending.options
    known = _known_places(pending, study)
    if source.geometry is None and not {"lat", "lon"} <= pending.columns.keys() and not options.approximate:
        _refuse_without_coordinates(pending, known)
    _keep_shelter_folders(pending)
    found = positions_of(pending, known)
    rows = pending.rows
    rows[["lat", "lon"]] = found[["lat", "lon"]]
    _drop_totals(pending, found["lat"].isna() | found["lon"].isna())
    if options.approximate:
        rough = _approximate(pending, known)
        placed = (found["fault"] != "") & rough["lat"].notna()
        rows.loc[placed, ["lat", "lon"]] = rough.loc[placed, ["lat", "lon"]]
        found.loc[placed, "fault"] = ""
        rows[POSITION] = ("approximate: its " + rough["placed_by"]).where(placed, "")
        pending.remark(placed, "Its position is " + rows[POSITION] + ".")
        pending.notes.append(
            f"{placed.sum():,} positions are approximate, and cannot tell whether a site is safe from surge."
        )
    pending.drop(found["fault"] != "", found["fault"])
    if options.regions:
        inside = regions.county_ids(rows["lat"], rows["lon"]).isin(regions.counties_in(options.regions)["id"])
        pending.drop(~inside, "It is outside the region.", "filtered")
    pending.remark(found["remark"] != "", found["remark"])
    if pending.table == "origins" and found["outline"].ne("").any():
        rows[OUTLINE] = found["outline"]
