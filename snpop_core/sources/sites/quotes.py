"""Record a builder's quote for a candidate site: one total price for one fixed size."""

import math

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.sources import costs
from snpop_core.study import Study
from snpop_core.study.editing.edits import rows_of
from snpop_core.words import people


def _site_row(study: Study, id: str) -> pd.DataFrame:
    return study.shelters.iloc[rows_of({"shelters": study.shelters}, "shelters", [id])]


def quote_of(study: Study, id: str) -> tuple[float, float] | None:
    """Return the site's quoted price in dollars and its size in spaces, or None if the site has no quote."""
    site = _site_row(study, id)
    return (site["fixed_cost"].item(), site["capacity"].item()) if costs.is_quoted(site).item() else None


def with_quote(study: Study, id: str, price: float, spaces: float) -> Study:
    """Record a quote for a candidate site. A plan that builds the site builds exactly `spaces` for `price` dollars."""
    site = _site_row(study, id)
    if site["kind"].item() != "candidate":
        raise refusal(
            f"{site['name'].item()} is not a candidate site.", "Enter a quote only for a new site or a retrofit."
        )
    if not 0 < price < math.inf:
        raise refusal("The quote needs a total price above $0.", "Enter a price such as 12M or 850,000.")
    if not (spaces >= 1 and float(spaces).is_integer()):
        raise refusal("The quote needs a size of 1 or more whole spaces.", "Enter a size such as 2,500.")
    earlier = costs.without_quotes(site)
    record = {column: f"{earlier[name].item():.15g}" for name, column in costs.BEFORE_QUOTE_COLUMNS.items()}
    values = {"fixed_cost": price, "capacity_cost": 0.0, "capacity": spaces, "min_capacity": spaces, **record}
    shelters = costs.with_records(study.shelters)
    shelters.loc[site.index, list(values)] = list(values.values())
    return study.with_table("shelters", shelters)


def without_quote(study: Study, id: str) -> Study:
    """Remove a site's quote, and restore the sizes and costs that the site had before."""
    site = _site_row(study, id)
    if quote_of(study, id) is None:
        raise refusal(f"{site['name'].item()} has no quote to remove.", "Check the site's id.")
    shelters = study.shelters
    shelters.loc[site.index] = costs.without_quotes(site)
    if not costs.is_quoted(shelters).any():
        shelters = shelters.drop(columns=list(costs.BEFORE_QUOTE_COLUMNS.values()))
    return study.with_table("shelters", shelters)


def quote_sentence(study: Study, id: str) -> str:
    """Return a sentence that confirms the site's quote, or confirms that the quote was removed."""
    name = _site_row(study, id)["name"].item()
    quote = quote_of(study, id)
    if quote is None:
        return f"{name} has its earlier size and costs again."
    return f"{name} is quoted at ${quote[0]:,.0f} in total for {people(quote[1])} spaces."
