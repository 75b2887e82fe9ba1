"""Describe how closing a shelter changes the deficit, today and with the plan."""

import pandas as pd

from snpop_core.analysis import Comparison, shortfall
from snpop_core.present.deficit import totals
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.words import HALF_PERSON, listed, money, people

CLOSURE_HEADER = ("Storm", "Deficit today", "Deficit with the plan")


def _storms_that_close(study: Study, closed_ids: set[str], storms: pd.Index) -> list[str]:
    """Return the storms that would fully close all of these buildings anyway."""
    shelters = study.shelters
    outages = study.outages
    closing = shelters["id"][shelters["id"].isin(closed_ids) & (shelters["status"] != "exclude")]
    lost = outages["scenario"][outages["site"].isin(closing) & (outages["available"] == 0)].value_counts()
    return [id for id in storms if lost.get(id) == len(closing)]


def _effect(comparison: Comparison) -> str:
    """Describe the effect of closing a shelter, as the end of a sentence."""
    before, after = comparison.before, comparison.after
    storms = comparison.by_storm().set_index("scenario")
    if after.infeasibility and (short := after.infeasibility.shortfalls):
        worst = max(short, key=short.__getitem__)
        return f"up to {people(short[worst])} people are unsheltered ({storms['name'][worst]})"
    if after.plan is None or before.plan is None:
        return "the plan breaks the study's rules"
    more = storms["unsheltered_after"] - storms["unsheltered_before"]
    if more.max() >= HALF_PERSON:
        return f"up to {people(more.max())} more people are unsheltered ({storms['name'][more.idxmax()]})"
    # Only response costs are compared, because closing a shelter does not refund the cost to build it.
    extra = (storms["cost_after"] - storms["cost_before"]) @ before.study.probabilities
    change = f"{money(abs(extra))} {'less' if extra < 0 else 'more'}"
    return f"nobody loses a space, and the response costs {change} per storm"


def closure_answer(comparison: Comparison, name: str) -> tuple[str, list[tuple[str, str, str]]]:
    """Describe the result of `close_site`.

    Returns a paragraph, and rows for `CLOSURE_HEADER` that give each storm's deficit as
    "shelter open → shelter closed".
    """
    plan = comparison.before.plan or Plan()
    closed = comparison.after.study
    closed_ids = set(closed.shelters["id"][closed.shelters["status"] == "exclude"])
    remaining_plan = Plan(tuple(site for site in plan.new_shelters if site.id not in closed_ids))
    before = totals(shortfall(comparison.before.study, plan))
    after = totals(shortfall(closed, remaining_plan))

    def change(storm: str, column: str) -> str:
        return " → ".join(dict.fromkeys(people(side.at[storm, column]) for side in (before, after)))

    built = " after the plan is built" if plan.ids else ""
    answer = f"If {name} closes{built} and nothing else changes, {_effect(comparison)}."
    more = after["short_today"] - before["short_today"]
    if plan.ids and more.max() >= HALF_PERSON:
        worst = before.at[more.idxmax(), "category"]
        answer += f" If it closes today, up to {people(more.max())} more people are unsheltered ({worst})."
    if lost := _storms_that_close(comparison.before.study, closed_ids, before.index):
        answer += f" These storms close the shelter anyway: {listed([before.at[id, 'category'] for id in lost])}."
    return answer, [(title, change(id, "short_today"), change(id, "short")) for id, title in before["category"].items()]
