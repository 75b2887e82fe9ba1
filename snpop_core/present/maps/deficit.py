"""The map of today's deficit in one storm: which shelters open, and who is unsheltered."""

from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from snpop_core.analysis.deficit_breakdown import DeficitBreakdown
from snpop_core.analysis.head_count import CLOSED
from snpop_core.hazard.assumptions import design_category
from snpop_core.hazard.causes import CAUSES, SURGE, WIND
from snpop_core.memo import kept_on_owner
from snpop_core.present.deficit_breakdown import Line, by_area, everyone_leaves, parts_of, shelter_names, shelter_states
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.layers import Group, MapView, marker
from snpop_core.present.maps.plan import crowding
from snpop_core.present.maps.style import BLUE, GREEN, INK, PURPLE, QUIET, SYMBOLS, Symbol, rgba
from snpop_core.present.maps.surge import add_depths
from snpop_core.present.maps.zones import zone_groups
from snpop_core.study import Study
from snpop_core.study.places.campuses import campuses
from snpop_core.study.storms.standards import levels
from snpop_core.words import HALF_PERSON, counted, people

_LOOKS = {SURGE: ("cross", BLUE), WIND: ("triangle", PURPLE)}  # any other cause of closure is a gray cross
_SHELTERS = {
    "places": Symbol("Open", "square", GREEN),
    **{cause.column: Symbol(cause.label, *_LOOKS.get(key, ("cross", QUIET))) for key, cause in CAUSES.items()},
}
_IN_NEED = replace(SYMBOLS["origins"], label="Shelter demand")
_UNSHELTERED = Symbol("Unsheltered", "circle", "#d9695f", "#b00020")
_EMPTIED = Symbol("Mostly evacuated", "square", "#5a6fc066", "#2a3c94")
_LIT = Symbol("", "circle", "#ffd84d99", INK)
_MOST_LABELED = 8


def _shelter_groups(total: DeficitBreakdown) -> list[Group]:
    """A shelter that keeps any of its spaces is drawn as open, filled as far as it keeps them."""
    shelters = total.study.shelters
    counts = total.shelters
    sites = shelters[["id", "lat", "lon"]].assign(
        name=shelter_names(total.study),
        listed=counts["listed"],
        places=counts["places"],
        state=counts[list(CLOSED)].idxmax(axis=1).mask(counts["places"] > 0, "places"),
        why=shelter_states(total),
    )
    sites = sites[sites["listed"] > 0]
    shrink = crowding(len(sites))
    rows: dict[str, list[layers.Row]] = {state: [] for state in _SHELTERS}
    sizes = layers.scaled(sites["listed"], 11 * shrink, 22 * shrink)
    for site, size in zip(layers.each_row(sites), sizes, strict=True):
        symbol = _SHELTERS[site.state].key(site.places / site.listed or 1)
        about = [f"{people(site.places)} of {counted(site.listed, 'space')} open"]
        if site.places < site.listed:
            about.append(site.why[:1].upper() + site.why[1:])
        rows[site.state].append(marker(site, symbol, size, about, "shelters"))
    add_depths(total.study, (row for group in rows.values() for row in group))
    layers.fan_out(row for group in rows.values() for row in group)
    return [layers.markers(state, _SHELTERS[state], group) for state, group in rows.items()]


def _about(home: Any) -> list[str]:
    lines = [f"Shelter demand: {people(home.need)}", f"Unsheltered: {people(home.short)}"]
    if home.ordered >= HALF_PERSON:
        lines.insert(0, f"Under an evacuation order: {people(home.ordered)}")
    return lines


def _most_in_need(study: Study) -> float:
    """In one area, in any storm that the slider reaches, so that one shade means the same in each."""
    demand = study.demand[study.demand["scenario"].isin(list(levels(study)))]
    origins = study.origins.set_index("id").loc[demand["origin"]]
    by_place = demand["evacuees"].groupby([origins["lat"].to_numpy(), origins["lon"].to_numpy(), demand["scenario"]])
    return float(by_place.sum().to_numpy().max(initial=1))


def _shaded(homes: pd.DataFrame, full: float) -> Group:
    rows = []
    for home in layers.each_row(homes):
        color = rgba(_UNSHELTERED.stroke, areas.shade(home.short, full, 0.55))
        rows += areas.shape_rows(home.shape, color=color, title=home.name, lines=_about(home))
    label = "Unsheltered (darker: more)" if (homes["short"] >= HALF_PERSON).any() else ""
    return areas.shape_group("no-place-areas", Symbol(label, "square", _UNSHELTERED.fill, QUIET), rows)


def _mostly_emptied(homes: pd.DataFrame) -> Group:
    """For a study with no map of its zones or floods."""
    emptied = shapely.union_all(homes["shape"][homes["ordered"] > homes["residents"] / 2].to_numpy(), grid_size=1e-4)
    return areas.shape_group("emptied", _EMPTIED, areas.shape_rows(emptied, color=rgba(_EMPTIED.fill, 0.3)), width=1.5)


def _discs(homes: pd.DataFrame, full: float) -> list[Group]:
    """An area without a shape is a disc of its demand, and the unsheltered are its core."""
    shrink = crowding(6 * len(homes)) ** 2
    groups = []
    for column, symbol, smallest in (("short", _UNSHELTERED, 6), ("need", _IN_NEED, 8)):
        sizes = layers.scaled(homes[column], smallest * shrink, 56 * shrink, full)
        rows = [
            marker(home, symbol.key(), size, _about(home), "origins")
            for home, size in zip(layers.each_row(homes), sizes, strict=True)
            if getattr(home, column) >= HALF_PERSON
        ]
        groups.append(layers.markers(column, symbol, rows))
    return groups


def _ground(total: DeficitBreakdown, homes: pd.DataFrame) -> list[Group]:
    """What this category floods or empties."""
    mapped = zone_groups(total.study, design_category(total.storm))
    if mapped and not everyone_leaves(total):
        return mapped
    return [*(group for group in mapped if group.id != "zones"), _mostly_emptied(homes)]


def _labels(study: Study, line: Line, parts: pd.DataFrame) -> dict[str, layers.Row]:
    """By id, for the largest parts. A campus's buildings share one label, on the first of them."""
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
        for part in parts.nlargest(_MOST_LABELED, "amount").itertuples()
    }


def _lit(study: Study, line: Line, parts: pd.DataFrame, drawn: list[Group]) -> Group:
    """A halo behind each part's own marker."""
    table = "origins" if line.counts_people else "shelters"
    markers = {row["id"]: row for group in drawn for row in group.rows if "id" in row}
    labels = _labels(study, line, parts)
    rows = []
    for part in parts.itertuples():
        own = markers.get(part.id, {"size": 0, "offset": [0, 0]})
        about = list(filter(None, [f"{line.label}: {people(part.amount)}", part.reason]))
        row = marker(part, _LIT.key(), own["size"] + 14, about, table, offset=own["offset"])
        rows.append(row | labels.get(part.id, {}))
    return layers.markers("picked", replace(_LIT, label=f"In the line “{line.label}”"), rows)


@kept_on_owner(2)
def shortfall_map(total: DeficitBreakdown, line: Line | None = None) -> MapView:
    """Fitted to the people and the shelters that they use. With a `line` of the sum, what makes it up is lit."""
    study = total.study
    shelters = _shelter_groups(total)
    homes = by_area(total)
    homes = homes.assign(shape=areas.origin_shapes(study)[homes["id"]].to_numpy())
    has_shape = homes["shape"].notna()
    full = _most_in_need(study)
    discs = _discs(homes[~has_shape], full)
    in_sight = [study.origins, areas.corners(homes["shape"]), study.shelters[total.shelters["taken"] > 0]]
    groups = [*shelters, *discs]
    if line:
        parts = parts_of(total, line.name)
        in_sight.append(parts)
        if line.counts_people:
            groups = [*shelters, _lit(study, line, parts, discs), *discs]
        else:  # the areas' discs would crowd the lit shelters
            groups = [*shelters, _lit(study, line, parts, shelters)]
    groups += [_shaded(homes[has_shape], full), *_ground(total, homes[has_shape])]
    bounds = layers.bounds_of(in_sight)
    notes = areas.shape_notes(study.origins)
    if total.amounts["short"]:
        notes.append("Nearest are sheltered first")
    return MapView(groups, bounds, f"{'line' if line else 'today'} {bounds}", notes=notes)
