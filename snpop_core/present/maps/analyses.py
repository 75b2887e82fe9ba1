"""Map the differences between two plans, and sites or areas colored by the result of an analysis."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from snpop_core.analysis import Comparison
from snpop_core.present.maps import layers
from snpop_core.present.maps.layers import Group, MapView, marker
from snpop_core.present.maps.plan import Site, origin_groups, site_groups, study_map
from snpop_core.present.maps.style import GREEN, RED, SYMBOLS, Symbol
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.words import people

_CLASS_COLORS = ("#e4f0fa", "#8fc1e8", "#5a6fc0", "#3f1a78")  # light to dark
_CHANGE_COLORS = {"added": GREEN, "dropped": RED, "resized": "#7a8794"}
_RING_PIXELS = 40  # the size of the ring around a site that was added, dropped or resized
_TOP_LABEL_RANK = 1e9  # a label's rank, above that of any site in a plan


def _spaces_change(site: Any) -> str:
    if site.change == "same":
        return f"{people(site.after)} spaces"
    return f"{people(site.before)} → {people(site.after)} spaces"


def _site_group(study: Study, plan: Plan | None, id: str) -> Group:
    return next(group for group in site_groups(study, plan) if group.id == id)


def comparison_map(comparison: Comparison, selected: Site | None = None) -> MapView:
    """Map the sites that the second plan adds, drops, resizes or keeps, among the other candidate sites."""
    sites = comparison.sites()
    study = comparison.after.study
    rows: dict[str, list[layers.Row]] = {change: [] for change in ("added", "dropped", "resized", "same")}
    sizes = layers.scaled(sites[["before", "after"]].max(axis=1), 14, 24)
    for site, size in zip(sites.itertuples(), sizes, strict=True):
        spaces = _spaces_change(site)
        label = {"rank": 2} if site.change == "same" else {"rank": 3, "detail": spaces}
        rows[site.change].append(marker(site, SYMBOLS[site.change].key(), size, [spaces], "shelters", **label))
    layers.fan_out(row for group in rows.values() for row in group)
    changes = [layers.markers(change, SYMBOLS[change], group) for change, group in rows.items()]
    candidates = _site_group(study, None, "candidate")
    shown = set(sites["id"])
    others = replace(candidates, rows=[row for row in candidates.rows if row["id"] not in shown])
    return study_map(study, [*changes, others, *origin_groups(study.origins)], selected)


def with_changes(view: MapView, comparison: Comparison) -> MapView:
    """Add a disk behind each site that an edit added, dropped or resized, and label the added and dropped sites."""
    before, after = comparison.before.plan, comparison.after.plan
    if before is None or after is None or before == after:
        return view
    sites = comparison.sites()
    disks = []
    for change, color in _CHANGE_COLORS.items():
        symbol = Symbol(f"Just {change}", "circle", f"{color}40", color)
        label: layers.Row = {"rank": _TOP_LABEL_RANK, "detail": "Dropped"} if change == "dropped" else {}
        changed = sites[sites["change"] == change].itertuples()
        rows = [marker(site, symbol.key(), _RING_PIXELS, [_spaces_change(site)], **label) for site in changed]
        disks.append(layers.markers(f"just-{change}", symbol, rows))
    added = set(after.ids) - set(before.ids)
    named = [_added_named_first(group, added) if group.id == "new" else group for group in view.groups]
    return _under_the_sites(replace(view, groups=named), disks)


def _added_named_first(new_sites: Group, added: set[str]) -> Group:
    """Give the sites that were just added the first choice of room for their labels."""
    label = {"rank": _TOP_LABEL_RANK, "detail": "Added", "alwaysNamed": True}
    return replace(new_sites, rows=[row | label if row["id"] in added else row for row in new_sites.rows])


def with_alternatives(view: MapView, sites: pd.DataFrame) -> MapView:
    """Add a disk behind each of these sites, which would serve about as well as a site that the plan chose."""
    symbol = Symbol("Equally good site", "circle", "#56b4e940", "#0b6aa8")
    rows = [
        marker(site, symbol.key(), _RING_PIXELS, ["This site would serve about as well as a chosen site."])
        for site in sites.itertuples()
    ]
    return _under_the_sites(view, [layers.markers("as-well", symbol, rows)])


def _under_the_sites(view: MapView, groups: list[Group]) -> MapView:
    """Insert groups just below the shelters' markers. A view lists its groups from the top layer down."""
    sites = [
        number for number, group in enumerate(view.groups) if group.rows and group.rows[0].get("table") == "shelters"
    ]
    below = max(sites, default=-1) + 1
    return replace(view, groups=[*view.groups[:below], *groups, *view.groups[below:]])


def graded_map(
    study: Study,
    plan: Plan | None,
    table: str,
    sites: pd.DataFrame,
    column: str,
    title: str,
    words: Callable[[float], str],
) -> MapView:
    """Color sites or areas by the value in `column`, in four classes of equal width.

    `table` is "shelters" or "origins". `title` names the value, and `words` formats one value with its unit.
    """
    sites = sites.dropna(subset=[column])
    values = sites[column].to_numpy(float)
    shape = "circle" if table == "origins" else "house"
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    edges = np.linspace(low, high, len(_CLASS_COLORS) + 1)
    classes = np.clip(np.searchsorted(edges, values) - 1, 0, len(_CLASS_COLORS) - 1)
    symbols = [
        Symbol(f"{words(edges[n])} to {words(edges[n + 1])}" if high > low else words(low), shape, color, "#33415c")
        for n, color in enumerate(_CLASS_COLORS)
    ]
    rows: list[list[layers.Row]] = [[] for _ in _CLASS_COLORS]
    size = 20 if len(sites) <= 100 else 8
    for site, value, grade in zip(sites.itertuples(), values, classes, strict=True):
        label = (
            {"rank": 2 + value, "detail": words(value)} if grade == len(_CLASS_COLORS) - 1 and len(sites) <= 100 else {}
        )
        rows[grade].append(marker(site, symbols[grade].key(), size, [f"{title}: {words(value)}"], table, **label))
    groups = [layers.markers(f"grade-{n}", symbols[n], rows[n]) for n in reversed(range(len(_CLASS_COLORS)))]
    behind = [_site_group(study, plan, "new")] if table == "origins" else origin_groups(study.origins)
    return study_map(study, [*groups, *behind], notes=(f"The colors show the {title[0].lower()}{title[1:]}.",))
