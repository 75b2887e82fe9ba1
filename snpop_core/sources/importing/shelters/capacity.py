"""Read each shelter's capacity from a capacity column, or else from its floor area or a default."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.cells import MAX_NUMBER, as_numbers
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.sources.groups import GENERAL_SQUARE_FEET, SPECIAL, SPECIAL_SQUARE_FEET
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.guess import student_capacity_columns, unit_of_capacity
from snpop_core.sources.importing.shelters.retrofits import building_names
from snpop_core.words import counted, first_few, people

_PLACEHOLDERS = (99_999, 999_999, 9_999_999)  # what lists write for "unknown"
_MAX_TYPICAL_SPACES = 5000  # spaces: a list whose typical building holds more is probably in another unit
# Assumed: the most spaces that one school, or any one building, could have.
_MAX_SCHOOL_SPACES = 20_000
_MAX_BUILDING_SPACES = 100_000
_SCHOOL_NAME_PATTERN = r"(?i)\b(?:school|elementary|elem|middle|high|academy|[ehm]s)\b"
# Words in the name of a row that stands for several buildings.
_POOLED_NAME_PATTERN = r"(?i)\b(?:county|parish|shelters|schools|pooled|total)\b"
_NUMBER_WITH_UNIT_PATTERN = (
    r"(?i)^(\d{1,3}(?:,\d{3})+|\d+) ?(?:people|persons?|personas|pessoas|personnes|pax|places|spaces|人|名)\.?$"
)


def read_capacity(pending: PendingImport, *, keep_unknown: bool = False) -> None:
    """Set each row's `capacity`, in spaces.

    A row with no capacity and no default is dropped. With `keep_unknown`, an existing shelter is kept with 0 spaces
    instead.
    """
    capacity, why_unknown = _stated_capacities(pending)
    if "floor_area" in pending.columns:
        capacity = _with_floor_area(pending, capacity)
    if keep_unknown and pending.options.default_capacity is None:
        capacity = _with_zero(pending, capacity, why_unknown)
    pending.rows["capacity"] = _with_default(pending, capacity, why_unknown)


def _stated_capacities(pending: PendingImport) -> tuple[pd.Series, pd.Series]:
    """Return the usable capacities in the file (NaN elsewhere), and for each row a phrase on why it is unusable.

    This may add notes to `pending`.
    """
    header = pending.columns.get("capacity")
    index = pending.rows.index
    if not header:
        missing = "the file has no capacity column"
        if seats := student_capacity_columns(pending.source):
            missing = f"{seats[0]} counts students, not shelter spaces (--column capacity=NAME names the right column)"
        return pd.Series(np.nan, index), pd.Series(missing, index)
    capacity = pending.source.numbers(header)[0]
    cells = pending.source.column(header)
    capacity = capacity.fillna(as_numbers(cells.str.extract(_NUMBER_WITH_UNIT_PATTERN)[0], ".")[0])
    if unit_of_capacity(header) == "families" and (
        pending.options.people_per_family or "capacity" not in pending.options.columns
    ):
        if not pending.options.people_per_family:
            raise refusal(
                f"The column {header} counts families, not people.",
                "Give the number of people per family (--people-per-family 4).",
                pending.source.file,
            )
        capacity = np.floor(capacity * pending.options.people_per_family)
        pending.notes.append(
            f"The column {header} was multiplied by {pending.options.people_per_family:g} people per family."
        )
    if capacity[(capacity > 0) & ~capacity.isin(_PLACEHOLDERS)].median() > _MAX_TYPICAL_SPACES:
        pending.notes.append(
            f"A typical value in {header} is over {_MAX_TYPICAL_SPACES:,} spaces, which is large for one building. "
            "If the column is floor area, use it as the floor area instead (--column floor_area=NAME)."
        )
    usable = (capacity > 0) & (capacity <= MAX_NUMBER) & ~capacity.isin(_PLACEHOLDERS)
    absurd = _too_large(pending, capacity.where(usable))
    why = (header + " is " + cells.map(quoted)).mask(cells == "", f"{header} is blank")
    return capacity.where(usable & ~absurd), why.mask(absurd, why + ", too many for one building")


def _too_large(pending: PendingImport, capacity: pd.Series) -> pd.Series:
    """Return which capacities are too large for one building, and add a note that names them.

    If nearly all the values are large, the list is of floor areas or of whole towns, so none is singled out.
    """
    stated = capacity[pending.is_kept].dropna()
    if len(stated) > 1 and stated.quantile(0.25, interpolation="lower") > _MAX_TYPICAL_SPACES:
        return pd.Series(False, capacity.index)
    names = pending.rows.get("name", pd.Series("", capacity.index, str))
    in_a_school = names.str.contains(_SCHOOL_NAME_PATTERN) & (capacity > _MAX_SCHOOL_SPACES)
    in_a_building = ~names.str.contains(_POOLED_NAME_PATTERN) & (capacity > _MAX_BUILDING_SPACES) & (len(stated) > 1)
    absurd = pending.is_kept & (in_a_school | in_a_building)
    if absurd.any():
        claims = [f"{people(capacity[row])} spaces in {names[row] or f'row {row}'}" for row in absurd.index[absurd]]
        pending.notes.append(f"A capacity that is too large for one building is not counted: {first_few(claims)}.")
    return absurd


def _with_floor_area(pending: PendingImport, capacity: pd.Series) -> pd.Series:
    """Fill in unknown capacities by dividing the floor area by the area per person."""
    header = pending.columns["floor_area"]
    in_feet = re.search("ft|foot|feet|sf$", keyword(header))
    general_area = pending.options.area_per_person or (GENERAL_SQUARE_FEET if in_feet else None)
    if general_area:
        area = pending.source.numbers(header)[0]
        pending.notes.append(
            f"Unknown capacities are estimated as the floor area in {header} divided by {general_area:g} per person."
        )
        special_area = (
            pending.options.special_area_per_person or general_area * SPECIAL_SQUARE_FEET / GENERAL_SQUARE_FEET
        )
        area_per_person = np.where(
            pending.rows.get("serves", pd.Series("", area.index)) == SPECIAL, special_area, general_area
        )
        return capacity.fillna(
            np.floor(area / area_per_person).where(
                area.between(area_per_person, MAX_NUMBER) & ~area.isin(_PLACEHOLDERS)
            )
        )
    if pending.options.default_capacity is None and capacity.isna().all():
        fix = "Give the floor area per person in that column's unit (--area-per-person), such as 20 sq ft or 1.86 m²."
        raise refusal(
            f"Capacity must be estimated from the floor area in {header}, but its unit is not known.",
            fix,
            pending.source.file,
        )
    return capacity


def _with_zero(pending: PendingImport, capacity: pd.Series, why: pd.Series) -> pd.Series:
    """Give 0 spaces to existing shelters of unknown capacity, and add a note. Candidate sites stay unknown."""
    kind = pending.rows.get("kind", pd.Series("", capacity.index, str)).replace("", pending.options.kind)
    unknown = capacity.isna() & (kind != "candidate")
    pending.remark(unknown, "The capacity is unknown: " + why + ". The shelter is kept without a capacity.")
    if names := building_names(pending)[unknown & pending.is_kept].tolist():
        pending.notes.append(
            f"The list gives no capacity for {counted(len(names), 'shelter')}: {first_few(names, 6)}. Each is kept, "
            "and counts as 0 spaces unless the study already has its capacity. Enter the spaces after the import, "
            "or give a default (--default-capacity N)."
        )
    return capacity.mask(unknown, 0)


def _with_default(pending: PendingImport, capacity: pd.Series, why: pd.Series) -> pd.Series:
    """Give the default capacity to the rows of unknown capacity. If there is no default, drop those rows."""
    unknown = capacity.isna()
    default = pending.options.default_capacity
    count = int((unknown & pending.is_kept).sum())
    reason = "The capacity is unknown: " + why + "."
    fix = "Give a default capacity (--default-capacity N)"
    if default is not None:
        pending.remark(unknown, reason + f" The default of {default:g} spaces is used.")
        if count:
            pending.notes.append(f"The default capacity is used for {counted(count, 'row')} with an unknown capacity.")
        return capacity.fillna(default)
    if count and count == pending.is_kept.sum():
        message = f"The capacity of every row is unknown. In the first row, {why[pending.is_kept].iloc[0]}."
        raise refusal(message, f"{fix}.", pending.source.file)
    pending.drop(unknown, reason)
    if count:
        pending.notes.append(
            f"The import skips {counted(count, 'row')} with an unknown capacity. {fix} to keep such rows."
        )
    return capacity
