"""The spaces that a list plans to use, where that is fewer than its buildings hold."""

from dataclasses import dataclass

from snpop_core.files.sheet import headers_like
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import shell_word
from snpop_core.words import counted, people

PLANNED = "planned"
_HEADER = r"(local)?planned(us(e|age)?)?(spaces|places|capacity|occupancy)?|(operating|operational|staffed)capacity"


@dataclass(frozen=True)
class PlannedUse:
    header: str
    capacity: float
    places: float  # the spaces that count if the planned use is taken, which is not the column's sum


def read_planned_use(pending: PendingImport) -> PlannedUse | None:
    """Offered, and taken only where its column is named. Lists write 0 where a county gave no figure."""
    header = pending.options.columns.get(PLANNED, next(iter(headers_like(pending.source.cells, _HEADER)), ""))
    if not header:
        return None
    capacity = pending.rows["capacity"]
    planned = pending.source.numbers(header)[0]
    lower = planned.where(planned > 0).clip(upper=capacity).fillna(capacity)
    offer = PlannedUse(header, capacity[pending.kept].sum(), lower[pending.kept].sum())
    if offer.places == offer.capacity:
        return None
    has_figure = pending.kept & (planned > 0)
    note = f"{header} adds up to {people(planned[has_figure].sum())} spaces in {counted(has_figure.sum(), 'building')}."
    totals = f"{people(offer.places)} of the {people(offer.capacity)} spaces"
    if PLANNED in pending.columns:
        pending.rows["capacity"] = lower
        note += f" You chose the planned use, which counts {totals}."
    else:
        note += f" It is not used. Taking it (--column planned={shell_word(header)}) would count {totals}."
    if silent := int((pending.kept & ~has_figure).sum()):
        note += f" That includes the full capacity of {counted(silent, 'building')} with no figure above 0."
    if over := int((has_figure & (planned > capacity)).sum()):
        note += f" For {counted(over, 'building')}, the figure is above the capacity, so the capacity counts."
    pending.notes.append(note)
    return offer
