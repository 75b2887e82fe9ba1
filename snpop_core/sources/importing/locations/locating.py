"""Where each row of an import is, and which rows are no place at all."""

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.sources.importing.ledger import Ledger
from snpop_core.sources.importing.locations.approximate import POSITION, approximate_positions, has_addresses
from snpop_core.sources.importing.locations.positions import positions_of
from snpop_core.sources.readers.kml import FOLDER
from snpop_core.study import Study

OUTLINE = "geometry"
_TOTAL = r"\W*((grand|sub|county|state)[ -]?)?(totale?s?|sum|suma|合計)\W*"
_SHELTER_WORDS = r"shelter|refug|albergue|abri|evac\w* (?:cent|site)|避難所|避难"


def _known_places(ledger: Ledger, study: Study | None) -> pd.DataFrame | None:
    if ledger.options.regions:
        return regions.counties_in(ledger.options.regions)[["lat", "lon"]]
    return pd.concat([study.origins, study.shelters], ignore_index=True)[["lat", "lon"]] if study else None


def _keep_shelter_folders(ledger: Ledger) -> None:
    """Of a map with several folders, those named for shelters, where some are and some are not."""
    folders = ledger.source.cells.get(FOLDER)
    if folders is None or ledger.table != "shelters" or ledger.options.where:
        return
    wanted = folders.str.casefold().str.contains(_SHELTER_WORDS)
    if wanted.any():
        ledger.drop(~wanted, "Its folder is not named for shelters.", "filtered")
    ledger.notes.append(
        f"Read from {', '.join(folders[ledger.kept].unique()[:8])}. "
        f"Its folders are {', '.join(ledger.source.layers[:20])} (--layer)."
    )


def _drop_totals(ledger: Ledger, nowhere: pd.Series) -> None:
    """A row called Total; or one with no position that starts so, or holds only a few figures."""
    cells = ledger.source.cells
    first = [cells[header].str.casefold() for header in cells.columns[:3]]
    bare = nowhere & cells.iloc[:, :3].eq("").all(axis=1) & (cells.ne("").sum(axis=1) <= 3) & (cells.shape[1] > 3)
    for words in first:
        bare |= words.str.fullmatch(_TOTAL) | (nowhere & words.str.match(r"(sub)?total\b"))
    ledger.drop(bare, "It is a total.", "filtered")


def _approximate(ledger: Ledger, known: pd.DataFrame | None) -> pd.DataFrame:
    counties = pd.Series([], dtype=str) if known is None else regions.county_ids(known["lat"], known["lon"])
    states = regions.counties().set_index("id")["state"].reindex(counties.unique()).dropna().unique()
    return approximate_positions(ledger.source, states[0] if len(states) == 1 else None)


def _refuse_without_coordinates(ledger: Ledger, known: pd.DataFrame | None) -> None:
    file = ledger.source.file
    if not has_addresses(ledger.source):
        raise refusal("No coordinates were found.", "Name their columns (--column lat=NAME --column lon=NAME).", file)
    mend = "Geocode it first, as with the Census Bureau's Geocoder: snpop looks up no address."
    ways = _approximate(ledger, known)[POSITION].pipe(lambda how: how[how != ""].str.removeprefix("approximate: its "))
    if len(ways):
        mend += (
            f" Or put {len(ways):,} of its {len(ledger.rows):,} rows at their "
            f"{' or '.join(ways.unique())}, marked approximate (--approximate)."
        )
    raise refusal("It has addresses, but no coordinates.", mend, file)


def locate(ledger: Ledger, study: Study | None) -> None:
    source = ledger.source
    options = ledger.options
    known = _known_places(ledger, study)
    if source.geometry is None and not {"lat", "lon"} <= ledger.columns.keys() and not options.approximate:
        _refuse_without_coordinates(ledger, known)
    _keep_shelter_folders(ledger)
    found = positions_of(source, ledger.columns, options, known)
    lat = found.lat
    lon = found.lon
    faults = found.faults
    _drop_totals(ledger, lat.isna() | lon.isna())
    if options.approximate:
        rough = _approximate(ledger, known)
        placed = (faults != "") & rough["lat"].notna()
        lat = lat.mask(placed, rough["lat"])
        lon = lon.mask(placed, rough["lon"])
        faults = faults.mask(placed, "")
        ledger.rows[POSITION] = rough[POSITION].where(placed, "")
        ledger.remark(placed, "Its position is " + rough[POSITION] + ".")
        ledger.notes.append(
            f"{placed.sum():,} positions are approximate, and cannot tell whether a site is safe from surge."
        )
    ledger.rows["lat"], ledger.rows["lon"] = lat, lon
    ledger.drop(faults != "", faults)
    if options.regions:
        inside = regions.county_ids(lat, lon).isin(regions.counties_in(options.regions)["id"])
        ledger.drop(~inside, "It is outside the region.", "filtered")
    ledger.remark(found.remarks != "", found.remarks)
    if ledger.table == "origins" and found.outline.ne("").any():
        ledger.rows[OUTLINE] = found.outline
    ledger.notes += found.notes
