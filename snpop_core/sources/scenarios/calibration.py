"""Refit the shelter use model to a region's own counts of people in shelters."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import StudyError, quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo import regions
from snpop_core.geo.zips import zip_origins
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.exposure import Exposure
from snpop_core.hazard.storms.names import storm_names
from snpop_core.hazard.storms.tracks import Track, Tracks
from snpop_core.hazard.turnout.fitted import TURNOUTS, TurnoutRule, shipped_fit
from snpop_core.hazard.turnout.fitting import Count, calibrated
from snpop_core.sources.scenarios.counts import COUNTS_LABEL, Peak, peak_counts
from snpop_core.sources.starting_values import with_note
from snpop_core.study import Study
from snpop_core.study.storms.updating import origins_of
from snpop_core.words import first_few


def _find_track(study: Study, tracks: Tracks, storm: str, year: str, row: int) -> Track:
    """Find a storm's track by its id, by its name in the study, or by its official name with or without the year."""
    study_names = study.scenarios.set_index("id")["name"]
    wanted = {keyword(f"{storm} {year}"), keyword(re.sub(r"(?i)^(hurricane|tropical storm)\s+", "", f"{storm} {year}"))}
    found = [t for t in tracks if keyword(storm) in (keyword(t.id), keyword(study_names.get(t.id, t.id)))]
    names = {track.id: track.name or storm_names().get(track.id, "") for track in tracks}
    found = found or [
        t for t in tracks if names[t.id] and wanted & {keyword(names[t.id]), keyword(f"{names[t.id]} {t.start.year}")}
    ]
    if len(found) > 1:
        found = [track for track in found if track.id in study_names] or found
    if len(found) == 1:
        return found[0]
    if found:
        years = ", ".join(str(track.start.year) for track in found)
        raise refusal(
            f"Several storms are named {quoted(storm)}, in {years}.", "Add the storm's year.", COUNTS_LABEL, row
        )
    fix = f"{suggestion(f'{storm} {year}'.strip(), study_names)}Use the storm's id or name from scenarios.csv."
    raise refusal(f"The study's tracks have no storm {quoted(storm)}.", fix, COUNTS_LABEL, row)


def _origins_in_area(study: Study, area: str, row: int) -> tuple[np.ndarray, pd.DataFrame | None]:
    """Return a mask of the origins that are in the named area, and any substitute origins to use instead.

    The substitutes are the area's own ZIP areas, for a US county or state that the study lacks or covers only in part.
    Otherwise they are None.
    """
    origins = study.origins
    if not area:
        return np.ones(len(origins), bool), None
    for column in ("area", "id", "name"):
        words = origins.get(column, pd.Series("", origins.index, str))
        for cells in (words, words.str.partition(",")[0]):
            if (named := cells.map(keyword) == keyword(re.sub(r"(?i)\s+(county|parish)\b", "", area))).any():
                return named.to_numpy(), None
    origin_counties = regions.county_ids(origins["lat"], origins["lon"])
    local = regions.counties()[regions.counties()["id"].isin(origin_counties)]
    if area.isdecimal():  # a county's FIPS code, perhaps without its state's
        local = local[local["id"].str.endswith(area.zfill(3 if len(area) <= 3 else 5))]
    else:
        local = local[local["name"].map(keyword) == keyword(re.sub(r"(?i)\s+(county|parish)$", "", area))]
    try:
        counties = local if len(local) == 1 else regions.counties_in([area])
    except StudyError:
        fix = (
            "Enter an area, id or name from origins.csv, or a US county or state. "
            "Leave the cell blank for the whole study."
        )
        raise refusal(f"{quoted(area)} is not an area of the study.", fix, COUNTS_LABEL, row) from None
    covers_all = counties["id"].isin(origin_counties).all()
    return origin_counties.isin(counties["id"]).to_numpy(), None if covers_all else zip_origins(counties["id"])


def _counts_with_exposure(study: Study, hazard: Hazard, tracks: Tracks, peaks: list[Peak]) -> list[Count]:
    """Pair each observed peak with the exposure of its area to its storm, ready for fitting."""
    exposure = Exposure(origins_of({"origins": study.origins}, hazard), hazard.zones, hazard.flood)
    counts = []
    for storm, year, area, people, row in peaks:
        track = _find_track(study, tracks, storm, year, row)
        in_area, outside = _origins_in_area(study, area, row)
        name = f"{track.name} {track.start.year}" if track.name else storm
        where = area or study.name
        area_exposure = exposure if outside is None else Exposure(outside, hazard.zones, hazard.flood)
        counts.append(area_exposure.count(track, name, where, people, in_area if outside is None else None))
        if counts[-1].modeled(hazard.rule) <= 0:
            raise refusal(f"{name} did not threaten {where}.", "Check the storm and the area.", COUNTS_LABEL, row)
    return counts


def calibrate(
    study: Study, counts: pd.DataFrame, *, columns: Mapping[str, str] | None = None, rows: str | None = None
) -> Study:
    """Refit the model of shelter use to local counts of people in shelters during past storms.

    The counts of different shelters on one day are added up, and each storm's busiest day is used.

    Parameters
    ----------
    study : Study
        A study whose storms were built by `history_storms` without a wind rule. It is not changed.
    counts : pandas.DataFrame
        The observed counts. The table needs the fields ``storm`` (a name or an id) and ``people``. It may also have
        ``year``, ``area``, ``state``, ``shelter`` and ``day``. A count with no area applies to the whole study. Common
        headers, such as "County" or "Peak occupancy", are recognized.
    columns : mapping of str to str, optional
        The header that holds each field, such as ``{"people": "Headcount"}``. By default, headers are detected.
    rows : {"sum", "peak"}, optional
        How to read several rows for the same storm, area, shelter and day: add them up, or take the largest. It is
        required only if the two give different answers.

    Returns
    -------
    Study
        A copy of the study with its storms' evacuees recalculated, and a note on the storms that were used.

    Raises
    ------
    StudyError
        If the study has no fitted past storms, a storm or area is unknown, a count is invalid, or the table is
        ambiguous. For an ambiguous table, the message lists the choices for `columns` or `rows`.
    """
    hazard = study.hazard
    if hazard is None or hazard.history is None or not hazard.has_fitted_history:
        raise refusal(
            "The study has no past storms that use the fitted model of shelter use.",
            "Build the study's storms from history first.",
        )
    peaks, uncounted = peak_counts(study, counts, columns or {}, rows)
    found = _counts_with_exposure(study, hazard, hazard.history.tracks, peaks)
    rule = calibrated(TurnoutRule.default(), found)
    fit = [
        {"storm": count.storm, "area": count.area, "people": float(count.people)}
        | {turnout: float(round(count.modeled(rule, turnout))) for turnout in TURNOUTS}
        for count in found
    ]
    study = study.with_hazard(replace(hazard, rule=rule, counts=pd.DataFrame(fit)))
    note = f"Shelter use was refitted to local counts from {', '.join(dict.fromkeys(count.storm for count in found))}."
    if uncounted:
        note += f" Rows with no count were skipped: {first_few([str(row) for row in uncounted])}."
    return with_note(study, "Shelter use", note)


def turnout_fit(study: Study) -> pd.DataFrame:
    """Return observed and modeled shelter populations, for the study's own counts or else for the bundled ones.

    The columns are storm, area, people (observed), and low, likeliest and high (modeled), all in people.
    """
    local_counts = study.hazard.counts if study.hazard else None
    counts = pd.DataFrame(shipped_fit()["counts"]) if local_counts is None else local_counts
    return counts[["storm", "area", "people", "low", "likeliest", "high"]]
