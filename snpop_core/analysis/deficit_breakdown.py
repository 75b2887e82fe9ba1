"""Break down today's deficit in one storm, so that a planner can check it line by line against their state's plan."""

from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis.space_accounting import CLOSURE_COLUMNS, head_counts
from snpop_core.memo import cached_by_content
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import accepts_group, has_special_needs
from snpop_core.study.storms.standards import storms_by_strength

# The names of the breakdown's lines: those that count people, those that are subtracted from the listed spaces, and all
# of them in the order in which they are shown.
PEOPLE_LINES = ("residents", "ordered", "need", "short")
SUBTRACTED_LINES = (*CLOSURE_COLUMNS, "out_of_reach", "left_free")
LINE_NAMES = ("residents", "ordered", "need", "listed", *SUBTRACTED_LINES, "usable", "short", "spare")


@dataclass(frozen=True, eq=False)
class DeficitBreakdown:
    """Today's deficit in one storm, line by line.

    The `listed` spaces minus the subtracted lines are the `usable` spaces. Shelter demand (`need`) minus the usable
    spaces is the deficit (`short`), or the surplus (`spare`) if the spaces exceed demand. `ordered` is the residents
    under an evacuation order, and `left_free` is the spaces that stay empty although people are unsheltered.
    """

    study: Study
    storm: str
    title: str
    amounts: dict[str, int]
    """Each line's amount, in whole numbers that add up. `residents` and `ordered` are absent if they are unknown."""
    origins: pd.DataFrame
    """`HeadCount.origins`, with a column for each line that counts people."""
    shelters: pd.DataFrame
    """`HeadCount.shelters`, with a column for each line that counts spaces."""

    @property
    def result(self) -> str:
        """The name of the last line: "short" if there is a deficit, and otherwise "spare"."""
        return "short" if self.amounts["short"] else "spare"


def _whole_numbers(exact: pd.Series) -> dict[str, int]:
    """Round the lines so that they still add up. The largest subtracted line absorbs the rounding error."""
    amounts = {name: round(exact[name]) for name in LINE_NAMES if pd.notna(exact[name])}
    usable = amounts["listed"] - sum(amounts[name] for name in SUBTRACTED_LINES)
    if amounts["short"]:
        amounts["usable"] = amounts["need"] - amounts["short"]
    else:
        amounts["usable"] = max(usable, amounts["need"])
    amounts["spare"] = max(amounts["usable"] - amounts["need"], 0)
    rounding_error = usable - amounts["usable"]
    largest = max(SUBTRACTED_LINES, key=amounts.__getitem__)
    if amounts[largest] > abs(rounding_error):
        amounts[largest] += rounding_error
    else:
        amounts["listed"] -= rounding_error
    return amounts


def split_by_special_needs(breakdown: DeficitBreakdown) -> dict[str, dict[str, int]]:
    """Return the lines need, usable, short and spare for the `general` population and for `special` needs.

    The two add up to the sum's own lines. People with pets count in the general population, and so does the surplus
    of a shelter that takes both. The result is empty where the study does not count special needs separately.
    """
    is_special = has_special_needs(breakdown.study)
    if not is_special.any():
        return {}
    amounts = breakdown.amounts
    people = breakdown.origins[is_special]
    reserved = breakdown.shelters[accepts_group(breakdown.study, "special") & ~accepts_group(breakdown.study, GENERAL)]
    need = round(people["need"].sum())
    sheltered = min(need - round(people["short"].sum()), amounts["usable"])
    spare = min(round(reserved["spare"].sum()), amounts["spare"])
    special = {"need": need, "usable": sheltered + spare, "short": need - sheltered, "spare": spare}
    return {GENERAL: {name: amounts[name] - amount for name, amount in special.items()}, "special": special}


@cached_by_content(5)
def breakdown_of(study: Study, storm: str) -> DeficitBreakdown:
    """Return the breakdown of today's deficit in one of the storms in `storms_by_strength(study)`."""
    count = head_counts(study, Plan())[storm]
    origins = count.origins.assign(residents=study.origins["population"].astype(float))
    free = count.shelters["free"]
    if round(origins["short"].sum()):
        shelters = count.shelters.assign(left_free=free, spare=0.0)
    else:
        shelters = count.shelters.assign(left_free=0.0, spare=free)
    shelters["usable"] = shelters["taken"] + shelters["spare"]
    people = origins[list(PEOPLE_LINES)].sum(min_count=1)
    spaces = shelters[[name for name in LINE_NAMES if name not in PEOPLE_LINES]].sum()
    return DeficitBreakdown(
        study, storm, storms_by_strength(study)[storm], _whole_numbers(pd.concat([people, spaces])), origins, shelters
    )
