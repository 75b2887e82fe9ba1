"""Convert a building's spaces by floor area when it starts or stops accepting people with special needs.

A building that accepts both the general population and special needs is counted entirely at the special needs floor
area, because any of its spaces may go to a person with special needs.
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

_FLOOR_AREA_COLUMN = "square_feet_per_space"  # a descriptive column: the floor area that a conversion used
_SIZE_COLUMNS = (
    "capacity",
    "min_capacity",
    costs.BEFORE_QUOTE_COLUMNS["capacity"],
    costs.BEFORE_QUOTE_COLUMNS["min_capacity"],
)
_COST_PER_SPACE_COLUMNS = (
    "capacity_cost",
    costs.ASSUMED_COST_COLUMNS["capacity_cost"],
    costs.BEFORE_QUOTE_COLUMNS["capacity_cost"],
)


def _type_of_use(serves: str) -> str:
    """Classify a `serves` value as special needs only, "mixed" (special needs and other groups) or "other"."""
    if serves == SPECIAL:
        return SPECIAL
    return "mixed" if SPECIAL in serves.split("+") else "other"


def _square_feet_per_space(site: pd.DataFrame, special_area: float) -> float:
    """Return the square feet per space at which a site's capacity is currently counted.

    A mixed-use building that was imported from a shelter list is counted in general population spaces.
    """
    use = _type_of_use(site["serves"].item())
    if use == "other":
        return GENERAL_SQUARE_FEET
    return recorded_number(site, _FLOOR_AREA_COLUMN) or (special_area if use == SPECIAL else GENERAL_SQUARE_FEET)


def _converted_cells(site: pd.DataFrame, old_area: float, new_area: float) -> dict[str, float]:
    """Return a site's sizes and costs per space, converted from `old_area` to `new_area` square feet per space."""
    cells: dict[str, float] = {}
    for column in _SIZE_COLUMNS:
        if size := recorded_number(site, column):
            cells[column] = math.floor(size * old_area / new_area)
    for column in _COST_PER_SPACE_COLUMNS:
        if cost := recorded_number(site, column):
            cells[column] = round(cost * new_area / old_area, 2)
    return cells


def with_spaces_converted(before: Study, after: Study, row: int, typed: Collection[str]) -> tuple[Study, str]:
    """Convert a shelter's spaces and costs after an edit changed the groups that it serves.

    `row` is the shelter's position in both studies. `typed` names the columns that the edit set, which keep their
    values. The shelter's retrofit candidate is converted too. The result is the new study, and sentences that describe
    the conversion.
    """
    serves = served_by(after)[row]
    if _type_of_use(serves) == _type_of_use(served_by(before)[row]):
        return after, ""
    special_area = special_square_feet_of(after)
    new_area = GENERAL_SQUARE_FEET if _type_of_use(serves) == "other" else special_area
    old_sites = costs.with_records(before.shelters).assign(serves=served_by(before))
    new_sites = after.shelters.assign(
        **{column: old_sites[column] for column in old_sites if column not in after.shelters}
    )
    new_sites = new_sites.astype(object)
    sentences = []
    for site in [row, *new_sites.index[new_sites["upgrades"] == new_sites.at[row, "id"]]]:
        old_area = _square_feet_per_space(old_sites.loc[[site]], special_area)
        cells = _converted_cells(old_sites.loc[[site]], old_area, new_area)
        unchanged_columns = set(typed) if site == row else set()
        if "capacity" in typed and old_sites.at[site, "capacity"] == old_sites.at[row, "capacity"]:
            unchanged_columns.add("capacity")
        if "capacity" in unchanged_columns and old_sites.at[site, "min_capacity"] == old_sites.at[site, "capacity"]:
            cells["min_capacity"] = new_sites.at[site, "capacity"]  # the site is still built at full size or not at all
        cells = {column: value for column, value in cells.items() if column not in unchanged_columns}
        for column, value in cells.items():
            new_sites.at[site, column] = f"{value:.15g}"
        new_sites.at[site, "min_capacity"] = min(
            float(new_sites.at[site, "min_capacity"]), float(new_sites.at[site, "capacity"])
        )
        new_sites.at[site, "serves"] = serves
        new_sites.loc[site, _FLOOR_AREA_COLUMN] = (
            "" if _type_of_use(serves) == "other" or "capacity" in unchanged_columns else f"{new_area:g}"
        )
        whose = "The shelter's" if site == row else "The retrofit's"
        if "capacity" in cells and old_area != new_area:
            old_size = f"{people(old_sites.at[site, 'capacity'])} spaces at {old_area:g} square feet each"
            sentences.append(
                f"{whose} {old_size} became {people(cells['capacity'])} spaces at {new_area:g} square feet each."
            )
        if "capacity_cost" in cells and old_area != new_area:
            old_cost = f"${old_sites.at[site, 'capacity_cost']:,.0f}"
            sentences.append(f"{whose} cost per space went from {old_cost} to ${cells['capacity_cost']:,.0f}.")
    if sentences and _type_of_use(serves) == "mixed":
        sentences.append(
            "Any space may go to a person with special needs, so every space is counted at that size. "
            "If only one wing is for special needs, list that wing as a separate shelter."
        )
    return after.with_table("shelters", new_sites), " ".join(sentences)
