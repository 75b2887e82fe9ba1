"""Which scenarios are one storm at its low, most likely and high turnouts."""

import pandas as pd

from snpop_core.hazard.assumptions import turnout_ids
from snpop_core.hazard.evacuation import TURNOUT, describe_track
from snpop_core.memo import kept_on_owner
from snpop_core.study.study import Study

TURNOUT_ORDER = ("low", "likeliest", "high")
_VARIED = ("low", "high")


@kept_on_owner(1)
def families(study: Study) -> pd.DataFrame:
    """By scenario id: its `storm` (the id that its turnouts share), that storm's `title`, and its `turnout`."""
    scenarios = study.scenarios.set_index("id")
    ids = scenarios.index.to_series()
    turnout = scenarios.get(TURNOUT, pd.Series("", scenarios.index, str))
    tracks = study.hazard.tracks if study.hazard else {}
    storm_by_id = {id: storm for storm in (*ids, *tracks) for id in turnout_ids(storm, _VARIED)}
    storm = ids.map(storm_by_id).where(turnout.isin(_VARIED), None).fillna(ids).astype(str)
    titles = scenarios["name"].to_dict()
    for id in set(storm) - set(ids):  # its most likely turnout was deleted, as when fewer storms are kept
        titles[id] = describe_track(tracks[id], study.origins)["name"]
    return pd.DataFrame({"storm": storm, "title": storm.map(titles), "turnout": turnout})


def turnouts_of(study: Study, scenario: str) -> dict[str, str]:
    """The scenarios of this one's storm, by turnout, from the lowest. A design storm or a plain table has none."""
    table = families(study)
    siblings = table[table["storm"] == table.at[scenario, "storm"]]
    ids = dict(zip(siblings["turnout"], siblings.index, strict=True))
    return {turnout: ids[turnout] for turnout in TURNOUT_ORDER if turnout in ids}
