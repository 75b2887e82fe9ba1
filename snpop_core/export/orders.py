"""Write the printed pages for one storm's operations: a sheet for officials, and a notice for the public."""

from pathlib import Path

from snpop_core.analysis import Operation
from snpop_core.export.icons import png, symbol_picture
from snpop_core.export.pages import page
from snpop_core.export.picture import backdrop
from snpop_core.export.report import ILLUSTRATIVE_CAUTION
from snpop_core.files.disk import write_atomically
from snpop_core.present import notice
from snpop_core.present.findings import findings_of_operation, trust_line
from snpop_core.present.findings.record import Level
from snpop_core.present.maps.catchments import catchment_map, notice_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.operations import (
    DRAFT_NOTICE,
    STAFF_NOTE,
    arrivals,
    buildings_to_open,
    closed_sites,
    demand_in_words,
    difference_in_words,
    group_tags,
    open_sites,
    operation_headline,
    order_in_words,
    overrides_in_words,
    partial_openings,
    priority_rule_in_words,
    sites_of,
    supply_needs,
    supply_period_in_words,
)

_NOT_BUILT_CAUTION = "Exercise only: this page includes shelters that are not built yet."


def _cautions(operation: Operation, *, draft: bool) -> list[str]:
    """Return the cautions that go at the top of a page, such as that it is a draft."""
    cautions = [DRAFT_NOTICE] if draft else []
    if operation.study.illustrative:
        cautions.append(ILLUSTRATIVE_CAUTION)
    if operation.open_shelters["shelter"].isin(operation.plan.ids).any():
        cautions.append(_NOT_BUILT_CAUTION)
    return cautions


def _figure(view: MapView) -> dict[str, object]:
    """Return a map's picture, legend and credits, as map_figure.html needs them."""
    return {
        "picture": backdrop(view)[0],
        "legend": [(group.label, png(symbol_picture(group.symbol.key(), 32))) for group in view.legend],
        "credits": " ".join([*view.notes, f"Map: {view.credits}"]),
    }


def orders_bytes(operation: Operation) -> bytes:
    """Return the officials' sheet as an HTML page."""
    study = operation.study
    findings = findings_of_operation(operation)
    return page(
        "orders.html",
        operation=operation,
        title=operation_headline(operation)[0],
        cautions=_cautions(operation, draft=True),
        trust=trust_line(study, findings),
        to_check=[finding for finding in findings if finding.level != Level.NOTE],
        notes=[finding for finding in findings if finding.level == Level.NOTE],
        map=_figure(catchment_map(operation)),
        order=order_in_words(operation),
        demand=demand_in_words(operation),
        difference=difference_in_words(operation),
        overrides=overrides_in_words(operation),
        closed=closed_sites(operation),
        later=sites_of(study, operation.next_shelters),
        sites=open_sites(operation),
        opened_by_manager=set(operation.open_shelters.query("by_manager")["number"]),
        group_tags=group_tags,
        partial_openings=partial_openings(operation),
        staff_note=STAFF_NOTE,
        supply_period=supply_period_in_words(study),
        needs=supply_needs(operation),
        priority_rule_in_words=priority_rule_in_words(operation),
        arrivals=arrivals(operation),
        names={table: study.table(table).set_index("id")["name"].to_dict() for table in ("depots", "shelters")},
        buildings=buildings_to_open(operation),
        resources=study.resources.set_index("id").to_dict("index"),
    )


def public_list_bytes(operation: Operation, issued_by: str = "") -> bytes:
    """Return the public notice as an HTML page. It is a draft until it has an evacuation order and an issuer."""
    study = operation.study
    issued_by = issued_by.strip()
    has_order = operation.order is not None
    is_draft = not (has_order and issued_by)
    sites = open_sites(operation)
    return page(
        "notice.html",
        storm=notice.public_storm_name(study, operation.scenario),
        region=notice.public_region_name(study),
        is_draft=is_draft,
        cautions=_cautions(operation, draft=is_draft),
        issued_by=issued_by,
        has_order=has_order,
        zones=notice.zones_to_leave(operation),
        areas=notice.areas_to_leave(operation),
        is_short=not operation.unsheltered.empty,
        sites=list(sites.itertuples()),
        group_tags=group_tags,
        served=set("+".join(sites["serves"]).split("+")),
        map=_figure(notice_map(operation)),
    )


def write_orders(operation: Operation, folder: Path, issued_by: str = "") -> None:
    """Write the officials' sheet (orders.html) and the public notice (public_list.html) into a folder."""
    public = public_list_bytes(operation, issued_by)
    write_atomically({folder / "orders.html": orders_bytes(operation), folder / "public_list.html": public})
