"""Track which construction costs of each candidate site are still snpop's assumptions, and their price year.

Three descriptive columns of the shelters table record the assumed amounts and their price year. A cost counts as
assumed for as long as it equals the recorded amount, so the record stays true however the table is edited. A site with
a builder's quote has no assumed cost, and four more columns keep the sizes and costs that the quote replaced.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from snpop_core.sources import starting_values
from snpop_core.words import listed

PRICE_YEAR_COLUMN = "assumed_price_year"
# For each cost, the column of the shelters table that records its assumed value.
ASSUMED_COST_COLUMNS = {"fixed_cost": "assumed_fixed_cost", "capacity_cost": "assumed_capacity_cost"}
# For each size and cost, the column that keeps the value that it had before a quote.
BEFORE_QUOTE_COLUMNS = {name: f"{name}_before_quote" for name in starting_values.NEW_BUILD}
# Earlier releases kept no record. These were their starting costs; $9,300 was for a special needs space.
_EARLIER_COSTS = {"fixed_cost": [500_000, 150_000], "capacity_cost": [3100, 450, 9300]}
_EARLIER_PRICE_YEAR = 2013
_COST_LABELS = {"fixed_cost": "Fixed costs", "capacity_cost": "Costs per space"}


def mark_as_assumed(
    sites: pd.DataFrame, is_assumed: Mapping[str, "pd.Series | bool"], year: "pd.Series | str"
) -> pd.DataFrame:
    """Record the sites' current costs as assumptions in `year` prices, wherever `is_assumed` is true for a cost."""
    records = {
        column: sites[cost].map("{:.12g}".format).astype(str).where(pd.Series(is_assumed[cost], sites.index), "")
        for cost, column in ASSUMED_COST_COLUMNS.items()
    }
    has_record = pd.DataFrame(records).ne("").any(axis=1)
    return sites.assign(**records, **{PRICE_YEAR_COLUMN: pd.Series(year, sites.index, str).where(has_record, "")})


def with_starting_values(sites: pd.DataFrame, start: Mapping[str, float], **overrides: float) -> pd.DataFrame:
    """Give new sites the starting sizes and costs in `start`, and mark those costs as assumed.

    Keyword arguments override the starting values. A cost that differs from its starting value is not marked as
    assumed.
    """
    values = {**start, **overrides}
    is_assumed = {cost: values[cost] == start[cost] for cost in ASSUMED_COST_COLUMNS}
    return mark_as_assumed(sites.assign(**values), is_assumed, str(starting_values.PRICE_YEAR))


def with_records(shelters: pd.DataFrame) -> pd.DataFrame:
    """Return the shelters table with the columns that record assumed costs, adding any that are missing.

    A table from an earlier release has no such columns. In that table, a cost counts as assumed if it equals one of
    that release's starting costs.
    """
    if shelters.columns.isin(ASSUMED_COST_COLUMNS.values()).any():
        return shelters.assign(
            **{column: "" for column in (*ASSUMED_COST_COLUMNS.values(), PRICE_YEAR_COLUMN) if column not in shelters}
        )
    is_candidate = shelters["kind"] == "candidate"
    is_assumed = {cost: is_candidate & shelters[cost].isin(amounts) for cost, amounts in _EARLIER_COSTS.items()}
    return mark_as_assumed(shelters, is_assumed, str(_EARLIER_PRICE_YEAR))


def _values_before_quotes(sites: pd.DataFrame) -> pd.DataFrame:
    """Return the sizes and costs that each site had before its quote, with NaN for a site that was never quoted."""
    records = sites.reindex(columns=list(BEFORE_QUOTE_COLUMNS.values()))
    return pd.DataFrame(
        {name: pd.to_numeric(records[BEFORE_QUOTE_COLUMNS[name]], errors="coerce") for name in BEFORE_QUOTE_COLUMNS}
    )


def is_quoted(sites: pd.DataFrame) -> pd.Series:
    """Return whether each site was given a quote and still has one total price for one fixed size."""
    if BEFORE_QUOTE_COLUMNS["capacity"] not in sites:
        return pd.Series(False, sites.index)
    has_one_price = (sites["capacity_cost"] == 0) & (sites["min_capacity"] == sites["capacity"])
    return has_one_price & _values_before_quotes(sites).notna().all(axis=1)


def without_quotes(sites: pd.DataFrame) -> pd.DataFrame:
    """Return the sites with the sizes and costs that they had before any quote."""
    quoted = is_quoted(sites)
    earlier = _values_before_quotes(sites)
    restored = {name: sites[name].mask(quoted, earlier[name]) for name in BEFORE_QUOTE_COLUMNS}
    return sites.assign(**restored, **{column: "" for column in BEFORE_QUOTE_COLUMNS.values() if column in sites})


def assumed(sites: pd.DataFrame) -> pd.DataFrame:
    """Return a table that says, for each site, whether its fixed_cost and its capacity_cost are still assumed."""
    sites = with_records(sites)
    is_assumed_by_cost = {}
    for cost, column in ASSUMED_COST_COLUMNS.items():
        recorded = pd.to_numeric(sites[column].str.replace(r"[$,\s]", "", regex=True), errors="coerce")
        is_assumed_by_cost[cost] = np.isclose(sites[cost].astype(float), recorded.astype(float), rtol=0, atol=0.005)
        is_assumed_by_cost[cost] &= ~is_quoted(sites).to_numpy()
    return pd.DataFrame(is_assumed_by_cost, sites.index)


def price_years(sites: pd.DataFrame) -> list[str]:
    """Return the price years of the costs that are still assumed, earliest first."""
    years = with_records(sites)[PRICE_YEAR_COLUMN][assumed(sites).any(axis=1)]
    return sorted(set(years.str.extract(r"(\d{4})")[0].dropna()))


def caveat(sites: pd.DataFrame) -> str:
    """Return a sentence that says which of the sites' costs are assumed, or "" if the planner has set them all."""
    is_assumed_by_cost = assumed(sites)
    names = [name for cost, name in _COST_LABELS.items() if is_assumed_by_cost[cost].any()]
    if not names:
        return ""
    subject = names[0] if len(names) == 1 else "Costs"
    if not (has_assumed_cost := is_assumed_by_cost.any(axis=1)).all():
        subject += f" at {has_assumed_cost.sum():,} of the {len(sites):,} sites"
    years = price_years(sites)
    return f"{subject} are assumed, in {listed(years)} prices." if years else f"{subject} are assumed."


def describe_costs(start: Mapping[str, float], **overrides: float) -> str:
    """Describe the costs of proposed sites in a sentence or two, for the study's notes."""
    values = {**start, **overrides}
    amounts = f"Each site costs ${values['fixed_cost']:,.0f} plus ${values['capacity_cost']:,.0f} per space."
    return f"{amounts} {caveat(with_starting_values(pd.DataFrame(index=[0]), start, **overrides))}".strip()
