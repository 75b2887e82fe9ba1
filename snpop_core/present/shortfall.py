"""The shortfall in plain words."""

import math
from collections.abc import Iterable

import pandas as pd

from snpop_core.analysis.first_estimate import FirstEstimate
from snpop_core.analysis.shortfall import ALL, net_places
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import has_groups, label
from snpop_core.words import counted, listed, money, people

HEADER = ("Storm", "Need", "Places today", "Short today", "Places with the plan", "Short with the plan")
FIGURES = ["need", "places_today", "short_today", "places", "short"]
MEANING = (
    "Places are those that survive the storm. Short is the people with no place when as many are sheltered as can be, "
    "at any listed shelter within reach."
)
_WHO = {"special": "with special needs", "pets": "with pets"}
_SHARED = "Groups share a shelter's places, and the general group is placed last, so the groups' places do not add up."


def table_note(study: Study) -> str:
    """What the table means."""
    return f"{MEANING} {_SHARED}" if has_groups(study) else MEANING


def totals(table: pd.DataFrame) -> pd.DataFrame:
    """One row a storm, by its id."""
    return table[(table["area"] == ALL) & (table["group"] == ALL)].set_index("scenario")


def in_detail_for(table: pd.DataFrame, storm: str | None) -> pd.DataFrame:
    """Every storm's total, and this one's areas and groups."""
    return table[(table["scenario"] == storm) | ((table["area"] == ALL) & (table["group"] == ALL))]


def shortfall_rows(table: pd.DataFrame) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    def title(category: str, area: str, group: str) -> str:
        if group != ALL:
            return f"– {label(group)}"
        return category if area == ALL else f"– {area}"

    shown = None if table["places"].ne(table["places_today"]).any() else -2  # a plan that builds nothing has no columns
    return HEADER[:shown], [
        (title(row["category"], row["area"], row["group"]), *(people(row[name]) for name in FIGURES[:shown]))
        for row in table.to_dict("records")
    ]


def among(counts: Iterable[tuple[str, str]]) -> str:
    """The end of a sentence on people left out, from each group and its count in words."""
    parts = [f"{count} {_WHO.get(group, f'in group {group}')}" for group, count in counts]
    return f", among them {listed(parts)}" if parts else ""


def among_them(table: pd.DataFrame, storm: str | None) -> str:
    """The groups that the plan leaves out, which a total would hide."""
    groups = table[(table["scenario"] == storm) & ~table["group"].isin([ALL, GENERAL]) & (table["short"] >= 0.5)]
    return among((row.group, f"{people(row.short)} of {people(row.need)}") for row in groups.itertuples())


def _second_figure(count: float) -> float:
    """What it counts: 1,000 in 53,210. A guess has no more figures."""
    return 10 ** max(math.floor(math.log10(max(count, 1))) - 1, 0)


def at_most(count: float) -> str:
    step = _second_figure(count)
    return people(step * math.ceil(count / step))


def span(ends: tuple[float, float]) -> str:
    """Rounded outward to two figures."""
    least, most = ends
    if least == most:
        return people(most)
    step = _second_figure(most)
    return f"{people(step * math.floor(least / step))} to {at_most(most)}"


def _estimate_sentence(category: str, estimate: FirstEstimate) -> str:
    lead = f"{category}, first estimate:"
    demand = f"a shelter demand of {span(estimate.need)}"
    least, most = estimate.short
    if most < 0.5:
        return f"{lead} today's shelters have enough spaces for {demand}."
    deficit = span(estimate.short) if estimate.flooding_guessed else f"{people(least)} to {people(most)}"
    sentence = f"{lead} the deficit is {deficit} spaces, for {demand}."
    if not estimate.unrated:
        return sentence
    flooding = ", and flooding is guessed" if estimate.flooding_guessed else ""
    return f"{sentence} The wind rating of {counted(estimate.unrated, 'building')} is unknown{flooding}."


def shortfall_sentence(table: pd.DataFrame, storm: str | None, estimate: FirstEstimate | None = None) -> str:
    if storm not in totals(table).index:
        return "The study has no storm with evacuees yet."
    row = totals(table).loc[storm]
    has_plan = row["places"] != row["places_today"]
    after = "nobody is" if row["short"] < 0.5 else f"{people(row['short'])} are"
    with_plan = f"the plan, {after} left out{among_them(table, storm)}."
    if estimate:
        sentence = _estimate_sentence(row["category"], estimate)
        if has_plan:  # it is sized for one figure, and not for the whole range
            sentence += f" If {people(row['need'])} come, then with {with_plan}"
        return sentence
    need = f"{row['category']}: {people(row['need'])} need a place"
    if row["short_today"] < 0.5 and row["short"] < 0.5:
        return f"{need}, and today's shelters hold them all."
    if not has_plan:
        return f"{need}, and we are {people(row['short_today'])} short."
    return f"{need}. Today we are {people(row['short_today'])} short; with {with_plan}"


def upgrades_sentence(study: Study, plan: Plan, table: pd.DataFrame, storm: str | None) -> str:
    """What a plan with upgrades gains; nothing for a plan without."""
    net = net_places(study, plan)
    if net == plan.places or storm not in totals(table).index:
        return ""
    row = totals(table).loc[storm]
    change = f"{counted(abs(net), 'place')} {'more' if net >= 0 else 'fewer'}"
    return (
        f"Hardening keeps places that a storm would take. In calm weather the plan has {change} than today; those "
        f"that survive ({row['category'].lower()}) go from {people(row['places_today'])} to {people(row['places'])}."
    )


def price_sentence(price: float, holds: tuple[float, float]) -> str:
    low, high = holds
    lead = f"This plan rests on an assumed price of {money(price)} for a person left out."
    if low == 0 and math.isinf(high):
        return "This plan does not rest on the price of a person left out: it holds at any."
    if math.isinf(high):
        return f"{lead} It holds from about {money(low)} up."
    if low:
        return f"{lead} It holds from about {money(low)} to {money(high)}."
    return f"{lead} It holds up to about {money(high)}."
