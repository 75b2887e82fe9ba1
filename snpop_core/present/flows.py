"""Explain why a flow of evacuees goes past nearer shelters."""

import pandas as pd

from snpop_core.analysis.flows import explain
from snpop_core.analysis.flows.selection import AVERAGE, labels_in
from snpop_core.hazard.causes import CAUSES, OTHERWISE
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.storms.closing import closed_by
from snpop_core.words import HALF_CENT, counted, listed, miles, money, more_or_less, people

# The words for each reason that a nearer shelter was not used.
_REASON_WORDS = {
    explain.FULL: "full",
    explain.CLOSED: "closed",
    explain.NOT_BUILT: "not built in this plan",
    explain.OTHER_GROUP: "not available to this group of evacuees",
    explain.OUT_OF_REACH: "out of reach, with no open route",
    explain.EXCLUDED: "excluded from the study",
    explain.HAD_ROOM: "open with empty spaces",
}
_COST_ITEM_WORDS = {
    "travel": "travel",
    "sheltering": "shelter operating costs",
    "shipping": "shipping supplies",
    "surplus": "the charge for unused stock",
    "shortage": "the charge for supply shortages",
}


def why_in_words(solution: Solution, scenario: str, origin: str, shelter: str) -> list[str]:
    """Return plain-text sentences about the nearest shelter, and about the nearest one that had room."""
    study = solution.study
    facts = explain.why_not_nearest(solution, scenario, origin, shelter)
    if facts is None:
        return ["Nobody makes this trip in this storm."]
    names = labels_in(study, "shelters")
    nearer = facts.nearer
    lines = []
    if scenario == AVERAGE:
        storm = study.scenarios.set_index("id")["name"][facts.scenario]
        lines.append(f"The reasons differ by storm. These apply to {storm}, which adds the most to this flow.")
    if nearer.empty:
        home = labels_in(study, "origins")[origin]
        return [*lines, f"{names[shelter]} is the nearest shelter to {home}, at {miles(facts.miles)}."]

    nearest = nearer.iloc[0]
    state = _state_in_words(study, facts.scenario, nearest)
    lines.append(f"The nearest shelter, {names[nearest['shelter']]} ({miles(nearest['miles'])}), is {state}.")
    if facts.extra_costs:
        other = nearer[nearer["reason"] == explain.HAD_ROOM].iloc[0]
        name = names[other["shelter"]]
        if other["shelter"] != nearest["shelter"]:
            lines.append(f"The nearest shelter with room is {name} ({miles(other['miles'])}).")
        lines += _costs_in_words(facts.extra_costs, name, f"{names[shelter]} ({miles(facts.miles)})")
        if facts.unused_new:
            new, costs = facts.unused_new
            lines.append(f"The new shelter {names[new]} is also nearer, but is empty.")
            lines += _costs_in_words(costs, names[new], names[shelter])
        if facts.extra_costs["surplus"] >= max(HALF_CENT, *facts.extra_costs.values()):
            lines.append("This study charges for unused stock, so it saves money to send people where the stock is.")
    else:
        lines.append(f"No shelter nearer than {names[shelter]} ({miles(facts.miles)}) has room for these people.")
    if len(nearer) > 1:
        counts = [
            f"{count:,} {_REASON_WORDS[str(reason)]}" for reason, count in nearer["reason"].value_counts().items()
        ]
        lines.append(f"In all, {len(nearer):,} sites are nearer: {'; '.join(counts)}.")
    return lines


def _state_in_words(study: Study, scenario: str, site: pd.Series) -> str:
    if site["reason"] == explain.CLOSED:
        return CAUSES[closed_by(study, scenario)[site["shelter"]] or OTHERWISE].phrase
    if site["reason"] == explain.FULL:
        return f"full, with {counted(site['evacuees'], 'person', 'people')}"
    if site["reason"] == explain.HAD_ROOM:
        return f"open, with {people(site['evacuees'])} of {counted(site['spaces'], 'space')} filled"
    return _REASON_WORDS[site["reason"]]


def _costs_in_words(extra_costs: dict[str, float], other: str, used: str) -> list[str]:
    """Explain the extra cost of sending one person to the shelter `other` instead of the shelter `used`."""
    total = sum(extra_costs.values())
    if abs(total) < HALF_CENT:
        return [f"Sending a person to {other} would cost the same as sending them to {used}."]
    largest_first = sorted(extra_costs.items(), key=lambda item: -abs(item[1]))
    added = [f"{money(cost)} in {_COST_ITEM_WORDS[item]}" for item, cost in largest_first if cost >= HALF_CENT]
    saved = [f"{money(-cost)} in {_COST_ITEM_WORDS[item]}" for item, cost in largest_first if cost <= -HALF_CENT]
    effects = [f"{verb} {listed(items)}" for verb, items in (("add", added), ("save", saved)) if items]
    lines = [f"Sending a person to {other} would cost {more_or_less(total)} than sending them to {used}."]
    if effects:
        lines.append(f"The change would {'. It would '.join(effects)}.")
    return lines
