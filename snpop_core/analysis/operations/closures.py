"""Decide which shelters may open in one storm, given its damage, the evacuation order and the manager's choices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from snpop_core.analysis.operations.evacuation_order import EvacuationOrder, area_ids
from snpop_core.files.problems import quoted, refusal
from snpop_core.geo.distance import nearest
from snpop_core.geo.homes import homes
from snpop_core.geo.shore import containing
from snpop_core.hazard.causes import CAUSES
from snpop_core.model.network import Flags, Floats
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.places.campuses import building_names, campus_names, campuses
from snpop_core.study.storms.closing import closed_by
from snpop_core.study.storms.flooding import listed_zones
from snpop_core.study.storms.location_checks import site_safety
from snpop_core.words import first_few

# The reasons, other than storm damage, that a shelter is not opened. `CLOSURE_LABELS` puts each into words.
EVACUATED = "evacuated zone"
MANAGER = "manager"
EXCLUDED = "excluded"
NOT_NEEDED = "not needed"
# A campus whose buildings are closed for several reasons is listed under the first of them.
CLOSURE_LABELS = {
    MANAGER: "Closed by the emergency manager",
    NOT_NEEDED: "Not needed",
    EVACUATED: "Inside the evacuation order",
    **{key: cause.warning for key, cause in CAUSES.items()},
    EXCLUDED: "Excluded from the study",
}
_AREA_RADIUS_MILES = 3  # assumed: an area that has no outline extends this far from its homes


def _in_ordered_areas(study: Study, order: EvacuationOrder) -> Flags:
    """Return which shelters are in an area under the order.

    A shelter is in the area whose outline contains it. Otherwise it is in the nearest area, if that area has no outline
    and is within _AREA_RADIUS_MILES.
    """
    lat, lon = study.shelters[["lat", "lon"]].to_numpy(float).T
    origins = study.origins.reindex(columns=["id", "lat", "lon", "geometry", "area"], fill_value="")
    is_ordered = area_ids(study).isin(order.origins).to_numpy()
    outlines = shapely.from_wkt(origins["geometry"].to_numpy(object), on_invalid="ignore")
    points = homes(origins)
    miles, home = nearest(lat, lon, points["lat"], points["lon"])
    origin = points["origin"].to_numpy()[home]
    inside = is_ordered[origin] & shapely.is_missing(outlines[origin]) & (miles <= _AREA_RADIUS_MILES)
    site, outline = containing(shapely.STRtree(outlines), lat, lon)
    inside[site] = False
    inside[site[is_ordered[outline]]] = True
    return np.asarray(inside)


def _under_order(study: Study, order: EvacuationOrder) -> Flags:
    """Return which shelters are under the order. A whole campus is, if the list or the map puts any building there."""
    on_map = site_safety(study)["zone"].iloc[: len(study.shelters)]
    inside = on_map.isin(order.zones).to_numpy() | listed_zones(study).isin(order.zones).to_numpy()
    if order.origins:
        inside |= _in_ordered_areas(study, order)
    campus = campuses(study)
    return campus.isin(campus[inside]).to_numpy()


def _standing(study: Study, plan: Plan) -> pd.Series:
    """Return, by shelter id, whether each building exists under the plan. A built retrofit replaces its building."""
    shelters = study.shelters.set_index("id")
    is_built = shelters.index.isin(plan.ids)
    return ((shelters["kind"] != "candidate") | is_built) & ~shelters.index.isin(shelters["upgrades"][is_built])


def _buildings_named(study: Study, names: Sequence[str], reasons: pd.Series) -> list[str]:
    """Return the ids of the buildings named. A campus's name stands for a usable building of it, if it has one."""
    shelters = study.shelters.set_index("id")
    standing = shelters.loc[reasons.index]
    known = campus_names(study)[standing.index]
    ids = []
    for name in [names] if isinstance(names, str) else names:
        found = standing.index[(standing.index == name) | ((standing["upgrades"] == name) & (name != ""))]
        if found.empty and name in shelters.index:
            raise refusal(f"The shelter {quoted(name)} has not been built.", "Give a plan that builds it.")
        if found.empty:
            typed = name.strip().casefold()
            found = standing.index[known.str.casefold().eq(typed) | standing["name"].str.casefold().eq(typed)]
        choices = [f"{id} ({known[id]})" for id in (found if len(found) else standing.index)]
        if campuses(study)[found].nunique() != 1:
            problem = "Several shelters are named" if len(found) else "There is no shelter named"
            raise refusal(f"{problem} {quoted(name)}.", f"Give a shelter's id: {first_few(choices, 12)}.")
        ids.append(min(found, key=lambda id: reasons[id] != ""))
    return ids


def building_status(
    study: Study,
    scenario: str,
    plan: Plan,
    spaces: Floats,
    order: EvacuationOrder | None,
    open_ids: Sequence[str],
    close_ids: Sequence[str],
) -> pd.DataFrame:
    """Decide which buildings may open, given the `spaces` that the storm leaves in each.

    The manager's choice of a building applies to its whole campus, except for buildings that have their own
    choice. Opening one building never opens another that is unsafe for a different reason.

    Return a row for each shelter of the study, by id: `stands` (it exists under the plan), `closed` (a key of
    CLOSURE_LABELS, or ""), `by_manager` (the manager opened it) and `overrides` (the closure that this overrides).
    """
    stands = _standing(study, plan)
    by_storm = closed_by(study, scenario).where(spaces == 0, "")
    reasons = by_storm.mask(study.shelters["status"].eq("exclude").to_numpy(), EXCLUDED)
    hazards = reasons
    if order:
        reasons = reasons.mask(_under_order(study, order), EVACUATED)
    to_open = _buildings_named(study, open_ids, hazards[stands])
    to_close = _buildings_named(study, close_ids, hazards[stands])
    if both := [id for id in to_open if id in to_close]:
        name = campus_names(study)[both[0]]
        raise refusal(f"{quoted(name)} cannot be both opened and closed.", "Choose one or the other.")
    campus = campuses(study)
    opened = pd.Series(False, campus.index)
    for id in to_open:
        opened |= stands & (campus == campus[id]) & hazards.isin(["", hazards[id]])
    opened[to_close] = False
    closed = reasons.mask(campus.isin(campus[to_close]), MANAGER).mask(opened, "")
    return pd.DataFrame(
        {"stands": stands, "closed": closed, "by_manager": opened, "overrides": reasons.where(opened, "")}
    )


def closed_tables(study: Study, status: pd.DataFrame, open_ids: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the campuses with no open building, and the buildings that may not open on the other campuses."""
    shelters = study.shelters.set_index("id")
    campus = campuses(study)
    reason = status["closed"].replace("", NOT_NEEDED)
    table = pd.DataFrame(
        {"name": campus_names(study), "reason": reason, "lat": shelters["lat"], "lon": shelters["lon"]}
    )
    table = table[status["stands"] & ~table.index.isin(open_ids)]
    on_open_campus = campus[table.index].isin(campus[open_ids])
    buildings = table[on_open_campus & (table["reason"] != NOT_NEEDED)]
    buildings = buildings.assign(name=building_names(study)[buildings.index])
    rank = {key: position for position, key in enumerate(CLOSURE_LABELS)}
    whole = (
        table[~on_open_campus].sort_values("name").sort_values("reason", key=lambda keys: keys.map(rank), kind="stable")
    )
    whole = whole[~campus[whole.index].duplicated()]
    return whole.rename_axis("shelter").reset_index(), buildings.rename_axis("shelter").reset_index()
