"""The deficit in plain words."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from snpop_core.analysis.deficit_range import FirstEstimate
from snpop_core.analysis.shortfall import ALL, net_places
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import design_category
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import has_groups, label
from snpop_core.words import HALF_PERSON, counted, listed, money, people

_TITLES = {
    "need": "Shelter demand",
    "places_today": "Spaces today",
    "own_balance": "Own balance",
    "absorbed": "Neighbors absorb",
    "short_today": "Deficit today",
    "places": "Spaces with the plan",
    "short": "Deficit with the plan",
}
MEANING = (
    "Spaces are those that survive the storm. The deficit is the number of people who are unsheltered when as many "
    "as possible are sheltered, at any listed shelter within reach."
)
OWN_BALANCE = (
    "An area's own balance is the spaces that stand in it less its own demand. Its deficit is what remains when all "
    "shelters are shared, and can be larger if others fill its shelters or its spaces are for another group."
)
GROUP_TITLES = {GENERAL: "General population", "special": "Special needs"}
_WHO = {"special": "with special needs", "pets": "with pets"}
_SHARED = "Groups share a shelter's spaces, and the general population comes last, so the groups' spaces do not add up."
_MOST_NAMED = 3  # areas in one sentence
_WHOLE_COUNTY = 0.8  # assumed: a study with this share of a county's residents is a study of that county


def region_name(study: Study) -> str:
    """Return the subject of a sentence about the deficit: "Volusia County", or else "the region"."""
    codes = regions.counties_of(study.origins).dropna().unique()
    if len(codes) == 1 and codes[0]:  # origins outside every US county have a blank code
        county = regions.counties().set_index("id").loc[codes[0]]
        if study.origins["population"].sum() >= _WHOLE_COUNTY * county["population"]:
            return regions.county_title(county["label"])
    return "the region"


def table_note(study: Study, table: pd.DataFrame) -> str:
    """Explain the table's columns."""
    notes = [MEANING]
    if table["area"].ne(ALL).any():
        notes.append(OWN_BALANCE)
    if has_groups(study):
        notes.append(_SHARED)
    return " ".join(notes)


def totals(table: pd.DataFrame) -> pd.DataFrame:
    """One row a storm, by its id."""
    return table[(table["area"] == ALL) & (table["group"] == ALL)].set_index("scenario")


def _with_figures(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["area"] == ALL) | (table[["need", "places_today", "places"]].max(axis=1) > 0)]


def in_detail_for(table: pd.DataFrame, storm: str | None) -> pd.DataFrame:
    """Return every storm's total, and this storm's groups and those of its areas that have demand or spaces."""
    table = _with_figures(table)
    return table[(table["scenario"] == storm) | ((table["area"] == ALL) & (table["group"] == ALL))]


def _cells(row: Mapping[Any, Any], columns: Iterable[str]) -> list[str]:
    """Return a row's figures as text. Only an area has a balance of its own, and neighbors."""
    cells = {name: people(row[name]) for name in ("need", "places_today", "short_today", "places", "short")}
    if row["area"] != ALL:
        balance = round(row["places_today"]) - round(row["need"])
        cells["own_balance"] = f"{balance:+,}".replace("-", "−") if balance else "0"
        cells["absorbed"] = people(max(-balance - round(row["short_today"]), 0))
    return [cells.get(name, "") for name in columns]


def shortfall_rows(table: pd.DataFrame) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a header and rows, without the columns for areas or for a plan where there is none."""

    def title(category: str, area: str, group: str) -> str:
        if group == GENERAL and table["group"].eq("pets").any():  # the sum's general population includes them
            return f"– {GROUP_TITLES[GENERAL]}, without pets"
        if group != ALL:
            return f"– {GROUP_TITLES.get(group) or label(group)}"
        return category if area == ALL else f"– {area}"

    columns = ["need", "places_today"]
    if table["area"].ne(ALL).any():
        columns += ["own_balance", "absorbed"]
    columns.append("short_today")
    if table["places"].ne(table["places_today"]).any():
        columns += ["places", "short"]
    return ("Storm", *(_TITLES[name] for name in columns)), [
        (title(row["category"], row["area"], row["group"]), *_cells(row, columns))
        for row in _with_figures(table).to_dict("records")
    ]


def _areas(table: pd.DataFrame, storm: str | None) -> pd.DataFrame:
    """Return the storm's areas that have demand, the worst own balance first."""
    areas = table[(table["scenario"] == storm) & (table["area"] != ALL) & (table["need"] > 0)]
    return areas.sort_values("own_balance", kind="stable")


def balance_rows(table: pd.DataFrame, storm: str | None) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a header and each area's own balance, what its neighbors absorb, and the deficit that remains."""
    rows = [
        (row["area"], *_cells(row, ("own_balance", "absorbed", "short_today")))
        for row in _areas(table, storm).to_dict("records")
    ]
    return ("Area", _TITLES["own_balance"], _TITLES["absorbed"], "Deficit"), rows


def own_deficits_sentence(table: pd.DataFrame, storm: str | None) -> str:
    """Name the areas that are short without their neighbors' shelters, which the region's total would hide."""
    areas = _areas(table, storm)
    deficits = (areas["need"].round() - areas["places_today"].round()).set_axis(areas["area"])
    deficits = deficits[deficits > 0]
    parts = [
        f"{regions.county_title(str(area))} is short {counted(deficit, 'space')}"
        for area, deficit in deficits.head(_MOST_NAMED).items()
    ]
    if len(deficits) > _MOST_NAMED:
        parts.append(counted(len(deficits) - _MOST_NAMED, "more area is short", "more areas are short"))
    return f"Without help from neighbors, {listed(parts)}." if parts else ""


def among(counts: Iterable[tuple[str, str]]) -> str:
    """The end of a sentence on unsheltered people, from each group and its count in words."""
    parts = [f"{count} {_WHO.get(group, f'in group {group}')}" for group, count in counts]
    return f", among them {listed(parts)}" if parts else ""


def among_them(table: pd.DataFrame, storm: str | None) -> str:
    """The groups that the plan leaves unsheltered, which a total would hide."""
    groups = table[
        (table["scenario"] == storm) & ~table["group"].isin([ALL, GENERAL]) & (table["short"] >= HALF_PERSON)
    ]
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
    if least < step:  # a small deficit must not round down to none
        step = _second_figure(least)
    return f"{people(step * math.floor(least / step))} to {at_most(most)}"


def _estimate_sentence(category: str, estimate: FirstEstimate) -> str:
    lead = f"{category}, first estimate:"
    demand = f"a shelter demand of {span(estimate.need)}"
    least, most = estimate.short
    if most < HALF_PERSON:
        return f"{lead} today's shelters have enough spaces for {demand}."
    deficit = span(estimate.short) if estimate.flooding_guessed else f"{people(least)} to {people(most)}"
    sentence = f"{lead} the deficit is {deficit} spaces, for {demand}."
    if not estimate.unrated:
        return sentence
    flooding = ", and flooding is guessed" if estimate.flooding_guessed else ""
    return f"{sentence} The wind rating of {counted(estimate.unrated, 'building')} is unknown{flooding}."


def shortfall_sentence(
    table: pd.DataFrame, storm: str | None, estimate: FirstEstimate | None = None, region: str = "the region"
) -> str:
    """Say what the deficit is in one storm, today and with the plan. `region` is from `region_name`."""
    if storm not in totals(table).index:
        return "The study has no storm with evacuees yet."
    row = totals(table).loc[storm]
    has_plan = row["places"] != row["places_today"]
    after = "nobody" if row["short"] < HALF_PERSON else counted(row["short"], "person", "people")
    outcome = f"plan leaves {after} unsheltered{among_them(table, storm)}."
    if estimate:
        sentence = _estimate_sentence(row["category"], estimate)
        if has_plan:  # it is sized for one figure, and not for the whole range
            sentence += f" If {people(row['need'])} people come, the {outcome}"
        return sentence
    lead = f"In a {row['category']} hurricane" if design_category(storm) else f"In the storm “{row['category']}”"
    if row["short_today"] < HALF_PERSON and row["short"] < HALF_PERSON:
        return f"{lead}, {region} has enough shelter spaces for a demand of {people(row['need'])}."
    today = f"{lead}, {region} is short {counted(row['short_today'], 'shelter space')}."
    return f"{today} The {outcome}" if has_plan else today


def upgrades_sentence(study: Study, plan: Plan, table: pd.DataFrame, storm: str | None) -> str:
    """What a plan with retrofits gains; nothing for a plan without."""
    net = net_places(study, plan)
    if net == plan.places or storm not in totals(table).index:
        return ""
    row = totals(table).loc[storm]
    change = f"{counted(abs(net), 'space')} {'more' if net >= 0 else 'fewer'}"
    return (
        f"Retrofits keep open the spaces that a storm would close. In calm weather the plan has {change} than today. "
        f"The spaces that survive the storm ({row['category']}) go from "
        f"{people(row['places_today'])} to {people(row['places'])}."
    )


def price_sentence(price: float, holds: tuple[float, float]) -> str:
    low, high = holds
    lead = f"This plan rests on an assumed price of {money(price)} for each unsheltered person."
    if low == 0 and math.isinf(high):
        return "This plan does not rest on the price of an unsheltered person: it holds at any price."
    if math.isinf(high):
        return f"{lead} It holds from about {money(low)} up."
    if low:
        return f"{lead} It holds from about {money(low)} to {money(high)}."
    return f"{lead} It holds up to about {money(high)}."
