"""Reduce a study's storms to a smaller set that represents them (scenario reduction)."""

import numpy as np
import pandas as pd
import scipy

from snpop_core.files.problems import refusal
from snpop_core.study import Study


def _storm_features(study: Study, ids: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return a matrix that describes each storm (one row per storm), and each storm's severity.

    The columns are the evacuees from each origin, the spaces lost at each shelter, and the severity, which is their
    sum.
    """
    spaces = study.shelters.set_index("id")["capacity"].clip(upper=study.demand["evacuees"].sum() / len(ids))
    outages = study.outages.assign(
        lost=lambda rows: (1 - rows["available"]) * rows["site"].map(spaces).astype(float).fillna(0)
    )
    evacuees = (
        study.demand.pivot(index="scenario", columns="origin", values="evacuees").reindex(ids).fillna(0).to_numpy(float)
    )
    lost = outages.pivot(index="scenario", columns="site", values="lost").reindex(ids).fillna(0).to_numpy(float)
    severity = evacuees.sum(axis=1) + lost.sum(axis=1)
    return np.column_stack([evacuees, lost, severity]), severity


def reduce_storms(study: Study, keep: int, severe: int | None = None) -> Study:
    """Reduce the study to fewer storms that represent the full set, so that it solves faster.

    The most severe storms, measured by evacuees plus spaces lost, are always kept with their own probabilities. The
    rest are chosen by forward selection, which repeatedly adds the storm that most reduces the expected distance from a
    storm to its nearest selected storm. Each dropped storm gives its probability to the nearest selected storm.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    keep : int
        The number of scenarios (rows of `scenarios`) to keep, not the number of tracks. A past storm is usually three
        scenarios, with low, most likely and high shelter use, and each is kept or dropped separately. Scenarios with
        probability 0, such as design storms, are kept in addition.
    severe : int, optional
        How many of the `keep` scenarios are the most severe ones. The default is a quarter of `keep`, rounded down.

    Returns
    -------
    Study
        A copy of the study with fewer storms, or the same study if it has no more than `keep` scenarios to reduce.

    Raises
    ------
    StudyError
        If `keep` is below 1, or `severe` is negative or is not less than `keep`.
    """
    severe = keep // 4 if severe is None else severe
    if not 0 <= severe < keep:
        raise refusal(
            "The number of storms to keep must be at least 1, and greater than the number of severe storms.",
            "Keep more storms, or fewer severe ones.",
        )
    probability = pd.Series(study.probabilities, study.scenarios["id"])
    probability = probability[probability > 0]
    if keep >= len(probability):
        return study
    features, severity = _storm_features(study, probability.index)
    worst, rest = np.split(np.argsort(-severity, kind="stable"), [severe])
    distances = scipy.spatial.distance.cdist(features[rest], features[rest], "cityblock").astype(np.float32)
    weights = probability.to_numpy(np.float32)[rest]
    nearest = np.full(len(rest), np.inf, np.float32)
    chosen: list[int] = []
    for _ in range(keep - severe):
        expected = weights @ np.minimum(distances, nearest[:, None])
        expected[chosen] = np.inf
        chosen.append(int(expected.argmin()))
        nearest = np.minimum(nearest, distances[:, chosen[-1]])
    representative = np.array(chosen)[distances[:, chosen].argmin(axis=1)]
    representative[chosen] = chosen
    new_probability = pd.concat(
        [probability.iloc[worst], probability.iloc[rest].groupby(probability.index[rest[representative]]).sum()]
    )
    scenarios = study.scenarios.assign(probability=study.scenarios["id"].map(new_probability).fillna(0))
    return study.with_table("scenarios", scenarios).without(
        "scenarios", *probability.index.difference(new_probability.index)
    )
