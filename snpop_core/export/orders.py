"""One storm's orders on paper: a sheet for staff, and a list for the public."""

from pathlib import Path

from snpop_core.analysis import Operation
from snpop_core.export.pages import page
from snpop_core.export.report import ILLUSTRATIVE
from snpop_core.files.disk import write_whole
from snpop_core.present.operations import (
    DRAFT,
    needs,
    operation_headline,
    public_list,
    storm_name,
    turnout_in_words,
    who_is_left,
)
from snpop_core.present.safety import opening_cautions
from snpop_core.study.buildings import buildings_of


def _page(operation: Operation, title: str, **values: object) -> bytes:
    marks, checks = [DRAFT, *[ILLUSTRATIVE] * operation.study.illustrative], opening_cautions(operation)
    return page("orders.html", operation=operation, title=title, marks=marks, cautions=checks, **values)


def orders_bytes(operation: Operation) -> bytes:
    study = operation.study
    names = {table: study.table(table).set_index("id")["name"].to_dict() for table in ("depots", "shelters")}
    return _page(
        operation,
        operation_headline(operation)[0],
        public=None,
        needs=needs(operation),
        who_is_left=who_is_left(operation),
        turnout=turnout_in_words(study, operation.scenario),
        arrivals={id: rows.to_dict("records") for id, rows in operation.assignments.groupby("shelter")},
        names=names,
        buildings=buildings_of(study.shelters).to_dict(),
        resources=study.resources.set_index("id").to_dict("index"),
    )


def public_list_bytes(operation: Operation) -> bytes:
    return _page(
        operation, f"Where to shelter: {storm_name(operation)}", public=public_list(operation).to_numpy().tolist()
    )


def write_orders(operation: Operation, folder: Path) -> None:
    write_whole(
        {folder / "orders.html": orders_bytes(operation), folder / "public_list.html": public_list_bytes(operation)}
    )
