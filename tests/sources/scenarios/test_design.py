"""The rates, an official need, and counties that leave."""

import pytest

from snpop_core import analysis, sources
from snpop_core.sources.scenarios import design
from snpop_core.study import StudyError, load
from snpop_core.study.storms.closing import ordered_out, without_a_car
from snpop_core.study.storms.coverage import coverage_note, has_own_zones
from tests.study.storms.coast import ORIGINS, coast, zones


@pytest.fixture(scope="module")
def study():
    """40,000 in zone A, 90,000 in zone C and 60,000 in none."""
    return coast()


def need(study, storm):
    return study.demand.query("scenario == @storm")["evacuees"].sum()


@pytest.mark.slow
def test_need_is_a_share_of_those_ordered_out_and_a_smaller_one_of_the_others(study):
    assert ordered_out(study, "CAT2").sum() == pytest.approx(40_000)
    assert need(study, "CAT5") == 0.085 * 130_000 + 0.025 * 60_000
    assert need(design.with_cautious_rates(study), "CAT5") == 0.15 * 130_000 + 0.03 * 60_000
    assert need(design.with_rates(study, 2, ordered=0.1, others=0), "CAT2") == 4000


def test_an_official_need_is_met_exactly_and_spread_as_the_rates_spread(study):
    official = sources.with_need(study, 5, 25_101).with_values("origins", "town", name="Town")
    by_origin = official.demand.query("scenario == 'CAT5'")["evacuees"]
    assert by_origin.sum() == 25_101
    assert by_origin.tolist() == pytest.approx([6800, 15_300, 3000], abs=1)
    assert need(official.with_values("origins", "town", population=10), "CAT5") == 25_101
    assert need(official, "CAT4") == need(study, "CAT4")
    assert sources.with_need(sources.with_need(study, 5, 9), 5, None) == study


def test_a_need_above_the_population_is_refused(study):
    with pytest.raises(StudyError, match="from 1 to 190,000"):
        sources.with_need(study, 5, 200_000)


def test_todays_population_scales_every_origin(study):
    assert design.with_population(study, 209_000).origins["population"].tolist() == [44_000, 99_000, 66_000]


def test_when_everyone_leaves_all_are_ordered_out_in_past_storms_too(study):
    leaving = sources.with_all_leave(study, 3)
    assert (ordered_out(leaving, "CAT3").sum(), need(leaving, "CAT3")) == (190_000, 16_150)
    assert need(leaving, "CAT2") == need(study, "CAT2")
    assert need(leaving, "HIT") > need(study, "HIT")
    assert set(leaving.outages.query("scenario == 'HIT'")["site"]) == set(study.shelters["id"])
    people, buses = without_a_car(leaving, "CAT3")
    assert 0.02 < people / 190_000 < 0.1 and buses == pytest.approx(people / 45, abs=1)


@pytest.mark.slow
def test_the_longest_trip_follows_the_hosts_and_comes_back(study, tmp_path):
    near = sources.with_all_leave(study, 3, ["Polk, FL"])
    far = sources.with_all_leave(near, 3, ["Alachua, FL"])
    assert study.settings.max_miles < near.settings.max_miles < far.settings.max_miles
    far.save(tmp_path / "far.xlsx")
    assert sources.with_all_leave(load(tmp_path / "far.xlsx"), 0) == study
    assert sources.with_all_leave(far.with_settings(max_miles=77), 0).settings.max_miles == 77


def test_the_region_cannot_host_itself(study):
    with pytest.raises(StudyError, match="must be outside the evacuated region, which includes Lee, FL"):
        sources.with_all_leave(study, 3, ["Lee, FL"])


def test_a_map_that_covers_none_or_part_of_the_region_says_so(study):
    tampa = {"id": "Tampa", "lat": 27.95, "lon": -82.46, "population": 190_000}
    elsewhere = zones().into(sources.new_study("Tampa", [tampa]))
    assert (has_own_zones(elsewhere), "covers none of this region" in coverage_note(elsewhere)) == (False, True)
    both = zones().into(sources.new_study("Both", [*ORIGINS, tampa]))
    assert "only 50% of this region's residents. It does not cover Hillsborough" in coverage_note(both)
    assert coverage_note(study) == ""


@pytest.mark.slow
def test_the_command(study, snpop):
    study.save("study")
    said = snpop("scenarios", "levels", "study", "--need", "5=36,116", "--need", "4=30000", "--all-leave", "3")
    assert "Category 4: shelter demand is 30,000" in said.out
    assert "Category 5: shelter demand is 36,116" in said.out
    snpop("scenarios", "levels", "study", "--all-leave", "0", "--need", "5=none", "--need", "4=none")
    assert load("study") == study
    assert "no Category 6" in snpop("scenarios", "levels", "study", "--need", "6=5", status=2).err
    assert "--host needs" in snpop("scenarios", "levels", "study", "--host", "Polk, FL", status=2).err


def county(shared, name, shelters, **options):
    study = sources.design_storms(sources.new_study(name, sources.zip_origins([name])))
    source = sources.read_source(shared / "data/shelters" / shelters)
    return sources.import_table(source, "shelters", sources.ImportOptions(**options)).into(study)


@pytest.mark.parametrize(
    ("name", "states_need", "factor", "came_in_irma"),
    [
        ("Sarasota", 36_116, 1.5, 20_000),
        ("Manatee", 24_189, 1.5, 23_727),
        ("Pinellas", 44_620, 2, 16_939),
        ("Hillsborough", 43_937, 2, 8425),
    ],
)
def test_need_beside_floridas_2018_plan(shared, name, states_need, factor, came_in_irma):
    region = [f"{name}, FL"]
    study = county(shared, region[0], "florida_risk_shelter_inventory.csv", regions=region)
    if name in ("Sarasota", "Manatee"):
        source = sources.read_source(shared / "data/zones/fl_12_counties_evac_zones_2019.geojson")
        study = sources.import_table(source, "zones", sources.ImportOptions(regions=region)).into(study)
    row = analysis.shortfall(study).query("scenario == 'CAT5'").iloc[0]
    assert max(states_need / factor, came_in_irma) <= row["need"] <= states_need * factor
    assert (row["short_today"] > 0) == (name != "Hillsborough")


def test_chatham_shelters_inland_and_hardens_nothing_there(shared):
    study = county(shared, "Chatham, GA", "fema_nss_opened_2017_2023.csv", regions=["GA", "SC"], kind="temporary")
    study = sources.propose_upgrades(sources.with_all_leave(study, 3, ["Bibb, GA", "Richmond, GA"]), 100)
    for storm in ("CAT3", "CAT4", "CAT5"):
        shelters = study.shelters.query("kind != 'candidate'").set_index("id")
        went = analysis.operate(study, storm).open_shelters["shelter"]
        assert set(shelters["address"][went].str.rpartition(", ")[2].str.title()) <= {"Macon", "Augusta", "Hephzibah"}
        hosts = shelters[shelters["address"].str.contains("(?i)macon|augusta")]
        assert len(went) > 5 and not hosts.index.isin(study.outages.query("scenario == @storm")["site"]).any()
