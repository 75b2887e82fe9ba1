"""Describe the shelter deficit in sentences and table rows. Each `table` argument comes from `analysis.shortfall`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from snpop_core.analysis.deficit_range import FirstEstimate
from snpop_core.analysis.shortfall import ALL
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import design_category
from snpop_core.present.plans import new_and_retrofitted_spaces, spaces_by_kind
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import has_groups, label
from snpop_core.words import HALF_PERSON, counted, listed, money, people, sentences

_COLUMN_TITLES = {
    "need": "Shelter demand",
    "places_today": "Spaces today",
    "own_balance": "Local surplus or deficit",
    "absorbed": "Sheltered by neighbors",
    "short_today": "Deficit today",
    "places": "Spaces with the plan",
    "short": "Deficit with the plan",
}
DEFICIT_NOTE = (
    "Only the spaces that stay open in the storm are counted. The deficit is the number of people who remain "
    "unsheltered after as many as possible are sent to the shelters within reach."
)
LOCAL_BALANCE_NOTE = (
    "An area's local surplus or deficit is its own spaces minus its own demand. Its final deficit is what remains when "
    "areas share their shelters, and can be larger if neighbors fill its spaces or they are reserved for another group."
)
GROUP_TITLES = {GENERAL: "General population", "special": "Special needs"}
_GROUP_PHRASES = {"special": "with special needs", "pets": "with pets"}
_SHARED_SPACES_NOTE = (
    "A space that several groups can use is counted for each group, so the groups' spaces can exceed the total. "
    "Other groups, such as people with pets, fill shared spaces first. The general population's deficit is therefore "
    "its demand minus the spaces that those groups leave, not minus all of the spaces in its row."
)
_MAX_AREAS_NAMED = 3  # areas in one sentence
_WHOLE_COUNTY_SHARE = 0.8  # assumed: a study with this share of a county's residents is a study of that county


def region_name(study: Study) -> str:
    """Return the subject of a sentence about the deficit: "Volusia County", or else "the region"."""
    codes = regions.counties_of(study.origins).dropna().unique()
    if len(codes) == 1 and codes[0]:  # origins outside every US county have a blank code
        county = regions.counties().set_index("id").loc[codes[0]]
        if study.origins["population"].sum() >= _WHOLE_COUNTY_SHARE * county["population"]:
            return regions.county_title(county["label"])
    return "the region"


def table_note(study: Study, table: pd.DataFrame) -> str:
    """Explain the table's columns."""
    notes = [DEFICIT_NOTE]
    if table["area"].ne(ALL).any():
        notes.append(LOCAL_BALANCE_NOTE)
    if has_groups(study):
        notes.append(_SHARED_SPACES_NOTE)
    return " ".join(notes)


def totals(table: pd.DataFrame) -> pd.DataFrame:
    """Return each storm's row for the whole region and all groups, indexed by scenario id."""
    return table[(table["area"] == ALL) & (table["group"] == ALL)].set_index("scenario")


def _without_empty_areas(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["area"] == ALL) | (table[["need", "places_today", "places"]].max(axis=1) > 0)]


def in_detail_for(table: pd.DataFrame, storm: str | None) -> pd.DataFrame:
    """Return every storm's total, and this storm's groups and those of its areas that have demand or spaces."""
    table = _without_empty_areas(table)
    return table[(table["scenario"] == storm) | ((table["area"] == ALL) & (table["group"] == ALL))]


def _cells(row: Mapping[Any, Any], columns: Iterable[str]) -> list[str]:
    """Return a row's figures as text. Only an area has a local balance, and people sheltered by its neighbors."""
    cells = {name: people(row[name]) for name in ("need", "places_today", "short_today", "places", "short")}
    if row["area"] != ALL:
        balance = round(row["places_today"]) - round(row["need"])
        cells["own_balance"] = f"{balance:+,}".replace("-", "−") if balance else "0"
        cells["absorbed"] = people(max(-balance - round(row["short_today"]), 0))
    return [cells.get(name, "") for name in columns]


def deficit_rows(table: pd.DataFrame) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a header and rows of text, with the columns for areas or for a plan only where they apply."""

    def title(category: str, area: str, group: str) -> str:
        if group == GENERAL and table["group"].eq("pets").any():  # the deficit breakdown counts pets within it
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
    return ("Storm", *(_COLUMN_TITLES[name] for name in columns)), [
        (title(row["category"], row["area"], row["group"]), *_cells(row, columns))
        for row in _without_empty_areas(table).to_dict("records")
    ]


def _areas(table: pd.DataFrame, storm: str | None) -> pd.DataFrame:
    """Return the storm's areas that have demand, starting with the largest local deficit."""
    areas = table[(table["scenario"] == storm) & (table["area"] != ALL) & (table["need"] > 0)]
    return areas.sort_values("own_balance", kind="stable")


def balance_rows(table: pd.DataFrame, storm: str | None) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a header and a row for each area: its local balance, the people its neighbors shelter, and its deficit."""
    rows = [
        (row["area"], *_cells(row, ("own_balance", "absorbed", "short_today")))
        for row in _areas(table, storm).to_dict("records")
    ]
    return ("Area", _COLUMN_TITLES["own_balance"], _COLUMN_TITLES["absorbed"], "Deficit"), rows


def own_deficits_sentence(table: pd.DataFrame, storm: str | None) -> str:
    """Name the areas that are short without their neighbors' shelters, which the region's total would hide."""
    areas = _areas(table, storm)
    deficits = (areas["need"].round() - areas["places_today"].round()).set_axis(areas["area"])
    deficits = deficits[deficits > 0]
    parts = [
        f"{regions.county_title(str(area))} is short {counted(deficit, 'space')}"
        for area, deficit in deficits.head(_MAX_AREAS_NAMED).items()
    ]
    if len(deficits) > _MAX_AREAS_NAMED:
        parts.append(counted(len(deficits) - _MAX_AREAS_NAMED, "more area is short", "more areas are short"))
    return f"Without their neighbors' shelters, {listed(parts)}." if parts else ""


def including_groups(counts: Iterable[tuple[str, str]]) -> str:
    """Return the end of a sentence about unsheltered people, such as ", including 40 with special needs".

    `counts` holds pairs of a group and its count as text. With no pairs, the result is "".
    """
    parts = [f"{count} {_GROUP_PHRASES.get(group, f'in group {group}')}" for group, count in counts]
    return f", including {listed(parts)}" if parts else ""


def unsheltered_groups_clause(table: pd.DataFrame, storm: str | None) -> str:
    """Return the end of a sentence that names the groups the plan leaves unsheltered, which a total would hide."""
    groups = table[
        (table["scenario"] == storm) & ~table["group"].isin([ALL, GENERAL]) & (table["short"] >= HALF_PERSON)
    ]
    return including_groups((row.group, f"{people(row.short)} of {people(row.need)}") for row in groups.itertuples())


def _two_digit_step(count: float) -> float:
    """Return the place value of a number's second digit, such as 1,000 for 53,210."""
    return 10 ** max(math.floor(math.log10(max(count, 1))) - 1, 0)


def rounded_up(count: float) -> str:
    """Round an estimate up to two significant digits, and format it."""
    step = _two_digit_step(count)
    return people(step * math.ceil(count / step))


def rounded_range(ends: tuple[float, float]) -> str:
    """Format a range such as "29,000 to 53,000", rounded outward to two significant digits."""
    least, most = ends
    if least == most:
        return people(most)
    step = _two_digit_step(most)
    if least < step:  # a small deficit must not round down to none
        step = _two_digit_step(least)
    return f"{people(step * math.floor(least / step))} to {rounded_up(most)}"


def _range_headline_and_detail(row: pd.Series, estimate: FirstEstimate, region: str, outcome: str) -> tuple[str, str]:
    """State today's deficit as a range, and then the demand and the single figure that plans are sized for.

    `row` is the storm's row of `totals`. `outcome` says what the plan achieves, and is "" if there is no plan.
    """
    lead = f"In a {row['category']} hurricane,"
    demand = f"Shelter demand is {rounded_range(estimate.need)} people."
    condition = f"If {people(row['need'])} people come" if estimate.flooding_estimated else "If unrated buildings close"
    least, most = estimate.short
    if most < HALF_PERSON:
        with_plan = f"{condition}, the {outcome}." if outcome else ""
        return f"{lead} today's shelters have enough spaces for the estimated demand.", sentences(demand, with_plan)
    deficit = rounded_range(estimate.short) if estimate.flooding_estimated else f"{people(least)} to {people(most)}"
    planned = f"{condition}, today's deficit is {counted(row['short_today'], 'space')}"
    if outcome:
        planned += f", and the {outcome}"
    return f"{lead} {region} is short an estimated {deficit} spaces today.", f"{demand} {planned}."


def range_caveat(estimate: FirstEstimate | None) -> str:
    """Say how many unrated buildings make the deficit a range, or return "" if none do.

    Show this below `deficit_sentence`. Estimated flooding, the other reason for a range, has its own finding.
    """
    if estimate is None or not estimate.unrated or estimate.short[1] < HALF_PERSON:
        return ""
    unrated = f"the wind rating of {counted(estimate.unrated, 'building')} is unknown"
    return f"The deficit is a range{' partly' if estimate.flooding_estimated else ''} because {unrated}."


def deficit_headline_and_detail(
    table: pd.DataFrame, storm: str | None, estimate: FirstEstimate | None = None, region: str = "the region"
) -> tuple[str, str]:
    """Return a sentence on today's deficit in one storm, and the text that goes below it, which may be empty.

    `region` is from `region_name`.
    """
    if storm not in totals(table).index:
        return "The study has no storm with evacuees yet.", ""
    row = totals(table).loc[storm]
    has_plan = row["places"] != row["places_today"]
    after = "nobody" if row["short"] < HALF_PERSON else counted(row["short"], "person", "people")
    outcome = f"plan leaves {after} unsheltered{unsheltered_groups_clause(table, storm)}" if has_plan else ""
    if estimate:
        return _range_headline_and_detail(row, estimate, region, outcome)
    lead = f"In a {row['category']} hurricane" if design_category(storm) else f"In the storm “{row['category']}”"
    if row["short_today"] < HALF_PERSON and row["short"] < HALF_PERSON:
        return f"{lead}, {region} has enough shelter spaces for a demand of {people(row['need'])} people.", ""
    today = f"{lead}, {region} is short {counted(row['short_today'], 'shelter space')}"
    return (f"{today} today.", f"The {outcome}.") if has_plan else (f"{today}.", "")


def deficit_sentence(
    table: pd.DataFrame, storm: str | None, estimate: FirstEstimate | None = None, region: str = "the region"
) -> str:
    """Return both parts of `deficit_headline_and_detail` as one text."""
    return sentences(*deficit_headline_and_detail(table, storm, estimate, region))


def retrofits_sentence(study: Study, plan: Plan, table: pd.DataFrame, storm: str | None) -> str:
    """Explain what a plan gains from its retrofits, or return "" if it has none."""
    _, retrofitted = new_and_retrofitted_spaces(study, plan)
    if not retrofitted or storm not in totals(table).index:
        return ""
    row = totals(table).loc[storm]
    return (
        f"The plan provides {spaces_by_kind(study, plan)}. Retrofits keep spaces open that a storm would otherwise "
        f"close. In this storm ({row['category']}), usable spaces go from {people(row['places_today'])} today to "
        f"{people(row['places'])} with the plan."
    )


def price_sentence(price: float, valid_range: tuple[float, float]) -> str:
    """Say over what range of costs per unsheltered person, from `price_range`, the plan remains the best."""
    low, high = valid_range
    lead = f"This plan depends on an assumed cost of {money(price)} per unsheltered person."
    if low == 0 and math.isinf(high):
        return "This plan remains the best whatever cost is assumed per unsheltered person."
    if math.isinf(high):
        return f"{lead} The plan remains the best at about {money(low)} or more."
    if low:
        return f"{lead} The plan remains the best from about {money(low)} to {money(high)}."
    return f"{lead} The plan remains the best up to about {money(high)}."
