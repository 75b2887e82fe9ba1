"""Split off evacuees with special needs or pets as separate groups, and set up the shelters that accept them."""

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.sources import costs, starting_values
from snpop_core.sources.importing.shelters.safety_columns import groups_in
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.derived import groups as derived
from snpop_core.study.format.schema import GENERAL, PETS, SPECIAL, TABLES
from snpop_core.study.places.buildings import is_school
from snpop_core.study.places.groups import groups_of, served_by
from snpop_core.study.storms.location_checks import generated_storms

SPECIAL_SHARE = 0.03  # assumed; special needs clients were 2% of Collier County's shelter population in Irma
PET_SHARE = 0.05  # assumed
GENERAL_SQUARE_FEET = 20.0  # per space, as in shelter planning guidance
SPECIAL_SQUARE_FEET = 60.0  # per space; guidance allows up to 100 for people who need assistance
_FLOOR_AREA_COLUMN = (
    "special_square_feet"  # a descriptive column of the origins table, set if the planner changed the area
)
_WING_COUNT = 4  # how many special needs wings are proposed
_WING_SPACES = 1000.0  # the most spaces in each of those wings


def special_square_feet_of(study: Study) -> float:
    """Return the floor area of one special needs space in this study, in square feet."""
    recorded = derived.recorded_number(study.origins, _FLOOR_AREA_COLUMN)
    return recorded if recorded and recorded > 0 else SPECIAL_SQUARE_FEET


def with_special_square_feet(study: Study, area: float) -> Study:
    """Return the study with `area` recorded as the square feet per special needs space."""
    if area == special_square_feet_of(study):
        return study
    cells = groups_of(study).eq(SPECIAL).map({True: f"{area:g}", False: ""})
    return study.with_table("origins", study.origins.assign(**{_FLOOR_AREA_COLUMN: cells}))


def _redivided_demand(study: Study, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Return the demand table, with each area's evacuees divided again among its groups.

    `old` and `new` are the origins tables before and after the groups' shares changed. Only storms whose evacuees the
    user supplied are divided here, because generated storms are recalculated. A figure that the user entered for one
    group is kept.
    """
    demand = study.demand
    old_area_of = derived.places_of_groups(old)
    area_of = derived.places_of_groups(new)
    place = demand["origin"].map(old_area_of).astype(str).fillna(demand["origin"])
    is_user_supplied = ~demand["scenario"].isin(generated_storms(study)) & place.isin([*old_area_of, *area_of])
    rows = demand[is_user_supplied].assign(place=place[is_user_supplied])
    rows["whole"] = rows.groupby(["scenario", "place"])["evacuees"].transform("sum")
    by_old_share = rows["whole"] * rows["origin"].map(derived.shares_of(old)).astype(float)
    is_still_present = rows["origin"].isin(area_of.index)
    user_entered = rows[is_still_present & ((rows["evacuees"] - by_old_share).abs() > 1)]

    general = rows[rows["origin"] == rows["place"]]
    parts = general.drop(columns="origin").merge(area_of.rename("place").rename_axis("origin").reset_index())
    parts["evacuees"] = (parts["whole"] * parts["origin"].map(derived.shares_of(new)).astype(float)).round()
    key = ["scenario", "origin"]
    factors = rows.set_index(key)["travel_factor"].reindex(pd.MultiIndex.from_frame(parts[key]))
    parts["travel_factor"] = factors.set_axis(parts.index).fillna(parts["travel_factor"])
    parts = pd.concat([user_entered, parts.dropna(subset="evacuees"), rows[is_still_present]]).drop_duplicates(key)
    in_other_groups = parts.groupby(["scenario", "place"])["evacuees"].sum()
    in_other_groups = in_other_groups.reindex(pd.MultiIndex.from_frame(general[["scenario", "place"]]), fill_value=0)
    general = general.assign(evacuees=(general["whole"] - in_other_groups.to_numpy()).clip(lower=0))
    others = demand[~is_user_supplied & demand["origin"].isin(new.index)]
    return pd.concat([pd.concat([others, general]).sort_index(), parts])[demand.columns]


def with_shares(study: Study, shares: dict[str, float]) -> Study:
    """Set each group's share of every area's people, adding origin rows as needed. A share of 0 removes the group.

    A share or a population that the user entered for one area is kept, and so is the rest of that row.
    """
    old = derived.with_shares_written(study.origins.set_index("id"))
    usual = derived.usual_shares(old)
    origins = old.copy()
    for group, share in shares.items():
        rows = origins.index.isin(derived.places_of_groups(origins).index) & (origins["group"] == group)
        if not share:
            origins = origins[~rows]
            continue
        uses_usual_share = rows & (derived.shares_of(origins) == usual[group]) if group in usual else rows
        origins.loc[uses_usual_share, derived.SHARE_OF_PLACE_COLUMN] = f"{share:.10g}"
        added = derived.new_rows(origins[origins["group"] == GENERAL], group, share)
        origins = pd.concat([origins, added[~added.index.isin(origins.index)]])
    origins = derived.with_populations_divided(origins, derived.whole_populations(old))
    removed_origins = old.index.difference(origins.index)
    distances = study.distances[~study.distances["from"].isin(removed_origins)]
    demand = _redivided_demand(study, old, origins)
    return study.with_tables(origins=origins.reset_index(), demand=demand, distances=distances)


def with_group_sites(study: Study, special_square_feet: float | None = None) -> Study:
    """Update the candidate sites so that they can serve the study's groups.

    New shelters accept pets, and a retrofit accepts the same groups as its building. If the study has a special needs
    group, a special needs wing is proposed at a few of the new sites. Passing `special_square_feet` reprices the wings
    that were already proposed.
    """
    shelters = study.shelters
    present = set(groups_of(study))
    is_new = (shelters["kind"] == "candidate") & (shelters["upgrades"] == "")
    is_general_only = (shelters["kind"] == "candidate") & (served_by(study) == GENERAL)
    inherited = shelters["upgrades"].map(shelters.set_index("id")["serves"])
    shelters["serves"] = shelters["serves"].mask(is_general_only & ~is_new, inherited)
    if PETS in present:
        shelters["serves"] = shelters["serves"].mask(is_general_only & is_new, f"{GENERAL}+{PETS}")
    wings = is_new & (shelters["serves"] == SPECIAL)
    hosts = shelters[is_new & ~wings & ~costs.is_quoted(shelters)]  # a quote is no guide to the price of a wing
    has_wings = wings.any()
    wings &= ~costs.is_quoted(shelters)
    ratio = (special_square_feet or special_square_feet_of(study)) / GENERAL_SQUARE_FEET
    if wings.any() and special_square_feet and len(hosts):
        shelters = costs.with_records(shelters)
        is_assumed = costs.assumed(shelters[wings]).assign(capacity_cost=costs.assumed(hosts)["capacity_cost"].any())
        year = min(costs.price_years(shelters[wings | shelters.index.isin(hosts.index)]), default="")
        repriced = shelters[wings].assign(capacity_cost=hosts["capacity_cost"].median() * ratio)
        shelters.loc[wings] = costs.mark_as_assumed(repriced, dict(is_assumed), year)
    if SPECIAL in present and not has_wings and len(hosts):
        shelters = costs.with_records(shelters)
        hosts = shelters.loc[hosts.index[:_WING_COUNT]]
        is_retrofit = is_school(hosts) & costs.assumed(hosts).all(axis=1)  # a school's wing is new construction
        hosts.loc[is_retrofit] = costs.with_starting_values(hosts[is_retrofit], starting_values.NEW_BUILD)
        added = hosts.assign(
            id=[id for id, _ in zip(free_ids(study, "C"), hosts.index, strict=False)],
            name=hosts["name"] + " special needs wing",
            serves=SPECIAL,
            capacity=_WING_SPACES,
            min_capacity=0.0,
            capacity_cost=hosts["capacity_cost"] * ratio,
            status="auto",
        )
        shelters = pd.concat(
            [shelters, costs.mark_as_assumed(added, dict(costs.assumed(hosts)), hosts[costs.PRICE_YEAR_COLUMN])]
        )
    return study.with_table("shelters", shelters)


def with_groups(
    study: Study,
    *,
    special: float = SPECIAL_SHARE,
    pets: float = PET_SHARE,
    special_square_feet: float = SPECIAL_SQUARE_FEET,
) -> Study:
    """Split each evacuation area's people into general population, special needs and pet owner groups.

    Each group gets its own rows in the origins table. Calling the function again changes the shares. A shelter accepts
    the groups that its imported columns indicate, such as Pet_Friendly. New candidate sites accept pets, and up to four
    of them get a proposed special needs wing.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    special : float, default 0.03
        The share of people who have special needs, from 0 to 1. Use 0 to remove the group. The default is assumed.
    pets : float, default 0.05
        The share of people who bring pets, from 0 to 1. Use 0 to remove the group. The default is assumed.
    special_square_feet : float, default 60
        The floor area of one special needs space, in square feet. The cost to build such a space is scaled by the ratio
        of this area to the 20 square feet of a general population space.

    Returns
    -------
    Study
        A copy of the study with the groups, and with a note that records these assumptions.

    Raises
    ------
    StudyError
        If a share is negative, the shares add up to 1 or more, or the floor area is not between 0 and 10,000.
    """
    if not (special >= 0 and pets >= 0 and special + pets < 1 and 0 < special_square_feet < 1e4):
        raise refusal(
            "A group's share or the floor area is out of range.",
            "Enter shares that add up to less than 1 (100%), and a floor area above 0 square feet.",
        )
    study = with_shares(study.with_settings(format=2), {SPECIAL: special, PETS: pets})
    study = with_special_square_feet(study, special_square_feet)
    shelters = study.shelters
    listed_groups = groups_in(shelters.drop(columns=TABLES["shelters"].columns, errors="ignore"))
    study = study.with_table(
        "shelters", shelters.assign(serves=shelters["serves"].mask(shelters["serves"] == GENERAL, listed_groups))
    )
    sentence = (
        f"{special:.1%} of evacuees are assumed to have special needs, at {special_square_feet:g} square feet each, "
        f"and {pets:.1%} are assumed to bring pets. A special needs space costs "
        f"{special_square_feet / GENERAL_SQUARE_FEET:.2g} times as much to build as a general population space."
    )
    return starting_values.with_note(with_group_sites(study, special_square_feet), "Groups", sentence)
