"""Group the scenarios that are the same storm at low, most likely and high shelter use.

In saved studies and in the code, a level of shelter use is called a turnout, and the most likely level is "likeliest".
"""

import pandas as pd

from snpop_core.hazard.assumptions import turnout_ids
from snpop_core.hazard.evacuation import TURNOUT_COLUMN, describe_track
from snpop_core.memo import cached_on_owner
from snpop_core.study.study import Study

# The levels of shelter use, as the column `turnout` spells them.
TURNOUT_ORDER = ("low", "likeliest", "high")
_LOW_AND_HIGH = ("low", "high")


@cached_on_owner(1)
def storm_families(study: Study) -> pd.DataFrame:
    """Return a table by scenario id, with the id of its `storm`, that storm's `title`, and its `turnout`."""
    scenarios = study.scenarios.set_index("id")
    ids = scenarios.index.to_series()
    turnout = scenarios.get(TURNOUT_COLUMN, pd.Series("", scenarios.index, str))
    tracks = study.hazard.tracks if study.hazard else {}
    storm_by_id = {id: storm for storm in (*ids, *tracks) for id in turnout_ids(storm, _LOW_AND_HIGH)}
    storm = ids.map(storm_by_id).where(turnout.isin(_LOW_AND_HIGH), None).fillna(ids).astype(str)
    titles = scenarios["name"].to_dict()
    for id in set(storm) - set(ids):  # the most likely scenario was deleted, as when storms are reduced
        titles[id] = describe_track(tracks[id], study.origins)["name"]
    return pd.DataFrame({"storm": storm, "title": storm.map(titles), "turnout": turnout})


def turnouts_of(study: Study, scenario: str) -> dict[str, str]:
    """Return the scenario id for each level of shelter use in this scenario's storm, from low to high.

    The result is empty for a design storm or a storm that is a fixed table.
    """
    table = storm_families(study)
    siblings = table[table["storm"] == table.at[scenario, "storm"]]
    ids = dict(zip(siblings["turnout"], siblings.index, strict=True))
    return {turnout: ids[turnout] for turnout in TURNOUT_ORDER if turnout in ids}
