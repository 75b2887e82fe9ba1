"""Map today's deficit in one storm: which shelters are open, and where people are unsheltered."""

from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from snpop_core.analysis.deficit_breakdown import DeficitBreakdown
from snpop_core.analysis.space_accounting import CLOSURE_COLUMNS
from snpop_core.hazard.assumptions import design_category
from snpop_core.hazard.causes import CAUSES, SURGE, WIND
from snpop_core.memo import cached_on_owner
from snpop_core.present.deficit_breakdown import Line, by_area, everyone_leaves, parts_of, shelter_names, shelter_states
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.layers import Group, MapView, marker
from snpop_core.present.maps.plan import crowding
from snpop_core.present.maps.style import BLUE, GREEN, INK, PURPLE, QUIET, SYMBOLS, Symbol, rgba
from snpop_core.present.maps.surge import add_depths
from snpop_core.present.maps.zones import zone_groups
from snpop_core.study import Study
from snpop_core.study.places.campuses import campuses
from snpop_core.study.storms.standards import storms_by_strength
from snpop_core.words import HALF_PERSON, counted, people

# The shape and color of a closed shelter's symbol, by the cause of its closure.
_CLOSURE_STYLES = {SURGE: ("cross", BLUE), WIND: ("triangle", PURPLE)}  # any other cause of closure is a gray cross
_SHELTER_SYMBOLS = {
    "places": Symbol("Open shelter", "square", GREEN),
    **{cause.column: Symbol(cause.label, *_CLOSURE_STYLES.get(key, ("cross", QUIET))) for key, cause in CAUSES.items()},
}
_DEMAND_SYMBOL = replace(SYMBOLS["origins"], label="Shelter demand")
_UNSHELTERED_SYMBOL = Symbol("Unsheltered", "circle", "#d9695f", "#b00020")
_EVACUATED_SYMBOL = Symbol("Mostly evacuated", "square", "#5a6fc066", "#2a3c94")
_HIGHLIGHT_SYMBOL = Symbol("", "circle", "#ffd84d99", INK)
_MAX_LABELS = 8  # only this many of a line's largest areas or shelters are labeled


def _shelter_groups(total: DeficitBreakdown) -> list[Group]:
    """Draw the shelters, by open or by cause of closure. A partly closed shelter is drawn as open and partly filled."""
    shelters = total.study.shelters
    counts = total.shelters
    sites = shelters[["id", "lat", "lon"]].assign(
        name=shelter_names(total.study),
        listed=counts["listed"],
        places=counts["places"],
        state=counts[list(CLOSURE_COLUMNS)].idxmax(axis=1).mask(counts["places"] > 0, "places"),
        why=shelter_states(total),
    )
    sites = sites[sites["listed"] > 0]
    shrink = crowding(len(sites))
    rows: dict[str, list[layers.Row]] = {state: [] for state in _SHELTER_SYMBOLS}
    sizes = layers.scaled(sites["listed"], 11 * shrink, 22 * shrink)
    for site, size in zip(layers.each_row(sites), sizes, strict=True):
        symbol = _SHELTER_SYMBOLS[site.state].key(site.places / site.listed or 1)
        tooltip = [f"{people(site.places)} of {counted(site.listed, 'space')} open"]
        if site.places < site.listed:
            tooltip.append(site.why[:1].upper() + site.why[1:])
        rows[site.state].append(marker(site, symbol, size, tooltip, "shelters"))
    add_depths(total.study, (row for group in rows.values() for row in group))
    layers.fan_out(row for group in rows.values() for row in group)
    return [layers.markers(state, _SHELTER_SYMBOLS[state], group) for state, group in rows.items()]


def _tooltip(home: Any) -> list[str]:
    lines = [f"Shelter demand: {people(home.need)}", f"Unsheltered: {people(home.short)}"]
    if home.ordered >= HALF_PERSON:
        lines.insert(0, f"Under an evacuation order: {people(home.ordered)}")
    return lines


def _largest_demand(study: Study) -> float:
    """Return the largest shelter demand of any area in any deficit storm, so that all of the storms share one scale."""
    demand = study.demand[study.demand["scenario"].isin(list(storms_by_strength(study)))]
    origins = study.origins.set_index("id").loc[demand["origin"]]
    by_place = demand["evacuees"].groupby([origins["lat"].to_numpy(), origins["lon"].to_numpy(), demand["scenario"]])
    return float(by_place.sum().to_numpy().max(initial=1))


def _unsheltered_shading(homes: pd.DataFrame, full: float) -> Group:
    """Shade each area by its number of unsheltered people. `full` is the number that gets the darkest shade."""
    rows = []
    for home in layers.each_row(homes):
        color = rgba(_UNSHELTERED_SYMBOL.stroke, areas.shade(home.short, full, 0.55))
        rows += areas.shape_rows(home.shape, color=color, title=home.name, lines=_tooltip(home))
    label = "Unsheltered (darker is more)" if (homes["short"] >= HALF_PERSON).any() else ""
    return areas.shape_group("no-place-areas", Symbol(label, "square", _UNSHELTERED_SYMBOL.fill, QUIET), rows)


def _mostly_evacuated(homes: pd.DataFrame) -> Group:
    """Outline the areas where most residents are under an evacuation order, for a study with no zone or surge map."""
    evacuated = shapely.union_all(homes["shape"][homes["ordered"] > homes["residents"] / 2].to_numpy(), grid_size=1e-4)
    return areas.shape_group(
        "emptied", _EVACUATED_SYMBOL, areas.shape_rows(evacuated, color=rgba(_EVACUATED_SYMBOL.fill, 0.3)), width=1.5
    )


def _disks(homes: pd.DataFrame, full: float) -> list[Group]:
    """Draw each area that has no shape as a disk sized by shelter demand, with its unsheltered people at the center."""
    shrink = crowding(6 * len(homes)) ** 2
    groups = []
    for column, symbol, smallest in (("short", _UNSHELTERED_SYMBOL, 6), ("need", _DEMAND_SYMBOL, 8)):
        sizes = layers.scaled(homes[column], smallest * shrink, 56 * shrink, full)
        rows = [
            marker(home, symbol.key(), size, _tooltip(home), "origins")
            for home, size in zip(layers.each_row(homes), sizes, strict=True)
            if getattr(home, column) >= HALF_PERSON
        ]
        groups.append(layers.markers(column, symbol, rows))
    return groups


def _flooded_or_evacuated(total: DeficitBreakdown, homes: pd.DataFrame) -> list[Group]:
    """Draw the land that this storm floods or evacuates."""
    mapped = zone_groups(total.study, design_category(total.storm))
    if mapped and not everyone_leaves(total):
        return mapped
    return [*(group for group in mapped if group.id != "zones"), _mostly_evacuated(homes)]


def _labels(study: Study, line: Line, parts: pd.DataFrame) -> dict[str, layers.Row]:
    """Return labels, by id, for the largest parts of a line. The buildings of a campus share one label."""
    if not line.counts_people:
        campus = parts["id"].map(campuses(study))
        names = campus.map(study.shelters.set_index("id")["name"])
        parts = parts.assign(name=names, amount=parts["amount"].groupby(campus).transform("sum"))[~campus.duplicated()]
    return {
        part.id: {
            "rank": layers.PLAN_RANK + part.amount,
            "label": part.name,
            "detail": f"{people(part.amount)} {line.unit}",
        }
        for part in parts.nlargest(_MAX_LABELS, "amount").itertuples()
    }


def _highlighted(study: Study, line: Line, parts: pd.DataFrame, drawn: list[Group]) -> Group:
    """Draw a halo behind the marker of each area or shelter that counts in a line of the deficit calculation."""
    table = "origins" if line.counts_people else "shelters"
    markers = {row["id"]: row for group in drawn for row in group.rows if "id" in row}
    labels = _labels(study, line, parts)
    rows = []
    for part in parts.itertuples():
        own_marker = markers.get(part.id, {"size": 0, "offset": [0, 0]})
        tooltip = list(filter(None, [f"{line.label}: {people(part.amount)}", part.reason]))
        row = marker(
            part, _HIGHLIGHT_SYMBOL.key(), own_marker["size"] + 14, tooltip, table, offset=own_marker["offset"]
        )
        rows.append(row | labels.get(part.id, {}))
    return layers.markers("picked", replace(_HIGHLIGHT_SYMBOL, label=f"Counted in “{line.label}”"), rows)


@cached_on_owner(2)
def shortfall_map(total: DeficitBreakdown, line: Line | None = None) -> MapView:
    """Map a storm's deficit, fitted to the evacuation areas and the shelters that they use.

    If a `line` of the deficit calculation is given, highlight the areas or shelters that count in that line.
    """
    study = total.study
    shelters = _shelter_groups(total)
    homes = by_area(total)
    homes = homes.assign(shape=areas.origin_shapes(study)[homes["id"]].to_numpy())
    has_shape = homes["shape"].notna()
    full = _largest_demand(study)
    disks = _disks(homes[~has_shape], full)
    must_show = [study.origins, areas.corners(homes["shape"]), study.shelters[total.shelters["taken"] > 0]]
    groups = [*shelters, *disks]
    if line:
        parts = parts_of(total, line.name)
        must_show.append(parts)
        if line.counts_people:
            groups = [*shelters, _highlighted(study, line, parts, disks), *disks]
        else:  # Leave out the areas' disks, which would crowd the highlighted shelters.
            groups = [*shelters, _highlighted(study, line, parts, shelters)]
    groups += [_unsheltered_shading(homes[has_shape], full), *_flooded_or_evacuated(total, homes[has_shape])]
    bounds = layers.bounds_of(must_show)
    notes = areas.shape_notes(study.origins)
    if total.amounts["short"]:
        notes.append("People nearest to a shelter get its spaces first.")
    return MapView(groups, bounds, f"{'line' if line else 'today'} {bounds}", notes=notes)
