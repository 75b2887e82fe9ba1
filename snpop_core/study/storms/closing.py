"""Explain the effects of one storm: who is under an evacuation order, which shelters close, and why."""

import math

import numpy as np
import pandas as pd

from snpop_core.geo.zips import resident_shares
from snpop_core.hazard.causes import OTHERWISE
from snpop_core.hazard.closing import SpaceLoss
from snpop_core.hazard.effects import storm_of
from snpop_core.hazard.evacuation import Storm
from snpop_core.hazard.storms.categories import category_of
from snpop_core.study.storms.location_checks import place_tables, residents_of
from snpop_core.study.storms.overrides import overridden
from snpop_core.study.storms.updating import origins_of, sites_of
from snpop_core.study.study import Study

SEATS_PER_BUS = 45  # assumed, with luggage; each bus makes one trip


def _generated_storm(study: Study, scenario: str) -> Storm | None:
    """Return the generated storm behind a scenario, or None if the scenario is a fixed table."""
    if study.hazard is None or scenario not in study.hazard.scenario_ids:
        return None
    return storm_of(study.hazard, origins_of(place_tables(study), study.hazard), scenario)


def _losses(study: Study, scenario: str) -> dict[int, SpaceLoss]:
    """Return the reason for the loss at each shelter that loses spaces in the storm, keyed by the shelter's row."""
    ids = study.shelters["id"]
    outages = study.outages[study.outages["scenario"] == scenario].set_index("site")
    available = outages["available"].reindex(ids, fill_value=1.0).reset_index(drop=True)
    typed = SpaceLoss(OTHERWISE, available.to_numpy(), lambda _: "closed by an entry in the Outages table")
    losses = dict.fromkeys(available.index[available < 1], typed)
    storm = _generated_storm(study, scenario)
    if storm is None or study.hazard is None:
        return losses
    tables = place_tables(study)
    sites = sites_of(tables, study.hazard, study.settings.format)
    rule = study.hazard_rule.closing(study.hazard, sites, origins_of(tables, study.hazard))
    is_typed = overridden(outages, ["available"])["available"].reindex(ids, fill_value=False).to_numpy()
    return losses | rule.explain(storm, {row: available[row] for row in losses if not is_typed[row]})


def _by_shelter(study: Study, by_row: dict[int, str]) -> pd.Series:
    ids = study.shelters["id"]
    return pd.Series([by_row.get(row, "") for row in range(len(ids))], ids, str)


def closed_by(study: Study, scenario: str) -> pd.Series:
    """Return, by shelter id, the key in CAUSES for why the shelter loses spaces, or "" if it is fully open."""
    return _by_shelter(study, {row: loss.cause for row, loss in _losses(study, scenario).items()})


def why_closed(study: Study, scenario: str) -> pd.Series:
    """Return, by shelter id, a short phrase that explains why the shelter loses spaces, or "" if it is fully open."""
    return _by_shelter(study, {row: loss.evidence(row) for row, loss in _losses(study, scenario).items()})


def order_categories(study: Study, scenario: str) -> np.ndarray | None:
    """Return the category that sets each origin's evacuation order, or None if the storm does not model orders."""
    storm = _generated_storm(study, scenario)
    if storm is None or not storm.has_orders:
        return None
    return category_of(storm.ordered)


def ordered_out(study: Study, scenario: str) -> pd.Series:
    """Return the residents under an evacuation order, by origin id. They are NaN if the storm does not model orders."""
    origins = study.origins.set_index("id")
    storm = _generated_storm(study, scenario)
    if storm is None or not storm.has_orders or study.hazard is None:
        return pd.Series(np.nan, origins.index)
    in_evacuated_zones = residents_of(study).ordered_out(category_of(storm.ordered))
    share = np.where(study.hazard.all_leave(storm.ordered), 1, in_evacuated_zones)
    return origins["population"].fillna(0) * share


def without_a_car(study: Study, scenario: str) -> tuple[float, int] | None:
    """Return the number of people under an evacuation order who have no car, and the number of buses they need.

    Return None if this cannot be estimated. The share of households without a car is applied to people, which tends to
    overestimate.
    """
    carless = resident_shares(study.origins, "share_no_vehicle")
    people = ordered_out(study, scenario).to_numpy() * carless.to_numpy()
    if np.isnan(people).all():
        return None
    total = float(np.nansum(people))
    return total, math.ceil(total / SEATS_PER_BUS)
