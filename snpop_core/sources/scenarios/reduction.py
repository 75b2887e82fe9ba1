"""Fewer storms that stand for many."""

import numpy as np
import pandas as pd
import scipy

from snpop_core.files.problems import refusal
from snpop_core.study import Study


def _features(study: Study, ids: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """For each storm, its evacuees by origin and places lost by shelter, all in people; and their sum."""
    places = study.shelters.set_index("id")["capacity"].clip(upper=study.demand["evacuees"].sum() / len(ids))
    outages = study.outages.assign(
        lost=lambda rows: (1 - rows["available"]) * rows["site"].map(places).astype(float).fillna(0)
    )
    evacuees = (
        study.demand.pivot(index="scenario", columns="origin", values="evacuees").reindex(ids).fillna(0).to_numpy(float)
    )
    lost = outages.pivot(index="scenario", columns="site", values="lost").reindex(ids).fillna(0).to_numpy(float)
    severity = evacuees.sum(axis=1) + lost.sum(axis=1)
    return np.column_stack([evacuees, lost, severity]), severity


def reduce_storms(study: Study, keep: int, severe: int | None = None) -> Study:
    """Keep the `severe` worst storms (by default a quarter of `keep`), and others by forward selection.

    That adds, one at a time, the storm that most shortens the expected distance to a kept one. Each dropped storm gives
    its probability to the nearest that was selected, so the severe ones keep their own. Storms of probability 0 stay.
    """
    severe = keep // 4 if severe is None else severe
    if not 0 <= severe < keep:
        raise refusal("Keep at least one storm, and more than the severe ones.", "Change the numbers.")
    chance = pd.Series(study.probabilities, study.scenarios["id"])
    chance = chance[chance > 0]
    if keep >= len(chance):
        return study
    features, severity = _features(study, chance.index)
    worst, rest = np.split(np.argsort(-severity, kind="stable"), [severe])
    apart = scipy.spatial.distance.cdist(features[rest], features[rest], "cityblock").astype(np.float32)
    weights = chance.to_numpy(np.float32)[rest]
    nearest = np.full(len(rest), np.inf, np.float32)
    chosen: list[int] = []
    for _ in range(keep - severe):
        expected = weights @ np.minimum(apart, nearest[:, None])
        expected[chosen] = np.inf
        chosen.append(int(expected.argmin()))
        nearest = np.minimum(nearest, apart[:, chosen[-1]])
    stand_in = np.array(chosen)[apart[:, chosen].argmin(axis=1)]
    stand_in[chosen] = chosen
    kept = pd.concat([chance.iloc[worst], chance.iloc[rest].groupby(chance.index[rest[stand_in]]).sum()])
    scenarios = study.scenarios.assign(probability=study.scenarios["id"].map(kept).fillna(0))
    return study.with_table("scenarios", scenarios).without("scenarios", *chance.index.difference(kept.index))
