"""The deficit sum in words: its lines, and the buildings or areas that make up each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.analysis.deficit_breakdown import LINES, OF_PEOPLE, TAKEN_OFF, Sum, split_by_special_needs
from snpop_core.analysis.head_count import CLOSED
from snpop_core.analysis.operations.evacuation_order import area_ids
from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.assumptions import design_category
from snpop_core.hazard.causes import CAUSES, SURGE, WIND
from snpop_core.hazard.turnout.planning import RATE_COLUMNS
from snpop_core.present.deficit import GROUP_TITLES, among
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import JOINED, buildings_of
from snpop_core.study.places.campuses import building_names
from snpop_core.study.places.groups import groups_of, may_use
from snpop_core.study.storms import closing
from snpop_core.study.storms.standards import all_leave_in
from snpop_core.words import HALF_PERSON, counted, listed, people, percent

_WORDS = {
    "residents": ("Residents", "Everyone who lives in the study's areas."),
    "ordered": ("Under an evacuation order", "Residents who are told to leave."),
    "need": ("Shelter demand", "Evacuees who come to a public shelter."),
    "listed": ("Listed spaces", "The spaces in all of today's shelters, in calm weather."),
    **{cause.column: (cause.label, cause.meaning) for cause in CAUSES.values()},
    "out_of_reach": ("Out of reach", "Open spaces that no evacuee can get to."),
    "left_free": (
        "Empty but not usable",
        "Open spaces that are too far from the unsheltered people, or are kept for another group.",
    ),
    "usable": ("Usable spaces", "Open spaces within reach of people who need them."),
    "short": ("Deficit", "People who are unsheltered when as many as possible are sheltered."),
    "spare": ("Surplus", "Spaces that are left once everyone is sheltered."),
}
_EARLIER_LABELS = {  # `--line` still takes them
    "ordered_out": "ordered",
    "need_a_place": "need",
    "listed_places": "listed",
    "free,_but_no_help": "left_free",
    "usable_places": "usable",
    "to_spare": "spare",
}
_ALWAYS = ("need", "listed", "usable")
_OF_A_HAZARD = ("ordered", CAUSES[SURGE].column, CAUSES[WIND].column)  # that these are nil is worth seeing
_LEAST = 0.005  # less is the solver's rounding


@dataclass(frozen=True)
class Line:
    name: str
    label: str
    amount: int
    meaning: str

    @property
    def of_people(self) -> bool:
        return self.name in OF_PEOPLE

    @property
    def taken_off(self) -> bool:
        return self.name in TAKEN_OFF

    @property
    def is_total(self) -> bool:
        return self.name in ("need", "usable", "short", "spare")

    @property
    def unit(self) -> str:
        return "people" if self.of_people else "spaces"

    @property
    def figure(self) -> str:
        return f"−{self.amount:,}" if self.taken_off and self.amount else f"{self.amount:,}"


def _span(shares: pd.Series) -> str:
    return " to ".join(dict.fromkeys(percent(share) for share in (shares.min(), shares.max())))


def everyone_leaves(total: Sum) -> bool:
    category = design_category(total.storm)
    return category is not None and all_leave_in(total.study, category)


def _need_rests_on(total: Sum) -> str:
    hazard = total.study.hazard
    category = design_category(total.storm)
    if hazard is None or hazard.rates is None or category is None:
        return _WORDS["need"][1]
    if category in hazard.need:
        return "The official figure that was entered."
    if everyone_leaves(total):
        share = total.amounts["need"] / max(total.amounts.get("ordered", 0), 1)
        return f"Assumed: {percent(share)} of the residents, who are all under the order."
    rates = hazard.rates[RATE_COLUMNS[category - 1]] * hazard.scale
    return f"Assumed: {_span(rates[:category])} of those under the order, and {_span(rates[category:])} of the others."


def line_of(total: Sum, name: str) -> Line:
    label, meaning = _WORDS[name]
    if name == "need":
        meaning = _need_rests_on(total)
    return Line(name, label, total.amounts.get(name, 0), meaning)


def lines_of(total: Sum) -> list[Line]:
    """Those worth showing, in order."""
    wanted = {*_ALWAYS, total.result}
    if "ordered" in total.amounts:
        wanted.update(_OF_A_HAZARD)
    return [line_of(total, name) for name, amount in total.amounts.items() if amount or name in wanted]


def group_lines(total: Sum) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return a header and the sum's totals for each group. There are no rows unless special needs are counted."""
    rows = [
        (GROUP_TITLES[group], *(f"{amounts[name]:,}" for name in ("need", "usable", total.result)))
        for group, amounts in split_by_special_needs(total).items()
    ]
    return ("Of which", "Demand", "Usable", _WORDS[total.result][0]), rows


def line_named(text: str) -> str:
    """A line's name from what a user typed: its name, its label, or `surge`, `wind` or `otherwise`."""
    names = {name: name for name in LINES} | _EARLIER_LABELS
    names |= {key: cause.column for key, cause in CAUSES.items()}
    names |= {label.lower().replace(" ", "_"): name for name, (label, _) in _WORDS.items()}
    typed = text.strip().lower().replace("-", "_").replace(" ", "_")
    if typed not in names:
        raise refusal(f"The sum has no line {quoted(text)}.", f"Its lines are {listed(LINES)}.")
    return names[typed]


def without_a_car(total: Sum) -> str:
    """Where everyone leaves; else nothing."""
    found = closing.without_a_car(total.study, total.storm) if everyone_leaves(total) else None
    if found is None:
        return ""
    riders, buses = found
    return (
        f"Assumed: {people(riders)} evacuees have no car, "
        f"and need {counted(buses, 'bus', 'buses')} of {closing.SEATS_A_BUS} seats."
    )


def by_area(total: Sum) -> pd.DataFrame:
    """The origins, each with its groups' people added in: the study's columns, and the lines of people."""
    area = area_ids(total.study)
    figures = total.origins[list(OF_PEOPLE)].groupby(area).transform("sum", min_count=1)
    return total.study.origins.assign(**figures)[total.study.origins["id"] == area]


def _why_unsheltered(total: Sum, areas: pd.DataFrame) -> list[str]:
    unsheltered = total.origins.assign(group=groups_of(total.study), home=area_ids(total.study))
    by_home = dict(iter(unsheltered[unsheltered["short"] > 0].groupby("home")))
    reasons = []
    for home, need in zip(areas["id"], areas["need"], strict=True):
        rows = by_home[home]
        groups = rows[(rows["group"] != GENERAL) & (rows["short"] >= HALF_PERSON)]
        who = among((row.group, people(row.short)) for row in groups.itertuples())
        if rows["has_shelter"].any():
            why = "the shelters within reach are full"
        else:
            why = "no open shelter that takes them is within reach"
        reasons.append(f"of a demand of {people(need)}{who}: {why}")
    return reasons


def _area_reasons(total: Sum, name: str, areas: pd.DataFrame) -> list[str]:
    if name == "short":
        return _why_unsheltered(total, areas)
    if name == "residents":
        return [""] * len(areas)
    return [
        f"{percent(count / residents)} of {counted(residents, 'resident')}" if residents > 0 else ""
        for count, residents in zip(areas[name], areas["residents"], strict=True)
    ]


def shelter_names(study: Study) -> pd.Series:
    """For each shelter. A campus's rows are told apart as its list names their buildings, or else by their kind."""
    shelters = study.shelters
    building = shelters["id"].map(buildings_of(shelters)).astype(str)
    names = shelters["id"].map(building_names(study))
    is_named = (names != shelters["name"]) & (building != "") & ~building.str.contains(JOINED)
    return names.mask(is_named, shelters["name"] + " (" + building + ")")


def shelter_states(total: Sum) -> pd.Series:
    """For each shelter, why it has lost spaces, or that it is open."""
    shelters = total.study.shelters
    why = shelters["id"].map(closing.why_closed(total.study, total.storm)).replace("", "open")
    why = why.mask(~total.shelters["has_takers"], "only for a group that the study does not count")
    return why.mask(shelters["status"] == "exclude", "excluded from the study")


def _shelter_reasons(total: Sum, name: str) -> pd.Series:
    shelters = total.shelters
    if name == "listed" or name in CLOSED:
        return shelter_states(total)
    if name in ("usable", "spare"):
        said = [f"{people(row.taken)} of {people(row.places)} spaces taken" for row in shelters.itertuples()]
        return pd.Series(said, shelters.index, str)
    if name == "left_free":
        whom = "the unsheltered people"
        takes_them = may_use(total.study)[total.origins["short"] > 0].any(axis=0)
    else:
        whom = "the evacuees"
        takes_them = may_use(total.study)[total.origins["need"] > 0].any(axis=0)
    longest = total.study.settings.max_miles
    too_far = f"no route from {whom}" if longest is None else f"no trip of {longest:g} miles or less from {whom}"
    return pd.Series(np.where(takes_them, too_far, f"for another group than {whom}"), shelters.index)


def parts_of(total: Sum, name: str) -> pd.DataFrame:
    """The areas or shelters that make up a line, the largest first: id, name, lat, lon, amount and reason."""
    if name in OF_PEOPLE:
        areas = by_area(total)
        areas = areas[areas[name] >= _LEAST]
        parts = areas.assign(amount=areas[name], reason=_area_reasons(total, name, areas))
    else:
        parts = total.study.shelters.assign(
            name=shelter_names(total.study),
            amount=total.shelters[name],
            reason=_shelter_reasons(total, name),
        )
        parts = parts[parts["amount"] >= _LEAST]
    parts = parts[["id", "name", "lat", "lon", "amount", "reason"]].round({"amount": 3})
    return parts.sort_values("amount", ascending=False, kind="stable", ignore_index=True)


def part_rows(parts: pd.DataFrame, most: int) -> list[tuple[str, str, str]]:
    """Name, reason and amount, with all beyond the first `most` in one row."""
    rows = [(part.name, part.reason, people(part.amount)) for part in parts.head(most).itertuples()]
    if len(parts) > most:
        rows.append((f"{len(parts) - most:,} more", "", people(parts["amount"][most:].sum())))
    return rows
