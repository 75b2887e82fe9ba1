"""Storms from history or by the paper's method, fewer storms, and a drawn one."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.map import MapEvent, show_map
from dashboard.region import common
from dashboard.shared.common import analysed, beside_its_map
from dashboard.state import Session, kept_in_session
from dashboard.window import tall
from snpop_core import sources
from snpop_core.analysis import Job
from snpop_core.files.cells import as_numbers
from snpop_core.hazard.storms.categories import TYPICAL_WIND
from snpop_core.present.headline import headline, storm_headline
from snpop_core.present.maps.editing import drawing_map, tracks_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.storm import scenario_map
from snpop_core.solve import Plan, Solution, evaluate, solve
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.study import Study
from snpop_core.words import counted, money

_WINDS = {"Tropical storm": 55} | {f"Category {category}": wind for category, wind in TYPICAL_WIND.items()}


@beside_its_map
def history(work: Session) -> MapView:
    with ui.explained():
        ui.heading("Storms from history")
        ui.note(
            "Each gets a low, most likely and high shelter use, fitted to real shelter counts, and follows later edits."
        )
        file = common.given_file(
            "HURDAT2 or IBTrACS file", "tracks-file", "Without one, the bundled Atlantic storms of 1980 to 2024."
        )
        if file and st.button("Use the bundled storms", type="tertiary"):
            del work.uploads["tracks-file"]
            st.rerun()
        tracks = kept_in_session(
            "tracks", file or "", lambda: parse_tracks(file[1], file[0]) if file else sources.read_tracks()
        )
        if skipped := tracks.attrs.get("warnings"):
            ui.notice("warning", "Mistyped fixes", skipped)
        first, last = int(tracks["time"].min().year), int(tracks["time"].max().year)
        ui.note(f"{counted(tracks['storm'].nunique(), 'track')}, {first} to {last}.")
        since = first
        until = last
        if first < last:
            usual = (max(first, min(1980, last - 1)), last)
            since, until = st.slider("Years", first, last, usual, help="Early records miss storms.")
        build = partial(sources.history_storms, tracks=tracks, since=since, until=until)
        common.apply(work, "Build the storms", build, f"Built storms from the tracks of {since} to {until}")
        if work.note:
            ui.notice("info", f"{work.note} See the answer under Plan, and each storm under Scenarios.")
    return tracks_map(work.study)


def landfalls(work: Session) -> None:
    origins = work.study.origins
    with ui.sheet(), ui.explained():
        ui.heading("Storms by landfall", "the paper's method")
        way = st.segmented_control(
            "Probabilities",
            ("Typed in", "From landfall counts"),
            default="Typed in",
            required=True,
            label_visibility="collapsed",
        )
        left, right = st.columns([5, 4])
        with right:
            ui.note(
                "By category and areas away from landfall: the share that evacuates, and the travel factor's range."
            )
            effects = common.editable(sources.paper_effects(), "effects", height=265)
            categories = list(effects["category"].unique())
            counts = None
            if way != "Typed in":
                ui.note("Landfalls on record, by region.")
                counts = common.editable(pd.DataFrame([{"region": "A", **dict.fromkeys(categories, 0)}]), "counts")
            with st.container(horizontal=True):
                share = forms.number("Share in public shelters", 1, "The paper takes every evacuee.", small=True)
                seed = int(forms.number("Seed", 0, "For the travel factors."))
        with left:
            ui.note("Number the origins in order along the coast, and delete those inland. Or upload the table.")
            source = common.uploaded(
                "Coast table",
                "coast-file",
                "Origins in order, with a column for each category, like the paper's table 1.",
            )
            if source:
                coast = common.editable(source.cells, f"coast-{source.file}", height=300)
            else:
                along = origins.sort_values("lon" if origins["lon"].std() > origins["lat"].std() else "lat")[
                    ["id", "name"]
                ]
                blanks = dict.fromkeys(categories, "") if counts is None else {"region": "A", "coast": ""}
                coast = common.editable(
                    along.assign(order=range(1, len(along) + 1), **blanks).reset_index(drop=True),
                    f"coast-{way}-{work.openings}",
                    height=300,
                )
                coast = coast.sort_values("order", key=lambda cells: as_numbers(cells, ".")[0]).drop(columns="order")
        build = partial(
            sources.landfall_storms, coast=coast, counts=counts, effects=effects, shelter_share=share, seed=seed
        )
        common.apply(work, "Build the storms", build, "Built storms by landfall and category")


def fewer(work: Session) -> None:
    study = work.study
    with ui.sheet(), ui.explained():
        ui.heading("Fewer storms", f"{len(study.scenarios):,} now")
        ui.note("A few storms that stand for all solve faster. The worst are kept as they are.")
        with st.container(horizontal=True):
            keep = int(forms.number("Storms to keep", 12, "With the severe ones."))
            severe = int(forms.number("Of them, the most severe", 3, "By evacuees and spaces knocked out."))
        reduced = kept_in_session("reduced", (study, keep, severe), lambda: sources.reduce_storms(study, keep, severe))

        def price(job: Job) -> tuple[Solution, Solution]:
            best = solve(reduced, cancel=job.cancel)
            job.report(1, 2)
            on_all = evaluate(study, best.plan or Plan(), cancel=job.cancel)
            job.report(2, 2)
            return best, on_all

        if found := analysed(work, "fewer", (study, reduced), price, ask="Solve these, and price the plan on all"):
            best, on_all = found
            if on_all.infeasibility:
                lines = [on_all.infeasibility.headline]
            else:
                lines = [f"On all the storms, that plan costs {money(on_all.objective)} a storm."]
            if work.solution and not work.out_of_date and work.solution.objective:
                lines.append(f"The best plan for all of them costs {money(work.solution.objective)}.")
            ui.notice("info", headline(best), lines)
        kept = reduced.scenarios[["name", "category", "probability"]].set_axis(
            ["Storm", "Category", "Probability"], axis=1
        )
        share = {"Probability": st.column_config.NumberColumn(format="percent")}
        st.dataframe(kept, hide_index=True, height=tall(300), row_height=28, column_config=share)
        common.apply(
            work,
            "Keep only these storms",
            lambda _: reduced,
            f"Reduced the storms to {len(reduced.scenarios)}",
            primary=False,
        )


def _tested(study: Study, plan: Plan, job: Job) -> Solution:
    """The plan against the last storm alone. A calm scenario carries the probability, so that it may fall short."""
    calm = study.with_hazard(None).with_row("scenarios", id=f"{study.scenarios['id'].iloc[-1]} calm", probability=1)
    tested = evaluate(calm.without("scenarios", *study.scenarios["id"][:-1]), plan, cancel=job.cancel)
    job.report(1, 1)
    return tested


def drawn(work: Session) -> None:
    points: list[tuple[float, float]] = st.session_state.setdefault(f"drawn-{work.openings}", [])
    canvas = st.container(key="canvas")
    tested = None
    plan = work.plan or Plan()
    with ui.panel():
        ui.heading("Test the plan against a storm")
        area = (
            st.segmented_control(
                "Draw", ("A track", "An area"), default="A track", required=True, label_visibility="collapsed"
            )
            == "An area"
        )
        ui.note("Click the map for each point. Being a test, it has a high turnout.")
        strength = st.selectbox(
            "Strength", list(_WINDS), 3, help="Its wind along the whole track, or over the area.", filter_mode=None
        )
        with st.container(horizontal=True, gap="xsmall"):
            st.button("Remove the last point", on_click=lambda: points and points.pop(), disabled=not points)  # type: ignore[arg-type]
            st.button("Clear", on_click=points.clear, disabled=not points)
        with ui.explained():
            if len(points) >= (3 if area else 2):
                study = sources.add_drawn_storm(
                    work.study, f"Drawn {strength.lower()}", points, _WINDS[strength], area=area
                )
                storm = study.scenarios["id"].iloc[-1]
                if tested := analysed(work, "drawn", (study, plan), partial(_tested, study, plan)):
                    sentence, figures = storm_headline(tested, storm, brief=True)
                    ui.notice("info", sentence, [f"{figure.label}: {figure.value}" for figure in figures[1:]])
                common.apply(
                    work,
                    "Add it to the study",
                    lambda _: study,
                    "Added a drawn storm, with probability 0",
                    primary=False,
                )

    def add_point(event: MapEvent) -> None:
        points.append((round(event.lat, 3), round(event.lon, 3)))

    with canvas:
        view = drawing_map(work.study, plan, points, scenario_map(tested, storm) if tested else None)
        show_map(view, key="region-map", scope=work.scope, on_event=add_point, cursor="crosshair")
