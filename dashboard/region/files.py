"""Importing one file, with the guess shown on a map before anything changes."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.map import show_map
from dashboard.region import common
from dashboard.region.import_options import ask_options, kind_is_settled, offer_planned_use
from dashboard.state import Session
from dashboard.window import tall
from snpop_core.files.csvout import csv_bytes
from snpop_core.present.maps.editing import places_map, zones_map
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.roads import preview_map
from snpop_core.present.traffic import WHERE_TO_GET
from snpop_core.sources import Imported, ImportOptions, import_table
from snpop_core.sources.importing.imported import effect
from snpop_core.sources.importing.recognising.choosing import Undecided
from snpop_core.sources.importing.recognising.guess import IMPORTABLE
from snpop_core.sources.importing.recognising.layers import layer_for
from snpop_core.sources.importing.roads.network import ImportedRoads, surroundings
from snpop_core.sources.importing.zones.zone_map import ImportedZones
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storms.coverage import coverage_note

_FORMATS = (
    "CSV, Excel, GeoJSON, TopoJSON, ArcGIS or plain JSON, a zipped shapefile or geodatabase, GeoPackage, KML or KMZ."
)


def _likeliest_layer(source: Source, table: str) -> Source:
    """So that the options offer its columns. Among equals, the import asks."""
    try:
        return layer_for(source, table)
    except Undecided:
        return source


def preview(work: Session, table: str, canvas: Any, study: Study | None) -> Imported | None:
    """The uploaded file as it would be imported, with its map and what becomes of each row."""
    imported = None
    with common.explained():
        if source := common.uploaded(
            "Your file", f"file-{table}", _FORMATS, surroundings(study) if study and table != "origins" else None
        ):
            source = common.remembered("layer", (source, table), partial(_likeliest_layer, source, table))
            outcome = st.container(gap="xsmall")
            options = ask_options(source, table, f"{table}-{source.file}")
            with outcome, common.explained():
                if imported := decided(source, table, options, study):
                    _report(imported)
                    offer_planned_use(imported, f"{table}-{source.file}-planned")
                    if table == "zones" and study:
                        about = st.session_state["imported"][0]
                        warn_of_coverage(common.remembered("with-zones", about, partial(imported.into, study)))
        else:
            ui.note(f"{_FORMATS} Nothing changes until you have seen the preview.")
    with canvas:
        _show_preview(work, table, imported, study)
    return imported


def _show_preview(work: Session, table: str, imported: Imported | None, study: Study | None) -> None:
    """The file on a map, or in a grid where it has no positions. With no file, the study."""
    if isinstance(imported, ImportedZones) and not work.note:
        show_map(zones_map(imported.zones, fit=f"zones {len(imported.rows)}"), key="region-map")
    elif isinstance(imported, ImportedRoads) and not work.note:
        names = imported.rows["name"].to_numpy(object)
        view = preview_map(imported.lines, names, imported.apart, f"roads {len(imported.rows)}")
        show_map(replace(view, credits=f"{view.credits}; roads: {imported.credit}"), key="region-map")
    elif table in ("zones", "roads") and study:
        show_map(plan_map(study, None), key="region-map", scope=work.scope)
    elif imported and "lat" not in imported.rows:
        st.dataframe(imported.rows.head(1000), hide_index=True, height=tall(560))
    elif imported:
        view = places_map(table, imported.rows, fit=f"{len(imported.rows)} {imported.rows['lat'].sum()}")
        show_map(view, key="region-map")
    else:
        view = plan_map(study, None) if study else places_map(table, pd.DataFrame(), fit="none")
        show_map(view, key="region-map", scope=work.scope)


def decided(
    source: Source, table: str, options: ImportOptions, study: Study | None, key: str = "imported"
) -> Imported | None:
    """The import, once the user has answered whatever the file leaves open."""
    try:
        return common.remembered(
            key, (source, table, options, study), lambda: import_table(source, table, options, study)
        )
    except Undecided as doubt:
        answer = common.ask(doubt, f"{table}-{source.file}")
        return decided(source, table, doubt.answered(options, answer), study, key) if answer else None


def _offer(work: Session, imported: Imported, label: str, description: str, *, replacing: bool) -> None:
    """A button, with what it would add, change and remove."""
    with common.explained():
        about = st.session_state["imported"][0], work.study
        after = common.remembered(f"after-{replacing}", about, lambda: imported.into(work.study, replace=replacing))
        common.apply(work, label, lambda _: after, description, primary=not replacing)
        ui.note(effect(work.study, after, imported.table))


def warn_of_coverage(study: Study) -> None:
    if note := coverage_note(study):
        ui.notice("warning", note)


def _report(imported: Imported) -> None:
    guess = "; ".join(f"{name} from {header}" for name, header in imported.columns.items())
    read = f"Read {guess}." if guess else "No columns were recognised."
    ui.notice("info", imported.summary(), [read, *map(ui.without_flags, imported.notes)])
    if len(listed := imported.report[imported.report["reason"] != ""]):
        with st.popover(f"List the {len(listed):,} rows with a remark", width="stretch"):
            st.dataframe(
                listed.sort_values("outcome", key=lambda outcome: outcome != "left out", kind="stable"),
                hide_index=True,
                width=680,
                height=320,
            )
            st.download_button(
                "Download every row's outcome (CSV)",
                partial(csv_bytes, imported.report),
                "import-report.csv",
                on_click="ignore",
            )


def roads(work: Session) -> None:
    canvas = st.container(key="canvas")
    with ui.panel(), common.explained():
        ui.heading("Roads", f"{len(work.study.roads):,} in the study" if len(work.study.roads) else "")
        if work.note:
            ui.notice("info", work.note)
        else:
            ui.note(f"Without roads, trips are straight lines. {WHERE_TO_GET}")
        if imported := preview(work, "roads", canvas, work.study):
            common.apply(
                work, "Use these roads", partial(imported.into, replace=True), f"Imported {len(imported.rows):,} roads"
            )
            if len(work.study.roads):
                common.apply(work, "Add them to the study's", imported.into, "Added roads", primary=False)
        elif len(work.study.roads):
            common.apply(
                work,
                "Remove the roads",
                lambda study: study.with_tables(roads=[], closures=[]),
                "Removed the roads",
                primary=False,
            )


def show(work: Session) -> None:
    canvas = st.container(key="canvas")
    with ui.panel(), common.explained():
        table = st.selectbox(
            "What to import",
            IMPORTABLE,
            format_func=lambda name: TABLES[name].label,
            help="Start with the shelters that you have.",
            filter_mode=None,
        )
        if work.note:
            ui.notice("info", work.note)
        if imported := preview(work, table, canvas, work.study):
            what = f"{len(imported.rows):,} rows of {TABLES[table].label}"
            if table == "shelters" and not kind_is_settled(imported, "import-kind"):
                ui.notice("warning", "Say how these shelters are built: it decides in which storms they open.")
                return
            _offer(work, imported, "Add to the study", f"Imported {what}", replacing=False)
            if len(work.study.table(table)):
                _offer(work, imported, "Replace the study's", f"Replaced the table with {what}", replacing=True)
