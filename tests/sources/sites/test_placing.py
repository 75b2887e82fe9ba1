import pytest

from snpop_core.sources.sites import placing
from snpop_core.study import StudyError, load
from snpop_core.study.editing import scaling
from tests.dashboard.sample import small_study


@pytest.fixture(scope="module")
def study(studies):
    return load(studies / "gulf-rules")


def test_new_sites_take_typical_values_and_the_nearest_towns_name(study):
    site = placing.add_candidate(study, 31.33, -89.29).study.shelters.iloc[-1]
    assert site[["id", "name", "capacity", "capacity_cost"]].tolist() == ["C27", "Hattiesburg", 15000, 120]
    assert len(placing.add_depot(study, 31, -89).study.stock.query("site == 'D8'")) == 3
    demand = placing.add_origin(study, 30.68, -88.17).study.demand
    assert demand.query("origin == 'O20'")["scenario"].tolist() == demand.query("origin == 'O16'")["scenario"].tolist()


def test_upgrading(study):
    upgrade = placing.upgrade_shelter(study, "T9").study.shelters.iloc[-1]
    assert upgrade[["kind", "upgrades", "capacity"]].tolist() == ["candidate", "T9", 12032]
    with pytest.raises(StudyError):
        placing.upgrade_shelter(study, "T1")


def test_moving_says_what_becomes_of_distances_and_outages():
    study = small_study().with_row("outages", scenario="B", site="E", available=0)
    moved = placing.move_site(study, "shelters", "E", 31, -89)
    assert (moved.study.distances["to"].tolist(), len(moved.study.outages)) == (["C"], 1)
    assert "removed the site's 1 road distance" in moved.note
    assert "keeps its 1 outage" in moved.note


def test_levers():
    study = small_study()
    assert scaling.scale_evacuees(study, 1.5).demand["evacuees"].tolist() == [60, 150]
    assert scaling.scale_building_costs(study, 2).shelters["fixed_cost"].tolist() == [0, 200, 18000]
