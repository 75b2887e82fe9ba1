"""Standards: storms in which everyone must have a place, whatever it costs."""

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.assumptions import Leaving, design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.memo import kept_on_owner
from snpop_core.study.study import Study

_MOST_LEVELS = 8


def must_shelter(study: Study) -> pd.Series:
    """For each scenario. In format 1, a column of that name is the user's own."""
    scenarios = study.scenarios
    if study.settings.format == 1:
        return pd.Series(False, scenarios.index)
    return scenarios["must_shelter"] == "yes"


def require_storm(study: Study, scenario: str) -> None:
    if scenario not in set(study.scenarios["id"]):
        raise refusal(f"The study has no storm {quoted(scenario)}.", "Give an id from scenarios.csv.")


def has_planning_rates(study: Study) -> bool:
    """Whether its design storms are made by the rule."""
    return study.hazard is not None and study.hazard.rates is not None


def leaving_of(study: Study) -> Leaving | None:
    return study.hazard.leaving if study.hazard else None


def all_leave_in(study: Study, category: int) -> bool:
    """Whether everyone leaves the region in the design storm of this category."""
    leaving = leaving_of(study)
    return leaving is not None and category >= leaving.from_category


@kept_on_owner(1)
def levels(study: Study) -> dict[str, str]:
    """The storms that stand for each strength, weakest first: id → title.

    They are the design storms; or else each category's largest, or the largest of all. Every standard is among them.
    """
    storms = study.scenarios.set_index("id")
    found = {design_id(n): f"Category {n}" for n in CATEGORIES if design_id(n) in storms.index}
    if not found and len(study.demand):
        people = study.demand.groupby("scenario")["evacuees"].sum().sort_values(kind="stable")
        kinds = storms["category"][people.index]
        if kinds.nunique() <= _MOST_LEVELS:
            largest = kinds.drop_duplicates(keep="last")
        else:
            largest = pd.Series("", kinds.index[-1:])
        nouns = {"": "storm", "storm": "tropical storm", "intense": "intense hurricane"}
        found = {id: f"Largest {nouns.get(kind, kind)}" for id, kind in largest.items()}
    standards = storms["name"][must_shelter(study).to_numpy()]
    return found | {id: name for id, name in standards.items() if id not in found}


def standard_of(study: Study) -> str | None:
    """The id of the strongest standard."""
    wanted = set(study.scenarios["id"][must_shelter(study)])
    if not wanted:
        return None
    return next((id for id in reversed(levels(study)) if id in wanted), None)


def leading_level(study: Study) -> str | None:
    """The storm to report on first: the standard, or else the strongest."""
    return standard_of(study) or next(reversed(levels(study)), None)


def with_standard(study: Study, scenario: str | None) -> Study:
    """Make this storm the study's only standard; with None, it has none."""
    if scenario is not None:
        require_storm(study, scenario)
    if scenario is None and not must_shelter(study).any():
        return study
    study = study.with_settings(format=2)
    chosen = (study.scenarios["id"] == scenario).map({True: "yes", False: "no"})
    return study.with_table("scenarios", study.scenarios.assign(must_shelter=chosen))
