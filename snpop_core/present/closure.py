"""What closing a shelter does to the shortfall, today and with the plan."""

import pandas as pd

from snpop_core.analysis import Comparison, shortfall
from snpop_core.present.deficit import totals
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.words import HALF_PERSON, listed, money, people

HEADER = ("Deficit in", "Today", "With the plan")


def _lost_anyway(study: Study, gone: set[str], storms: pd.Index) -> list[str]:
    """The storms that leave nothing of the buildings that are being closed."""
    shelters = study.shelters
    outages = study.outages
    closing = shelters["id"][shelters["id"].isin(gone) & (shelters["status"] != "exclude")]
    lost = outages["scenario"][outages["site"].isin(closing) & (outages["available"] == 0)].value_counts()
    return [id for id in storms if lost.get(id) == len(closing)]


def _effect(comparison: Comparison) -> str:
    """What losing a shelter does to people, as the end of a sentence."""
    before, after = comparison.before, comparison.after
    storms = comparison.by_storm().set_index("scenario")
    if after.infeasibility and (short := after.infeasibility.shortfalls):
        worst = max(short, key=short.__getitem__)
        return f"up to {people(short[worst])} are unsheltered ({storms['name'][worst]})"
    if after.plan is None or before.plan is None:
        return "the plan breaks the study's rules"
    more = storms["unsheltered_after"] - storms["unsheltered_before"]
    if more.max() >= HALF_PERSON:
        return f"up to {people(more.max())} more are unsheltered ({storms['name'][more.idxmax()]})"
    extra = (storms["cost_after"] - storms["cost_before"]) @ before.study.probabilities  # its building is not refunded
    change = f"{money(abs(extra))} {'less' if extra < 0 else 'more'}"
    return f"nobody loses a space, and the response costs {change} a storm"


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
    said = f"With {built}{name} closed and nothing else changed, {_effect(comparison)}."
    more = after["short_today"] - before["short_today"]
    if plan.ids and more.max() >= HALF_PERSON:
        said += f" Today, up to {people(more.max())} more are unsheltered ({before.at[more.idxmax(), 'category']})."
    if lost := _lost_anyway(comparison.before.study, gone, before.index):
        said += f" The storm itself already closes it in: {listed([before.at[id, 'category'] for id in lost])}."
    return said, [(title, change(id, "short_today"), change(id, "short")) for id, title in before["category"].items()]
