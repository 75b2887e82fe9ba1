"""The notice to the public."""

from dataclasses import replace

import pandas as pd
import pytest
import shapely

from snpop_core import analysis
from snpop_core.export.orders import public_list_bytes
from snpop_core.hazard.assumptions import Leaving
from snpop_core.hazard.surge.zones import Zones
from snpop_core.present import notice
from snpop_core.present.maps.catchments import catchment_map, notice_map
from snpop_core.present.operations import open_sites, operation_headline
from snpop_core.study import Study, example
from tests.study.storms.coast import coast, zones


def at(id, miles, **more):
    return {"id": id, "name": id, "lat": 40 + miles / 69.09, "lon": -100, **more}


@pytest.fixture(scope="module")
def run():
    """The storm closes the nearest shelter. The next is for special needs, and the school has two buildings."""
    study = Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1},
        origins=[at("Elm 11111", 0), at("Oak 22222", 20), at("care", 0, name="Elm 11111 care", group="special")],
        shelters=[
            at("Marsh Hall", 0.5, kind="existing", capacity=900),
            at("Clinic", 1, kind="existing", capacity=90, serves="special"),
            at("gym", 3, name="School", kind="existing", capacity=200, serves="general+pets"),
            at("annex", 3, name="School", kind="temporary", capacity=200),
            at("Library", 19, kind="existing", capacity=300),
        ],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[
            {"scenario": "W", "origin": origin, "evacuees": count}
            for origin, count in {"Elm 11111": 400, "Oak 22222": 300, "care": 60}.items()
        ],
        outages=[{"scenario": "W", "site": "Marsh Hall", "available": 0}],
    )
    return analysis.operate(study, "W")


def test_a_campus_has_one_number_in_the_headline_the_list_and_the_map(run):
    assert run.open_shelters["number"].tolist() == [1, 1, 2, 3]
    assert "open 3 of today's shelters" in operation_headline(run)[0]
    listed = dict(open_sites(run)[["number", "name"]].to_numpy())
    assert listed == {1: "School", 2: "Library", 3: "Clinic"}
    assert {row["number"]: row["title"] for row in catchment_map(run).rows("open")} == listed


def with_demand(run, elm, oak):
    demand = run.study.demand
    evacuees = demand["origin"].map({"Elm 11111": elm, "Oak 22222": oak, "care": 60})
    return analysis.operate(run.study.with_table("demand", demand.assign(evacuees=evacuees)), "W", opening_cost=0)


def named(run):
    names = open_sites(run).set_index("number")["name"]
    towns = notice.shelters_by_town(run)
    return {town: [(names[number], count) for number, count in sent.items()] for town, sent in towns.items()}


@pytest.mark.slow
def test_a_town_is_given_its_planned_shelters_and_others_only_with_room(run):
    assert named(run) == {"Elm": [("School", 400)], "Oak": [("Library", 300)]}
    assert named(with_demand(run, 400, 100))["Elm"] == [("School", 400), ("Library", 0)]
    assert named(with_demand(run, 0, 700))["Oak"] == [("School", 400), ("Library", 300)]
    assert "cannot hold everyone" not in public_list_bytes(run).decode()


@pytest.mark.slow
def test_a_town_with_no_places_is_sent_to_no_full_shelter(run):
    study = run.study.with_table("shelters", run.study.shelters.query("id != 'Library'"))
    short = analysis.operate(study, "W")
    assert named(short) == {"Elm": [("School", 400)], "Oak": []}
    page = public_list_bytes(short).decode()
    order = ["cannot hold everyone", "Who must leave", "School", "Call the county for a place", "<figure"]
    assert sorted(order, key=page.index) == order


@pytest.mark.slow
def test_it_names_no_closed_shelter_and_is_a_draft_until_issued(run):
    draft = public_list_bytes(run).decode()
    assert "Draft" in draft and "Special needs only" in draft
    assert "Marsh Hall" not in draft and "11111" not in draft
    issued = public_list_bytes(run, "<County> EM").decode()
    assert "Issued by &lt;County&gt; EM" in issued and "Draft" not in issued


@pytest.mark.slow
def test_who_must_leave_goes_by_zone_or_is_everyone():
    lee = example("lee-county")
    assert "barrier island" in notice.who_must_leave(lee, "CAT2")[0]
    bands = [shapely.box(west, 26.3, west + 0.25, 26.8).wkt for west in (-82.3, -82.05, -81.8)]
    zones = Zones.of(pd.DataFrame({"zone": ["A", "B", "C"], "geometry": bands}), {"A": 1, "B": 2, "C": 3})
    study = lee.with_hazard(replace(lee.hazard, zones=zones, leaving=Leaving(4)))
    assert notice.who_must_leave(study, "CAT1")[0] == "Everyone in evacuation zone A."
    assert notice.who_must_leave(study, "CAT2")[0] == "Everyone in evacuation zones A and B."
    assert notice.who_must_leave(study, "CAT4") == ["Everyone in Lee, FL."]
    assert notice.who_should_stay(study, "CAT4").startswith("Nobody")


@pytest.mark.slow
def test_the_map_orders_nobody_out_of_the_next_county():
    study = zones((("Zone A", -82.1, -81.3),)).into(coast(zoned=False))
    view = notice_map(analysis.operate(study, "CAT1"))
    shaded = [shapely.Polygon(row["polygon"][0]) for row in view.rows("zones")]
    assert shapely.contains_xy(shaded, -81.8, 26.6).any()
    assert not shapely.contains_xy(shaded, -81.4, 26.6).any()
    greyed = [shapely.Polygon(row["polygon"][0], row["polygon"][1:]) for row in view.rows("other-counties")]
    assert shapely.contains_xy(greyed, -81.4, 26.6).any()  # or it would look safe
    assert not shapely.contains_xy(greyed, -81.8, 26.6).any()


@pytest.mark.slow
def test_where_everyone_leaves_those_with_no_car_are_told_of_buses():
    study = coast().with_row("shelters", id="far", kind="existing", lat=28.54, lon=-81.38, capacity=900)
    study = study.with_settings(max_miles=300).with_hazard(replace(study.hazard, leaving=Leaving(1)))
    assert "Buses will take you" in notice.how_to_leave(analysis.operate(study, "CAT1"))[-1]
