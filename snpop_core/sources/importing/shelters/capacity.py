"""A shelter's capacity: as stated, or else from its floor area, or else the default, or else 0."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.cells import LARGEST, as_numbers
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.sources.groups import GENERAL_SQUARE_FEET, SPECIAL, SPECIAL_SQUARE_FEET
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.guess import pupils_seats, unit_of_capacity
from snpop_core.sources.importing.shelters.retrofits import building_names
from snpop_core.words import counted, first_few, people

_PLACEHOLDERS = (99_999, 999_999, 9_999_999)  # what lists write for "unknown"
_IMPLAUSIBLE = 5000
_MOST_IN_A_SCHOOL = 20_000  # assumed, as is the next
_MOST_IN_A_BUILDING = 100_000
_SCHOOL = r"(?i)\b(?:school|elementary|elem|middle|high|academy|[ehm]s)\b"
_SEVERAL = r"(?i)\b(?:county|parish|shelters|schools|pooled|total)\b"
_WITH_ITS_UNIT = (
    r"(?i)^(\d{1,3}(?:,\d{3})+|\d+) ?(?:people|persons?|personas|pessoas|personnes|pax|places|spaces|人|名)\.?$"
)


def read_capacity(pending: PendingImport, *, keep_unknown: bool = False) -> None:
    """With `keep_unknown`, a standing shelter that has no capacity and no default is kept with 0 spaces."""
    capacity, why_unknown = _stated(pending)
    if "floor_area" in pending.columns:
        capacity = _with_floor_area(pending, capacity)
    if keep_unknown and pending.options.default_capacity is None:
        capacity = _with_zero(pending, capacity, why_unknown)
    pending.rows["capacity"] = _with_default(pending, capacity, why_unknown)


def _stated(pending: PendingImport) -> tuple[pd.Series, pd.Series]:
    """The usable capacities, and for each row the words for one that is not."""
    header = pending.columns.get("capacity")
    index = pending.rows.index
    if not header:
        missing = "the file has no capacity column"
        if seats := pupils_seats(pending.source):
            missing = f"{seats[0]} counts pupils, not shelter spaces (--column capacity=NAME names the right column)"
        return pd.Series(np.nan, index), pd.Series(missing, index)
    capacity = pending.source.numbers(header)[0]
    cells = pending.source.column(header)
    capacity = capacity.fillna(as_numbers(cells.str.extract(_WITH_ITS_UNIT)[0], ".")[0])
    if unit_of_capacity(header) == "families" and (
        pending.options.people_per_family or "capacity" not in pending.options.columns
    ):
        if not pending.options.people_per_family:
            raise refusal(
                f"{header} counts families, not people.",
                "Say how many people a family has (--people-per-family 4).",
                pending.source.file,
            )
        capacity = np.floor(capacity * pending.options.people_per_family)
        pending.notes.append(f"{header} was multiplied by {pending.options.people_per_family:g} people a family.")
    if capacity[(capacity > 0) & ~capacity.isin(_PLACEHOLDERS)].median() > _IMPLAUSIBLE:
        pending.notes.append(
            f"A typical {header} is over {_IMPLAUSIBLE:,}, which is large for one building. "
            "If it is floor area, say so (--column floor_area=NAME)."
        )
    usable = (capacity > 0) & (capacity <= LARGEST) & ~capacity.isin(_PLACEHOLDERS)
    absurd = _absurd(pending, capacity.where(usable))
    why = (header + " is " + cells.map(quoted)).mask(cells == "", f"{header} is blank")
    return capacity.where(usable & ~absurd), why.mask(absurd, why + ", too many for one building")


def _absurd(pending: PendingImport, capacity: pd.Series) -> pd.Series:
    """More than such a building holds, which is said. A list of large figures only is of areas, or of whole towns."""
    stated = capacity[pending.kept].dropna()
    if len(stated) > 1 and stated.quantile(0.25, interpolation="lower") > _IMPLAUSIBLE:
        return pd.Series(False, capacity.index)
    names = pending.rows.get("name", pd.Series("", capacity.index, str))
    in_a_school = names.str.contains(_SCHOOL) & (capacity > _MOST_IN_A_SCHOOL)
    in_a_building = ~names.str.contains(_SEVERAL) & (capacity > _MOST_IN_A_BUILDING) & (len(stated) > 1)
    absurd = pending.kept & (in_a_school | in_a_building)
    if absurd.any():
        claims = [f"{people(capacity[row])} spaces in {names[row] or f'row {row}'}" for row in absurd.index[absurd]]
        pending.notes.append(f"A capacity that cannot be right is not counted: {first_few(claims)}.")
    return absurd


def _with_floor_area(pending: PendingImport, capacity: pd.Series) -> pd.Series:
    header = pending.columns["floor_area"]
    in_feet = re.search("ft|foot|feet|sf$", keyword(header))
    each = pending.options.area_per_person or (GENERAL_SQUARE_FEET if in_feet else None)
    if each:
        area = pending.source.numbers(header)[0]
        pending.notes.append(f"Unknown capacities are {header} divided by {each:g} a person.")
        special = pending.options.special_area_per_person or each * SPECIAL_SQUARE_FEET / GENERAL_SQUARE_FEET
        own = np.where(pending.rows.get("serves", pd.Series("", area.index)) == SPECIAL, special, each)
        return capacity.fillna(np.floor(area / own).where(area.between(own, LARGEST) & ~area.isin(_PLACEHOLDERS)))
    if pending.options.default_capacity is None and capacity.isna().all():
        mend = "Give the floor area for one person in that column's unit (--area-per-person): 20 sq ft, or 1.86 m²."
        raise refusal(f"Capacity would have to come from {header}.", mend, pending.source.file)
    return capacity


def _with_zero(pending: PendingImport, capacity: pd.Series, why: pd.Series) -> pd.Series:
    """Keep the standing shelters of unknown capacity, and ask for it. A candidate site is of no use without one."""
    kind = pending.rows.get("kind", pd.Series("", capacity.index, str)).replace("", pending.options.kind)
    unknown = capacity.isna() & (kind != "candidate")
    pending.remark(unknown, "Its capacity is unknown: " + why + ". It is kept without one.")
    if names := building_names(pending)[unknown & pending.kept].tolist():
        pending.notes.append(
            f"The list gives no capacity for {counted(len(names), 'shelter')}: {first_few(names, 6)}. Each is kept, "
            "and counts as 0 spaces unless the study already has its capacity. Enter the spaces after the import, "
            "or give a default (--default-capacity N)."
        )
    return capacity.mask(unknown, 0)


def _with_default(pending: PendingImport, capacity: pd.Series, why: pd.Series) -> pd.Series:
    """Without a default, rows of unknown capacity are left out."""
    unknown = capacity.isna()
    default = pending.options.default_capacity
    count = int((unknown & pending.kept).sum())
    reason = "Its capacity is unknown: " + why + "."
    mend = "Give a default capacity (--default-capacity N)"
    if default is not None:
        pending.remark(unknown, reason + f" It takes the default, {default:g}.")
        if count:
            pending.notes.append(f"{count:,} rows have an unknown capacity, and take the default.")
        return capacity.fillna(default)
    if count and count == pending.kept.sum():
        message = f"The capacity of all {count:,} rows is unknown; in the first, {why[pending.kept].iloc[0]}."
        raise refusal(message, f"{mend}.", pending.source.file)
    pending.drop(unknown, reason)
    if count:
        pending.notes.append(f"{count:,} rows have an unknown capacity, and are left out. {mend} to keep them.")
    return capacity
