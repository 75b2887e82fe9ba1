"""Read the number of spaces that a shelter list plans to use, if that is less than its buildings' capacity."""

from dataclasses import dataclass

from snpop_core.files.sheet import headers_like
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import shell_word
from snpop_core.words import counted, people

PLANNED_USE_FIELD = "planned"
_PLANNED_USE_HEADER = (
    r"(local)?planned(us(e|age)?)?(spaces|places|capacity|occupancy)?|(operating|operational|staffed)capacity"
)


@dataclass(frozen=True)
class PlannedUse:
    """The column of planned use in a shelter list, with the list's total spaces at full `capacity`."""

    header: str
    capacity: float
    places: float  # total spaces at the planned use; a building with no planned figure counts in full


def read_planned_use(pending: PendingImport) -> PlannedUse | None:
    """Compare the planned use with the capacity, and return None if there is no difference.

    The planned use replaces the capacity only if the planner chose its column. A 0 means that the county gave no
    figure.
    """
    header = pending.options.columns.get(
        PLANNED_USE_FIELD, next(iter(headers_like(pending.source.cells, _PLANNED_USE_HEADER)), "")
    )
    if not header:
        return None
    capacity = pending.rows["capacity"]
    planned = pending.source.numbers(header)[0]
    lower = planned.where(planned > 0).clip(upper=capacity).fillna(capacity)
    offer = PlannedUse(header, capacity[pending.is_kept].sum(), lower[pending.is_kept].sum())
    if offer.places == offer.capacity:
        return None
    has_figure = pending.is_kept & (planned > 0)
    note = (
        f"The column {header} gives a planned occupancy for {counted(has_figure.sum(), 'building')}, with a total of "
        f"{people(planned[has_figure].sum())} spaces."
    )
    if over_capacity := int((has_figure & (planned > capacity)).sum()):
        note += (
            f" Only {people(lower[has_figure].sum())} of those spaces can count, because the figure is above the "
            f"capacity in {counted(over_capacity, 'building')}."
        )
    without_figure = pending.is_kept & ~has_figure
    if without_figure.any():
        note += (
            f" The column is blank or 0 for {counted(without_figure.sum(), 'building')}, where the full capacity of "
            f"{people(capacity[without_figure].sum())} spaces counts."
        )
    totals = f"{people(offer.places)} spaces in all, instead of {people(offer.capacity)}"
    if PLANNED_USE_FIELD in pending.columns:
        pending.rows["capacity"] = lower
        note += f" You chose to use this column, so the import counts {totals}."
    else:
        note += f" This column is not used now. Using it (--column planned={shell_word(header)}) would count {totals}."
    pending.notes.append(note)
    return offer
