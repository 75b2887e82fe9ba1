"""Which buildings of two lists are the same, and which column is the capacity."""

import pytest

from snpop_core.files.problems import StudyError
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.importing.tables import import_table
from snpop_core.sources.readers.formats import read_bytes
from tests.dashboard.sample import small_study


def source(*lines):
    return read_bytes("\n".join(lines).encode(), "list.csv")


def with_list(study, *rows):
    return import_table(source("id,name,lat,lon,capacity", *rows), "shelters", study=study).into(study)


@pytest.mark.parametrize("id", ["NOT AVAILABLE", "TBD", "0", "-999", "n/a", "", "77"])
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.slow
def test_an_id_never_overwrites_another_building(id, count):
    first = [f"{id},Pelican School,30.7,-88.2,400", f"{id},Marsh Gym,30.73,-88.1,250"][:count]
    second = [f"{id},Bayou Primary,30.9,-87.8,300", f"{id},Dune Academy,30.92,-87.75,350"][:count]
    start = small_study()
    study = with_list(with_list(start, *first), *second)
    assert len(study.shelters) == len(start.shelters) + 2 * count
    assert with_list(study, *second) == study


@pytest.mark.parametrize("row", ["77,Pelican Academy,30.701,-88.2,500", "77,Pelican School,30.9,-88.2,500"])
def test_a_true_id_updates_a_building_that_was_renamed_or_moved(row):
    before = with_list(small_study(), "77,Pelican School,30.7,-88.2,400")
    after = with_list(before, row).shelters.set_index("id")
    assert len(after) == len(before.shelters)
    assert after.loc["77", "capacity"] == 500


@pytest.mark.parametrize(
    "headers",
    [
        "TOTALCAPSQ,TOTALCAPPE",
        "STUDENT_CA,SHELTER_CA",
        "Pupil capacity,Evacuee spaces",
        "Seating capacity,Beds",
        "POST_CAPAC,EVAC_CAPAC",
        "PET_CAPACI,MAX_CAPACI",
        "INC_PER_CAP,TOT_CAP",
    ],
)
def test_the_capacity_is_the_column_of_shelter_spaces(headers):
    imported = import_table(source(f"name,lat,lon,{headers}", "Gym,30.7,-88.2,950,400"), "shelters")
    assert imported.rows["capacity"].tolist() == [400]


def test_seats_that_may_be_pupils_are_asked_about():
    with pytest.raises(Undecided):
        import_table(source("name,lat,lon,CAPACITY,SHELTER_SPACES", "Gym,30.7,-88.2,950,400"), "shelters")
    with pytest.raises(StudyError, match="counts students"):
        import_table(source("name,lat,lon,STUDENT_CAPACITY", "Gym,30.7,-88.2,950"), "shelters")


def test_two_counties_of_hifld_schools(shared):
    path = shared / "data/wild/us_hifld_schools_escambia_santa_rosa.csv"
    schools = read_bytes(path.read_bytes(), path.name)
    start = study = small_study()
    for county, total in (("ESCAMBIA", 70), ("SANTA ROSA", 112), ("ESCAMBIA", 112)):
        options = ImportOptions(where={"COUNTY": [county]}, default_capacity=300)
        study = import_table(schools, "shelters", options, study).into(study)
        assert len(study.shelters) - len(start.shelters) == total


def test_jacksonvilles_cut_headers(shared):
    path = shared / "data/wild/us_jacksonville_shelters.zip"
    imported = import_table(read_bytes(path.read_bytes(), path.name), "shelters")
    assert (len(imported.report), len(imported.rows), imported.rows["capacity"].sum()) == (84, 75, 91_595)
    assert imported.rows.loc[0, ["lat", "lon", "capacity"]].tolist() == pytest.approx([30.275177, -82.118911, 865])
