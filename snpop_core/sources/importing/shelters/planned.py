"""The places that a list plans to use, where that is fewer than its buildings hold."""

from dataclasses import dataclass

import pandas as pd

from snpop_core.files.sheet import headers_like
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.words import counted, people

PLANNED = "planned"
_HEADER = r"(local)?planned(us(e|age)?)?(spaces|places|capacity|occupancy)?|(operating|operational|staffed)capacity"


@dataclass(frozen=True)
class PlannedUse:
    header: str
    capacity: float
    places: float


def planned_header(cells: pd.DataFrame) -> str:
    return next(iter(headers_like(cells, _HEADER)), "")


def read_planned_use(pending: PendingImport) -> PlannedUse | None:
    """Offered, and taken only where its column is named. Lists write 0 where a county gave no figure."""
    header = pending.options.columns.get(PLANNED, planned_header(pending.source.cells))
    if not header:
        return None
    capacity = pending.rows["capacity"]
    planned = pending.source.numbers(header)[0]
    lower = planned.where(planned > 0).clip(upper=capacity).fillna(capacity)
    offer = PlannedUse(header, capacity[pending.kept].sum(), lower[pending.kept].sum())
    if offer.places == offer.capacity:
        return None
    totals = f"{people(offer.places)} of the {people(offer.capacity)} places"
    if PLANNED in pending.columns:
        pending.rows["capacity"] = lower
        note = f"Only the planned use is counted: {totals}, from {header}."
    else:
        flag = header if header.isidentifier() else f'"{header}"'
        note = f"{header} plans to use {totals}. All count, unless you take the planned use (--column planned={flag})."
    if silent := int((pending.kept & ~(planned > 0)).sum()):
        note += f" It has no figure above 0 for {counted(silent, 'building')}, counted in full."
    pending.notes.append(note)
    return offer
