"""Describe the two effects in a comparison: the effect of changing the inputs, and the effect of replanning."""

from collections.abc import Callable

import pandas as pd

from snpop_core.analysis.replanning import Effects
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.words import HALF_DOLLAR, HALF_PERSON, counted, first_few, listed, money, more_or_fewer, people

EFFECTS_HEADER = ("", "Inputs", "Replanning", "Total")
# The label and the formatting function for each measure in the table of effects.
_EFFECT_ROWS = {
    "spending": ("Expected cost\nper storm", money),
    "capital": ("Cost\nto build", money),
    "unsheltered": ("Unsheltered\nin the average storm", people),
    "most_unsheltered": ("Unsheltered\nin the worst storm", people),
}


def _signed(change: float, formatter: Callable[[float], str]) -> str:
    if not round(change):
        return formatter(0)
    return ("+" if change > 0 else "−") + formatter(abs(change))


def effect_rows(effects: Effects) -> list[list[str]]:
    """Return the rows that go under `EFFECTS_HEADER`, with a sign on each change."""
    table = effects.table()
    return [
        [label, *(_signed(change, formatter) for change in table.loc[name])]
        for name, (label, formatter) in _EFFECT_ROWS.items()
    ]


def _effect(changes: pd.Series, *, up_front: bool) -> str:
    """Describe one column of the effects table as the predicate of a sentence, with people before dollars.

    With `up_front`, a change in the cost to build is reported in preference to the expected cost per storm.
    """
    phrases = []
    for measure, storm in (("most_unsheltered", "worst"), ("unsheltered", "average")):
        more = changes[measure]
        if abs(more) >= HALF_PERSON:
            phrases.append(f"leaves {more_or_fewer(more)} people unsheltered in the {storm} storm")
            break
    measure, cost = "spending", "expected cost per storm"
    if up_front and abs(changes["capital"]) >= HALF_DOLLAR:
        measure, cost = "capital", "cost to build"
    if abs(changes[measure]) >= HALF_DOLLAR:
        phrases.append(f"{'raises' if changes[measure] > 0 else 'lowers'} the {cost} by {money(abs(changes[measure]))}")
    return listed(phrases)


def effects_headline(effects: Effects) -> str:
    """Say in one sentence what the new inputs changed, and in another what replanning changed."""
    table = effects.table()
    up_front = has_planning_rates(effects.held.study)
    only_probabilities = set(effects.comparison.inputs()["column"]) == {TABLES["scenarios"].field("probability").label}
    cause = "Changing the probabilities" if only_probabilities else "Changing the inputs"
    input_effect = _effect(table["inputs"], up_front=up_front) or "does not affect the old plan's results"
    replanning_effect = _effect(table["replanning"], up_front=up_front) or "makes no further difference"
    return f"{cause} {input_effect}. Replanning {replanning_effect}."


def effect_notes(effects: Effects) -> list[str]:
    """Return the notes that a reader needs to interpret the effects table."""
    notes = [
        "“Inputs” is the effect of the new inputs if the old plan is kept. "
        "“Replanning” is the further effect of switching to the new plan."
    ]
    storms = effects.comparison.by_storm()
    costlier = (storms["cost_after"] - storms["cost_before"] >= HALF_DOLLAR).sum()
    if costlier and effects.table().at["spending", "total"] < 0:
        notes.append(f"The expected cost falls, but the response costs more in {costlier:,} of {len(storms):,} storms.")
    if effects.lost_sites:
        lost = counted(len(effects.lost_sites), "site")
        notes.append(f"The old plan's figures omit {lost} that can no longer be used: {first_few(effects.lost_sites)}.")
    if effects.falls_short:
        notes.append("The old plan no longer shelters everyone it must, so its cost covers only those it can shelter.")
    if effects.held.warnings:
        notes.append(f"The old plan breaks the new rules, so replanning may cost more. {effects.held.warnings[0]}")
    settings = effects.comparison.after.study.settings
    if settings.unsheltered is not None or settings.risk_weight:
        notes.append("These costs exclude the assumed cost of unsheltered people and any extra weight on risk.")
    return notes
