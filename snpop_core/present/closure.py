"""What closing a shelter does to the shortfall, today and with the plan."""

import pandas as pd

from snpop_core.analysis import Comparison, shortfall
from snpop_core.present.explain import closure
from snpop_core.present.shortfall import totals
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.words import HALF_PERSON, listed, people

HEADER = ("Deficit in", "Today", "With the plan")


def _lost_anyway(study: Study, gone: set[str], storms: pd.Index) -> list[str]:
    """The storms that leave nothing of the buildings that are being closed."""
    shelters = study.shelters
    outages = study.outages
    closing = shelters["id"][shelters["id"].isin(gone) & (shelters["status"] != "exclude")]
    lost = outages["scenario"][outages["site"].isin(closing) & (outages["available"] == 0)].value_counts()
    return [id for id in storms if lost.get(id) == len(closing)]


def closure_answer(comparison: Comparison, name: str) -> tuple[str, list[tuple[str, str, str]]]:
    """For `close_site`'s result: what it does in words, and each storm's people short, as “open → closed”."""
    plan = comparison.before.plan or Plan()
    closed = comparison.after.study
    gone = set(closed.shelters["id"][closed.shelters["status"] == "exclude"])
    rest = Plan(tuple(site for site in plan.new_shelters if site.id not in gone))
    before = totals(shortfall(comparison.before.study, plan))
    after = totals(shortfall(closed, rest))

    def change(storm: str, column: str) -> str:
        return " → ".join(dict.fromkeys(people(side.at[storm, column]) for side in (before, after)))

    built = "the plan built, " if plan.ids else ""
    said = f"With {built}{name} closed and nothing else changed, {closure(comparison)}."
    more = after["short_today"] - before["short_today"]
    if plan.ids and more.max() >= HALF_PERSON:
        said += f" Today, up to {people(more.max())} more are unsheltered ({before.at[more.idxmax(), 'category']})."
    if lost := _lost_anyway(comparison.before.study, gone, before.index):
        said += f" The storm itself already closes it in: {listed([before.at[id, 'category'] for id in lost])}."
    return said, [(title, change(id, "short_today"), change(id, "short")) for id, title in before["category"].items()]
