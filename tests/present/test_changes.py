import pytest

from snpop_core.analysis import Job, compare
from snpop_core.analysis.alternatives import alternatives
from snpop_core.analysis.whatif import close_road
from snpop_core.present.changes import change_line, changed_sites, road_answer
from snpop_core.present.maps.analyses import with_changes
from snpop_core.present.maps.plan import plan_map
from snpop_core.solve import Plan, evaluate, solve
from tests.dashboard.sample import small_study
from tests.study.storms.coast import coast


@pytest.fixture(scope="module")
def best():
    return solve(small_study(unsheltered=50))


def test_an_edit_that_changes_nothing_says_so(best):
    after = solve(best.study.with_values("shelters", "F", status="exclude"))
    assert change_line(compare(best, after)) == "Last change: no sites change; no change in cost"


def test_the_line_and_the_map_show_sites_people_and_cost(best):
    edited = best.study.with_values("shelters", "C", status="exclude").with_values("shelters", "E", capacity=80)
    found = compare(best, solve(edited))
    line = (
        "Last change: drops Site; 10 more unsheltered and average trip 9.0 miles longer (all storms); "
        "$830 more per storm"
    )
    assert change_line(found) == line
    view = with_changes(plan_map(edited, found.after.plan), found)
    assert [row["id"] for row in view.rows("just-dropped")] == ["C"] and not view.rows("just-added")
    assert [(row["title"], row["detail"]) for row in view.rows("just-dropped")] == [("Site", "Dropped")]
    assert [row[:2] for row in changed_sites(found)] == [["Site", "Dropped"]]


def test_only_a_site_that_costs_about_as_little_would_do_as_well(best):
    twin = {"kind": "candidate", "lat": 30.5, "lon": -88.91, "capacity": 200, "capacity_cost": 1}
    study = best.study.with_row("shelters", id="twin", fixed_cost=105, **twin)
    study = study.with_row("shelters", id="dear", fixed_cost=150, **twin)
    for site in ("twin", "dear"):
        study = study.with_row("distances", **{"from": "O", "to": site, "miles": 1})
    assert alternatives(solve(study), "C", job=Job())[["id", "capital"]].to_numpy().tolist() == [["twin", 5]]


def test_closing_a_road_is_answered_with_the_plan_held(best):
    roads = [
        {"id": "to C", "geometry": "LINESTRING (-89 30.4, -88.95 30.45, -88.9 30.5)"},
        {"id": "to E", "geometry": "LINESTRING (-89 30.4, -89.05 30.5, -89.1 30.6)"},
    ]
    study = best.study.with_table("roads", roads).with_values("shelters", "E", capacity=0)
    held = close_road(solve(study), ["to C"], ["B"], job=Job())
    assert held.after.plan == held.before.plan
    assert "100 more unsheltered" in road_answer(held, "B")
    assert "nobody loses a space" in road_answer(held, "S")


@pytest.mark.slow
def test_a_county_with_no_standard_hears_of_todays_shortfall_in_the_storm_on_screen():
    before = coast().with_values("shelters", "high", capacity=10).with_settings(unsheltered=1000)
    found = compare(evaluate(before, Plan()), evaluate(before.with_values("shelters", "high", capacity=30), Plan()))
    assert change_line(found, "CAT2") == "Last change: 20 fewer unsheltered today (Category 2)"
    assert change_line(found) == "Last change: no change in today's deficit (Category 5)"
