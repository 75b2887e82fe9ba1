"""Converting a building's spaces by floor area when it starts or stops taking people with special needs.

A building that takes both the general population and special needs is counted wholly at the special needs floor area,
because any of its spaces may go to a person with special needs.
"""

import math
from collections.abc import Collection

import pandas as pd

from snpop_core.sources import costs
from snpop_core.sources.groups import GENERAL_SQUARE_FEET, special_square_feet_of
from snpop_core.study import Study
from snpop_core.study.derived.groups import recorded_number
from snpop_core.study.format.schema import SPECIAL
from snpop_core.study.places.groups import served_by
from snpop_core.words import people

_COUNTED_AT = "square_feet_per_space"  # a descriptive column: the floor area that a conversion used
_SIZES = ("capacity", "min_capacity", costs.BEFORE_QUOTE["capacity"], costs.BEFORE_QUOTE["min_capacity"])
_COSTS_PER_SPACE = ("capacity_cost", costs.RECORDS["capacity_cost"], costs.BEFORE_QUOTE["capacity_cost"])


def _use(serves: str) -> str:
    if serves == SPECIAL:
        return SPECIAL
    return "mixed" if SPECIAL in serves.split("+") else "other"


def _area_counted(site: pd.DataFrame, special_area: float) -> float:
    """The square feet in each of a site's spaces. A mixed building from a shelter list has general spaces."""
    use = _use(site["serves"].item())
    if use == "other":
        return GENERAL_SQUARE_FEET
    return recorded_number(site, _COUNTED_AT) or (special_area if use == SPECIAL else GENERAL_SQUARE_FEET)


def _converted_cells(site: pd.DataFrame, old_area: float, new_area: float) -> dict[str, float]:
    cells: dict[str, float] = {}
    for column in _SIZES:
        if size := recorded_number(site, column):
            cells[column] = math.floor(size * old_area / new_area)
    for column in _COSTS_PER_SPACE:
        if cost := recorded_number(site, column):
            cells[column] = round(cost * new_area / old_area, 2)
    return cells


def with_spaces_converted(before: Study, after: Study, row: int, typed: Collection[str]) -> tuple[Study, str]:
    """Complete an edit of whom a shelter serves. Returns the study, and sentences on what was converted.

    `row` is the shelter's position in both studies, and `typed` names the columns that the edit set. They stay as
    typed. The shelter's retrofit candidate follows it.
    """
    serves = served_by(after)[row]
    if _use(serves) == _use(served_by(before)[row]):
        return after, ""
    special_area = special_square_feet_of(after)
    new_area = GENERAL_SQUARE_FEET if _use(serves) == "other" else special_area
    was = costs.with_records(before.shelters).assign(serves=served_by(before))
    now = after.shelters.assign(**{column: was[column] for column in was if column not in after.shelters})
    now = now.astype(object)
    said = []
    for site in [row, *now.index[now["upgrades"] == now.at[row, "id"]]]:
        old_area = _area_counted(was.loc[[site]], special_area)
        cells = _converted_cells(was.loc[[site]], old_area, new_area)
        kept = set(typed) if site == row else set()
        if "capacity" in typed and was.at[site, "capacity"] == was.at[row, "capacity"]:
            kept.add("capacity")
        if "capacity" in kept and was.at[site, "min_capacity"] == was.at[site, "capacity"]:
            cells["min_capacity"] = now.at[site, "capacity"]  # it is still built whole
        cells = {column: value for column, value in cells.items() if column not in kept}
        for column, value in cells.items():
            now.at[site, column] = f"{value:.15g}"
        now.at[site, "min_capacity"] = min(float(now.at[site, "min_capacity"]), float(now.at[site, "capacity"]))
        now.at[site, "serves"] = serves
        now.loc[site, _COUNTED_AT] = "" if _use(serves) == "other" or "capacity" in kept else f"{new_area:g}"
        whose = "Its" if site == row else "Its retrofit's"
        if "capacity" in cells and old_area != new_area:
            old_size = f"{people(was.at[site, 'capacity'])} spaces at {old_area:g} sq ft"
            said.append(f"{whose} {old_size} became {people(cells['capacity'])} at {new_area:g} sq ft.")
        if "capacity_cost" in cells and old_area != new_area:
            old_cost = f"${was.at[site, 'capacity_cost']:,.0f}"
            said.append(f"{whose} cost per space went from {old_cost} to ${cells['capacity_cost']:,.0f}.")
    if said and _use(serves) == "mixed":
        said.append("Any space may go to special needs, so all count at that size. List a wing as its own shelter.")
    return after.with_table("shelters", now), " ".join(said)
