"""Name and count storms as a planner does: one track with low, most likely and high shelter use is one storm."""

from snpop_core.hazard.assumptions import NO_STORMS, Hazard
from snpop_core.hazard.evacuation import PLANNING, dated_name
from snpop_core.hazard.storms.names import storm_names
from snpop_core.sources.readers.advisories import MILES_PER_NAUTICAL_MILE
from snpop_core.study import Study
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.study.storms.turnouts import TURNOUT_ORDER, storm_families
from snpop_core.words import counted, listed, percent


def shelter_use_label(turnout: str) -> str:
    """Return the name that a screen shows for a stored level of shelter use."""
    return "Most likely" if turnout == "likeliest" else turnout.capitalize()


def one_scenario_per_storm(study: Study, turnout: str = "likeliest") -> list[str]:
    """Return one scenario id per storm, at the given level of shelter use if the storm has that level."""
    table = storm_families(study)
    return table["turnout"].eq(turnout).groupby(table["storm"], sort=False).idxmax().tolist()


def _levels_matching_counts(study: Study) -> dict[str, str]:
    """Return, for each storm with an actual head count, the lowest level of shelter use that covers the count."""
    if study.hazard is None or study.hazard.counts is None:
        return {}
    totals = study.hazard.counts.groupby("storm")[["people", *TURNOUT_ORDER]].sum()
    ids = {title: id for id, title in storm_families(study)[["storm", "title"]].to_numpy()}
    for id, track in study.hazard.tracks.items():
        ids[dated_name(track.name or storm_names().get(id, id), track.start)] = id
    return {
        ids.get(name, name): next((turnout for turnout in TURNOUT_ORDER if row[turnout] >= row["people"]), "high")
        for name, row in totals.iterrows()
    }


def hidden_placeholder(study: Study) -> list[str]:
    """Return the id of the "No storms yet" placeholder in a list, or an empty list if there is nothing to hide.

    The placeholder holds all of the probability in a study that has only design storms. Nobody evacuates in it, so
    screens leave it out whenever there is a real storm to show.
    """
    scenarios = study.scenarios
    if len(scenarios) == 1 or study.demand["scenario"].eq(NO_STORMS).any():
        return []
    return scenarios["id"][(scenarios["id"] == NO_STORMS) & (scenarios["probability"] == 1)].tolist()


def opening_scenarios(study: Study, shown: str | None = None) -> list[str]:
    """Return the scenario to show first for each storm.

    That is the one with high shelter use, unless an actual head count was lower. The scenario `shown` is always kept.
    """
    table = storm_families(study).drop(hidden_placeholder(study))
    counted_at = _levels_matching_counts(study)
    wanted = table["storm"].map(lambda storm: counted_at.get(storm, "high"))
    if shown is not None:
        wanted = wanted.mask(table["storm"] == table.at[shown, "storm"], table.at[shown, "turnout"])
    is_wanted = table["turnout"] == wanted
    return is_wanted.groupby(table["storm"], sort=False).idxmax().tolist()


def storms_in_words(study: Study) -> str:
    """Count the study's storms, as in "1 storm and 5 design storms"."""
    table = storm_families(study)
    design = table["turnout"] == PLANNING
    words = counted(table["storm"][~design].nunique(), "storm")
    if table["storm"].duplicated().any():
        words += " (each with low, most likely and high shelter use)"
    if design.any():
        return listed([words, counted(int(design.sum()), "design storm")])
    return words


def rule_in_words(study: Study) -> list[str]:
    """Return sentences that explain the rule that estimates shelter use from a storm's wind."""
    rule = (study.hazard or Hazard()).rule
    return [
        f"When a storm threatens winds of 115 mph (100 knots), {percent(rule.share)} of all coastal residents go to "
        "public shelters.",
        f"That share doubles with each additional {rule.doubling_knots * MILES_PER_NAUTICAL_MILE:.0f} mph of wind.",
        f"Far inland, the share is {percent(rule.inland)} of the coastal share.",
        f"High shelter use is up to {rule.factor('high'):.1f} times the most likely figure, "
        "and low shelter use is smaller by the same factor.",
    ]


def storms_averaged(study: Study) -> str:
    """Say which storms an average covers, or return "" if it covers them all.

    Design storms have no probability, so averages exclude them.
    """
    if not has_planning_rates(study):
        return ""
    return "past storms" if study.hazard and study.hazard.history else "excluding design storms"
