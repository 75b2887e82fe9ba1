"""A zone in a shelter list, read by the county's own zone map."""

import pandas as pd
import pytest
import shapely

from snpop_core import sources
from snpop_core.hazard.surge.listed_zones import zones_named
from snpop_core.hazard.surge.zones import Zones
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pipeline import review_table
from snpop_core.sources.importing.zones.zone_map import with_zone_categories, with_zones
from snpop_core.study import load
from snpop_core.study.storms.closing import why_closed
from snpop_core.study.storms.flooding import listed_zones


def zone_map(categories):
    """Strips near Volusia County's coast, none of which holds a shelter."""
    strips = [shapely.box(-81.1 - 0.02 * n, 29.2, -81.08 - 0.02 * n, 29.25).wkt for n in range(len(categories))]
    return Zones.of(pd.DataFrame({"zone": list(categories), "geometry": strips}), categories)


JOINED = zone_map({"A": 1, "BC": 2, "DE": 4})
NO_ANSWERS = ImportOptions()


@pytest.fixture(scope="module")
def volusia():
    return sources.design_storms(sources.new_study("Volusia", sources.zip_origins(["Volusia, FL"])))


def imported(study, path, table="shelters", options=NO_ANSWERS):
    return review_table(sources.read_source(path), table, options, study).imported.into(study)


@pytest.fixture
def with_list(tmp_path):
    def add(study, zones, surge="No", options=NO_ANSWERS, lon=-81.25):
        rows = pd.DataFrame({"Evacuation Zone": zones, "Surge Zone": surge, "Latitude": 29.05, "Longitude": lon})
        rows = rows.assign(Name=[f"School {n}" for n in rows.index], Capacity=100)
        rows.to_csv(tmp_path / "list.csv", index=False)
        return imported(study, tmp_path / "list.csv", options=options)

    return add


def floods_from(study):
    return study.shelters["floods_from"].tolist()


@pytest.mark.parametrize(
    ("text", "zones"),
    [
        ("DE", "DE"),
        ("D/E", "DE"),
        ("Zone E", "E"),
        ("A-C", "ABC"),
        ("2.0", "2"),
        ("II", "2"),
        ("Cat 3", ""),
        ("No", ""),
    ],
)
def test_a_name_is_split_into_single_zones(text, zones):
    assert zones_named(text) == list(zones)


def test_a_listed_zone_means_what_it_means_on_the_countys_own_map(volusia, with_list, tmp_path):
    zones = ["Zone E", "C", "D/E", "AB", "F", "No"]
    unmapped = with_list(volusia, zones)
    assert floods_from(unmapped) == ["5", "3", "4", "1", "5", "never"]
    assert listed_zones(unmapped).eq("").all()
    for study in (with_zones(unmapped, JOINED), with_list(with_zones(volusia, JOINED), zones)):
        assert floods_from(study) == ["4", "2", "4", "1", "5", "never"]
        assert listed_zones(study).tolist() == ["DE", "BC", "DE", "A", "", ""]
    study.save(tmp_path / "study")
    study = load(tmp_path / "study")
    assert study.settings.format == 3
    assert floods_from(with_zone_categories(study, {"DE": 3, "BC": "none"})) == ["3", "never", "3", "1", "5", "never"]
    assert floods_from(with_zones(study, zone_map({"A": 2, "B": 3, "C": 4}))) == ["5", "4", "4", "2", "5", "never"]


def test_a_numbered_zone_follows_a_numbered_map_and_a_surge_category_does_not(volusia, with_list):
    study = with_list(volusia, ["2", "2", "No"], surge=["No", "3", "2"])
    assert floods_from(with_zones(study, zone_map({"1": 1, "2": 4}))) == ["4", "3", "2"]


def test_another_countys_map_says_nothing_of_a_listed_zone(volusia, with_list):
    study = with_list(with_zones(volusia, JOINED), ["E", "E"], lon=[-81.25, -81.6])
    assert floods_from(study) == ["4", "5"]


def test_the_planners_answer_or_edit_is_not_overridden(volusia, with_list):
    answer = ImportOptions(values={"Evacuation Zone": {"E": "5"}})
    study = with_list(with_zones(volusia, JOINED), ["E", "D", "DE"], options=answer)
    study = study.with_values("shelters", study.shelters["id"][1], floods_from="3")
    study = with_zone_categories(with_zone_categories(study, {"DE": 3}), {"DE": 2})
    assert floods_from(study) == ["5", "3", "2"]
    assert listed_zones(study).eq("DE").all()


def test_a_studys_own_table_can_be_imported_again(volusia, with_list, tmp_path):
    study = with_list(with_zones(volusia, JOINED), ["E", "No"])
    study.save(tmp_path / "study")
    again = imported(study, tmp_path / "study" / "shelters.csv")
    assert listed_zones(again).tolist() == ["DE", ""]
    assert floods_from(again)[0] == "4"


def test_creekside_closes_when_volusia_evacuates_zone_de(volusia, shared):
    study = imported(volusia, shared / "data/shelters/florida_risk_shelter_inventory.csv")
    study = imported(study, shared / "data/zones/us_volusia_evac_zones_stateplane.zip", "zones")
    creekside = study.shelters["name"].str.contains("Creekside").to_numpy()
    assert set(listed_zones(study)[creekside]) == {"DE"}
    assert why_closed(study, "CAT4")[creekside].ne("").all()
    assert why_closed(study, "CAT3")[creekside].eq("").all()
