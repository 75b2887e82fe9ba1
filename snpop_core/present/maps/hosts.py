"""Map a region that evacuates completely, and the counties that host its evacuees."""

from snpop_core.geo import regions
from snpop_core.present.maps import areas
from snpop_core.present.maps.layers import Group, MapView, bounds_of, widened
from snpop_core.present.maps.plan import site_groups
from snpop_core.present.maps.style import GREEN, ORANGE, Symbol, rgba
from snpop_core.study import Study
from snpop_core.study.storms.standards import leaving_of

_INLAND_DEGREES = 2.4  # the margin around the region, because host counties can be a few hours away


def _counties(id: str, label: str, color: str, codes: list[str]) -> Group:
    chosen = regions.counties()[regions.counties()["id"].isin(codes)]
    rows = [
        row
        for name, outline in zip(chosen["label"], regions.county_outlines().geometries[chosen.index], strict=True)
        for row in areas.shape_rows(outline, color=rgba(color, 0.35), title=name, lines=[label])
    ]
    return areas.shape_group(id, Symbol(label, "square", f"{color}59", color), rows, width=1.2)


def hosts_map(study: Study) -> MapView:
    leaving = leaving_of(study)
    hosts = list(leaving.hosts) if leaving else []
    groups = [
        *site_groups(study, None),
        _counties("hosts", "Host county", GREEN, hosts),
        _counties("leaving", "Your region", ORANGE, regions.counties_of(study.origins).unique().tolist()),
    ]
    return MapView(groups, widened(bounds_of([study.origins]), _INLAND_DEGREES), "hosts")
