"""Today's deficit in one storm, as a sum that a planner can check line by line against their state's plan."""

from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis.head_count import CLOSED, head_counts
from snpop_core.memo import remembered
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import has_special_needs, takes
from snpop_core.study.storms.standards import levels

OF_PEOPLE = ("residents", "ordered", "need", "short")
TAKEN_OFF = (*CLOSED, "out_of_reach", "left_free")
LINES = ("residents", "ordered", "need", "listed", *TAKEN_OFF, "usable", "short", "spare")


@dataclass(frozen=True, eq=False)
class Sum:
    """listed, less the lines TAKEN_OFF, is usable; and need less usable is short, or else usable less need is spare.

    `left_free` is the spaces that stay empty although people are unsheltered.
    """

    study: Study
    storm: str
    title: str
    amounts: dict[str, int]
    """By line, in whole numbers that add up. It lacks `residents` and `ordered` where the study does not know them."""
    origins: pd.DataFrame
    """The head count's, with a column for each line OF_PEOPLE."""
    shelters: pd.DataFrame
    """The head count's, with a column for each other line."""

    @property
    def result(self) -> str:
        """The line that it ends on."""
        return "short" if self.amounts["short"] else "spare"


def _whole_numbers(exact: pd.Series) -> dict[str, int]:
    """Rounded so that they still add up: the largest line taken off absorbs what rounding leaves over."""
    amounts = {name: round(exact[name]) for name in LINES if pd.notna(exact[name])}
    usable = amounts["listed"] - sum(amounts[name] for name in TAKEN_OFF)
    if amounts["short"]:
        amounts["usable"] = amounts["need"] - amounts["short"]
    else:
        amounts["usable"] = max(usable, amounts["need"])
    amounts["spare"] = max(amounts["usable"] - amounts["need"], 0)
    left_over = usable - amounts["usable"]
    largest = max(TAKEN_OFF, key=amounts.__getitem__)
    if amounts[largest] > abs(left_over):
        amounts[largest] += left_over
    else:
        amounts["listed"] -= left_over
    return amounts


def split_by_special_needs(total: Sum) -> dict[str, dict[str, int]]:
    """Return the lines need, usable, short and spare for the `general` population and for `special` needs.

    The two add up to the sum's own lines. People with pets count in the general population, and so does the surplus
    of a shelter that takes both. The result is empty where the study does not count special needs separately.
    """
    is_special = has_special_needs(total.study)
    if not is_special.any():
        return {}
    amounts = total.amounts
    people = total.origins[is_special]
    reserved = total.shelters[takes(total.study, "special") & ~takes(total.study, GENERAL)]
    need = round(people["need"].sum())
    sheltered = min(need - round(people["short"].sum()), amounts["usable"])
    spare = min(round(reserved["spare"].sum()), amounts["spare"])
    special = {"need": need, "usable": sheltered + spare, "short": need - sheltered, "spare": spare}
    return {GENERAL: {name: amounts[name] - amount for name, amount in special.items()}, "special": special}


@remembered(5)
def sum_of(study: Study, storm: str) -> Sum:
    """`storm` is one of `levels`."""
    count = head_counts(study, Plan())[storm]
    origins = count.origins.assign(residents=study.origins["population"].astype(float))
    free = count.shelters["free"]
    if round(origins["short"].sum()):
        shelters = count.shelters.assign(left_free=free, spare=0.0)
    else:
        shelters = count.shelters.assign(left_free=0.0, spare=free)
    shelters["usable"] = shelters["taken"] + shelters["spare"]
    people = origins[list(OF_PEOPLE)].sum(min_count=1)
    places = shelters[[name for name in LINES if name not in OF_PEOPLE]].sum()
    return Sum(study, storm, levels(study)[storm], _whole_numbers(pd.concat([people, places])), origins, shelters)
