"""Saying what changes when storms that an earlier snpop saved are first worked out by today's rules."""

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.hazard.effects import Effects
from snpop_core.study.checking.checks import Tables
from snpop_core.study.storms.overrides import overridden
from snpop_core.words import counted, first_few, people


def _changes(saved: pd.DataFrame, today: pd.DataFrame, place: str, value: str, blank: float) -> pd.DataFrame:
    """scenario, place, was and now, for each pair whose value the rule sets and that differs."""
    key = ["scenario", place]
    saved = saved.assign(typed=overridden(saved, [value])[value]).rename(columns={value: "was"})
    both = saved[[*key, "was", "typed"]].merge(today[[*key, value]].rename(columns={value: "now"}), how="outer")
    both = both[both["typed"].ne(True)].fillna({"was": blank, "now": blank})
    return both[(both["was"] - both["now"]).abs() > 1e-6]


def what_differs(saved: Tables, today: Effects, site_names: pd.Series) -> list[Problem]:
    """`today` is what the rules now make of the places as they were saved."""
    storms = set(today.scenarios["id"]) & set(saved["scenarios"]["id"])
    said = []

    sites = _changes(saved["outages"], today.outages, "site", "available", 1.0)
    sites = sites[sites["scenario"].isin(storms) & sites["site"].isin(site_names.index)]
    if len(sites):
        names = site_names[sites["site"].unique()].tolist()
        said.append(f"The usable spaces change at {counted(len(names), 'site')} ({first_few(names)}).")

    evacuees = _changes(saved["demand"], today.demand, "origin", "evacuees", 0.0)
    evacuees = evacuees[evacuees["scenario"].isin(storms)]
    if len(evacuees):
        change = (evacuees["now"] - evacuees["was"]).groupby(evacuees["scenario"]).sum()
        most = people(change.abs().max())
        said.append(f"The evacuees change in {counted(len(change), 'storm')}, by {most} at most.")
    if not said:
        return []
    lead = "The storms were worked out again, by newer rules for where it floods and how a design storm weakens."
    return [Problem(" ".join([lead, *said]), mend="The study's own rates and damage table are kept.")]
