"""Expansions: a new building on the campus of a shelter that the shelter list says is dry.

Without maps, these campuses are often the only ground in a low county that is known to stay dry.
"""

import pandas as pd

from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM, SAFE, ZONE
from snpop_core.sources import costs, starting_values
from snpop_core.sources.sites.proposals import stays_open, where_people_go, with_proposed
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import EXPANDS, is_expansion
from snpop_core.study.places.campuses import campuses
from snpop_core.study.places.groups import takes
from snpop_core.study.storms.location_checks import site_safety
from snpop_core.study.storms.overrides import SET_BY_YOU

EXPANSIONS = "Campus expansions"
_MOST = 150  # more make a solve slow
_POSITION = ["lat", "lon"]


def _stand_at(sites: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Whether each site has the position of one of the others."""
    positions = pd.MultiIndex.from_frame(sites[_POSITION])
    return pd.Series(positions.isin(pd.MultiIndex.from_frame(others[_POSITION])), sites.index)


def _on_dry_campuses(study: Study) -> pd.DataFrame:
    """The shelters whose whole campus is listed as dry, where no map and no planner says otherwise."""
    standing = study.shelters.query("kind != 'candidate'")
    if study.settings.format < 3 or FLOODS_FROM not in standing:
        return standing.iloc[:0]
    is_dry = site_safety(study)["known_dry"].reindex(standing.index) & (standing[FLOODS_FROM] == "never")
    return standing[is_dry.groupby(standing["id"].map(campuses(study))).transform("all")]


def with_expansions(study: Study) -> Study:
    """Propose one expansion for each dry campus that has none, with the list's facts about that ground."""
    dry = _on_dry_campuses(study).query("status != 'exclude'")
    if dry.empty:
        return study
    proposed = study.shelters[is_expansion(study.shelters)]
    campus = dry["id"].map(campuses(study))
    free = dry[~campus.duplicated() & ~campus.isin(campus[_stand_at(dry, proposed)])]
    if len(free):
        free = where_people_go(study, free).nlargest(max(_MOST - len(proposed), 0), "capacity")
    sites = free.filter([*_POSITION, "address", FLOODS_FROM, SAFE, ZONE, SET_BY_YOU])
    sites = sites.assign(name=free["name"] + " expansion", **{EXPANDS: free["name"]})[stays_open(study, sites)]
    if sites.empty:
        return study
    size = starting_values.EXPANSION
    note = (
        "too little other ground is known to be dry, so a new building is proposed at each campus that the shelter "
        f"list says is dry. Each is assumed to hold {size['min_capacity']:,.0f} to {size['capacity']:,.0f} spaces; "
        f"check that the campus has the land. {costs.in_words(size)}"
    )
    return starting_values.noted(with_proposed(study, costs.priced(sites, size)), EXPANSIONS, note)


def without_unfit_expansions(study: Study) -> Study:
    """Withdraw the expansions whose campus is gone, is no longer known to be dry, or is not where people go.

    One that the planner resized, priced or forced stays, and takes what the list now says about its ground.
    """
    shelters = study.shelters
    sites = shelters[is_expansion(shelters)]
    if sites.empty:
        return study
    is_dry = _stand_at(sites, _on_dry_campuses(study))
    is_fit = is_dry & sites.index.isin(where_people_go(study, sites).index)
    if is_fit.all() or FLOODS_FROM not in shelters:
        return study
    standing = shelters[(shelters["kind"] != "candidate") & (shelters[FLOODS_FROM] != "")]
    most_cautious = standing.sort_values(FLOODS_FROM).drop_duplicates(_POSITION).set_index(_POSITION)[FLOODS_FROM]
    now_listed = sites[_POSITION].join(most_cautious, on=_POSITION)[FLOODS_FROM].fillna("")
    shelters.loc[sites.index, FLOODS_FROM] = now_listed
    is_wing = ~takes(study, GENERAL)[sites.index]
    has_starting_size = starting_values.has_size(sites, starting_values.EXPANSION) | is_wing
    as_proposed = costs.assumed(sites).all(axis=1) & has_starting_size & (sites["status"] == "auto")
    study = study.with_table("shelters", shelters)
    if len(withdrawn := sites["id"][~is_fit & as_proposed]):
        study = study.without("shelters", *withdrawn)
    return study if is_expansion(study.shelters).any() else starting_values.without_note(study, EXPANSIONS)
