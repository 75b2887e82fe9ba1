"""Storms as a planner counts them: a track's low, likeliest and high turnouts are one storm."""

from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.evacuation import PLANNING, dated_name
from snpop_core.hazard.storms.names import storm_names
from snpop_core.study import Study
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.study.storms.turnouts import TURNOUT_ORDER, families
from snpop_core.words import counted, listed, percent


def turnout_label(turnout: str) -> str:
    """Return the name that a screen shows for a stored turnout."""
    return "Most likely" if turnout == "likeliest" else turnout.capitalize()


def one_of_each(study: Study, turnout: str = "likeliest") -> list[str]:
    """A scenario for each storm, at this turnout where it has it."""
    table = families(study)
    return table["turnout"].eq(turnout).groupby(table["storm"], sort=False).idxmax().tolist()


def _turnouts_counted(study: Study) -> dict[str, str]:
    """For each storm with a real head count, by its id, the lowest turnout that holds those who came."""
    if study.hazard is None or study.hazard.counts is None:
        return {}
    totals = study.hazard.counts.groupby("storm")[["people", *TURNOUT_ORDER]].sum()
    ids = {title: id for id, title in families(study)[["storm", "title"]].to_numpy()}
    for id, track in study.hazard.tracks.items():
        ids[dated_name(track.name or storm_names().get(id, id), track.start)] = id
    return {
        ids.get(name, name): next((turnout for turnout in TURNOUT_ORDER if row[turnout] >= row["people"]), "high")
        for name, row in totals.iterrows()
    }


def opening_scenarios(study: Study, shown: str | None = None) -> list[str]:
    """The scenario on which each storm opens: high turnout, unless a head count says less. `shown` stays as it is."""
    table = families(study)
    counted_at = _turnouts_counted(study)
    wanted = table["storm"].map(lambda storm: counted_at.get(storm, "high"))
    if shown is not None:
        wanted = wanted.mask(table["storm"] == table.at[shown, "storm"], table.at[shown, "turnout"])
    is_wanted = table["turnout"] == wanted
    return is_wanted.groupby(table["storm"], sort=False).idxmax().tolist()


def storms_in_words(study: Study) -> str:
    table = families(study)
    design = table["turnout"] == PLANNING
    words = counted(table["storm"][~design].nunique(), "storm")
    if table["storm"].duplicated().any():
        words += " at three turnouts"
    if design.any():
        return listed([words, counted(int(design.sum()), "design storm")])
    return words


def rule_in_words(study: Study) -> list[str]:
    rule = (study.hazard or Hazard()).rule
    return [
        f"At a threat of 100 knots, {percent(rule.share)} of people on the shore come to shelters.",
        f"That doubles with every {rule.doubling_knots:.0f} knots more.",
        f"Far inland it is {percent(rule.inland)} of that.",
        f"High turnout is up to {rule.factor('high'):.1f} times the most likely, and low as far below it.",
    ]


def storms_averaged(study: Study) -> str:
    """Which storms an average covers, where that leaves out the design storms, since they have no probability."""
    if not has_planning_rates(study):
        return ""
    return "past storms" if study.hazard and study.hazard.history else "without the design storms"
