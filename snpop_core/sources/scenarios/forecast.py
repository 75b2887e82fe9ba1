"""Add a forecast storm to a study: choose the storm from the file, and fill in its winds before the advisory.

A "fix" is a storm's position and wind at one time.
"""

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

# How many knots stronger a storm may have been before the advisory. The bundled tracks have 1,781 fixes of 34 knots or
# more that are 50 to 300 miles from the center of a US county. In the previous 48 hours, half of those storms had been
# no stronger, and nine in ten had been at most 30 knots stronger.
EARLIER_EXTRA_KNOTS = 30
_MAX_KNOTS = 165  # knots, the record for an Atlantic storm
_TROPICAL_STORM_KNOTS = 34  # knots
_SAME_STORM_MILES = 100  # a recorded track this close to the forecast's first fix, at that time, is the same storm
_NEAR_MILES = 300  # the storm's arrival time is judged at the origins that it passes within this distance
_MAX_STORMS = 20
_HOUR = pd.Timedelta(hours=1)


def _title(track: Track) -> str:
    return track.name or track.id


def _closest_approach(study: Study, track: Track) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each origin, the distance in miles and the hour of the storm's closest approach."""
    hours, lat, lon, _ = track.densified().T
    miles, point = nearest(study.origins["lat"], study.origins["lon"], lat, lon)
    return miles, hours[point]


def _threatening_tracks(study: Study, tracks: list[Track]) -> list[Track]:
    """Return the tracks that would send at least one person to a shelter, with high shelter use."""
    hazard = hazard_of(study)
    exposure = Exposure(origins_of({"origins": study.origins}, hazard), hazard.zones, hazard.flood)
    return [track for track in tracks if exposure.count(track, "", "", 0).modeled(hazard.rule, "high") >= 1]


def chosen_storm(study: Study, fixes: pd.DataFrame, storm: str | None = None) -> tuple[Track, str]:
    """Return the track with the name or id `storm`, or else the only track that threatens the study's region.

    The second result is a sentence about the file's other storms, or "".
    """
    tracks = tracks_of(fixes)
    if storm:
        named = [track for track in tracks if keyword(storm) in (keyword(track.id), keyword(track.name))]
        if not named:
            known = listed([_title(track) for track in tracks[-_MAX_STORMS:]])
            raise refusal(f"The file has no storm {quoted(storm)}.", f"The file has {known}.")
        tracks = named
    if len(tracks) == 1:
        return tracks[0], ""
    if not 0 < len(tracks) <= _MAX_STORMS:
        raise refusal(f"The file holds {len(tracks):,} storms.", "Use the advisory for a single storm.")
    threats = _threatening_tracks(study, tracks)
    if not threats:
        names = listed([_title(track) for track in tracks])
        raise refusal(
            f"None of the file's storms ({names}) sends anybody to a shelter.",
            "The storms are too weak, or too far from the evacuation areas.",
        )
    if len(threats) == 1:
        others = listed([_title(track) for track in tracks if track is not threats[0]])
        return threats[0], f"The file also has {others}, with no threat to this region."
    unique = len({_title(track) for track in threats}) == len(threats)
    choices = {}
    for track in threats:
        miles = _closest_approach(study, track)[0].min()
        about = f"from {track.start:%d %b %Y}, up to {np.nanmax(track.fixes[:, 3]):.0f} knots, {miles:,.0f} miles away"
        choices[_title(track) if unique else track.id] = about
    raise Undecided("More than one storm in the file threatens the region.", "storm", choices, "The forecast")


def _lacks_past(study: Study, track: Track) -> bool:
    """Return whether the storm arrives so soon that people decided to evacuate on winds from before its first fix."""
    miles, hours = _closest_approach(study, track)
    near = miles <= max(_NEAR_MILES, miles.min())
    return track.has_winds and bool(hours[near].min() < REMEMBERED_HOURS)


def _recorded_tracks(study: Study, time: pd.Timestamp) -> Iterator[Track]:
    """Yield the study's own past storms, and then the bundled tracks within five days of `time`."""
    if study.hazard and study.hazard.history:
        yield from study.hazard.history.tracks
    bundled = read_tracks()
    yield from tracks_of(bundled[(bundled["time"] - time).abs() <= pd.Timedelta(days=5)])


def _with_recorded_past(study: Study, track: Track) -> Track | None:
    """Return the track preceded by the earlier fixes of the same storm on record, or None if there is no record.

    A recorded storm is the same storm if it was in the same place at the same time.
    """
    for known in _recorded_tracks(study, track.start):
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
    """Add the storm's winds in the two days before the advisory, if they affect shelter use.

    The winds come from the record if there is one, and are otherwise assumed. The second result is a sentence that says
    which, or "".
    """
    if not _lacks_past(study, track):
        return track, ""
    if extended := _with_recorded_past(study, track):
        return extended, "The storm's winds in the two days before the advisory come from its best track."
    first = track.densified()[0, 3]
    if not _TROPICAL_STORM_KNOTS <= first < _MAX_KNOTS:
        return track, ""
    before = min(first + EARLIER_EXTRA_KNOTS, _MAX_KNOTS)
    note = (
        "The advisory does not give the previous day's winds, which affect shelter use. "
        f"High shelter use assumes {before:.0f} knots "
        f"then, compared with {first:.0f} knots now. Plan for high shelter use, or load the storm's ATCF a-deck file, "
        "which includes its earlier winds."
    )
    return replace(track, stronger_before=float(before - first)), note


def add_forecast_storm(study: Study, fixes: pd.DataFrame, *, storm: str | None = None) -> Study:
    """Add a forecast storm to the study as three scenarios, with low, high and most likely shelter use.

    The scenarios have probability 0, so they test a plan without changing which plan is best. The one with the most
    likely shelter use is the study's last scenario.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed. Its evacuation areas need populations.
    fixes : pandas.DataFrame
        The forecast positions and winds, as returned by `read_tracks` for an advisory.
    storm : str, optional
        The name or id of the storm to add, if `fixes` holds several. By default, the one storm that threatens the
        region is added.

    Returns
    -------
    Study
        A copy of the study with the three new scenarios and their evacuees and outages.

    Raises
    ------
    StudyError
        If `storm` is not in `fixes`, the storm sends nobody to a shelter, several storms threaten the region and
        `storm` is not given, or the areas have no population.
    """
    track, others_note = chosen_storm(study, fixes, storm)
    track, past_note = _with_past(study, track)
    name = _title(track)
    track = replace(track, id=free_storm_id(study), name=f"Forecast of {name}")
    drawn = Drawn(
        Tracks.of([track]),
        ("low", "high", "likeliest"),
        stronger_before=track.stronger_before,
        note=f"{past_note} {others_note}".strip(),
        forecast_of=name,
    )
    return with_drawn(study, drawn)
