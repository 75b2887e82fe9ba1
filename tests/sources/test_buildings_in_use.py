"""A list with no wind ratings gives a range, keeps shelters with no capacity, and is completed in one step."""

import json

import pytest
from typer.testing import CliRunner

from snpop_core import analysis, sources
from snpop_core.analysis.deficit_breakdown import breakdown_of
from snpop_core.analysis.deficit_range import first_estimate
from snpop_core.cli import app
from snpop_core.present.findings import findings_of
from snpop_core.sources import ImportOptions, first_study
from snpop_core.sources.buildings_in_use import buildings_to_confirm, with_confirmed_buildings
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import StudyError
from tests.study.storms.coast import ORIGINS, zones

FEMA_LIST = """SHELTER_ID,SHELTER_NAME,EVACUATION_CAPACITY,FACILITY_USAGE_CODE,LATITUDE,LONGITUDE
1,Alder School,400,EVAC,26.60,-81.60
2,Birch Church,250,EVAC,26.62,-81.58
3,Cedar High,,EVAC,26.61,-81.59
4,Dune Hall,900,EVAC,26.57,-81.99
"""
UNRATED = ImportOptions(kind="temporary")


def with_femas_list(study, text=FEMA_LIST):
    return sources.import_table(read_bytes(text.encode(), "fema.csv"), "shelters", UNRATED, study).into(study)


def unrated_county():
    """Dune Hall is in zone A. The other buildings are on dry ground."""
    study = sources.design_storms(zones().into(sources.new_study("Coast", ORIGINS)))
    return first_study.with_candidates(with_femas_list(sources.with_need(study, 5, 5000)))


@pytest.fixture(scope="module")
def county():
    return unrated_county()


@pytest.fixture(scope="module")
def answered(county):
    answers = buildings_to_confirm(county)
    answers = answers.assign(used=[True, False, True, False], rated_to=[5, None, 4, None])
    return with_confirmed_buildings(county, answers.fillna({"capacity": 600}))


def retrofits(study):
    return study.shelters.query("upgrades != ''").set_index("upgrades")["capacity"].to_dict()


def test_the_range_runs_from_every_dry_building_standing_to_none(county):
    estimate = first_estimate(county, "CAT5")
    assert (estimate.short, estimate.unrated, estimate.flooding_estimated) == ((4350, 5000), 4, False)
    assert first_estimate(county, "CAT2") is None


def test_the_command_gives_the_range(county, tmp_path):
    county.save(tmp_path / "county")
    command = ["shortfall", str(tmp_path / "county"), "--scenario", "5"]
    printed = CliRunner().invoke(app, command).output
    assert "is short an estimated 4,350 to 5,000 spaces" in printed
    assert "Flooding is estimated" not in printed
    record = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert record["first_estimate"]["short_today"] == [4350, 5000]
    assert record["sum"]["short"] == 5000


def test_the_range_narrows_with_each_answer(county):
    answers = buildings_to_confirm(county).assign(rated_to=[5, None, None, None])
    assert first_estimate(with_confirmed_buildings(county, answers), "CAT5").short == (4350, 4600)


def test_a_full_answer_closes_the_range_and_refreshes_the_retrofits(county, answered):
    assert first_estimate(answered, "CAT5") is None
    assert breakdown_of(answered, "CAT5").amounts["short"] == 4600
    assert buildings_to_confirm(answered).empty
    assert answered.shelters.query("status == 'exclude'")["name"].tolist() == ["Birch Church", "Dune Hall"]
    assert (retrofits(county), retrofits(answered)) == ({"1": 400, "2": 250}, {"3": 600})


def test_importing_the_list_again_keeps_the_answers(answered):
    columns = ["id", "capacity", "rated_to", "status"]
    assert with_femas_list(answered).shelters[columns].equals(answered.shelters[columns])


def test_an_impossible_capacity_names_its_building(county):
    with pytest.raises(StudyError, match="Birch Church"):
        with_confirmed_buildings(county, buildings_to_confirm(county).assign(capacity=[1, -5, 1, 1]))


def test_a_shelter_with_no_capacity_is_asked_about_and_takes_nobody(county):
    assert "Cedar High" in next(finding.message for finding in findings_of(county) if finding.id == "no-capacity")
    solution = analysis.least_cost_plan(county, "CAT2")
    operation = analysis.operate(county, "CAT2", solution.plan)
    assert "1" in set(operation.open_shelters["shelter"])
    assert "3" not in set(operation.open_shelters["shelter"])


def test_a_list_with_no_capacities_at_all_can_be_imported(county):
    study = with_femas_list(county, "Name,Latitude,Longitude\nElm School,26.65,-81.55\n")
    assert study.shelters.set_index("name").at["Elm School", "capacity"] == 0


def test_femas_real_list_keeps_lee_countys_shelters_with_no_capacity(shared):
    source = sources.read_source(shared / "data/shelters/fema_nss_opened_2017_2023.csv")
    study = sources.new_study("Coast", ORIGINS)
    imported = sources.import_table(source, "shelters", UNRATED, study)
    shelters = imported.into(study).shelters.set_index("name")
    unsized = ["North Fort Myers Recreation Center - Pet Friendly", "Del Tura Shelter"]
    assert shelters.loc[unsized, "capacity"].tolist() == [0, 0]
    assert set(shelters["status"][shelters.index.str.contains("inactive", case=False)]) == {"exclude"}
    lee = ImportOptions(regions=["Lee, FL"])
    assert "Del Tura Shelter" in " ".join(sources.import_table(source, "shelters", lee, study).notes)
    assert "Del Tura Shelter" not in set(sources.import_table(source, "shelters", lee).rows["name"])


def test_the_planned_use_is_reported_as_its_column_adds_up(shared):
    source = sources.read_source(shared / "data/shelters/florida_risk_shelter_inventory.csv")
    notes = " ".join(sources.import_table(source, "shelters", ImportOptions(where={"COUNTY": ["Volusia"]})).notes)
    assert "Planned_Usage_Spaces gives a planned occupancy for 24 buildings, with a total of 5,681 spaces" in notes
    assert "would count 20,453 spaces in all, instead of 22,227" in notes
