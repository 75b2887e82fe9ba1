"""Count the spaces that no candidate site can provide, and estimate what they would cost to build."""

import math
from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis.shortfall import ALL, shortfall
from snpop_core.present.deficit import totals
from snpop_core.present.plans import cost_caveat
from snpop_core.solve import Plan
from snpop_core.sources import costs, starting_values
from snpop_core.sources.groups import GENERAL_SQUARE_FEET, special_square_feet_of
from snpop_core.sources.sites.placing import typical_candidate
from snpop_core.study import Study
from snpop_core.study.format.schema import SPECIAL
from snpop_core.words import money, people


@dataclass(frozen=True)
class UnsitedSpaces:
    """The spaces that still need a site after every candidate site is built.

    `special_needs` is included in `spaces`. `cost` is in dollars, and `caveat` says which costs are assumed.
    """

    spaces: int
    special_needs: int
    cost: float
    caveat: str

    def __str__(self) -> str:
        special = f" ({people(self.special_needs)} for special needs)" if self.special_needs else ""
        spaces = "1 more space still needs" if self.spaces == 1 else f"{people(self.spaces)} more spaces still need"
        return f"{spaces} a site{special}, at an estimated {money(self.cost)}."

    def after(self, study: Study, plan: Plan) -> str:
        """Return the sentence that follows a plan's description, without repeating the plan's own caveat."""
        caveat = "" if self.caveat == cost_caveat(study, plan) else self.caveat
        return f"Even with every candidate site built, {self} {caveat}".strip()


def _deficits_with_every_site(study: Study) -> pd.DataFrame:
    sites = study.shelters.query("kind == 'candidate' and status != 'exclude' and capacity > 0")
    sites = sites.sort_values("capacity", ascending=False)
    sites = sites[(sites["upgrades"] == "") | ~sites["upgrades"].duplicated()]
    return shortfall(study, Plan.from_records(sites[["id", "capacity"]].to_dict("records")))


def unsited_spaces(study: Study, storm: str | None) -> UnsitedSpaces | None:
    """Return the storm's deficit with every candidate site built in full, whatever the budget, or None if it is 0.

    The spaces are priced as new shelters at the study's typical costs. A special needs space costs more, in proportion
    to its floor area.
    """
    table = _deficits_with_every_site(study)
    spaces = round(totals(table)["short"].get(storm, 0))
    if not spaces:
        return None
    is_special = (table["scenario"] == storm) & (table["area"] == ALL) & (table["group"] == SPECIAL)
    special = round(table["short"][is_special].sum())
    site = typical_candidate(study, upgrading=False)[0]
    general_spaces = spaces + special * (special_square_feet_of(study) / GENERAL_SQUARE_FEET - 1)
    buildings = math.ceil(general_spaces / starting_values.NEW_BUILD["capacity"])
    cost = buildings * site["fixed_cost"].item() + general_spaces * site["capacity_cost"].item()
    return UnsitedSpaces(spaces, special, cost, costs.caveat(site))
