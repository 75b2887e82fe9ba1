"""One storm's orders on paper: a sheet for officials, and a notice for the public."""

import base64
from dataclasses import replace
from pathlib import Path

from snpop_core.analysis import Operation
from snpop_core.export.icons import png, symbol_picture
from snpop_core.export.pages import page
from snpop_core.export.picture import backdrop
from snpop_core.export.report import ILLUSTRATIVE
from snpop_core.files.disk import write_whole
from snpop_core.present import notice
from snpop_core.present.findings import findings_of_operation, trust_line
from snpop_core.present.maps.catchments import catchment_map, notice_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.operations import (
    DRAFT,
    closed_buildings,
    group_tags,
    needs,
    open_sites,
    operation_headline,
    turnout_in_words,
    who_is_left,
)
from snpop_core.present.storms import families
from snpop_core.study.places.buildings import buildings_of

_NOT_BUILT = "An exercise: it counts on shelters that are not built yet."
_ASKED_ABOUT = {"special": "special medical needs", "pets": "pets"}


def _marks(operation: Operation, *, draft: bool) -> list[str]:
    marks = [DRAFT] if draft else []
    if operation.study.illustrative:
        marks.append(ILLUSTRATIVE)
    if operation.open_shelters["shelter"].isin(operation.plan.ids).any():
        marks.append(_NOT_BUILT)
    return marks


def _address(picture: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def _figure(view: MapView) -> dict[str, object]:
    """For map_figure.html."""
    drawn = [group for group in view.groups if group.rows and group.shown]
    return {
        "picture": _address(backdrop(replace(view, groups=drawn))[0]),
        "legend": [(group.label, _address(png(symbol_picture(group.symbol, 32)))) for group in drawn if group.label],
        "credits": ". ".join([*view.notes, f"Map: {view.credits}"]),
    }


def orders_bytes(operation: Operation) -> bytes:
    study = operation.study
    findings = findings_of_operation(operation)
    return page(
        "orders.html",
        operation=operation,
        title=operation_headline(operation)[0],
        marks=_marks(operation, draft=True),
        trust=trust_line(study, findings),
        findings=findings,
        map=_figure(catchment_map(operation)),
        closed=closed_buildings(operation),
        needs=needs(operation),
        who_is_left=who_is_left(operation),
        turnout=turnout_in_words(study, operation.scenario),
        arrivals={id: rows.to_dict("records") for id, rows in operation.assignments.groupby("shelter")},
        names={table: study.table(table).set_index("id")["name"].to_dict() for table in ("depots", "shelters")},
        buildings=buildings_of(study.shelters).to_dict(),
        resources=study.resources.set_index("id").to_dict("index"),
    )


def public_list_bytes(operation: Operation, issued_by: str = "") -> bytes:
    """The notice. It is marked as a draft until somebody issues it."""
    study = operation.study
    issued_by = issued_by.strip()
    sites = open_sites(operation)
    served = set("+".join(sites["serves"]).split("+"))
    listed_sites = {
        site.number: {
            "number": site.number,
            "name": site.name,
            "where": site.address or f"{site.lat:.4f}, {site.lon:.4f}",
            "tags": group_tags(site.serves),
        }
        for site in sites.itertuples()
    }
    return page(
        "notice.html",
        storm=families(study).at[operation.scenario, "title"],
        region=study.name,
        marks=_marks(operation, draft=not issued_by),
        issued_by=issued_by,
        must_leave=notice.who_must_leave(study, operation.scenario),
        how_to_leave=notice.how_to_leave(operation),
        should_stay=notice.who_should_stay(study, operation.scenario),
        too_few_places=notice.too_few_places(operation),
        map=_figure(notice_map(operation)),
        sites=listed_sites,
        unprovided=[words for group, words in _ASKED_ABOUT.items() if group not in served],
        towns=notice.shelters_by_town(operation),
        short_towns=notice.towns_left_short(operation),
    )


def write_orders(operation: Operation, folder: Path, issued_by: str = "") -> None:
    public = public_list_bytes(operation, issued_by)
    write_whole({folder / "orders.html": orders_bytes(operation), folder / "public_list.html": public})
