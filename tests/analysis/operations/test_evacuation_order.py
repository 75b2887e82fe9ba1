"""The manager's evacuation order, own figure, and choice of shelters."""

import numpy as np
import pandas as pd
import pytest
import shapely

from snpop_core import analysis, sources
from snpop_core.analysis.operations.deficit_difference import difference_from_deficit
from snpop_core.analysis.operations.evacuation_order import ordered_demand, suggested_order, zone_names
from snpop_core.hazard.surge.zones import Zones
from snpop_core.present.operations import open_sites, partial_openings
from snpop_core.present.storms import opening_scenarios
from snpop_core.solve import Plan
from snpop_core.sources.importing.zones.zone_map import with_zones
from snpop_core.study import Study, StudyError
from snpop_core.study.places.campuses import building_names, campus_names, campuses

LONGITUDES = {"A": -81.10, "BC": -81.15, "DE": -81.20, "inland": -81.25}


def site(id, zone, lat=29.1, **more):
    return {"id": id, "name": id, "lat": lat, "lon": LONGITUDES[zone], "kind": "existing", "capacity": 900} | more


@pytest.fixture(scope="module")
def county():
    """Three zones and the land behind them, each with 10,000 residents and a shelter. One more is listed in zone E."""
    origins = pd.DataFrame(
        {"id": f"in-{zone}", "name": f"Town {zone}", "lat": 29.1, "lon": lon, "population": 10_000}
        for zone, lon in LONGITUDES.items()
    )
    shelters = [site(f"at-{zone}", zone) for zone in LONGITUDES]
    shelters += [
        site("listed", "inland", 29.2, listed_zone="E"),
        site("gym", "inland", 29.0, name="West School", capacity=300),
        site("annex", "inland", 29.0, name="West School", capacity=200, kind="temporary"),
    ]
    study = sources.new_study("County", origins)
    study = sources.design_storms(study.with_tables(shelters=pd.DataFrame(shelters).fillna("")))
    categories = {"A": 1, "BC": 2, "DE": 4}
    strips = [shapely.box(LONGITUDES[zone] - 0.025, 28.9, LONGITUDES[zone] + 0.025, 29.3).wkt for zone in categories]
    study = with_zones(study, Zones.of(pd.DataFrame({"zone": list(categories), "geometry": strips}), categories))
    return study.with_tables(origins=study.origins.assign(zone=["A", "BC", "DE", "none"], set_by_you="zone"))


def opened(run):
    return set(run.open_shelters["shelter"])


def reasons(run):
    return dict(zip(run.closed_shelters["shelter"], run.closed_shelters["reason"], strict=True))


@pytest.mark.parametrize("seed", range(6))
def test_random_orders_open_nothing_in_an_evacuated_zone_and_lose_nobody(county, seed):
    random = np.random.default_rng(seed)
    zones = [zone for zone in zone_names(county) if random.random() < 0.6]
    people = int(random.integers(5000)) if random.random() < 0.5 else None
    to_open, to_close = random.choice(["at-A", "at-BC", "at-DE", "at-inland", "listed", "gym"], 2, replace=False)
    storm = f"CAT{random.integers(1, 6)}"
    run = analysis.operate(county, storm, order=zones, people=people, open_ids=[to_open], close_ids=[to_close])

    evacuated = {f"at-{zone}" for zone in zones} | ({"listed"} if "DE" in zones else set())
    suggested = {*run.open_shelters.query("not by_manager")["shelter"], *run.next_shelters["shelter"]}
    assert not suggested & evacuated
    assert to_open in opened(run) and reasons(run)[to_close] == "manager"
    campus = campuses(county)
    open_campuses, closed_campuses = set(campus[list(opened(run))]), set(campus[list(reasons(run))])
    assert not open_campuses & closed_campuses and open_campuses | closed_campuses == set(campus)
    assert not opened(run) & set(run.closed_buildings["shelter"])
    assert run.demand == (ordered_demand(county, storm, zones) if people is None else people)
    assert run.open_shelters["evacuees"].sum() + run.unsheltered["people"].sum() == run.demand
    assert run.open_shelters.eval("evacuees <= places").all()


def test_demand_is_the_planning_rates_for_those_ordered_out_and_for_the_rest(county):
    assert ordered_demand(county, "CAT3", ["none"]) == 4 * 150
    assert ordered_demand(county, "CAT3", ["Zone A"]) == 850 + 3 * 150
    assert ordered_demand(county, "CAT1", ["a", "Town A", "in-inland"]) == 2 * 850 + 2 * 50
    assert suggested_order(county, "CAT3") == ["A", "BC"]
    assert ordered_demand(county, "CAT3", ["A", "BC"]) == county.demand.query("scenario == 'CAT3'")["evacuees"].sum()


def test_an_ordered_area_closes_its_own_shelter_and_the_deficit_says_why_it_differs(county):
    assert difference_from_deficit(analysis.operate(county, "CAT5")) is None
    run = analysis.operate(county, "CAT5", order=["in-inland"], people=9000)
    assert reasons(run)["at-inland"] == "evacuated zone"
    assert difference_from_deficit(run).causes == ("demand", "order")


def test_the_manager_may_open_an_unsafe_shelter_or_an_empty_one(county):
    run = analysis.operate(county, "CAT5", order=["A"], people=0, open_ids=["at-A", "West School"])
    rows = run.open_shelters.set_index("shelter")
    assert rows["overrides"].to_dict() == {"at-A": "evacuated zone", "gym": ""}
    assert (rows["places"]["at-A"], rows["evacuees"].sum()) == (900, 0)
    assert run.closed_buildings[["shelter", "reason"]].to_numpy().tolist() == [["annex", "wind"]]


def test_closing_a_building_closes_its_campus_unless_another_is_opened(county):
    assert not opened(analysis.operate(county, "CAT1", people=9000, close_ids=["gym"])) & {"gym", "annex"}
    run = analysis.operate(county, "CAT1", people=9000, close_ids=["gym"], open_ids=["annex"])
    assert opened(run) & {"gym", "annex"} == {"annex"}


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"order": ["B"]}, "A, BC, DE"),
        ({"order": ["none", "A"]}, "both none and"),
        ({"open_ids": ["gym"], "close_ids": ["gym"]}, "both opened and closed"),
        ({"close_ids": ["nowhere"]}, "There is no shelter"),
        ({"people": -1}, "out of range"),
    ],
)
def test_a_bad_choice_is_explained(county, choices, message):
    with pytest.raises(StudyError, match=message):
        analysis.operate(county, "CAT3", **choices)


def test_plain_tables_need_populations_or_a_figure_and_groups_keep_their_shares(town):
    with pytest.raises(StudyError, match="population"):
        analysis.operate(town, "big", order=["A"])
    assert analysis.operate(town, "big", order=["A"], people=30).evacuees.tolist() == [16, 10, 4]
    peopled = town.with_tables(origins=town.origins.assign(population=[2000, 1000, 200]))
    assert analysis.operate(peopled, "big", order=["A"]).evacuees.tolist() == [170, 20, 17]
    with pytest.raises(StudyError, match="has not been built"):
        analysis.operate(town, "big", Plan(), open_ids=["new"])


def test_one_school_with_two_positions_is_one_campus_and_namesakes_are_told_apart(town):
    shelters = [
        site("a", "A", name="Waller ES", address="11332 Hwy 338"),
        site("b", "inland", name="Waller ES", address="11332 Highway 388"),
        site("c", "inland", 29.3, name="Waller ES", address="5 Oak St"),
    ]
    study = Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1},
        origins=town.origins,
        shelters=shelters,
        scenarios=town.scenarios,
        demand=town.demand,
    )
    assert campuses(study).tolist() == ["a", "a", "c"]
    assert campus_names(study)["c"] == "Waller ES (5 Oak St)"
    assert building_names(study).is_unique


def test_a_campus_that_opens_only_some_buildings_says_so(county):
    run = analysis.operate(county, "CAT5", open_ids=["gym"], close_ids=["at-inland"])
    number = open_sites(run).set_index("name").at["West School", "number"]
    assert partial_openings(run) == {number: "Only some buildings open (300 of 500 spaces)"}


def test_a_study_with_only_design_storms_does_not_list_its_placeholder(county):
    assert "none" in set(county.scenarios["id"])
    assert opening_scenarios(county) == ["CAT1", "CAT2", "CAT3", "CAT4", "CAT5"]


def test_a_campus_says_when_its_building_for_pets_stays_shut(county):
    shelters = county.shelters
    study = county.with_table(
        "shelters", shelters.assign(serves=shelters["serves"].mask(shelters["id"] != "gym", "general+pets"))
    )
    run = analysis.operate(study, "CAT5", open_ids=["gym"], close_ids=["at-inland"])
    assert list(partial_openings(run).values()) == [
        "Only some buildings open (300 of 500 spaces), and not the one that takes pets"
    ]
