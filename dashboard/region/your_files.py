"""Step 2: any files at once, with a checklist of what is real and what is assumed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard import links, ui
from dashboard.region import common, fetching, files, surge
from dashboard.region.import_options import kind_is_settled, offer_planned_use, planned_column
from dashboard.state import Session
from snpop_core.geo import regions
from snpop_core.sources import Imported, first_study
from snpop_core.sources.importing.imported import effect
from snpop_core.sources.importing.roads.network import surroundings
from snpop_core.sources.importing.shelters.schools import ImportedSchools
from snpop_core.sources.importing.surge import is_surge_map
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.completeness import checklist
from snpop_core.study.fetched import fetched
from snpop_core.words import counted, first_few

_CUT = "cut-lists"  # in the session's state: by file, the whole of each list on screen that is cut to the region


def _counties_to_keep(imported: Imported, study: Study, key: str) -> list[str]:
    """Empty where all rows are kept. A county's own list keeps its shelters next door. A state's list is cut down."""
    own = first_study.with_hosts(study)
    rows = imported.rows
    county = regions.county_ids(rows["lat"], rows["lon"])
    outside = ~county.isin(own)
    if not own or not outside.any():
        return []
    is_local = outside.mean() <= 0.5
    near = [] if is_local else first_study.neighbourhood(study)
    offered = rows["name" if "name" in rows else "id"][outside if is_local else outside & county.isin(near)]
    if offered.empty:
        return own
    where = "outside the region" if is_local else "in counties next door"
    wanted = st.checkbox(
        ui.literal(f"Also use the {counted(len(offered), 'shelter')} {where} ({first_few(offered.tolist(), 2)})"),
        bool(is_local),
        key=f"{key}-outside",
        help="Their places then count as yours. Leave them out if their own county will need them.",
    )
    return near if wanted else own


def _read(name: str, source: Source, table: str, study: Study, key: str) -> Imported | None:
    options = first_study.options_for(table, study, st.session_state.get(f"{key}-built") or "existing")
    if table == "shelters":
        options = replace(options, columns=planned_column(source, f"{key}-planned"))
    imported = files.decided(source, table, options, study, f"{key}-imported")
    if not (imported and table == "shelters" and (counties := _counties_to_keep(imported, study, key))):
        return imported
    st.session_state[_CUT][name] = imported
    ui.note("If everyone leaves, the host counties that you pick take their shelters from this file.")
    if not regions.county_ids(imported.rows["lat"], imported.rows["lon"]).isin(counties).any():
        return replace(
            imported, rows=imported.rows.iloc[:0], report=imported.report.assign(outcome="filtered"), notes=()
        )
    answered = st.session_state[f"{key}-imported"][0][2]
    return files.decided(source, table, replace(answered, regions=counties), study, f"{key}-inside")


def _report(imported: Imported) -> None:
    used = imported.report["outcome"].isin(["imported", "merged"])
    places = f" Places are from {imported.columns['capacity']}." if "capacity" in imported.columns else ""
    ui.note(f"It uses {used.sum():,} of its {len(used):,} rows.{places}")
    for note in imported.notes:
        ui.note(ui.without_flags(note))
    lost = imported.report.query("outcome == 'left out'")
    if len(lost) and imported.table != "roads":
        reasons = [f"{row.name or row.row}: {ui.without_flags(row.reason)}" for row in lost.head(3).itertuples()]
        such_as = ", such as" if len(lost) > 3 else ""
        ui.notice("warning", f"{counted(len(lost), 'row')} cannot be used{such_as}", reasons)


def _one_file(work: Session, name: str, data: bytes) -> list[Imported | None]:
    """Each table that it holds and the user wants, or None for one that waits for an answer."""
    key = f"dropped-{name}"
    source = common.remembered(key, data, lambda: read_bytes(data, name, near=surroundings(work.study)))
    kinds = common.remembered(f"{key}-kinds", source, lambda: first_study.kinds_in(source))
    if len(kinds) == 1:
        table = st.selectbox(
            ui.literal(name),
            first_study.KINDS,
            first_study.KINDS.index(kinds[0]),
            format_func=str.capitalize,
            key=f"{key}-kind",
            filter_mode=None,
            width=320,
            help="What snpop takes it for.",
        )
        return [_one_table(work, name, source, table, key)]
    return [
        _one_table(work, name, source, table, f"{key}-{table}")
        for table in kinds
        if st.checkbox(ui.literal(f"{table.capitalize()} from {name}"), True, key=f"{key}-{table}-wanted")
    ]


def _one_table(work: Session, name: str, source: Source, table: str, key: str) -> Imported | None:
    study = work.study
    work.uploads[f"file-{table}"] = name, work.dropped[name]
    if (imported := _read(name, source, table, study, key)) is None:
        return None
    settled = table != "shelters" or kind_is_settled(st.session_state[_CUT].get(name, imported), f"{key}-built")
    offer_planned_use(imported, f"{key}-planned")
    _report(imported)
    if not settled:
        return None
    if table == "shelters" and imported.rows.empty:  # it is kept for the hosts alone
        return imported
    after = common.remembered(f"{key}-after", (id(imported.rows), study), lambda: (imported, imported.into(study)))[1]
    ui.note(effect(study, after, table))
    if table == "zones":
        files.warn_of_coverage(after)
    return imported


def _clear(work: Session) -> None:
    work.dropped = {}
    st.session_state["drops"] = st.session_state.get("drops", 0) + 1


def _finish(work: Session, found: Sequence[Imported | surge.Dropped]) -> None:
    def build(study: Study) -> tuple[Study, str]:
        schools = [imported for imported in found if isinstance(imported, ImportedSchools)]
        for imported in found:
            if isinstance(imported, Imported) and imported.table == "shelters" and imported.rows.empty:
                continue
            if not isinstance(imported, ImportedSchools):
                study = imported.into(study)
        for imported in schools:  # last, since they depend on the shelters and the ground
            study = imported.into(study)
        study = first_study.with_fresh_candidates(study) if schools else first_study.with_candidates(study)
        return study, "Added your files, and sites to choose from" if found else "Added sites to choose from"

    if problems := work.attempt(build):
        work.alert = str(problems[0])
    else:
        work.shelter_lists |= st.session_state[_CUT]
        _clear(work)
        st.session_state["view"] = "Plan"
        work.shows_shortfall = True


def _take(work: Session, key: str) -> None:
    work.dropped = {file.name: file.getvalue() for file in st.session_state[key]}
    work.dropped |= st.session_state.get(f"{key}-linked", {})


def _take_link(work: Session, key: str, name: str, data: bytes) -> None:
    st.session_state.setdefault(f"{key}-linked", {})[name] = data
    work.dropped[name] = data


def show(work: Session) -> None:
    st.session_state[_CUT] = {}
    with ui.sheet():
        ui.heading("Drop in your files together", "shelters, evacuation zones, surge maps, roads, schools")
        key = f"files-{work.openings}-{st.session_state.get('drops', 0)}"
        st.file_uploader(
            "Your files",
            accept_multiple_files=True,
            key=key,
            on_change=_take,
            args=(work, key),
            label_visibility="collapsed",
        )
        links.link_box(key, partial(_take_link, work, key), surroundings(work.study))
        surge.ask_where_they_are(work)
        top = st.empty()
        found: list[Imported | surge.Dropped] = []
        if work.dropped:
            top.html('<p class="sn-note">Reading your files…</p>')
        maps = {name: data for name, data in work.dropped.items() if is_surge_map(name, data)}
        tables = {name: data for name, data in work.dropped.items() if name not in maps}
        waiting = len(tables)
        for name, data in tables.items():
            with st.container(border=True, gap="xxsmall"), common.explained():
                imports = _one_file(work, name, data)
                found += filter(None, imports)
                if all(imports):
                    waiting -= 1
                links.show_caution(name)
        if maps:
            waiting += 1
            with st.container(border=True, gap="xxsmall"), common.explained():
                found.append(surge.preview(work, maps))
                waiting -= 1
        with top.container(horizontal=True, vertical_alignment="center"):
            label = "Add them, and see the shortfall" if work.dropped else "See the shortfall without files"
            st.button(
                label,
                type="primary" if work.dropped else "secondary",
                on_click=_finish,
                args=(work, found),
                disabled=bool(waiting),
            )
            if waiting:
                ui.note("Answer the question below first. “Every step” has more options for each file.")
                st.button("Clear the files", type="tertiary", on_click=_clear, args=(work,))
        if not work.dropped:
            fetching.button(work, "Fetch what is missing" if fetched(work.study) else fetching.LABEL)
            fetching.show_sources(work)
    with ui.panel():
        ui.heading("What is real, and what to bring")
        ui.table(
            ("", "It is"),
            [(f"{item.topic}\n{item.detail}", item.state) for item in checklist(work.study)],
            name="Checklist",
        )
