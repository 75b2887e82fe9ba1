"""A forecast's storm: which one of the file's it is, and what it was before the advisory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.hazard.assumptions import Drawn
from snpop_core.hazard.exposure import Exposure
from snpop_core.hazard.storms.names import storm_names
from snpop_core.hazard.storms.tracks import Track, Tracks, tracks_of
from snpop_core.hazard.storms.winds import REMEMBERED_HOURS
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.tracks import read_tracks
from snpop_core.sources.scenarios.history import free_storm_id, hazard_of, with_drawn
from snpop_core.study import Study
from snpop_core.study.storms.updating import origins_of
from snpop_core.words import listed

# Of the bundled tracks' 1,781 fixes of 34 knots or more, 50 to 300 miles from the middle of a US county, half had been
# no stronger in the 48 hours before, and nine in ten at most 30 knots stronger.
STRONGER_BEFORE = 30
_STRONGEST = 165  # knots, of any Atlantic storm
_TROPICAL_STORM = 34
_SAME_STORM_MILES = 100
_NEAR_MILES = 300
_MOST_STORMS = 20
_HOUR = pd.Timedelta(hours=1)


def _title(track: Track) -> str:
    return track.name or track.id


def _passing(study: Study, track: Track) -> tuple[np.ndarray, np.ndarray]:
    """For each origin, the miles and the hour of the storm's nearest pass."""
    hours, lat, lon, _ = track.densified().T
    miles, point = nearest(study.origins["lat"], study.origins["lon"], lat, lon)
    return miles, hours[point]


def _threats(study: Study, tracks: list[Track]) -> list[Track]:
    """Those that would send somebody to a shelter."""
    hazard = hazard_of(study)
    exposure = Exposure(origins_of({"origins": study.origins}, hazard), hazard.zones, hazard.flood)
    return [track for track in tracks if exposure.count(track, "", "", 0).modelled(hazard.rule, "high") >= 1]


def chosen_storm(study: Study, fixes: pd.DataFrame, storm: str | None = None) -> tuple[Track, str]:
    """The `storm` of that name or id, or else the only one that threatens the study; and a word on the others."""
    tracks = tracks_of(fixes)
    if storm:
        named = [track for track in tracks if keyword(storm) in (keyword(track.id), keyword(track.name))]
        if not named:
            known = listed([_title(track) for track in tracks[-_MOST_STORMS:]])
            raise refusal(f"The file has no storm {quoted(storm)}.", f"It has {known}.")
        tracks = named
    if len(tracks) == 1:
        return tracks[0], ""
    if not 0 < len(tracks) <= _MOST_STORMS:
        raise refusal(f"The file holds {len(tracks):,} storms.", "Give one storm's advisory.")
    threats = _threats(study, tracks)
    if not threats:
        names = listed([_title(track) for track in tracks])
        raise refusal(f"None of the file's storms ({names}) sends anybody to a shelter.", "They are too far or weak.")
    if len(threats) == 1:
        others = listed([_title(track) for track in tracks if track is not threats[0]])
        return threats[0], f"The file also has {others}: no threat here."
    unique = len({_title(track) for track in threats}) == len(threats)
    choices = {}
    for track in threats:
        miles = _passing(study, track)[0].min()
        about = f"from {track.start:%d %b %Y}, up to {np.nanmax(track.fixes[:, 3]):.0f} knots, {miles:,.0f} miles away"
        choices[_title(track) if unique else track.id] = about
    raise Undecided("More than one storm in the file threatens the study.", "storm", choices, "The forecast")


def _lacks_past(study: Study, track: Track) -> bool:
    """Whether it passes so soon that people decided on winds from before its first fix."""
    miles, hours = _passing(study, track)
    near = miles <= max(_NEAR_MILES, miles.min())
    return track.has_winds and bool(hours[near].min() < REMEMBERED_HOURS)


def _on_record(study: Study, time: pd.Timestamp) -> Iterator[Track]:
    """The study's own past storms, then the bundled ones of about that time."""
    if study.hazard and study.hazard.history:
        yield from study.hazard.history.tracks
    bundled = read_tracks()
    yield from tracks_of(bundled[(bundled["time"] - time).abs() <= pd.Timedelta(days=5)])


def _with_recorded_past(study: Study, track: Track) -> Track | None:
    """Behind the earlier fixes of a storm on record that was in the same place at the same time."""
    for known in _on_record(study, track.start):
        hours, lat, lon = known.fixes[:, :3].T
        now = (track.start - known.start) / _HOUR
        if not known.has_winds or not 0 < now <= hours[-1]:
            continue
        then = np.interp(now, hours, lat), np.interp(now, hours, np.unwrap(lon, period=360))
        if great_circle_miles(*then, *track.fixes[0, 1:3]) > _SAME_STORM_MILES:
            continue
        first = hours[hours <= max(now - REMEMBERED_HOURS, 0)][-1]
        fixes = np.vstack([known.fixes[(hours >= first) & (hours < now)], track.fixes + np.array([now, 0, 0, 0, 0])])
        fixes[:, 0] = (fixes[:, 0] - first).round(3)
        name = track.name or known.name or storm_names().get(known.id, "")
        return replace(track, name=name, start=known.start + first * _HOUR, fixes=fixes)
    return None


def _with_past(study: Study, track: Track) -> tuple[Track, str]:
    """With what is known or else assumed of the two days before, where they matter; and a word on which."""
    if not _lacks_past(study, track):
        return track, ""
    if whole := _with_recorded_past(study, track):
        return whole, "Its winds of the two days before the advisory come from its best track."
    first = track.densified()[0, 3]
    if not _TROPICAL_STORM <= first < _STRONGEST:
        return track, ""
    before = min(first + STRONGER_BEFORE, _STRONGEST)
    said = (
        f"The advisory lacks the winds of the day before, which set turnout. High turnout assumes {before:.0f} knots "
        f"then, against {first:.0f} now: plan on it, or load the storm's ATCF a-deck, which has its past."
    )
    return replace(track, stronger_before=float(before - first)), said


def add_forecast_storm(study: Study, fixes: pd.DataFrame, *, storm: str | None = None) -> Study:
    """Add a storm of `read_tracks`' table, at three turnouts and probability 0. The likeliest is the last scenario.

    Of several, it is the one named `storm`, or else the one that threatens the study.
    """
    track, of_others = chosen_storm(study, fixes, storm)
    track, of_past = _with_past(study, track)
    name = _title(track)
    track = replace(track, id=free_storm_id(study), name=f"Forecast of {name}")
    drawn = Drawn(
        Tracks.of([track]),
        ("low", "high", "likeliest"),
        stronger_before=track.stronger_before,
        note=f"{of_past} {of_others}".strip(),
        forecast_of=name,
    )
    return with_drawn(study, drawn)
