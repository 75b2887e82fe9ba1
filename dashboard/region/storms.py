"""The pages that build a study's storms: past storms, storms by landfall, representative storms and a drawn storm."""

from functools import partial
from typing import Any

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
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.places.groups import group_rows
from snpop_core.words import counted, money

# The wind speed that a drawn storm gets for each strength that the planner can choose.
_WIND_BY_STRENGTH = {"Tropical storm": 55} | {f"Category {category}": wind for category, wind in TYPICAL_KNOTS.items()}
_EFFECT_COLUMN_LABELS = {
    "category": "Strength",
    "away": "Areas from landfall",
    "evacuating": "Share leaving",
    "travel_low": "Low cost",
    "travel_high": "High cost",
}
_STRENGTH_LABELS = {"storm": "Tropical storm", "hurricane": "Category 1–2", "intense": "Category 3–5"}
_COAST_LABELS = {
    "id": None,  # hidden
    "name": "Evacuation area",
    "order": "Order",
    "region": "Region",
    "coast": "Miles of coast",
    "storm": "Trop. storm",
    "hurricane": "Cat 1–2",
    "intense": "Cat 3–5",
}
_REPLACE_LABEL = "Replace the study's storms with these"
_REPLACE_NOTE = "Design storms and drawn storms are kept, and Undo restores the other storms."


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
        common.apply(work, _REPLACE_LABEL, build, f"Built storms from the tracks of {since} to {until}")
        ui.note(_REPLACE_NOTE)
        if work.note:
            ui.notice("info", f"{work.note} Open Plan to see the results, or Scenarios to see each storm.")
    return tracks_map(work.study)


def _with_group_evacuees(study: Study) -> Study:
    """Give each area's groups, such as people with special needs, the area's evacuation rate in the landfall storms."""
    if group_rows(study).empty:
        return study
    origins = study.origins.set_index("id")
    other_storms = study.hazard.scenario_ids if study.hazard else ()
    demand = study.demand[~study.demand["scenario"].isin(other_storms)]
    areas = places_of_groups(origins).rename("origin").rename_axis("group_row").reset_index()
    rows = demand.merge(areas, on="origin")
    ratio = rows["group_row"].map(origins["population"]) / rows["origin"].map(origins["population"])
    rows = rows.assign(origin=rows["group_row"], evacuees=(rows["evacuees"] * ratio).round())
    return study.with_table("demand", pd.concat([study.demand, rows.loc[rows["evacuees"] > 0, demand.columns]]))


def landfalls(work: Session) -> None:
    """Draw the page that builds storms by landfall location and category, as Li and Jin's paper does."""
    origins = work.study.origins[~work.study.origins["id"].isin(group_rows(work.study))]
    with ui.sheet(), ui.showing_errors():
        ui.heading("Storms by landfall", "the method of Li and Jin's paper")
        method = st.segmented_control(
            "Probabilities",
            ("Enter probabilities", "Use landfall counts"),
            default="Enter probabilities",
            required=True,
            label_visibility="collapsed",
        )
        left, right = st.columns((12, 13))
        with right:
            ui.note(
                "Each row gives the share of residents who leave home (0.1 is 10%) and their low and high travel "
                "cost (1.2 is 20% above normal). The landfall area is 0 areas from landfall, and its neighbors are 1."
            )
            in_words = sources.paper_effects().replace({"category": _STRENGTH_LABELS})
            effects = common.editable(in_words, "effects", height=265, column_config=_EFFECT_COLUMN_LABELS)
            effects = effects.replace({"category": {label: name for name, label in _STRENGTH_LABELS.items()}})
            categories = list(effects["category"].unique())
            counts = None
            if method != "Enter probabilities":
                ui.note("Enter the number of recorded landfalls in each region, by strength.")
                counts = common.editable(
                    pd.DataFrame([{"region": "A", **dict.fromkeys(categories, 0)}]),
                    "counts",
                    column_config=_COAST_LABELS,
                )
            with st.container(horizontal=True):
                share = forms.number(
                    "Share of evacuees who use shelters (0 to 1)",
                    1,
                    "Of the people who leave home, the share who go to public shelters. "
                    "The paper assumes that all of them do.",
                    small=True,
                )
                seed = int(
                    forms.number(
                        "Starting number for random travel costs",
                        0,
                        "Each travel cost is drawn at random between its low and high values. "
                        "The same whole number (the random seed) always gives the same costs.",
                    )
                )
        with left:
            if counts is None:
                instruction = "Enter the chance (0 to 1) that the next storm lands in each area at each strength."
            else:
                instruction = "Enter each area's region and its length of coast."
            ui.note(
                f"Number the evacuation areas in order along the coast, and delete the inland ones. {instruction} "
                "You can also upload this table."
            )
            source = common.uploaded(
                "Coast table",
                "coast-file",
                "List the evacuation areas in order along the coast, as in the paper's Table 1. Name the probability "
                "columns storm (tropical storm), hurricane (Category 1–2) and intense (Category 3–5).",
            )
            if source:
                coast = common.editable(source.cells, f"coast-{source.file}", height=250)
            else:
                along_coast = origins.sort_values("lon" if origins["lon"].std() > origins["lat"].std() else "lat")[
                    ["id", "name"]
                ]
                blanks = dict.fromkeys(categories, "") if counts is None else {"region": "A", "coast": ""}
                coast = common.editable(
                    along_coast.assign(order=range(1, len(along_coast) + 1), **blanks).reset_index(drop=True),
                    f"coast-{method}-{work.open_count}",
                    height=250,
                    column_config=_COAST_LABELS,
                )
                coast = coast.sort_values("order", key=lambda cells: as_numbers(cells, ".")[0]).drop(columns="order")

        def build(study: Study) -> Study:
            study = sources.landfall_storms(
                study, coast, counts=counts, effects=effects, shelter_share=share, seed=seed
            )
            # The page's own table lists each area once, whereas an uploaded table names exactly the rows to use.
            return study if source else _with_group_evacuees(study)

        common.apply(work, _REPLACE_LABEL, build, "Built storms by landfall and category")
        ui.note(_REPLACE_NOTE)


def fewer(work: Session) -> None:
    """Draw the page that replaces the study's storms with a few representative ones."""
    study = work.study
    with ui.sheet(), ui.showing_errors():
        ui.heading("Representative storms", f"the study now has {counted(len(study.scenarios), 'scenario')}")
        ui.note(
            "A study solves faster with a few scenarios that represent all of them. A past storm has up to three "
            "scenarios: low, most likely and high shelter use. Each dropped scenario adds its chance to the most "
            "similar one that is kept. These chances add up to 100%, and are not chances per year."
        )
        with st.container(horizontal=True):
            keep = int(
                forms.number(
                    "Scenarios to keep",
                    12,
                    "This total includes the most severe scenarios. Design storms are kept too.",
                )
            )
            severe = int(
                forms.number(
                    "Of those, the most severe scenarios to keep unchanged",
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
            ask="Solve with these scenarios, and test that plan on all scenarios",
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
        kept = reduced.scenarios[["name", "category", "probability"]].replace({"category": _STRENGTH_LABELS})
        headers: dict[str, Any] = {
            "name": "Scenario",
            "category": "Strength in this region",
            "probability": st.column_config.NumberColumn("Share of storms that it stands for", format="percent"),
        }
        st.dataframe(kept, hide_index=True, height=fitted_height(300), row_height=28, column_config=headers)
        common.apply(
            work,
            "Keep only these scenarios",
            lambda _: reduced,
            f"Reduced the scenarios to {len(reduced.scenarios)}",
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
