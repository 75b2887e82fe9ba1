"""Which of each candidate's two costs are still assumptions, and in which year's prices.

Three descriptive columns of the shelters table record the assumed amounts and their price year. A cost is assumed
for as long as it equals the recorded amount, so the record stays true however the table is edited. A quoted site has no
assumed cost, and four more columns keep the sizes and costs that its quote replaced.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from snpop_core.sources import starting_values
from snpop_core.words import listed

YEAR = "assumed_price_year"
RECORDS = {"fixed_cost": "assumed_fixed_cost", "capacity_cost": "assumed_capacity_cost"}
BEFORE_QUOTE = {name: f"{name}_before_quote" for name in starting_values.NEW_BUILD}
# Earlier releases kept no record. These were their starting costs; $9,300 was for a special needs space.
_EARLIER_COSTS = {"fixed_cost": [500_000, 150_000], "capacity_cost": [3100, 450, 9300]}
_EARLIER_YEAR = 2013
_NAMES = {"fixed_cost": "Fixed costs", "capacity_cost": "Costs per space"}


def marked(sites: pd.DataFrame, is_assumed: Mapping[str, "pd.Series | bool"], year: "pd.Series | str") -> pd.DataFrame:
    """Record the sites' present costs as assumptions, wherever `is_assumed` is true for that cost."""
    records = {
        column: sites[cost].map("{:.12g}".format).astype(str).where(pd.Series(is_assumed[cost], sites.index), "")
        for cost, column in RECORDS.items()
    }
    has_record = pd.DataFrame(records).ne("").any(axis=1)
    return sites.assign(**records, **{YEAR: pd.Series(year, sites.index, str).where(has_record, "")})


def priced(sites: pd.DataFrame, start: Mapping[str, float], **given: float) -> pd.DataFrame:
    """Give new sites these starting values. A different cost that the planner gave is not marked as assumed."""
    values = {**start, **given}
    is_assumed = {cost: values[cost] == start[cost] for cost in RECORDS}
    return marked(sites.assign(**values), is_assumed, str(starting_values.PRICE_YEAR))


def with_records(shelters: pd.DataFrame) -> pd.DataFrame:
    """Add the record to a table from an earlier release, in which that release's starting costs are assumed."""
    if shelters.columns.isin(RECORDS.values()).any():
        return shelters.assign(**{column: "" for column in (*RECORDS.values(), YEAR) if column not in shelters})
    is_candidate = shelters["kind"] == "candidate"
    is_assumed = {cost: is_candidate & shelters[cost].isin(amounts) for cost, amounts in _EARLIER_COSTS.items()}
    return marked(shelters, is_assumed, str(_EARLIER_YEAR))


def _before_quotes(sites: pd.DataFrame) -> pd.DataFrame:
    records = sites.reindex(columns=list(BEFORE_QUOTE.values()))
    return pd.DataFrame({name: pd.to_numeric(records[BEFORE_QUOTE[name]], errors="coerce") for name in BEFORE_QUOTE})


def is_quoted(sites: pd.DataFrame) -> pd.Series:
    """Whether each site was given a quote, and still has one price for one size."""
    if BEFORE_QUOTE["capacity"] not in sites:
        return pd.Series(False, sites.index)
    has_one_price = (sites["capacity_cost"] == 0) & (sites["min_capacity"] == sites["capacity"])
    return has_one_price & _before_quotes(sites).notna().all(axis=1)


def without_quotes(sites: pd.DataFrame) -> pd.DataFrame:
    """The sites with the sizes and costs that they had before any quote."""
    quoted = is_quoted(sites)
    earlier = _before_quotes(sites)
    restored = {name: sites[name].mask(quoted, earlier[name]) for name in BEFORE_QUOTE}
    return sites.assign(**restored, **{column: "" for column in BEFORE_QUOTE.values() if column in sites})


def assumed(sites: pd.DataFrame) -> pd.DataFrame:
    """For each site, whether its fixed_cost and its capacity_cost are still assumed."""
    sites = with_records(sites)
    still = {}
    for cost, column in RECORDS.items():
        recorded = pd.to_numeric(sites[column].str.replace(r"[$,\s]", "", regex=True), errors="coerce")
        still[cost] = np.isclose(sites[cost].astype(float), recorded.astype(float), rtol=0, atol=0.005)
        still[cost] &= ~is_quoted(sites).to_numpy()
    return pd.DataFrame(still, sites.index)


def price_years(sites: pd.DataFrame) -> list[str]:
    """The price years of the costs that are still assumed, earliest first."""
    years = with_records(sites)[YEAR][assumed(sites).any(axis=1)]
    return sorted(set(years.str.extract(r"(\d{4})")[0].dropna()))


def caveat(sites: pd.DataFrame) -> str:
    """A sentence on which of these sites' costs are assumed. It is empty when the planner has set them all."""
    still = assumed(sites)
    names = [name for cost, name in _NAMES.items() if still[cost].any()]
    if not names:
        return ""
    which = names[0] if len(names) == 1 else "Costs"
    if not (everywhere := still.any(axis=1)).all():
        which += f" at {everywhere.sum():,} of the {len(sites):,} sites"
    years = price_years(sites)
    return f"{which} are assumed, in {listed(years)} prices." if years else f"{which} are assumed."


def in_words(start: Mapping[str, float], **given: float) -> str:
    """The costs of proposed sites, for the study's notes."""
    values = {**start, **given}
    amounts = f"Each costs ${values['fixed_cost']:,.0f} plus ${values['capacity_cost']:,.0f} per space."
    return f"{amounts} {caveat(priced(pd.DataFrame(index=[0]), start, **given))}".strip()
