"""The short way to a study, on a marsh coast with an invented list of schools."""

import re

import pytest

from snpop_core import analysis, sources
from snpop_core.export import export_bytes
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.geo.shore import ground
from snpop_core.present import explain
from snpop_core.present.closure import closure_answer
from snpop_core.present.findings import findings_of
from snpop_core.present.headline import key_figures
from snpop_core.solve import NewShelter, Plan, evaluate, solve
from snpop_core.sources import first_study
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import cautions
from snpop_core.study.storms.location_checks import site_safety
from snpop_core.words import miles

pytestmark = pytest.mark.slow
SCHOOLS = b"""Name,Latitude,Longitude,Capacity,Pets (Y/N),EHPA,Surge Zone
West School,32.0790,-81.3330,700,No,No,No
West School,32.0792,-81.3331,300,No,No,No
West School,32.0791,-81.3333,200,No,Yes,No
West School,32.0793,-81.3332,100,Yes,No,No
West School,32.1780,-81.2330,400,No,No,No
Marsh School,32.0370,-81.0080,600,No,No,
"""


@pytest.fixture(scope="module")
def county():
    study = first_study.with_past_storms(first_study.with_design_storms("County", sources.zip_origins(["Chatham, GA"])))
    options = sources.ImportOptions(kind="temporary", as_sites=True)
    return first_study.with_candidates(
        sources.import_table(read_bytes(SCHOOLS, "a.csv"), "shelters", options, study).into(study)
    )


def test_like_buildings_merge_but_not_a_namesake_a_hardened_one_or_a_wing_for_pets(county):
    standing = county.shelters.query("kind != 'candidate'")
    assert standing[["kind", "serves", "capacity"]].to_numpy().tolist() == [
        ["temporary", "general", 1000],
        ["existing", "general", 200],
        ["temporary", "general+pets", 100],
        ["temporary", "general", 400],
        ["temporary", "general", 600],
    ]


def test_confirmed_safe_rooms_are_retrofitted_and_a_special_needs_shelter_holds_nobody_else():
    rows = "East Safe Room,,No\nGym,FEMA P-361,No\nHall,no safe room,No\nClinic,,Yes"
    listed = "Name,Notes,Special Needs,Lat,Lon,Capacity,Surge Zone\n" + "".join(
        f"{row},32.1,-81.3,100,No\n" for row in rows.split("\n")
    )
    study = first_study.with_design_storms("County", sources.zip_origins(["Chatham, GA"]))
    options = sources.ImportOptions(kind="temporary", retrofitted={"East Safe Room": True, "Gym": True})
    study = sources.import_table(read_bytes(listed.encode(), "a.csv"), "shelters", options, study).into(study)
    assert study.shelters["kind"].tolist() == ["existing", "existing", "temporary", "temporary"]
    row = analysis.shortfall(study).iloc[0]
    assert (row["places_today"], row["short_today"]) == (300, row["need"] - 300)
    assert first_study.with_candidates(study).shelters.query("name == 'Clinic retrofit'")["serves"].tolist() == [
        "special"
    ]


def test_nobody_is_sent_into_a_building_above_its_rating(county):
    assert analysis.operate(county, "CAT4").open_shelters["name"].tolist() == [
        "West School (Bloomingdale) (hurricane-rated part)"
    ]
    assert b"At risk from storm surge</b><td>Marsh School" in orders_bytes(analysis.operate(county, "CAT1"))


def test_sites_are_proposed_on_ground_known_to_be_dry_and_off_the_marsh_islands(county):
    sites = county.shelters.query("kind == 'candidate'")
    assert site_safety(county)["known_dry"][sites.index].all()
    assert not sites["name"].str.contains("Island|Isle|Marsh").any()
    assert cautions(county).query("kind == 'island'")["name"].tolist() == ["Marsh School"]
    assert analysis.least_cost_plan(county, "CAT5").status == "optimal"


def test_its_past_storms_have_their_names(county):
    assert county.scenarios["name"].str.fullmatch(r"Matthew, 0[78] Oct 2016").sum() == 1


def test_the_barrier_island_keeps_its_places_when_they_run_out(county):
    operation = analysis.operate(county, "CAT2")
    placed = set(operation.assignments["origin_name"])
    assert "Tybee Island 31328" in placed and "Pooler 31322" not in placed
    assert b"Flooding is estimated" in orders_bytes(operation)
    notice = public_list_bytes(operation).decode()
    assert "needs the county's evacuation order" in notice and "Marsh School" not in notice
    assert notice.count("<b>West School") == operation.open_shelters["number"].nunique()


def test_a_storm_is_run_with_the_pets_placed_as_in_the_shortfall(county):
    study = sources.with_groups(county, pets=0.005)
    pets = analysis.shortfall(study).query("scenario == 'CAT2' and group == 'pets'").iloc[0]
    assert (pets["need"] > 0, pets["short_today"]) == (True, 0)
    assert not analysis.operate(study, "CAT2").unsheltered["name"].str.contains("pets").any()


def test_a_campuss_buildings_are_told_apart_on_the_staff_sheet(county):
    assert sorted(analysis.operate(county, "CAT2").open_shelters["name"]) == [
        "West School (Bloomingdale) (hurricane-rated part)",
        "West School (Bloomingdale) (part not rated for major hurricanes)",
        "West School (Bloomingdale) (pets part)",
        "West School (Pooler)",
    ]


def test_an_excluded_school_is_pointed_out(county):
    study = county.with_values("shelters", county.shelters["id"][4], status="exclude")
    assert "today and in the plan: Marsh School" in " ".join(map(str, findings_of(solve(study))))


def test_an_upgrade_survives_as_a_hardened_building_does(county):
    shelters, closed = county.shelters, county.outages.query("scenario == 'CAT5'")["site"]
    hardened = shelters["id"][(shelters["upgrades"] != "") | (shelters["kind"] == "existing")]
    assert len(hardened) > 2 and not hardened.isin(closed).any()


@pytest.mark.parametrize(("county_name", "zip_code"), [("Nueces, TX", "78418"), ("Santa Rosa, FL", "32561")])
def test_a_zip_area_is_in_the_county_of_its_people_not_of_its_land(county_name, zip_code):
    assert zip_code in set(sources.zip_origins([county_name])["id"])


def test_a_briefing_with_no_standard_leads_with_the_shortfall_and_prices_each_category(county):
    page = export_bytes(solve(county.with_settings(unsheltered=100)), ".html").decode()
    assert re.search(
        r"<h1>In a Category 5 hurricane, [\w ]+ is short an estimated [\d,]+ to [\d,]+ spaces today\.</h1>",
        page,
    )
    assert "recommend building nothing" not in page and "Cost to close the deficit" in page
    assert "Special needs and pets are not counted separately" in page
    the_sum = page.partition('id="sum"')[2].partition("</section>")[0]
    for said in (
        "289,430",
        "8.5% of the residents under an evacuation order",
        "Closed by wind",
        "rated to Category 2 (assumed)",
    ):
        assert said in the_sum


def test_a_comparison_tells_what_changes_in_a_design_storm(county):
    closed = county.with_values("shelters", county.shelters["id"][0], status="exclude")
    found = analysis.compare(evaluate(county, Plan()), evaluate(closed, Plan()))
    assert explain.total_rows(found)[0][0] == "Deficit, Category 1"
    _, sheltered, trips, _ = explain.site_answer(found)
    assert sheltered == "1,000 fewer people are sheltered (Category 1 design storm)."
    assert trips.startswith("The average trip") and trips.endswith("design storm).")


def test_a_budgets_briefing_names_the_groups_left_out_and_its_own_storms_trips(county):
    study = sources.with_groups(county)
    plan = analysis.left_out_by_budget(study, "CAT3", [3e6])["plan"][0]
    solution = evaluate(study, plan)
    page = export_bytes(solution, ".html", scenario="CAT3").decode()
    assert re.search(r"<h1>In a Category 3 hurricane,[^<]*</h1>\s*<p id=.caveat.>[^<]* including \d+ of \d+ with", page)
    assert not re.search(r"<p id=.caveat.>[^<]* (\d+) of \1 with special needs", page)
    assert (
        miles(solution.evacuee_flows("CAT3")["miles"].max())
        in page.partition('id="longest"')[2].partition("</table>")[0]
    )


def test_a_standards_briefing_says_what_hardening_whole_buildings_alone_would_do(county):
    solution = analysis.least_cost_plan(county, "CAT4")
    trip = solution.scenario_results().set_index("scenario").at["CAT4", "mean_miles"]
    assert {figure.label: figure.value for figure in key_figures(solution)}["Average trip, Category 4"] == miles(trip)
    hardened = solution.new_shelters().query("upgrades != ''").set_index("upgrades")["capacity"]
    assert len(hardened) and hardened.to_dict() == pytest.approx(
        county.shelters.set_index("id")["capacity"][hardened.index].to_dict()
    )
    assert re.search(
        r"Retrofits alone, with no new building, would cost \$[\d.]+[KM] and leave [\d,]+ people unsheltered",
        export_bytes(solution, ".html").decode(),
    )


def test_without_zones_no_site_is_proposed_just_behind_a_low_shore():
    study = first_study.with_candidates(first_study.with_design_storms("County", sources.zip_origins(["Brazoria, TX"])))
    assert len(study.shelters) > 3 and ground(study.shelters["lat"], study.shelters["lon"])["miles"].min() >= 5


def test_a_count_of_special_needs_beds_is_not_dropped_in_silence(county):
    listed = read_bytes(b"Name,Lat,Lon,Capacity,Special Needs Beds\nGym,32.1,-81.3,500,40\n", "a.csv")
    imported = sources.import_table(listed, "shelters", sources.ImportOptions(kind="temporary", as_sites=True), county)
    assert "Special Needs Beds are not read" in " ".join(imported.notes)


def test_past_storms_are_named_wherever_they_tell_a_milder_story(county):
    plan = analysis.left_out_by_budget(county, "CAT3", [1e6])["plan"][0]
    page = export_bytes(solution := evaluate(county, plan), ".html", scenario="CAT3").decode()
    claims = re.findall(r"(?:shelters|plan) would [^.]*", page)
    assert claims and all("those past storms" in claim for claim in claims) and "nobody out" not in page
    labels = [row[0] for row in explain.total_rows(analysis.compare(solution, solution))]
    assert {
        "Longest trip\npast storms",
        "Cost of the costliest storm, excluding construction\npast storms",
        "Cost to build",
    } <= set(labels)


def test_closing_a_school_says_where_the_storm_closes_it_anyway(county):
    solution, ids = evaluate(county, Plan()), county.shelters["id"]
    assert "close the shelter anyway: Category 1," in closure_answer(analysis.close_site(solution, ids[4]), "Marsh")[0]
    assert "already" not in closure_answer(analysis.close_site(solution, ids[0]), "West")[0]


@pytest.mark.parametrize(
    ("header", "passes", "fails"),
    [
        ("Does_not_meet_ARC_4496", "", "Yes"),
        ("Fails ARC 4496", "No", "Partial"),
        ("Meets Red Cross", "Y", "N"),
    ],
)
def test_the_sheet_has_the_town_the_buildings_and_any_that_fails_the_standard(county, header, passes, fails):
    listed = f"""Name,Building,Address,City,Lat,Lon,Capacity,{header}
West School,Gym,1 Pooler Pkwy,Pooler,32.079,-81.333,700,{passes}
West School,Library,1 Pooler Pkwy,Pooler,32.079,-81.333,300,{fails}
North School,,"2 Oak St, Port Wentworth, GA",Port Wentworth,32.178,-81.233,400,{passes}
"""
    study = county.with_tables(shelters=[], outages=[])
    options = sources.ImportOptions(kind="temporary", as_sites=True)
    study = sources.import_table(read_bytes(listed.encode(), "a.csv"), "shelters", options, study).into(study)
    assert study.shelters["address"].tolist() == ["1 Pooler Pkwy, Pooler", "2 Oak St, Port Wentworth, GA"]
    sheet = orders_bytes(analysis.operate(study, "CAT1")).decode()
    assert re.findall('class="building">([^<]*)', sheet) == ["Gym; Library"]
    for said in (sheet, " ".join(map(str, findings_of(evaluate(study, Plan()))))):
        assert "does not meet the Red Cross standard for hurricane shelters at West School" in said


def test_the_buildings_that_rest_on_the_planners_answer_are_named(county):
    listed = b"Name,Lat,Lon,Capacity,EHPA\nDome,32.1,-81.3,100,Yes\nGym,32.2,-81.3,100,No\n"
    for kind, taken in (("existing", "safe in a Category 5"), ("temporary", "usable up to Category 2")):
        options = sources.ImportOptions(kind=kind, as_sites=True)
        found = sources.import_table(read_bytes(listed, "a.csv"), "shelters", options, county)
        assert found.buildings["basis"].tolist() == ["The column EHPA", "The kind set for the whole list"]
        assert f"1 building (Gym). They are counted as {taken}" in found.into(county).settings.notes


def test_a_new_site_that_only_the_guess_leaves_open_is_named(county):
    site = {"id": "X", "name": "Low plain", "kind": "candidate", "lat": 26.42, "lon": -81.42, "capacity": 500}
    county = county.with_row("shelters", **site)
    plan = Plan((NewShelter(site["id"], 500, {}),))
    unchecked = "No flood map covers the low ground at Low plain."
    assert unchecked in " ".join(map(str, findings_of(evaluate(county, plan))))
    marked = county.with_values("shelters", site["id"], safe="yes")
    assert "No flood map covers" not in " ".join(map(str, findings_of(evaluate(marked, plan))))
