"""Setting apart evacuees with special needs or pets, and finding the shelters that take them."""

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

SPECIAL_SHARE = 0.03  # assumed; Collier County's special-needs clients were 2% of its people in Irma
PET_SHARE = 0.05  # assumed
GENERAL_SQUARE_FEET = 20.0  # as guidance gives
SPECIAL_SQUARE_FEET = 60.0  # guidance gives up to 100 with assistance
_FLOOR_AREA = "special_square_feet"  # a descriptive column of the origins, where the planner gave another area
_WINGS = 4
_WING_PLACES = 1000.0


def special_square_feet_of(study: Study) -> float:
    """The floor area of one special needs space in this study."""
    recorded = derived.recorded_number(study.origins, _FLOOR_AREA)
    return recorded if recorded and recorded > 0 else SPECIAL_SQUARE_FEET


def with_special_square_feet(study: Study, area: float) -> Study:
    if area == special_square_feet_of(study):
        return study
    cells = groups_of(study).eq(SPECIAL).map({True: f"{area:g}", False: ""})
    return study.with_table("origins", study.origins.assign(**{_FLOOR_AREA: cells}))


def _plain_demand(study: Study, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Storms that are plain tables, with each place's evacuees shared out anew. A group's own figure stays."""
    demand = study.demand
    old_places = derived.places_of_groups(old)
    places = derived.places_of_groups(new)
    place = demand["origin"].map(old_places).astype(str).fillna(demand["origin"])
    plain = ~demand["scenario"].isin(generated_storms(study)) & place.isin([*old_places, *places])
    rows = demand[plain].assign(place=place[plain])
    rows["whole"] = rows.groupby(["scenario", "place"])["evacuees"].transform("sum")
    by_old_share = rows["whole"] * rows["origin"].map(derived.shares_of(old)).astype(float)
    stays = rows["origin"].isin(places.index)
    typed = rows[stays & ((rows["evacuees"] - by_old_share).abs() > 1)]

    general = rows[rows["origin"] == rows["place"]]
    parts = general.drop(columns="origin").merge(places.rename("place").rename_axis("origin").reset_index())
    parts["evacuees"] = (parts["whole"] * parts["origin"].map(derived.shares_of(new)).astype(float)).round()
    key = ["scenario", "origin"]
    factors = rows.set_index(key)["travel_factor"].reindex(pd.MultiIndex.from_frame(parts[key]))
    parts["travel_factor"] = factors.set_axis(parts.index).fillna(parts["travel_factor"])
    parts = pd.concat([typed, parts.dropna(subset="evacuees"), rows[stays]]).drop_duplicates(key)
    apart = parts.groupby(["scenario", "place"])["evacuees"].sum()
    apart = apart.reindex(pd.MultiIndex.from_frame(general[["scenario", "place"]]), fill_value=0)
    general = general.assign(evacuees=(general["whole"] - apart.to_numpy()).clip(lower=0))
    others = demand[~plain & demand["origin"].isin(new.index)]
    return pd.concat([pd.concat([others, general]).sort_index(), parts])[demand.columns]


def with_shares(study: Study, shares: dict[str, float]) -> Study:
    """Give each place a row for these groups, or change their shares; 0 takes a group away.

    A share or a population that was typed for one place stays, as does all else in its row.
    """
    old = derived.with_shares_written(study.origins.set_index("id"))
    usual = derived.usual_shares(old)
    origins = old.copy()
    for group, share in shares.items():
        rows = origins.index.isin(derived.places_of_groups(origins).index) & (origins["group"] == group)
        if not share:
            origins = origins[~rows]
            continue
        follows = rows & (derived.shares_of(origins) == usual[group]) if group in usual else rows
        origins.loc[follows, derived.SHARE_OF_PLACE] = f"{share:.10g}"
        added = derived.new_rows(origins[origins["group"] == GENERAL], group, share)
        origins = pd.concat([origins, added[~added.index.isin(origins.index)]])
    origins = derived.shared_out(origins, derived.whole_populations(old))
    gone = old.index.difference(origins.index)
    distances = study.distances[~study.distances["from"].isin(gone)]
    demand = _plain_demand(study, old, origins)
    return study.with_tables(origins=origins.reset_index(), demand=demand, distances=distances)


def with_group_sites(study: Study, special_square_feet: float | None = None) -> Study:
    """New shelters take pets, an upgrade takes whom its shelter does, and a few sites can have a special-needs wing."""
    shelters = study.shelters
    present = set(groups_of(study))
    is_new = (shelters["kind"] == "candidate") & (shelters["upgrades"] == "")
    plain = (shelters["kind"] == "candidate") & (served_by(study) == GENERAL)
    inherited = shelters["upgrades"].map(shelters.set_index("id")["serves"])
    shelters["serves"] = shelters["serves"].mask(plain & ~is_new, inherited)
    if PETS in present:
        shelters["serves"] = shelters["serves"].mask(plain & is_new, f"{GENERAL}+{PETS}")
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
        shelters.loc[wings] = costs.marked(repriced, dict(is_assumed), year)
    if SPECIAL in present and not has_wings and len(hosts):
        shelters = costs.with_records(shelters)
        hosts = shelters.loc[hosts.index[:_WINGS]]
        is_retrofit = is_school(hosts) & costs.assumed(hosts).all(axis=1)  # but the school's wing would be new
        hosts.loc[is_retrofit] = costs.priced(hosts[is_retrofit], starting_values.NEW_BUILD)
        added = hosts.assign(
            id=[id for id, _ in zip(free_ids(study, "C"), hosts.index, strict=False)],
            name=hosts["name"] + " special-needs wing",
            serves=SPECIAL,
            capacity=_WING_PLACES,
            min_capacity=0.0,
            capacity_cost=hosts["capacity_cost"] * ratio,
            status="auto",
        )
        shelters = pd.concat([shelters, costs.marked(added, dict(costs.assumed(hosts)), hosts[costs.YEAR])])
    return study.with_table("shelters", shelters)


def with_groups(
    study: Study,
    *,
    special: float = SPECIAL_SHARE,
    pets: float = PET_SHARE,
    special_square_feet: float = SPECIAL_SQUARE_FEET,
) -> Study:
    """Set these shares of each origin's people apart, as rows of their own. Calling it again changes the shares.

    Shelters take the groups that their own columns say, such as Pet_Friendly. A special-needs place costs more to
    build, by its floor area against 20 square feet.
    """
    if not (special >= 0 and pets >= 0 and special + pets < 1 and 0 < special_square_feet < 1e4):
        raise refusal(
            "A share or the floor area is out of range.", "Give shares that sum to under 1, and an area above 0."
        )
    study = with_shares(study.with_settings(format=2), {SPECIAL: special, PETS: pets})
    study = with_special_square_feet(study, special_square_feet)
    shelters = study.shelters
    said = groups_in(shelters.drop(columns=TABLES["shelters"].columns, errors="ignore"))
    study = study.with_table(
        "shelters", shelters.assign(serves=shelters["serves"].mask(shelters["serves"] == GENERAL, said))
    )
    sentence = (
        f"{special:.1%} of evacuees are assumed to have special needs, at {special_square_feet:g} sq ft each, "
        f"and {pets:.1%} to bring pets. A special-needs place costs "
        f"{special_square_feet / GENERAL_SQUARE_FEET:.2g} times as much to build."
    )
    return starting_values.noted(with_group_sites(study, special_square_feet), "Groups", sentence)
