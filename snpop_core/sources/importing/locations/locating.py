"""Set the location of each row of an import, and drop the rows that are not sites, such as totals."""

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.sources.importing.locations.approximate import (
    POSITION_NOTE_COLUMN,
    approximate_positions,
    has_addresses,
)
from snpop_core.sources.importing.locations.positions import positions_of
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.keys import only_state
from snpop_core.sources.readers.kml import FOLDER_COLUMN
from snpop_core.study import Study
from snpop_core.words import counted

OUTLINE_COLUMN = "geometry"
_TOTAL_ROW_PATTERN = r"\W*((grand|sub|county|state)[ -]?)?(totale?s?|sum|suma|合計)\W*"
_SHELTER_WORDS = r"shelter|refug|albergue|abri|evac\w* (?:cent|site)|避難所|避难"


def _known_places(pending: PendingImport, study: Study | None) -> pd.DataFrame | None:
    """Return points that the rows should be near: the chosen regions' counties, or else the study's sites."""
    if pending.options.regions:
        return regions.counties_in(pending.options.regions)[["lat", "lon"]]
    return pd.concat([study.origins, study.shelters], ignore_index=True)[["lat", "lon"]] if study else None


def _keep_shelter_folders(pending: PendingImport) -> None:
    """If some folders of a KML map are named for shelters, keep only the rows in those folders."""
    folders = pending.source.cells.get(FOLDER_COLUMN)
    if folders is None or pending.table != "shelters" or pending.options.where:
        return
    wanted = folders.str.casefold().str.contains(_SHELTER_WORDS)
    if wanted.any():
        pending.drop(~wanted, "The name of this row's map folder does not mention shelters.", "filtered")
    pending.notes.append(
        f"These map folders were read: {', '.join(folders[pending.is_kept].unique()[:8])}. "
        f"You can choose from {', '.join(pending.source.layers[:20])} (--layer)."
    )


def _drop_totals(pending: PendingImport, has_no_location: pd.Series) -> None:
    """Drop the rows that are totals.

    A total is labeled "Total", or it has no location and either starts with that word or holds only a few numbers.
    """
    cells = pending.source.cells
    first_columns = [cells[header].str.casefold() for header in cells.columns[:3]]
    is_total = (
        has_no_location & cells.iloc[:, :3].eq("").all(axis=1) & (cells.ne("").sum(axis=1) <= 3) & (cells.shape[1] > 3)
    )
    for words in first_columns:
        is_total |= words.str.fullmatch(_TOTAL_ROW_PATTERN) | (has_no_location & words.str.match(r"(sub)?total\b"))
    pending.drop(is_total, "This row is a total.", "filtered")


def _approximate_in_state(pending: PendingImport, known: pd.DataFrame | None) -> pd.DataFrame:
    """Return approximate locations for the rows, assuming the state of the `known` points if the file gives none."""
    state = None if known is None else only_state(regions.county_ids(known["lat"], known["lon"]))
    return approximate_positions(pending.source, state)


def _refuse_without_coordinates(pending: PendingImport, known: pd.DataFrame | None) -> None:
    """Raise the StudyError for a file with no coordinates, and offer approximate locations if it has addresses."""
    file = pending.source.file
    if not has_addresses(pending.source):
        raise refusal(
            "No coordinates were found.",
            "Choose the latitude and longitude columns (--column lat=NAME --column lon=NAME).",
            file,
        )
    fix = "snpop does not look up addresses. Geocode the file first, for example with the Census Bureau's Geocoder."
    placed_by = _approximate_in_state(pending, known).dropna()["placed_by"]
    if len(placed_by):
        fix += (
            f" Or place {len(placed_by):,} of the {len(pending.rows):,} rows approximately, "
            f"at their {' or '.join(placed_by.unique())} (--approximate)."
        )
    raise refusal("The file has addresses, but no coordinates.", fix, file)


def locate(pending: PendingImport, study: Study | None) -> None:
    """Set each row's `lat` and `lon`. Drop the rows that have no usable location or are outside the chosen regions."""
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
        rough = _approximate_in_state(pending, known)
        placed = (found["fault"] != "") & rough["lat"].notna()
        rows.loc[placed, ["lat", "lon"]] = rough.loc[placed, ["lat", "lon"]]
        found.loc[placed, "fault"] = ""
        rows[POSITION_NOTE_COLUMN] = ("approximate: its " + rough["placed_by"]).where(placed, "")
        pending.remark(placed, "The location is approximate: the row was placed at its " + rough["placed_by"] + ".")
        pending.notes.append(
            f"The location is approximate for {counted(placed.sum(), 'row')}. "
            "An approximate location cannot show whether a site is safe from surge."
        )
    pending.drop(found["fault"] != "", found["fault"])
    if options.regions:
        inside = regions.county_ids(rows["lat"], rows["lon"]).isin(regions.counties_in(options.regions)["id"])
        pending.drop(~inside, "The location is outside the region.", "filtered")
    pending.remark(found["remark"] != "", found["remark"])
    if pending.table == "origins" and found["outline"].ne("").any():
        rows[OUTLINE_COLUMN] = found["outline"]
