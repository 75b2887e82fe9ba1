"""Refitting turnout to a region's own counts of people in shelters."""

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
from snpop_core.sources.scenarios.counts import FILE, Peak, peak_counts
from snpop_core.sources.starting_values import noted
from snpop_core.study import Study
from snpop_core.study.storms.updating import origins_of
from snpop_core.words import first_few


def _track(study: Study, tracks: Tracks, storm: str, year: str, row: int) -> Track:
    """By its id, its name in the study, or its own name with or without its year."""
    shown = study.scenarios.set_index("id")["name"]
    wanted = {keyword(f"{storm} {year}"), keyword(re.sub(r"(?i)^(hurricane|tropical storm)\s+", "", f"{storm} {year}"))}
    found = [t for t in tracks if keyword(storm) in (keyword(t.id), keyword(shown.get(t.id, t.id)))]
    names = {track.id: track.name or storm_names().get(track.id, "") for track in tracks}
    found = found or [
        t for t in tracks if names[t.id] and wanted & {keyword(names[t.id]), keyword(f"{names[t.id]} {t.start.year}")}
    ]
    if len(found) > 1:
        found = [track for track in found if track.id in shown] or found
    if len(found) == 1:
        return found[0]
    if found:
        years = ", ".join(str(track.start.year) for track in found)
        raise refusal(f"Several storms are named {quoted(storm)}: those of {years}.", "Add its year.", FILE, row)
    mend = f"{suggestion(f'{storm} {year}'.strip(), shown)}Give its id or name as in scenarios.csv."
    raise refusal(f"The study's tracks have no storm {quoted(storm)}.", mend, FILE, row)


def _in_area(study: Study, area: str, row: int) -> tuple[np.ndarray, pd.DataFrame | None]:
    """The origins of an area.

    For a US county or state that the study lacks or holds only part of, its own ZIP areas.
    """
    origins = study.origins
    if not area:
        return np.ones(len(origins), bool), None
    for column in ("area", "id", "name"):
        words = origins.get(column, pd.Series("", origins.index, str))
        for cells in (words, words.str.partition(",")[0]):
            if (named := cells.map(keyword) == keyword(re.sub(r"(?i)\s+(county|parish)\b", "", area))).any():
                return named.to_numpy(), None
    here = regions.county_ids(origins["lat"], origins["lon"])
    local = regions.counties()[regions.counties()["id"].isin(here)]
    if area.isdecimal():  # a county's FIPS code, perhaps without its state's
        local = local[local["id"].str.endswith(area.zfill(3 if len(area) <= 3 else 5))]
    else:
        local = local[local["name"].map(keyword) == keyword(re.sub(r"(?i)\s+(county|parish)$", "", area))]
    try:
        counties = local if len(local) == 1 else regions.counties_in([area])
    except StudyError:
        mend = "Give an origin's area, id or name, a US county or state, or leave it blank for the whole study."
        raise refusal(f"{quoted(area)} is no area of the study.", mend, FILE, row) from None
    whole = counties["id"].isin(here).all()
    return here.isin(counties["id"]).to_numpy(), None if whole else zip_origins(counties["id"])


def _counts(study: Study, hazard: Hazard, tracks: Tracks, peaks: list[Peak]) -> list[Count]:
    exposure = Exposure(origins_of({"origins": study.origins}, hazard), hazard.zones, hazard.flood)
    counts = []
    for storm, year, area, people, row in peaks:
        track = _track(study, tracks, storm, year, row)
        among, outside = _in_area(study, area, row)
        name = f"{track.name} {track.start.year}" if track.name else storm
        where = area or study.name
        met = exposure if outside is None else Exposure(outside, hazard.zones, hazard.flood)
        counts.append(met.count(track, name, where, people, among if outside is None else None))
        if counts[-1].modelled(hazard.rule) <= 0:
            raise refusal(f"{name} was no threat to {where}.", "Check the storm and the area.", FILE, row)
    return counts


def calibrate(
    study: Study, counts: pd.DataFrame, *, columns: Mapping[str, str] | None = None, rows: str | None = None
) -> Study:
    """Refit turnout to counts of `people` in a `storm`'s shelters, each in an `area` or else in the whole study.

    Rows by `shelter` add up, and of rows by `day` the peak counts. Where the table is unclear, `columns` names the
    header of each of these fields, and `rows` is sum or peak.
    """
    hazard = study.hazard
    if hazard is None or hazard.history is None or not hazard.has_fitted_history:
        raise refusal("The study has no storms by the fitted turnout rule.", "Build its storms from history first.")
    peaks, uncounted = peak_counts(study, counts, columns or {}, rows)
    found = _counts(study, hazard, hazard.history.tracks, peaks)
    rule = calibrated(TurnoutRule.default(), found)
    fit = [
        {"storm": count.storm, "area": count.area, "people": float(count.people)}
        | {turnout: float(round(count.modelled(rule, turnout))) for turnout in TURNOUTS}
        for count in found
    ]
    study = study.with_hazard(replace(hazard, rule=rule, counts=pd.DataFrame(fit)))
    said = f"refitted to local counts in {', '.join(dict.fromkeys(count.storm for count in found))}."
    if uncounted:
        said += f" Rows with no count were skipped: {first_few([str(row) for row in uncounted])}."
    return noted(study, "Turnout", said)


def turnout_fit(study: Study) -> pd.DataFrame:
    """Modelled against observed: storm, area, people, low, likeliest and high. The study's counts, or the default's."""
    own = study.hazard.counts if study.hazard else None
    counts = pd.DataFrame(shipped_fit()["counts"]) if own is None else own
    return counts[["storm", "area", "people", "low", "likeliest", "high"]]
