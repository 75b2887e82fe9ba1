"""Multiply many values at once, such as all building costs, all evacuees or the probabilities of some storms."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.study.storms.location_checks import generated_storms
from snpop_core.study.storms.overrides import overridden
from snpop_core.study.storms.updating import GENERATED_COLUMNS
from snpop_core.study.study import Study
from snpop_core.words import percent

_PROBABILITY_TOLERANCE = 1e-9


def scale_building_costs(study: Study, factor: float) -> Study:
    """Multiply every candidate site's fixed cost and cost per space by `factor`."""
    shelters = study.shelters
    shelters[["fixed_cost", "capacity_cost"]] *= factor
    return study.with_table("shelters", shelters)


def with_given_evacuees_scaled(study: Study, factor: float) -> pd.DataFrame:
    """Return the demand table with the user-supplied evacuees multiplied by `factor`. Generated rows are unchanged."""
    demand = study.demand
    is_generated = (
        demand["scenario"].isin(generated_storms(study)) & ~overridden(demand, GENERATED_COLUMNS["demand"])["evacuees"]
    )
    return demand.assign(evacuees=demand["evacuees"].where(is_generated, demand["evacuees"] * factor))


def scale_evacuees(study: Study, factor: float) -> Study:
    """Multiply the evacuees of every area in every storm by `factor`."""
    hazard = replace(study.hazard, scale=study.hazard.scale * factor) if study.hazard else None
    return study.with_hazard(hazard, demand=with_given_evacuees_scaled(study, factor))


def probability_of(study: Study, scenarios: Collection[str]) -> float:
    """Return the chance that a storm is one of these."""
    return float(study.probabilities[study.scenarios["id"].isin(scenarios)].sum())


def scale_likelihood(study: Study, scenarios: Collection[str], factor: float) -> Study:
    """Multiply these storms' probabilities by exactly `factor`. The others make up the difference in proportion.

    Storms of probability 0 stay at 0. Raises StudyError if the probabilities could not then sum to 1.
    """
    if factor == 1:
        return study
    is_chosen = study.scenarios["id"].isin(scenarios).to_numpy()
    chosen = probability_of(study, scenarios)
    others = study.probabilities[~is_chosen].sum()
    if not chosen:
        raise refusal("These storms have a probability of 0, which no factor can change.", "Choose other storms.")
    if not others:
        raise refusal("These storms already have a combined probability of 100%.", "Choose fewer storms.")
    if chosen * factor > 1 + _PROBABILITY_TOLERANCE:
        largest = math.floor(1000 / chosen + _PROBABILITY_TOLERANCE) / 1000
        raise refusal(
            f"These storms have a probability of {percent(chosen)}, so {factor:g} times that would exceed 100%.",
            f"The largest possible factor is {largest:.10g}.",
        )
    factor_of_others = max(1 - chosen * factor, 0) / others
    probabilities = study.probabilities * np.where(is_chosen, factor, factor_of_others)
    return study.with_table("scenarios", study.scenarios.assign(probability=probabilities))


def landfall_names(study: Study) -> list[str]:
    """Return the name of the area nearest to each storm's landfall, or "" for a storm with no landfall."""
    storms = study.scenarios
    origins = study.origins
    miles = great_circle_miles(storms[["lat"]], storms[["lon"]], origins["lat"], origins["lon"])
    nearest = origins["name"].to_numpy()[np.nan_to_num(miles).argmin(axis=1)]
    return np.where(np.isnan(miles[:, 0]), "", nearest).tolist()
