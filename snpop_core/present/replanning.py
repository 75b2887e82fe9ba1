"""The two effects in a comparison, in words: what the inputs changed, and what replanning changed."""

from collections.abc import Callable

import pandas as pd

from snpop_core.analysis.replanning import Effects
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.words import HALF_DOLLAR, HALF_PERSON, counted, first_few, listed, money, more_or_fewer, people

HEADER = ("", "Inputs", "Replanning", "Total")
_ROWS = {
    "spending": ("Expected cost\nper storm", money),
    "capital": ("Building\nup front", money),
    "unsheltered": ("Unsheltered\naverage storm", people),
    "most_unsheltered": ("Unsheltered\nworst storm", people),
}


def _signed(change: float, words: Callable[[float], str]) -> str:
    if not round(change):
        return words(0)
    return ("+" if change > 0 else "−") + words(abs(change))


def effect_rows(effects: Effects) -> list[list[str]]:
    table = effects.table()
    return [[label, *(_signed(change, words) for change in table.loc[name])] for name, (label, words) in _ROWS.items()]


def _effect(changes: pd.Series, *, up_front: bool) -> str:
    """One column of the table as the predicate of a sentence, with people before dollars."""
    said = []
    for measure, storm in (("most_unsheltered", "worst"), ("unsheltered", "average")):
        more = changes[measure]
        if abs(more) >= HALF_PERSON:
            said.append(f"leaves {more_or_fewer(more)} unsheltered in the {storm} storm")
            break
    measure, cost = "spending", "expected cost"
    if up_front and abs(changes["capital"]) >= HALF_DOLLAR:
        measure, cost = "capital", "building cost"
    if abs(changes[measure]) >= HALF_DOLLAR:
        said.append(f"{'raises' if changes[measure] > 0 else 'lowers'} the {cost} by {money(abs(changes[measure]))}")
    return listed(said)


def effects_headline(effects: Effects) -> str:
    table = effects.table()
    up_front = has_planning_rates(effects.held.study)
    only_probabilities = set(effects.comparison.inputs()["column"]) == {TABLES["scenarios"].field("probability").label}
    cause = "Changing the probabilities" if only_probabilities else "Changing the inputs"
    of_inputs = _effect(table["inputs"], up_front=up_front) or "leaves the old plan's results as they were"
    of_replanning = _effect(table["replanning"], up_front=up_front) or "gains nothing"
    return f"{cause} {of_inputs}. Replanning {of_replanning}."


def effect_notes(effects: Effects) -> list[str]:
    """What a reader must know to read the table correctly."""
    notes = ["“Inputs” is the old plan priced under the new inputs. “Replanning” is the step from it to the new plan."]
    storms = effects.comparison.by_storm()
    costlier = (storms["cost_after"] - storms["cost_before"] >= HALF_DOLLAR).sum()
    if costlier and effects.table().at["spending", "total"] < 0:
        notes.append(f"The expected cost falls, but the response costs more in {costlier:,} of {len(storms):,} storms.")
    if effects.lost_sites:
        lost = counted(len(effects.lost_sites), "site")
        notes.append(f"The old plan is priced without {lost} no longer available: {first_few(effects.lost_sites)}.")
    if effects.falls_short:
        notes.append("The old plan no longer shelters everyone that it must, so it is priced for those it can shelter.")
    if effects.held.warnings:
        notes.append(f"The old plan breaks the new rules, so replanning may cost more. {effects.held.warnings[0]}")
    settings = effects.comparison.after.study.settings
    if settings.unsheltered is not None or settings.risk_weight:
        notes.append("These dollars leave out the price on unsheltered people and the weight on risk.")
    return notes
