"""Handle storms that an earlier release saved: keep their names, and describe what the current rules change."""

from dataclasses import replace

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.hazard.effects import Effects
from snpop_core.study.checking.checks import Tables
from snpop_core.study.storms.overrides import overridden
from snpop_core.words import counted, first_few, people


def with_saved_names(today: Effects, saved_scenarios: pd.DataFrame) -> Effects:
    """Keep the storm names that earlier releases generated, which say "turnout" instead of "shelter use".

    Otherwise the first edit of such a study would be reported as a change to every one of those storms.
    """
    scenarios = today.scenarios
    earlier_names = scenarios["name"].str.replace(r" shelter use$", " turnout", regex=True)
    saved_names = scenarios["id"].map(dict(zip(saved_scenarios["id"], saved_scenarios["name"], strict=True)))
    names = scenarios["name"].mask(saved_names == earlier_names, earlier_names)
    return replace(today, scenarios=scenarios.assign(name=names))


def _changes(saved: pd.DataFrame, today: pd.DataFrame, place: str, value: str, blank: float) -> pd.DataFrame:
    """Return the generated values that differ, as a table of `scenario`, the column `place`, `was` and `now`."""
    key = ["scenario", place]
    saved = saved.assign(typed=overridden(saved, [value])[value]).rename(columns={value: "was"})
    both = saved[[*key, "was", "typed"]].merge(today[[*key, value]].rename(columns={value: "now"}), how="outer")
    both = both[both["typed"].ne(True)].fillna({"was": blank, "now": blank})
    return both[(both["was"] - both["now"]).abs() > 1e-6]


def rule_change_warnings(saved: Tables, today: Effects, site_names: pd.Series) -> list[Problem]:
    """Return one warning that sums up how the regenerated storms differ from the saved ones, if they do."""
    storms = set(today.scenarios["id"]) & set(saved["scenarios"]["id"])
    sentences = []

    sites = _changes(saved["outages"], today.outages, "site", "available", 1.0)
    sites = sites[sites["scenario"].isin(storms) & sites["site"].isin(site_names.index)]
    if len(sites):
        names = site_names[sites["site"].unique()].tolist()
        sentences.append(f"The usable spaces change at {counted(len(names), 'site')} ({first_few(names)}).")

    evacuees = _changes(saved["demand"], today.demand, "origin", "evacuees", 0.0)
    evacuees = evacuees[evacuees["scenario"].isin(storms)]
    if len(evacuees):
        change = (evacuees["now"] - evacuees["was"]).groupby(evacuees["scenario"]).sum()
        largest_change = people(change.abs().max())
        sentences.append(f"The evacuees change in {counted(len(change), 'storm')}, by at most {largest_change} people.")
    if not sentences:
        return []
    lead = "The storms were recalculated with newer rules for which areas flood and how a design storm weakens inland."
    return [Problem(" ".join([lead, *sentences]), mend="The study's planning rates and damage table are unchanged.")]
