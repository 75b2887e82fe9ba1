"""The pages that build a study's storms: past storms, storms by landfall, representative storms and a drawn storm."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.editors import forms
from dashboard.map import MapEvent, show_map
from dashboard.region import common
from dashboard.shared.common import analysis_result, page_with_map
from dashboard.state import Session, cached_in_session
from snpop_core import sources
from snpop_core.analysis import Job
from snpop_core.files.cells import as_numbers
from snpop_core.hazard.storms.categories import TYPICAL_KNOTS
from snpop_core.present.headline import headline, storm_headline
from snpop_core.present.maps.editing import drawing_map, tracks_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.storm import scenario_map
from snpop_core.solve import Plan, Solution, evaluate, solve
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.study import Study
from snpop_core.words import counted, money

# The wind speed that a drawn storm gets for each strength that the planner can choose.
_WIND_BY_STRENGTH = {"Tropical storm": 55} | {f"Category {category}": wind for category, wind in TYPICAL_KNOTS.items()}
_EFFECT_COLUMN_LABELS = {
    "category": "Category",
    "away": "Areas away",
    "evacuating": "Evacuating",
    "travel_low": "Min factor",
    "travel_high": "Max factor",
}


@page_with_map
def history(work: Session) -> MapView:
    """Draw the page that builds storms from historical tracks."""
    with ui.showing_errors():
        ui.heading("Past storms")
        ui.note(
            "Each storm gets a low, most likely and high estimate of shelter use, based on real shelter counts. The "
            "estimates are updated when you edit the study."
        )
        file = common.given_file(
            "HURDAT2 or IBTrACS file",
            "tracks-file",
            "If you give no file, snpop uses its built-in Atlantic storms from 1980 to 2024.",
        )
        if file and st.button("Use the built-in storms", type="tertiary"):
            del work.uploads["tracks-file"]
            st.rerun()
        tracks = cached_in_session(
            "tracks", file or "", lambda: parse_tracks(file[1], file[0]) if file else sources.read_tracks()
        )
        if skipped := tracks.attrs.get("warnings"):
            ui.notice("warning", "Some track positions look mistyped:", skipped)
        first, last = int(tracks["time"].min().year), int(tracks["time"].max().year)
        ui.note(f"The record has {counted(tracks['storm'].nunique(), 'track')} from {first} to {last}.")
        since = first
        until = last
        if first < last:
            default_years = (max(first, min(1980, last - 1)), last)
            since, until = st.slider(
                "Years", first, last, default_years, help="Records from early years are missing some storms."
            )
        build = partial(sources.history_storms, tracks=tracks, since=since, until=until)
        common.apply(work, "Build the storms", build, f"Built storms from the tracks of {since} to {until}")
        if work.note:
            ui.notice("info", f"{work.note} Open Plan to see the results, or Scenarios to see each storm.")
    return tracks_map(work.study)


def landfalls(work: Session) -> None:
    """Draw the page that builds storms by landfall location and category, as Li and Jin's paper does."""
    origins = work.study.origins
    with ui.sheet(), ui.showing_errors():
        ui.heading("Storms by landfall", "the method of Li and Jin's paper")
        method = st.segmented_control(
            "Probabilities",
            ("Enter probabilities", "Use landfall counts"),
            default="Enter probabilities",
            required=True,
            label_visibility="collapsed",
        )
        left, right = st.columns(2)
        with right:
            ui.note(
                "For each category and number of areas away from landfall, this table gives the share of people who "
                "evacuate and the range of the factor that multiplies travel costs."
            )
            effects = common.editable(
                sources.paper_effects(), "effects", height=265, column_config=_EFFECT_COLUMN_LABELS
            )
            categories = list(effects["category"].unique())
            counts = None
            if method != "Enter probabilities":
                ui.note("Enter the number of recorded landfalls in each region, by category.")
                counts = common.editable(pd.DataFrame([{"region": "A", **dict.fromkeys(categories, 0)}]), "counts")
            with st.container(horizontal=True):
                share = forms.number(
                    "Share in public shelters",
                    1,
                    "Of the people who leave home, the share who go to public shelters. "
                    "The paper assumes that all of them do.",
                    small=True,
                )
                seed = int(
                    forms.number(
                        "Random seed",
                        0,
                        "The travel factors are drawn at random. The same seed gives the same factors.",
                    )
                )
        with left:
            ui.note(
                "Number the evacuation areas in order along the coast, and delete the inland ones. You can also "
                "upload this table."
            )
            source = common.uploaded(
                "Coast table",
                "coast-file",
                "List the evacuation areas in order along the coast, with a column for each category, as in the "
                "paper's Table 1.",
            )
            if source:
                coast = common.editable(source.cells, f"coast-{source.file}", height=300)
            else:
                along_coast = origins.sort_values("lon" if origins["lon"].std() > origins["lat"].std() else "lat")[
                    ["id", "name"]
                ]
                blanks = dict.fromkeys(categories, "") if counts is None else {"region": "A", "coast": ""}
                coast = common.editable(
                    along_coast.assign(order=range(1, len(along_coast) + 1), **blanks).reset_index(drop=True),
                    f"coast-{method}-{work.open_count}",
                    height=300,
                )
                coast = coast.sort_values("order", key=lambda cells: as_numbers(cells, ".")[0]).drop(columns="order")
        build = partial(
            sources.landfall_storms, coast=coast, counts=counts, effects=effects, shelter_share=share, seed=seed
        )
        common.apply(work, "Build the storms", build, "Built storms by landfall and category")


def fewer(work: Session) -> None:
    """Draw the page that replaces the study's storms with a few representative ones."""
    study = work.study
    with ui.sheet(), ui.showing_errors():
        ui.heading("Representative storms", f"the study now has {counted(len(study.scenarios), 'scenario')}")
        ui.note(
            "A study solves faster with a few storms that represent all of them. The most severe storms are kept "
            "unchanged."
        )
        with st.container(horizontal=True):
            keep = int(forms.number("Storms to keep", 12, "This total includes the most severe storms."))
            severe = int(
                forms.number(
                    "Most severe storms to keep",
                    3,
                    "Severity is measured by the number of evacuees and the shelter spaces that are lost.",
                )
            )
        reduced = cached_in_session(
            "reduced", (study, keep, severe), lambda: sources.reduce_storms(study, keep, severe)
        )

        def solve_and_test(job: Job) -> tuple[Solution, Solution]:
            best = solve(reduced, cancel=job.cancel)
            job.report(1, 2)
            on_all_storms = evaluate(study, best.plan or Plan(), cancel=job.cancel)
            job.report(2, 2)
            return best, on_all_storms

        if result := analysis_result(
            work,
            "fewer",
            (study, reduced),
            solve_and_test,
            ask="Solve with these storms, and test that plan on all storms",
        ):
            best, on_all_storms = result
            if on_all_storms.infeasibility:
                lines = [on_all_storms.infeasibility.headline]
            else:
                lines = [
                    f"Across all the storms, that plan's expected cost is {money(on_all_storms.objective)} per storm."
                ]
            if work.solution and not work.out_of_date and work.solution.objective:
                lines.append(
                    f"The best plan for all the storms has an expected cost of {money(work.solution.objective)} per "
                    "storm."
                )
            ui.notice("info", headline(best), lines)
        kept_storms = reduced.scenarios[["name", "category", "probability"]].set_axis(
            ["Storm", "Category", "Probability"], axis=1
        )
        share = {"Probability": st.column_config.NumberColumn(format="percent")}
        st.dataframe(kept_storms, hide_index=True, height=fitted_height(300), row_height=28, column_config=share)
        common.apply(
            work,
            "Keep only these storms",
            lambda _: reduced,
            f"Reduced the storms to {len(reduced.scenarios)}",
            primary=False,
        )


def _test_last_storm(study: Study, plan: Plan, job: Job) -> Solution:
    """Evaluate the plan against the study's last storm alone.

    An added scenario without evacuees has all of the probability. The test storm then has a probability of 0, so it can
    leave people unsheltered without making the plan infeasible.
    """
    calm = study.with_hazard(None).with_row("scenarios", id=f"{study.scenarios['id'].iloc[-1]} calm", probability=1)
    tested = evaluate(calm.without("scenarios", *study.scenarios["id"][:-1]), plan, cancel=job.cancel)
    job.report(1, 1)
    return tested


def drawn(work: Session) -> None:
    """Draw the page on which the planner draws a storm on the map and tests the plan against it."""
    points: list[tuple[float, float]] = st.session_state.setdefault(f"drawn-{work.open_count}", [])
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
        ui.note("Click the map to add each point. Because this is a stress test, the storm has high shelter use.")
        strength = st.selectbox(
            "Strength",
            list(_WIND_BY_STRENGTH),
            3,
            help="The storm keeps this strength along the whole track, or over the whole area.",
            filter_mode=None,
        )
        with st.container(horizontal=True, gap="xsmall"):
            st.button("Remove the last point", on_click=lambda: points and points.pop(), disabled=not points)  # type: ignore[arg-type]
            st.button("Clear", on_click=points.clear, disabled=not points)
        with ui.showing_errors():
            if len(points) >= (3 if area else 2):
                study = sources.add_drawn_storm(
                    work.study, f"Drawn {strength.lower()}", points, _WIND_BY_STRENGTH[strength], area=area
                )
                storm = study.scenarios["id"].iloc[-1]
                if tested := analysis_result(work, "drawn", (study, plan), partial(_test_last_storm, study, plan)):
                    sentence, figures = storm_headline(tested, storm, brief=True)
                    ui.notice("info", sentence, [f"{figure.label}: {figure.value}" for figure in figures[1:]])
                common.apply(
                    work,
                    "Add this storm to the study",
                    lambda _: study,
                    "Added a drawn storm, with probability 0",
                    primary=False,
                )

    def add_point(event: MapEvent) -> None:
        points.append((round(event.lat, 3), round(event.lon, 3)))

    with canvas:
        view = drawing_map(work.study, plan, points, scenario_map(tested, storm) if tested else None)
        show_map(view, key="region-map", scope=work.scope, on_event=add_point, cursor="crosshair")
