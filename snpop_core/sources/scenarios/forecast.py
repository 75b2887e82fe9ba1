"""A forecast's storm."""

from dataclasses import replace

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.hazard.recipe import Drawn
from snpop_core.hazard.storms.tracks import Tracks, tracks_of
from snpop_core.sources.scenarios.history import free_storm_id, with_drawn
from snpop_core.study import Study


def add_forecast_storm(study: Study, fixes: pd.DataFrame) -> Study:
    """Add the one storm of `read_tracks`' table, at three turnouts and probability 0.

    The likeliest is the last scenario.
    """
    tracks = tracks_of(fixes)
    if len(tracks) != 1:
        raise refusal(f"The file holds {len(tracks):,} storms.", "Give one storm's advisory.")
    track = replace(tracks[0], id=free_storm_id(study), name=f"Forecast of {tracks[0].name or 'a storm'}")
    return with_drawn(study, Drawn(Tracks.of([track]), ("low", "high", "likeliest")))
