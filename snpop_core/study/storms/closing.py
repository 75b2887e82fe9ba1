"""What one of a study's storms does, and why: who is ordered out, and which shelters close."""

import math

import numpy as np
import pandas as pd

from snpop_core.geo.zips import resident_shares
from snpop_core.hazard.causes import OTHERWISE
from snpop_core.hazard.closing import Harm
from snpop_core.hazard.effects import storm_of
from snpop_core.hazard.evacuation import Storm
from snpop_core.hazard.storms.categories import category_of
from snpop_core.study.storms.location_checks import place_tables, residents_of
from snpop_core.study.storms.overrides import overridden
from snpop_core.study.storms.updating import origins_of, sites_of
from snpop_core.study.study import Study

SEATS_A_BUS = 45  # assumed, with luggage; each bus makes one trip


def _storm(study: Study, scenario: str) -> Storm | None:
    """None for one that is a plain table."""
    if study.hazard is None or scenario not in study.hazard.scenario_ids:
        return None
    return storm_of(study.hazard, origins_of(place_tables(study), study.hazard), scenario)


def _harms(study: Study, scenario: str) -> dict[int, Harm]:
    """By row, what took spaces from each shelter that lost any."""
    ids = study.shelters["id"]
    outages = study.outages[study.outages["scenario"] == scenario].set_index("site")
    available = outages["available"].reindex(ids, fill_value=1.0).reset_index(drop=True)
    typed = Harm(OTHERWISE, available.to_numpy(), lambda _: "closed in the table of outages")
    harms = dict.fromkeys(available.index[available < 1], typed)
    storm = _storm(study, scenario)
    if storm is None or study.hazard is None:
        return harms
    tables = place_tables(study)
    sites = sites_of(tables, study.hazard, study.settings.format)
    rule = study.hazard_rule.closing(study.hazard, sites, origins_of(tables, study.hazard))
    is_typed = overridden(outages, ["available"])["available"].reindex(ids, fill_value=False).to_numpy()
    return harms | rule.explain(storm, {row: available[row] for row in harms if not is_typed[row]})


def _by_shelter(study: Study, by_row: dict[int, str]) -> pd.Series:
    ids = study.shelters["id"]
    return pd.Series([by_row.get(row, "") for row in range(len(ids))], ids, str)


def closed_by(study: Study, scenario: str) -> pd.Series:
    """Return, by shelter id, the key in CAUSES of why it has lost spaces, or "" where it is fully open."""
    return _by_shelter(study, {row: harm.cause for row, harm in _harms(study, scenario).items()})


def why_closed(study: Study, scenario: str) -> pd.Series:
    """Return, by shelter id, a short phrase with the evidence, or "" where it is fully open."""
    return _by_shelter(study, {row: harm.evidence(row) for row, harm in _harms(study, scenario).items()})


def order_categories(study: Study, scenario: str) -> np.ndarray | None:
    """For each origin, the category by which its zones are emptied. None in a storm that knows no orders."""
    storm = _storm(study, scenario)
    if storm is None or not storm.has_orders:
        return None
    return category_of(storm.ordered)


def ordered_out(study: Study, scenario: str) -> pd.Series:
    """By origin id, the residents ordered out. NaN in a storm that knows no orders, such as a plain table."""
    origins = study.origins.set_index("id")
    storm = _storm(study, scenario)
    if storm is None or not storm.has_orders or study.hazard is None:
        return pd.Series(np.nan, origins.index)
    in_emptied_zones = residents_of(study).ordered_out(category_of(storm.ordered))
    share = np.where(study.hazard.all_leave(storm.ordered), 1, in_emptied_zones)
    return origins["population"].fillna(0) * share


def without_a_car(study: Study, scenario: str) -> tuple[float, int] | None:
    """The people ordered out who have no car, and the buses for them. None where that cannot be told.

    It assumes that the share of people without a car is that of households, which errs high.
    """
    carless = resident_shares(study.origins, "share_no_vehicle")
    people = ordered_out(study, scenario).to_numpy() * carless.to_numpy()
    if np.isnan(people).all():
        return None
    total = float(np.nansum(people))
    return total, math.ceil(total / SEATS_A_BUS)
