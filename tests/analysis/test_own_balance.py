"""Each county's own balance, before its neighbors help."""

import pytest

from snpop_core import analysis, sources
from snpop_core.analysis.deficit_breakdown import breakdown_of
from snpop_core.analysis.deficit_range import first_estimate
from snpop_core.geo.regions import region_title
from snpop_core.present.deficit import balance_rows, deficit_rows, own_deficits_sentence, region_name
from snpop_core.solve import solve
from snpop_core.study import Study
from tests.hazard.surge.test_listed_zones import imported

BAY = {"lat": 30.25, "lon": -85.6}
WALTON = {"lat": 30.72, "lon": -86.12}
JACKSON = {"lat": 30.78, "lon": -85.23}


@pytest.fixture
def panhandle():
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 5000},
        origins=[{"id": "bay", **BAY}, {"id": "walton", **WALTON}],
        shelters=[
            {"id": "school", "kind": "existing", "capacity": 9221, **BAY},
            {"id": "arena", "kind": "existing", "capacity": 2500, **WALTON},
            {"id": "new", "kind": "candidate", "capacity": 300, "min_capacity": 300, "fixed_cost": 1, **JACKSON},
        ],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[
            {"scenario": "W", "origin": "bay", "evacuees": 9853},
            {"scenario": "W", "origin": "walton", "evacuees": 2000},
        ],
    )


def test_a_county_is_short_on_its_own_although_its_neighbor_absorbs_the_deficit(panhandle):
    table = analysis.shortfall(panhandle.with_values("shelters", "arena", capacity=3000))
    assert table.set_index("area")["own_balance"].to_dict() == {
        "All": 368,
        "Bay, FL": -632,
        "Walton, FL": 1000,
        "Jackson, FL": 0,
    }
    assert own_deficits_sentence(table, "W") == "Without their neighbors' shelters, Bay County is short 632 spaces."
    assert balance_rows(table, "W")[1] == [("Bay, FL", "−632", "632", "0"), ("Walton, FL", "+1,000", "0", "0")]
    assert not any("Jackson" in row[0] for row in deficit_rows(table)[1])


def test_neighbors_absorb_only_what_they_have_room_for(panhandle):
    assert balance_rows(analysis.shortfall(panhandle), "W")[1][0] == ("Bay, FL", "−632", "500", "132")


@pytest.mark.parametrize("area", ["", "Beaches"])
def test_new_spaces_are_credited_to_the_county_where_they_stand(panhandle, area):
    study = panhandle.with_table("origins", panhandle.origins.assign(area=[area, ""]))
    table = analysis.shortfall(study, solve(study).plan).set_index("area")
    gained = table["places"] - table["places_today"]
    assert gained.to_dict() == {"All": 300, area or "Bay, FL": 0, "Walton, FL": 0, "Jackson, FL": 300}


@pytest.mark.parametrize(
    ("chosen", "title"),
    [
        (["Bay, FL"], "Bay County, FL"),
        (["Bay, FL", "Walton, FL"], "Bay and Walton Counties, FL"),
        (["Orleans, LA", "Hancock, MS"], "Orleans Parish, LA and Hancock County, MS"),
        (["Alabama", "Florida"], "Alabama and Florida"),
        (
            [f"{name}, FL" for name in ("Bay", "Clay", "Dixie", "Gulf", "Lee", "Leon")],
            "Bay, Clay, Dixie and Gulf Counties, FL and 2 more",
        ),
    ],
)
def test_a_region_is_named_after_its_counties(chosen, title):
    assert region_title(chosen) == title


def test_only_a_study_of_one_whole_county_speaks_for_that_county(panhandle):
    origins = sources.county_origins(["Volusia, FL"])
    assert region_name(sources.new_study("Ours", origins)) == "Volusia County"
    assert region_name(sources.new_study("A town", origins.assign(population=5000))) == "the region"
    assert region_name(panhandle) == "the region"


@pytest.mark.slow
def test_floridas_list_leaves_bay_county_short_and_special_needs_keep_the_range_above_zero(shared):
    study = sources.new_study("Panhandle", sources.zip_origins(["Bay, FL", "Washington, FL"]))
    study = sources.design_storms(imported(study, shared / "data/shelters/florida_risk_shelter_inventory.csv"))
    table = analysis.shortfall(study)
    bay = table.query("scenario == 'CAT5' and area == 'Bay, FL'").iloc[0]
    assert bay["own_balance"] == pytest.approx(bay["places_today"] - bay["need"], abs=0.01)
    assert bay["own_balance"] < 0 == bay["short_today"]
    assert "Bay County is short" in own_deficits_sentence(table, "CAT5")
    grouped = sources.with_groups(study)
    grouped = grouped.with_table("shelters", grouped.shelters.assign(serves="general+pets"))
    assert 100 < first_estimate(grouped, "CAT5").short[0] < breakdown_of(grouped, "CAT5").amounts["short"]
