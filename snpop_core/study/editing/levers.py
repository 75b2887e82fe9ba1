"""Broad edits: one factor over many rows."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.geo.distance import great_circle_miles
from snpop_core.memo import kept_on_owner
from snpop_core.study.storms.overrides import overridden
from snpop_core.study.storms.updating import RULED
from snpop_core.study.study import Study


def scale_building_costs(study: Study, factor: float) -> Study:
    """Every candidate's fixed cost and cost per place."""
    shelters = study.shelters
    shelters[["fixed_cost", "capacity_cost"]] *= factor
    return study.with_table("shelters", shelters)


def with_given_evacuees_scaled(study: Study, factor: float) -> pd.DataFrame:
    """The demand table, scaled where no rule works it out: in plain-table storms, and where the planner typed it."""
    demand = study.demand
    ruled = study.hazard.scenario_ids if study.hazard else ()
    by_rule = demand["scenario"].isin(ruled) & ~overridden(demand, RULED["demand"])["evacuees"]
    return demand.assign(evacuees=demand["evacuees"].where(by_rule, demand["evacuees"] * factor))


def scale_evacuees(study: Study, factor: float) -> Study:
    """Every origin's evacuees in every storm."""
    hazard = replace(study.hazard, scale=study.hazard.scale * factor) if study.hazard else None
    return study.with_hazard(hazard, demand=with_given_evacuees_scaled(study, factor))


def scale_likelihood(study: Study, scenarios: Collection[str], factor: float) -> Study:
    """Make these storms `factor` times as likely against the others. The probabilities then sum to 1."""
    table = study.scenarios
    weight = table["probability"].mask(table["id"].isin(scenarios), table["probability"] * factor)
    return study.with_table("scenarios", table.assign(probability=weight / (weight.sum() or 1)))


@kept_on_owner(1)
def landfall_names(study: Study) -> list[str]:
    """For each storm, the origin nearest to its landfall; nothing where it has none."""
    storms = study.scenarios
    origins = study.origins
    miles = great_circle_miles(storms[["lat"]], storms[["lon"]], origins["lat"], origins["lon"])
    nearest = origins["name"].to_numpy()[np.nan_to_num(miles).argmin(axis=1)]
    return np.where(np.isnan(miles[:, 0]), "", nearest).tolist()
