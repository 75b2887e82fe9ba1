"""Explain why an operation leaves a different number of people unsheltered than the deficit view shows."""

from dataclasses import dataclass

import numpy as np

from snpop_core.analysis.operations.closures import EVACUATED, MANAGER
from snpop_core.analysis.operations.opening import Operation
from snpop_core.analysis.rounding import TOLERANCE
from snpop_core.analysis.space_accounting import head_counts
from snpop_core.study.storms.standards import storms_by_strength

# The words for each reason that an operation's deficit can differ from the one on the Deficit page.
CAUSE_LABELS = {
    "demand": "shelter demand follows your evacuation order or your own figure",
    "order": "shelters inside the evacuation order stay closed",
    "closed": "you closed shelters",
    "opened": "you opened shelters that the deficit counts as closed",
    "rounding": "operations count whole people and whole spaces",
    "cost": "sheltering some people would cost more than the study's cost of leaving them unsheltered",
}


@dataclass(frozen=True)
class DeficitDifference:
    """The deficit view's unsheltered people and demand, and why the operation differs (keys of CAUSE_LABELS)."""

    deficit: int
    demand: int
    causes: tuple[str, ...]


def difference_from_deficit(operation: Operation) -> DeficitDifference | None:
    """Compare an operation with the deficit view. Return None if they agree, or if that view lacks this storm."""
    study = operation.study
    if operation.scenario not in storms_by_strength(study):
        return None
    count = head_counts(study, operation.plan)[operation.scenario]
    deficit = round(count.origins["short"].sum())
    unsheltered = operation.unsheltered["people"].sum()
    if deficit == unsheltered:
        return None
    demand, spaces = count.origins["need"].to_numpy(), count.shelters["places"].to_numpy()
    closures = set(operation.status["closed"][spaces > 0])
    is_own_demand = operation.order is not None or operation.people is not None
    counted = spaces if is_own_demand else np.r_[demand, spaces]
    applies = {
        "demand": is_own_demand and not np.allclose(operation.evacuees, demand),
        "order": EVACUATED in closures,
        "closed": MANAGER in closures,
        "opened": operation.open_shelters["overrides"].ne("").any(),
        "rounding": unsheltered > deficit and not np.allclose(counted, counted.round(), rtol=0, atol=TOLERANCE),
    }
    causes = tuple(cause for cause, does_apply in applies.items() if does_apply)
    return DeficitDifference(deficit, round(demand.sum()), causes or ("cost",))
