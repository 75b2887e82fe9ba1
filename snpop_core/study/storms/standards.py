"""Get and set the planning standard, which is a storm in which everyone must be sheltered, whatever the cost."""

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.assumptions import Leaving, design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.memo import cached_on_owner
from snpop_core.study.study import Study

_MAX_STRENGTH_LEVELS = 8


def must_shelter(study: Study) -> pd.Series:
    """Flag the scenarios in which everyone must be sheltered.

    In format 1, the column is the user's own and is ignored.
    """
    scenarios = study.scenarios
    if study.settings.format == 1:
        return pd.Series(False, scenarios.index)
    return scenarios["must_shelter"] == "yes"


def require_storm(study: Study, scenario: str) -> None:
    """Raise StudyError unless the study has a storm with this id."""
    if scenario not in set(study.scenarios["id"]):
        raise refusal(f"The study has no storm {quoted(scenario)}.", "Give an ID from scenarios.csv.")


def has_planning_rates(study: Study) -> bool:
    """Return whether the study generates design storms from planning rates."""
    return study.hazard is not None and study.hazard.rates is not None


def leaving_of(study: Study) -> Leaving | None:
    """Return the study's full evacuation setting, or None if the whole region never evacuates."""
    return study.hazard.leaving if study.hazard else None


def all_leave_in(study: Study, category: int) -> bool:
    """Return whether everyone leaves the region in the design storm of this category."""
    leaving = leaving_of(study)
    return leaving is not None and category >= leaving.from_category


@cached_on_owner(1)
def storms_by_strength(study: Study) -> dict[str, str]:
    """Return {id: title} for the storms that represent each strength, from weakest to strongest.

    These are the design storms if the study has them. Otherwise they are the storms with the most evacuees in each
    category, or the single largest storm if there are too many categories. Any other storm that is a planning standard
    is added at the end.
    """
    storms = study.scenarios.set_index("id")
    found = {design_id(n): f"Category {n}" for n in CATEGORIES if design_id(n) in storms.index}
    if not found and len(study.demand):
        people = study.demand.groupby("scenario")["evacuees"].sum().sort_values(kind="stable")
        kinds = storms["category"][people.index]
        if kinds.nunique() <= _MAX_STRENGTH_LEVELS:
            largest = kinds.drop_duplicates(keep="last")
        else:
            largest = pd.Series("", kinds.index[-1:])
        nouns = {"": "storm", "storm": "tropical storm", "intense": "intense hurricane"}
        found = {id: f"Largest {nouns.get(kind, kind)}" for id, kind in largest.items()}
    standards = storms["name"][must_shelter(study).to_numpy()]
    return found | {id: name for id, name in standards.items() if id not in found}


def standard_of(study: Study) -> str | None:
    """Return the id of the strongest storm that is a planning standard, or None if there is no standard."""
    wanted = set(study.scenarios["id"][must_shelter(study)])
    if not wanted:
        return None
    return next((id for id in reversed(storms_by_strength(study)) if id in wanted), None)


def leading_level(study: Study) -> str | None:
    """Return the id of the storm to report on first: the planning standard, or else the strongest storm."""
    return standard_of(study) or next(reversed(storms_by_strength(study)), None)


def with_standard(study: Study, scenario: str | None) -> Study:
    """Return a copy of a study with a planning standard, which is a storm in which everyone must be sheltered.

    The plan must meet the standard whatever it costs, even if that storm's probability is 0.

    Parameters
    ----------
    study : Study
        The study to change.
    scenario : str or None
        The id of the storm, such as "CAT3" for the Category 3 design storm. It replaces any earlier standard. None
        removes the standard.

    Returns
    -------
    Study
        The study with `must_shelter` set to "yes" for only that storm.

    Raises
    ------
    StudyError
        If the study has no storm with that id.
    """
    if scenario is not None:
        require_storm(study, scenario)
    if scenario is None and not must_shelter(study).any():
        return study
    study = study.with_settings(format=2)
    chosen = (study.scenarios["id"] == scenario).map({True: "yes", False: "no"})
    return study.with_table("scenarios", study.scenarios.assign(must_shelter=chosen))
