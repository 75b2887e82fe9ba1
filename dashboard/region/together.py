"""Step 2: any files at once, with a checklist of what is real and what is assumed."""

import streamlit as st

from dashboard import ui
from dashboard.region import common, files
from dashboard.region.import_options import ask_kind
from dashboard.state import Session
from snpop_core.sources import Imported, ImportOptions, quick
from snpop_core.sources.importing.imported import effect
from snpop_core.sources.importing.roads import surroundings
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study
from snpop_core.study.completeness import checklist


def _one_file(work: Session, name: str, data: bytes) -> Imported | None:
    study, key = work.study, f"dropped-{name}"
    source = common.remembered(key, data, lambda: read_bytes(data, name, near=surroundings(study)))
    table = st.selectbox(
        ui.literal(name),
        quick.KINDS,
        quick.KINDS.index(quick.kind_of(source)),
        format_func=str.capitalize,
        key=f"{key}-kind",
        filter_mode=None,
        width=320,
        help="What snpop takes it for.",
    )
    work.uploads[f"file-{table}"] = name, data
    kind = ask_kind(f"{key}-built") if table == "shelters" else "existing"
    regions = quick.counties_of(study) if table in ("shelters", "zones") else []
    imported = files.decided(
        source, table, ImportOptions(kind=kind or "existing", regions=regions), study, f"{key}-imported"
    )
    if imported is None:
        return None
    ui.note(" ".join([imported.summary(), *map(ui.without_flags, imported.notes)]))
    if kind is None and "kind" not in imported.columns:
        return None
    after = common.remembered(f"{key}-after", st.session_state[f"{key}-imported"][0], lambda: imported.into(study))
    ui.note(effect(study, after, table))
    return imported


def _clear(work: Session) -> None:
    work.dropped, st.session_state["drops"] = {}, st.session_state.get("drops", 0) + 1


def _finish(work: Session, found: list[Imported]) -> None:
    def build(study: Study) -> tuple[Study, str]:
        for imported in found:
            study = imported.into(study)
        return quick.with_candidates(
            study
        ), "Added your files, and sites to choose from" if found else "Added sites to choose from"

    if problems := work.attempt(build):
        work.alert = str(problems[0])
    else:
        _clear(work)
        st.session_state.update({"view": "Plan", "plan-part": "Places short"})


def _take(work: Session, key: str) -> None:
    work.dropped = {file.name: file.getvalue() for file in st.session_state[key]}


def show(work: Session) -> None:
    with ui.sheet():
        ui.heading("Drop in your files together", "shelters, evacuation zones, roads")
        key = f"files-{work.openings}-{st.session_state.get('drops', 0)}"
        st.file_uploader(
            "Your files",
            accept_multiple_files=True,
            key=key,
            on_change=_take,
            args=(work, key),
            label_visibility="collapsed",
        )
        top, found = st.container(horizontal=True, vertical_alignment="center"), list[Imported]()
        for name, data in work.dropped.items():
            with st.container(border=True, gap="xxsmall"), common.explained():
                found += filter(None, [_one_file(work, name, data)])
        with top:
            waiting = len(work.dropped) - len(found)
            label = "Add them, and see the shortfall" if work.dropped else "See the shortfall without files"
            st.button(
                label,
                type="primary" if work.dropped else "secondary",
                on_click=_finish,
                args=(work, found),
                disabled=bool(waiting),
            )
            if waiting:
                ui.note("Answer below first. “Every step” has more options for each file.")
                st.button("Clear the files", type="tertiary", on_click=_clear, args=(work,))
    with ui.panel():
        ui.heading("What is real, and what to bring")
        ui.table(
            ("", "It is"),
            [(f"{item.topic}\n{item.detail}", item.state) for item in checklist(work.study)],
            name="Checklist",
        )
