"""Propose expansions: new buildings on the campuses of shelters that the shelter list says are dry.

Without surge maps, these campuses are often the only ground in a low-lying county that is known to stay dry.
"""

import pandas as pd

from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM, SAFE, ZONE
from snpop_core.sources import costs, starting_values
from snpop_core.sources.sites.proposals import stays_open, usable_by_evacuees, with_proposed
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import EXPANDS_COLUMN, is_expansion
from snpop_core.study.places.campuses import campuses
from snpop_core.study.places.groups import accepts_group
from snpop_core.study.storms.location_checks import site_safety
from snpop_core.study.storms.overrides import SET_BY_YOU

EXPANSIONS_NOTE_TOPIC = "Campus expansions"
_MAX_EXPANSIONS = 150  # more candidates than this make solving slow
_POSITION_COLUMNS = ["lat", "lon"]


def _shares_position(sites: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Return whether each site has exactly the same position as one of `others`."""
    positions = pd.MultiIndex.from_frame(sites[_POSITION_COLUMNS])
    return pd.Series(positions.isin(pd.MultiIndex.from_frame(others[_POSITION_COLUMNS])), sites.index)


def _on_dry_campuses(study: Study) -> pd.DataFrame:
    """Return the shelters whose whole campus is listed as dry, unless a map or the planner says otherwise."""
    current_shelters = study.shelters.query("kind != 'candidate'")
    if study.settings.format < 3 or FLOODS_FROM not in current_shelters:
        return current_shelters.iloc[:0]
    is_dry = site_safety(study)["known_dry"].reindex(current_shelters.index) & (
        current_shelters[FLOODS_FROM] == "never"
    )
    return current_shelters[is_dry.groupby(current_shelters["id"].map(campuses(study))).transform("all")]


def with_expansions(study: Study) -> Study:
    """Propose one expansion for each dry campus that has none, copying the shelter list's facts about the ground."""
    dry = _on_dry_campuses(study).query("status != 'exclude'")
    if dry.empty:
        return study
    proposed = study.shelters[is_expansion(study.shelters)]
    campus = dry["id"].map(campuses(study))
    available = dry[~campus.duplicated() & ~campus.isin(campus[_shares_position(dry, proposed)])]
    if len(available):
        available = usable_by_evacuees(study, available).nlargest(max(_MAX_EXPANSIONS - len(proposed), 0), "capacity")
    sites = available.filter([*_POSITION_COLUMNS, "address", FLOODS_FROM, SAFE, ZONE, SET_BY_YOU])
    sites = sites.assign(name=available["name"] + " expansion", **{EXPANDS_COLUMN: available["name"]})[
        stays_open(study, sites)
    ]
    if sites.empty:
        return study
    size = starting_values.EXPANSION
    note = (
        "Too little other ground is known to be dry, so a new building is proposed at each campus that the shelter "
        f"list says is dry. Each building is assumed to have {size['min_capacity']:,.0f} to {size['capacity']:,.0f} "
        "spaces. "
        f"Check that the campus has enough land. {costs.describe_costs(size)}"
    )
    return starting_values.with_note(
        with_proposed(study, costs.with_starting_values(sites, size)), EXPANSIONS_NOTE_TOPIC, note
    )


def without_unfit_expansions(study: Study) -> Study:
    """Remove the expansions whose campus is gone, is no longer known to be dry, or is not where evacuees go.

    An expansion stays if the planner has changed its size, costs or status. It is then updated with what the shelter
    list now says about its ground.
    """
    shelters = study.shelters
    sites = shelters[is_expansion(shelters)]
    if sites.empty:
        return study
    is_dry = _shares_position(sites, _on_dry_campuses(study))
    is_fit = is_dry & sites.index.isin(usable_by_evacuees(study, sites).index)
    if is_fit.all() or FLOODS_FROM not in shelters:
        return study
    current_shelters = shelters[(shelters["kind"] != "candidate") & (shelters[FLOODS_FROM] != "")]
    most_cautious = (
        current_shelters.sort_values(FLOODS_FROM)
        .drop_duplicates(_POSITION_COLUMNS)
        .set_index(_POSITION_COLUMNS)[FLOODS_FROM]
    )
    now_listed = sites[_POSITION_COLUMNS].join(most_cautious, on=_POSITION_COLUMNS)[FLOODS_FROM].fillna("")
    shelters.loc[sites.index, FLOODS_FROM] = now_listed
    is_wing = ~accepts_group(study, GENERAL)[sites.index]
    has_starting_size = starting_values.has_size(sites, starting_values.EXPANSION) | is_wing
    as_proposed = costs.assumed(sites).all(axis=1) & has_starting_size & (sites["status"] == "auto")
    study = study.with_table("shelters", shelters)
    if len(withdrawn := sites["id"][~is_fit & as_proposed]):
        study = study.without("shelters", *withdrawn)
    return study if is_expansion(study.shelters).any() else starting_values.without_note(study, EXPANSIONS_NOTE_TOPIC)
