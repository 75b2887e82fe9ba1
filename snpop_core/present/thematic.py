"""Maps for editing and for analyses."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from snpop_core.analysis import Comparison
from snpop_core.present import areas, layers
from snpop_core.present.layers import Group, MapView, marker
from snpop_core.present.maps import Site, origin_groups, plan_map, site_groups, study_map
from snpop_core.present.style import SYMBOLS, Symbol
from snpop_core.present.words import people, percent
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.levers import landfall_names

_MOST_PREVIEWED = 8000
_RAMP = ("#e4f0fa", "#8fc1e8", "#5a6fc0", "#3f1a78")  # light to dark


def _landfalls(study: Study) -> Group:
    """One symbol a landfall, set a little seaward so that it hides no origin. It selects that place's first storm."""
    storms = study.scenarios.assign(place=landfall_names(study), chance=study.probabilities)
    rows = []
    for _, here in storms.groupby(["lat", "lon"], sort=False):
        first = next(here.itertuples())
        lines = [f"{name}: {percent(chance)}" for name, chance in here[["name", "chance"]].head(8).to_numpy()]
        rows.append(
            marker(
                first,
                SYMBOLS["landfall"].key(),
                15,
                lines,
                "scenarios",
                title=f"Landfall near {first.place}",
                offset=[0, 26],
                fixed=True,
            )
        )
    return layers.markers("landfalls", SYMBOLS["landfall"], rows, shown=len(rows) <= 40, opacity=0.55)


def edit_map(study: Study, plan: Plan | None, selected: Site | None, spot: tuple[float, float] | None) -> MapView:
    """The plan with its landfalls, and a pin at `spot` (lat, lon)."""
    pin = (
        [marker(SimpleNamespace(lat=spot[0], lon=spot[1], name="New site", id=""), SYMBOLS["pin"].key(), 20, [])]
        if spot
        else []
    )
    pinned = replace(layers.markers("pin", SYMBOLS["pin"], pin), label="")
    return study_map(
        study, [pinned, *site_groups(study, plan), _landfalls(study), *origin_groups(study.origins)], selected
    )


def _backdrop(study: Study, plan: Plan | None, *ids: str) -> list[Group]:
    groups = [*site_groups(study, plan), *origin_groups(study.origins)]
    return [group for group in groups if group.id.removesuffix("-areas") in ids]


def comparison_map(comparison: Comparison, selected: Site | None = None) -> MapView:
    sites, study = comparison.sites(), comparison.after.study
    rows: dict[str, list[layers.Row]] = {change: [] for change in ("added", "dropped", "resized", "same")}
    for site, size in zip(
        sites.itertuples(), layers.scaled(sites[["before", "after"]].max(axis=1), 14, 24), strict=True
    ):
        places = (
            f"{people(site.after)} places"
            if site.change == "same"
            else f"{people(site.before)} → {people(site.after)} places"
        )
        label = {"rank": 2} if site.change == "same" else {"rank": 3, "detail": places}
        rows[site.change].append(marker(site, SYMBOLS[site.change].key(), size, [places], "shelters", **label))
    layers.fan_out(row for group in rows.values() for row in group)
    changes = [layers.markers(change, SYMBOLS[change], group) for change, group in rows.items()]
    behind = _backdrop(study, None, "candidate", "origins")
    shown = set(sites["id"])
    behind = [
        replace(group, rows=[row for row in group.rows if row.get("table") != "shelters" or row["id"] not in shown])
        for group in behind
    ]
    return study_map(study, [*changes, *behind], selected)


def graded_map(
    study: Study,
    plan: Plan | None,
    table: str,
    sites: pd.DataFrame,
    column: str,
    title: str,
    words: Callable[[float], str],
) -> MapView:
    """Sites or origins coloured by a figure, in four even classes."""
    sites = sites.dropna(subset=[column])
    values, shape = sites[column].to_numpy(float), "circle" if table == "origins" else "house"
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    edges = np.linspace(low, high, len(_RAMP) + 1)
    classes = np.clip(np.searchsorted(edges, values) - 1, 0, len(_RAMP) - 1)
    symbols = [
        Symbol(f"{words(edges[n])} to {words(edges[n + 1])}" if high > low else words(low), shape, colour, "#33415c")
        for n, colour in enumerate(_RAMP)
    ]
    rows: list[list[layers.Row]] = [[] for _ in _RAMP]
    size = 20 if len(sites) <= 100 else 8
    for site, value, grade in zip(sites.itertuples(), values, classes, strict=True):
        label = {"rank": 2 + value, "detail": words(value)} if grade == len(_RAMP) - 1 and len(sites) <= 100 else {}
        rows[grade].append(marker(site, symbols[grade].key(), size, [f"{title}: {words(value)}"], table, **label))
    groups = [layers.markers(f"grade-{n}", symbols[n], rows[n]) for n in reversed(range(len(_RAMP)))]
    return study_map(
        study, [*groups, *_backdrop(study, plan, "new" if table == "origins" else "origins")], notes=(title,)
    )


def places_map(table: str, rows: pd.DataFrame, *, fit: str) -> MapView:
    """Rows that are not yet in a study. With none, the Atlantic and Gulf coasts."""
    if rows.empty:
        return MapView([], (-99, 24, -68, 43), fit)
    step = -(-len(rows) // _MOST_PREVIEWED)
    shown = rows.iloc[::step].assign(name=rows.get("name", rows["id"]), population=rows.get("population", np.nan))
    if table == "origins":
        groups = origin_groups(shown)
    else:
        symbol = SYMBOLS["depots"] if table == "depots" else replace(SYMBOLS["existing"], label="Shelter")
        about = [[f"{people(places)} places"] if places else [] for places in shown.get("capacity", [0] * len(shown))]
        found = [
            marker(site, symbol.key(), 10 if len(rows) < 300 else 6, lines)
            for site, lines in zip(shown.itertuples(), about, strict=True)
        ]
        groups = [layers.markers("preview", symbol, found)]
    return MapView(groups, layers.bounds_of([rows]), fit, notes=[f"One row in {step} is drawn."] * (step > 1))


def tracks_map(study: Study) -> MapView:
    return study_map(
        study, [areas.storm_tracks(study.scenarios, width=1.2, opacity=0.4), *origin_groups(study.origins)]
    )


def drawing_map(study: Study, plan: Plan, points: Sequence[tuple[float, float]], result: MapView | None) -> MapView:
    """The (lat, lon) points drawn so far, over the storm's flows once they are known. The camera stays put."""
    pins = [
        marker(SimpleNamespace(lat=lat, lon=lon, name="", id=""), SYMBOLS["pin"].key(), 11, []) for lat, lon in points
    ]
    drawn = replace(layers.markers("pin", SYMBOLS["pin"], pins), label="")
    under = (
        result.groups
        if result
        else [areas.tracks([("", [point[::-1] for point in points])]), *plan_map(study, plan).groups]
    )
    return study_map(study, [drawn, *under])
