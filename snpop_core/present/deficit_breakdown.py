"""Describe the deficit breakdown: its lines, and the shelters or areas that make up each line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.analysis.deficit_breakdown import (
    LINE_NAMES,
    PEOPLE_LINES,
    SUBTRACTED_LINES,
    DeficitBreakdown,
    split_by_special_needs,
)
from snpop_core.analysis.operations.evacuation_order import area_ids
from snpop_core.analysis.space_accounting import CLOSURE_COLUMNS
from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.assumptions import design_category
from snpop_core.hazard.causes import CAUSES, SURGE, WIND
from snpop_core.hazard.turnout.planning import RATE_COLUMNS
from snpop_core.present.deficit import GROUP_TITLES, including_groups
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import BUILDING_SEPARATOR, buildings_of
from snpop_core.study.places.campuses import building_names
from snpop_core.study.places.groups import groups_of, may_use
from snpop_core.study.storms import closing
from snpop_core.study.storms.standards import all_leave_in
from snpop_core.words import HALF_PERSON, counted, listed, people, percent

# Each line of the breakdown, by its name, with its label and the sentence that explains it.
_LABELS_AND_MEANINGS = {
    "residents": ("Residents", "Everyone who lives in the study's areas."),
    "ordered": ("Under an evacuation order", "Residents who are ordered to evacuate."),
    "need": ("Shelter demand", "Evacuees who need a space in a public shelter."),
    "listed": ("Listed spaces", "The spaces in all of today's shelters, in calm weather."),
    **{cause.column: (cause.label, cause.meaning) for cause in CAUSES.values()},
    "out_of_reach": ("Out of reach", "Open spaces that no evacuee can get to."),
    "left_free": (
        "Empty but not usable",
        "Open spaces that are too far from the unsheltered people, or are reserved for another group.",
    ),
    "usable": ("Usable spaces", "Open spaces within reach of people who need them."),
    "short": ("Deficit", "People who remain unsheltered after as many as possible are given a space."),
    "spare": ("Surplus", "Spaces that remain empty after everyone is sheltered."),
}
_EARLIER_LABELS = {  # labels from earlier releases, which `--line` still accepts
    "ordered_out": "ordered",
    "need_a_place": "need",
    "listed_places": "listed",
    "free,_but_no_help": "left_free",
    "usable_places": "usable",
    "to_spare": "spare",
}
_LINES_ALWAYS_SHOWN = ("need", "listed", "usable")
_LINES_SHOWN_WITH_AN_ORDER = ("ordered", CAUSES[SURGE].column, CAUSES[WIND].column)  # shown even when they are 0
_MIN_AMOUNT = 0.005  # a smaller amount is the solver's rounding error


@dataclass(frozen=True)
class Line:
    """One line of the deficit breakdown. `name` is one of `LINE_NAMES`, and `meaning` explains it to a planner."""

    name: str
    label: str
    amount: int
    meaning: str

    @property
    def counts_people(self) -> bool:
        """Whether the line counts people rather than spaces."""
        return self.name in PEOPLE_LINES

    @property
    def is_subtracted(self) -> bool:
        """Whether the line is subtracted from the listed spaces."""
        return self.name in SUBTRACTED_LINES

    @property
    def is_total(self) -> bool:
        return self.name in ("need", "usable", "short", "spare")

    @property
    def unit(self) -> str:
        return "people" if self.counts_people else "spaces"

    @property
    def figure(self) -> str:
        """The amount as text, with a minus sign if it is subtracted."""
        return f"−{self.amount:,}" if self.is_subtracted and self.amount else f"{self.amount:,}"


def _percent_range(shares: pd.Series) -> str:
    return " to ".join(dict.fromkeys(percent(share) for share in (shares.min(), shares.max())))


def everyone_leaves(breakdown: DeficitBreakdown) -> bool:
    """Return whether the whole region is under an evacuation order in this storm."""
    category = design_category(breakdown.storm)
    return category is not None and all_leave_in(breakdown.study, category)


def _basis_of_demand(breakdown: DeficitBreakdown) -> str:
    """Explain where the storm's shelter demand comes from."""
    hazard = breakdown.study.hazard
    category = design_category(breakdown.storm)
    if hazard is None or hazard.rates is None or category is None:
        return _LABELS_AND_MEANINGS["need"][1]
    if category in hazard.need:
        return "This is the official figure that was entered for this storm."
    if everyone_leaves(breakdown):
        share = breakdown.amounts["need"] / max(breakdown.amounts.get("ordered", 0), 1)
        return f"All residents are under an evacuation order, and {percent(share)} are assumed to need shelter."
    rates = hazard.rates[RATE_COLUMNS[category - 1]] * hazard.scale
    return (
        f"Assumed to be {_percent_range(rates[:category])} of the residents under an evacuation order, "
        f"plus {_percent_range(rates[category:])} of all other residents."
    )


def line_of(breakdown: DeficitBreakdown, name: str) -> Line:
    """Return one line of the breakdown, by its name in `LINE_NAMES`."""
    label, meaning = _LABELS_AND_MEANINGS[name]
    if name == "need":
        meaning = _basis_of_demand(breakdown)
    return Line(name, label, breakdown.amounts.get(name, 0), meaning)


def lines_of(breakdown: DeficitBreakdown) -> list[Line]:
    """Return the breakdown's lines in order, without the optional lines that are 0."""
    wanted = {*_LINES_ALWAYS_SHOWN, breakdown.result}
    if "ordered" in breakdown.amounts:
        wanted.update(_LINES_SHOWN_WITH_AN_ORDER)
    return [line_of(breakdown, name) for name, amount in breakdown.amounts.items() if amount or name in wanted]


def group_lines(breakdown: DeficitBreakdown) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a header and each group's totals. There are no rows unless special needs are counted separately."""
    rows = [
        (GROUP_TITLES[group], *(f"{amounts[name]:,}" for name in ("need", "usable", breakdown.result)))
        for group, amounts in split_by_special_needs(breakdown).items()
    ]
    return ("Group", "Demand", "Spaces", _LABELS_AND_MEANINGS[breakdown.result][0]), rows


def line_named(text: str) -> str:
    """Return the name of the line that a user typed as a name, a label, or `surge`, `wind` or `otherwise`."""
    names = {name: name for name in LINE_NAMES} | _EARLIER_LABELS
    names |= {key: cause.column for key, cause in CAUSES.items()}
    names |= {label.lower().replace(" ", "_"): name for name, (label, _) in _LABELS_AND_MEANINGS.items()}
    typed = text.strip().lower().replace("-", "_").replace(" ", "_")
    if typed not in names:
        raise refusal(f"The deficit breakdown has no line {quoted(text)}.", f"Its lines are {listed(LINE_NAMES)}.")
    return names[typed]


def without_a_car(breakdown: DeficitBreakdown) -> str:
    """Say how many buses the evacuees without a car need. Return "" unless the whole region evacuates."""
    transit_need = closing.without_a_car(breakdown.study, breakdown.storm) if everyone_leaves(breakdown) else None
    if transit_need is None:
        return ""
    riders, buses = transit_need
    return (
        f"An estimated {people(riders)} evacuees have no car, "
        f"and need {counted(buses, 'bus', 'buses')} with {closing.SEATS_PER_BUS} seats each."
    )


def by_area(breakdown: DeficitBreakdown) -> pd.DataFrame:
    """Return each evacuation area's row of the origins table, with its total over groups for each line of people."""
    area = area_ids(breakdown.study)
    figures = breakdown.origins[list(PEOPLE_LINES)].groupby(area).transform("sum", min_count=1)
    return breakdown.study.origins.assign(**figures)[breakdown.study.origins["id"] == area]


def _why_unsheltered(breakdown: DeficitBreakdown, areas: pd.DataFrame) -> list[str]:
    """Return, for each area, a phrase that says who is unsheltered there and why."""
    unsheltered = breakdown.origins.assign(group=groups_of(breakdown.study), home=area_ids(breakdown.study))
    by_home = dict(iter(unsheltered[unsheltered["short"] > 0].groupby("home")))
    reasons = []
    for home, need in zip(areas["id"], areas["need"], strict=True):
        rows = by_home[home]
        groups = rows[(rows["group"] != GENERAL) & (rows["short"] >= HALF_PERSON)]
        who = including_groups((row.group, people(row.short)) for row in groups.itertuples())
        if rows["has_shelter"].any():
            why = "the shelters within reach are full"
        else:
            why = "no open shelter that accepts them is within reach"
        reasons.append(f"unsheltered out of {people(need)} who need shelter{who}, because {why}")
    return reasons


def _area_reasons(breakdown: DeficitBreakdown, name: str, areas: pd.DataFrame) -> list[str]:
    """Return the explanation that is shown beside each area's part of a line."""
    if name == "short":
        return _why_unsheltered(breakdown, areas)
    if name == "residents":
        return [""] * len(areas)
    return [
        f"{percent(count / residents)} of {counted(residents, 'resident')}" if residents > 0 else ""
        for count, residents in zip(areas[name], areas["residents"], strict=True)
    ]


def shelter_names(study: Study) -> pd.Series:
    """Return a display name for each shelter.

    The buildings of a campus are distinguished by their names in the shelter list, or else by their kind.
    """
    shelters = study.shelters
    building = shelters["id"].map(buildings_of(shelters)).astype(str)
    names = shelters["id"].map(building_names(study))
    is_named = (names != shelters["name"]) & (building != "") & ~building.str.contains(BUILDING_SEPARATOR)
    return names.mask(is_named, shelters["name"] + " (" + building + ")")


def shelter_states(breakdown: DeficitBreakdown) -> pd.Series:
    """Return, for each shelter, the reason that it lost spaces, or "open"."""
    shelters = breakdown.study.shelters
    why = shelters["id"].map(closing.why_closed(breakdown.study, breakdown.storm)).replace("", "open")
    why = why.mask(~breakdown.shelters["has_takers"], "reserved for a group that the study does not count")
    return why.mask(shelters["status"] == "exclude", "excluded from the study")


def _shelter_reasons(breakdown: DeficitBreakdown, name: str) -> pd.Series:
    """Return the explanation that is shown beside each shelter's part of a line."""
    shelters = breakdown.shelters
    if name == "listed" or name in CLOSURE_COLUMNS:
        return shelter_states(breakdown)
    if name in ("usable", "spare"):
        reasons = [f"{people(row.taken)} of {people(row.places)} spaces filled" for row in shelters.itertuples()]
        return pd.Series(reasons, shelters.index, str)
    if name == "left_free":
        whom = "the unsheltered people"
        accepts_them = may_use(breakdown.study)[breakdown.origins["short"] > 0].any(axis=0)
    else:
        whom = "the evacuees"
        accepts_them = may_use(breakdown.study)[breakdown.origins["need"] > 0].any(axis=0)
    longest = breakdown.study.settings.max_miles
    too_far = f"no route from {whom}" if longest is None else f"no route of {longest:g} miles or less from {whom}"
    return pd.Series(
        np.where(accepts_them, too_far, f"does not accept the group that {whom} belong to"), shelters.index
    )


def parts_of(breakdown: DeficitBreakdown, name: str) -> pd.DataFrame:
    """Return the areas or shelters that make up a line, the largest first.

    The columns are id, name, lat, lon, amount (people or spaces) and reason.
    """
    if name in PEOPLE_LINES:
        areas = by_area(breakdown)
        areas = areas[areas[name] >= _MIN_AMOUNT]
        parts = areas.assign(amount=areas[name], reason=_area_reasons(breakdown, name, areas))
    else:
        parts = breakdown.study.shelters.assign(
            name=shelter_names(breakdown.study),
            amount=breakdown.shelters[name],
            reason=_shelter_reasons(breakdown, name),
        )
        parts = parts[parts["amount"] >= _MIN_AMOUNT]
    parts = parts[["id", "name", "lat", "lon", "amount", "reason"]].round({"amount": 3})
    return parts.sort_values("amount", ascending=False, kind="stable", ignore_index=True)


def part_rows(parts: pd.DataFrame, most: int) -> list[tuple[str, str, str]]:
    """Return each part's name, reason and amount as text. Parts beyond the first `most` are combined in one row."""
    rows = [(part.name, part.reason, people(part.amount)) for part in parts.head(most).itertuples()]
    if len(parts) > most:
        rows.append((f"{len(parts) - most:,} more", "", people(parts["amount"][most:].sum())))
    return rows
